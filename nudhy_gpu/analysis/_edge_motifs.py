"""Motifs of three edges: h-motifs (Lee, Ko and Shin)."""

import functools
from collections.abc import Iterator
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from .._core.forms import on_host
from .._core.side import Array, offsets_from
from ..kernels.statistics import edge_motifs as kernels
from ..kernels.statistics.edge_motifs import N_PATTERNS, Places
from ._engine.common import Data, observed_of, require_countable
from ._engine.declarations import Declaration, Runs, declares, require_fit
from ._engine.indexed_edges import BYTES_PER_EDGE, IndexedEdges
from ._engine.portions import Portion, evaluate
from ._engine.sample_lines import Layout

_REGIONS = ("a", "b", "c", "ab", "bc", "ac", "abc")  # in the order of a pattern's bits
# The regions that hold a node in each class, in the paper's order.
_CLASSES = (
    "b c abc",
    "a b c abc",
    "c ac abc",
    "b c bc abc",
    "b c ac abc",
    "a b c ac abc",
    "bc ac abc",
    "c bc ac abc",
    "c ab ac abc",
    "b c bc ac abc",
    "b c ab ac abc",
    "a b c bc ac abc",
    "ab bc ac abc",
    "c ab bc ac abc",
    "b c ab bc ac abc",
    "a b c ab bc ac abc",
    "bc ac",
    "c bc ac",
    "c ab ac",
    "b c bc ac",
    "b c ab ac",
    "a b c bc ac",
    "ab bc ac",
    "c ab bc ac",
    "b c ab bc ac",
    "a b c ab bc ac",
)


class _Tables(NamedTuple):
    class_of: Array  # (patterns, classes): 1 where a pattern is of a class
    seen_as: Array  # (classes, classes): how often three edges of one are seen as the other
    unvisited: list[int]  # each before all that it is wrongly seen as


def _in_each_order(regions: str) -> Iterator[set[str]]:
    for order in permutations("abc"):
        renamed = regions.translate(str.maketrans("abc", "".join(order)))
        yield {"".join(sorted(region)) for region in renamed.split()}


@functools.cache
def _tables() -> _Tables:
    def pattern(regions: set[str]) -> int:
        return sum(1 << _REGIONS.index(region) for region in regions)

    class_of, seen = np.zeros((2, N_PATTERNS, len(_CLASSES)), np.int64)
    for number, name in enumerate(_CLASSES):
        for regions in _in_each_order(name):
            class_of[pattern(regions), number] = 1
            if "abc" in regions or {"ab", "bc"} <= regions:  # b can be the centre
                apart = regions - {"ac"} | {"a", "c"} if "ac" in regions else regions
                seen[pattern(apart), number] += 1
    n_of_two = [sum(len(region) == 2 for region in name.split()) for name in _CLASSES]
    unvisited = [k for count in (2, 1, 0) for k, own in enumerate(n_of_two) if own == count]
    return _Tables(class_of, seen.T @ class_of, unvisited)


def _by_class(patterns: Array) -> Array:
    tables = _tables()
    seen, counts = (each @ tables.class_of for each in np.split(patterns, 2, axis=1))
    for number in tables.unvisited:
        own = seen[:, number] - counts @ tables.seen_as[:, number]
        counts[:, number] = own // tables.seen_as[number, number]
    return counts


def _work_of_edges(edges: Layout, degrees: Layout) -> Array:
    """An edge reads its neighbours, and then those pairs of them that meet."""
    sizes = edges.sizes[0].astype(float)
    most = np.minimum(sizes * degrees.sizes.max(initial=0), edges.n_lines)
    require_countable(most @ most, "the connected triples of edges")
    neighbours, size = np.minimum(sizes * degrees.met_size, most), edges.n_slots / max(len(most), 1)
    return 1 + 4 * neighbours * size * (1 + neighbours * size / max(degrees.n_lines, 1))


@declares(
    Declaration(
        title="edge motif count",
        is_ordered=True,
        entry="class",
        first_entry=1,
        is_census=True,
        merges_repeats=True,
        least_merged=1,
        runs=Runs.ON_GPU,
    )
)
def edge_motifs(data: Data, side: str | None = None) -> Any:
    """How often each of the 26 ways for three edges to overlap occurs: the *h-motifs*.

    Three edges count if at least two of their pairs share a node. Their class says which of the
    seven regions of their Venn diagram hold a node. A count that is higher than in the samples
    marks a pattern that the system favours, and a lower one a pattern that it avoids.

    It equals MoCHy's exact count. Edges of every size take part, repeats once.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.

    Returns
    -------
    numpy.ndarray
        The classes 1 to 26, as MoCHy numbers them. In 1 to 16, a node lies in all three edges. In
        17 to 22, two of them do not meet.

    References
    ----------
    Lee, Ko and Shin (2020), Proceedings of the VLDB Endowment 13, 2256-2269.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1], [1, 2], [0, 2]], directed=False)
    >>> (nd.analysis.edge_motifs(H).nonzero()[0] + 1).tolist()
    [23]
    """
    require_fit(edge_motifs, data)

    def measure(portion: Portion) -> Array:
        edges, degrees = IndexedEdges.of_sizes(portion.edges(side), 1), portion.node_layout(side)
        layout, counts = edges.sources.layout, portion.zeros(2 * N_PATTERNS)
        work = portion.plan(("edge motifs", side), lambda: _work_of_edges(layout, degrees))
        lengths = Places(
            nodes=kernels.PER_NODE * degrees.n_lines,
            neighbours=layout.n_lines + 1,
            met=layout.n_lines + 1,
            outer_nodes=degrees.n_lines + 1,
            buckets=layout.n_slots,
            overlaps=2 * int(layout.sizes.max(initial=0)) + 2,
        )
        *starts, size = (kernels.PER_EDGE * layout.n_lines + offsets_from(lengths)).tolist()
        arguments = (edges.merged_axes(degrees), Places(*starts), counts)
        portion.launch_by_work(kernels.count_edge_patterns, work, size, np.int32, *arguments)
        return _by_class(on_host(counts))

    observed = observed_of(data)
    n_bytes = 16 * N_PATTERNS + 2 * BYTES_PER_EDGE * observed.n_edges + 4 * observed.n_incidences
    return evaluate(data, measure, portable=True, sample_bytes=n_bytes)
