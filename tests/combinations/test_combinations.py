"""Each combination of features equals a plain loop over its samples, or is refused. Those on a GPU
are in `tests/cuda/test_combinations.py`."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from itertools import chain, combinations

import numba
import numpy as np
import pytest
from nudhy_gpu.kernels.statistics.line_sums import sum_in_order

from nudhy_gpu import analysis as an
from nudhy_gpu._backends.cpu import CpuDevice
from nudhy_gpu._core.recipe import Recipe
from nudhy_gpu._inference import pair_tally, statistic
from nudhy_gpu.analysis._engine.declarations import DECLARED, declaration_of

from .cases import CHOICES, all_cases, covering_cases, fitting_cases, is_declared_to_fit, pairs_in
from .checking import Checker

pytest.importorskip("pandas")
pytest.importorskip("zarr")


@pytest.fixture(scope="module")
def checker(tmp_path_factory):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield Checker(tmp_path_factory.mktemp("samples"), pool)


def on_the_cpu(cases):
    return [case for case in cases if case.route != "gpu"]


def covering(analysis):
    return on_the_cpu(case for case in covering_cases() if case.analysis == analysis)


@pytest.mark.parametrize("analysis", CHOICES.analysis)
def test_every_pair_of_choices(checker, analysis):
    assert not checker.failures(covering(analysis))


@pytest.mark.slow
@pytest.mark.parametrize("model", CHOICES.model)
@pytest.mark.parametrize("input", CHOICES.input)
def test_every_combination(checker, input, model):
    assert not checker.failures(on_the_cpu(all_cases(input=input, model=model)))


def test_the_cases_cover_every_pair_and_answer_all_that_they_can():
    def pairs(cases):
        return set(chain.from_iterable(map(pairs_in, cases)))

    n_pairs = sum(len(one) * len(other) for one, other in combinations(CHOICES, 2))
    assert len(pairs(covering_cases())) == n_pairs
    assert pairs(filter(is_declared_to_fit, covering_cases())) == pairs(fitting_cases())


def test_the_bounds_are_checked():
    if not numba.config.BOUNDSCHECK:
        assert "MAKELEVEL" not in os.environ
        pytest.skip("make test-combinations switches Numba's bounds checks on")
    rows, sums = np.ones((2, 3)), np.zeros(2)
    with pytest.raises(IndexError):
        CpuDevice().launch(sum_in_order, (1, 2), 1, rows, rows[0], sums[:1])


def test_members_in_the_order_of_the_input_are_noticed(checker, monkeypatch):
    monkeypatch.setattr(statistic, "as_sample", lambda hypergraph, _: hypergraph)
    assert checker.failures(covering("edges as keys"))


def test_a_wrapper_that_is_taken_for_a_built_in_is_noticed(checker, monkeypatch):
    def by_module(function):
        is_ours = getattr(function, "__module__", "").startswith("nudhy_gpu.analysis")
        return declaration_of(function) or (DECLARED[an.hypercoreness] if is_ours else None)

    monkeypatch.setattr(statistic, "declaration_of", by_module)
    assert checker.failures(covering("a wrapped built-in"))


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="it would write outside its arrays")
def test_a_fast_path_without_its_margins_is_noticed(checker, monkeypatch):
    def as_if_degs(batch):
        return Recipe(batch.observed, "degs", "shuffle", 1, 1)

    monkeypatch.setattr(pair_tally, "recipe_of", as_if_degs)
    assert checker.failures(covering("backbone") + covering("backbone two-sided"))
