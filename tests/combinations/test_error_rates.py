"""On inputs with no pattern, no route and no family finds one more often than it may."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu._core.models import MODELS, Kept, keeps
from nudhy_gpu._inference import backbone, statistic

from ..helpers import ROOT
from .choices import ANALYSES, ROUTES, Backbone
from .null_inputs import by_ordered_pairs, is_too_often, null_inputs, ordered_pairs

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
few_or_many = pytest.mark.parametrize("count", [30, pytest.param(300, marks=pytest.mark.slow)])
RATE = 0.1
EXACT = [name for name, model in MODELS.items() if model.is_exact]
FAMILIES = [name for name, each in ANALYSES.items() if isinstance(each, Backbone)]


def of_each_sample(batch):
    return [*map(by_ordered_pairs, batch)]


def discoveries_by(route, model, count, folder):
    for H, options in null_inputs(model, count):
        test = partial(nd.null_test, H, by_ordered_pairs, 19, threads=1)
        if route == "batches":
            result = nd.null_test(H, of_each_sample, 19, vectorized=True, **options)
        elif route == "ensemble":
            result = test(ensemble=nd.sample(H, 19, **options))
        elif route in ("store", "folder"):
            path = folder / f"{options['seed']}.{'zarr' if route == 'store' else 'samples'}"
            nd.sample_to(H, path, 19, format=None if route == "store" else "hif", **options)
            result = test(ensemble=nd.open_ensemble(path))
        elif route == "executor":
            with ThreadPoolExecutor(2) as pool:
                result = test(executor=pool, **options)
        else:
            result = test(
                keep_distribution={"one by one": True, "tallied": False}[route], **options
            )
        yield result.pvalue <= RATE


@few_or_many
@pytest.mark.parametrize(
    ("route", "model"),
    [
        (route, model)
        for route in ROUTES
        for model in EXACT
        if route != "gpu" and (route != "store" or keeps(model, Kept.SIZES))
    ],
)
@pytest.mark.thorough
def test_on_every_route(route, model, count, tmp_path):
    if route == "store":
        pytest.importorskip("zarr")
    assert not is_too_often([*discoveries_by(route, model, count, tmp_path)], RATE)


@pytest.mark.parametrize("model", MODELS)
def test_a_model_that_is_not_exact_is_warned_of(model):
    ((H, options),) = null_inputs(model, 1)
    for test in (partial(nd.null_test, H, by_ordered_pairs), partial(nd.backbone, H, "target")):
        for source in (options, {"ensemble": nd.sample(H, 5, **options)}):
            with warnings.catch_warnings(record=True, action="always") as caught:
                test(n=5, **source)
            is_warned_of = any("too often small" in str(each.message) for each in caught)
            assert is_warned_of == (model not in EXACT)


@pytest.mark.slow
@pytest.mark.parametrize("model", [name for name in MODELS if name not in EXACT])
def test_a_model_that_is_not_exact_finds_too_much(model):
    found = [*discoveries_by("one by one", model, 600, None)]
    assert is_too_often(found, RATE)
    assert f"{np.mean(found):.0%} under `{model}`" in (ROOT / "docs/method.md").read_text()


def test_members_in_the_order_of_the_input_fail(monkeypatch):
    monkeypatch.setattr(statistic, "as_sample", lambda hypergraph, _: hypergraph)
    assert is_too_often([*discoveries_by("one by one", "degs", 30, None)], RATE)


@few_or_many
@pytest.mark.parametrize("model", EXACT)
def test_with_a_counters_keys_as_the_family(model, count):
    results = [
        nd.null_test(H, ordered_pairs, 39, alternative="greater", **options)
        for H, options in null_inputs(model, count)
    ]
    for method in ("bh", "max"):
        assert not is_too_often(
            [each.adjusted_pvalue(method).min() <= RATE for each in results], RATE
        )


@few_or_many
@pytest.mark.parametrize(
    ("family", "model"),
    [(name, model) for name in FAMILIES for model in EXACT if keeps(model, ANALYSES[name].needs)],
)
@pytest.mark.thorough
def test_with_every_family_of_a_backbone(family, model, count):
    """Uncorrected, a pair that is picked at random from the family passes at the given rate."""
    rng, passes = np.random.default_rng(0), []
    for H, options in null_inputs(model, count):
        options |= {"n": 39, "correction": "none"} | ANALYSES[family].made_for(H)
        frame = nd.backbone(H, "target", RATE, **options).to_frame(all_pairs=True)
        passes.append(rng.choice(frame["pvalue"]) <= RATE)
    assert not is_too_often(passes, RATE)


@pytest.mark.parametrize(("model", "is_valid"), [("degs", True), ("joint", True), ("sizes", False)])
@pytest.mark.thorough
def test_choosing_the_busiest_nodes_is_valid_only_if_degrees_are_kept(model, is_valid, monkeypatch):
    monkeypatch.setattr(backbone, "require_kept", lambda *_: None)
    found = []
    for H, options in null_inputs(model, 100):
        second_largest = int(np.sort(H.degrees("target"))[-2])
        found.append(
            nd.backbone(H, "target", RATE, "holm", 199, min_degree=second_largest, **options)
        )
    assert is_too_often([len(each) > 0 for each in found], RATE) != is_valid
