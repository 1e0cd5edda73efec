"""Merging and selecting edges, their times, and strata of several keys."""

import pickle
from functools import partial

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu._cli import main
from nudhy_gpu._core import selecting
from nudhy_gpu._core.constraints import checked_constraints
from nudhy_gpu._core.hypergraph import annotations_of

from ..helpers import ROOT, random_hypergraph

undirected = partial(nd.Hypergraph.from_edges, directed=False)
CONTACTS = ROOT / "examples" / "contacts-nverts.txt"


@pytest.fixture
def log(file_with):
    """With these times."""

    def read(times):
        file_with("2\n2\n3\n2\n2\n", "x-nverts.txt")
        file_with(times, "x-times.txt")
        return nd.read(file_with("2\n1\n1\n2\n1\n2\n3\n3\n4\n2\n1\n", "x-simplices.txt"))

    return read


def test_merging_keeps_the_first_copy_and_counts_the_others(log):
    merged = log("5\n6\n7\n8\n9\n").merged()
    assert merged.edges() == [("2", "1"), ("1", "2", "3"), ("3", "4")]
    attributes = {0: {"time": 5, "copies": 3}, 2: {"time": 7, "copies": 1}}
    assert merged.edge_attrs == attributes | {3: {"time": 8, "copies": 1}}
    assert merged.merged().edge_attrs == merged.edge_attrs
    assert pickle.loads(pickle.dumps(merged)).edge_attrs == merged.edge_attrs


def test_merging_tells_the_sides_apart():
    edges = [([0], [1]), ([1], [0]), ([], []), ([0, 1], []), ([], [0, 1])]
    assert nd.Hypergraph.from_edges(edges * 2).merged() == nd.Hypergraph.from_edges(edges)
    assert undirected([]).merged().n_edges == 0


def test_edges_that_hash_alike_are_not_merged(monkeypatch):
    class Colliding:
        def integers(self, _, size, dtype):
            return np.ones(size, dtype)

    real = np.random.default_rng
    monkeypatch.setattr(selecting.np.random, "default_rng", lambda k: real(k) if k else Colliding())
    assert undirected([[0, 1], [1, 2], [1, 0]]).merged().edges() == [(0, 1), (1, 2)]


def test_weights_are_added_and_incidences_keep_their_attributes():
    xgi = pytest.importorskip("xgi")
    network = xgi.Hypergraph([([1, 2], {"weight": 2.5}), ([3, 4], {}), ([2, 1], {})])
    merged = nd.from_xgi(network, weights="ignore").merged()
    assert [each["weight"] for each in merged.edge_attrs.values()] == [3.5, 1]
    with pytest.raises(nd.InputError, match="adds up the copies, but edge 0 has 'many'"):
        nd.from_xgi(xgi.Hypergraph([([1, 2], {"copies": "many"})])).merged()
    H = undirected([[0], [1], [0, 1]])
    annotations_of(H).incidences.update({(0, 0, 0): {"weight": 2}, (0, 2, 1): {"weight": 3}})
    assert annotations_of(H.select_edges(size=2)).incidences == {(0, 0, 1): {"weight": 3}}


def test_selecting(log):
    H = log("5\n6\n7\n8\n9\n")
    assert H.select_edges(size=3).edge_attrs == {2: {"time": 7}}
    assert H.select_edges(size=range(10**12)) == H.select_edges(size=[2, 3]) == H
    late = {edge: each["time"] > 6 for edge, each in H.edge_attrs.items()}
    for mask in (late, np.arange(5) > 1):
        chosen = H.select_edges(mask, size=2)
        assert (chosen.edges(), chosen.edge_ids) == ([("3", "4"), ("2", "1")], (3, 4))
    assert H.select_edges(size=9).nodes == H.nodes
    arrows = nd.Hypergraph.from_edges([([0], [1, 2]), ([0], [1])])
    assert arrows.select_edges(size=3).edges() == [((0,), (1, 2))]


def test_a_graph_stays_one():
    graph = nd.Hypergraph.from_graph(1 - np.eye(5)).select_edges(np.arange(10) % 2 == 0)
    assert nd.sample(graph, 1, steps=1).constraints == {"distinct": True}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs a mask"),
        ({"mask": [0, 1]}, "True or False for each edge, not 0"),
        ({"mask": [True]}, "1 entries for 2 edges"),
        ({"mask": {0: True}}, "1 edges have no"),
        ({"mask": 2}, "must give each edge's True or False"),
        ({"size": 2.5}, "whole number"),
        ({"size": "2"}, "whole number"),
    ],
)
def test_an_unclear_selection_is_refused(options, message):
    with pytest.raises(nd.InputError, match=message):
        undirected([[0, 1], [1, 2]]).select_edges(**options)


def test_a_table_of_counts_is_refused():
    table = nd.Hypergraph.from_counts([[3, 1]])
    for action in (table.merged, partial(table.select_edges, size=2)):
        with pytest.raises(nd.InputError, match="cannot take a table of counts"):
            action()


def test_distinct_names_the_remedy():
    with pytest.raises(nd.InputError, match=r"edge 2 repeats 0\. H\.merged\(\) \(--merged\)"):
        nd.sample(undirected([[0, 1], [1, 2], [1, 0]]), distinct=True)


