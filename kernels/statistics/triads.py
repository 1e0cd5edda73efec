"""Triples of a graph's nodes, for the CPU.

Two nodes have a *tie*: bit 0 for an arc from the first, and bit 1 for an arc back. A triple
(u, v, w) has the code tie(u, v) | tie(u, w) << 2 | tie(v, w) << 4.
"""

import numpy as np

from ..base.intrinsics import is_raised
from ..base.primitives import Array, Int, cpu_only


@cpu_only
def _turned(tie: Int) -> Int:
    return tie >> 1 | (tie & 1) << 1


@cpu_only
def _later_neighbours(ends: Array, others: Array, n: Int, tie: Int) -> tuple[Array, Array, Array]:
    """Each tie once, at its end of lower degree: the nodes' starts, stops, and node << 2 | tie."""
    degrees, starts = np.zeros(n, np.int64), np.zeros(n + 1, np.int64)
    for link in range(len(ends)):
        degrees[ends[link]] += 1
        degrees[others[link]] += 1
    for node in range(n):
        starts[node + 1] = starts[node] + degrees[node]
    stops, listed = starts[:-1].copy(), np.empty(starts[-1], np.int64)
    for link in range(len(ends)):
        u, v, own = np.int64(ends[link]), np.int64(others[link]), tie
        if degrees[u] << 32 | u > degrees[v] << 32 | v:
            u, v, own = v, u, _turned(tie)
        listed[stops[u]] = v << 2 | own
        stops[u] += u != v
    places = np.full(n, -1)
    for node in range(n):
        end = starts[node]
        for entry in listed[starts[node] : stops[node]]:
            if places[entry >> 2] >= starts[node]:
                listed[places[entry >> 2]] |= entry
            else:
                places[entry >> 2], listed[end], end = end, entry, end + 1
        stops[node] = end
    return starts, stops, listed


@cpu_only
def count_triads(
    _: Int, sample: Int, ends: Array, others: Array, n: Int, tie: Int, stop: Array, counts: Array
) -> Int:
    """Kernel: one call counts, by code, the triangles of one graph of n nodes, the pairs of ties
    at a node, open or not, and the ties themselves. Each link makes this `tie` between its ends."""
    own = counts[sample]
    starts, stops, listed = _later_neighbours(ends[sample], others[sample], n, tie)
    ties, marks = np.zeros((n, 4), np.int64), np.zeros(n, np.uint8)
    for u in range(n):
        if is_raised(stop):
            break
        for entry in listed[starts[u] : stops[u]]:
            marks[entry >> 2] = entry & 3
            own[entry & 3] += 1
            ties[u, entry & 3] += 1
            ties[entry >> 2, _turned(entry & 3)] += 1
        for entry in listed[starts[u] : stops[u]]:
            for place in range(starts[entry >> 2], stops[entry >> 2]):
                closing = np.int64(marks[listed[place] >> 2])
                if closing:
                    own[entry & 3 | closing << 2 | (listed[place] & 3) << 4] += 1
        for entry in listed[starts[u] : stops[u]]:
            marks[entry >> 2] = 0
    for u in range(n):
        for one in range(1, 4):
            own[one | one << 2] += ties[u, one] * (ties[u, one] - 1) // 2
            for other in range(one + 1, 4):
                own[one | other << 2] += ties[u, one] * ties[u, other]
    return 0
