"""The kernels in CUDA C give the CPU's bits, in whatever shape they are launched."""

from functools import partial

import numpy as np
import pytest
from nudhy_gpu.kernels.shuffle import sliced_shared

import nudhy_gpu as nd
from nudhy_gpu._backends import cuda_device
from nudhy_gpu._chains.methods import plan_for, plan_of
from nudhy_gpu._chains.plans import Bundle
from nudhy_gpu._chains.shuffle import shared_rounds
from nudhy_gpu._chains.shuffle.shared_matrix import SharedTuning
from nudhy_gpu._chains.shuffle.sides import ShufflePlan
from nudhy_gpu._chains.shuffle.sliced import SlicedPlan
from nudhy_gpu._core.ensemble import numbers_of, recipe_of
from nudhy_gpu._sampling.drawing import draw_on_cpu
from nudhy_gpu._sampling.probes import PROBES
from nudhy_gpu.analysis._engine.pair_counts import PairCounter, Pairs
from nudhy_gpu.analysis._engine.portions import Portion

from ..helpers import members_of, terms
from ..standin import streams

an = nd.analysis
both_models = pytest.mark.parametrize("model", ["degs", "joint"])


def matrix(n_nodes, n_edges, density=0.3):
    cells = np.random.default_rng(n_nodes).random((n_nodes, n_edges)) < density
    return nd.Hypergraph.from_incidence(cells)


@pytest.fixture
def device(compiler):
    from ..ptx.device import PtxDevice

    return PtxDevice()


def trading_kernels(device, H, n=35, **options):
    """Those that drew these samples, which are checked."""
    expected = nd.sample(H, n, backend="cpu", seed=3, **{"steps": 2, "start": 21} | options)
    drawn = device.draw(plan_of(recipe_of(expected)), expected.steps, 3, numbers_of(expected))
    assert np.array_equal(np.hstack(drawn), np.hstack(members_of(expected)))
    return [name for name in device.kinds if name.startswith("trade")]


@both_models
@pytest.mark.parametrize(
    "kilobytes, kernel", [(96, "trade_shared"), (64, "trade_shared_16"), (32, "trade_sliced")]
)
def test_each_card_takes_the_widest_cells_that_fit(device, model, kilobytes, kernel):
    device.shared_bytes = kilobytes * 2**10
    assert trading_kernels(device, matrix(100, 200, 0.2), model=model) == [kernel]


@both_models
@pytest.mark.parametrize("cell_bytes", [4, 2])
@pytest.mark.parametrize(
    "shape", [(2, 3), (3, 2), (5, 7), (8, 9), (32, 33), (65, 31), (5, 700), (300, 13)], ids=str
)
def test_every_length_of_a_walk_and_of_a_task(draw, model, cell_bytes, shape):
    tuning = SharedTuning((cell_bytes,), sweeps_per_launch=2, fewest_teams=2)
    plan = ShufflePlan(terms(matrix(*shape, 0.5), model), partial(SlicedPlan, tuning=tuning))
    for steps, numbers in [(0, range(3)), (2, range(16, 48)), (5, range(47, 115))]:
        run = plan, steps, 7, numbers
        assert np.array_equal(np.hstack(draw(*run)), np.hstack(draw_on_cpu(*run, 1)))


def test_a_round_with_more_tasks_than_threads_is_cut(device, monkeypatch):
    monkeypatch.setattr(shared_rounds, "MOST_THREADS", 32)
    assert trading_kernels(device, matrix(70, 300)) == ["trade_shared"]


def test_stream_version_2(device):
    assert trading_kernels(device, matrix(40, 50), stream_version=2) == ["trade_shared"]


def test_the_blocks_of_strata(device):
    H, strata = matrix(80, 240), {"edge_strata": np.arange(240) % 2}
    assert trading_kernels(device, H, **strata) == ["trade_shared"]


def test_near_repeats_are_shuffled_between_launches(device):
    H = PROBES["near repeats"].hypergraph()
    assert trading_kernels(device, H, model="joint", steps=3) == ["trade_shared"]
    assert "shuffle_sliced_extras" in device.kinds


def test_chains_go_on_after_they_were_packed(device):
    plan = plan_for(matrix(20, 30), "degs", "shuffle")
    chains, members = plan.start(Bundle(device, 5, 0, 40)), device.zeros((40, plan.widths[0]), "i4")
    for steps in (1, 2, 3):
        chains.advance(1)
        for _ in range(2):
            chains.pack([members])
            assert np.array_equal(members, draw_on_cpu(plan, steps, 5, range(40), 1)[0])


