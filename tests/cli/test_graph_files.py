"""`nudhy backbone` writes files that others can read, whatever the labels and attributes."""

import json
import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import nudhy_gpu as nd
from nudhy_gpu._cli import main
from nudhy_gpu._cli.graph_files import nodes_for_a_file, save_graph
from nudhy_gpu._cli.outputs import Results, write_csv

nx = pytest.importorskip("networkx")
pytestmark = pytest.mark.filterwarnings("ignore::nudhy_gpu.InputWarning")
both_formats = pytest.mark.parametrize("format", ["graphml", "gexf"])

NAMES = ["id", "ID", "id_", "label", "viz", "pid", "start", "end", "parents", "spells", "slices"]
NAMES += ["self", "weight", "name", "age"]
VALUES = (
    st.sampled_from([None, True, 3, 2.5, 2**53 + 1, 2**70, "inf", "", " a<b ", [1], {"size": 3}])
    | st.integers()
)


def hif_file(folder, labels, attributes):
    edges = [labels[:2]] * 9 + [[f"n{k + j}" for j in range(3)] for k in range(20)]
    document = {
        "nodes": [{"node": v, "attrs": each} for v, each in zip(labels, attributes, strict=True)],
        "incidences": [{"edge": k, "node": v} for k, edge in enumerate(edges) for v in edge],
    }
    (folder / "in.json").write_text(json.dumps(document))
    return folder / "in.json"


def backbone(path, *flags):
    return main(["backbone", str(path), "-n", "99", "--steps", "5", "-q", *map(str, flags)])


@both_formats
@given(st.lists(st.dictionaries(st.sampled_from([*NAMES, ""]), VALUES), min_size=3, max_size=3))
def test_any_attributes_give_a_readable_file(format, tmp_path_factory, attributes):
    folder = tmp_path_factory.mktemp("graph")
    H, path = nd.read(hif_file(folder, [*"abc"], attributes)), str(folder / f"out.{format}")
    save_graph(nodes_for_a_file(H, path), [("a", "b", {"weight": 2.5})], path)
    graph = getattr(nx, f"read_{format}")(path)
    assert [*graph] == [*H.nodes] and [*graph.edges] == [("a", "b")]
    assert nd.read(path).n_edges == 1


@both_formats
def test_values_survive(format, tmp_path):
    attributes = [{"age": 30, "mass": 3, "id": 7}, {"age": None, "mass": 2.5, "id": 7}]
    H, path = nd.read(hif_file(tmp_path, [*"ab"], attributes)), str(tmp_path / f"out.{format}")
    with pytest.warns(nd.InputWarning, match="that attribute is 'id_'"):
        save_graph(nodes_for_a_file(H, path), [], path)
    nodes = getattr(nx, f"read_{format}")(path).nodes
    assert nodes["a"].items() >= {"age": 30, "mass": 3, "id_": 7}.items()
    assert nodes["b"]["mass"] == 2.5 and "age" not in nodes["b"]


def test_infinity_is_spelt_as_java_reads_it(tmp_path):
    links = [("a", "b", {"zscore": math.inf}), ("b", "c", {"zscore": -math.inf})]
    save_graph({"a": {"note": "inf"}}, links, str(path := tmp_path / "out.graphml"))
    assert re.findall(">([^<>]*)</data>", path.read_text()) == ["inf", "Infinity", "-Infinity"]
    assert [*nx.read_graphml(path).edges(data=True)] == links


@both_formats
@pytest.mark.parametrize(
    ("labels", "attributes", "cause"),
    [
        ([2, "2"], {}, "both be written as '2'"),
        ([*"ab"], {"a\x01": 1}, "control character"),
        (["a", "\ud800"], {}, "control character"),
    ],
    ids=["alike", "name", "surrogate"],
)
def test_what_cannot_be_held_is_refused(format, labels, attributes, cause, tmp_path, capsys):
    path = hif_file(tmp_path, labels, [attributes] * 2)
    assert backbone(path, "--graph", tmp_path / f"out.{format}") == 2
    assert cause in capsys.readouterr().err


def test_half_a_character_is_spelt_out(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    path = hif_file(tmp_path, ["a", "b\ud800"], [{}] * 2)
    outputs = [f"--{each}={tmp_path}/out.{each}" for each in ("csv", "json")]
    with pytest.warns(nd.InputWarning, match="half a character") as caught:
        write_csv(str(tmp_path / "t.csv"), Results({}, ["node"], lambda: [["b\ud800"]] * 5000, {}))
    assert len(caught) == 1
    assert backbone(path, *outputs, "--correction", "none", "--plot", tmp_path / "out.svg") == 0
    assert '"b\\ud800"' in (tmp_path / "out.csv").read_text()
