import math
from collections import Counter
from functools import partial

import numpy as np
import pytest
from scipy import stats

import nudhy_gpu as nd
from nudhy_gpu import analysis as an
from nudhy_gpu._inference.null_result import columns_of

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


@pytest.mark.thorough
def test_pvalues_are_uniform_when_the_observation_is_a_sample():
    assert ranks_of_samples_among_their_own_nulls(steps=10_000) > 1e-3
    assert ranks_of_samples_among_their_own_nulls(steps=100) < 1e-6  # and not when it is unmixed


def test_nans_are_reported(metabolism):
    def sometimes(h):
        return [math.nan if is_sample(h) and h.metadata["nudhy"]["sample"] < 5 else 1.0, math.nan]

    with pytest.warns(RuntimeWarning) as caught:
        result = nd.null_test(metabolism, sometimes, 20, seed=1)
    assert [str(each.message)[:15] for each in caught[:2]] == ["1 observed valu", "5 null values a"]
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
    assert summed.adjusted_pvalue("max") == pytest.approx(kept.adjusted_pvalue("max"))
    assert (kept.adjusted_pvalue("max") >= kept.pvalue).all()


def test_other_values_than_counts_are_corrected_by_z_scores(metabolism):
    result = nd.null_test(metabolism, an.pagerank, 200, seed=1, alternative="greater")
    scores = stats.zscore(np.vstack([result.statistic, result.null_distribution]))
    assert result.adjusted_pvalue("max") == pytest.approx(
        (scores.max(1)[:, None] >= scores[0]).mean(0)
    )


def test_a_square_matrix_is_not_mislabelled():
    pandas = pytest.importorskip("pandas")
    cells = np.random.default_rng(0).random((6, 6)) < 0.6
    H = nd.Hypergraph.from_incidence(pandas.DataFrame(cells, [*"abcdef"], [*"uvwxyz"]))
    for statistic, index in [
        (an.quality, [*"uvwxyz"]),
        (an.fitness, [*"abcdef"]),
        (an.laplacian_spectrum, [*range(6)]),
        (an.motifs, ["path", "triangle", "triple", "triple+1", "triple+2", "triple+3"]),
        (lambda h: h.sizes(), [*range(6)]),
        (lambda h: h.incidence(), [*np.ndindex(6, 6)]),
    ]:
        assert nd.null_test(H, statistic, 1, seed=1).to_frame().index.tolist() == index


def test_a_counters_missing_keys_are_zero(metabolism):
    result = nd.null_test(metabolism, lambda h: Counter("bcc" if is_sample(h) else "ab"), 1)
    frame = result.to_frame()
    assert frame["observed"].to_dict() == {"a": 1, "b": 1, "c": 0}
    assert frame["mean"].to_dict() == {"a": 0, "b": 1, "c": 2}


def test_frames_and_xgi_stats_keep_their_labels():
    pandas, xgi = pytest.importorskip("pandas"), pytest.importorskip("xgi")
    H, table = (
        random_hypergraph(9, 20, 3, directed=False),
        pandas.DataFrame([[1, 2], [3, 4]], [*"ab"], [*"xy"]),
    )
    result = nd.null_test(H, lambda h: table.iloc[::-1, ::-1] if is_sample(h) else table, 3)
    assert (
        result.mean.tolist() == [[1, 2], [3, 4]] and result.to_frame().loc[("b", "x"), "mean"] == 3
    )
    degrees = nd.null_test(H, lambda h: nd.to_xgi(h).nodes.degree, 3).to_frame()
    assert degrees["mean"].to_dict() == dict(zip(H.nodes, H.degrees(), strict=True))
    with pytest.raises(nd.InputError, match=r"lambda h: density\(nudhy_gpu.to_xgi\(h\)\)"):
        nd.null_test(H, xgi.density)
    for library in ("xgi", "hypergraphx"):
        for function in (nd.sample, an.nodf, nd.backbone, nd.diagnose):
            with pytest.raises(nd.InputError, match=f"nudhy_gpu.from_{library}"):
                function(getattr(nd, f"to_{library}")(H))


def test_plots_centre_their_bars_and_say_what_they_show(metabolism):
    pytest.importorskip("matplotlib")
    ax = nd.null_test(
        metabolism, partial(an.exclusivity, side="source", nodes=metabolism.nodes[:5]), 200, seed=1
    ).plot()
    centres = np.array([bar.get_x() + bar.get_width() / 2 for bar in ax.patches])
    assert centres == pytest.approx(np.rint(centres)) and ax.get_xlabel() == "exclusivity"
    title = nd.null_test(metabolism, an.pagerank, 9, seed=1).plot().get_title()
    assert f"25 most significant of {metabolism.n_nodes}" in title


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


def test_a_statistic_may_fill_the_same_array_each_time(metabolism):
    def first_members(h, out=None):
        return np.add(h.members("source")[:9], 0.0, out=out)

    room = np.zeros(9)
    fresh = nd.null_test(metabolism, first_members, 30, seed=1)
    reused = nd.null_test(metabolism, lambda h: first_members(h, room), 30, seed=1)
    assert np.array_equal(reused.statistic, fresh.statistic)
    assert np.array_equal(reused.null_distribution, fresh.null_distribution)


@pytest.mark.parametrize("wrap", [lambda x: x, lambda x: [x, 1.0], lambda x: {"a": x}])
def test_masked_values_are_left_out_as_nan_is(metabolism, wrap):
    def sometimes(h):
        hidden = is_sample(h) and h.metadata["nudhy"]["sample"] < 5
        return wrap(np.ma.array([weighted(h)], mask=hidden).sum())

    with pytest.warns(RuntimeWarning, match="5 null values are NaN"):
        assert np.sum(nd.null_test(metabolism, sometimes, 20, seed=1).n_nan) == 5


def test_a_statistic_that_the_margins_fix_is_said_to_have_no_room():
    H = nd.Hypergraph.from_incidence(np.kron(np.eye(2, dtype=int), np.ones(25, int)))
    with pytest.warns(RuntimeWarning, match="no room"):
        result = nd.null_test(H, nd.analysis.c_score, 99, seed=1)
    assert result.pvalue == 1 and "no room" in str(result)


def test_an_approximate_range_is_marked_and_stays_within_the_samples(metabolism):
    pairs = partial(nd.analysis.cooccurrence, side="source", condensed=True)
    result = nd.null_test(metabolism, pairs, 50, keep_distribution=False, seed=1)
    assert result.interval()[0].min() == 0 and "approximation" in str(result)
    assert "--pvalue-max" in str(result) and columns_of(result)["range_is_approximate"].all()
    assert "approximation" in result.plot().get_legend().get_texts()[0].get_text()


def test_a_plot_uses_z_scores_where_scales_differ_and_keeps_labels_apart(metabolism):
    names = [f"{'x' * 50}{k}{'y' * 50}" for k in range(2)]
    for factor, axis in [(1, "statistic"), (1000, "z-score of statistic")]:
        both = lambda h, k=factor: [weighted(h), k * weighted(h)]  # noqa: E731
        axes = nd.null_test(metabolism, both, 20, labels=names, seed=1).plot()
        assert axes.get_xlabel() == axis
        assert len({label.get_text() for label in axes.get_yticklabels()}) == 2
