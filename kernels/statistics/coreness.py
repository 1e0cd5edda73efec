"""Hyper-coreness, by peeling.

Counts keep falling after their node or edge is deleted. Each passes its bound once, and is queued
just then, so nothing needs a mark, nor a branch.
"""

import numpy as np

from ..base.primitives import Array, Int, cpu_only, i64, portable, u64
from .lines import Rows
from .one_sample import row_of, rows_in

Pair = tuple[Array, Array]  # something for the nodes, and for the edges


@portable
def _release(rows: Rows, row: Int, counts: Array, doomed: Int, queue: Array, length: Int) -> Int:
    members, starts, sizes = rows
    for slot in range(i64(starts[row]), i64(starts[row]) + i64(sizes[row])):
        each = members[u64(slot)]
        left = counts[each] - 1
        counts[each], queue[u64(length)] = left, each
        length += i64(left == doomed)
    return length


@portable
def _delete(
    lists: tuple[Rows, Rows],
    counts: Pair,
    doomed: tuple[Int, Int],
    queues: Pair,
    queued: tuple[Int, Int],
    living: Int,
) -> Int:
    """Delete what is queued, and all that falls to the doomed degree or size, until no node is
    left. Returns how many nodes are in their queue by then."""
    (by_node, by_edge), (degrees, sizes), (nodes, edges) = lists, counts, queues
    (n_nodes, n_edges), done = queued, 0
    while n_nodes < living and (done < n_nodes or n_edges):
        for place in range(done, n_nodes):
            n_edges = _release(by_node, nodes[place], sizes, doomed[1], edges, n_edges)
        done = n_nodes
        while n_edges and n_nodes < living:
            n_edges -= 1
            n_nodes = _release(by_edge, edges[n_edges], degrees, doomed[0], nodes, n_nodes)
    return n_nodes


@portable
def _sift(living: Array, count: Int, values: Array, doomed: Int, queue: Array) -> tuple[Int, Int]:
    """Move those with no more than the doomed value to the queue. Returns (staying, queued)."""
    staying = queued = 0
    for place in range(count):
        each = living[place]
        living[u64(staying)] = queue[u64(queued)] = each
        staying += values[each] > doomed
        queued += values[each] <= doomed
    return staying, queued


@portable
def _clear(values: Array, places: Array, count: Int) -> None:
    for at in range(count):
        values[places[at]] = 0


@cpu_only
def _by_node(side: Rows, other: Rows, n_nodes: Int) -> tuple[Rows, Array, Array]:
    """Each node's edges on either side; its degree on this one; and each edge's distinct nodes."""
    degrees, starts = np.zeros(n_nodes, np.int32), np.zeros(n_nodes + 1, np.uint32)
    for node in side[0]:
        degrees[node] += 1
    for node in other[0]:
        starts[node + 1] += 1
    for node in range(n_nodes):
        starts[node + 1] += starts[node] + degrees[node]
    held, lengths = np.empty(starts[-1], np.uint32), np.zeros(n_nodes, np.uint32)
    sizes, latest = np.zeros(len(side[1]), np.int32), np.full(n_nodes, -1)
    for edge in range(len(sizes)):
        for rows in (side, other):
            for node in row_of(rows, edge):
                if latest[node] != edge:
                    latest[node], held[starts[node] + lengths[node]] = edge, edge
                    lengths[node] += 1
                    sizes[edge] += 1
    return (held, starts, lengths), degrees, sizes


@portable
def _drop_deleted_edges(by_node: Rows, node: Int, sizes: Array, least: Int) -> None:
    edges, starts, lengths = by_node
    kept = first = i64(starts[node])
    for slot in range(first, first + i64(lengths[node])):
        edges[u64(kept)] = edge = edges[u64(slot)]
        kept += sizes[edge] >= least
    lengths[node] = kept - first


@cpu_only
def peel_cores(_: Int, sample: Int, sides: tuple[Rows, Rows], totals: Array) -> Int:
    """Kernel: `degrees` and `sizes` track the (1, m)-core, which only shrinks as m grows. For each
    m a copy of it is peeled to the end."""
    side, total = rows_in(sides[0], sample), totals[sample]
    by_node, degrees, sizes = _by_node(side, rows_in(sides[1], sample), len(total))
    n_nodes, n_edges, listed_edges, m = len(degrees), len(sizes), len(sizes), 2
    nodes, edges = np.arange(n_nodes + 1, dtype=np.uint32), np.arange(n_edges + 1, dtype=np.uint32)
    lists, queues, left = (by_node, side), (nodes.copy(), edges.copy()), nodes.copy()
    peeled = (degrees.copy(), sizes.copy())
    while True:
        staying, queued_nodes = _sift(nodes, n_nodes, degrees, 0, queues[0])
        n_edges, queued_edges = _sift(edges, n_edges, sizes, m - 1, queues[1])
        queued = (queued_nodes, queued_edges)
        _clear(peeled[1], queues[1], queued_edges)
        if _delete(lists, (degrees, sizes), (0, m - 1), queues, queued, n_nodes) == n_nodes:
            return 0
        n_nodes = _sift(nodes, staying, degrees, 0, queues[0])[0]
        n_edges, queued_edges = _sift(edges, n_edges, sizes, m - 1, queues[1])
        _clear(peeled[1], queues[1], queued_edges)
        if 5 * n_edges < 4 * listed_edges:
            for node in nodes[:n_nodes]:
                _drop_deleted_edges(by_node, node, sizes, m)
            listed_edges = n_edges
        for place in range(n_nodes):
            left[place], peeled[0][nodes[place]] = nodes[place], degrees[nodes[place]]
        for edge in edges[:n_edges]:
            peeled[1][edge] = sizes[edge]

        n_left = n_nodes
        while n_left:
            k = peeled[0][left[0]]
            for place in range(n_left):
                k = min(k, peeled[0][left[place]])
            staying, queued_nodes = _sift(left, n_left, peeled[0], k, queues[0])
            deleted = _delete(lists, peeled, (i64(k), m - 1), queues, (queued_nodes, 0), n_left)
            for place in range(deleted):
                total[queues[0][place]] += k
            n_left = _sift(left, staying, peeled[0], k, queues[0])[0]
        m += 1
