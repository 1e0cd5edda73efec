"""The chain for simple graphs and digraphs, against all graphs with the same degrees."""

import functools
from collections import Counter
from itertools import combinations, permutations, product

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu._chains.constrained import graphs
from nudhy_gpu._chains.methods import plan_of
from nudhy_gpu._core.ensemble import recipe_of

from ..helpers import members_of
from .test_uniformity import assert_uniform

KINDS = {
    "graph": (list(combinations(range(6), 2)), {"distinct": True}),
    "digraph": (list(permutations(range(4), 2)), {"distinct": True, "disjoint": True}),
    "with loops": (list(product(range(4), range(3))), {"distinct": True}),
}


def hypergraph_of(links, directed):
    edges = [([a], [b]) for a, b in links] if directed else links
    return nd.Hypergraph.from_edges(edges, range(1 + np.max(links)), directed=directed)


def graphs_in(ensemble):
    links = np.stack(members_of(ensemble), axis=2).reshape(len(ensemble), -1, 2)
    return Counter(tuple(sorted(map(tuple, each))) for each in links.tolist())


@functools.cache
def ensembles(kind):
    """All graphs of this kind, by their degrees."""
    possible, found = KINDS[kind][0], {}
    for size in range(1, len(possible) + 1):
        for links in combinations(possible, size):
            ends = list(zip(*links, strict=True))
            ends = [ends[0] + ends[1]] if kind == "graph" else ends
            found.setdefault(tuple(tuple(sorted(each)) for each in ends), []).append(links)
    return list(found.values())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("colours", [2, 8])
def test_every_graph_is_as_likely(kind, colours, monkeypatch):
    monkeypatch.setattr(graphs, "_COLOURS", colours)
    for seed, states in enumerate(sorted(ensembles(kind), key=len)[:-400:-57]):
        H = hypergraph_of(states[0], kind != "graph")
        assert_uniform(graphs_in(nd.sample(H, 3000, seed=seed, **KINDS[kind][1])), states)


@pytest.mark.parametrize("kind", KINDS)
def test_the_hubs_swaps_alone_keep_the_uniform_law(kind, monkeypatch):
    """The trades that follow them would hide a bias."""
    rounds, found, moved = graphs.GraphPlan.rounds, Counter(), 0
    monkeypatch.setattr(graphs.GraphPlan, "rounds", lambda *given: [next(rounds(*given))])
    states = max((each for each in ensembles(kind) if len(each) < 20), key=len)
    for seed, state in enumerate(states):
        H = hypergraph_of(state, kind != "graph")
        counts = graphs_in(nd.sample(H, 2000, steps=1, seed=seed, **KINDS[kind][1]))
        found, moved = found + counts, moved + 2000 - counts[state]
    assert moved > found.total() / 20
    assert_uniform(found, states)


def test_links_between_hubs_are_forgotten_quickly():
    """Without the hubs' swaps, over half of this excess is left after four sweeps."""
    rng = np.random.default_rng(0)
    hubs = {(a, b) for a, b in rng.integers(100, size=(3000, 2)).tolist() if a != b}
    H = hypergraph_of([*hubs, *((k, k + 1) for k in range(100, 5000))], True)

    def among_hubs(steps):
        ensemble = nd.sample(H, 16, steps=steps, seed=1, **KINDS["digraph"][1])
        return (np.maximum(*members_of(ensemble)) < 100).sum(axis=1).mean()

    assert abs(among_hubs(4) - (settled := among_hubs(40))) < (len(hubs) - settled) / 50


@pytest.mark.filterwarnings("ignore:.*single member")
@pytest.mark.parametrize("kind", KINDS)
def test_every_graph_is_reached_and_a_lone_one_is_known(kind):
    for states in ensembles(kind)[:: 101 if kind == "graph" else 23]:
        H = hypergraph_of(states[-1], kind != "graph")
        ensemble = nd.sample(H, 20 * len(states), seed=1, steps=6, **KINDS[kind][1])
        assert graphs_in(ensemble).keys() == set(states)
        assert plan_of(recipe_of(ensemble)).is_exact == (len(states) == 1)


def test_without_reversals_a_cycle_never_turns(monkeypatch):
    cycle, options = [(0, 1), (1, 2), (2, 0)], KINDS["digraph"][1]
    assert len(graphs_in(nd.sample(hypergraph_of(cycle, True), 50, seed=1, **options))) == 2
    monkeypatch.setattr(graphs.GraphPlan, "_triangles", lambda _: [])
    monkeypatch.setattr("nudhy_gpu._mixing.calibration._PILOT_WORK", 1)
    with pytest.warns(nd.MixingWarning):
        assert len(graphs_in(nd.sample(hypergraph_of(cycle, True), 50, seed=1, **options))) == 1


@pytest.mark.parametrize("directed", [False, True])
def test_no_steps_give_the_input_and_any_cut_the_same_samples(directed):
    links = {(k % 29, 29 + k * k % 61) if k % 3 else (k % 17, 17 + k % 11) for k in range(900)}
    H = hypergraph_of(list(links), directed)
    assert nd.sample(H, steps=0, distinct=True)[0] == H
    ensemble = nd.sample(H, 9, seed=1, distinct=True, threads=2)
    assert ensemble[7] == nd.sample(H, seed=1, start=7, distinct=True)[0]
    assert len(set(ensemble[7].edges())) == H.n_edges


@pytest.mark.parametrize("stratified", [False, True])
def test_a_core_and_a_periphery(stratified):
    rng = np.random.default_rng(0)
    fitness = 3 * rng.normal(size=60)
    odds = np.exp(np.add.outer(fitness, fitness))
    links = np.argwhere(np.triu(rng.random(odds.shape) < odds / (1 + odds), 1)).tolist()
    strata = {"edge_strata": [0] * len(links), "steps": 300} if stratified else {}
    sample = nd.sample(H := hypergraph_of(links, False), distinct=True, seed=1, **strata)[0]
    assert len(set(sample.edges())) == len(links) and len({*sample.edges()} - {*H.edges()}) > 50
