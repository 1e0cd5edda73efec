"""Hyper-coreness, by peeling."""

import numpy as np
from numba.extending import register_jitable

from .._backends.cpu import compiled
from .._core.hypergraph import Hypergraph, side_of
from .._core.side import Array
from ._common import declares, merged, per_sample

Lists = tuple[Array, Array]
# A node's degree in living edges and an edge's number of living nodes; -1 once deleted.
State = tuple[Array, Array]


@register_jitable
def _delete_below(
    lists: tuple[Lists, Lists],
    state: State,
    bounds: tuple[int, int],
    stacks: tuple[Array, Array],
    counts: tuple[int, int],
) -> None:
    """Delete what is stacked, and all that then falls below the (degree, size) bounds."""
    (node_offsets, node_edges), (side_offsets, side_nodes) = lists
    degrees, sizes = state
    least_degree, least_size = bounds
    nodes, edges = stacks
    n_nodes, n_edges = counts
    while n_nodes or n_edges:
        if n_nodes:
            n_nodes -= 1
            node = nodes[n_nodes]
            for slot in range(node_offsets[node], node_offsets[node + 1]):
                edge = node_edges[slot]
                if sizes[edge] > least_size:
                    sizes[edge] -= 1
                elif sizes[edge] >= 0:
                    sizes[edge], edges[n_edges] = -1, edge
                    n_edges += 1
        else:
            n_edges -= 1
            edge = edges[n_edges]
            for slot in range(side_offsets[edge], side_offsets[edge + 1]):
                node = side_nodes[slot]
                if degrees[node] > least_degree:
                    degrees[node] -= 1
                elif degrees[node] >= 0:
                    degrees[node], nodes[n_nodes] = -1, node
                    n_nodes += 1


@register_jitable
def _stack_below(living: Array, values: Array, bound: int, stack: Array) -> int:
    count = 0
    for each in living:
        if 0 <= values[each] < bound:
            values[each], stack[count] = -1, each
            count += 1
    return count


@register_jitable
def _drop_deleted_edges(by_node: Lists, sizes: Array) -> None:
    offsets, edges = by_node
    kept = first = 0
    for node in range(len(offsets) - 1):
        for slot in range(first, offsets[node + 1]):
            edges[kept] = edges[slot]
            kept += sizes[edges[slot]] >= 0
        first, offsets[node + 1] = offsets[node + 1], kept


@compiled
def _coreness(by_node: Lists, side: Lists, degrees: Array, sizes: Array) -> Array:
    """`degrees` and `sizes` track the (1, m)-core, which only shrinks as m grows. For each m a
    copy of it is peeled to the end."""
    lists, total = (by_node, side), np.zeros(len(degrees), np.int64)
    nodes, edges = np.arange(len(degrees)), np.arange(len(sizes))
    stacks, peeled = (nodes.copy(), edges.copy()), (degrees.copy(), sizes.copy())
    (node_stack, edge_stack), (peeled_degrees, peeled_sizes) = stacks, peeled
    listed_edges, m = len(edges), 2
    while len(nodes):
        counts = (
            _stack_below(nodes, degrees, 1, node_stack),
            _stack_below(edges, sizes, m, edge_stack),
        )
        _delete_below(lists, (degrees, sizes), (1, m), stacks, counts)
        for node in nodes:
            peeled_degrees[node] = degrees[node]
        for edge in edges:
            peeled_sizes[edge] = sizes[edge]
        nodes, edges = nodes[degrees[nodes] >= 0], edges[sizes[edges] >= 0]
        if 5 * len(edges) < 4 * listed_edges:
            _drop_deleted_edges(by_node, sizes)
            listed_edges = len(edges)

        living, k = nodes, 0
        while len(living):
            least = peeled_degrees[living].min()
            for node in living:
                total[node] += least - k
            k = least
            doomed = _stack_below(living, peeled_degrees, k + 1, node_stack)
            _delete_below(lists, peeled, (k + 1, m), stacks, (doomed, 0))
            living = living[peeled_degrees[living] >= 0]
        m += 1
    return total


@declares("node")
@per_sample
def hypercoreness(hypergraph: Hypergraph, side: str | None = None) -> Array:
    """For each node, the sum over m >= 2 of the largest k whose (k, m)-core holds it.

    In that core every node is on this side of at least k edges with at least m surviving nodes.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.

    Returns
    -------
    numpy.ndarray
        A value for each node.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.hypercoreness(H).tolist()
    [3, 3, 3, 2]
    """
    chosen, whole = side_of(hypergraph, side), merged(hypergraph)
    by_node = whole.transposed(hypergraph.n_nodes).lists()
    return _coreness(by_node, chosen.lists(), chosen.degrees(hypergraph.n_nodes), whole.sizes)
