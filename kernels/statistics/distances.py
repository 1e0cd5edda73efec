"""Distances within and between edges, from a matrix of those between nodes.

One thread makes each sum, in the order of the members, so that it is rounded alike on any device.
"""

from ..base.primitives import Array, Float, Int, f64, i64, portable, scratch_of, u64
from ..base.tables import Workspace, span_in
from .lines import LineLists, member, slots_of

_FARTHEST = 1.7976931348623157e308


@portable
def pair_number(n: Int, one: Int, later: Int) -> Int:
    """In the order of SciPy's `pdist`."""
    return (one * (2 * n - one - 3) >> 1) + later - 1


@portable
def sum_distances(
    sample: Int,
    item: Int,
    pieces: Array,
    _: Workspace,
    edges: LineLists,
    matrix: Array,
    sums: Array,
) -> Int:
    """Kernel: one thread sums the distances of all pairs of members in some edges of one sample."""
    first_edge, end_edge = span_in(pieces, item)
    for edge in range(first_edge, end_edge):
        first, end = slots_of(edges, sample, edge)
        total = f64(0)
        for slot in range(first + 1, end):
            node, own = u64(member(edges, sample, slot)), f64(0)
            for earlier in range(first, slot):
                own += matrix[node, u64(member(edges, sample, earlier))]
            total += own
        sums[u64(sample), u64(edge)] = total
    return 0


@portable
def sum_nearest(
    sample: Int,
    item: Int,
    pieces: Array,
    space: Workspace,
    edges: LineLists,
    matrix: Array,
    sums: Array,
) -> Int:
    """Kernel: one thread sums each member's distance to the nearest other one, in some edges of
    one sample. Its working space has each member's nearest so far."""
    nearest = scratch_of(space.scratch, sample, item * space.size)
    first_edge, end_edge = span_in(pieces, item)
    for edge in range(first_edge, end_edge):
        first, end = slots_of(edges, sample, edge)
        for at in range(end - first):
            node, own = u64(member(edges, sample, first + at)), f64(_FARTHEST)
            for earlier in range(at):
                distance = matrix[node, u64(member(edges, sample, first + earlier))]
                own = _nearer(own, distance)
                nearest[u64(earlier)] = _nearer(nearest[u64(earlier)], distance)
            nearest[u64(at)] = own
        total = f64(0)
        if end - first > 1:
            for at in range(end - first):
                total += nearest[u64(at)]
        sums[u64(sample), u64(edge)] = total
    return 0


@portable
def _nearer(one: Float, other: Float) -> Float:
    """Unlike `min`, this need not look for NaN."""
    return one if one < other else other


@portable
def sum_for_other_edges(
    nearest: Array, edges: LineLists, sample: Int, edge: Int, sums: Array
) -> None:
    """Sum each node's distance to this edge, over every other edge. The first half of a sample's
    row is for pairs in which this edge is the earlier, and the second for the others."""
    n_edges = edges.starts.shape[1]
    for other in range(n_edges):
        if other != edge:
            first, end = slots_of(edges, sample, other)
            total = f64(0)
            for slot in range(first, end):
                total += f64(nearest[u64(member(edges, sample, slot))])
            pair = pair_number(n_edges, min(edge, other), max(edge, other))
            sums[u64(sample), u64(pair + i64(other < edge) * (sums.shape[1] >> 1))] = total


@portable
def sum_nearest_between(
    sample: Int,
    item: Int,
    pieces: Array,
    space: Workspace,
    edges: LineLists,
    matrix: Array,
    sums: Array,
) -> Int:
    """Kernel: one thread finds every node's distance to the nearest member of each of some edges,
    and sums those over each other edge, in one sample."""
    nearest = scratch_of(space.scratch, sample, item * space.size)
    first_edge, end_edge = span_in(pieces, item)
    for edge in range(first_edge, end_edge):
        first, end = slots_of(edges, sample, edge)
        for node in range(matrix.shape[0]):
            nearest[u64(node)] = _FARTHEST if first < end else 0.0
        for slot in range(first, end):
            held = u64(member(edges, sample, slot))
            for node in range(matrix.shape[0]):
                nearest[u64(node)] = _nearer(nearest[u64(node)], matrix[held, u64(node)])
        sum_for_other_edges(nearest, edges, sample, edge, sums)
    return 0
