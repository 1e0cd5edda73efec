"""Constraints as options: how they are given, refused, shown and stored."""

import json
import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import nudhy_gpu as nd

from ..helpers import command, same_samples
from ..releases.record import digest

EDGES = [([f"n{k % 7}"], [f"n{(k + 1 + k // 7) % 7}", f"m{k % 3}"][: 1 + k % 2]) for k in range(20)]
H = nd.Hypergraph.from_edges(EDGES)
YEARS = [2001 + k % 3 for k in range(20)]
KINDS = {node: node[0] for node in H.nodes}
ALL = {"edge_strata": YEARS, "node_strata": KINDS, "disjoint": True, "distinct": True}
SHOWN = "degs (3 edge strata, 2 node strata, disjoint, distinct)"


def test_every_way_to_give_strata_gives_the_same_samples(tmp_path):
    nd.write(H, path := tmp_path / "a.json")
    document = json.loads(path.read_text())
    for record, year in zip(document["edges"], YEARS, strict=True):
        record["attrs"] = {"year": year}
    path.write_text(json.dumps(document))
    expected = nd.sample(H, 5, seed=1, edge_strata=YEARS)
    by_text = {str(k): f"in {YEARS[k]}" for k in reversed(range(20))}
    for strata in (np.array(YEARS), by_text, "year"):
        assert same_samples(nd.sample(nd.read(path), 5, seed=1, edge_strata=strata), expected)
    by_size = [nd.sample(H, 5, seed=1, edge_strata=each) for each in ("size", H.sizes("target"))]
    assert same_samples(*by_size) and not same_samples(by_size[0], expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"edge_strata": YEARS[1:]}, "19 entries for 20 edges"),
        ({"edge_strata": [None, np.nan, *YEARS[2:]]}, "2 edges have no stratum, among them 0, 1"),
        ({"node_strata": {"n0": 1}}, "9 nodes have no stratum, among them 'n1'"),
        ({"node_strata": "party"}, "no node has the attribute 'party'"),
        ({"edge_strata": [[1]] * 20}, "a stratum must be"),
        ({"edge_strata": YEARS, "model": "joint"}, "needs the model degs, not 'joint'"),
        ({"distinct": True, "model": "sizes"}, "needs the model degs or joint"),
        ({"disjoint": True, "method": "swap"}, "shuffle"),
        ({"edge_strata": "size", "stream_version": 1}, "stream version 2"),
        ({"disjoint": True, "backend": "cuda"}, "CPU only"),
        ({"disjoint": "no"}, "True or False"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(nd.InputError, match=message):
        nd.sample(H, **options)


def test_an_input_that_breaks_its_own_constraint():
    broken = nd.Hypergraph.from_edges([*EDGES, *EDGES[3:5], (["x", "y"], ["y", "x"])])
    with pytest.raises(
        nd.InputError, match="2 are repeats, as edge 20 repeats 3, edge 21 repeats 4"
    ):
        nd.sample(broken, distinct=True)
    with pytest.raises(nd.InputError, match=r"2 times .* 'x' in edge 22, 'y' in edge 22"):
        nd.sample(broken, disjoint=True)
    with pytest.raises(nd.InputError, match="needs a directed"):
        nd.sample(nd.Hypergraph.from_edges([[1, 2, 3]], directed=False), disjoint=True)


def test_strata_that_leave_one_state_warn():
    with pytest.warns(nd.MixingWarning, match="single member"):
        assert nd.sample(H, edge_strata=range(20))[0] == H


def test_every_result_shows_them():
    ensemble = nd.sample(H, 30, seed=1, **ALL)
    result = nd.null_test(H, nd.analysis.reciprocity, 30, seed=1, **ALL)
    assert np.array_equal(result.null_distribution, nd.analysis.reciprocity(ensemble))
    with pytest.warns(RuntimeWarning):
        found = nd.backbone(H, "target", n=30, seed=1, **ALL)
    diagnosis = nd.diagnose(H, **ALL)
    assert diagnosis.mixed and nd.diagnose(H, edge_strata=YEARS).mixed
    for each in (ensemble, pickle.loads(pickle.dumps(ensemble)), result, found, diagnosis):
        assert each.constraints == ALL | {"edge_strata": 3, "node_strata": 2}
        assert SHOWN in repr(each)
    assert ensemble[0].metadata["nudhy"]["constraints"]["disjoint"]


@pytest.mark.parametrize("name", ["run.zarr", "folder"])
def test_they_are_stored_sent_to_workers_and_checked_on_resuming(name, tmp_path):
    pytest.importorskip("zarr")
    nd.sample_to(H, path := tmp_path / name, 3, seed=1, **ALL)
    for other in ({}, ALL | {"distinct": False}, ALL | {"edge_strata": YEARS[1:] + YEARS[:1]}):
        with pytest.raises(nd.InputError, match="holds a run with constraints 3 edge strata"):
            nd.sample_to(H, path, 9, **other)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        nd.sample_to(H, path, 9, executor=pool, **ALL)
    stored = pickle.loads(pickle.dumps(nd.open_ensemble(path)))
    assert same_samples(stored, nd.sample(H, 9, seed=1, **ALL)) and SHOWN in repr(stored)
    nd.sample_to(H, tmp_path / "free", 3, seed=1, start=9, steps=stored.steps)
    with pytest.raises(nd.InputError, match="different constraints"):
        nd.open_ensemble([path, tmp_path / "free"])


def test_the_command(tmp_path, file_with):
    nd.write(H, path := tmp_path / "a.tsv")
    years = file_with("".join(f"{k},{year}\n" for k, year in enumerate(YEARS)), "years.csv")
    kinds = file_with("".join(f"{node}\t{node[0]}\n" for node in H.nodes), "kinds.tsv")
    flags = [
        "--edge-strata",
        years,
        "--node-strata",
        kinds,
        "--disjoint",
        "--distinct",
        "--seed",
        1,
    ]
    assert SHOWN in command("sample", path, "-n", 3, "-o", tmp_path / "out", *flags).stdout
    assert same_samples(nd.open_ensemble(tmp_path / "out"), nd.sample(H, 3, seed=1, **ALL))
    assert SHOWN in command("diagnose", path, *flags).stdout
    shown = command("info", tmp_path / "out").stdout
    assert SHOWN[6:-1] in shown and "--distinct" in shown and "--disjoint" in shown


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"edge_strata": YEARS, "node_strata": KINDS}, "820e4ed6223fd0f2"),
        (ALL, "e9fd73ac35631509"),
        ({"disjoint": True, "model": "joint"}, "4f8be00e84897400"),
    ],
)
def test_the_bits_of_stream_version_2(options, expected):
    """The penalty is calibrated, so this pins that too."""
    assert digest(nd.sample(H, 40, seed=1, steps=3, stream_version=2, **options))[:16] == expected


def test_a_long_run_says_so_before_it_starts():
    with pytest.warns(RuntimeWarning, match=r"samples will take roughly [\d,]+ minutes"):
        nd.batches(H, 10**9, disjoint=True)


@pytest.mark.parametrize("version", [2, 3])
def test_a_run_resumes_with_the_penalty_of_its_version(version, tmp_path):
    nd.sample_to(H, tmp_path, 2, seed=1, stream_version=version, **ALL)
    assert nd.sample_to(H, tmp_path, 4, **ALL) == 2
    expected = nd.sample(H, 4, seed=1, stream_version=version, **ALL)
    assert same_samples(nd.open_ensemble(tmp_path), expected)
