"""Stores and folders: layout, resuming, refusing and mending."""

import errno
import json
import shutil
import signal
import subprocess
import time
from pathlib import Path
from random import Random
from unittest import mock

import numpy as np
import pytest
from filelock import FileLock

import nudhy_gpu as nd
from nudhy_gpu import analysis
from nudhy_gpu._cli import main
from nudhy_gpu._storage import store_writer

from ..helpers import NUDHY, ROOT, random_hypergraph, same_samples
from ..io.test_hif import DOCUMENT

zarr = pytest.importorskip("zarr")
both_kinds = pytest.mark.parametrize("name", ["run.zarr", "folder"])


@pytest.fixture
def small_chunks(monkeypatch, metabolism):
    monkeypatch.setattr(store_writer, "_CHUNK_BYTES", 8 * (4 * metabolism.n_incidences + 1))


@pytest.fixture
def store(tmp_path, metabolism, small_chunks):
    nd.sample_to(metabolism, tmp_path / "run.zarr", 35, seed=1)
    return tmp_path / "run.zarr"


@pytest.mark.parametrize("n_nodes", [200, 300, 70_000])
def test_chunks_are_what_zarr_would_write(tmp_path, n_nodes):
    H = nd.Hypergraph.from_edges([[0, n_nodes - 1], [1, 2], [3]], range(n_nodes), directed=False)
    nd.sample_to(H, path := tmp_path / "run.zarr", 35, seed=1, steps=3)
    ours = contents(path / "samples/members/c")
    shutil.rmtree(path / "samples/members/c")
    zarr.open_array(path / "samples/members")[:] = nd.sample(H, 35, seed=1, steps=3).members()
    assert ours and ours == contents(path / "samples/members/c")


def contents(folder):
    return {
        str(p.relative_to(folder)): p.read_bytes()
        for p in folder.rglob("*")
        if p.is_file() and p.suffix != ".lock"
    }


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("group", ["", "samples"])
def test_a_consolidated_store_shows_its_new_samples(store, metabolism, group):
    zarr.consolidate_metadata(store / group)
    assert nd.sample_to(metabolism, store, 50) == 18  # from the start of the last chunk
    assert same_samples(nd.open_ensemble(store), nd.sample(metabolism, 50, seed=1))
    assert zarr.open_group(store, mode="r")["samples/target"].shape[0] == 50


def test_a_refusing_folder_is_asked_once(tmp_path, metabolism, monkeypatch):
    asked = []

    def refuse(path, *_, **__):
        asked.append(path)
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "open", refuse)
    with pytest.raises(OSError, match=r"Permission denied.*run"):
        nd.sample_to(metabolism, tmp_path / "run", 1)
    assert [path.parent for path in asked] == [tmp_path]


def test_a_store_is_a_lazy_ensemble(store, metabolism):
    stored, drawn = nd.open_ensemble(store), nd.sample(metabolism, 35, seed=1)
    assert same_samples(stored, drawn) and same_samples(stored[33:2:-4], drawn[33:2:-4])
    assert (stored[-1], stored.observed.edges(), stored.steps) == (
        drawn[34],
        metabolism.edges(),
        drawn.steps,
    )
    assert np.array_equal(
        analysis.cooccurrence(stored, "source"), analysis.cooccurrence(drawn, "source")
    )
    assert (
        nd.null_test(metabolism, analysis.hubs, stored).pvalue.tolist()
        == nd.null_test(metabolism, analysis.hubs, drawn).pvalue.tolist()
    )


@pytest.mark.filterwarnings("error")
def test_plain_zarr_reads_the_documented_layout(store, metabolism):
    root = zarr.open_group(store, mode="r")
    assert sorted(root) == ["observed", "samples"] and root.attrs["nudhy"]["format_version"] == 1
    assert np.array_equal(
        root["samples/target"][:], nd.sample(metabolism, 35, seed=1).members("target")
    )
    assert np.array_equal(root["observed/target_offsets"][:], metabolism.offsets("target"))
    assert json.loads(root["observed/description"][:].tobytes())["nodes"] == list(metabolism.nodes)


def test_the_version_1_store_opens_whole(file_with):
    stored = nd.open_ensemble(ROOT / "tests/releases/0.1.0/annotated.zarr")
    observed = nd.read(file_with(json.dumps(DOCUMENT), "in.json"))
    assert stored.observed == observed and stored.observed._annotations == observed._annotations
    assert (
        stored.model,
        stored.method,
        stored.steps,
        stored.seed,
        stored.start,
        stored.stream_version,
    ) == ("degs", "shuffle", 32, 7, 2, 1)
    assert stored.members("source").tolist() == [[2, 0], [2, 0], [0, 2], [2, 0], [0, 2]]
    assert stored.members("target").tolist() == [[1]] * 5


