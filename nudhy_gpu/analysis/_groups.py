"""Groups of nodes that edges contain: frequent itemsets, ARSD and structural entropy."""

import math
from collections.abc import Callable, Hashable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._backends.cpu import CpuDevice
from .._backends.interrupts import interruptibly
from .._core.ensemble import Ensemble
from .._core.errors import InputError, whole_number
from .._core.hypergraph import Hypergraph, cached, side_of
from .._core.memory import require_memory
from .._core.side import Array, Side, offsets_from, ranges
from .._core.tables import cuts_by_work
from ..kernels.base.sorted_lines import SortedLists
from ..kernels.statistics.supports import count_support
from ._engine.common import Data, observed_of
from ._engine.declarations import Declaration, Runs, declares, require_fit
from ._engine.portions import evaluate, one_by_one
from ._itemset_mining import Itemset, mine

_GROUPS_AT_ONCE = 2**22


def _supports(side: Side, n_nodes: int, groups: SortedLists, enough: int = -1) -> Array:
    """How many edges contain each group, counting no further than `enough`."""
    supports = np.zeros(len(groups.offsets) - 1, np.int64)
    by_edge, by_node = (SortedLists(*each.lists()) for each in (side, side.transposed(n_nodes)))
    arguments = (by_edge, by_node, groups, enough, supports)
    CpuDevice().launch(count_support, (1, len(supports)), 64 * len(supports), *arguments)
    return supports


def _itemsets(hypergraph: Hypergraph, side: str | None, top: int, min_size: int) -> list[Itemset]:
    chosen = side_of(hypergraph, side)
    limits = whole_number("top", top, 1), whole_number("min_size", min_size, 1)
    return cached(hypergraph, ("itemsets", side, limits), lambda: mine(hypergraph, chosen, *limits))


@declares(
    Declaration(
        title="frequent itemsets",
        runs=Runs.ONE_BY_ONE,
        command=False,
        example=lambda _: {"min_size": 2},
    )
)
def frequent_itemsets(
    hypergraph: Data, side: str | None = None, *, top: int = 20, min_size: int = 3
) -> Any:
    """The groups of nodes that most edges contain on this side, as (labels, support).

    A group's *support* is the number of edges that contain it. Ties go to the smaller group, then
    to the labels' order (numeric if all are integers).

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.
    top
        How many groups to take.
    min_size
        The fewest nodes in a group.

    Returns
    -------
    list

    References
    ----------
    Agrawal, Imieliński and Swami (1993), Proceedings of ACM SIGMOD, 207-216.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.frequent_itemsets(H, top=1, min_size=2)
    [((0, 1), 2)]
    """
    require_fit(frequent_itemsets, hypergraph)

    def of(sample: Hypergraph) -> list[tuple[tuple[Hashable, ...], int]]:
        found = _itemsets(sample, side, top, min_size)
        return [(tuple(sample.nodes[node] for node in group), support) for group, support in found]

    return evaluate(hypergraph, one_by_one(of), threaded=False)


def arsd_measure(
    observed: Hypergraph, side: str | None, top: int = 20, min_size: int = 3
) -> Callable[[Side], float]:
    found = _itemsets(observed, side, top, min_size)
    if not found:
        return lambda _: math.nan
    groups, supports = zip(*found, strict=True)
    lists = SortedLists(offsets_from([*map(len, groups)]), np.concatenate(groups))
    return lambda sample: float(
        np.abs(_supports(sample, observed.n_nodes, lists) / supports - 1).mean()
    )


def reference_for(data: Data, observed: Hypergraph | None) -> Hypergraph:
    if observed is None and not isinstance(data, Ensemble):
        raise InputError("give observed=, the hypergraph to compare with, or pass an Ensemble")
    return observed_of(data if observed is None else observed)


def _same_nodes(data: Data, observed: Hypergraph | None) -> Hypergraph:
    observed = reference_for(data, observed)
    if observed.nodes != observed_of(data).nodes:
        raise InputError("the two hypergraphs must have the same nodes, in the same order")
    return observed


