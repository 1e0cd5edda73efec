"""The chains that never leave the valid states, forced on inputs small enough to enumerate."""

import json
from itertools import product
from random import Random

import numpy as np
import pytest
from nudhy_gpu.kernels.constrained.guard import FIRST_GUARDED, FROZEN

import nudhy_gpu as nd
from cpu_reference import enumeration
from nudhy_gpu._chains.constrained import guard_tables, redrawn, typed_lines
from nudhy_gpu._chains.constrained.guarded import GuardedChains, GuardedPlan
from nudhy_gpu._chains.constrained.planes import PlanesPlan
from nudhy_gpu._chains.constrained.redrawn import RedrawnPlan
from nudhy_gpu._chains.constrained.typed_lanes import TypedLanePlan
from nudhy_gpu._chains.constrained.typed_trades import TypedSchedule
from nudhy_gpu._chains.methods import plan_of
from nudhy_gpu._chains.shuffle import near_repeats
from nudhy_gpu._chains.shuffle.lane_lists import LaneTuning
from nudhy_gpu._core.constraints import checked_constraints
from nudhy_gpu._core.ensemble import recipe_of
from nudhy_gpu._core.hypergraph import sides_of
from nudhy_gpu._sampling.drawing import draw_on_cpu
from nudhy_gpu._sampling.pinned_inputs import INPUTS

from ..helpers import count_states, draw, from_state, members_of, shared, terms
from .test_constraints import DISJOINT, DISTINCT, OTHERS, TRAPS, is_valid, valid_states
from .test_uniformity import assert_uniform

ALL_GUARDED, SWEEPS = 99, 60
LONG_LINES, BY_NODES = LaneTuning(longest_exchanged=2), LaneTuning(main_axis=1)
FOR_DISJOINT = {
    "planes": PlanesPlan,
    "lanes": TypedLanePlan,
    "long lanes": lambda terms: TypedLanePlan(terms, LONG_LINES),
    "the nodes' lanes": lambda terms: TypedLanePlan(terms, BY_NODES),
}
FOR_DISTINCT = {
    "guarded": lambda terms: GuardedPlan(terms, ALL_GUARDED),
    "short ones guarded": lambda terms: RedrawnPlan(terms, GuardedPlan(terms, 2), 2),
    "redrawn": lambda terms: RedrawnPlan(terms, redrawn._free_plan(terms)),
}
CASES = {
    name: case for name, case in (TRAPS | OTHERS).items() if case[1].keys() & {*DISJOINT, *DISTINCT}
}


@pytest.fixture(autouse=True)
def no_input_is_small(monkeypatch):
    monkeypatch.setattr(typed_lines, "MOST_PENALISED", {"degs": 0, "joint": 0})


def terms_for(observed, options):
    H = from_state(observed)
    given = [options.get(name) for name in ("edge_strata", "node_strata")]
    given += [options.get(name, False) for name in ("disjoint", "distinct")]
    return terms(H, options.get("model", "degs"), checked_constraints(H, *given))


def chains_for(options):
    return FOR_DISTINCT if options.get("distinct") else FOR_DISJOINT


def check(observed, options, make_plan, each=40, sweeps=SWEEPS):
    asked, states = terms_for(observed, options), valid_states(observed, options)
    members = draw(make_plan(asked), sweeps, max(each * len(states), 1024))
    assert_uniform(count_states(asked.hypergraph, members), states)


@pytest.mark.parametrize(
    ("name", "chain"),
    [
        (name, chain)
        for name, (_, options) in CASES.items()
        for chain in chains_for(options)
        if chain == "guarded" or not name.endswith("repeats")  # nearly all their redraws would fail
    ],
)
def test_uniform_on_traps_and_mixtures(name, chain):
    observed, options = CASES[name]
    check(observed, options, chains_for(options)[chain])