def test_times_may_be_any_numbers(log):
    times = [each["time"] for each in log("-5\n6.5\n1e3\n63083183340000\n0").edge_attrs.values()]
    assert times == [-5, 6.5, 1000, 63083183340000, 0] and isinstance(times[3], int)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ("1\n2\n", "x-times.txt: there are 2 times for 5 edges"),
        ("1\n2\nnoon\n4\n5\n", "x-times.txt, line 3: 'noon' is not a number"),
        ("1\n2\n3 4\n4\n5\n", "line 3: '3 4' is not"),
        ("1\n2\nnan\n4\n5\n", "line 3: 'nan' is not"),
    ],
)
def test_broken_times_are_left_out_with_a_warning(log, times, message):
    with pytest.warns(nd.InputWarning, match=message):
        assert log(times).edge_attrs == {}


def test_writing_beside_old_times_warns(log, tmp_path):
    log("5\n6\n7\n8\n9\n")
    with pytest.warns(nd.InputWarning, match="x-times.txt is left as it is"):
        nd.write(undirected([[1, 2]]), tmp_path / "x-nverts.txt", overwrite=True)


def test_hypergraphxs_times_and_layers():
    hgx = pytest.importorskip("hypergraphx")
    H = nd.from_hypergraphx(hgx.TemporalHypergraph([(1, 2), (2, 3), (1, 2)], [0, 1, 2]))
    assert H.edges() == [(1, 2), (2, 3), (1, 2)] and H.edge_attrs[2] == {"time": 2}
    H = nd.from_hypergraphx(hgx.TemporalHypergraph([((1,), (2, 3))], [4]))
    assert (H.edges(), H.edge_attrs) == ([((1,), (2, 3))], {0: {"time": 4}})
    H = nd.from_hypergraphx(hgx.MultiplexHypergraph([(1, 2), (1, 2)], ["mail", "phone"]))
    assert H.edge_attrs == {0: {"layer": "mail"}, 1: {"layer": "phone"}}
    with pytest.raises(nd.InputError, match="some of the edges are directed"):
        nd.from_hypergraphx(hgx.TemporalHypergraph([((1,), (2, 3)), (1, 2)], [4, 5]))
    with pytest.raises(nd.InputError, match="another in its metadata"):
        nd.from_hypergraphx(hgx.TemporalHypergraph([(1, 2)], [4], edge_metadata=[{"time": 5}]))


def strata(H, given):
    return checked_constraints(H, given, None, False, False).strata(H)[0].tolist()


def test_strata_of_several_keys(log):
    H = log("-1\n0\n9\n9\n10\n")
    assert strata(H, "time/10") == [0, 1, 1, 1, 2]
    assert strata(H, "time/0.5") == strata(H, "time") == [0, 1, 2, 2, 3]
    assert strata(H, ("time/10", "size")) == [0, 1, 2, 1, 3]
    halves = np.arange(5) < 3
    assert strata(H, [halves, "size"]) == [0, 0, 1, 2, 2]
    assert strata(H, [dict(enumerate(halves)), [1, 2, 1, 2, 2]]) == [0, 1, 0, 2, 2]
    assert strata(H, ["time", "size", "time", "size", "size"]) == [0, 1, 0, 1, 1]  # one for each
    assert strata(H.select_edges(np.arange(5) > 2), ["time/100", "size"]) == [0, 0]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["month", "size"], "no edge has the attribute 'month'"),
        ("time/0", "no edge has the attribute 'time/0'"),
        (["a", "b"], "2 entries for 5 edges"),
        (["size", [1, 2]], "2 entries for 5 edges"),
        (["size", [1, 2, None, 1, 1]], "1 edges have no stratum, among them 2"),
    ],
)
def test_unclear_keys_are_refused(log, given, message):
    with pytest.raises(nd.InputError, match=message):
        strata(log("5\n6\n7\n8\n9\n"), given)


def test_a_window_needs_numbers():
    H = random_hypergraph(4, 2, 2)
    annotations_of(H).edges.update({k: {"attrs": {"day": "Monday"}} for k in range(2)})
    with pytest.raises(nd.InputError, match="'day/7' needs numbers, but edge 0 has 'Monday'"):
        strata(H, "day/7")


def test_the_command_merges_and_takes_several_keys(tmp_path, capsys):
    flags = "--merged --edge-strata time/86400 --edge-strata size --stat motifs --order 4 --seed 1"
    output = tmp_path / "motifs.csv"
    assert main(["test", str(CONTACTS), *flags.split(), "-n", "19", "--csv", str(output)]) == 0
    keys, of_four = ["time/86400", "size"], partial(nd.analysis.motifs, order=4)
    expected = nd.null_test(nd.read(CONTACTS).merged(), of_four, 19, edge_strata=keys, seed=1)
    found = np.genfromtxt(output, delimiter=",", names=True, encoding="utf-8-sig")
    assert "10 edge strata" in capsys.readouterr().out
    assert found["mean"] == pytest.approx(expected.mean)
    assert found["profile"] == pytest.approx(expected.profile())
