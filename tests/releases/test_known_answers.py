"""Every chain of every stream version keeps its bits, its calibrated steps and its penalty."""

import functools

import pytest

import nudhy_gpu as nd
from nudhy_gpu._chains.methods import plan_class_for, terms_of
from nudhy_gpu._chains.streams import RULES
from nudhy_gpu._core.ensemble import recipe_of
from nudhy_gpu._core.models import CHAIN_MODELS, MODELS
from nudhy_gpu._core.recipe import METHODS, STREAM_VERSION
from nudhy_gpu._sampling import known_answers
from nudhy_gpu._sampling.known_answers import all_cases, answer_to, options_of, recorded_answers
from nudhy_gpu._sampling.pinned_inputs import INPUTS

CASES = {str(case): case for case in all_cases()}


@functools.cache
def input_named(name):
    return INPUTS[name]()


def test_every_case_is_pinned_and_none_is_dropped():
    assert sorted(CASES) == sorted(recorded_answers()), "run tests.releases.record"


def old_ones_later(name):
    is_old = CASES[name].stream_version < STREAM_VERSION
    return pytest.param(name, marks=[pytest.mark.thorough] * is_old)


@pytest.mark.parametrize("name", [*map(old_ones_later, CASES)])
def test_a_pinned_answer_holds(name):
    case = CASES[name]
    assert answer_to(case, input_named(case.input)) == recorded_answers()[name]


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("version 4")])
def test_a_pinned_ensemble_has_many_members(name):
    """Samples that could not differ would pin nothing."""
    case = CASES[name]
    H, n = input_named(case.input), 3 if "million" in name else 12
    assert len({H, *nd.sample(H, n, **options_of(case, H))}) == n + 1


def test_version_4_keeps_the_bits_of_the_chains_that_it_did_not_change():
    answers, n_kept = recorded_answers(), 0
    for case in known_answers.cases_of(3):
        is_graph = (
            case.input in ("graph", "digraph", "triangles")
            and "edge_strata" not in case.constraints
        )
        is_changed = case.input == "counts" or (
            {"disjoint", "distinct"} & {*case.constraints} and not is_graph
        )
        if not is_changed:
            assert answers[str(case._replace(stream_version=4))] == answers[str(case)]
            n_kept += 1
    assert n_kept > 50


@pytest.mark.parametrize("version", RULES)
@pytest.mark.thorough
def test_every_plan_is_pinned_with_every_model_and_constraint(version):
    cases, seen = [*known_answers.cases_of(version)], {}
    for case in cases:
        H = input_named(case.input)
        recipe = recipe_of(nd.sample(H, 0, **options_of(case, H)))
        plan = plan_class_for(terms_of(recipe), recipe.method)
        seen.setdefault(plan, set()).update((case.model, *case.constraints))
    wanted = {*RULES[version].shuffles, *METHODS} - {"shuffle"}
    assert wanted <= {plan.name for plan in seen} and {case.model for case in cases} == {*MODELS}
    for plan, covered in seen.items():
        models = {"degs"} if plan.name.endswith("strata") else {*CHAIN_MODELS}
        assert plan.name not in wanted or models | plan.honours <= covered, plan.name


@pytest.mark.parametrize(
    ("constant", "value", "name"),
    [
        ("_chains.constrained.graphs._COLOURS", 4, "digraph, degs, shuffle, distinct"),
        (
            "_chains.constrained.graphs.LINK_NUMBERING_PASS",
            2**9,
            "digraph, degs, shuffle, distinct",
        ),
        ("_chains.shuffle.sliced.NEAR_REPEATS_STAGE", 1022, "dense near repeats, joint, shuffle"),
        ("_chains.shuffle.lane_lists.NEAR_REPEATS_STAGE", 9, "sparse near repeats, joint, shuffle"),
        ("_chains.shuffle.near_repeats._FEWEST_LINES", 7, "few near repeats, joint, shuffle"),
        ("_chains.shuffle.near_repeats._FEWEST_LINES", 9, "few near repeats, joint, shuffle"),
        ("_chains.shuffle.exact._MOST_BUCKET_BITS", 6, "a million single members, degs, shuffle"),
        ("_chains.shuffle.lane_schedule._MOST_TRIES", 7, "full edge, degs, shuffle"),
        ("_chains.constrained.blocks._FEWEST_SLOTS", 256, "sparse, degs, shuffle, edge_strata"),
        (
            "_chains.constrained.penalised_passes._MOST_PASSES",
            5,
            "uneven sides, degs, shuffle, disjoint",
        ),
        ("_mixing.calibration.FEWEST_SWEEPS", 6, "sparse, degs, shuffle"),
        ("_mixing.penalty._HIGHEST", 7, "crowded, degs, shuffle, disjoint"),
    ],
)
def test_one_changed_constant_is_noticed(constant, value, name, monkeypatch):
    case = CASES[f"version 3: {name}"]
    monkeypatch.setattr(f"nudhy_gpu.{constant}", value)
    assert answer_to(case, INPUTS[case.input]()) != recorded_answers()[str(case)]


@pytest.mark.parametrize(
    ("constant", "value", "name"),
    [
        ("planes._FEW_IN_A_BAND", 0, "roll calls, joint, shuffle, disjoint"),
        ("planes._FIRST_OWN_SALT", 98, "roll calls, degs, shuffle, disjoint"),
        ("typed_trades._NEARLY_ALL", 2, "mailbox, degs, shuffle, disjoint"),
        ("typed_trades._FEW_LINES", 2, "mailbox, joint, shuffle, disjoint"),
        ("typed_trades._RARELY", 16, "crowded, degs, shuffle, distinct"),
        ("guarded._MOST_TRIES", 2, "short groups, degs, shuffle, distinct"),
        ("guard_tables._RENUMBERING_ROUNDS", 3, "crowded, degs, shuffle, distinct"),
        ("redrawn._TRIAL_FAILURES", 100, "crowded, degs, shuffle, distinct"),
    ],
)
def test_one_changed_constant_of_version_4_is_noticed(constant, value, name, monkeypatch):
    case = CASES[f"version 4: {name}"]
    monkeypatch.setattr(f"nudhy_gpu._chains.constrained.{constant}", value)
    assert answer_to(case, INPUTS[case.input]()) != recorded_answers()[str(case)]


def test_the_self_test_names_a_wrong_answer(monkeypatch):
    monkeypatch.setattr("nudhy_gpu._chains.shuffle.sliced_schedule._PACKET", 8)
    with pytest.raises(nd.BackendError, match="known answer for version 3: dense, joint, shuffle"):
        known_answers.check_known_answers(3)
