"""Weighted nestedness, for the CPU."""

import numpy as np

from ..base.primitives import Array, Int, cpu_only


@cpu_only
def sum_dominated(_: Int, sample: Int, tables: Array, scores: Array) -> Int:
    """Kernel: one call sums the scores of all pairs of columns in one table of counts."""
    table, fills = tables[sample], np.zeros(tables.shape[2], np.int32)
    for row in table:
        for place in range(len(row)):
            fills[place] += row[place] > 0
    dominated = np.zeros(len(fills), np.int64)
    for row in table:
        for column in np.flatnonzero(row):
            count, fill, found = row[column], fills[column], 0
            for other in range(len(row)):
                found += (row[other] > count) & (fills[other] > fill)
            dominated[column] += found
    scores[sample] = (dominated / np.maximum(fills, 1)).sum()
    return 0
