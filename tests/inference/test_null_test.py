import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

import nudhy_gpu as nd
from nudhy_gpu import analysis as an

from ..helpers import random_hypergraph

WEIGHTS = np.random.default_rng(0).standard_normal(10_000)


def weighted(hypergraph):
    members = hypergraph.members("target")
    return members @ WEIGHTS[: members.shape[-1]]


def is_sample(hypergraph):
    return "nudhy" in hypergraph.metadata


@pytest.mark.parametrize(
    ("alternative", "pvalue"), [("greater", 0.01), ("less", 1), ("two-sided", 0.02)]
)
def test_an_observation_above_all_draws(metabolism, alternative, pvalue):
    result = nd.null_test(
        metabolism, lambda h: h == metabolism, 99, alternative=alternative, seed=1
    )
    assert (result.pvalue, result.zscore) == (pvalue, math.inf)


@pytest.mark.parametrize("alternative", ["greater", "less", "two-sided"])
def test_agrees_with_scipy_ties_included(metabolism, alternative):
    result = nd.null_test(
        metabolism, lambda h: round(weighted(h) / 50), 199, alternative=alternative, seed=1
    )
    draws = result.null_distribution
    theirs = stats.monte_carlo_test(
        [float(result.statistic)],
        lambda size: draws.reshape(size),
        np.mean,
        n_resamples=199,
        alternative=alternative,
    )
    assert result.statistic in draws and result.pvalue == pytest.approx(theirs.pvalue)
    assert (result.mean, result.std) == pytest.approx((draws.mean(), draws.std(ddof=1)))
    assert result.interval(0.9) == pytest.approx(np.quantile(draws, [0.05, 0.95]))


@pytest.mark.parametrize("alternative", ["greater", "less", "two-sided"])
def test_a_preserved_float_gives_one(metabolism, alternative):
    total = lambda h: np.cumsum(np.sqrt(h.members("target") + 0.1))[-1]  # noqa: E731
    result = nd.null_test(metabolism, total, 99, alternative=alternative, seed=1)
    assert np.ptp(result.null_distribution) > 0
    assert result.pvalue == 1 and math.isnan(result.zscore)
    zero = nd.null_test(
        metabolism,
        lambda h: total(h) - result.statistic,
        99,
        atol=1e-9,
        alternative=alternative,
        seed=1,
    )
    assert zero.pvalue == 1


def ranks_of_samples_among_their_own_nulls(steps):
    observed = random_hypergraph(20, 30, 4)
    start = observed.incidence("target")
    overlap = lambda h: start.multiply(h.incidence("target")).sum() + weighted(h) * 1e-6  # noqa: E731
    pvalues = [
        nd.null_test(sample, overlap, 9, alternative="greater", seed=k, steps=12).pvalue
        for k, sample in enumerate(nd.sample(observed, 250, steps=steps, method="swap", seed=999))
    ]
    return stats.chisquare(
        np.bincount(np.rint(np.array(pvalues) * 10).astype(int), minlength=11)[1:]
    ).pvalue


def test_pvalues_are_uniform_when_the_observation_is_a_sample():
    assert ranks_of_samples_among_their_own_nulls(steps=10_000) > 1e-3
    assert ranks_of_samples_among_their_own_nulls(steps=100) < 1e-6  # and not when it is unmixed


def test_nans_are_reported(metabolism):
    def sometimes(h):
        return [math.nan if is_sample(h) and h.metadata["nudhy"]["sample"] < 5 else 1.0, math.nan]

    with pytest.warns(RuntimeWarning) as caught:
        result = nd.null_test(metabolism, sometimes, 20, seed=1)
    assert [str(each.message)[:15] for each in caught] == ["1 observed valu", "5 null values a"]
    assert (
        result.n_nan.tolist() == [5, 20] and result.pvalue[0] == 1 and math.isnan(result.pvalue[1])
    )
    assert "n_nan" in repr(result)