@pytest.mark.parametrize("n_nodes", [255, 256, 65535, 65536])
def test_the_last_node_is_not_the_fill_value(tmp_path, n_nodes):
    H = nd.Hypergraph.from_edges(
        [([], [(n_nodes - 1,)]), ([], [(0,)])], [(k,) for k in range(n_nodes)]
    )
    nd.sample_to(H, tmp_path / "run.zarr", 8, seed=1)
    assert list(nd.open_ensemble(tmp_path / "run.zarr")) == list(nd.sample(H, 8, seed=1))


@both_kinds
def test_extending_equals_one_run(tmp_path, metabolism, small_chunks, name):
    first, second = tmp_path / "a" / name, tmp_path / "b" / name
    nd.sample_to(metabolism, first, 13)
    assert nd.sample_to(metabolism, first, 35) == (27 if name == "run.zarr" else 22)
    assert nd.sample_to(metabolism, first, 35) == nd.sample_to(metabolism, first, 5) == 0
    seed = (
        nd.open_ensemble(first).seed
        if name == "run.zarr"
        else json.loads((first / ".nudhy.json").read_text())["seed"]
    )
    nd.sample_to(metabolism, second, 35, seed=seed)
    assert contents(first) == contents(second)


@both_kinds
def test_a_rerun_takes_the_recorded_steps(tmp_path, metabolism, name):
    nd.sample_to(metabolism, path := tmp_path / name, 3, seed=1, steps=2)
    nd.sample_to(metabolism, path, 5)
    assert same_samples(nd.open_ensemble(path), nd.sample(metabolism, 5, seed=1, steps=2))


def test_an_n_that_no_disk_holds_is_refused(store, metabolism):
    before = contents(store)
    with pytest.raises(nd.InputError, match="is n mistyped"):
        nd.sample_to(metabolism, store, 10**14)
    assert contents(store) == before


@pytest.mark.parametrize(("n", "kept", "drawn"), [(10, 35, 0), (50, 50, 18)])
def test_a_mistyped_n_can_be_taken_back(store, metabolism, monkeypatch, capsys, n, kept, drawn):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(store_writer.StoreWriter, "require_room", lambda *_: None)
        patch.setattr(store_writer.StoreWriter, "missing", mock.Mock(side_effect=KeyboardInterrupt))
        nd.sample_to(metabolism, store, 10**12)
    assert main(["info", str(store)]) == 0
    assert f"({10**12 - 32:,} unfinished" in capsys.readouterr().out
    with pytest.warns(nd.InputWarning, match=f"reached 35; the store now ends after {kept}"):
        assert nd.sample_to(metabolism, store, n) == drawn
    nd.sample_to(metabolism, reference := store.with_name("other.zarr"), kept, seed=1)
    assert contents(store) == contents(reference)


@both_kinds
def test_another_run_is_refused_and_nothing_is_touched(tmp_path, metabolism, name):
    nd.sample_to(metabolism, path := tmp_path / name, 5, seed=1)
    before = contents(path)
    for options in [
        {"seed": 2},
        {"model": "joint"},
        {"method": "swap"},
        {"steps": 1},
        {"stream_version": 1},
    ]:
        with pytest.raises(nd.InputError, match=f"holds a run with {next(iter(options))}"):
            nd.sample_to(metabolism, path, 9, **options)
    relabelled = nd.Hypergraph.from_incidence(
        metabolism.incidence("source"), metabolism.incidence("target")
    )
    with pytest.raises(nd.InputError, match="another hypergraph"):
        nd.sample_to(relabelled, path, 9)
    lock = tmp_path / ".run.zarr.lock" if name == "run.zarr" else path / ".nudhy.lock"
    with FileLock(lock), pytest.raises(nd.InputError, match="being written by another run"):
        nd.sample_to(metabolism, path, 9)
    assert contents(path) == before
    assert nd.sample_to(metabolism, path, 2, seed=2, overwrite=True) == 2
    assert "sample-000004.tsv" not in contents(path)


