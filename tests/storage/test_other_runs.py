"""An output holds its own run's samples, whatever other runs, workers and power cuts do."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import nudhy_gpu as nd
from nudhy_gpu._cli import main
from nudhy_gpu._cli import sample as sample_command
from nudhy_gpu._storage import staging

from ..helpers import EXAMPLE, same_samples


@pytest.fixture(params=["run.zarr", "folder"])
def path(request, tmp_path):
    if request.param == "run.zarr":
        pytest.importorskip("zarr")
    return tmp_path / request.param


@pytest.mark.parametrize("after_writing", [False, True])
def test_a_worker_that_outlives_its_run(path, metabolism, monkeypatch, after_writing):
    """It has passed every check when the next run starts."""
    write, reached, released = staging.write_to_disk, threading.Event(), threading.Event()

    def stalling(file, data):
        if pool.busy:
            if after_writing:
                write(file, data)
            reached.set()
            released.wait()
        write(file, data)

    class Interrupted(ThreadPoolExecutor):
        busy = False

        def submit(self, function, *arguments):
            self.busy = bool(arguments)  # the first question to the workers has none
            future = super().submit(function, *arguments)
            if arguments:
                reached.wait()
                self.busy = False
                raise KeyboardInterrupt
            return future

    monkeypatch.setattr(staging, "write_to_disk", stalling)
    with Interrupted(1) as pool:
        try:
            with pytest.raises(KeyboardInterrupt):
                nd.sample_to(metabolism, path, 4, seed=1, executor=pool)
            nd.sample_to(metabolism, path, 4, seed=2, overwrite=True)
        finally:
            released.set()
    assert same_samples(nd.open_ensemble(path), nd.sample(metabolism, 4, seed=2))
    assert not list(path.glob(".nudhy-staging*"))


def test_an_open_ensemble_survives_extending_but_not_overwriting(path, metabolism):
    nd.sample_to(metabolism, path, 5, seed=1)
    extended, replaced = nd.open_ensemble(path), nd.open_ensemble(path)
    nd.sample_to(metabolism, path, 9)
    assert same_samples(extended, nd.sample(metabolism, 5, seed=1))
    nd.sample_to(metabolism, path, 5, seed=2, overwrite=True)
    with pytest.raises(nd.InputError, match="overwritten or removed since it was opened"):
        replaced[0]


def test_workers_on_disks_of_their_own_are_found_out_first(path, metabolism, monkeypatch):
    nd.sample_to(metabolism, path, 3, seed=1)
    monkeypatch.setattr(
        staging.Staging, "is_visible", lambda _: threading.current_thread().name == "MainThread"
    )
    with ThreadPoolExecutor(1) as pool, pytest.raises(nd.InputError, match="that they share"):
        nd.sample_to(metabolism, path, 3, seed=2, overwrite=True, executor=pool)
    assert same_samples(nd.open_ensemble(path), nd.sample(metabolism, 3, seed=1))


def test_results_that_never_arrive_are_no_success(path, metabolism, monkeypatch):
    nd.sample_to(metabolism, path, 0, seed=1)
    put = staging.Staging.put

    def lost(self, files):
        staged = put(self, files)
        if threading.current_thread().name != "MainThread":
            (self.folder / staged[0][0]).unlink()
        return staged

    monkeypatch.setattr(staging.Staging, "put", lost)
    with ThreadPoolExecutor(1) as pool, pytest.raises(nd.InputError, match="that they share"):
        nd.sample_to(metabolism, path, 3, executor=pool)


def test_every_file_is_on_the_disk_before_it_has_its_name(path, metabolism, monkeypatch):
    flushed, fsync, replace = set(), os.fsync, os.replace
    monkeypatch.setattr(os, "fsync", lambda file: (fsync(file), flushed.add(os.fstat(file).st_ino)))
    named = {}

    def checked(old, new):
        named[Path(new)] = os.stat(old).st_ino in flushed
        replace(old, new)

    monkeypatch.setattr(os, "replace", checked)
    nd.sample_to(metabolism, path, 3, seed=1)
    files = [each for each in path.rglob("*") if each.is_file() and each.suffix != ".lock"]
    assert len(files) >= 5 and all(named[file] for file in files)
    assert {file.parent.stat().st_ino for file in files} <= flushed


@pytest.mark.filterwarnings("ignore::nudhy_gpu.InputWarning")
@pytest.mark.parametrize("format", ["tsv", "tsv.gz", "hif", "table"])
def test_files_that_a_power_cut_spoilt_are_redrawn(tmp_path, metabolism, format):
    nd.sample_to(metabolism, tmp_path, 5, seed=1, format=format)
    whole = {file: file.read_bytes() for file in sorted(tmp_path.glob("sample-*"))}
    cuts = [
        lambda data: b"",
        lambda data: bytes(len(data)),
        lambda data: data[:-3],
        lambda data: data[: data.rfind(b"\n", 0, -1) + 1],
    ]
    for (file, data), cut in zip(whole.items(), cuts, strict=False):
        file.write_bytes(cut(data))
    assert nd.sample_to(metabolism, tmp_path, 5, format=format) == 4
    assert {file: file.read_bytes() for file in whole} == whole


@pytest.mark.parametrize("flags", [[], ["--overwrite"]])
def test_the_advice_after_ctrl_c_erases_nothing(flags, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(
        sample_command, "run_to_disk", lambda *_: signal.raise_signal(signal.SIGINT)
    )
    assert main(["sample", str(EXAMPLE), "-o", str(tmp_path), *flags]) == 130
    assert ("without --overwrite" in capsys.readouterr().err) == bool(flags)


@pytest.mark.parametrize("url", ["s3://bucket/a.zarr", Path("gs://bucket/a"), "zip::s3://b/a.tsv"])
def test_urls_are_refused(url, metabolism, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for use in (nd.read, nd.open_ensemble, lambda to: nd.sample_to(metabolism, to, 1)):
        with pytest.raises(nd.InputError, match="is a URL"):
            use(url)
    for command in (["sample", "-o"], ["convert"], ["test", "--stat", "hubs", "--csv"]):
        assert main([command[0], str(EXAMPLE), *command[1:], str(url)]) == 2
        assert "is a URL" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="/proc is a folder that nobody can write in")
@pytest.mark.parametrize(
    "arguments",
    [
        ["sample", "-o", "/proc/run"],
        ["test", "--stat", "hubs", "--json", "/proc/result.json"],
        ["backbone", "--side", "source", "--csv", "/proc/pairs.csv"],
        ["diagnose", "--plot", "/proc/traces.png"],
    ],
)
def test_an_unwritable_output_is_named_before_the_work(arguments, monkeypatch, capsys):
    monkeypatch.setattr("nudhy_gpu._backends.cpu.CpuDevice.launch", None)
    assert main([arguments[0], str(EXAMPLE), *arguments[1:]]) == 1
    assert capsys.readouterr().err.endswith(f"'{arguments[-1]}'\n")


ORPHANING = """
import multiprocessing, os, signal, sys
from concurrent.futures import ProcessPoolExecutor
import nudhy_gpu as nd

class Killed(ProcessPoolExecutor):
    def submit(self, *arguments):
        print(super().submit(os.getpid).result(), flush=True)
        os.kill(os.getpid(), signal.SIGKILL)

pool = Killed(1, multiprocessing.get_context("fork"))
nd.sample_to(nd.read(sys.argv[1]), sys.argv[2], 2, model="sizes", executor=pool)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="only forked workers inherit the lock")
def test_orphaned_workers_do_not_keep_the_lock(tmp_path, metabolism):
    command = [sys.executable, "-c", ORPHANING, EXAMPLE, tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as parent:
        orphan = int(parent.stdout.readline())
    try:
        assert nd.sample_to(metabolism, tmp_path, 2, model="sizes") == 2
    finally:
        os.kill(orphan, signal.SIGKILL)
