"""A kernel that faults while it runs, which the driver reports late and for good."""

import gc
import threading
from functools import partial

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu._backends import cuda_copier, cuda_device
from nudhy_gpu._cli import main
from nudhy_gpu._mixing.calibration import calibrate
from nudhy_gpu._sampling import gpu_drawing, hardware

from ..helpers import EXAMPLE, members_of, random_hypergraph, same_samples

# CuPy complains of each array that a lost card cannot take back.
pytestmark = [
    pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning"),
    pytest.mark.timeout(300),
]
H = random_hypergraph(12, 30, 4, directed=False)
OPTIONS = {"steps": 2, "seed": 1}
lost = partial(pytest.raises, nd.BackendError, match="GPU . failed.*TIMEOUT|GPU . failed.*Timeout")


@pytest.fixture
def doom(standin, gpu, second_gpu, monkeypatch):
    """Call it to have the watchdog end a kernel, after so many launches that are spared."""
    nd.null_test(H, nd.analysis.nodf, 20, devices=[0, 1], **OPTIONS)  # the self-tests

    def plant(kernel="trade_shared", spared=0):
        turns = iter(range(spared, -(10**6), -1))
        monkeypatch.setattr(standin, "is_doomed", lambda name: name == kernel and next(turns) == 0)

    yield plant
    gc.collect()
    for number in (0, 1):
        standin.library.standin_mend(number)
    gpu.cupy.get_default_memory_pool().free_all_blocks()
    assert not [each for each in threading.enumerate() if "ThreadPool" in each.name]


@pytest.fixture
def auto_takes_the_gpu(gpu, monkeypatch):
    monkeypatch.setattr(hardware, "gpu_worth_trying", lambda *_: gpu)
    monkeypatch.setattr(hardware, "seconds_on_gpu", lambda *_: 0)


def test_the_stand_in_reports_a_fault_late_and_for_good(gpu, doom):
    doom("cupy_fill")
    runtime = gpu.cupy.cuda.runtime
    with lost(), gpu.working():
        gpu.cupy.empty(4).fill(1)
        event = gpu.cupy.cuda.get_current_stream().record()
        assert [runtime.eventQuery(event.ptr) for _ in range(3)] == [600, 702, 702]
        assert not event.done
        gpu.cupy.cuda.Stream()


def test_the_thread_that_awaits_the_last_launch(doom):
    doom()
    with lost():
        nd.sample(H, 40, on_device=True, **OPTIONS)


def test_the_thread_that_stays_close_to_the_card(gpu, doom, monkeypatch):
    monkeypatch.setattr(gpu, "multiprocessors", 1)
    monkeypatch.setattr(cuda_device, "_STEPS_PER_LAUNCH", 1)
    doom()
    with lost() as raised:
        nd.sample(H, 3000, on_device=True, **OPTIONS)
    assert "_stay_close" in str(raised.getrepr(chain=True))


def test_the_thread_that_copies(doom, monkeypatch):
    """The drawing thread is made to look away, so that the copier alone can find the fault."""
    monkeypatch.setattr(gpu_drawing, "wait_for", lambda _: None)
    monkeypatch.setattr(cuda_device.CudaDevice, "mark", lambda _: None)  # fails once that is found
    doom()
    with lost() as raised:
        nd.sample(H, 40, backend="cuda", **OPTIONS)
    assert cuda_copier.__name__.rpartition(".")[2] in str(raised.getrepr(chain=True))


@pytest.mark.parametrize("spared", [0, 1])
def test_the_threads_of_two_gpus(doom, spared):
    doom(spared=spared)
    with lost():
        nd.sample(H, 128, devices=[0, 1], **OPTIONS)


@pytest.mark.parametrize("kernel", ["trade_shared", "sum_nested_in_registers"])
@pytest.mark.parametrize("devices", [[0], [0, 1]], ids=str)
def test_a_whole_test(doom, kernel, devices):
    doom(kernel, spared=4 * (kernel != "trade_shared"))
    with lost():
        nd.null_test(H, nd.analysis.nodf, 200, devices=devices, batch_size=32, **OPTIONS)


@pytest.mark.parametrize("spared", [0, 2])
def test_auto_goes_on_without_the_card(doom, auto_takes_the_gpu, monkeypatch, spared):
    """On the thread that draws one batch ahead. The next job finds the card lost already."""
    monkeypatch.setattr(gpu_drawing, "chains_that_fit", lambda *_: 32)
    monkeypatch.setattr("nudhy_gpu._sampling.job.gpu_batch_size", lambda *_: 32)
    expected = nd.sample(H, 160, backend="cpu", **OPTIONS)
    doom(spared=spared)
    with pytest.warns(RuntimeWarning, match="using the CPU.*GPU 0 failed") as warned:
        batches = [*nd.batches(H, 160, batch_size=32, **OPTIONS)]
    assert [each.backend for each in batches] == ["cuda"] * spared + ["cpu"] * (5 - spared)
    assert np.array_equal(np.vstack([each.members() for each in batches]), *members_of(expected))
    assert sum(each.category is RuntimeWarning for each in warned) == 1
    with pytest.warns(RuntimeWarning, match="using the CPU.*GPU 0 failed"):
        assert same_samples(nd.sample(H, 160, **OPTIONS), expected)


@pytest.mark.parametrize("kernel", ["trade_shared", "sum_nested_in_registers"])
@pytest.mark.filterwarnings("ignore:samples are copied back")
def test_auto_finishes_a_test_that_fails_at_its_start(doom, auto_takes_the_gpu, kernel):
    test = partial(nd.null_test, H, nd.analysis.nodf, 99, **OPTIONS)
    expected = test(backend="cpu")
    doom(kernel)
    with pytest.warns(RuntimeWarning, match="using the CPU"):
        assert test().pvalue == expected.pvalue


def test_pilots_are_left_to_the_cpu(gpu, doom):
    expected = calibrate(random_hypergraph(30, 80, 5), "degs")
    doom(spared=1)
    assert calibrate(random_hypergraph(30, 80, 5), "degs", choose_gpu=lambda: gpu) == expected
    with lost():
        gpu.free_bytes()


def test_the_command_says_so(doom, capsys, tmp_path):
    arguments = ["sample", str(EXAMPLE), "--backend", "cuda", "--steps", "2", "-o"]
    assert main([*arguments, str(tmp_path / "before")]) == 0
    doom()
    assert main([*arguments, str(tmp_path / "after")]) != 0
    assert "GPU 0 failed" in capsys.readouterr().err