@declares(
    Declaration(
        title="ARSD",
        command=False,
        example=lambda hypergraph: {"observed": hypergraph, "min_size": 2},
    )
)
def arsd(
    data: Data,
    side: str | None = None,
    *,
    observed: Hypergraph | None = None,
    top: int = 20,
    min_size: int = 3,
) -> Any:
    """How far a sample has lost the most frequent groups of nodes.

    A group's *support* is the number of edges that hold all of it. This is the average relative
    support difference: the change in support, over the observed support, averaged over the observed
    `frequent_itemsets`. Low means that the sample still has those groups, and high, near 1, that
    they have dissolved.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.
    observed
        The hypergraph to compare with; by default the ensemble's own.
    top
        How many groups to take.
    min_size
        The fewest nodes in a group.

    Returns
    -------
    float
        0 if every group keeps its support.

    References
    ----------
    Preti, Fazzone, Petri and De Francisci Morales (2024), Physical Review X 14, 031032.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.arsd(H, observed=H)
    0.0
    """
    require_fit(arsd, data)
    measure = arsd_measure(_same_nodes(data, observed), side, top, min_size)
    return evaluate(data, one_by_one(lambda sample: measure(side_of(sample, side))))


def _each_once(groups: Array) -> Array:
    groups = groups[np.lexsort(groups.T[::-1])]
    return groups[np.r_[True, (groups[1:] != groups[:-1]).any(axis=1)][: len(groups)]]


def _groups_in(members: Array, offsets: Array, k: int) -> Array:
    firsts, ends = offsets[:-1], offsets[1:]
    groups = np.zeros((len(firsts), 0), members.dtype)
    for still_needed in reversed(range(k)):
        choices = np.maximum(ends - still_needed - firsts, 0)
        slots = ranges(firsts, choices)
        groups = np.column_stack([groups.repeat(choices, axis=0), members[slots]])
        firsts, ends = slots + 1, ends.repeat(choices)
    return _each_once(groups)


def _groups_within(side: Side, k: int) -> Array:
    """Each set of k nodes that an edge holds, once, in order."""
    from scipy.special import comb

    parts = [np.zeros((0, k), np.int32)]
    for first, end in pairwise(cuts_by_work(comb(side.sizes, k).astype(np.int64), _GROUPS_AT_ONCE)):
        offsets = side.offsets[first : end + 1]
        parts.append(interruptibly(partial(_groups_in, side.members, offsets, k)))
    return interruptibly(partial(_each_once, np.concatenate(parts))).astype(np.int64)


class GroupEntropy(NamedTuple):
    groups: Array  # (groups, k) node numbers
    probability: Array
    entropy: Array


@declares(
    Declaration(
        title="structural entropy", merges_repeats=True, runs=Runs.ONE_BY_ONE, command=False
    )
)
def structural_entropy(
    data: Data, side: str | None = None, k: int = 2, *, observed: Hypergraph | None = None
) -> GroupEntropy:
    """How uncertain the null model leaves each observed group of k nodes.

    For each such group within an observed side, this gives the share of samples in which some edge
    contains it on that side, and the binary entropy of that share, in bits. High, near 1, means
    that it is there in about half of the samples, and low that it is nearly always there or nearly
    never.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.
    k
        The nodes in a group.
    observed
        The hypergraph to compare with; by default the ensemble's own.

    Returns
    -------
    named tuple
        The arrays `groups`, `probability`, `entropy`.

    References
    ----------
    Preti, Fazzone, Petri and De Francisci Morales (2024), Physical Review X 14, 031032.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.structural_entropy(nd.sample(H, 99, seed=1)).entropy.shape
    (5,)
    """
    from scipy.special import entr

    require_fit(structural_entropy, data)
    samples = data if isinstance(data, Ensemble) else [observed_of(data)]
    observed, k = _same_nodes(data, observed or observed_of(data)), whole_number("k", k, 1)
    if not len(samples):
        raise InputError("structural entropy needs at least one sample")
    chosen = side_of(observed, side)
    sizes, counts = np.unique(chosen.sizes[chosen.sizes >= k], return_counts=True)
    total = sum(
        count * math.comb(size, k)
        for size, count in zip(sizes.tolist(), counts.tolist(), strict=True)
    )
    require_memory(32 * k * total, f"{total:,} groups of {k}", "use a smaller k")
    groups = _groups_within(chosen, k)
    lists = SortedLists(np.arange(len(groups) + 1) * k, groups.ravel())
    present = np.zeros(len(groups))
    for sample in samples:
        present += _supports(side_of(sample, side), observed.n_nodes, lists, enough=1)
    probability = present / len(samples)
    return GroupEntropy(
        groups, probability, (entr(probability) + entr(1 - probability)) / math.log(2)
    )
