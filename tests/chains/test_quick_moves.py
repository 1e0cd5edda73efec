"""The chains that never leave the valid states, forced on inputs small enough to enumerate."""

import json
from itertools import product
from random import Random

import numpy as np
import pytest

import nudhy_gpu as nd
from cpu_reference import enumeration
from nudhy_gpu._chains.constrained import guard_tables, redrawn, typed_lines
from nudhy_gpu._chains.constrained.guarded import GuardedPlan
from nudhy_gpu._chains.constrained.planes import PlanesPlan
from nudhy_gpu._chains.constrained.redrawn import RedrawnPlan
from nudhy_gpu._chains.constrained.typed_lanes import TypedLanePlan
from nudhy_gpu._chains.shuffle.lane_lists import LaneTuning
from nudhy_gpu._core.constraints import checked_constraints

from ..helpers import count_states, draw, from_state, shared, terms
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
    monkeypatch.setattr(typed_lines, "MOST_PENALISED", 0)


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


@pytest.mark.parametrize("count", [3, pytest.param(60, marks=pytest.mark.slow)])
@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("rules", [DISJOINT, DISTINCT, DISJOINT | DISTINCT], ids="+".join)
def test_random_instances(setting, rules, count):
    options, strata = SETTINGS[setting]
    chains = ["guarded"] if "distinct" in rules else ["planes", "lanes"]
    for (observed, own), chain in product(random_cases(options | rules, strata, count), chains):
        check(observed, own, chains_for(own)[chain])
