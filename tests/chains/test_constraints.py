"""Constrained chains reach every valid state of an enumerated ensemble, no other, equally often."""

from collections import Counter
from contextlib import nullcontext
from dataclasses import replace
from random import Random

import numpy as np
import pytest

import nudhy_gpu as nd
from cpu_reference import enumeration
from nudhy_gpu._backends.cpu import CpuDevice
from nudhy_gpu._chains.constrained import blocks, penalised
from nudhy_gpu._chains.methods import plan_of
from nudhy_gpu._chains.plans import Bundle
from nudhy_gpu._core.constraints import is_made_of_links
from nudhy_gpu._core.ensemble import recipe_of
from nudhy_gpu._sampling.drawing import empty_samples

from ..helpers import count_states, draw, from_state, members_of, sides_of
from .test_uniformity import CASES, assert_uniform

DISJOINT, DISTINCT = {"disjoint": True}, {"distinct": True}
# Refusing the offending exchanges cannot reach every state of these.
TRAPS = {
    "a cycle": (CASES["parity"], DISJOINT),
    "two states": ((((1,), (2,)), ((0, 2), (1,))), DISJOINT),
    "three states": ((((1,), (0,)), ((2, 3), (1,))), DISJOINT),
    "directed repeats": (
        (((0,), (1,), (0, 1), (0, 1), (2,)), ((2,), (2,), (0,), (2,), (2,))),
        DISTINCT,
    ),
    "undirected repeats": (
        (((0, 2), (1, 2), (0, 1, 2), (1, 2, 3), (0, 4), (2, 4), (0, 2, 4), (1, 2, 4)),),
        DISTINCT,
    ),
}
SQUARE = (((0,), (1,), (2,), (0,)), ((1,), (2,), (0,), (2,)))
CYCLE_AND_ARC = (((0,), (1,), (2,), (3,)), ((1,), (2,), (0,), (4,)))
ROLES = (((0,), (1, 2), (3,)), ((1, 2, 4), (0,), (0, 1)))
TWINS = (((0, 1), (2, 3), (0, 1), (2, 3)),)
MIXED = (((0, 1), (2, 3), (0, 2, 4), (1,), (3, 5), (0, 5)),)
OTHERS = {
    "both": (SQUARE, DISJOINT | DISTINCT),
    "joint, disjoint": (CASES["parity"], DISJOINT | {"model": "joint"}),
    "joint, distinct": (CASES["both axes"], DISTINCT | {"model": "joint"}),
    "joint, both": (SQUARE, DISJOINT | DISTINCT | {"model": "joint"}),
    "twin blocks": (TWINS, {"edge_strata": [0, 0, 1, 1]}),
    "edge strata": (MIXED, {"edge_strata": [0, 1, 0, 1, 0, 1]}),
    "a rigid stratum": (MIXED, {"edge_strata": [0, 0, 1, 2, 0, 0]}),
    "node strata": (MIXED, {"node_strata": [0, 1, 2, 1, 0, 2]}),
    "both strata": (MIXED, {"edge_strata": [0, 0, 0, 1, 1, 1], "node_strata": [0, 1, 0, 1, 1, 0]}),
    "directed strata": (SQUARE, {"edge_strata": [0, 0, 1, 1]}),
    "strata, distinct": (MIXED, DISTINCT | {"node_strata": [0, 1, 2, 1, 0, 2]}),
    "a cycle in a stratum": (CYCLE_AND_ARC, DISJOINT | DISTINCT | {"edge_strata": [0, 0, 0, 1]}),
    "disjoint, node strata": (ROLES, DISJOINT | {"node_strata": [0, 0, 1, 0, 1]}),
    "roles": (ROLES, DISJOINT),
    "joint roles": (ROLES, DISJOINT | {"model": "joint"}),
    "everything": (SQUARE, DISJOINT | DISTINCT | {"edge_strata": [0, 0, 0, 1]}),
}


def margins(state, edge_strata, node_strata):
    counts = Counter()
    for side, edges in enumerate(state):
        for edge, nodes in enumerate(edges):
            for node in nodes:
                counts["node", side, node, edge_strata and edge_strata[edge]] += 1
                counts["edge", side, edge, node_strata and node_strata[node]] += 1
    return counts