def test_every_route_gives_the_same_result(metabolism):
    plain = nd.null_test(metabolism, weighted, 60, seed=1)
    ensemble = nd.sample(metabolism, 70, seed=1)
    for other in [
        nd.null_test(metabolism, weighted, 60, seed=1, vectorized=True, batch_size=7),
        nd.null_test(metabolism, weighted, 60, ensemble=ensemble),
        nd.null_test(metabolism, weighted, ensemble[:60]),
    ]:
        assert other.null_distribution == pytest.approx(plain.null_distribution)
        assert (other.pvalue, other.seed) == (plain.pvalue, 1)


def test_summaries_and_corrections(metabolism):
    pairs = partial(an.cooccurrence, side="source", condensed=True)
    kept, summed = (
        nd.null_test(metabolism, pairs, 600, seed=1, alternative="greater", keep_distribution=keep)
        for keep in (True, False)
    )
    assert summed.null_distribution is None and np.array_equal(kept.pvalue, summed.pvalue)
    assert summed.mean == pytest.approx(kept.mean) and summed.std == pytest.approx(kept.std)
    assert kept.adjusted_pvalue("bh") == pytest.approx(stats.false_discovery_control(kept.pvalue))
    pooled = np.vstack([kept.statistic, kept.null_distribution])
    varying = pooled.std(0) > 0
    scores = stats.zscore(pooled[:, varying])
    expected = (scores.max(1)[:, None] >= scores[0] - 1e-9).mean(0)
    for result in (kept, summed):
        assert result.adjusted_pvalue("max")[varying] == pytest.approx(expected)
        assert (result.adjusted_pvalue("max") >= result.pvalue).all()


def test_a_planted_pair_is_the_backbone():
    pytest.importorskip("pandas")
    edges = [*random_hypergraph(15, 100, 4, directed=False).edges(), *[["x", "$y$"]] * 12]
    H = nd.Hypergraph.from_edges(edges, directed=False)
    result = nd.null_test(
        H, partial(an.cooccurrence, condensed=True), 499, alternative="greater", seed=1
    )
    frame = result.to_frame()
    assert frame.index[frame.pvalue_max < 0.05].tolist() == [("x", "$y$")]
    assert repr(result).splitlines()[2].split()[:3] == ["x", "$y$", "12"]
    pytest.importorskip("matplotlib")
    assert result.plot(top=3).get_yticklabels()[0].get_text() == "x, $y$"
    assert len(nd.null_test(H, lambda h: h.members()[0], 50, seed=1).plot().patches) > 3


def test_a_dictionary_names_its_values(metabolism):
    pytest.importorskip("pandas")
    result = nd.null_test(
        metabolism, lambda h: {"b": 2, "a": 1} if is_sample(h) else {"a": 1, "b": 2}, 5
    )
    assert result.to_frame()["mean"].to_dict() == {"a": 1, "b": 2}


@pytest.mark.parametrize(
    ("statistic", "options", "cause"),
    [
        ("eci", {}, "must be a function"),
        (repr, {}, "must return a real number"),
        (lambda h: [0] * (1 + is_sample(h)), {}, r"shape \(2,\)"),
        (lambda batch: 1, {"vectorized": True}, "one row for each sample"),
        (weighted, {"alternative": "more"}, "unknown alternative"),
        (weighted, {"n": 0}, "at least 1"),
        (weighted, {"labels": "ab"}, "2 names for 1 values"),
    ],
)
def test_bad_requests(metabolism, statistic, options, cause):
    with pytest.raises(nd.InputError, match=cause):
        nd.null_test(metabolism, statistic, **options)


def test_an_ensemble_must_fit(metabolism):
    with pytest.raises(nd.InputError, match="another hypergraph"):
        nd.null_test(metabolism, weighted, nd.sample(random_hypergraph(9, 9, 3)))
    with pytest.raises(nd.InputError, match="cannot go with"):
        nd.null_test(metabolism, weighted, nd.sample(metabolism), model="joint")
