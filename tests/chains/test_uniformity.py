"""Every chain reaches every state of an enumerated ensemble, no other, and equally often."""

import functools
from collections import Counter
from random import Random

import numpy as np
import pytest
from scipy.stats import chisquare

import nudhy_gpu as nd
from cpu_reference import enumeration
from cpu_reference.graph import LEFT, RIGHT, Graph
from cpu_reference.nudhy import degree_classes, nudhy_degs, nudhy_joint
from nudhy_gpu._chains.old_streams.version_1 import ScalarPlan, Tuning
from nudhy_gpu._chains.paper.swap import SwapPlan

from ..helpers import count_states, draw, from_state, members_of, terms

CASES = {
    "parity": (((0,), (1,), (2,)), ((1,), (2,), (0,))),
    "two states": (((0,), (1,)),),
    "repeated edges": (((0, 1), (0, 1), (2, 3), (0,)),),
    "node on both sides": (((0, 1), (1,), (2,)), ((0,), (2,), (1,))),
    "node classes only": (((0,), (1, 2), (0, 3, 4)),),
    "edge classes only": (((0, 1), (0, 2), (0,), (0,), (1,), (1, 2), (0, 1, 2), (0,)),),
    "empty sides": (((0, 1), (), (3,), (1,)), ((), (0, 3), (4,), (4,))),
    "dense": (((0, 1, 2), (1, 2, 3), (0, 2, 3), (0, 1, 3), (0, 1)),),
    "hub": (((0, 1, 2), (0, 3), (0,), (1,), (4,)),),
    "both axes": (((0, 1), (2, 3), (0,), (4,), (1,)),),
}
SIGNIFICANCE = 1e-4  # some 200 seeded tests share it
every_case = pytest.mark.parametrize("case", CASES)
both_models = pytest.mark.parametrize("model", ["degs", "joint"])


@functools.cache
def states_of(case, model):
    return enumeration.ensemble(CASES[case], model)


def assert_uniform(counts, states):
    assert len(states) > 1
    # As counts: with CI set, pytest would spend hours on a diff of two large sets.
    unreached, foreign = len(set(states) - set(counts)), len(set(counts) - set(states))
    assert (unreached, foreign) == (0, 0)
    assert chisquare([counts[state] for state in states]).pvalue > SIGNIFICANCE


def test_the_cases_are_what_their_names_say():
    assert len(states_of("parity", "degs")) == 36
    for case, idle in [("node classes only", RIGHT), ("edge classes only", LEFT)]:
        assert not degree_classes(Graph(CASES[case]), idle, -1)
        assert 1 < len(states_of(case, "joint")) < len(states_of(case, "degs"))


@every_case
@both_models
@pytest.mark.parametrize("method", ["shuffle", "swap", "swap-mh"])
def test_public_methods(case, model, method):
    hypergraph, states = from_state(CASES[case]), states_of(case, model)
    steps = None if method == "shuffle" else 60 * hypergraph.n_incidences
    n = 20_000 if method == "shuffle" else max(50 * len(states), 4000)
    ensemble = nd.sample(hypergraph, n, model=model, method=method, steps=steps, seed=1)
    assert_uniform(count_states(hypergraph, members_of(ensemble)), states)


@every_case
@both_models
@pytest.mark.parametrize("trades", [False, True])
@pytest.mark.parametrize("groups", [(2, 2), (2048, 16)], ids=["tiny groups", "one group"])
def test_every_path_of_version_1(case, model, trades, groups):
    hypergraph, states = from_state(CASES[case]), states_of(case, model)
    plan = ScalarPlan(terms(hypergraph, model), Tuning(*groups, trades=trades))
    members = draw(plan, 25 if trades else 120, max(50 * len(states), 5000))
    assert_uniform(count_states(hypergraph, members), states)


