"""Every chain of every stream version keeps its bits, its calibrated steps and its penalty."""

import functools

import pytest

import nudhy_gpu as nd
from nudhy_gpu._sampling.known_answers import all_cases, answer_to, options_of, recorded_answers
from nudhy_gpu._sampling.pinned_inputs import INPUTS

CASES = {str(case): case for case in all_cases()}


@functools.cache
def input_named(name):
    return INPUTS[name]()


def test_every_case_is_pinned_and_none_is_dropped():
    assert sorted(CASES) == sorted(recorded_answers()), "run tests.releases.record"


@pytest.mark.parametrize("name", CASES)
def test_a_pinned_answer_holds(name):
    case = CASES[name]
    assert answer_to(case, input_named(case.input)) == recorded_answers()[name]


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("version 3")])
def test_a_pinned_ensemble_has_many_members(name):
    """Samples that could not differ would pin nothing."""
    case = CASES[name]
    H, n = input_named(case.input), 3 if "million" in name else 12
    assert len({H, *nd.sample(H, n, **options_of(case, H))}) == n + 1