def is_valid(state, observed, options):
    edges, strata = (
        list(zip(*state, strict=True)),
        [*map(options.get, ("edge_strata", "node_strata"))],
    )
    return (
        not (options.get("disjoint") and any(set(one) & set(other) for one, other in edges))
        and not (options.get("distinct") and len(set(edges)) < len(edges))
        and margins(state, *strata) == margins(observed, *strata)
    )


def valid_states(observed, options):
    everything = enumeration.ensemble(observed, options.get("model", "degs"))
    return [state for state in everything if is_valid(state, observed, options)]


def check(observed, options, states, n=20_000):
    """Under `distinct`, it must warn if the states are all one set of edges, and not otherwise."""
    is_one_set = len({frozenset(zip(*state, strict=True)) for state in states}) == 1
    is_graph = is_made_of_links(H := from_state(observed)) and not any(
        "strata" in k for k in options
    )
    is_warned = is_one_set and options.get("distinct") and not is_graph  # whose chain can tell
    with pytest.warns(nd.MixingWarning, match="only renumbered") if is_warned else nullcontext():
        ensemble = nd.sample(H, max(n, 20 * len(states)), seed=1, **options)
    assert_uniform(count_states(H, members_of(ensemble)), states)


@pytest.mark.parametrize("name", TRAPS | OTHERS)
def test_uniform_at_the_default_settings(name):
    observed, options = (TRAPS | OTHERS)[name]
    check(observed, options, valid_states(observed, options))


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, (_, options) in OTHERS.items()
        if not options.keys() & {"distinct", "disjoint", "model"}
    ],
)
def test_blocks_with_plans_of_their_own(name, monkeypatch):
    monkeypatch.setattr(blocks, "_FEWEST_SLOTS", 0)
    check(*OTHERS[name], valid_states(*OTHERS[name]))


def test_lines_with_bitsets_and_hashes_that_collide(monkeypatch):
    monkeypatch.setattr(penalised, "_ALWAYS_SCANNED", 0)
    monkeypatch.setattr(penalised, "scrambled", lambda count, salt: np.zeros(count, np.int64))
    for name in ("everything", "a cycle in a stratum", "roles"):
        check(*OTHERS[name], valid_states(*OTHERS[name]))


@pytest.mark.parametrize("model", ["degs", "joint"])
@pytest.mark.parametrize("rules", [DISJOINT, DISTINCT, DISJOINT | DISTINCT], ids=str)
def test_random_instances(model, rules):
    rng, options, checked = Random(1), {"model": model, **rules}, 0
    while checked < 8:
        observed = tuple(
            tuple(tuple(sorted(rng.sample(range(4), rng.choice((1, 1, 2))))) for _ in range(4))
            for _ in "st"
        )
        if is_valid(observed, observed, options):
            states = valid_states(observed, options)
            if 1 < len(states) < min(len(enumeration.ensemble(observed, model)), 300):
                check(observed, options, states, 4000)
                checked += 1


@pytest.mark.parametrize("name", TRAPS)
def test_plain_refusal_fails(name):
    observed, options = TRAPS[name]
    recipe = recipe_of(nd.sample(H := from_state(observed), 0, stream_version=2, **options))
    refusing = replace(recipe, constraints=replace(recipe.constraints, penalty=32))
    counts = count_states(H, draw(plan_of(refusing), recipe.steps, 20_000))
    with pytest.raises(AssertionError):
        assert_uniform(counts, valid_states(observed, options))


@pytest.mark.parametrize("name", ["a cycle in a stratum", "two states"])
def test_compound_moves_need_no_violation(name):
    observed, options = (TRAPS | OTHERS)[name]
    recipe = recipe_of(nd.sample(H := from_state(observed), 0, **options))
    refusing = replace(recipe, constraints=replace(recipe.constraints, penalty=32))
    assert_uniform(
        count_states(H, draw(plan_of(refusing), 40, 5000)), valid_states(observed, options)
    )


def test_each_stratum_has_its_own_penalty():
    small = [([k], [(k + 1) % 3]) for k in range(3)]
    large = [([3 + k % 5], [3 + (k + 1) % 5]) for k in range(900)]
    H, strata = nd.Hypergraph.from_edges(small + large), [0] * 3 + [1] * 900
    ensemble = nd.sample(H, 0, disjoint=True, edge_strata=strata, stream_version=3)
    low, high = recipe_of(ensemble).constraints.penalty
    assert low + 3 < high


