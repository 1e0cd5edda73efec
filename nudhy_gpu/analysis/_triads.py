"""Statistics of an ordinary graph."""

import functools
import math
from itertools import combinations, permutations
from typing import Any

import numpy as np

from .._core.hypergraph import side_names
from .._core.models import ANY_GRAPH, Kind
from .._core.side import Array
from ..kernels.statistics.triads import count_triads
from ._engine.common import Data, observed_of, require_countable
from ._engine.declarations import Declaration, Motif, declares, require_fit, require_kind
from ._engine.portions import Portion, evaluate

# The digits count mutual, one-way and absent ties. Each type is given by arcs among a, b and c.
_TRIADS = {
    "003": "",
    "012": "ab",
    "102": "ab ba",
    "021D": "ba bc",
    "021U": "ab cb",
    "021C": "ab bc",
    "111D": "ab ba cb",
    "111U": "ab ba bc",
    "030T": "ab bc ac",
    "030C": "ab bc ca",
    "201": "ab ba bc cb",
    "120D": "ac ca ba bc",
    "120U": "ac ca ab cb",
    "120C": "ac ca ab bc",
    "210": "ac ca bc cb ab",
    "300": "ab ba bc cb ac ca",
}


def _as_motif(arcs: str) -> Motif:
    return tuple(
        (("abc".index(one),), ("abc".index(other),)) for one, other in map(tuple, arcs.split())
    )


@functools.cache
def _tables() -> tuple[Array, Array]:
    """Which type each code has; and for each type, the smaller ones that its ties also count as."""
    types, within = np.zeros((64, len(_TRIADS)), np.int64), np.zeros((len(_TRIADS), 64), np.int64)
    for number, arcs in enumerate(_TRIADS.values()):
        for order in permutations("abc"):
            ties = [(a + b in arcs) + 2 * (b + a in arcs) for a, b in combinations(order, 2)]
            types[ties[0] | ties[1] << 2 | ties[2] << 4, number] = 1
            # Each tie comes first in two of the orders, and so does each pair of ties.
            within[number, ties[0]] += bool(ties[0] and any(ties[1:]))
            within[number, ties[0] | ties[1] << 2] += all(ties)
    return types, within @ types // 2


def _census(portion: Portion) -> Array:
    """But for the triples without a tie, which are left at 0."""
    hypergraph, (types, within) = portion.observed, _tables()
    require_kind(hypergraph, ANY_GRAPH, "a count of triads")  # a sample may have sizes of its own
    ends = [portion.edges(side).members for side in side_names(hypergraph)]
    if not hypergraph.directed:
        ends = [ends[0][:, first::2].copy() for first in (0, 1)]
    n, tie = hypergraph.n_nodes, 1 if hypergraph.directed else 3
    counts = portion.run_on_cpu(count_triads, 64, np.int64, ends[0], ends[1], n, tie) @ types
    counts[:, 1:3] *= hypergraph.n_nodes - 2
    counts[:, 3:] -= counts @ within[:, 3:]
    counts[:, 1:3] -= counts @ within[:, 1:3]
    return counts


@declares(
    Declaration(
        title="triangles", takes=ANY_GRAPH, merges_repeats=True, kinds=("count", "transitivity")
    )
)
def triangles(data: Data, *, kind: str = "count") -> Any:
    """How many triples of a graph's nodes are all linked.

    High means that friends share friends, and low that links run between otherwise separate
    circles. Directions and loops play no part, and a repeated link counts once.

    Parameters
    ----------
    data
        A graph, or an Ensemble for a result for each sample.
    kind
        "count"; or "transitivity", the share of the paths of two links that a third closes.

    Returns
    -------
    int or float

    References
    ----------
    Newman (2003), SIAM Review 45, 167-256.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> nd.analysis.triangles(nd.Hypergraph.from_graph([[0, 1, 1], [1, 0, 1], [1, 1, 0]]))
    1
    """
    require_fit(triangles, data, kind)
    absent = np.array([int(name[2]) for name in _TRIADS])

    def measure(portion: Portion) -> Array:
        census = _census(portion)
        closed, paths = census @ (absent == 0), census @ (absent == 1)
        return closed if kind == "count" else 3 * closed / np.maximum(3 * closed + paths, 1)

    return evaluate(data, measure)


@declares(
    Declaration(
        title="triad count",
        takes=Kind.DIGRAPH,
        labels=tuple(_TRIADS),
        is_ordered=True,
        is_census=True,
        pictures=tuple(map(_as_motif, _TRIADS.values())),
        merges_repeats=True,
    )
)
def triad_census(data: Data) -> Any:
    """How many triples of a directed graph's nodes form each of the 16 possible patterns of arcs.

    A pattern whose count is higher than in the samples is a *motif*, and one whose count is lower
    is avoided. The order is 003, 012, 102, 021D, 021U, 021C, 111D, 111U, 030T, 030C, 201, 120D,
    120U, 120C, 210 and 300, as in NetworkX. The digits count mutual, one-way and absent ties; 030T
    is the feed-forward loop.

    Parameters
    ----------
    data
        A directed graph, or an Ensemble for a result for each sample.

    Returns
    -------
    numpy.ndarray

    References
    ----------
    Holland and Leinhardt (1976), Sociological Methodology 7, 1-45.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> loop = nd.Hypergraph.from_graph([[0, 1, 1], [0, 0, 1], [0, 0, 0]])
    >>> nd.analysis.triad_census(loop).nonzero()[0].tolist()
    [8]
    """
    require_fit(triad_census, data)
    n_triples = math.comb(observed_of(data).n_nodes, 3)
    require_countable(n_triples, "the triples of nodes")

    def measure(portion: Portion) -> Array:
        counts = _census(portion)
        counts[:, 0] = n_triples - counts.sum(axis=1)
        return counts

    return evaluate(data, measure)
