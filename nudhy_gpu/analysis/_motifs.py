"""Motifs of three and four nodes (Lotito and others)."""

import functools
from collections import Counter
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from .._backends import launch_in_waves
from .._core.errors import whole_number
from .._core.forms import on_host
from .._core.models import ANY_DIRECTED
from .._core.side import Array
from .._core.tables import table_of
from ..kernels.statistics import motifs as kernels
from ..kernels.statistics.motifs import N_CORES, N_STATES
from ._engine.common import Data, observed_of, require_countable
from ._engine.declarations import Declaration, Motif, Options, Runs, declares, require_fit
from ._engine.indexed_edges import BYTES_PER_EDGE, IndexedEdges
from ._engine.portions import Portion, evaluate
from ._engine.projections import Projection
from ._engine.sample_lines import Layout, pieces_by_work
from ._motif_classes import (
    Classes,
    classes_of_four,
    classes_of_triples,
    directed_classes,
    n_whole_edges,
)

_EDGES_PER_PIECE = 16  # of those whose parts are looked up


def _undirected(edges: str) -> Motif:
    return tuple((tuple(map(int, edge)), ()) for edge in edges.split())


_OF_THREE = {
    "path": _undirected("01 02"),
    "triangle": _undirected("01 02 12"),
    "triple": _undirected("012"),
    "triple+1": _undirected("012 01"),
    "triple+2": _undirected("012 01 02"),
    "triple+3": _undirected("012 01 02 12"),
}
# The edges that the bits of a kernel's count stand for, if a, b, c and x are 0, 1, 2 and 3.
_OF_STATE, _OF_CORE = _undirected("03 13 013 23 023 123"), _undirected("01 02 12 012")
_WITHOUT_CORE = {
    kernels.CYCLES: _undirected("01 12 23 03"),
    kernels.PATHS: _undirected("01 12 23"),
    kernels.STARS: _undirected("01 02 03"),
}
_ALL_FOUR = ((0, 1, 2, 3), ())


def _work_of_nodes(degrees: Layout) -> Array:
    """A node reads the lists of its less busy neighbours, and those of their cores."""
    own = degrees.sizes[0].astype(float)
    rising = np.sort(own)
    lesser = np.cumsum(rising**2)[rising.searchsorted(own, "right") - 1] - own**2
    lesser /= max(degrees.n_slots, 1)
    return 1 + 4 * own * (1 + lesser) * (1 + lesser / 8)


def _around_cores(portion: Portion, side: str | None, edges: IndexedEdges) -> Array:
    degrees, counts = portion.node_layout(side), portion.zeros(kernels.N_COUNTS)
    work = portion.plan(("motifs", side), lambda: _work_of_nodes(degrees))
    size = N_STATES + kernels.PER_NODE * degrees.n_lines + 1
    arguments = (size, np.int64, edges.merged_axes(degrees), counts)
    portion.launch_by_work(kernels.count_around_cores, work, *arguments)
    return on_host(counts)


def _by_parts(portion: Portion, edges: IndexedEdges, order: int, classes: Classes) -> Array:
    """How many of the edges with `order` nodes, which come first, lie in a motif of each class."""
    device, counts = portion.device, portion.zeros(len(classes.motifs) + 1)
    n_edges = np.count_nonzero(edges.sources.layout.sizes + edges.targets.layout.sizes == order)
    pieces = pieces_by_work(np.ones(n_edges, np.int64), _EDGES_PER_PIECE)
    masks = [[sum(1 << node for node in side) for side in edge] for edge in classes.parts]
    parts = table_of(
        dict(zip((kernels.SOURCES, kernels.TARGETS), np.transpose(masks), strict=True))
    )
    space = (2 * kernels.MOST_NODES + 1, np.int32)
    tables = (device.table(parts), device.table(classes.of_mask))
    arguments = (*space, edges.index, edges.kept, order, *tables, counts)
    work = 32 * len(parts) * int(n_edges)
    launch_in_waves(device, kernels.classify_by_parts, len(portion), pieces, work, *arguments)
    return on_host(counts)[:, :-1]


