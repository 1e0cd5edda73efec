import json

import pytest

import nudhy_gpu as nd

from ..helpers import shared

DOCUMENT = {
    "network-type": "directed",
    "metadata": {"source": {"year": 1999}},
    "nodes": [
        {"node": 2, "weight": 0.5, "attrs": {"colour": "red"}},
        {"node": "2"},
        {"node": "x"},
        {"node": "alone"},
    ],
    "edges": [{"edge": 2, "attrs": {"tags": ["a"]}}, {"edge": "b"}, {"edge": "empty"}],
    "incidences": [
        {"edge": 2, "node": 2, "direction": "tail", "attrs": {"since": 3}},
        {"edge": "b", "node": "x", "direction": "tail"},
        {"edge": 2, "node": "2", "direction": "head"},
    ],
}


def test_everything_survives_a_round_trip(file_with, tmp_path):
    H = nd.read(file_with(json.dumps(DOCUMENT), "in.json"))
    assert H.edges() == [((2,), ("2",)), (("x",), ()), ((), ())]
    nd.write(H, tmp_path / "out.json")
    assert json.loads((tmp_path / "out.json").read_text()) == DOCUMENT


def test_samples_carry_what_still_applies(file_with, tmp_path):
    nd.write(
        nd.sample(nd.read(file_with(json.dumps(DOCUMENT), "in.json")), seed=5)[0],
        tmp_path / "out.json",
    )
    written = json.loads((tmp_path / "out.json").read_text())
    assert (written["nodes"], written["edges"]) == (DOCUMENT["nodes"], DOCUMENT["edges"])
    assert (
        written["metadata"]["source"] == {"year": 1999}
        and written["metadata"]["nudhy"]["seed"] == 5
    )
    assert not any("attrs" in record for record in written["incidences"])


def test_directions_and_weights(file_with):
    def read(incidences, edges=(), **options):
        document = {"network-type": "directed", "incidences": incidences, "edges": edges}
        return nd.read(file_with(json.dumps(document), "in.json"), **options)

    plain, directed = {"edge": 0, "node": 1}, {"edge": 0, "node": 2, "direction": "tail"}
    with pytest.warns(nd.InputWarning, match="read as undirected"):
        assert not read([plain]).directed
    with pytest.raises(nd.InputError, match=r"incidences\[1\] has no direction"):
        read([directed, plain])
    with pytest.warns(nd.InputWarning, match="sampling ignores them"):
        assert read([directed], [{"edge": 0, "weight": 3}]).n_edges == 1
    assert read([directed], [{"edge": 0, "weight": 3}], weights="repeat").edge_ids == (
        0,
        "0#2",
        "0#3",
    )
    for weight, cause in [(1.5, "cannot be repeated"), (10**12, "above the limit")]:
        with pytest.raises(nd.InputError, match=cause):
            read([directed], [{"edge": 0, "weight": weight}], weights="repeat")


@pytest.mark.filterwarnings("ignore::nudhy_gpu.InputWarning")
def test_the_standards_files(tmp_path):
    jsonschema = pytest.importorskip("jsonschema")
    schema = json.loads(shared("hif/hif_schema.json").read_text())
    good, bad = (
        sorted(shared(f"hif/HIF-{kind}").glob("*.json")) for kind in ("compliant", "non-compliant")
    )
    assert (len(good), len(bad)) == (15, 16)
    for path in [*good, shared("hif/e-coli.json")]:
        nd.write(H := nd.read(path), tmp_path / path.name)
        jsonschema.validate(json.loads((tmp_path / path.name).read_text()), schema)
        back = nd.read(tmp_path / path.name)
        assert (back, back.node_attrs, back.edge_attrs, back.metadata) == (
            H,
            H.node_attrs,
            H.edge_attrs,
            H.metadata,
        )
    for path in bad:
        with pytest.raises(nd.InputError, match=path.name + ": .{10,}"):
            nd.read(path)
