"""Slow structures in sparse backgrounds: default samples match what symmetry gives."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.stats import binom, norm

import nudhy_gpu as nd
from nudhy_gpu._chains.shuffle import lane_schedule
from nudhy_gpu._mixing import calibration
from nudhy_gpu._mixing.lines import LineCounts, judge_lines

from ..helpers import paper_data


def background(rng, n_columns, n_rows):
    weights = np.arange(1, n_columns + 1) ** -0.6
    draws = rng.choice(n_columns, (n_rows, 5), p=weights / weights.sum())
    return [sorted(set(row[: rng.integers(1, 6)])) for row in draws.tolist()]


def near_duplicates(rng, n):
    """Rows that hold every column of the background, and a few of their own."""
    own = rng.integers(1, 4)
    return [[*range(n), *range(n + own * k, n + own * (k + 1))] for k in range(rng.integers(2, 5))]


def unequal_near_duplicates(rng, n):
    return [[*range(n), *range(n + 5 * k, n + 6 * k + 1)] for k in range(rng.integers(2, 5))]


def near_full(rng, n):
    return [rng.permutation(n)[rng.integers(1, 30) :] for _ in range(rng.integers(1, 4))]


def long_rows(rng, n):
    return [rng.permutation(n)[: rng.integers(100, n // 2)] for _ in range(rng.integers(2, 9))]


def committee(rng, n):
    size = rng.choice([12, 40, 100])
    return [[*range(size), size + k % 2, size + 2 + k % 2] for k in range(24)]


def dense_core(rng, n):
    return [np.flatnonzero(rng.random(60) < 0.9) for _ in range(50)]


def nested_core(rng, n):
    return [range(3 * k) for k in range(1, 50)]


STRUCTURES = [
    near_duplicates,
    unequal_near_duplicates,
    near_full,
    long_rows,
    committee,
    dense_core,
    nested_core,
]


def planted(structure, transposed, seed, n_columns=1200, n_rows=2500):
    rng = np.random.default_rng(seed)
    rows = [*background(rng, n_columns, n_rows), *structure(rng, n_columns)]
    matrix = nd.Hypergraph.from_edges(rows, directed=False).incidence()
    return nd.Hypergraph.from_incidence(matrix.T if transposed else matrix)


def symmetry_pvalue(ensemble):
    """Rows of one size are exchangeable, so a cell is filled as often as the others of its block.
    The least p-value of any observed cell, edge or node, times their number."""
    H, n = ensemble.observed, len(ensemble)
    edges, held = np.repeat(np.arange(H.n_edges), H.sizes()), ensemble.members()
    counts = sparse.csr_array(
        (np.ones(held.size), (held.ravel(), np.tile(edges, n))), (H.n_nodes, H.n_edges)
    )
    node_class, edge_class = (
        np.unique(each, return_inverse=True)[1] for each in (H.degrees(), H.sizes())
    )
    blocks, cells = np.zeros((node_class.max() + 1, edge_class.max() + 1)), counts.tocoo()
    np.add.at(blocks, (node_class[cells.row], edge_class[cells.col]), cells.data)
    blocks /= n * np.outer(np.bincount(node_class), np.bincount(edge_class))
    chance, found = blocks[node_class[H.members()], edge_class[edges]], counts[H.members(), edges]
    pvalues = [binom.sf(found - 1, n, chance)]
    for rows in (edges, H.members()):
        mean, variance = (n * np.bincount(rows, each) for each in (chance, chance * (1 - chance)))
        enough = variance > 50  # for the normal approximation
        pvalues.append(norm.sf((np.bincount(rows, found) - mean)[enough] / variance[enough] ** 0.5))
    pvalues = np.concatenate(pvalues)
    return pvalues.min() * len(pvalues)


@pytest.mark.parametrize("model", ["degs", "joint"])
@pytest.mark.parametrize("transposed", [False, True], ids=["edges", "nodes"])
@pytest.mark.parametrize("structure", STRUCTURES, ids=lambda structure: structure.__name__)
@settings(max_examples=2)
@given(seed=st.integers(0, 2**32))
@pytest.mark.thorough
def test_planted_structures_mix_without_a_warning(structure, transposed, model, seed):
    ensemble = nd.sample(planted(structure, transposed, seed), 512, model=model, seed=seed)
    assert symmetry_pvalue(ensemble) > 1e-4


@pytest.fixture
def no_trades_among_likes(monkeypatch):
    monkeypatch.setattr(lane_schedule.LaneSchedule, "trades", lambda self, sweep: [])


@pytest.mark.parametrize("transposed", [False, True], ids=["edges", "nodes"])
def test_without_trades_the_check_fails_and_the_warning_names_the_stuck(
    transposed, no_trades_among_likes, monkeypatch
):
    monkeypatch.setattr(calibration, "_PILOT_WORK", 1)
    H = planted(near_duplicates, transposed, 1)
    stuck = rf"stuck: .*{'node' if transposed else 'edge'} 2500"
    with pytest.warns(nd.MixingWarning, match=stuck):
        ensemble = nd.sample(H, 128, seed=1)
    assert symmetry_pvalue(ensemble) < 1e-10
    diagnosis = nd.diagnose(H, max_steps=8)
    assert not diagnosis.mixed and 2500 in [
        row.label for row in diagnosis.slowest_rows if row.stuck
    ]


def test_a_slow_pair_of_lines_lengthens_the_run(monkeypatch):
    """Pooled statistics do not see a pair of mails that trades only in every fourth sweep."""
    H, trades = planted(near_duplicates, False, 1), lane_schedule.LaneSchedule.trades
    monkeypatch.setattr(
        lane_schedule.LaneSchedule,
        "trades",
        lambda self, sweep: trades(self, sweep)[: sweep % 4 == 3],
    )
    ensemble = nd.sample(H, 512, seed=1)
    assert ensemble.steps > 20 and symmetry_pvalue(ensemble) > 1e-4
    assert symmetry_pvalue(nd.sample(H, 512, seed=1, steps=6)) < 1e-10


@pytest.mark.parametrize("model", ["degs", "joint"])
def test_mass_mails_in_a_large_input(model):
    rng, n = np.random.default_rng(0), 40_000
    mails = [[*range(n), *range(n + 3 * k, n + 3 * k + 3)] for k in range(2)]
    H = nd.Hypergraph.from_edges(
        [*background(rng, n, 60_000), *mails], range(n + 6), directed=False
    )
    first = nd.sample(H, 96, model=model, seed=1).members()[:, H.offsets()[-3] : H.offsets()[-2]]
    leavers = np.isin(first, range(n, n + 3)).sum(1)
    assert leavers.mean() == pytest.approx(1.5, abs=4 * (0.45 / 96) ** 0.5)


def test_no_waste():
    assert nd.sample(paper_data("metabolic_iaf1260b"), 0, model="joint").steps <= 9


def test_diagnose_does_not_call_a_motionless_statistic_mixed(metabolism):
    for statistic in (lambda h: h.n_incidences, lambda h: np.sum(0.1 * h.members("source"))):
        diagnosis = nd.diagnose(metabolism, statistic=statistic)
        assert not diagnosis.mixed and "never moved" in diagnosis.verdict


def test_a_nearly_nested_matrix_mixes_or_warns():
    nested = np.add.outer(np.arange(60), np.arange(60)) < 60
    nested[[10, 30], [49, 29]], nested[[10, 30], [50, 30]] = False, True
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ensemble = nd.sample(nd.Hypergraph.from_incidence(nested), 512, seed=1)
    assert caught or symmetry_pvalue(ensemble) > 1e-4


def test_lines_are_judged_alike_however_many_are_taken_at_once(monkeypatch):
    sizes, chance = np.full(50, 20), np.full(50, 2.0)
    kept = [np.where(np.arange(50) % 7, 64, 640)] * 8  # every seventh row never moves
    counts = LineCounts(32, sizes, kept, 7 * kept[0], chance, chance)
    whole = judge_lines(counts, 5, 0.003)
    monkeypatch.setattr("nudhy_gpu._mixing.lines._LINES_AT_ONCE", 8)
    np.testing.assert_equal(vars(judge_lines(counts, 5, 0.003)), vars(whole))
    assert np.flatnonzero(whole.unsettled).tolist() == list(range(0, 50, 7))
