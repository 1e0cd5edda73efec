"""Statistics of how much lines overlap: nestedness, segregation, exclusivity and intersections."""

import math
from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any

import numpy as np

from .._backends import launch_in_waves, tables_on
from .._backends.cuda_device import CudaDevice
from .._chains.bitsets import threads_for_words
from .._core.errors import InputError
from .._core.forms import on_host
from .._core.models import Kept
from .._core.side import Array, ceil_div, offsets_from, run_starts
from ..kernels.base.primitives import BLOCK
from ..kernels.base.sorted_lines import SortedLists
from ..kernels.statistics.bit_sums import (
    MOST_DIGITS,
    Counters,
    count_set_hits_by_bits,
    sum_nested_by_bits,
)
from ..kernels.statistics.in_cuda_c import ClassedLines, Results, sum_nested_in_registers
from ..kernels.statistics.line_sums import DEGREES, count_set_hits, sum_nested
from ._assortativity import degree_moments
from ._engine.common import Data, observed_of
from ._engine.declarations import Axis, Declaration, Runs, declares, require_fit
from ._engine.pair_counts import checkerboards_by_bits, overlap_profile, profile_costs
from ._engine.portions import ByBits, Portion, evaluate, holds_bits, share_of, weighted_sums
from ._engine.sample_bits import (
    WORDS_PER_UNIT,
    cost_of_forms,
    edge_bits,
    idle_factor,
    node_bits,
)
from ._engine.sample_lines import Layout, SampleLines

_NESTED_WORDS = 32  # of an item on a CPU
_PER_WORD_NESTED, _PER_INCIDENCE_NESTED, _PER_HIT = 8, 30, 8  # costs, as in `sample_bits`


def _nested_by_bits(portion: Portion, side: str | None, of_nodes: bool) -> Array:
    """The scores of all pairs of nodes, or of edges."""
    bits, places, _ = node_bits(portion, side, 2) if of_nodes else edge_bits(portion, side)

    def by_size() -> tuple[SortedLists, Array]:
        layout = portion.node_layout(side) if of_nodes else portion.natural_layout(side)
        lines = layout.order[0, : len(layout.not_empty)]
        starts = run_starts(sizes := layout.sizes[0, lines])
        offsets = np.append(starts, len(lines)).astype(np.uint32)
        return SortedLists(offsets, places[lines]), 1 / sizes[starts]

    key = ("classes", side, of_nodes, holds_bits(portion.data, side))
    device, (classes, weights) = portion.device, portion.plan(key, by_size)
    shared, n_lines = portion.zeros(len(weights)), len(classes.members)
    if isinstance(device, CudaDevice):
        blocks = threads_for_words(len(bits.blocks) * bits.n_words)
        lines = ClassedLines(*tables_on(device, classes), n_lines)
        work, results = math.prod(blocks.threads) * n_lines, Results(shared, len(weights))
        device.launch_blocks(sum_nested_in_registers, blocks, work, bits.on(device), lines, results)
    else:
        n_vectors, n_digits = bits.n_vectors(device), n_lines.bit_length()
        room = (bits.n_words * n_digits, _NESTED_WORDS * n_digits, device.lanes("u4", BLOCK))
        counters = Counters(device.scratch(n_vectors, *room), _NESTED_WORDS, n_digits)
        shape, work = (n_vectors, ceil_div(bits.n_words, _NESTED_WORDS)), bits.blocks.shape[1]
        arguments = (bits.on(device), tables_on(device, classes), counters, shared)
        device.launch(sum_nested_by_bits, shape, work, *arguments)
    return weighted_sums(shared, weights)


def _nests_by_bits(portion: Portion, side: str | None) -> bool:
    n_nodes, n_edges = portion.observed.n_nodes, portion.observed.n_edges
    if not portion.keeps_degrees or max(n_nodes, n_edges) >= 1 << MOST_DIGITS:
        return False
    if holds_bits(portion.data, side):
        return True
    as_bits = cost_of_forms(portion, side, n_nodes, n_edges)[0]
    counting = _PER_WORD_NESTED * n_nodes * ceil_div(n_edges, 32) * idle_factor(portion)
    return as_bits + counting <= _PER_INCIDENCE_NESTED * portion.natural_layout(side).n_slots


def _nested_by_lists(portion: Portion, crossing: SampleLines, lines: Layout) -> Array:
    """The scores of all pairs of lines, which are numbered from the largest."""
    classes, sizes = lines.classes
    shared = portion.zeros(len(sizes))
    crossing.launch(sum_nested, portion.device.table(classes), shared)
    return weighted_sums(shared, 1 / np.maximum(sizes, 1))


