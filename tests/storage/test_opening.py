"""Folders and lists of parts as ensembles."""

import pickle
import shutil

import pytest

import nudhy_gpu as nd

from ..helpers import EXAMPLE, command, same_samples
from ..releases import record

pytestmark = pytest.mark.filterwarnings("ignore::nudhy_gpu.InputWarning")
pytest.importorskip("zarr")
EDGES = [["b", 7, "=1"], [], [7, "a b"], ["source", "b"], ["a b", "=1", "b"]]
AWKWARD = nd.Hypergraph.from_edges(EDGES, ["idle", "a b", "=1", "b", 7, "source"], directed=False)


@pytest.mark.parametrize("model", ["degs", "sizes"])
@pytest.mark.parametrize(
    "format", ["tsv", "tsv.gz", "edgelist", "hif", "table", "matrix", "mtx", "hmetis", "hyperedges"]
)
def test_a_folder_is_the_ensemble_that_was_drawn(tmp_path, format, model):
    options = {"seed": 1, "start": 3, "model": model}
    nd.sample_to(AWKWARD, tmp_path, 12, format=format, **options)
    opened, drawn = nd.open_ensemble(tmp_path), nd.sample(AWKWARD, 12, **options)
    assert same_samples(opened, drawn) and list(opened) == list(drawn)
    assert (opened.observed, opened.start, opened.steps) == (AWKWARD, 3, drawn.steps)


def test_a_folder_of_grown_samples(tmp_path, metabolism):
    nd.sample_to(metabolism, tmp_path, 3, model="redi", seed=1)
    assert list(nd.open_ensemble(tmp_path)) == list(nd.sample(metabolism, 3, model="redi", seed=1))


def test_a_foreign_or_missing_file_is_named(tmp_path, metabolism):
    nd.sample_to(metabolism, tmp_path, 4, seed=1)
    other = nd.sample(metabolism, model="sizes", seed=1)[0]
    nd.write(other, tmp_path / "sample-000001.tsv", overwrite=True)
    with pytest.raises(nd.InputError, match=r"sample-000001\.tsv has other degrees"):
        nd.open_ensemble(tmp_path).members("source")
    assert "4 (1 unfinished or damaged)" in command("info", tmp_path).stdout
    (tmp_path / "sample-000002.tsv").unlink()
    with pytest.raises(nd.InputError, match=r"gap.*sample-000002\.tsv"):
        nd.open_ensemble(tmp_path)


def test_a_folder_of_the_first_release(tmp_path):
    path, H = shutil.copytree(record.HERE / "0.1.0/folder", tmp_path / "old"), record.observed()
    (path / "sample-000000.tsv").unlink()
    bare = nd.open_ensemble(path)
    expected = nd.sample(H, 3, model="joint", seed=9, steps=bare.steps, stream_version=1)
    assert [each.edges() for each in bare] == [expected[2].edges()]
    with pytest.raises(nd.InputError, match="observed="):
        bare.members("source")
    given = nd.open_ensemble(path, observed=H)
    assert same_samples(pickle.loads(pickle.dumps(given)), expected[2:])
    with pytest.raises(nd.InputError, match="another hypergraph"):
        nd.open_ensemble(path, observed=expected[0])
    nd.sample_to(H, path, 3, model="joint")
    assert same_samples(nd.open_ensemble(path), expected)


@pytest.fixture
def parts(tmp_path, metabolism):
    for name, start in [("a.zarr", 5), ("b", 15), ("c.zarr", 25)]:
        nd.sample_to(metabolism, tmp_path / name, 10, seed=1, start=start)
    return [tmp_path / name for name in ("c.zarr", "a.zarr", "b")]


def test_parts_in_any_order_are_one_ensemble(parts, metabolism):
    joined, drawn = nd.open_ensemble(parts), nd.sample(metabolism, 30, seed=1, start=5)
    assert same_samples(joined, drawn) and joined[10] == drawn[10] and joined.start == 5
    assert same_samples(pickle.loads(pickle.dumps(joined[28::-3])), drawn[28::-3])
    assert "samples 30 start 5" in " ".join(command("info", *parts).stdout.split())
    fresh = command("test", EXAMPLE, "--stat", "hubs", "-n", 30, "--seed", 1, "--start", 5)
    assert fresh.stdout and command("test", *parts, "--stat", "hubs").stdout == fresh.stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 40}, r"gap between .*c\.zarr and .*extra: no part has samples 35 to 39"),
        ({"start": 33}, r"c\.zarr and .*extra overlap: both have samples 33 to 34"),
        ({"seed": 2}, r"b and .*extra .* different seed: 1 and 2"),
        ({"model": "joint"}, "different model"),
        ({"steps": 1}, "different steps"),
    ],
)
def test_parts_that_do_not_fit_are_refused_by_name(parts, metabolism, options, message):
    extra = parts[0].with_name("extra")
    nd.sample_to(metabolism, extra, 4, **{"seed": 1, "start": 35, **options})
    with pytest.raises(nd.InputError, match=message):
        nd.open_ensemble([*parts, extra])
