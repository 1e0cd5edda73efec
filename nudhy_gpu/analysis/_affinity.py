"""Group affinity and homophily."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._core.building import value_of_each
from .._core.ensemble import Ensemble, as_batch
from .._core.errors import InputError, whole_number
from .._core.forms import on_host
from .._core.hypergraph import Hypergraph, cached
from .._core.models import ANY_DIRECTED
from .._core.side import Array
from ..kernels.statistics.line_sums import sum_group_places
from ._engine.common import Data, observed_of
from ._engine.declarations import Declaration, Options, Runs, declares, require_fit
from ._engine.portions import Portion, evaluate, share_of, weighted_sums

Classes = Mapping[Any, Hashable] | Sequence[Hashable]
Sizes = int | Iterable[int]
PAPER_SIZES = range(2, 15)


def class_of_each(nodes: Sequence[Hashable], classes: Any) -> list[Hashable]:
    return value_of_each(nodes, classes, "classes", "node", "class")


def _membership(data: Data, classes: Classes, group: Hashable) -> Array:
    labels = class_of_each(observed_of(data).nodes, classes)
    inside = np.array([label == group for label in labels], np.int32)
    if not inside.any():
        raise InputError(
            f"no node is in class {group!r}; there are {[*dict.fromkeys(labels)][:10]}"
        )
    return inside


def _group_places(
    portion: Portion, inside: Array, terms: Callable[[Array], Any]
) -> tuple[Array, ...]:
    """Edges are classed by their numbers of sources and of targets. Returns those, and (samples,
    classes, terms): the group's targets, each times the terms of its sources in the group."""
    (sources, targets), table = portion.sources_and_targets(), portion.device.table

    def classify() -> tuple[Array, Array]:
        keys = sources.layout.sizes[0].astype(np.int64) << 32 | targets.layout.sizes[0]
        kinds, classes = np.unique(keys, return_inverse=True)
        return kinds, classes.astype(np.uint32)

    kinds, classes = cached(portion.observed, "classes of edges", classify)
    factors = np.array(terms(np.arange((kinds >> 32).max(initial=0) + 1)), np.int64)
    sums, group = portion.zeros(len(kinds) * len(factors)), (table(inside), table(classes))
    targets.launch(sum_group_places, sources.lines, *group, table(factors), sums)
    shape = (len(portion), len(kinds), len(factors))
    return kinds >> 32, kinds & 0xFFFFFFFF, on_host(sums).reshape(shape)


def _two_classes(hypergraph: Hypergraph) -> Options:
    return {"classes": [k % 2 for k in range(hypergraph.n_nodes)], "group": 0}


def _checked(alpha: int, beta: int) -> tuple[int, int]:
    beta = whole_number("beta", beta, 1)
    return whole_number("alpha", alpha, 0, beta), beta


@declares(
    Declaration(
        title="affinity",
        takes=ANY_DIRECTED,
        is_ordered=True,
        entry="place in k",
        runs=Runs.ON_GPU,
        command_labels=lambda *_: (f"k={k}" for k in PAPER_SIZES),
        example=_two_classes,
    )
)
def affinity(
    data: Data,
    classes: Classes,
    group: Hashable,
    k: Sizes = PAPER_SIZES,
    *,
    alpha: int = 1,
    beta: int = 1,
) -> Any:
    """How much a group of nodes backs its own members, in a directed hypergraph.

    Take the edges with `k` members, `beta` of them sources, and count the places that the group's
    members fill among their targets. Affinity is the share of those places that are in edges with
    exactly `alpha` sources from the group. By default: of the bills that Democrats cosponsor, the
    share that a Democrat sponsored. High means that the group backs its own, and low that it backs
    others. There is one value for each k.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    classes
        Each node's class: a mapping by label, or a sequence in the order of the nodes.
    group
        One of the classes.
    k
        An edge size, or several.
    alpha
        How many sources are from the group.
    beta
        How many sources an edge has.

    Returns
    -------
    float or numpy.ndarray
        NaN where there is no such edge.

    References
    ----------
    Veldt, Benson and Kleinberg (2023), Science Advances 9, eabq3200.

    Preti, Fazzone, Petri and De Francisci Morales (2024), Physical Review X 14, 031032.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> float(nd.analysis.affinity(H, ["x", "x", "y", "y"], "x", k=3))
    0.5
    """
    require_fit(affinity, data)
    inside, (alpha, beta) = _membership(data, classes, group), _checked(alpha, beta)
    sizes = [whole_number("k", each, 1) for each in (k if isinstance(k, Iterable) else [k])]

    def measure(portion: Portion) -> Array:
        n_sources, n_targets, sums = _group_places(portion, inside, lambda s: [s >= 0, s == alpha])
        chosen = (n_sources == beta)[:, None] & ((n_sources + n_targets)[:, None] == sizes)
        shares = share_of(sums[:, :, 1] @ chosen, sums[:, :, 0] @ chosen)
        return shares if isinstance(k, Iterable) else shares[:, 0]

    return evaluate(data, measure, portable=True, stays=True)