@declares(
    Declaration(title="nestedness (NODF)", kinds=("both", "nodes", "edges"), runs=Runs.ON_GPU)
)
def nodf(data: Data, side: str | None = None, *, kind: str = "both") -> Any:
    """Nestedness, from 0 to 100: how far rare nodes occur only where the common ones do.

    NODF stands for nestedness by overlap and decreasing fill. Of two nodes, take the one in fewer
    edges: the pair scores the percentage of those edges that hold the other too, or 0 if their
    degrees are equal. Pairs of edges are scored alike, and NODF is the mean. High means that poor
    sites hold subsets of the rich sites' species, and low that they have species of their own.

    It equals vegan's `nestednodf`. Repeated edges, isolated nodes and empty edges all count.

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

    References
    ----------
    Almeida-Neto, Guimarães, Guimarães, Loyola and Ulrich (2008), Oikos 117, 1227-1239.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> nd.analysis.nodf(nd.Hypergraph.from_incidence([[1, 1, 1], [1, 1, 0], [1, 0, 0]]))
    100.0
    """
    require_fit(nodf, data, kind)

    def measure(portion: Portion) -> Array:
        by_bits, total, n_pairs = _nests_by_bits(portion, side), np.zeros(len(portion)), 0
        degrees, sizes = portion.node_layout(side), portion.natural_layout(side)
        if kind != "edges":
            n_pairs += math.comb(degrees.n_lines, 2)
            if by_bits:
                total += _nested_by_bits(portion, side, of_nodes=True)
            else:
                edges, _ = portion.by_degree(side)
                total += _nested_by_lists(portion, edges, degrees.by_size)
        if kind != "nodes":
            n_pairs += math.comb(sizes.n_lines, 2)
            if by_bits:
                total += _nested_by_bits(portion, side, of_nodes=False)
            else:
                nodes = portion.nodes(side).laid_out(degrees.by_size)
                total += _nested_by_lists(portion, nodes, sizes.by_size)
        return share_of(100 * total, n_pairs)

    return evaluate(data, measure, portable=True, by_bits=ByBits(side))


def _checkerboard_units(portion: Portion, side: str | None) -> Array:
    """Over pairs of nodes, the sum of d d' - s (d + d') + s * s. Two nodes in two edges count alike
    from either axis, so the last term is taken from the cheaper one."""
    costs = {of_nodes: profile_costs(portion, side, of_nodes) for of_nodes in (True, False)}
    of_nodes = min(costs[True]) <= min(costs[False])
    if costs[of_nodes].favours_bits and portion.keeps_degrees:
        return on_host(checkerboards_by_bits(portion, side, of_nodes))
    profiles, edges = overlap_profile(portion, side, of_nodes), portion.edges(side)
    shared = np.arange(profiles.shape[1])
    squares = on_host((profiles * portion.device.table(shared * (shared - 1))).sum(axis=1))
    n_slots, degrees = edges.members.shape[1], portion.node_layout(side)
    products = math.comb(n_slots, 2) - degrees.n_pairs
    return products - degree_moments(portion, side)[:, DEGREES] + squares + edges.layout.n_pairs


@declares(
    Declaration(
        title="C-score",
        merges_repeats=("pairs",),
        kinds=("mean", "units", "pairs"),
        runs=Runs.ON_GPU,
    )
)
def c_score(data: Data, side: str | None = None, *, kind: str = "mean") -> Any:
    """The checkerboard score: how much pairs of nodes, such as species, keep apart.

    For each pair, multiply the number of edges that hold only the first by the number that hold
    only the second. These are its *checkerboard units*, and the C-score is their mean. Higher than
    in the samples means that some pairs meet less than their degrees explain. The samples keep the
    total of all meetings, so other pairs then meet more. Lower means that meetings are spread more
    evenly over the pairs than by chance.

    It equals vegan's `nestedchecker` with species as nodes. Repeated edges each count. So do
    isolated nodes, as in vegan; EcoSimR drops them first.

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

    References
    ----------
    Stone and Roberts (1990), Oecologia 85, 74-79.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.c_score(H, kind="units")
    10
    """
    require_fit(c_score, data, kind)

    def measure(portion: Portion) -> Array:
        if kind == "pairs":
            return overlap_profile(portion, side, of_nodes=True)[:, 0]
        units = _checkerboard_units(portion, side)
        return units if kind == "units" else share_of(units, math.comb(portion.observed.n_nodes, 2))

    return evaluate(data, measure, portable=True, by_bits=ByBits(side))


_WORTH = {"exclusivity": (1, -1), "overlap": (0, 1), "coverage": (1, 0)}  # of two nodes in an edge


