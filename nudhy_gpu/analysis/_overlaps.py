"""Statistics of how much rows overlap: nestedness, segregation, exclusivity and intersections."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numba.extending import register_jitable

from .._core.ensemble import Ensemble, recipe_of
from .._core.errors import InputError, one_of
from .._core.side import Array
from ._batched import (
    Lists,
    count_overlaps,
    new_overlaps,
    over_samples,
    row_of,
    scalar,
    share_of,
    sizes_of,
    transposed,
)
from ._common import Data, observed_of, stacked


@register_jitable
def _nested_pairs(rows: Lists, columns: Lists) -> float:
    sizes = sizes_of(rows)
    space, by_size = new_overlaps(len(sizes)), np.zeros(len(sizes_of(columns)) + 1, np.int64)
    shared, _ = space
    for row in range(len(sizes)):
        for other in count_overlaps(row_of(rows, row), columns, row + 1, space):
            by_size[min(sizes[row], sizes[other])] += shared[other] * (sizes[row] != sizes[other])
            shared[other] = 0
    return (by_size[1:] / np.arange(1, len(by_size))).sum()


@register_jitable
def _nodf(edges: Lists, n_nodes: int, axes: tuple[bool, bool], result: Array) -> None:
    nodes, (of_nodes, of_edges) = transposed(edges, n_nodes), axes
    n_edges = len(sizes_of(edges))
    if of_nodes:
        result[0] += _nested_pairs(nodes, edges)
        result[1] += n_nodes * (n_nodes - 1) // 2
    if of_edges:
        result[0] += _nested_pairs(edges, nodes)
        result[1] += n_edges * (n_edges - 1) // 2


def nodf(data: Data, side: str | None = None, *, kind: str = "both") -> Any:
    """Nestedness by overlap and decreasing fill, from 0 to 100, as vegan's `nestednodf`.

    A pair of rows scores the share of the smaller that the larger holds, or 0 if their sizes are
    equal. Repeated edges, isolated nodes and empty edges all count as rows.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.
    kind
        Over the pairs of "nodes", of "edges", or "both".

    Returns
    -------
    float

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> nd.analysis.nodf(nd.Hypergraph.from_incidence([[1, 1, 1], [1, 1, 0], [1, 0, 0]]))
    100.0
    """
    one_of("kind", kind, ("both", "nodes", "edges"))
    sums = over_samples(data, side, _nodf, 2, float, (kind != "edges", kind != "nodes"))
    return share_of(100 * sums[..., 0], sums[..., 1])


@register_jitable
def _checkerboards(edges: Lists, n_nodes: int, _: int, result: Array) -> None:
    nodes, space = transposed(edges, n_nodes), new_overlaps(n_nodes)
    degrees, (shared, _touched) = sizes_of(nodes), space
    units, apart = (degrees.sum() ** 2 - (degrees**2).sum()) // 2, n_nodes * (n_nodes - 1) // 2
    for node in range(n_nodes):
        for other in count_overlaps(row_of(nodes, node), edges, node + 1, space):
            units -= shared[other] * (degrees[node] + degrees[other] - shared[other])
            apart -= 1
            shared[other] = 0
    result[0], result[1] = units, apart


def c_score(data: Data, side: str | None = None, *, kind: str = "mean") -> Any:
    """How much pairs of nodes avoid each other, as vegan's `nestedchecker` with species as nodes.

    A pair that shares s edges has (d(u) - s)(d(v) - s) checkerboard units. Repeated edges each
    count. So do isolated nodes, as in vegan; EcoSimR drops them first.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.
    kind
        "mean" over all pairs, the sum of their "units", or the number of "pairs" that share no
        edge.

    Returns
    -------
    float or int

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.c_score(H, kind="units")
    10
    """
    one_of("kind", kind, ("mean", "units", "pairs"))
    counts = over_samples(data, side, _checkerboards, 2, np.int64)
    if kind == "mean":
        return share_of(counts[..., 0], math.comb(observed_of(data).n_nodes, 2))
    return scalar(counts[..., int(kind == "pairs")])


@register_jitable
def _hits(edges: Lists, n_nodes: int, options: tuple[Array, int, int], result: Array) -> None:
    inside, fewest, most = options
    n_edges = len(sizes_of(edges))
    for number in range(len(inside)):
        for edge in range(n_edges):
            count = 0
            for node in row_of(edges, edge):
                count += inside[number, node]
            result[number] += fewest <= count <= most


def exclusivity(
    data: Data,
    side: str | None = None,
    nodes: Iterable[Any] | None = None,
    *,
    kind: str = "exclusivity",
) -> Any:
    """The edges that hold exactly one node of a set, as in WExT.

    Repeated edges each count, and an isolated node adds nothing.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.
    nodes
        A list of labels, or several such lists.
    kind
        Count the edges that hold exactly one of them ("exclusivity"), two or more ("overlap"), or
        any ("coverage").

    Returns
    -------
    int or numpy.ndarray
        A count for each set.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.exclusivity(H, nodes=[1, 3])
    4
    """
    labels = observed_of(data).nodes
    bounds = {"exclusivity": (1, 1), "overlap": (2, len(labels)), "coverage": (1, len(labels))}
    one_of("kind", kind, bounds)
    if isinstance(nodes, str) or not isinstance(nodes, Iterable) or not (listed := list(nodes)):
        raise InputError("exclusivity needs nodes=: a list of node labels, or several such lists")
    number = {label: k for k, label in enumerate(labels)}

    def is_label(value: Any) -> bool:
        if isinstance(value, tuple | frozenset):
            return value in number
        return isinstance(value, str) or not isinstance(value, Iterable)

    sets: list[Iterable[Hashable]] = [listed] if (single := any(map(is_label, listed))) else listed
    inside = np.zeros((len(sets), len(labels)), np.uint8)
    for row, members in zip(inside, sets, strict=True):
        for label in members:
            if not isinstance(label, Hashable) or label not in number:
                raise InputError(f"{label!r} is not a node; the first are {list(labels[:5])}")
            row[number[label]] = 1
    counts = over_samples(data, side, _hits, len(sets), np.int64, (inside, *bounds[kind]))
    return scalar(counts[..., 0]) if single else counts


@register_jitable
def _intersections(edges: Lists, n_nodes: int, _: int, result: Array) -> None:
    nodes, n_edges = transposed(edges, n_nodes), len(sizes_of(edges))
    shared, _touched = space = new_overlaps(n_edges)
    for edge in range(n_edges):
        for other in count_overlaps(row_of(edges, edge), nodes, edge + 1, space):
            result[shared[other]] += 1
            shared[other] = 0
    result[0] = n_edges * (n_edges - 1) // 2 - result.sum()


def intersection_counts(data: Data, side: str | None = None) -> Any:
    """For each j, the pairs of edges that share exactly j nodes (Chodrow's intersection profile).

    Repeated edges are a pair like any other, and isolated nodes play no part.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.

    Returns
    -------
    numpy.ndarray
        The count for j = 0, 1 and so on.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.intersection_counts(H).tolist()
    [1, 4, 1]
    """
    if isinstance(data, Ensemble) and not recipe_of(data).keeps_edges:
        return stacked([intersection_counts(sample, side) for sample in data])
    most = np.sort(observed_of(data).sizes(side))[-2:-1].sum()
    return over_samples(data, side, _intersections, int(most) + 1, np.int64)
