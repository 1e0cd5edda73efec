"""On inputs with no pattern, no route and no family finds one more often than it may."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu._core.models import MODELS, Kept, keeps
from nudhy_gpu._inference import backbone, statistic

from .choices import ANALYSES, ROUTES, Backbone
from .null_inputs import by_ordered_pairs, is_too_often, null_inputs, ordered_pairs

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
few_or_many = pytest.mark.parametrize("count", [30, pytest.param(300, marks=pytest.mark.slow)])
RATE = 0.1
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
        for model in MODELS
        if route != "gpu" and (route != "store" or keeps(model, Kept.SIZES))
    ],
)
def test_on_every_route(route, model, count, tmp_path):
    if route == "store":
        pytest.importorskip("zarr")
    assert not is_too_often([*discoveries_by(route, model, count, tmp_path)], RATE)


def test_members_in_the_order_of_the_input_fail(monkeypatch):
    monkeypatch.setattr(statistic, "as_sample", lambda hypergraph, _: hypergraph)
    assert is_too_often([*discoveries_by("one by one", "degs", 30, None)], RATE)


@few_or_many
@pytest.mark.parametrize("model", MODELS)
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
    [(name, model) for name in FAMILIES for model in MODELS if keeps(model, ANALYSES[name].needs)],
)
def test_with_every_family_of_a_backbone(family, model, count):
    """Uncorrected, a pair that is picked at random from the family passes at the given rate."""
    rng, passes = np.random.default_rng(0), []
    if family == "backbone until sure" and not keeps(model, Kept.SIZES):
        count //= 5  # each takes hundreds of samples, which these models draw slowly
    for H, options in null_inputs(model, count):
        options |= {"n": 39} | ANALYSES[family].made_for(H)
        frame = nd.backbone(H, "target", RATE, "none", **options).to_frame(all_pairs=True)
        passes.append(rng.choice(frame["pvalue"]) <= RATE)
    assert not is_too_often(passes, RATE)


@pytest.mark.parametrize(("model", "is_valid"), [("degs", True), ("joint", True), ("sizes", False)])
def test_choosing_the_busiest_nodes_is_valid_only_if_degrees_are_kept(model, is_valid, monkeypatch):
    monkeypatch.setattr(backbone, "require_kept", lambda *_: None)
    found = []
    for H, options in null_inputs(model, 100):
        second_largest = int(np.sort(H.degrees("target"))[-2])
        found.append(
            nd.backbone(H, "target", RATE, "holm", 199, min_degree=second_largest, **options)
        )
    assert is_too_often([len(each) > 0 for each in found], RATE) != is_valid