def test_other_files_are_never_removed(tmp_path, metabolism):
    for name, file in [("run.zarr", "notes.txt"), ("folder", "sample-000000.tsv")]:
        (tmp_path / name).mkdir()
        (tmp_path / name / file).write_text("precious")
        with pytest.raises(FileExistsError):
            nd.sample_to(metabolism, tmp_path / name, 2, overwrite=name == "run.zarr")
        assert contents(tmp_path / name) == {file: b"precious"}


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    "damage",
    [
        Path.unlink,
        flip_a_bit,
        lambda p: p.write_bytes(p.read_bytes()[:-9]),
        lambda p: p.write_bytes(b""),
    ],
)
@pytest.mark.parametrize(
    ("chunk", "first", "count"),
    [
        ("samples/target/c/1/0", 8, 8),
        ("samples/source/c/4/0", 32, 3),
        ("observed/target/c/0", 0, 0),
    ],
)
def test_damage_is_caught_and_mended(store, metabolism, damage, chunk, first, count):
    before = contents(store)
    damage(store / chunk)
    with pytest.raises(nd.InputError, match="run the same sample command again"):
        nd.open_ensemble(store)[first + 1]
    if count:
        assert same_samples(nd.open_ensemble(store)[:first], nd.sample(metabolism, first, seed=1))
    assert nd.sample_to(metabolism, store, 35) == count
    assert contents(store) == before


def test_a_later_format_is_refused_clearly(store):
    metadata = store / "zarr.json"
    metadata.write_text(metadata.read_text().replace('"format_version": 1', '"format_version": 2'))
    with pytest.raises(nd.InputError, match=r"format version 2.*upgrade"):
        nd.open_ensemble(store)


@both_kinds
def test_a_full_disk(tmp_path, metabolism, small_chunks, monkeypatch, name):
    nd.sample_to(metabolism, reference := tmp_path / "reference" / name, 60, seed=1)
    nd.sample_to(metabolism, path := tmp_path / name, 16, seed=1)
    open_file = Path.open

    def half_written(file, mode="r", *args, **kwargs):
        opened = open_file(file, mode, *args, **kwargs)
        if "r" in mode:
            return opened
        with opened:
            opened.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space left"):
        patch.setattr(Path, "open", half_written)
        nd.sample_to(metabolism, path, 60)
    assert b"half" not in contents(path).values()
    assert nd.sample_to(metabolism, path, 60) == 44
    assert contents(path) == contents(reference)


def finished_files(path):
    """Each whole sample file or chunk."""
    return [*path.glob("sample-*"), *path.glob("samples/*/c/*/0")]


def digests(path, files):
    return {file.relative_to(path): hash(file.read_bytes()) for file in files}


def stop_command(arguments, is_time, delay, signal_number):
    with subprocess.Popen([*NUDHY, *map(str, arguments)], stderr=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None and not is_time():
                time.sleep(0.005)
            time.sleep(delay)
            process.send_signal(signal_number)
            return process.wait(timeout=60)
        finally:
            process.kill()


@both_kinds
@pytest.mark.parametrize("kills", [3, pytest.param(20, marks=pytest.mark.slow)])
@pytest.mark.thorough
def test_killed_at_random_moments_and_then_interrupted(tmp_path, name, kills):
    nd.write(random_hypergraph(300, 4000, 5), source := tmp_path / "in.tsv")
    observed, path, rng, seen = nd.read(source), tmp_path / name, Random(1), {}
    samples_per_file = 8 if name == "run.zarr" else 1  # a chunk has one side of 16 samples
    for attempt, signal_number in enumerate([signal.SIGKILL] * kills + [signal.SIGINT]):
        n = samples_per_file * len(seen) + 4000  # seconds ahead, so that no run can finish
        # The first kill falls while the output is being created; the others, in the work.
        status = stop_command(
            ["sample", source, "-n", n, "--seed", 1, "--steps", 1, "--threads", 1, "-o", path],
            (lambda seen=seen: len(finished_files(path)) > len(seen)) if attempt else path.exists,
            rng.uniform(0, 0.05),
            signal_number,
        )
        assert status == (130 if signal_number == signal.SIGINT else -signal.SIGKILL)
        now = digests(path, finished_files(path))
        assert seen.items() <= now.items()
        seen = now

    assert 0 < nd.sample_to(observed, path, n, steps=1) < n
    nd.sample_to(observed, reference := tmp_path / "reference" / name, n, seed=1, steps=1)
    assert contents(path) == contents(reference)
    assert seen.items() <= digests(reference, finished_files(reference)).items()
    shutil.rmtree(tmp_path)
