"""Hyper-coreness, by peeling.

Counts keep falling after their node or edge is deleted. Each passes its bound once, and is queued
just then, so nothing needs a mark, nor a branch.
"""

from typing import Any, NamedTuple

import numpy as np

from ..base.intrinsics import is_raised
from ..base.primitives import Array, Int, cpu_inline, cpu_only, i64, u64
from .lines import LineLists
from .one_sample import lines_in, members_of


class NodesAndEdges(NamedTuple):
    """The same thing along both axes: lists, counts, queues or a bound."""

    nodes: Any
    edges: Any


@cpu_inline
def _release(
    lines: LineLists, line: Int, counts: Array, doomed: Int, queue: Array, length: Int
) -> Int:
    members, starts, sizes = lines.members, lines.starts, lines.sizes
    for slot in range(i64(starts[line]), i64(starts[line]) + i64(sizes[line])):
        each = members[u64(slot)]
        left = counts[each] - 1
        counts[each], queue[u64(length)] = left, each
        length += i64(left == doomed)
    return length


@cpu_inline
def _delete(
    lists: NodesAndEdges,
    counts: NodesAndEdges,
    doomed: NodesAndEdges,
    queues: NodesAndEdges,
    queued: NodesAndEdges,
    living: Int,
) -> Int:
    """Delete what is queued, and all that falls to the doomed degree or size, until no node is
    left. Returns how many nodes are in their queue by then."""
    (by_node, by_edge), (degrees, sizes), (nodes, edges) = lists, counts, queues
    (n_nodes, n_edges), done = queued, 0
    while n_nodes < living and (done < n_nodes or n_edges):
        for place in range(done, n_nodes):
            n_edges = _release(by_node, nodes[place], sizes, doomed.edges, edges, n_edges)
        done = n_nodes
        while n_edges and n_nodes < living:
            n_edges -= 1
            n_nodes = _release(by_edge, edges[n_edges], degrees, doomed.nodes, nodes, n_nodes)
    return n_nodes


@cpu_inline
def _sift(living: Array, count: Int, values: Array, doomed: Int, queue: Array) -> tuple[Int, Int]:
    """Move those with no more than the doomed value to the queue. Returns (staying, queued)."""
    staying = queued = 0
    for place in range(count):
        each = living[place]
        living[u64(staying)] = queue[u64(queued)] = each
        staying += values[each] > doomed
        queued += values[each] <= doomed
    return staying, queued


@cpu_inline
def _clear(values: Array, places: Array, count: Int) -> None:
    for at in range(count):
        values[places[at]] = 0


@cpu_inline
def _least_size(edges: Array, count: Int, sizes: Array, m: Int, least: Int) -> Int:
    """Among the living edges, or `least` if that is less."""
    for place in range(count - 1, -1, -1):  # the small ones come last
        if least == m:
            break
        if sizes[edges[place]] >= m:
            least = min(least, i64(sizes[edges[place]]))
    return least


@cpu_only
def _by_node(side: LineLists, other: LineLists, n_nodes: Int) -> tuple[LineLists, Array, Array]:
    """Each node's edges on either side; its degree on this one; and each edge's distinct nodes."""
    degrees, starts = np.zeros(n_nodes, np.int32), np.zeros(n_nodes + 1, np.uint32)
    for node in side.members:
        degrees[node] += 1
    for node in other.members:
        starts[node + 1] += 1
    for node in range(n_nodes):
        starts[node + 1] += starts[node] + degrees[node]
    held, lengths = np.empty(starts[-1], np.uint32), np.zeros(n_nodes, np.uint32)
    sizes, latest = np.zeros(len(side.starts), np.int32), np.full(n_nodes, -1)
    for edge in range(len(sizes)):
        for lines in (side, other):
            for node in members_of(lines, edge):
                if latest[node] != edge:
                    latest[node], held[starts[node] + lengths[node]] = edge, edge
                    lengths[node] += 1
                    sizes[edge] += 1
    return LineLists(held, starts, lengths), degrees, sizes


@cpu_inline
def _drop_deleted_edges(by_node: LineLists, node: Int, sizes: Array, least: Int) -> None:
    edges, starts, lengths = by_node.members, by_node.starts, by_node.sizes
    kept = first = i64(starts[node])
    for slot in range(first, first + i64(lengths[node])):
        edges[u64(kept)] = edge = edges[u64(slot)]
        kept += sizes[edge] >= least
    lengths[node] = kept - first


@cpu_only
def peel_cores(
    _: Int, sample: Int, own: LineLists, other: LineLists, stop: Array, totals: Array
) -> Int:
    """Kernel: one call finds the hyper-coreness of one sample's nodes, on their `own` side.

    `degrees` and `sizes` track the (1, m)-core, which only shrinks as m grows. For each m a copy of
    it is peeled to the end. The same cores serve larger m too, up to the least size of their edges.
    """
    side, total = lines_in(own, sample), totals[sample]
    by_node, degrees, sizes = _by_node(side, lines_in(other, sample), len(total))
    n_nodes, n_edges, listed_edges, m = len(degrees), len(sizes), len(sizes), 2
    nodes, edges = np.arange(n_nodes + 1, dtype=np.uint32), np.arange(n_edges + 1, dtype=np.uint32)
    lists, counts, left = NodesAndEdges(by_node, side), NodesAndEdges(degrees, sizes), nodes.copy()
    queues = NodesAndEdges(nodes.copy(), edges.copy())
    peeled, shells = NodesAndEdges(degrees.copy(), sizes.copy()), np.zeros(n_nodes, np.int64)
    while not is_raised(stop):
        staying, queued_nodes = _sift(nodes, n_nodes, degrees, 0, queues.nodes)
        n_edges, queued_edges = _sift(edges, n_edges, sizes, m - 1, queues.edges)
        doomed, queued = NodesAndEdges(i64(0), m - 1), NodesAndEdges(queued_nodes, queued_edges)
        _clear(peeled.edges, queues.edges, queued_edges)
        if _delete(lists, counts, doomed, queues, queued, n_nodes) == n_nodes:
            return 0
        n_nodes, _queued = _sift(nodes, staying, degrees, 0, queues.nodes)
        n_edges, queued_edges = _sift(edges, n_edges, sizes, m - 1, queues.edges)
        _clear(peeled.edges, queues.edges, queued_edges)
        if 5 * n_edges < 4 * listed_edges:
            for node in nodes[:n_nodes]:
                _drop_deleted_edges(by_node, node, sizes, m)
            listed_edges = n_edges
        for place in range(n_nodes):
            left[place], peeled.nodes[nodes[place]] = nodes[place], degrees[nodes[place]]
        for edge in edges[:n_edges]:
            peeled.edges[edge] = sizes[edge]

        n_left, last_m = n_nodes, i64(len(total))
        while n_left:
            last_m = _least_size(edges, n_edges, peeled.edges, m, last_m)
            k = peeled.nodes[left[0]]
            for place in range(n_left):
                k = min(k, peeled.nodes[left[place]])
            staying, queued_nodes = _sift(left, n_left, peeled.nodes, k, queues.nodes)
            doomed, queued = NodesAndEdges(i64(k), m - 1), NodesAndEdges(queued_nodes, i64(0))
            deleted = _delete(lists, peeled, doomed, queues, queued, n_left)
            for place in range(deleted):
                shells[queues.nodes[place]] = k
            n_left, _queued = _sift(left, staying, peeled.nodes, k, queues.nodes)
        for node in nodes[:n_nodes]:
            total[node] += shells[node] * (last_m - m + 1)
        m = last_m + 1
    return 0
