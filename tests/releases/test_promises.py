"""Programs written against a release keep working, and what it stored still opens."""

import json
import pickle
import shutil
import subprocess
import sys

import pytest

import nudhy_gpu as nd

from . import record, surface

pytest.importorskip("zarr")
RELEASES = sorted(path.parent for path in record.HERE.glob("*/expected.json"))
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def expected(release):
    return json.loads((release / "expected.json").read_text())


def test_nothing_public_is_lost():
    assert sorted(surface.recorded() - surface.current()) == []


def test_everything_public_is_recorded():
    assert sorted(surface.current() - surface.recorded()) == [], "run tests.releases.surface"


@every_release
@pytest.mark.parametrize("name", ["finished.zarr", "half-finished.zarr"])
def test_stores_open_resume_and_extend(release, name, tmp_path):
    path, digests = shutil.copytree(release / name, tmp_path / name), expected(release)[name]
    options = {key: value for key, value in record.RUNS[name].items() if key != "seed"}
    assert nd.open_ensemble(path).observed.edges() == record.observed().edges()
    drawn = nd.sample_to(record.observed(), path, record.STORED, **options)
    assert drawn < record.STORED and (drawn == 0) == (name == "finished.zarr")
    assert record.digest(nd.open_ensemble(path)) == digests["stored"]
    nd.sample_to(record.observed(), path, record.EXTENDED, **options)
    assert record.digest(nd.open_ensemble(path)) == digests["extended"]


@every_release
def test_folders_resume_and_extend(release, tmp_path):
    path, H = shutil.copytree(release / "folder", tmp_path / "folder"), record.observed()
    assert nd.sample_to(H, path, 2 * record.FILES, model="joint") == record.FILES + 1
    files = sorted(path.glob("sample-*"))
    samples = [nd.Hypergraph.from_edges(nd.read(file).edges(), H.nodes) for file in files]
    assert record.digest(samples) == expected(release)["folder"]["extended"]


@every_release
def test_pickles_load(release):
    objects, digests = pickle.loads((release / "objects.pickle").read_bytes()), expected(release)
    annotated = nd.open_ensemble(record.HERE / "0.1.0" / "annotated.zarr").observed
    for each in (objects, pickle.loads(pickle.dumps(objects))):
        for name in ("nodes", "edge_ids", "node_attrs", "edge_attrs", "metadata"):
            assert getattr(each["hypergraph"], name) == getattr(annotated, name)
        assert each["hypergraph"].edges() == annotated.edges()
        for name in ("ensemble", "slice", "redi"):
            assert record.digest(each[name]) == digests[name]
        assert (each["slice"].start, each["slice"].seed) == (6, 5)
        assert each["slice"].members("target").tolist() == [
            sample.members("target").tolist() for sample in each["ensemble"][4::-2]
        ]
        assert each["result"].pvalue.tolist() == digests["pvalues"]
        assert "pvalue_max" in str(each["result"]) and "accepted" in str(each["diagnosis"])


@every_release
def test_pickles_load_before_the_package_is_imported(release):
    code = "import pickle, sys; print(len(pickle.load(open(sys.argv[1], 'rb'))['ensemble']))"
    assert (
        int(subprocess.check_output([sys.executable, "-c", code, release / "objects.pickle"])) == 6
    )
