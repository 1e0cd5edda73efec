import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu import analysis
from nudhy_gpu._sampling import batch_sizes

from ..helpers import EXAMPLE, command, same_samples


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": None,
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as running,
    ):
        yield running


@pytest.fixture(scope="module", params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "dask":
        yield request.getfixturevalue("client")
    elif request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool
    else:
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool


def test_samples_are_those_of_a_local_run(executor, metabolism):
    spread = nd.sample(metabolism, 50, model="joint", start=3, executor=executor)
    assert same_samples(spread, nd.sample(metabolism, 50, model="joint", start=3, seed=spread.seed))
    assert next(nd.batches(metabolism, 2, executor=executor)).members("source").dtype == np.int32
    options = {"model": "redi", "seed": 1}
    assert list(nd.sample(metabolism, 3, executor=executor, **options)) == list(
        nd.sample(metabolism, 3, **options)
    )


@pytest.mark.parametrize("keep", [True, False])
def test_statistics_are_those_of_a_local_run(executor, metabolism, keep):
    there, here = (
        nd.null_test(metabolism, analysis.hubs, 300, seed=1, keep_distribution=keep, executor=each)
        for each in (executor, None)
    )
    for name in ("pvalue", "mean", "std"):
        assert np.array_equal(getattr(there, name), getattr(here, name))


def test_workers_write_files_and_chunks(executor, metabolism, tmp_path):
    pytest.importorskip("zarr")
    expected = nd.sample(metabolism, 7000, steps=1, seed=1)
    nd.sample_to(metabolism, tmp_path / "run.zarr", 7000, steps=1, seed=1, executor=executor)
    assert same_samples(nd.open_ensemble(tmp_path / "run.zarr"), expected)
    nd.sample_to(metabolism, tmp_path / "files", 9, steps=1, seed=1, executor=executor)
    assert nd.read(tmp_path / "files" / "sample-000008.tsv").edges() == expected[8].edges()


def test_statistics_run_on_the_workers(client, metabolism):
    result = nd.null_test(metabolism, lambda h: os.getpid(), 40, seed=1, executor=client)
    assert set(result.null_distribution) <= set(client.run(os.getpid).values())


def test_work_in_flight_is_bounded(metabolism):
    class Counting(ThreadPoolExecutor):
        submitted = 0

        def submit(self, *args):
            self.submitted += 1
            return super().submit(*args)

    with Counting(2) as pool:
        stream = nd.batches(metabolism, 10**9, batch_size=5, executor=pool)
        assert [next(stream).start, next(stream).start] == [0, 5]
        assert pool.submitted <= 6


def test_the_command_takes_a_scheduler(client, tmp_path, metabolism):
    result = command(
        "sample",
        EXAMPLE,
        "-n",
        4,
        "--seed",
        1,
        "-o",
        tmp_path,
        "--scheduler",
        client.scheduler.address,
    )
    assert result.returncode == 0, result.stderr
    assert (
        nd.read(tmp_path / "sample-000003.tsv").edges()
        == nd.sample(metabolism, 4, seed=1)[3].edges()
    )


def test_a_worker_killed_mid_run(client, metabolism):
    expected, before = nd.sample(metabolism, 4000, seed=1), set(client.run(os.getpid).values())
    for batch in nd.batches(metabolism, 4000, batch_size=100, seed=1, executor=client):
        if batch.start == 500:
            os.kill(min(before), signal.SIGKILL)
        assert same_samples(batch, expected[batch.start :][:100])
    assert batch.start == 3900
    client.wait_for_workers(2, timeout=120)
    assert set(client.run(os.getpid).values()) != before


def test_a_cluster_draws_whole_vectors_and_gives_the_usual_type(client, metabolism):
    drawn = list(nd.batches(metabolism, 512, seed=1, executor=client))
    assert {len(batch) % 32 for batch in drawn} == {0}
    whole = nd.sample(metabolism, 512, seed=1, executor=client)
    assert {each.members("source").dtype for each in [*drawn, whole]} == {np.dtype(np.int32)}


@pytest.mark.parametrize("n, sizes", [(2048, [512] * 4), (512, [256] * 2)])
def test_a_vector_is_split_only_to_keep_every_worker_busy(
    client, metabolism, monkeypatch, n, sizes
):
    monkeypatch.setattr(batch_sizes, "_lanes", lambda *_: 512)  # whatever this processor's are
    assert [len(batch) for batch in nd.batches(metabolism, n, steps=1, executor=client)] == sizes


def test_a_job_follows_a_cluster_that_starts_empty(metabolism):
    distributed, slots, enough = pytest.importorskip("distributed"), set(), threading.Event()
    _WAITING.update(slots=slots, enough=enough)
    options = {
        "processes": False,
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "dashboard_address": None,
    }
    with (
        distributed.LocalCluster(n_workers=0, threads_per_worker=8, **options) as cluster,
        distributed.Client(cluster) as growing,
        ThreadPoolExecutor(1) as caller,
    ):
        job = caller.submit(nd.null_test, metabolism, wait_for_others, 99, seed=1, executor=growing)
        while len(cluster.scheduler.tasks) < 2 and not job.done():
            time.sleep(0.01)
        cluster.scale(1)
        job.result()
    assert len(slots) == 8


_WAITING = {}


def wait_for_others(hypergraph):
    """No task ends until eight run at once."""
    if "nudhy" in hypergraph.metadata:
        _WAITING["slots"].add(threading.get_ident())
        if len(_WAITING["slots"]) == 8 or not _WAITING["enough"].wait(60):
            _WAITING["enough"].set()
    return 0


@pytest.mark.filterwarnings("error:Sending large graph")
def test_a_large_job_reaches_a_cluster_without_its_warning(client, metabolism):
    weights = np.random.default_rng(0).random(3_000_000)
    result = nd.null_test(metabolism, lambda _: weights[-1], 4, seed=1, executor=client)
    assert result.mean == weights[-1]