def test_stopping_at_the_first_valid_state_fails():
    (observed, options), n = TRAPS["two states"], 40_000
    recipe = recipe_of(nd.sample(H := from_state(observed), 0, stream_version=2, **options))
    plan, states = plan_of(recipe), valid_states(observed, options)
    assert_uniform(count_states(H, draw(plan, recipe.steps, n)), states)
    chains, running = plan.start(Bundle(CpuDevice(), 1, 0, n)), np.ones(n, bool)
    now, stopped = empty_samples(plan, range(n)), empty_samples(plan, range(n))
    for _ in range(recipe.steps):
        chains.sweep_once()
    while running.any():
        ends = running & (chains.sweep_once() == 0)
        chains.pack(now)
        for kept, side in zip(stopped, now, strict=True):
            kept[ends] = side[ends]
        running &= ~ends
    with pytest.raises(AssertionError):
        assert_uniform(count_states(H, stopped), states)


def test_a_chain_that_cannot_return_stops():
    """Only two states in 2 ** 30 are valid, and a penalty of 0 wanders off at once."""
    H = nd.Hypergraph.from_edges([(range(20), range(20, 40)), (range(20, 40), range(20))] * 4)
    recipe = recipe_of(nd.sample(H, 0, disjoint=True, steps=1, stream_version=3))
    plan = plan_of(replace(recipe, constraints=replace(recipe.constraints, penalty=0)))
    plan.most_invalid = 50
    with pytest.raises(nd.InputError, match=r"sample 0 did not return .* cap of 50 sweeps"):
        draw(plan, 1, 1)


def sparse_input():
    """Valid under every constraint, with long edges, hubs, and blocks of every kind."""
    rng, edges = np.random.default_rng(1), {}
    for size in [300, 300, 150, *rng.integers(2, 9, 1500)]:
        nodes = rng.choice(900, size, replace=False, p=(odds := 1 / np.arange(3, 903)) / odds.sum())
        edges[frozenset(nodes[:1]), frozenset(nodes[1:])] = None
    return nd.Hypergraph.from_edges([[*map(sorted, edge)] for edge in edges], range(900))


H = sparse_input()
STRATA = {
    "edge_strata": [0, 0, 1]
    + [min(k % 100, k % 3 + 90 * (k % 100 < 9)) for k in range(H.n_edges - 3)],
    "node_strata": [node % 3 // 2 for node in H.nodes],
}
LARGE = [
    STRATA,
    {"edge_strata": STRATA["edge_strata"]},
    DISJOINT | DISTINCT | {"model": "joint"},
    DISJOINT | DISTINCT | STRATA,
]


def state_of(hypergraph):
    return tuple(zip(*hypergraph.edges(), strict=True))


@pytest.mark.parametrize("options", LARGE, ids=lambda options: "+".join(options))
def test_larger_samples_are_valid_sorted_and_the_same_however_they_are_cut(options):
    ensemble = nd.sample(H, 70, seed=1, threads=2, **options)
    for sample in ensemble[::23]:
        assert sample != H and is_valid(state_of(sample), state_of(H), options)
        assert all([*edge] == sorted(set(edge)) for side in state_of(sample) for edge in side)
        assert "model" not in options or sample.joint_tensor() == H.joint_tensor()
    pieces = list(nd.batches(H, 9, batch_size=4, seed=1, start=29, threads=1, **options))
    for side in sides_of(H):
        assert np.array_equal(
            np.vstack([each.members(side) for each in pieces]), ensemble[29:38].members(side)
        )


@pytest.mark.parametrize("options", [DISTINCT, {"edge_strata": "size"}], ids=str)
def test_two_mass_edges_exchange_their_few_differences(options):
    short = [[k, (7 * k + 1) % 600, 600 + k % 50] for k in range(600)]
    H = nd.Hypergraph.from_edges([range(500), range(3, 503), *short], range(650), directed=False)
    first = nd.sample(H, 400, seed=1, **options).members()[:, :1000]
    in_first, in_second = (first[:, :500] == 0).any(1), (first[:, 500:] == 0).any(1)
    assert abs(in_first.mean() - in_second.mean()) < 0.2  # they are exchangeable
