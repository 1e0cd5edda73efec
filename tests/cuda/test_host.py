"""The host's side of the CUDA path: real CuPy and the real launcher, on a GPU or the stand-in."""

import gc
import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from unittest import mock

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu._backends import cuda, cuda_copier, cuda_device
from nudhy_gpu._chains.shuffle.sliced import BIT_SLICED
from nudhy_gpu._cli import main
from nudhy_gpu._sampling import gpu_drawing, hardware, selftest, timing
from nudhy_gpu._sampling.probes import PROBES
from nudhy_gpu._sampling.request import Request

from ..helpers import EXAMPLE, ROOT, random_hypergraph, same_samples
from ..standin import streams


def gives_the_cpus_samples(observed, n, **options):
    on_gpu = nd.sample(observed, n, backend="cuda", seed=5, **options)
    assert on_gpu.backend == "cuda"
    options.pop("devices", None)
    return same_samples(on_gpu, nd.sample(observed, n, backend="cpu", seed=5, **options))


def launches():
    return [each for each in streams.log if each.name == "launch"]


def test_swapped_launch_arguments_are_noticed(gpu, standin, monkeypatch):
    function = gpu.function

    def swapping(kernel, kinds=()):
        real = function(kernel, kinds)
        if not kinds:
            return real
        return lambda grid, block, words: real(
            grid, block, (words[0], words[2], words[1], *words[3:])
        )

    monkeypatch.setattr(gpu, "function", swapping)
    with pytest.raises(nd.BackendError, match="different samples"):
        selftest.verify(gpu, [BIT_SLICED])


@pytest.mark.thorough
def test_two_gpus_of_any_models_share_the_samples(gpu, second_gpu, metabolism):
    assert gives_the_cpus_samples(metabolism, 51, devices=[0, 1])


def test_the_stand_ins_two_models_each_do_half(standin, gpu, second_gpu, metabolism):
    assert gpu.capability // 10 != second_gpu.capability // 10
    nd.sample(metabolism, 0, devices=[0, 1])
    streams.log.clear()
    nd.sample(metabolism, 64, devices=[0, 1])
    devices = [each.source for each in launches()]
    assert devices.count(0) == devices.count(1) > 0


def test_batches_can_stay_on_the_device(gpu, metabolism):
    expected = nd.sample(metabolism, 10, seed=1)
    for batch in nd.batches(metabolism, 10, batch_size=4, seed=1, on_device=True):
        assert isinstance(members := batch.members("source"), gpu.cupy.ndarray)
        assert np.array_equal(members.get(), expected.members("source")[batch.start :][:4])
        assert batch[1] == expected[batch.start + 1]


def device_analyses(hypergraph):
    classes = np.arange(hypergraph.n_nodes) % 2
    return [
        partial(nd.analysis.affinity, classes=classes, group=0, k=[2, 3]),
        partial(nd.analysis.homophily, classes=classes, group=0),
        partial(nd.analysis.cooccurrence, side="target", condensed=True),
    ]


def test_analyses_follow_a_batch_to_its_device(second_gpu, metabolism):
    batch = nd.sample(metabolism, 6, seed=1, on_device=True, devices=[1])
    assert second_gpu.cupy.cuda.Device().id == 0
    for analysis in device_analyses(metabolism):
        values = analysis(batch)
        assert values.device.id == 1
        np.testing.assert_allclose(values.get(), analysis(nd.sample(metabolism, 6, seed=1)))


@pytest.mark.thorough
def test_memory_is_given_back(gpu, metabolism):
    def work():
        nd.sample(metabolism, 300, backend="cuda")
        batch = nd.sample(metabolism, 300, on_device=True)
        return [analysis(batch) for analysis in device_analyses(metabolism)]

    work()  # a real driver keeps the kernels that this loads
    gc.collect()
    before = gpu.free_bytes()
    results = work()
    assert gpu.free_bytes() < before
    del results
    assert gpu.free_bytes() == before and gpu.cupy.get_default_memory_pool().total_bytes() == 0


