"""Corrected p-values hold their error rate, have power, and say when they cannot."""

import copy
import math
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu import analysis as an
from nudhy_gpu.analysis._engine.declarations import DECLARED

from ..helpers import random_hypergraph

pytestmark = pytest.mark.filterwarnings("ignore:.*are NaN")
every_alternative = pytest.mark.parametrize("alternative", ["greater", "less", "two-sided"])
PAIRS = partial(an.cooccurrence, condensed=True)
TINY = nd.Hypergraph.from_edges([[0], [1]], directed=False)


def result_for(table, **options):
    """The first row is observed, and the others are the samples."""

    def statistic(batch):
        first = 0 if batch.model == "observed" else 1 + batch.start
        return table[first : first + len(batch)]

    return nd.null_test(TINY, statistic, len(table) - 1, vectorized=True, **options)


def null_table(kind, rng):
    table = rng.poisson(np.geomspace(0.02, 30, 12), (60, 12)).astype(float)
    if kind != "counts":
        table += rng.standard_normal(table.shape)
    spoilt = {"whole samples NaN": (59, 1), "scattered NaN": (59, 12)}.get(kind)
    if spoilt:
        table[1:] = np.where(rng.random(spoilt) < 0.4, np.nan, table[1:])
    if kind == "infinite":
        table[rng.random(table.shape) < 0.004] = rng.choice([np.inf, -np.inf])
    return table


@every_alternative
@pytest.mark.parametrize(
    "kind", ["counts", "floats", "whole samples NaN", "scattered NaN", "infinite"]
)
@pytest.mark.thorough
def test_the_family_wise_error_rate(kind, alternative):
    rng, by_max, raw = np.random.default_rng(0), 0, 0
    for trial in range(300):
        result = result_for(
            null_table(kind, rng), alternative=alternative, keep_distribution=trial % 2
        )
        corrected = result._adjusted("max")
        assert (corrected >= result.pvalue).all() and (
            result._adjusted("bh") >= result.pvalue - 1e-15
        ).all()
        by_max, raw = by_max + (corrected.min() <= 0.1), raw + (result.pvalue.min() <= 0.1)
    assert by_max <= 46 < 75 < raw  # 46 is three standard deviations above 30


def test_infinite_values():
    table = np.random.default_rng(0).standard_normal((100, 3))
    table[0, 0], table[5, 1], table[6, 2] = np.inf, np.inf, -np.inf
    for keep in (True, False):
        result = result_for(table, alternative="greater", keep_distribution=keep, batch_size=4)
        assert result.pvalue[0] == 0.01 and result.adjusted_pvalue("max")[0] == 0.02
        assert result.mean[1:].tolist() == [np.inf, -np.inf] and np.isfinite(result.std[0])


def test_an_overwhelming_count_among_rare_ones_is_found():
    rng = np.random.default_rng(0)
    weights = 1 / np.arange(1, 151)
    edges = [rng.choice(150, 3, replace=False, p=weights / weights.sum()) for _ in range(300)]
    edges += [[100, 101, node] for node in rng.choice(100, 40)] + [[150, 151]] * 6
    H = nd.Hypergraph.from_edges(edges, range(152), directed=False)
    corrected = nd.null_test(H, PAIRS, alternative="greater", seed=1).adjusted_pvalue("max")
    assert np.transpose(np.triu_indices(152, 1))[corrected < 0.01].tolist() == [
        [100, 101],
        [150, 151],
    ]


@pytest.mark.parametrize(("method", "n"), [("bh", 99), ("max", 9)])
def test_too_small_an_n_is_announced_with_one_that_would_do(method, n):
    def tested(n):
        table = np.zeros((n + 1, 40)) + np.arange(n + 1)[:, None] % 2
        table[0, 0] = 50
        return result_for(table)

    with pytest.warns(RuntimeWarning, match=f"n={n} is too small") as caught:
        tested(n).adjusted_pvalue(method)
    enough = int(re.search(r"n=([\d,]+) or more", str(caught[0].message))[1].replace(",", ""))
    assert (
        tested(enough).adjusted_pvalue(method)[0]
        <= 0.05 + 1e-12
        < tested(enough - 1)._adjusted(method)[0]
    )
    assert "too small" in repr(tested(n))


@pytest.mark.parametrize(
    "statistic", [an.hubs, an.authorities, an.genepy, an.pagerank, an.fitness, an.edge_reciprocity]
)
def test_rounding_noise_is_not_significant(metabolism, statistic, monkeypatch):
    """Numbering the nodes in reverse changes the rounding, and must change no p-value."""
    ensemble, flipped = nd.sample(metabolism, 60, seed=7), metabolism.nodes[::-1]

    def renumbered(h):
        values = statistic(nd.Hypergraph.from_edges(h.edges(), flipped))
        return values if statistic is an.edge_reciprocity else values[::-1]

    monkeypatch.setitem(DECLARED, renumbered, DECLARED[statistic])
    plain, other = (
        nd.null_test(metabolism, each, ensemble, vectorized=False)
        for each in (statistic, renumbered)
    )
    np.testing.assert_array_equal(plain.pvalue, other.pvalue)


def test_a_result_outlives_its_executor():
    H = random_hypergraph(12, 30, 4, directed=False)
    test = partial(nd.null_test, H, lambda h: PAIRS(h), 39, seed=1)
    expected = test()._adjusted("max")
    with ThreadPoolExecutor(2) as pool:
        results = [test(executor=pool, keep_distribution=False) for _ in range(4)]
        assert results[0]._adjusted("max") == pytest.approx(expected)
    for result in (results[1], pickle.loads(pickle.dumps(results[2])), copy.deepcopy(results[3])):
        assert result._adjusted("max") == pytest.approx(expected) and not math.isnan(
            result.pvalue[0]
        )