def _of_three(portion: Portion, side: str | None) -> Array:
    ranked, nodes = portion.by_degree(side)
    edges, classes = IndexedEdges.of_sizes(ranked, 2, 3), classes_of_triples()
    triples = _by_parts(portion, edges, 3, classes)[:, [*map(classes.of, _OF_THREE.values())][2:]]
    pairs = ranked.laid_out(ranked.layout.between(2, 2))
    n_triples = edges.sources.layout.n_lines - pairs.layout.n_lines
    pairs = replace(pairs, filled=2 * edges.kept[:, n_triples:])
    by_node = pairs.transposed(nodes.layout)
    _, triangles = Projection(portion, pairs, by_node).closed_and_linked()
    degrees = by_node.filled.astype(np.int64)
    paths = on_host((degrees * (degrees - 1)).sum(axis=1)) // 2 - 3 * triangles
    return np.column_stack([paths - triples[:, 2], triangles - triples[:, 3], triples])


class _TablesOfFour(NamedTuple):
    class_of_count: Array  # for each core and state
    n_cores: Array  # in each class
    copies: dict[int, Array]  # of each pattern of `_WITHOUT_CORE`, in each class
    without_all_four: Array  # the class that each would have without an edge of all its nodes


@functools.cache
def _tables_of_four() -> _TablesOfFour:
    classes = classes_of_four()

    def chosen(edges: Motif, mask: int) -> Motif:
        return tuple(edge for place, edge in enumerate(edges) if mask >> place & 1)

    def n_cores(motif: Motif) -> int:
        edges = {nodes for nodes, _ in motif}
        triples = combinations(range(4), 3)
        return sum(each in edges or edges >= {*combinations(each, 2)} for each in triples)

    def copies(pattern: Motif) -> Array:
        pairs = ([edge for edge in motif if len(edge[0]) == 2] for motif in classes.motifs)
        within = (Counter(map(classes.of, combinations(each, len(pattern)))) for each in pairs)
        return np.array([each[classes.of(pattern)] for each in within])

    masks = range(N_CORES * N_STATES)
    rest = (tuple(edge for edge in motif if edge != _ALL_FOUR) for motif in classes.motifs)
    return _TablesOfFour(
        np.array([classes.of(chosen(_OF_STATE + _OF_CORE, mask)) for mask in masks]),
        np.array([*map(n_cores, classes.motifs)]),
        {column: copies(pattern) for column, pattern in _WITHOUT_CORE.items()},
        np.array([*map(classes.of, rest)]),
    )


def _summed_by_class(counts: Array, class_of_each: Array, n_classes: int) -> Array:
    sums = np.zeros((n_classes + 1, len(counts)), np.int64)
    used = np.flatnonzero(counts.any(axis=0))
    np.add.at(sums, class_of_each[used], counts.T[used])
    return sums[:-1].T


def _of_four(portion: Portion, side: str | None) -> Array:
    degrees = portion.node_layout(side).sizes.astype(float)
    require_countable((degrees**3).sum(axis=1).max(), "the connected sets of four nodes")
    classes, tables = classes_of_four(), _tables_of_four()
    edges, n_classes = IndexedEdges.of_sizes(portion.edges(side), 2, 4), len(classes.motifs)
    found = _around_cores(portion, side, edges)
    counts = _summed_by_class(found[:, : N_CORES * N_STATES], tables.class_of_count, n_classes)
    counts //= np.maximum(tables.n_cores, 1)
    for column, pattern in _WITHOUT_CORE.items():  # cycles first, since they hold paths
        counts[:, classes.of(pattern)] = found[:, column] - counts @ tables.copies[column]
    in_one_edge = _by_parts(portion, edges, 4, classes)
    return counts + in_one_edge - _summed_by_class(in_one_edge, tables.without_all_four, n_classes)