def random_cases(options, strata, count, seed=1):
    """Ensembles of 2 to 200 states, which the constraints make smaller."""
    rng, model = Random(seed), options.get("model", "degs")
    while count:
        n_nodes, n_edges = rng.choice([(3, 4), (4, 4), (4, 3), (5, 3), (3, 5)])
        sizes = rng.choice([(1, 1, 2), (0, 1, 1, 2), (1, 2)])
        observed = tuple(
            tuple(
                tuple(sorted(rng.sample(range(n_nodes), rng.choice(sizes)))) for _ in range(n_edges)
            )
            for _ in "st"
        )
        if not all(any(side) for side in observed):
            continue
        counts = {"edge_strata": n_edges, "node_strata": from_state(observed).n_nodes}
        own = options | {k: [int(rng.random() < 0.25) for _ in range(counts[k])] for k in strata}
        if is_valid(observed, observed, own):
            n_states = len(valid_states(observed, own))
            if 1 < n_states < min(len(enumeration.ensemble(observed, model)), 200):
                count -= 1
                yield observed, own


SETTINGS = {
    "degs": ({}, ()),
    "joint": ({"model": "joint"}, ()),
    "edge strata": ({}, ("edge_strata",)),
    "node strata": ({}, ("node_strata",)),
    "both strata": ({}, ("edge_strata", "node_strata")),
}


@pytest.mark.parametrize("count", [3, pytest.param(40, marks=pytest.mark.slow)])
@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("rules", [DISJOINT, DISTINCT, DISJOINT | DISTINCT], ids="+".join)
def test_random_instances(setting, rules, count):
    options, strata = SETTINGS[setting]
    chains = ["guarded"] if "distinct" in rules else ["planes", "lanes"]
    for (observed, own), chain in product(random_cases(options | rules, strata, count), chains):
        check(observed, own, chains_for(own)[chain])


def test_the_counterexamples_to_plain_refusal_stay_connected():
    found = json.loads(shared("constraints.json").read_text())["counterexamples"]
    cases = [each for each in found if each["constraint"][0] in "ab"]
    for case in cases:
        edges, options = case["edges"], DISJOINT if case["constraint"] == "a" else DISTINCT
        sides = zip(*edges, strict=True) if isinstance(edges[0][0], list) else [edges]
        observed = tuple(tuple(map(tuple, side)) for side in sides)
        for chain in ["planes", "lanes"] if options == DISJOINT else ["guarded"]:
            check(observed, options, chains_for(options)[chain], each=10)
    assert len(cases) == 5


# Only a move on three lines, or in two strata at once, connects these.
BEYOND_TRADES = {
    "three like nodes in unlike edges": (
        (((4,), (2, 3), (0,)), ((3,), (0,), (1, 4))),
        DISJOINT | {"model": "joint"},
    ),
    "repeats across strata": (
        (((2,), (0,), (2,), (0,)), ((), (1,), (3,), ())),
        DISJOINT | DISTINCT | {"edge_strata": [1, 1, 0, 0]},
    ),
}


@pytest.mark.parametrize("name", BEYOND_TRADES)
def test_small_inputs_keep_the_penalised_sweep_since_trades_can_fall_apart(name, monkeypatch):
    observed, options = BEYOND_TRADES[name]
    with pytest.raises(AssertionError):
        check(observed, options, next(iter(chains_for(options).values())))
    monkeypatch.undo()
    ensemble = nd.sample(H := from_state(observed), 2000, seed=1, **options)
    assert_uniform(count_states(H, members_of(ensemble)), valid_states(observed, options))


@pytest.mark.parametrize("name", ["joint, distinct", "strata, distinct", "everything"])
def test_collisions_cost_only_time(name, monkeypatch):
    """With 16 bits for all edges, half of them are frozen or in each other's way."""
    monkeypatch.setattr(guard_tables, "_BITS_PER_EDGE", 0)
    monkeypatch.setattr(guard_tables, "_FEWEST_BITS", 4)
    check(*CASES[name], FOR_DISTINCT["guarded"], sweeps=150)


