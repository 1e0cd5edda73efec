"""The statistics that read bitsets, against plain matrix algebra and in every form of a batch."""

from functools import partial
from itertools import combinations

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu._backends.cpu import CpuDevice
from nudhy_gpu._core.ensemble import Ensemble, Packed, numbers_of, recipe_of
from nudhy_gpu._inference.pair_tally import PairTallier, observed_counts
from nudhy_gpu.analysis._engine.pair_counts import Pairs

an = nd.analysis
SETS = [[0, 1, 2], [5], [*range(3, 9)]]


def nested_scores(cells):
    shared, sizes = cells @ cells.T, cells.sum(1)
    return (shared / np.maximum(sizes, 1) * (sizes[:, None] > sizes)).sum()


def nodf(cells):
    n_pairs = sum(n * (n - 1) / 2 for n in cells.shape)
    return 100 * (nested_scores(cells) + nested_scores(cells.T)) / n_pairs


def units(cells):
    only = cells @ (1 - cells).T
    return (only * only.T).sum() // 2


def profile(cells):
    counts = np.bincount((cells.T @ cells)[np.triu_indices(cells.shape[1], 1)])
    return np.pad(counts, (0, np.sort(cells.sum(0))[-2] + 1 - len(counts)))


def correlation(pairs_of, cells):
    edges = (np.sort(cells.sum(1)[column > 0])[::-1] for column in cells.T if column.sum() > 1)
    pairs = np.array([pair for degrees in edges for pair in pairs_of(degrees)])
    return np.corrcoef(np.r_[pairs, pairs[:, ::-1]].T)[0, 1]


def uniform_correlation(cells):
    weights, degrees = cells @ cells.T - np.diag(cells.sum(1)), cells.sum(1)
    centred = degrees - weights.sum(1) @ degrees / weights.sum()
    return centred @ weights @ centred / (weights.sum(1) @ centred**2)


def hits(wanted, cells):
    return [wanted(cells[members].sum(0)).sum() for members in SETS]


PLAIN = {
    "nodf": (an.nodf, nodf),
    "units": (partial(an.c_score, kind="units"), units),
    "pairs": (partial(an.c_score, kind="pairs"), lambda x: np.triu(x @ x.T == 0, 1).sum()),
    "cooccurrence": (an.cooccurrence, lambda x: x @ x.T),
    "intersections": (an.intersection_counts, profile),
    "uniform": (an.assortativity, uniform_correlation),
    "top-2": (partial(an.assortativity, kind="top-2"), partial(correlation, lambda d: [d[:2]])),
    "top-bottom": (
        partial(an.assortativity, kind="top-bottom"),
        partial(correlation, lambda d: [d[[0, -1]]]),
    ),
    "exclusivity": (partial(an.exclusivity, nodes=SETS), partial(hits, lambda k: k == 1)),
    "overlap": (
        partial(an.exclusivity, nodes=SETS, kind="overlap"),
        partial(hits, lambda k: k > 1),
    ),
    "coverage": (
        partial(an.exclusivity, nodes=SETS, kind="coverage"),
        partial(hits, lambda k: k > 0),
    ),
}


@pytest.fixture(
    scope="module",
    # Lines of one word, of just over whole ones, and of more than can be counted in bytes.
    params=[(32, 32, 0.3), (65, 97, 0.2), (12, 1100, 0.97), (1100, 12, 0.97)],
    ids=str,
)
def batch(request):
    *shape, fill = request.param
    rng = np.random.default_rng(0)
    cells = rng.random(shape) < fill ** rng.uniform(0.3, 2, (shape[0], 1))
    if fill < 0.25:  # empty lines, and an edge of one node
        cells[[1, 40]], cells[:, [2, 50, 96]] = False, False
        cells[9, 50] = True
    return nd.sample(nd.Hypergraph.from_incidence(cells), 21, start=13, steps=2, seed=1)


def as_lists(batch):
    lists = Packed(batch.start, [batch.members().copy()])
    return Ensemble(recipe_of(batch), numbers_of(batch), lists, "cpu")


@pytest.fixture
def launched(monkeypatch):
    names, launch = set(), CpuDevice.launch

    def noting(device, kernel, *arguments):
        names.add(kernel.__name__)
        return launch(device, kernel, *arguments)

    monkeypatch.setattr(CpuDevice, "launch", noting)
    return names


@pytest.mark.parametrize("name", PLAIN)
def test_each_form_gives_the_plain_value(batch, name, launched):
    statistic, plain = PLAIN[name]
    values = statistic(batch)
    assert not launched & {"list_bitsets", "set_bits"}
    expected = [plain(cells.astype(np.int64)) for cells in batch[:3].incidence()]
    np.testing.assert_allclose(values[:3], expected, rtol=1e-9)
    np.testing.assert_array_equal(statistic(as_lists(batch)), values)
    np.testing.assert_array_equal([statistic(each) for each in batch], values)


@pytest.mark.parametrize("listed", [False, True])
def test_pairs_are_tallied_as_numpy_would(batch, listed):
    H, (ones, others) = batch.observed, np.array([*combinations(range(12), 2)]).T
    pairs = Pairs.listed(ones[::3], others[::3]) if listed else Pairs.among(np.arange(12))
    observed = observed_counts(H, None, pairs)
    excess = an.cooccurrence(batch)[:, *pairs.ends()].astype(int) - observed
    tally = PairTallier(H, None, pairs, observed, 2)([batch[:5], batch[5:]]).tally(observed)
    assert np.array_equal(
        [tally.at_least, tally.at_most], [(excess >= 0).sum(0), (excess <= 0).sum(0)]
    )
    assert np.array_equal([tally.low, tally.high] - observed, [excess.min(0), excess.max(0)])
    np.testing.assert_allclose(tally.mean, observed + excess.mean(0))
    np.testing.assert_allclose(tally.squares, 21 * excess.var(0), atol=1e-9)


def test_complexity_by_bits_is_that_by_lists(launched, monkeypatch):
    cells = np.random.default_rng(0).random((40, 900)) < np.linspace(0.1, 0.7, 40)[:, None]
    cells[3], cells[:, 5] = False, False
    batch = nd.sample(nd.Hypergraph.from_incidence(cells), 20, start=3, steps=2, seed=1)
    values = an.eci(batch)
    assert "weigh_shared_bits" in launched and not launched & {"list_bitsets", "add_to_gram"}
    np.testing.assert_array_equal([an.eci(each) for each in batch], values)
    monkeypatch.setattr("nudhy_gpu.analysis._exports._MOST_COUNTRIES_BY_BITS", 0)
    np.testing.assert_allclose(an.eci(batch), values, atol=1e-9)
    assert "add_to_gram" in launched


def test_sums_beyond_64_bits_stay_exact():
    cells = np.random.default_rng(0).random((40, 200_000)) < np.linspace(0.8, 0.99, 40)[:, None]
    batch = nd.sample(nd.Hypergraph.from_incidence(cells), 4, steps=1, seed=1)
    expected = uniform_correlation(batch[:1].incidence()[0].astype(float))
    assert an.assortativity(batch)[0] == pytest.approx(expected, rel=1e-7)
