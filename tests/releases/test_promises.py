"""Programs written against a release keep working, and what it stored still opens."""

import inspect
import json
import pickle
import re
import shutil
import subprocess
import sys
from itertools import product

import pytest

import nudhy_gpu as nd

from . import record, surface

pytest.importorskip("zarr")
RELEASES = sorted(path.parent for path in record.HERE.glob("*/expected.json"))
WITH_GRAPHS = [path for path in RELEASES if path.name not in ("0.1.0", "0.2.0")]
WITH_TREES = [path for path in WITH_GRAPHS if path.name != "0.3.0"]
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
since_graphs = pytest.mark.parametrize("release", WITH_GRAPHS, ids=lambda path: path.name)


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


@pytest.mark.parametrize(
    ("release", "name"),
    [*product(WITH_GRAPHS, record.other_kinds()), *product(WITH_TREES, record.direct_kinds())],
    ids=lambda each: getattr(each, "name", each),
)
def test_stores_of_other_kinds_resume_and_extend(release, name, tmp_path):
    path, digests = shutil.copytree(release / name, tmp_path / name), expected(release)[name]
    H, options = (record.other_kinds() | record.direct_kinds())[name]
    stored, asked = nd.open_ensemble(path), nd.sample(H, 1, steps=0, **options).constraints
    assert (stored.observed, stored.constraints) == (H, asked)
    assert record.digest(stored) == digests["stored"]
    # The stored input is still a graph or a table of counts, or this would be another run.
    drawn = nd.sample_to(stored.observed, path, record.EXTENDED, **options)
    assert drawn >= record.EXTENDED - record.STORED
    assert record.digest(nd.open_ensemble(path)) == digests["extended"]
    if name == "counts.zarr":
        assert stored.observed.to_counts().tolist() == H.to_counts().tolist()


@since_graphs
def test_a_pickled_backbone_loads(release):
    pytest.importorskip("pandas")
    found, wanted = pickle.loads((release / "backbone.pickle").read_bytes()), expected(release)
    assert wanted["backbone"] == {
        "pairs": [[*pair] for pair in found.pairs],
        "sign": found.sign.tolist(),
        "pvalue": found.pvalue.tolist(),
        "tested": len(found.to_frame(all_pairs=True)),
    }
    assert {*found.sign.tolist()} == {-1, 1} and "seed 3" in str(found)


@pytest.mark.parametrize("release", WITH_TREES, ids=lambda path: path.name)
def test_a_pickled_tree_loads(release):
    tree = pickle.loads((release / "tree.pickle").read_bytes())
    lengths = nd.analysis.faith_pd(record.observed(), tree, "target").tolist()
    assert lengths[:14] == expected(release)["tree"] and max(lengths) > 0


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


def test_new_pickles_name_nothing_that_could_move(tmp_path):
    objects = record.pickled_objects()
    nd.sample_to(record.observed(), tmp_path / "run.zarr", 5)
    objects["stored"] = nd.open_ensemble(tmp_path / "run.zarr")[1::2]
    for name in ("hypergraph", "ensemble", "slice", "redi", "stored"):
        pickled = pickle.dumps(objects[name])
        assert set(re.findall(rb"nudhy_gpu[\w.]*", pickled)) == {b"nudhy_gpu._pickles"}
        if name != "hypergraph":
            assert list(pickle.loads(pickled)[::-1]) == list(objects[name])[::-1]


def public_functions():
    members = [getattr(m, name) for m in (nd, nd.analysis, nd.datasets) for name in m.__all__]
    return [member for member in members if inspect.isfunction(member)]


@pytest.mark.parametrize("function", public_functions(), ids=lambda function: function.__name__)
def test_a_signature_names_every_option_and_hides_no_wrapper(function):
    """So that `surface.txt`, which is read off the signatures, holds all that a caller may pass."""
    parameters = inspect.signature(function).parameters.values()
    assert all(each.kind not in (each.VAR_KEYWORD, each.POSITIONAL_ONLY) for each in parameters)
    assert inspect.signature(function) == inspect.signature(function, follow_wrapped=False)