@declares(
    Declaration(
        title="baseline affinity",
        merges_repeats=True,
        takes=ANY_DIRECTED,
        command=False,
        example=_two_classes,
    )
)
def affinity_baseline(
    data: Data, classes: Classes, group: Hashable, *, alpha: int = 1, beta: int = 1
) -> Any:
    """The `affinity` that a group would have if sources were drawn blindly from all nodes.

    This is the chance that `alpha` of `beta` such sources are from the group. It is high for a
    large group and low for a small one, whatever the edges are.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    classes
        Each node's class: a mapping by label, or a sequence in the order of the nodes.
    group
        One of the classes.
    alpha
        How many sources are from the group.
    beta
        How many sources an edge has.

    Returns
    -------
    float

    References
    ----------
    Veldt, Benson and Kleinberg (2023), Science Advances 9, eabq3200.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> nd.analysis.affinity_baseline(H, ["x", "x", "y", "y"], "x")
    0.5
    """
    require_fit(affinity_baseline, data)
    inside, (alpha, beta) = _membership(data, classes, group), _checked(alpha, beta)
    size, ways = int(inside.sum()), math.comb(len(inside), beta)
    chance = (
        math.comb(size, alpha) * math.comb(len(inside) - size, beta - alpha) / ways
        if ways
        else math.nan
    )
    return np.full(len(data), chance) if isinstance(data, Ensemble) else chance


def _mean_of_defined(values: Array, axis: int) -> Any:
    defined = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.where(defined, values, 0).sum(axis) / defined.sum(axis)


def _host(values: Any) -> Any:
    return values if np.isscalar(values) else on_host(values)


@declares(
    Declaration(title="affinity ratio", takes=ANY_DIRECTED, command=False, example=_two_classes)
)
def affinity_ratio(
    data: Data,
    classes: Classes,
    group: Hashable,
    null: Ensemble | None = None,
    k: Iterable[int] = PAPER_SIZES,
    *,
    alpha: int = 1,
    beta: int = 1,
) -> Any:
    """A group's `affinity`, as a multiple of what chance would give.

    For each edge size k, affinity is divided by its mean in `null`, or else by `affinity_baseline`,
    and the ratios are averaged. Higher than 1 means that the group backs its own more than
    expected, and lower that it does so less.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    classes
        Each node's class: a mapping by label, or a sequence in the order of the nodes.
    group
        One of the classes.
    null
        An Ensemble of the same hypergraph.
    k
        The edge sizes.
    alpha
        How many sources are from the group.
    beta
        How many sources an edge has.

    Returns
    -------
    float
        Above 1 if the group backs its own more than expected.

    References
    ----------
    Veldt, Benson and Kleinberg (2023), Science Advances 9, eabq3200.

    Preti, Fazzone, Petri and De Francisci Morales (2024), Physical Review X 14, 031032.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> float(nd.analysis.affinity_ratio(H, ["x", "x", "y", "y"], "x"))
    1.0
    """
    require_fit(affinity_ratio, data)
    sizes, shape = list(k), {"alpha": alpha, "beta": beta}
    if null is None:
        expected = np.asarray(affinity_baseline(data, classes, group, **shape))[..., None]
    else:
        expected = _mean_of_defined(
            _host(affinity(_ensemble(null), classes, group, sizes, **shape)), 0
        )
    with np.errstate(invalid="ignore", divide="ignore"):
        return _mean_of_defined(
            _host(affinity(data, classes, group, sizes, **shape)) / expected, -1
        )


def _ensemble(null: Any) -> Ensemble:
    if not isinstance(null, Ensemble):
        raise InputError(f"null must be an Ensemble, not a {type(null).__name__}")
    return null


@declares(
    Declaration(title="homophily", takes=ANY_DIRECTED, runs=Runs.ON_GPU, example=_two_classes)
)
def homophily(data: Data, classes: Classes, group: Hashable) -> Any:
    """How much of the support for a group's edges comes from the group itself.

    This is the share of an edge's targets that are in the group, summed over the edges whose source
    is. An edge with several sources counts by the share of them that are in the group. Higher than
    in the samples means that the group keeps to itself, and lower that it reaches out.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    classes
        Each node's class: a mapping by label, or a sequence in the order of the nodes.
    group
        One of the classes.

    Returns
    -------
    float

    References
    ----------
    Preti, Fazzone, Petri and De Francisci Morales (2024), Physical Review X 14, 031032.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> float(nd.analysis.homophily(H, ["x", "x", "y", "y"], "x"))
    1.5
    """
    require_fit(homophily, data)
    inside = _membership(data, classes, group)

    def measure(portion: Portion) -> Array:
        n_sources, n_targets, sums = _group_places(portion, inside, lambda s: [s])
        return weighted_sums(sums[:, :, 0], 1 / np.maximum(n_sources * n_targets, 1))

    return evaluate(data, measure, portable=True, stays=True)


@declares(
    Declaration(
        title="homophily ratio",
        takes=ANY_DIRECTED,
        command=False,
        example=lambda hypergraph: _two_classes(hypergraph) | {"null": as_batch(hypergraph)},
    )
)
def homophily_ratio(data: Data, classes: Classes, group: Hashable, null: Ensemble) -> Any:
    """`homophily`, divided by its mean in `null`.

    Higher than 1 means that the group keeps to itself more than chance would have it, and lower
    that it does so less.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    classes
        Each node's class: a mapping by label, or a sequence in the order of the nodes.
    group
        One of the classes.
    null
        An Ensemble of the same hypergraph.

    Returns
    -------
    float
        Above 1 if the group backs its own more than the samples do.

    References
    ----------
    Preti, Fazzone, Petri and De Francisci Morales (2024), Physical Review X 14, 031032.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> null = nd.sample(H, 999, seed=1)
    >>> float(round(nd.analysis.homophily_ratio(H, ["x", "x", "y", "y"], "x", null), 1))
    1.1
    """
    require_fit(homophily_ratio, data)
    expected = _host(homophily(_ensemble(null), classes, group)).mean()
    return _host(homophily(data, classes, group)) / (expected or math.nan)
