"""Statistics of who is next to whom: motifs, clustering and assortativity."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from .._core.errors import one_of
from .._core.memory import require_memory
from .._core.side import Array
from ._batched import (
    Lists,
    count_overlaps,
    new_overlaps,
    over_samples,
    row_of,
    share_of,
    sizes_of,
    transposed,
)
from ._common import Data, declares, observed_of

MOTIFS = ("path", "triangle", "triple", "triple+1", "triple+2", "triple+3")
_PATH, _TRIANGLE, _TRIPLE = 0, 1, 2


@register_jitable
def _holds(keys: Array, key: int) -> Any:
    place = np.searchsorted(keys, key)
    return place < len(keys) and keys[place] == key


@register_jitable
def _motifs(edges: Lists, n_nodes: int, _: int, result: Array) -> None:
    offsets, members = edges
    firsts, nodes = offsets[:-1][sizes_of(edges) == 2], members.astype(np.int64)
    pairs = np.unique(nodes[firsts] * n_nodes + nodes[firsts + 1])
    later = (np.searchsorted(pairs, np.arange(n_nodes + 1) * n_nodes), pairs % n_nodes)
    degrees, marks = np.zeros(n_nodes, np.int64), np.full(n_nodes, -1)
    for node in range(n_nodes):
        for other in row_of(later, node):
            marks[other] = node
            degrees[node] += 1
            degrees[other] += 1
        for other in row_of(later, node):
            for third in row_of(later, other):
                result[_TRIANGLE] += marks[third] == node
    result[_PATH] = (degrees * (degrees - 1) // 2).sum() - 3 * result[_TRIANGLE]

    firsts = offsets[:-1][sizes_of(edges) == 3]
    firsts = firsts[np.argsort(nodes[firsts + 2], kind="mergesort")]
    firsts = firsts[np.argsort(nodes[firsts] * n_nodes + nodes[firsts + 1], kind="mergesort")]
    previous = (-1, -1, -1)
    for first in firsts:
        a, b, c = triple = (nodes[first], nodes[first + 1], nodes[first + 2])
        if triple != previous:
            linked = (
                _holds(pairs, a * n_nodes + b)
                + _holds(pairs, a * n_nodes + c)
                + _holds(pairs, b * n_nodes + c)
            )
            result[_TRIPLE + linked] += 1
        previous = triple
    result[_PATH] -= result[_TRIPLE + 2]
    result[_TRIANGLE] -= result[_TRIPLE + 3]


@declares(MOTIFS)
def motifs(data: Data, side: str | None = None) -> Any:
    """The counts of the six connected motifs on three nodes, as Hypergraphx's `compute_motifs`.

    Only edges of two or three nodes count, repeats once. Isolated nodes play no part. Hypergraphx
    shuffles within edge sizes, which here is `edge_strata="size"`.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.

    Returns
    -------
    numpy.ndarray
        The paths and triangles of pairs, and the triples with 0, 1, 2 and 3 of their pairs.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.motifs(H).tolist()
    [2, 0, 0, 1, 0, 0]
    """
    return over_samples(data, side, _motifs, len(MOTIFS), np.int64)


@register_jitable
def _projection_clustering(edges: Lists, n_nodes: int, most_links: int, result: Array) -> None:
    nodes, space = transposed(edges, n_nodes), new_overlaps(n_nodes)
    shared, _ = space
    offsets, neighbours = np.zeros(n_nodes + 1, np.int64), np.empty(most_links, np.int32)
    degrees, triangles = np.zeros(n_nodes, np.int64), np.zeros(n_nodes, np.int64)
    for node in range(n_nodes):
        found = count_overlaps(row_of(nodes, node), edges, node + 1, space)
        if offsets[node] + len(found) > len(neighbours):
            neighbours = np.concatenate(
                (neighbours, np.empty(len(neighbours) + len(found), np.int32))
            )
        offsets[node + 1] = offsets[node] + len(found)
        neighbours[offsets[node] : offsets[node + 1]] = found
        degrees[node] += len(found)
        for other in found:
            degrees[other] += 1
            shared[other] = 0
    later, marks = (offsets, neighbours), np.full(n_nodes, -1)
    for node in range(n_nodes):
        for other in row_of(later, node):
            marks[other] = node
        for other in row_of(later, node):
            closed = 0
            for third in row_of(later, other):
                triangles[third] += marks[third] == node
                closed += marks[third] == node
            triangles[node] += closed
            triangles[other] += closed
    result[:] = triangles / np.maximum(degrees * (degrees - 1) // 2, 1)


@register_jitable
def _two_node_clustering(edges: Lists, n_nodes: int, _: int, result: Array) -> None:
    nodes, space = transposed(edges, n_nodes), new_overlaps(n_nodes)
    degrees, (shared, _touched), counts = sizes_of(nodes), space, np.zeros(n_nodes, np.int64)
    for node in range(n_nodes):
        for other in count_overlaps(row_of(nodes, node), edges, node + 1, space):
            overlap = shared[other] / (degrees[node] + degrees[other] - shared[other])
            for each in (node, np.int64(other)):
                result[each] += overlap
                counts[each] += 1
            shared[other] = 0
    result /= np.maximum(counts, 1)


@declares("node")
def clustering(data: Data, side: str | None = None, *, kind: str = "projection") -> Any:
    """Each node's clustering, as in XGI. Two nodes are neighbours if they share an edge.

    An isolated node gets 0. Repeated edges change nothing in the projection, and each count in
    the two-node kind.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.
    kind
        "projection" for the share of a node's pairs of neighbours that are neighbours, or
        "two_node" for the mean Jaccard overlap of its edges with each neighbour's.

    Returns
    -------
    numpy.ndarray
        A value for each node.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.clustering(H).round(2)
    array([0.67, 1.  , 0.67, 1.  ])
    """
    n_nodes = observed_of(data).n_nodes
    if one_of("kind", kind, ("projection", "two_node")) == "two_node":
        return over_samples(data, side, _two_node_clustering, n_nodes, float)
    sizes = observed_of(data).sizes(side)
    links = min(int(sizes @ (sizes - 1)), n_nodes * (n_nodes - 1)) // 2
    require_memory(8 * links, f"the projection's {links:,} links", 'use kind="two_node"')
    return over_samples(data, side, _projection_clustering, n_nodes, float, links)


_PAIRINGS = ("uniform", "top-2", "top-bottom")


@register_jitable
def _degree_moments(edges: Lists, n_nodes: int, pairing: int, result: Array) -> None:
    """The covariance and the variance, both times the number of pairs squared."""
    _, members = edges
    degrees = np.zeros(n_nodes)
    for node in members:
        degrees[node] += 1
    # About a whole number near the mean, so that the sums stay exact and nothing cancels.
    degrees -= np.floor((degrees**2).sum() / max(len(members), 1))
    count = total = squares = products = 0.0
    for edge, size in enumerate(sizes_of(edges)):
        own, own_squares, top, second, bottom = 0.0, 0.0, -np.inf, -np.inf, np.inf
        for node in row_of(edges, edge):
            degree = degrees[node]
            own, own_squares = own + degree, own_squares + degree * degree
            top, second, bottom = (
                max(top, degree),
                max(second, min(top, degree)),
                min(bottom, degree),
            )
        if size < 2:
            continue
        if pairing != 0:
            other = second if pairing == 1 else bottom
            size, own, own_squares = 2, top + other, top * top + other * other
        count += size * (size - 1)
        total += (size - 1) * own
        squares += (size - 1) * own_squares
        products += own * own - own_squares
    result[0], result[1] = count * products - total * total, count * squares - total * total


def assortativity(data: Data, side: str | None = None, *, kind: str = "uniform") -> Any:
    """The correlation of the degrees of nodes that share an edge, as XGI's with `exact=True`.

    Repeated edges each count. Isolated nodes and edges of one node play no part.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.
    kind
        Which two nodes of each edge are paired: "uniform" for any two, "top-2" for those of highest
        degree, or "top-bottom" for the highest and the lowest.

    Returns
    -------
    float
        From -1 to 1.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> round(nd.analysis.assortativity(H), 2)
    -0.5
    """
    moments = over_samples(
        data, side, _degree_moments, 2, float, _PAIRINGS.index(one_of("kind", kind, _PAIRINGS))
    )
    return share_of(moments[..., 0], moments[..., 1])