@pytest.mark.parametrize("trades", [False, True])
@both_models
def test_several_groups_along_both_axes(model, trades):
    observed = (((0,), (1,), (2,), (3,), (4,)),) if model == "joint" else CASES["edge classes only"]
    hypergraph, states = from_state(observed), enumeration.ensemble(observed, model)
    plan = ScalarPlan(terms(hypergraph, model), Tuning(2, 2, trades=trades))
    assert all(len(each.deal(0).first_strips) > 2 for each in plan.sides[0].groupings.values())
    assert_uniform(count_states(hypergraph, draw(plan, 150, 40 * len(states))), states)


@pytest.mark.parametrize("case", ["hub", "dense", "repeated edges"])
def test_one_sweep_with_trades_keeps_a_uniform_start_uniform(case):
    """Listing bitset rows in sorted order, rather than at random, would fail this."""
    counts, states = Counter(), states_of(case, "degs")
    for seed, state in enumerate(states):
        hypergraph = from_state(state)
        plan = ScalarPlan(terms(hypergraph, "degs"), Tuning(trades=True))
        plan.sides[0].pairs = lambda axis, turn: np.zeros((0, 2), np.uint32)  # the exchanges alone
        counts += count_states(hypergraph, draw(plan, 1, 4000, seed))
    assert_uniform(counts, states)


@every_case
@both_models
@pytest.mark.slow
def test_reference(case, model):
    states, rng = states_of(case, model), Random(2)
    chain = nudhy_degs if model == "degs" else nudhy_joint
    graph, counts = chain(Graph(CASES[case]), 500, rng), Counter()
    for _ in range(max(15 * len(states), 400)):
        counts[chain(graph, 150, rng).state()] += 1
    assert_uniform(counts, states)


def shuffle_that_retries(edges, sweeps, rng):
    edges = [list(edge) for edge in edges]
    slots = [(edge, place) for edge in edges for place in range(len(edge))]
    for _ in range(sweeps):
        for i, (mine, here) in enumerate(slots):
            while True:
                theirs, there = rng.choice(slots[i:])
                if theirs is mine or (theirs[there] not in mine and mine[here] not in theirs):
                    break
            mine[here], theirs[there] = theirs[there], mine[here]
    return (tuple(tuple(sorted(edge)) for edge in edges),)


def test_a_shuffle_that_retries_refused_moves_fails():
    states, rng = states_of("hub", "degs"), Random(3)
    counts = Counter(shuffle_that_retries(CASES["hub"][0], 12, rng) for _ in range(20_000))
    assert set(counts) == set(states)
    with pytest.raises(AssertionError):
        assert_uniform(counts, states)


def test_a_swap_that_retries_refused_moves_fails():
    states, rng, counts = states_of("repeated edges", "degs"), Random(4), Counter()
    moves = {state: list(enumeration.transition_probabilities(state, "degs")) for state in states}
    for _ in range(max(50 * len(states), 4000)):
        state = CASES["repeated edges"]
        for _ in range(rng.randrange(50, 52)):
            state = rng.choice(moves[state])
        counts[state] += 1
    assert set(counts) == set(states)
    with pytest.raises(AssertionError):
        assert_uniform(counts, states)


@every_case
@both_models
@pytest.mark.parametrize("layout", ["bitset", "lists"])
def test_one_step_of_swap_has_the_papers_probabilities(case, model, layout):
    observed, n = CASES[case], 60_000
    hypergraph = from_state(observed)
    moving = hypergraph.n_incidences / (hypergraph.n_incidences + 1)
    paper = enumeration.transition_probabilities(observed, model)
    expected = {state: float(chance) * moving for state, chance in paper.items()}
    expected[observed] = 1 - sum(expected.values())
    counts = count_states(hypergraph, draw(SwapPlan(terms(hypergraph, model), layout), 1, n))
    assert set(counts) == set(expected)
    test = chisquare([counts[state] for state in expected], [n * p for p in expected.values()])
    assert test.pvalue > SIGNIFICANCE