def test_a_guard_that_does_not_freeze_fails(monkeypatch):
    monkeypatch.setattr(guard_tables, "_BITS_PER_EDGE", 0)
    monkeypatch.setattr(guard_tables, "_FEWEST_BITS", 4)
    index = GuardedChains._index

    def thawed(chains, *given):
        index(chains, *given)
        chains._hashes.view(np.uint32)[:, FIRST_GUARDED * chains._width :] &= FROZEN - 1

    monkeypatch.setattr(GuardedChains, "_index", thawed)
    with pytest.raises(AssertionError):
        check(*CASES["strata, distinct"], FOR_DISTINCT["guarded"], sweeps=150)


def test_lanes_without_trades_by_type_fail(monkeypatch):
    monkeypatch.setattr(TypedSchedule, "rounds", lambda *_: [])
    with pytest.raises(AssertionError):
        check(*CASES["three states"], TypedLanePlan)


def test_giving_up_on_a_redraw_fails(monkeypatch):
    """The input is as valid as any sample, but to fall back on it would favour it."""

    def take_the_input(chains, rows, members):
        for side, observed in zip(members, sides_of(chains._plan._hypergraph), strict=True):
            side[rows] = observed.members

    monkeypatch.setattr(redrawn.RedrawnChains, "_redraw", take_the_input)
    with pytest.raises(AssertionError):
        check(*CASES["strata, distinct"], FOR_DISTINCT["redrawn"])


def test_a_redrawn_sample_depends_on_its_number_alone(monkeypatch):
    plan = FOR_DISTINCT["redrawn"](terms_for(*CASES["joint, distinct"]))
    whole = np.hstack(draw(plan, 9, 300))
    assert 10 < (whole != np.hstack(draw(plan.inner, 9, 300))).any(axis=1).sum() < 290
    for numbers in [range(k, k + 1) for k in range(40)] + [range(37, 250)]:
        assert np.array_equal(np.hstack(draw_on_cpu(plan, 9, 1, numbers, 2)), whole[numbers])
    monkeypatch.setattr(redrawn, "MOST_ATTEMPTS", 2)
    with pytest.raises(nd.InputError, match=r"sample \d+ repeated an edge in each of 2 attempts"):
        draw(plan, 9, 3000)


@pytest.mark.parametrize("chain", ["planes", "lanes"])
def test_near_repeats_keep_off_the_other_side(chain, monkeypatch):
    monkeypatch.setattr(near_repeats, "_LEAST_REFUSED", 0)
    monkeypatch.setattr(near_repeats, "_FEWEST_LINES", 2)
    monkeypatch.setattr(near_repeats, "_MOST_DEFECTS", 9)
    observed = (((0, 1), (0, 2), (0, 3)), ((2,), (3,), (4,)))
    options = DISJOINT | {"model": "joint"}
    plan = FOR_DISJOINT[chain](terms_for(observed, options))
    assert near_repeats.NEAR_REPEATS in plan.kernel_sets
    check(observed, options, FOR_DISJOINT[chain])


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("roll calls", DISJOINT, "two planes"),
        ("mailbox", DISJOINT, "typed lanes"),
        ("uneven sides", DISJOINT | DISTINCT, "two planes"),
        ("crowded", DISTINCT, "guarded"),
        ("wide", DISTINCT, "lock-step"),
        ("mailbox", DISTINCT | {"model": "joint"}, "penalised"),
        ("small and crowded", DISJOINT, "penalised"),
    ],
)
def test_which_chain_draws(name, options, expected, monkeypatch):
    monkeypatch.undo()
    plan = plan_of(recipe_of(nd.sample(INPUTS[name](), 0, steps=1, **options)))
    assert (plan.inner if isinstance(plan, RedrawnPlan) else plan).name == expected