def _by_order(options: Options) -> dict[str, Any]:
    if whole_number("order", options.get("order", 3), 3, 4) == 3:
        return {}
    return {"labels": classes_of_four().names, "pictures": None}


@declares(
    Declaration(
        title="motif count",
        labels=tuple(_OF_THREE),
        is_ordered=True,
        is_census=True,
        pictures=tuple(_OF_THREE.values()),
        merges_repeats=True,
        runs=Runs.ON_GPU,
        varies=_by_order,
    )
)
def motifs(data: Data, side: str | None = None, order: int = 3) -> Any:
    """How often each way to connect three nodes, or four, occurs.

    A count that is higher than in the samples marks a pattern that the system favours, and a lower
    one a pattern that it avoids.

    It equals Hypergraphx's `compute_motifs`. A set of nodes counts once, by the edges of two or
    more nodes that lie wholly inside it, repeats once. Isolated nodes play no part. Hypergraphx
    shuffles within edge sizes, which here is `edge_strata="size"`.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.
    order
        The nodes in a motif: 3 or 4.

    Returns
    -------
    numpy.ndarray
        Of order 3, the paths and triangles of pairs, and the triples with 0, 1, 2 and 3 of their
        pairs. Of order 4, the 171 classes, which `null_test` labels by their edges, as "01 012 23".
        Each is named by the least sorted list of edges that numbering its nodes can give, and they
        come in the order of those lists.

    References
    ----------
    Lotito, Musciotto, Montresor and Battiston (2022), Communications Physics 5, 79.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.motifs(H).tolist()
    [2, 0, 0, 1, 0, 0]
    >>> nd.analysis.motifs(H, order=4).nonzero()[0].tolist()
    [137]
    """
    require_fit(motifs, data)
    count = _of_three if whole_number("order", order, 3, 4) == 3 else _of_four
    n_bytes = 8 * kernels.N_COUNTS + BYTES_PER_EDGE * observed_of(data).n_edges
    return evaluate(data, functools.partial(count, side=side), portable=True, sample_bytes=n_bytes)


@declares(
    Declaration(
        title="directed motif count",
        takes=ANY_DIRECTED,
        is_ordered=True,
        is_census=True,
        merges_repeats=True,
        runs=Runs.ON_GPU,
        varies=lambda _: {
            "labels": directed_classes().names,
            "pictures": directed_classes().motifs,
        },
    )
)
def directed_motifs(data: Data) -> Any:
    """How often each pattern of directed edges occurs among three nodes that one edge joins.

    A count that is higher than in the samples marks a pattern that the system favours, and a lower
    one a pattern that it avoids.

    It equals Hypergraphx's `compute_directed_motifs`, which lists only the classes that occur.
    Three nodes count once if an edge leads from one of them to the other two, or from two to the
    third. Their class is given by all edges among them, repeats once. An edge with an empty side,
    or with a node on both, plays no part. For patterns of plain arcs there is `triad_census`.

    Parameters
    ----------
    data
        A directed Hypergraph, or an Ensemble for a result for each sample.

    Returns
    -------
    numpy.ndarray
        The 736 classes, which `null_test` labels by their edges, as "0>1 2>01". They are named and
        ordered as in `motifs`.

    References
    ----------
    Lotito, Vendramini, Montresor and Battiston (2026), Communications Physics 9, 43.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> int(nd.analysis.directed_motifs(H).sum())
    2
    """
    require_fit(directed_motifs, data)
    classes = directed_classes()

    def measure(portion: Portion) -> Array:
        edges = IndexedEdges.of_both_sides(portion, 3, least_side=1)
        return _by_parts(portion, edges, 3, classes) // _times_found()

    n_bytes = 16 * len(classes.motifs) + BYTES_PER_EDGE * observed_of(data).n_edges
    return evaluate(data, measure, portable=True, sample_bytes=n_bytes)


@functools.cache
def _times_found() -> Array:
    """A directed motif is found from each edge that holds all its nodes."""
    return np.array([*map(n_whole_edges, directed_classes().motifs)])
