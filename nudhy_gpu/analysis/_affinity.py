"""Group affinity and homophily. Both stay in the batch's array namespace."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._core.constraints import value_of_each
from .._core.ensemble import Ensemble, on_host
from .._core.errors import InputError, whole_number
from .._core.side import Array
from ._common import Data, over_batches, require_kind

Classes = Mapping[Any, Hashable] | Sequence[Hashable]
Sizes = int | Iterable[int]
PAPER_SIZES = range(2, 15)


def class_of_each(nodes: Sequence[Hashable], classes: Any) -> list[Hashable]:
    return value_of_each(nodes, classes, "classes", "node", "class")


def _membership(data: Data, classes: Classes, group: Hashable, name: str) -> Array:
    labels = class_of_each(require_kind(data, name, directed=True).nodes, classes)
    inside = np.array([label == group for label in labels], np.int32)
    if not inside.any():
        raise InputError(
            f"no node is in class {group!r}; there are {[*dict.fromkeys(labels)][:10]}"
        )
    return inside


def _count_in_edges(xp: Any, inside: Array, members: Any, offsets: Array) -> Any:
    """(samples, edges): how many members of each edge are in the group."""
    running = xp.zeros((members.shape[0], members.shape[1] + 1), np.int32)
    running[:, 1:] = xp.cumsum(xp.take(xp.asarray(inside), members), axis=1, dtype=np.int32)
    bounds = xp.take(running, xp.asarray(offsets), axis=1)
    return bounds[:, 1:] - bounds[:, :-1]


def _checked(alpha: int, beta: int) -> tuple[int, int]:
    beta = whole_number("beta", beta, 1)
    return whole_number("alpha", alpha, 0, beta), beta


def affinity(
    data: Data,
    classes: Classes,
    group: Hashable,
    k: Sizes = PAPER_SIZES,
    *,
    alpha: int = 1,
    beta: int = 1,
) -> Any:
    """Of the group's places among the targets of edges with `k` members, `beta` of them sources,
    the share in edges with exactly `alpha` sources from the group. One value for each k.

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

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> float(nd.analysis.affinity(H, ["x", "x", "y", "y"], "x", k=3))
    0.5
    """
    inside, (alpha, beta) = _membership(data, classes, group, "affinity"), _checked(alpha, beta)
    sizes = [whole_number("k", each, 1) for each in (k if isinstance(k, Iterable) else [k])]

    def compute(xp: Any, members: list[Any], offsets: list[Array]) -> Any:
        sources, targets = (
            _count_in_edges(xp, inside, *side) for side in zip(members, offsets, strict=True)
        )
        n_sources, n_targets = map(np.diff, offsets)
        chosen = (n_sources == beta)[:, None] & ((n_sources + n_targets)[:, None] == sizes)
        by_size = xp.asarray(chosen.astype(float))
        everyone, matching = targets @ by_size, (targets * (sources == alpha)) @ by_size
        shares = matching / xp.where(everyone > 0, everyone, math.nan)
        return shares if isinstance(k, Iterable) else shares[:, 0]

    return over_batches(data, compute)


def affinity_baseline(
    data: Data, classes: Classes, group: Hashable, *, alpha: int = 1, beta: int = 1
) -> Any:
    """The chance that `alpha` of `beta` uniformly drawn sources are from the group.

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

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> nd.analysis.affinity_baseline(H, ["x", "x", "y", "y"], "x")
    0.5
    """
    inside, (alpha, beta) = _membership(data, classes, group, "affinity"), _checked(alpha, beta)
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
    """The mean over k of the affinity, divided by its mean in `null` or else by the baseline.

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

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> float(nd.analysis.affinity_ratio(H, ["x", "x", "y", "y"], "x"))
    1.0
    """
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


def homophily(data: Data, classes: Classes, group: Hashable) -> Any:
    """The share of an edge's targets that are in the group, summed over the edges whose sponsor
    is. An edge with several sources counts by the share of them that are in the group.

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

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> float(nd.analysis.homophily(H, ["x", "x", "y", "y"], "x"))
    1.5
    """
    inside = _membership(data, classes, group, "homophily")

    def compute(xp: Any, members: list[Any], offsets: list[Array]) -> Any:
        sources, targets = (
            _count_in_edges(xp, inside, each, bounds) / xp.asarray(np.maximum(np.diff(bounds), 1))
            for each, bounds in zip(members, offsets, strict=True)
        )
        return xp.sum(sources * targets, axis=1)

    return over_batches(data, compute)


def homophily_ratio(data: Data, classes: Classes, group: Hashable, null: Ensemble) -> Any:
    """`homophily`, divided by its mean in `null`.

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

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> null = nd.sample(H, 999, seed=1)
    >>> float(round(nd.analysis.homophily_ratio(H, ["x", "x", "y", "y"], "x", null), 1))
    1.1
    """
    expected = _host(homophily(_ensemble(null), classes, group)).mean()
    return _host(homophily(data, classes, group)) / (expected or math.nan)
