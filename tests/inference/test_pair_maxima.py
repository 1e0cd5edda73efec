"""A backbone's correction "max"."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu._inference import backbone, pair_maxima
from nudhy_gpu._inference.corrections import ALTERNATIVES, share_of_maxima

from ..combinations.null_inputs import is_too_often

pytest.importorskip("pandas")
RATE = 0.1


def cohort(n_genes, n_tumours, seed=0):
    """Most genes are rare, so that most pairs seldom meet."""
    rng = np.random.default_rng(seed)
    chances = np.outer(0.5 / np.arange(1, n_genes + 1) ** 0.7, rng.lognormal(0, 0.4, n_tumours))
    return rng.random(chances.shape) < chances


@pytest.fixture(scope="module")
def planted():
    cells = cohort(40, 400)
    cells[1] &= ~cells[0]
    cells[7] |= cells[6]
    return nd.Hypergraph.from_incidence(cells)


def adjusted(found):
    return found.to_frame(all_pairs=True)["adjusted_pvalue"].sort_index().to_numpy()


def test_the_shares_of_a_table_of_scores():
    maxima = np.array([1.0, 2.2, 1, 1.5, 0.5, 1.2, 3, 0.8, 0.5])
    assert share_of_maxima(maxima, np.array([4, 2.5, 2, 0.5])).tolist() == [0.1, 0.2, 0.3, 1]


@pytest.mark.parametrize(
    ("alternative", "pairs"),
    [("less", {(0, 1)}), ("greater", {(6, 7)}), ("two-sided", {(0, 1), (6, 7)})],
)
def test_it_finds_what_was_planted_and_equals_pvalue_max(planted, alternative, pairs):
    options = {"alternative": alternative, "seed": 1}
    found = nd.backbone(planted, correction="max", **options)
    assert {*found.pairs} == pairs and found.n == 999
    result = nd.null_test(planted, partial(nd.analysis.cooccurrence, condensed=True), **options)
    assert np.array_equal(adjusted(found), result.adjusted_pvalue("max"))
    assert found.to_frame(all_pairs=True)["adjusted_pvalue"].is_monotonic_increasing


@pytest.mark.parametrize("model", ["degs", "labels"])
def test_counting_twice_or_elsewhere_changes_nothing(planted, model, monkeypatch):
    find = partial(nd.backbone, planted, None, 0.05, "max", 99, model=model, seed=1)
    expected = adjusted(find())
    with ThreadPoolExecutor(2) as pool:
        assert np.array_equal(adjusted(find(executor=pool)), expected)
        monkeypatch.setattr(pair_maxima, "_MOST_KEPT_BYTES", 0)
        monkeypatch.setattr(pair_maxima, "_RECOUNTED_BYTES", 2**16)
        assert np.array_equal(adjusted(find(executor=pool)), expected)
    assert np.array_equal(adjusted(find()), expected)


def test_pairs_that_never_meet_count_in_a_large_family_too(planted, monkeypatch):
    find = partial(nd.backbone, planted, None, 0.05, "max", 99, seed=1)
    expected = find().to_frame(all_pairs=True)
    monkeypatch.setattr(backbone, "_MOST_DESCRIBED", 10)
    assert (expected["observed"] == 0).any() and find().to_frame(all_pairs=True).equals(expected)


def test_counts_above_any_degree_of_the_family_are_kept_whole():
    edges = [[0, 1, 2 + k % 2] for k in range(300)] + [[4, 5]]
    H = nd.Hypergraph.from_edges(edges, directed=False)
    options = {"model": "labels", "seed": 1, "alternative": "less", "nodes": [3, 4, 5]}
    found = nd.backbone(H, None, 0.05, "max", 99, **options)
    counts = partial(nd.analysis.cooccurrence, condensed=True)
    del options["nodes"]
    result = nd.null_test(H, lambda h: counts(h)[-3:], 99, **options)
    assert result.null_distribution.max() == 300
    assert np.array_equal(adjusted(found), result.adjusted_pvalue("max"))


def false_discoveries(alternative, count, family=lambda H: {}):
    """Whether anything is found, in each of some inputs that are drawn from the null."""
    strata = {"edge_strata": np.arange(80) % 2}
    original = nd.Hypergraph.from_incidence(cohort(30, 80))
    for seed, H in enumerate(nd.sample(original, count, seed=10**6, **strata)):
        options = {"alternative": alternative, "seed": seed, "steps": 12, "threads": 1}
        yield len(nd.backbone(H, None, RATE, "max", 39, **options, **strata, **family(H))) > 0


@pytest.mark.parametrize("count", [100, pytest.param(2000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_the_error_rate_holds_on_inputs_from_the_null(alternative, count):
    found = [*false_discoveries(alternative, count)]
    assert any(found) and not is_too_often(found, RATE)


def test_a_family_that_is_chosen_by_its_counts_fails():
    def that_meet(H):
        counts, degrees = nd.analysis.cooccurrence(H), H.degrees()
        return {
            "pairs": np.argwhere(np.triu(counts * H.n_edges > 3 * np.outer(degrees, degrees), 1))
        }

    assert is_too_often([*false_discoveries("greater", 100, that_meet)], RATE)


def test_its_samples_follow_alpha_and_not_the_family(planted):
    find = partial(nd.backbone, planted, correction="max", alternative="two-sided", seed=1)
    assert find(alpha=0.01).n == find(alpha=0.01, nodes=[0, 1]).n == 4000
    with pytest.warns(RuntimeWarning, match="none can pass. n=39 or more"):
        assert not find(n=38).pairs


@pytest.mark.parametrize("correction", ["holm", "bh"])
def test_a_hopeless_correction_names_it(planted, correction):
    with pytest.warns(RuntimeWarning, match='too small for the .* The correction "max"'):
        nd.backbone(planted, correction=correction, n=99, seed=1)


def test_only_the_least_adjusted_value_is_shown_as_a_bound(planted):
    rows = str(nd.backbone(planted, None, 1, "max", 99, seed=1)).splitlines()[2:-1]
    assert [row.count("<") for row in rows[:2]] == [2, 1]
