"""The combinations of features whose samples are drawn on a GPU."""

import gc

import pytest

import nudhy_gpu as nd
from nudhy_gpu._core.models import CHAIN_MODELS

from ..combinations.cases import CHOICES, all_cases, covering_cases
from ..combinations.checking import Checker
from ..combinations.null_inputs import by_ordered_pairs, is_too_often, null_inputs

pytest.importorskip("pandas")


@pytest.fixture(autouse=True)
def nothing_is_left_on_the_gpu(gpu):
    """Comparing the devices goes through CuPy's own pool, which keeps what is freed."""
    yield
    gc.collect()  # a refusal's traceback holds its frames' arrays until then
    pool = gpu.cupy.get_default_memory_pool()
    assert pool.used_bytes() == 0
    pool.free_all_blocks()


@pytest.mark.parametrize("input", CHOICES.input)
@pytest.mark.thorough
def test_each_pair_of_choices(gpu, tmp_path, input):
    cases = [case for case in covering_cases() if (case.input, case.route) == (input, "gpu")]
    assert cases and not Checker(tmp_path).failures(cases)


@pytest.mark.slow
@pytest.mark.parametrize("model", CHOICES.model)
@pytest.mark.parametrize("input", CHOICES.input)
def test_each_combination(gpu, tmp_path, input, model):
    assert not Checker(tmp_path).failures(all_cases(input=input, model=model, route="gpu"))


@pytest.mark.parametrize("model", CHAIN_MODELS)
@pytest.mark.thorough
def test_the_error_rate_holds(gpu, model):
    results = [
        nd.null_test(H, by_ordered_pairs, 19, backend="cuda", **options)
        for H, options in null_inputs(model, 20)
    ]
    assert not is_too_often([each.pvalue <= 0.1 for each in results], 0.1)
