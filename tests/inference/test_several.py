"""A dictionary of statistics is tested on one set of samples."""

import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu._sampling.job import Job

from ..helpers import random_hypergraph

an = nd.analysis
H = random_hypergraph(14, 40, 5, directed=False)
STATISTICS = {
    "nodf": an.nodf,
    "c": partial(an.c_score, kind="units"),
    ("any", "key"): an.cooccurrence,
    "amounts": an.intersection_counts,
    "clustering": an.clustering,
    "plain": lambda h: h.members()[:3] / 7,
    "counter": lambda h: Counter(h.members()[:5].tolist()),
}


def assert_same(one, other):
    for name in ("statistic", "pvalue", "mean", "std", "null_distribution", "seed", "n"):
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name))
    np.testing.assert_array_equal(one.adjusted_pvalue("max"), other.adjusted_pvalue("max"))
    assert repr(one) == repr(other)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("keep", [None, False])
@pytest.mark.parametrize("route", ["plain", "batches", "sizes", "ensemble", "executor", "progress"])
def test_results_equal_those_of_separate_calls(route, keep):
    with ThreadPoolExecutor(2) as pool:
        options = {
            "batches": {"batch_size": 77},
            "sizes": {"model": "sizes"},
            "executor": {"executor": pool},
            "progress": {"progress": True},
        }.get(route, {}) | {"seed": 3, "start": 5}
        if route == "ensemble":
            options = {"ensemble": nd.sample(H, 600, **options)}
        test = partial(nd.null_test, H, n=600, keep_distribution=keep, **options)
        together = test(STATISTICS)
        assert [*together] == [*STATISTICS]
        for key, statistic in STATISTICS.items():
            assert_same(together[key], test(statistic))


def test_samples_are_drawn_once_and_never_listed(monkeypatch):
    drawn, draw = [], Job.draw
    monkeypatch.setattr(
        Job, "draw", lambda job, numbers, **k: drawn.extend(numbers) or draw(job, numbers, **k)
    )
    monkeypatch.setattr("nudhy_gpu._chains.bitsets.SideBits.write_lists", None)
    found = nd.null_test(H, {"a": an.nodf, "b": an.c_score, "c": an.cooccurrence}, 99, steps=3)
    assert drawn == [*range(99)] and len({each.seed for each in found.values()}) == 1


def test_labels_go_by_key():
    found = nd.null_test(H, STATISTICS, 9, labels={"plain": [*"xyz"]}, seed=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert found["plain"].to_frame().index.tolist() == [*"xyz"]


def test_a_warning_names_its_statistic():
    with pytest.warns(RuntimeWarning, match="^size: .*could find nothing"):
        nd.null_test(H, {"nodf": an.nodf, "size": lambda h: h.n_edges}, 99, seed=1)


@pytest.mark.parametrize(
    "statistics, options, message",
    [
        ({}, {}, "is empty"),
        ({"a": an.nodf, "b": 3}, {}, "must be a function"),
        ({"a": an.nodf}, {"labels": ["x"]}, "dictionary too"),
        ({"a": an.nodf}, {"labels": {"b": ["x"]}}, "the key 'b'"),
        ({"a": an.nodf, "b": an.clustering}, {"labels": {"b": ["x"]}}, "1 names for 14"),
    ],
)
def test_mistakes_are_refused_before_any_sample(statistics, options, message, monkeypatch):
    monkeypatch.setattr(Job, "draw", None)
    with pytest.raises(nd.InputError, match=message):
        nd.null_test(H, statistics, **options)
