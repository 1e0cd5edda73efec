"""Weighted nestedness, for the CPU."""

from typing import NamedTuple

import numpy as np

from ..base.primitives import Array, Int, cpu_only


class CellsByMember(NamedTuple):
    """The filled cells of some tables, table after table, and within each by member. Lines are
    what is compared, and their members are the lines of the other axis."""

    firsts: Array  # of each table, and the end of the last
    members: Array
    lines: Array
    counts: Array
    n_lines: Int


@cpu_only
def sum_dominated(_: Int, sample: Int, cells: CellsByMember, scores: Array) -> Int:
    """Kernel: one call sums the scores of all pairs of lines in one table of counts."""
    own = slice(cells.firsts[sample], cells.firsts[sample + 1])
    members, lines, counts = cells.members[own], cells.lines[own], cells.counts[own]
    line_fills, dominated = np.zeros(cells.n_lines, np.int32), np.zeros(cells.n_lines, np.int64)
    for line in lines:
        line_fills[line] += 1
    fills, first = line_fills[lines], 0
    while first < len(lines):
        end = first + 1
        while end < len(lines) and members[end] == members[first]:
            end += 1
        rival_counts, rival_fills = counts[first:end], fills[first:end]
        for cell in range(first, end):
            count, fill, found = counts[cell], fills[cell], 0
            for other in range(end - first):
                found += (rival_counts[other] > count) & (rival_fills[other] > fill)
            dominated[lines[cell]] += found
        first = end
    scores[sample] = (dominated / np.maximum(line_fills, 1)).sum()
    return 0