def test_a_job_is_one_launch_unless_that_would_be_long(standin, gpu, monkeypatch):
    """The matrix needs more than the 48 kB that a launch gets without asking."""
    draw = partial(nd.sample, matrix(100, 200, 0.2), 100, steps=2, seed=1)
    draw(backend="cuda")
    monkeypatch.setattr(gpu, "multiprocessors", 2)
    for limit, n_launches in [(2**29, 1), (1, 2)]:
        monkeypatch.setattr(cuda_device, "_STEPS_PER_LAUNCH", limit)
        streams.log.clear()
        drawn = draw(on_device=True)
        launched = [each.subject for each in streams.log if each.name == "launch"]
        assert launched == ["trade_shared"] * n_launches
        assert np.array_equal(drawn.members().get(), draw(backend="cpu").members())


def test_seating_leaves_few_lines_in_one_bank():
    """Random seats would put three or four lines of a warp in its fullest bank."""
    (plan,) = plan_for(matrix(100, 200, 0.2), "degs", "shuffle").parts
    warps = plan.shared_matrices[0].rounds(range(2)).trades.reshape(-1, 32, sliced_shared.N_COLUMNS)
    fullest = [
        np.bincount(busy[:, line] // 4 % 32).max()
        for warp in warps
        if len(busy := warp[warp[:, sliced_shared.N_STEPS] > 0])
        for line in (sliced_shared.ONE_LINE, sliced_shared.OTHER_LINE)
    ]
    assert np.mean(fullest) < 1.3


@pytest.mark.parametrize(
    "shape", [(12, 12), (17, 40), (33, 300), (49, 70), (300, 18), (3, 17_000)], ids=str
)
def test_statistics_across_tiles_words_and_digits(device, shape):
    batch = nd.sample(matrix(*shape, 0.6), 21 if max(shape) < 999 else 2, start=9, steps=1, seed=1)
    readers = [an.nodf, an.c_score, an.cooccurrence, an.intersection_counts]
    for reader in readers[: 4 if max(shape) < 999 else 3]:
        np.testing.assert_array_equal(device.read(reader, batch), reader(batch))
    assert ("checkerboards_by_tiles" in device.kinds) == (min(shape) >= 12)


@pytest.mark.parametrize(
    "runs", [np.s_[:1], np.s_[3:20], np.s_[16:49], np.s_[5:], np.s_[-1:]], ids=str
)
def test_tiles_of_some_runs(device, runs):
    batch, pairs = nd.sample(matrix(60, 70), 3, steps=1, seed=1), Pairs.among(np.arange(60))
    first, size = pairs.lengths[: runs.start or 0].sum(), int(pairs.lengths[runs].sum())
    counts = PairCounter(Portion(device, batch), None, pairs).count(pairs.runs[runs], size, 16)
    expected = an.cooccurrence(batch, condensed=True)[:, first:][:, :size]
    assert np.array_equal(counts[:, :size], expected) and "count_by_tiles" in device.kinds


@pytest.mark.parametrize("edges", [[[], []], [[0], [1]], [[0, 1, 2]], [[k] for k in range(20)]])
@pytest.mark.filterwarnings("ignore::nudhy_gpu.MixingWarning")
def test_statistics_of_next_to_nothing(device, edges):
    H = nd.Hypergraph.from_edges(edges, nodes=range(20), directed=False)
    batch = nd.sample(H, 3, steps=1, seed=1)
    for reader in (an.nodf, an.c_score, an.cooccurrence, an.intersection_counts):
        np.testing.assert_array_equal(device.read(reader, batch), reader(batch))


def test_a_sweep_may_have_no_trades(device, monkeypatch):
    """As when the bands part the only two lines of a class."""
    plan = plan_for(H := matrix(20, 30), "degs", "shuffle")
    sweep = plan.parts[0].sweep(0)
    trades = sweep.trades._replace(tasks=sweep.trades.tasks[:0])
    empty = sweep._replace(trades=trades, by_round=[each[:0] for each in sweep.by_round])
    monkeypatch.setattr(plan.parts[0], "sweep", lambda _: empty)
    assert (device.draw(plan, 2, 1, range(3))[0] == H.members()).all()
