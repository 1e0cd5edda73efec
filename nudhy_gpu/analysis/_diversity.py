"""Statistics that know how far apart the nodes are: on a tree, in their traits, or otherwise."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.distances import distances_between, on_tree
from .._core.errors import InputError
from .._core.forms import on_host
from .._core.hypergraph import Hypergraph, side_number
from .._core.memory import require_memory
from .._core.models import Kept
from .._core.side import Array
from .._core.tree import Branch, Tree, tree_from
from ._engine.common import Data, observed_of
from ._engine.declarations import Axis, Declaration, Options, Runs, declares, require_fit
from ._engine.node_distances import TreeSums, sums_over
from ._engine.pair_counts import PairCounter, Pairs
from ._engine.portions import ByBits, Measure, Portion, evaluate, share_of

Match = Callable[[Any, Any, str], Any]  # `on_tree` or `distances_between`

_BYTES_PER_PAIR = 64  # of edges, at the peak, as measured
_BETA_TITLES = {
    "jaccard": "Jaccard dissimilarity",
    "sorensen": "Sørensen dissimilarity",
    "turnover": "turnover",
    "unifrac": "UniFrac distance",
    "mntd": "nearest distance between edges",
}
_BETA_MATCHES: dict[str, Match] = {"unifrac": on_tree, "mntd": distances_between}


def _example_tree(hypergraph: Hypergraph) -> Tree:
    """Uneven, with the nodes out of their order."""
    branches = [Branch(-1, None)]

    def grow(parent: int, labels: list[str]) -> None:
        place, cut = len(branches), len(labels) // 3 + 1
        branches.append(Branch(parent, place % 7 / 3, labels[0]))
        for part in (labels[:cut], labels[cut:]) if len(labels) > 1 else ():
            grow(place, part)

    names = [*map(str, hypergraph.nodes)]
    grow(0, [*names[::2], "an extra tip", *names[1::2]])
    return tree_from(branches)


def _taking(parameter: str, match: Match, what: str) -> dict[str, Any]:
    """The fields of a statistic that takes a tree or distances under this name."""
    return {
        "example": lambda hypergraph: {parameter: _example_tree(hypergraph)},
        "distance_parameter": parameter,
        "matched": lambda nodes, given: match(nodes, given, what),
    }


def _for_each_edge(title: str, taking: dict[str, Any]) -> Declaration:
    """Lengths have any scale, so no amount of them is noise."""
    return Declaration(
        title=title, needs=Kept.EDGES, axis=Axis.EDGE, runs=Runs.ON_GPU, noise=0, **taking
    )


def _nodes_of(data: Data, side: str | None) -> Any:
    side_number(hypergraph := observed_of(data), side)
    return hypergraph.nodes


def _sizes(portion: Portion, side: str | None) -> Array:
    return portion.natural_layout(side).sizes[0].astype(np.int64)


def _each_edge(data: Data, measure: Measure) -> Any:
    observed = observed_of(data)
    n_bytes = 8 * observed.n_incidences + 16 * observed.n_edges
    return evaluate(data, measure, portable=True, sample_bytes=n_bytes)


@declares(_for_each_edge("mean pairwise distance", _taking("distances", distances_between, "mpd")))
def mpd(data: Data, distances: Any, side: str | None = None) -> Any:
    """For each edge, the mean distance between two of its nodes (MPD).

    Lower than in the samples means that a site's species are close relatives, or alike in their
    traits. Minus the z-score is the net relatedness index, NRI. Abundances play no part.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    distances
        A tree, from `read_tree` or DendroPy; a frame with labels on its rows and columns; or an
        array in the order of `H.nodes`, square or as from SciPy's `pdist`. Labels are matched to
        the nodes, with an underscore for a space if need be, and extra ones are ignored.
    side
        "source" or "target"; None if undirected.

    Returns
    -------
    numpy.ndarray
        NaN for an edge with fewer than two nodes.

    References
    ----------
    Webb, Ackerly, McPeek and Donoghue (2002), Annual Review of Ecology and Systematics 33, 475-505.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1], [0, 1, 2]], directed=False)
    >>> nd.analysis.mpd(H, [[0, 1, 5], [1, 0, 6], [5, 6, 0]]).tolist()
    [1.0, 4.0]
    """
    require_fit(mpd, data)
    sums = sums_over(distances_between(_nodes_of(data, side), distances, "mpd"), side)

    def measure(portion: Portion) -> Array:
        sizes = _sizes(portion, side)
        return share_of(sums.of_pairs(portion), sizes * (sizes - 1) // 2)

    return _each_edge(data, measure)


@declares(_for_each_edge("mean nearest distance", _taking("distances", distances_between, "mntd")))
def mntd(data: Data, distances: Any, side: str | None = None) -> Any:
    """For each edge, the mean distance from one of its nodes to the nearest other one (MNTD).

    It weighs the closest relatives, where `mpd` weighs the deep splits. Minus the z-score is the
    nearest taxon index, NTI. Abundances play no part.

    Parameters
    ----------
    data, distances, side
        As in `mpd`.

    Returns
    -------
    numpy.ndarray
        NaN for an edge with fewer than two nodes.

    References
    ----------
    Webb, Ackerly, McPeek and Donoghue (2002), Annual Review of Ecology and Systematics 33, 475-505.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1], [0, 1, 2]], directed=False)
    >>> nd.analysis.mntd(H, [[0, 1, 4], [1, 0, 6], [4, 6, 0]]).tolist()
    [1.0, 2.0]
    """
    require_fit(mntd, data)
    sums = sums_over(distances_between(_nodes_of(data, side), distances, "mntd"), side)

    def measure(portion: Portion) -> Array:
        sizes = _sizes(portion, side)
        return share_of(sums.to_nearest(portion), sizes * (sizes > 1))

    return _each_edge(data, measure)


@declares(_for_each_edge("phylogenetic diversity", _taking("tree", on_tree, "faith_pd")))
def faith_pd(data: Data, tree: Any, side: str | None = None) -> Any:
    """For each edge, the length of all branches between the tree's root and its nodes (PD).

    The root is that of the whole tree, whichever tips are nodes. A length on the root itself is
    not counted.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    tree
        From `read_tree` or DendroPy. Its tips are matched to the nodes as in `mpd`.
    side
        "source" or "target"; None if undirected.

    Returns
    -------
    numpy.ndarray
        0 for an empty edge.

    References
    ----------
    Faith (1992), Biological Conservation 61, 1-10.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> from pathlib import Path
    >>> _ = Path("apes.nwk").write_text("((human:6,chimp:6):3,gorilla:9);")
    >>> H = nd.Hypergraph.from_edges([["human"], ["human", "chimp"]], directed=False)
    >>> nd.analysis.faith_pd(H, nd.read_tree("apes.nwk")).tolist()
    [9.0, 15.0]
    """
    require_fit(faith_pd, data)
    sums = TreeSums(on_tree(_nodes_of(data, side), tree, "faith_pd"), side)
    return _each_edge(data, sums.of_branches)


def _beta_varies(options: Options) -> dict[str, Any]:
    kind = options.get("kind", "jaccard")
    if not isinstance(kind, str) or kind not in _BETA_TITLES:  # which the function refuses
        return {}
    fields = {"title": _BETA_TITLES[kind]}
    if kind in _BETA_MATCHES:
        fields |= _taking("tree", _BETA_MATCHES[kind], f"beta_diversity of the kind {kind}")
    return fields | ({"noise": 0} if kind == "mntd" else {})


def _dissimilarity(kind: str, shared: Array, one: Array, other: Array) -> Array:
    """From how much two edges hold, and share. Whole numbers keep equal edges at exactly 0."""
    if kind == "turnover":
        return share_of(np.minimum(one, other) - shared, np.minimum(one, other))
    either = one + other if kind == "sorensen" else one + other - shared
    return share_of(one + other - 2 * shared, either)


@declares(
    Declaration(
        title="dissimilarity",
        needs=Kept.EDGES,
        axis=Axis.EDGE_PAIR,
        kinds=(*_BETA_TITLES,),
        runs=Runs.ON_GPU,
        varies=_beta_varies,
    )
)
def beta_diversity(
    data: Data, kind: str = "jaccard", tree: Any = None, side: str | None = None
) -> Any:
    """For each pair of edges, how much they differ. Abundances play no part.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    kind
        "jaccard" is the share of their nodes that only one holds. "sorensen" counts the shared
        nodes twice. "turnover" is the share of the smaller edge's nodes that the other lacks.
        "unifrac" is "jaccard" for the branches that `faith_pd` sums. "mntd" is the mean, over the
        nodes of both, of the distance to the nearest node of the other; its z-score is beta-NTI.
    tree
        For "unifrac" a tree, and for "mntd" any `distances` that `mpd` takes.
    side
        "source" or "target"; None if undirected.

    Returns
    -------
    numpy.ndarray
        In the order of SciPy's `pdist`, which `squareform` turns into a matrix. NaN for two empty
        edges, and under "turnover" and "mntd" if either is empty.

    References
    ----------
    Lozupone and Knight (2005), Applied and Environmental Microbiology 71, 8228-8235.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1], [0, 1, 2, 3], [3]], directed=False)
    >>> nd.analysis.beta_diversity(H).tolist()
    [0.5, 1.0, 0.75]
    """
    require_fit(beta_diversity, data, kind)
    nodes, what = _nodes_of(data, side), f"beta_diversity of the kind {kind}"
    if kind not in _BETA_MATCHES and tree is not None:
        raise InputError(f"{what} uses no tree or distances; the kinds unifrac and mntd do")
    known = _BETA_MATCHES[kind](nodes, tree, what) if kind in _BETA_MATCHES else None
    sums, observed = known and sums_over(known, side), observed_of(data)
    n_bytes = _BYTES_PER_PAIR * math.comb(observed.n_edges, 2)
    require_memory(n_bytes, f"the pairs of {observed.n_edges:,} edges", "use H.select_edges")

    @functools.cache
    def pairs_of(n_edges: int) -> tuple[Pairs, Array, Array]:
        return (pairs := Pairs.among(np.arange(n_edges))), *pairs.ends()

    def measure(portion: Portion) -> Array:
        sizes = _sizes(portion, side)
        pairs, ones, others = pairs_of(len(sizes))
        if kind == "unifrac":
            assert isinstance(sums, TreeSums)
            own, shared = sums.of_shared_branches(portion)
            return _dissimilarity(kind, shared, own[:, ones], own[:, others])
        one, other = sizes[ones], sizes[others]
        have_nodes = (one > 0) & (other > 0)
        if sums is not None:
            return share_of(sums.to_nearest_between(portion), (one + other) * have_nodes)
        counts = PairCounter(portion, side, pairs, of_nodes=False).count(pairs.runs, pairs.size)
        return _dissimilarity(kind, on_host(counts) * have_nodes, one, other)

    n_bytes += 16 * observed.n_incidences
    by_bits = ByBits(side) if known is None else None
    return evaluate(data, measure, portable=True, sample_bytes=n_bytes, by_bits=by_bits)