@pytest.mark.thorough
def test_the_example_of_the_docs_runs_on_a_small_card(gpu, metabolism, leave_free, monkeypatch):
    """Everything is a five-hundredth of its size there: the card, the job and the working space."""
    nd.sample(metabolism, 1, on_device=True)
    leave_free(4 * 10**9 // 500)
    seen = 0
    for batch in nd.batches(metabolism, 1_000_000 // 500, on_device=True):
        pairs = nd.analysis.cooccurrence(batch, "target", condensed=True)
        seen += len(pairs)
    assert seen == 2000
    with pytest.raises(nd.InputError, match=r"2,000 samples do not fit on GPU 0.*batch_size"):
        nd.analysis.cooccurrence(nd.sample(metabolism, 2000, on_device=True), "target")


@pytest.mark.thorough
def test_batches_follow_free_memory(gpu, metabolism, leave_free):
    nd.sample(metabolism, 1, backend="cuda")
    sizes = []
    for free_bytes in (2**21, 2**22):
        leave_free(free_bytes)
        sizes.append(len(next(nd.batches(metabolism, 10**5, backend="cuda", steps=1))))
    assert 1 < 1.9 * sizes[0] <= sizes[1] < 10**5


@pytest.mark.thorough
def test_blocks_are_halved_when_memory_runs_out(gpu, metabolism, leave_free, monkeypatch):
    nd.sample(metabolism, 1, backend="cuda")
    monkeypatch.setattr(gpu_drawing, "chains_that_fit", lambda *_: 2**18)
    leave_free(2**21)
    assert gives_the_cpus_samples(metabolism, 4000, steps=1)
    leave_free(1024)
    with pytest.raises(nd.InputError, match="does not fit on the GPU"):
        nd.sample(metabolism, 2, backend="cuda")


def test_launches_are_bounded_and_the_host_stays_close(standin, gpu, monkeypatch):
    observed = random_hypergraph(900, 5000, 4)
    nd.sample(observed, 1, steps=1, backend="cuda")
    waits = []  # how many launches had been made at each
    monkeypatch.setattr(cuda_device, "wait_for", lambda event: waits.append(len(launches())))
    streams.log.clear()
    nd.sample(observed, 4, steps=3, backend="cuda")
    few = len(launches())
    assert few >= 10 and not waits
    assert not any(each.name.startswith("finish") for each in streams.log)

    monkeypatch.setattr(cuda_device, "_STEPS_PER_LAUNCH", 10_000)
    streams.log.clear()
    assert gives_the_cpus_samples(observed, 4, steps=3)
    assert len(waits) > 5 * few and np.median(np.diff(waits)) == 1


@pytest.fixture
def many_copies(gpu, metabolism, monkeypatch):
    nd.sample(metabolism, 1, backend="cuda")
    monkeypatch.setattr(gpu_drawing, "chains_that_fit", lambda *_: 32)
    monkeypatch.setattr(cuda_copier, "_BUFFER_BYTES", 1000)
    streams.log.clear()


def test_no_buffer_is_read_or_reused_before_its_event(standin, metabolism, many_copies):
    assert gives_the_cpus_samples(metabolism, 160, steps=2)
    launched, marks, followed, busy, copied, buffers = 0, {}, {}, {}, [], set()
    for each in streams.log:
        if each.name == "launch":
            launched += "trade_shared" in each.subject
        elif each.name == "record":
            marks[each.subject] = launched
            busy |= {buffer: each.subject for buffer, state in busy.items() if state == each.stream}
        elif each.name == "follow":
            followed[each.stream] = marks[each.subject]
        elif each.name == "copy":
            assert each.subject not in busy and each.stream in followed
            busy[each.subject] = each.stream
            buffers.add(each.subject)
            copied.append(each.size)
        elif each.name == "wait":
            busy = {buffer: event for buffer, event in busy.items() if event != each.subject}
    assert not busy and len(buffers) == 2
    copiers = dict.fromkeys(each.stream for each in streams.log if each.name == "copy")
    assert [followed[each] for each in copiers] == [2, 4, 6, 8, 10]  # behind a block's two sides
    edges = sum((metabolism.sizes(side) > 0).sum() for side in ("source", "target"))
    assert sum(copied) == 160 * edges * 8  # two words for each edge's nodes


def test_reading_a_buffer_early_would_be_noticed(standin, metabolism, many_copies, monkeypatch):
    events = []
    monkeypatch.setattr(cuda_copier, "wait_for", events.append)
    assert not gives_the_cpus_samples(metabolism, 64, steps=2)
    for event in events:
        event.synchronize()


def expect(monkeypatch, on_cpu, on_gpu):
    """In place of the timings."""
    monkeypatch.setattr(hardware, "seconds_on_cpu", lambda *_: on_cpu)
    monkeypatch.setattr(hardware, "seconds_on_gpu", lambda *_: on_gpu)


def test_auto_weighs_both_sides(gpu, metabolism, monkeypatch):
    def chosen(on_cpu, on_gpu, n=10**7):
        expect(monkeypatch, on_cpu, on_gpu)
        return "cuda" if Request(metabolism, n, threads=1).job().on_gpu else "cpu"

    nd.sample(metabolism, 1, backend="cuda")
    assert [chosen(10, 9), chosen(10, 11), chosen(5, 1)] == ["cuda", "cpu", "cpu"]
    assert chosen(10, 1, n=1000) == "cpu"  # which is not even timed
    monkeypatch.setattr(gpu, "verified", set())
    monkeypatch.setattr(selftest, "load_checked", lambda _: None)
    assert [chosen(10, 1), chosen(40, 1)] == ["cpu", "cuda"]  # compiling must pay too


def test_sides_run_on_streams_of_their_own_between_two_waits(standin, gpu, metabolism):
    nd.sample(metabolism, 1, backend="cuda")
    streams.log.clear()
    assert gives_the_cpus_samples(metabolism, 40, steps=2)
    sides = {each.stream for each in launches() if "trade_shared" in each.subject}
    assert len(sides) == 2
    log = list(streams.log)
    for side in sides:
        first, *_, last = (each for each in log if each.stream == side)
        assert (first.name, last.name) == ("follow", "record")
        assert any(each.name == "follow" and each.subject == last.subject for each in log)


def test_tables_and_memory_are_kept_between_batches(gpu, metabolism, monkeypatch):
    nd.sample(metabolism, 1, backend="cuda")
    before, uploads, upload = gpu.free_bytes(), [], gpu.cupy.asarray
    monkeypatch.setattr(gpu.cupy, "asarray", lambda array: uploads.append(1) or upload(array))
    so_far = [len(uploads) for _ in nd.batches(metabolism, 96, batch_size=32, on_device=True)]
    assert so_far == so_far[:1] * 3 and so_far[0] > 0
    assert gpu.free_bytes() == before


@pytest.fixture
def large_job(gpu, metabolism, monkeypatch):
    nd.sample(metabolism, 1, backend="cuda")
    expect(monkeypatch, on_cpu=100, on_gpu=1)
    return partial(Request, metabolism, 10**7, threads=1)


def test_auto_leaves_a_full_card_alone(large_job, leave_free, monkeypatch):
    assert large_job().job().on_gpu
    monkeypatch.setattr(hardware, "seconds_on_gpu", timing.seconds_on_gpu)
    leave_free(1024)
    with pytest.warns(RuntimeWarning, match="using the CPU.*does not fit"):
        assert not large_job().job().on_gpu


def test_a_gpu_is_timed_on_a_few_steps_of_the_bundle_that_it_would_get(gpu, monkeypatch):
    drawn, draw = [], timing.draw_on_gpus
    monkeypatch.setattr(timing, "draw_on_gpus", lambda *run: drawn.append(run) or draw(*run))
    clock = mock.Mock(perf_counter=lambda: sum(1 + run[1] for run in drawn))
    monkeypatch.setattr(timing, "time", clock)
    recipe = Request(random_hypergraph(9, 20, 3), 1, steps=64).job().recipe
    assert timing.seconds_on_gpu(recipe, 10**6, gpu, most_at_once=96) == 65 * 10**6 / 96
    assert [(run[1], len(run[3])) for run in drawn] == [(0, 96)] * 2 + [(1, 96)] * 2


@pytest.mark.parametrize("failure", [RuntimeError("cudaErrorECCUncorrectable"), MemoryError()])
def test_auto_goes_on_without_a_card_that_fails(large_job, metabolism, monkeypatch, failure):
    job = large_job(seed=1).job()
    assert job.draw(range(3)).backend == "cuda"
    monkeypatch.setattr(gpu_drawing._Share, "fill", mock.Mock(side_effect=failure))
    with pytest.warns(RuntimeWarning, match="using the CPU"):
        drawn = job.draw(range(3, 6))
    assert same_samples(drawn, nd.sample(metabolism, 3, start=3, seed=1, backend="cpu"))
    with pytest.raises(type(failure)):
        nd.sample(metabolism, 3, backend="cuda")


def test_workers_with_a_gpu_get_tasks_that_fill_it(large_job, monkeypatch):
    monkeypatch.setattr("nudhy_gpu._sampling.batch_sizes.BATCH_BYTES", 1)
    with ThreadPoolExecutor(1) as pool:
        sizes = [
            next(large_job(executor=pool, backend=b).job().batch_sizes()) for b in ("auto", "cpu")
        ]
    assert sizes[0] >= 1024 > sizes[1]


def test_a_forked_process_keeps_off_the_gpu(gpu, monkeypatch):
    monkeypatch.setattr(os, "getpid", lambda: -1)
    with pytest.raises(nd.BackendError, match=r"forked.*spawn"):
        cuda.open_gpu.__wrapped__(0)


@pytest.mark.parametrize("capability, advice", [(70, "cuda12"), (60, "older than a V100[^[]*$")])
def test_an_old_card_gets_advice_that_can_work(gpu, monkeypatch, capability, advice):
    monkeypatch.setattr(gpu, "capability", capability)
    with pytest.raises(nd.BackendError, match=advice):
        selftest.require_same_bits(gpu, "samples", mock.Mock(side_effect=ValueError), list)


def test_a_missing_compiler_does_not_bring_a_second_cupy(gpu, monkeypatch):
    monkeypatch.setattr(cuda, "_has_compiler", lambda: False)
    with pytest.raises(nd.BackendError, match=r'run pip install "numba-cuda-mlir\[cu1.\]", or'):
        cuda.open_gpu.__wrapped__(0)


@pytest.mark.thorough
def test_choosing_the_second_gpu_never_opens_the_first(standin, second_gpu, tmp_path):
    """In a new process, which compiles one kernel of either language."""
    code = """if True:
        from tests.standin import driver
        import os, sys, nudhy_gpu as nd
        from nudhy_gpu._backends import cuda
        from nudhy_gpu.kernels.base.bitsets import transpose_in_registers
        from nudhy_gpu.kernels.shuffle.lane_lists import fill_lanes
        H = nd.Hypergraph.from_edges([[0, 1, 2], [1, 3], [0, 4], [2, 3, 4]], directed=False)
        options = {"devices": [1], "steps": 2}
        nd.sample(H, 40, **options)
        [*nd.sample(H, 3, on_device=True, **options)[::2]]
        [*nd.batches(H, 64, batch_size=32, **options)]
        for statistic in (nd.analysis.nodf, nd.analysis.cooccurrence, nd.analysis.clustering):
            nd.null_test(H, statistic, 40, keep_distribution=False, **options)
        nd.null_test(H, lambda b: b.members()[:, :2].sum(axis=1), 40, vectorized=True, **options)
        os.environ["NUMBA_CACHE_DIR"] = sys.argv[1]
        with (gpu := cuda.open_gpu.__wrapped__(1)).working():
            gpu.function(fill_lanes, ("uint32[:,::1]", "uint32[::1]"))
            gpu.function(transpose_in_registers)
        print(*(driver.library.standin_openings(number) > 0 for number in (0, 1)))"""
    assert (
        subprocess.check_output([sys.executable, "-c", code, tmp_path], cwd=ROOT) == b"False True\n"
    )


def test_a_gpu_that_gives_other_bits_is_not_used(gpu, metabolism, monkeypatch):
    monkeypatch.setattr(gpu, "verified", set())
    monkeypatch.setattr(gpu_drawing, "copy_back", lambda *arguments: arguments[-1][0].fill(0))
    with pytest.raises(nd.BackendError, match="different samples"):
        nd.sample(metabolism, 5, backend="cuda")
    monkeypatch.setattr(hardware, "gpu_worth_trying", lambda *_: gpu)
    with pytest.warns(RuntimeWarning, match="using the CPU"):
        assert nd.sample(metabolism, 5).backend == "cpu"


def test_no_warning_returns_after_catch_warnings(gpu, metabolism):
    with warnings.catch_warnings():
        fresh = cuda.open_gpu.__wrapped__(0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        selftest.verify(fresh, [BIT_SLICED])
    assert fresh.verified


@pytest.mark.thorough
def test_kernels_are_cached_on_disk_and_the_cache_is_optional(gpu, tmp_path):
    prelude = "import tests.standin.driver\n" * ("tests.standin.driver" in sys.modules)
    code = prelude + (
        "import sys, os, nudhy_gpu as nd\n"
        "from nudhy_gpu._backends import cuda, cuda_cache\n"
        "from nudhy_gpu.kernels.shuffle.lane_lists import fill_lanes\n"
        "os.environ['NUMBA_CACHE_DIR'] = sys.argv[1]\n"
        "with (gpu := cuda.open_gpu(0)).working():\n"
        "    gpu.function(fill_lanes, ('uint32[:,::1]', 'uint32[::1]'))\n"
        "print('nudhy_gpu._backends.cuda_compiler' in sys.modules)"
    )

    def compiles(cache):
        return subprocess.check_output([sys.executable, "-c", code, cache], cwd=ROOT) == b"True\n"

    assert compiles(tmp_path) and not compiles(tmp_path)
    (cached,) = tmp_path.glob("nudhy-gpu/*/*")
    cached.write_bytes(cached.read_bytes()[:-1])
    assert compiles(tmp_path) and not compiles(tmp_path)
    assert compiles(os.devnull)


@pytest.mark.thorough
def test_the_commands_use_the_gpu(gpu, capsys, tmp_path, monkeypatch):
    monkeypatch.setattr("nudhy_gpu._cli.selftest.PROBES", {BIT_SLICED: PROBES[BIT_SLICED]})
    monkeypatch.setattr("nudhy_gpu._cli.selftest.STREAM_VERSION", 0)  # the CPU's tests have those
    assert main(["bench", str(EXAMPLE), "-n", "20"]) == 0
    assert main(["sample", str(EXAMPLE), "--backend", "cuda", "-o", str(tmp_path)]) == 0
    assert main(["selftest"]) == 0
    printed = capsys.readouterr().out
    assert "not measured" not in printed and "20 samples: yes" in printed
    assert "backend cuda" in printed and "same bits as the CPU" in printed


def test_bitsets_cross_the_bus_and_are_listed_on_either_side(standin, gpu, second_gpu):
    H = nd.Hypergraph.from_incidence(np.random.default_rng(0).random((64, 30)) < 0.5)
    options = {"steps": 1, "seed": 1, "start": 7}
    expected = nd.sample(H, 75, backend="cpu", **options)
    nd.sample(H, 1, devices=[0, 1], **options)
    streams.log.clear()
    assert same_samples(nd.sample(H, 75, devices=[0, 1], **options), expected)
    assert sum(each.size for each in streams.log if each.name == "copy") == 75 * 64 * 30 // 8
    there = nd.sample(H, 75, on_device=True, **options)
    for part in (np.s_[:], np.s_[20:41], np.s_[::-4]):
        assert np.array_equal(there[part].members().get(), expected[part].members())
        assert np.array_equal(there[part].incidence(), expected[part].incidence())
        assert np.array_equal(nd.analysis.nodf(there[part]), nd.analysis.nodf(expected[part]))
    assert [*there] == [*expected]
    np.testing.assert_array_equal(nd.analysis.eci(there), nd.analysis.eci(expected))
