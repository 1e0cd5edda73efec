"""The whole CUDA path gives the CPU's samples."""

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu._backends import cuda
from nudhy_gpu._chains.shuffle_v1 import ScalarPlan, Tuning
from nudhy_gpu._cli import main
from nudhy_gpu._sampling import hardware, selftest
from nudhy_gpu._sampling.drawing import draw_on_gpus

from ..chains.test_uniformity import CASES, assert_uniform, states_of
from ..helpers import (
    EXAMPLE,
    count_states,
    from_state,
    paper_data,
    random_hypergraph,
    same_samples,
)

both_models = pytest.mark.parametrize("model", ["degs", "joint"])
both_methods = pytest.mark.parametrize("method", ["shuffle", "swap"])


def assert_same_on_both(observed, n, **options):
    on_gpu = nd.sample(observed, n, backend="cuda", seed=2**63 + 5, **options)
    assert on_gpu.backend == "cuda"
    assert same_samples(on_gpu, nd.sample(observed, n, backend="cpu", seed=2**63 + 5, **options))


def test_every_variant(device):
    selftest.verify(device, selftest.VARIANTS, count=133)
    assert device.verified == set(selftest.VARIANTS)


@both_models
@both_methods
def test_the_example(device, metabolism, model, method):
    assert_same_on_both(metabolism, 131, model=model, method=method, start=2**32 - 9)


@both_models
@both_methods
@pytest.mark.parametrize("name", ["metabolic_iaf1260b", "congress_bills_S_107", "lyon"])
def test_real_data(device, name, model, method):
    assert_same_on_both(paper_data(name), 3, model=model, method=method)


@both_models
@both_methods
@pytest.mark.parametrize(
    "shape", [(63, 65, 60), (64, 64, 3), (65, 63, 9), (65537, 900, 80)], ids=str
)
def test_boundaries(device, shape, model, method):
    steps = 2 if method == "shuffle" else 2000
    assert_same_on_both(random_hypergraph(*shape), 2, model=model, method=method, steps=steps)


@both_models
@both_methods
def test_an_empty_side(device, model, method):
    assert_same_on_both(
        nd.Hypergraph.from_edges([([], [0]), ([], [1, 2])]), 9, model=model, method=method
    )


@both_models
def test_version_1(device, metabolism, model):
    assert_same_on_both(metabolism, 5, model=model, steps=3, stream_version=1)


@both_models
def test_trades_are_uniform(device, model):
    observed = from_state(CASES["dense"])
    run = ScalarPlan(observed, model, Tuning(trades=True)), 20, 1, range(3000)
    assert_uniform(count_states(observed, draw_on_gpus(*run, [device])), states_of("dense", model))


def test_batches_can_stay_on_the_device(device, metabolism):
    expected = nd.sample(metabolism, 10, seed=1)
    for batch in nd.batches(metabolism, 10, batch_size=4, seed=1, on_device=True):
        assert not isinstance(batch.members("source"), np.ndarray)
        assert np.array_equal(
            batch.members("source").get(), expected.members("source")[batch.start :][:4]
        )
        assert batch[1] == expected[batch.start + 1]


def test_batches_follow_free_memory(ptx_device, use_devices, metabolism):
    sizes = []
    for free_bytes in (10**5, 2 * 10**5):
        use_devices(ptx_device(free_bytes=free_bytes))
        batches = list(nd.batches(metabolism, 70, seed=1, backend="cuda"))
        assert [h for batch in batches for h in batch] == list(nd.sample(metabolism, 70, seed=1))
        sizes.append(len(batches[0]))
    assert 1 < 2 * sizes[0] <= sizes[1] < 70


def test_blocks_are_halved_when_memory_runs_out(ptx_device, use_devices, metabolism):
    use_devices(cramped := ptx_device(largest_allocation=40_000))
    assert_same_on_both(metabolism, 200)
    assert cramped.refusals >= 2
    cramped._largest_allocation = 10
    with pytest.raises(nd.InputError, match="does not fit on the GPU"):
        nd.sample(metabolism, 2, backend="cuda")


def test_launches_are_cut_to_bounded_work(ptx_device, use_devices, monkeypatch):
    use_devices(device := ptx_device())
    observed = random_hypergraph(900, 5000, 4)
    nd.sample(observed, 1, steps=1, backend="cuda")
    device.counts.clear()
    monkeypatch.setattr(cuda, "_STEPS_PER_LAUNCH", 10_000)
    assert_same_on_both(observed, 4, steps=1)
    assert device.counts["exchange_lanes"]["launches"] >= 4 * observed.n_incidences // 10_000


def test_two_devices_share_the_samples(ptx_device, use_devices, metabolism):
    use_devices(*(devices := [ptx_device(0), ptx_device(1)]))
    nd.sample(metabolism, 0, devices=[0, 1])
    for device in devices:
        device.counts.clear()
    assert same_samples(
        nd.sample(metabolism, 51, seed=3, devices=[0, 1]), nd.sample(metabolism, 51, seed=3)
    )
    work = [sum(c["instructions"] for c in device.counts.values()) for device in devices]
    assert work[0] == pytest.approx(work[1], rel=0.2) and work[1] > 0


def test_auto_takes_the_gpu_for_large_jobs_only(device, metabolism, monkeypatch):
    assert nd.sample(metabolism, 5).backend == "cpu"
    monkeypatch.setattr(hardware, "_WORK_THAT_GAINS", 100)
    assert nd.sample(metabolism, 5, threads=1).backend == "cuda"


def test_a_device_that_gives_other_bits_is_not_used(
    ptx_device, use_devices, metabolism, monkeypatch
):
    use_devices(faulty := ptx_device())
    faulty.copy_back = lambda array, destination: destination.fill(0)
    with pytest.raises(nd.BackendError, match="different samples"):
        nd.sample(metabolism, 5, backend="cuda")
    monkeypatch.setattr(hardware, "_WORK_THAT_GAINS", 100)
    with pytest.warns(RuntimeWarning, match="using the CPU"):
        assert nd.sample(metabolism, 5, threads=1).backend == "cpu"


def test_the_commands_use_the_device(device, capsys, tmp_path):
    assert main(["bench", str(EXAMPLE), "-n", "20"]) == 0
    assert main(["sample", str(EXAMPLE), "--backend", "cuda", "-o", str(tmp_path)]) == 0
    assert main(["selftest"]) == 0
    printed = capsys.readouterr().out
    assert "not measured" not in printed and "20 samples: yes" in printed
    assert "backend cuda" in printed and printed.count("same bits as the CPU") >= 4
