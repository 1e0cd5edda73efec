"""Weighted nestedness, for the CPU."""

from typing import NamedTuple

import numpy as np

from ..base.intrinsics import is_raised
from ..base.primitives import Array, Int, cpu_only

_MOST_COMPARED = 1000  # cells of one member, up to which vectors compare all pairs sooner


class CellsByMember(NamedTuple):
    """The filled cells of some tables, table after table, and within each by member. Lines are
    what is compared, and their members are the lines of the other axis."""

    firsts: Array  # of each table, and the end of the last
    members: Array
    lines: Array
    counts: Array
    n_lines: Int


@cpu_only
def _dominating(counts: Array, fills: Array) -> Array:
    """For each cell, how many have both a higher count and a fuller line. From the fullest, they
    enter a Fenwick tree by the rank of their counts."""
    order, levels = np.argsort(-fills, kind="mergesort"), np.unique(counts)
    n_higher: Array = len(levels) - np.searchsorted(levels, counts, "right")
    tree, found, entered = np.zeros(len(levels) + 1, np.int64), np.zeros(len(order), np.int64), 0
    for cell in order:
        while fills[order[entered]] > fills[cell]:
            place, entered = n_higher[order[entered]] + 1, entered + 1
            while place < len(tree):
                tree[place] += 1
                place += place & -place
        place = n_higher[cell]
        while place:
            found[cell] += tree[place]
            place &= place - 1
    return found


@cpu_only
def sum_dominated(_: Int, sample: Int, cells: CellsByMember, stop: Array, scores: Array) -> Int:
    """Kernel: one call sums the scores of all pairs of lines in one table of counts."""
    own = slice(cells.firsts[sample], cells.firsts[sample + 1])
    members, lines, counts = cells.members[own], cells.lines[own], cells.counts[own]
    line_fills, dominated = np.zeros(cells.n_lines, np.int32), np.zeros(cells.n_lines, np.int64)
    for line in lines:
        line_fills[line] += 1
    fills, first = line_fills[lines], 0
    while first < len(lines) and not is_raised(stop):
        end = first + 1
        while end < len(lines) and members[end] == members[first]:
            end += 1
        rival_counts, rival_fills = counts[first:end], fills[first:end]
        if end - first > _MOST_COMPARED:
            for place, found in enumerate(_dominating(rival_counts, rival_fills)):
                dominated[lines[first + place]] += found
        else:
            for cell in range(first, end):
                count, fill, found = counts[cell], fills[cell], 0
                for other in range(end - first):
                    found += (rival_counts[other] > count) & (rival_fills[other] > fill)
                dominated[lines[cell]] += found
        first = end
    scores[sample] = (dominated / np.maximum(line_fills, 1)).sum()
    return 0