def _sets_of_each_node(labels: tuple[Hashable, ...], nodes: Any) -> tuple[Array, Array, int | None]:
    """As lists; and how many sets there are, or None for a single list of labels."""
    if isinstance(nodes, str) or not isinstance(nodes, Iterable) or not (listed := list(nodes)):
        raise InputError("exclusivity needs nodes=: a list of node labels, or several such lists")
    number = {label: k for k, label in enumerate(labels)}

    def is_label(value: Any) -> bool:
        if isinstance(value, tuple | frozenset):
            return value in number
        return isinstance(value, str) or not isinstance(value, Iterable)

    sets: list[Iterable[Hashable]] = [listed] if (single := any(map(is_label, listed))) else listed
    keys = []
    for place, members in enumerate(sets):
        for label in members:
            if not isinstance(label, Hashable) or label not in number:
                raise InputError(f"{label!r} is not a node; the first are {list(labels[:5])}")
            keys.append(number[label] << 32 | place)
    ordered = np.unique(np.array(keys, np.int64))
    offsets = offsets_from(np.bincount(ordered >> 32, minlength=len(labels)))
    return offsets, ordered.astype(np.uint32), None if single else len(sets)


@declares(
    Declaration(
        title="exclusivity",
        kinds=tuple(_WORTH),
        runs=Runs.ON_GPU,
        command_labels=lambda _, options: (",".join(map(str, each)) for each in options["nodes"]),
        example=lambda hypergraph: {"nodes": [hypergraph.nodes[:5], hypergraph.nodes[3:]]},
    )
)
def exclusivity(
    data: Data,
    side: str | None = None,
    nodes: Iterable[Any] | None = None,
    *,
    kind: str = "exclusivity",
) -> Any:
    """How many edges hold exactly one node of a set, such as tumours with one of some genes
    mutated.

    Higher than in the samples means that the nodes exclude each other, and lower that they occur
    together. For the kind "overlap" it is the other way round.

    It equals WExT's. Repeated edges each count, and an isolated node adds nothing.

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

    References
    ----------
    Leiserson, Reyna and Raphael (2016), Bioinformatics 32, i736-i745.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.exclusivity(H, nodes=[1, 3])
    4
    """
    require_fit(exclusivity, data, kind)
    worth = _WORTH[kind]
    offsets, numbers, n_sets = _sets_of_each_node(observed_of(data).nodes, nodes)
    width = n_sets or 1

    by_set = np.argsort(numbers, kind="stable")
    members = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))[by_set]
    set_offsets, used = offsets_from(np.bincount(numbers, minlength=width)), np.unique(members)

    def measure(portion: Portion) -> Any:
        device, counts, n_edges = portion.device, portion.zeros(width), portion.observed.n_edges
        as_bits, as_lists = cost_of_forms(portion, side, len(used), n_edges)
        by_bits = len(members) * ceil_div(n_edges, 32) // WORDS_PER_UNIT + 1
        hits = int(portion.node_layout(side).sizes[0] @ np.diff(offsets))
        by_lists = _PER_HIT * (portion.natural_layout(side).n_slots // 2 + hits)
        if as_bits + by_bits * idle_factor(portion) <= as_lists + by_lists:
            bits, places, _ = node_bits(portion, side, wanted=used)
            sets = tables_on(device, SortedLists(set_offsets, places[members]))
            shape, scored = (bits.n_vectors(device), width), (sets, *worth, counts)
            device.launch(count_set_hits_by_bits, shape, by_bits, bits.on(device), *scored)
        else:
            edges, sets = portion.edges(side), tables_on(device, SortedLists(offsets, numbers))
            arguments = (width + 1, np.uint32, edges.lines, sets, *worth, counts)
            pieces = edges.layout.pieces
            launch_in_waves(device, count_set_hits, len(portion), pieces, by_lists, *arguments)
        return counts if n_sets else counts[:, 0]

    return evaluate(data, measure, portable=True, sample_bytes=8 * width, by_bits=ByBits(side))


@declares(
    Declaration(
        title="pairs of edges",
        needs=Kept.SIZES,
        axis=Axis.AMOUNT,
        is_ordered=True,
        entry="shared nodes",
        runs=Runs.ON_GPU,
    )
)
def intersection_counts(data: Data, side: str | None = None) -> Any:
    """For each j, how many pairs of edges share exactly j nodes: the *intersection profile*.

    Higher counts than in the samples at large j mean that edges overlap heavily, as when teams meet
    again, and lower counts that they avoid it. Repeated edges are a pair like any other, and
    isolated nodes play no part.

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

    References
    ----------
    Chodrow (2020), Journal of Complex Networks 8, cnaa018.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.intersection_counts(H).tolist()
    [1, 4, 1]
    """
    require_fit(intersection_counts, data)
    measure = partial(overlap_profile, side=side, of_nodes=False)
    return evaluate(data, measure, portable=True, by_bits=ByBits(side))
