"""Everything that can be combined. Models, constraints and statistics come from their declarations,
so a new one joins by itself."""

import functools
from collections import Counter
from collections.abc import Callable
from dataclasses import fields
from itertools import combinations
from typing import NamedTuple

import numpy as np

import nudhy_gpu as nd
from nudhy_gpu import analysis as an
from nudhy_gpu._core.constraints import Constraints
from nudhy_gpu._core.models import PRESENCES, Kept, Kind
from nudhy_gpu.analysis._engine.declarations import DECLARED, Axis, tried_on

from ..helpers import sides_of

from_edges, from_graph = nd.Hypergraph.from_edges, nd.Hypergraph.from_graph


def unsorted(n_nodes, n_edges, directed):
    """Distinct edges with disjoint sides, so that every constraint takes them."""
    rng, edges = np.random.default_rng(n_nodes), {}
    while len(edges) < n_edges:
        nodes, (first, second) = rng.permutation(n_nodes).tolist(), rng.integers(1, 4, 2)
        sides = [nodes[:first], nodes[-second:]] if directed else [nodes[: first + second - 1]]
        edges[tuple(map(frozenset, sides))] = sides if directed else sides[0]
    return from_edges(edges.values(), range(n_nodes), directed=directed)


def _graph(directed):
    cells = np.random.default_rng(1).random((9, 9)) < 0.35
    return from_graph(
        cells & ~np.eye(9, dtype=bool) if directed else np.triu(cells, 1), directed=directed
    )


TYPICAL = {
    Kind.UNDIRECTED: unsorted(9, 16, directed=False),
    Kind.DIRECTED: unsorted(10, 17, directed=True),
    Kind.GRAPH: _graph(directed=False),
    Kind.DIGRAPH: _graph(directed=True),
    Kind.COUNTS: nd.Hypergraph.from_counts([[5, 0, 2, 1], [1, 3, 0, 0], [0, 2, 4, 1]]),
}
INPUTS = {kind.name.lower(): TYPICAL[kind] for kind in Kind} | {
    "sparse": unsorted(70, 40, directed=True),  # whose pairs are counted by lists, not by bits
    "untidy": from_edges(
        [([2, 1], [1, 0]), ([2, 1], [1, 0]), ([], [3]), ([4, 0], [0, 3]), ([], []), ([5], [])],
        range(7),
    ),
    "nothing": from_edges([], directed=False),
    "no edges": from_edges([], [*"abcd"]),
    "empty edges": from_edges([[], []], [*"abcd"], directed=False),
    "no targets": from_edges([([1, 0], []), ([2], []), ([3, 2], [])]),
    "one node": from_edges([([0], [0])]),
    "one edge": from_edges([[3, 1, 0]], range(5), directed=False),
    "all ones": nd.Hypergraph.from_incidence(np.ones((4, 5))),
    "no links": from_graph(np.zeros((4, 4))),
    "no arcs": from_graph(np.zeros((4, 4)), directed=True),
    "all arcs": from_graph(1 - np.eye(4), directed=True),
    "no counts": nd.Hypergraph.from_counts(np.zeros((2, 3))),
    "one cell": nd.Hypergraph.from_counts([[3]]),
}

_SWITCHED_ON = {
    "edge_strata": lambda H: [k % 2 for k in range(H.n_edges)],
    "node_strata": lambda H: [k % 3 == 0 for k in range(H.n_nodes)],
}
_LIMITS = [field.name for field in fields(Constraints) if field.name != "penalty"]
_SUBSETS = [each for size in range(1, len(_LIMITS) + 1) for each in combinations(_LIMITS, size)]
CONSTRAINTS = ["default", "none", *map("+".join, _SUBSETS)]


def constraint_options(constraint, H):
    if constraint in ("default", "none"):
        return {} if constraint == "default" else {"disjoint": False, "distinct": False}
    return {name: _SWITCHED_ON.get(name, lambda _: True)(H) for name in constraint.split("+")}


class Statistic(NamedTuple):
    made_for: Callable  # a hypergraph
    takes: Kind = PRESENCES
    needs: Kept = Kept.NOTHING
    vectorized: bool | None = None
    counts_amounts: bool = False


class Backbone(NamedTuple):
    made_for: Callable
    takes: Kind = PRESENCES
    needs: Kept = Kept.NOTHING


def _built_in(function, **options):
    declared = DECLARED[function].under(options)
    made_for = functools.partial(tried_on, function, **options)
    if declared.axis is Axis.AMOUNT:
        return Statistic(made_for, declared.takes, counts_amounts=True)
    return Statistic(made_for, declared.takes, declared.needs)


def _from_a_matrix(function, parameter, **options):
    def made_for(H):
        places = np.sqrt(np.arange(H.n_nodes) * 3 % 7)
        return tried_on(function, H, **options, **{parameter: np.abs(places[:, None] - places)})

    return _built_in(function, **options)._replace(made_for=made_for)


def edges_as_keys(hypergraph):
    return Counter(hypergraph.edges())


class ShareOfCoreness:
    """Wraps a built-in. A function that did so could not be pickled."""

    def __init__(self):
        functools.update_wrapper(self, an.hypercoreness)

    def __call__(self, hypergraph):
        values = an.hypercoreness(hypergraph, sides_of(hypergraph)[-1])
        return (1 + values) / (1 + values).sum()


def two_at_once(data):
    side = sides_of(getattr(data, "observed", data))[0]
    return {"nodf": an.nodf(data, side), "c_score": an.c_score(data, side)}


ANALYSES = {
    " ".join([function.__name__, *options.values()]): _built_in(function, **options)
    for function, declared in DECLARED.items()
    for options in [{"kind": kind} for kind in declared.kinds] or [{}]
} | {
    "cooccurrence condensed": _built_in(an.cooccurrence, condensed=True),
    "motifs of four": _built_in(an.motifs, order=4),
    "reciprocity up to a size": _built_in(an.reciprocity, kind="weak", max_size=3),
    "mpd from a matrix": _from_a_matrix(an.mpd, "distances"),
    "mntd from a matrix": _from_a_matrix(an.mntd, "distances"),
    "beta_diversity from a matrix": _from_a_matrix(an.beta_diversity, "tree", kind="mntd"),
    "edges as keys": Statistic(lambda _: edges_as_keys, ~Kind(0)),
    "a wrapped built-in": Statistic(lambda _: ShareOfCoreness()),
    "a vectorized dictionary": Statistic(lambda _: two_at_once, vectorized=True),
    "backbone": Backbone(lambda _: {}),
    "backbone two-sided": Backbone(lambda _: {"alternative": "two-sided"}),
    "backbone until sure": Backbone(lambda _: {"alternative": "two-sided", "n": None}),
    "backbone nodes": Backbone(lambda H: {"nodes": H.nodes[1::2], "alternative": "less"}),
    "backbone pairs": Backbone(lambda H: {"pairs": [*zip(H.nodes[2:], H.nodes, strict=False)]}),
    "backbone max": Backbone(lambda _: {"alternative": "two-sided", "correction": "max"}),
    "backbone min_degree": Backbone(lambda _: {"min_degree": 2}, needs=Kept.DEGREES),
}
ROUTES = ["batches", "one by one", "tallied", "ensemble", "store", "folder", "executor", "gpu"]
