"""Each kind of input comes back from each format, store, folder and pickle as it was, or its loss
is warned of by name."""

import json
import pickle
import re
import warnings
from contextlib import contextmanager
from dataclasses import replace
from datetime import date

import pytest

import nudhy_gpu as nd
from nudhy_gpu._core.annotations import Annotations
from nudhy_gpu._core.hypergraph import annotations_of, sides_of
from nudhy_gpu._core.models import Kind
from nudhy_gpu._storage import folder_writer
from nudhy_gpu.io._formats.catalogue import ENDINGS

from .choices import INPUTS, TYPICAL

pandas = pytest.importorskip("pandas")


def annotated(H, value):
    records = {0: {"attrs": {"name": "first", "odd": value}}}
    notes = replace(annotations_of(H), nodes=records, edges=records, metadata={"odd": value})
    ids = tuple(f"e{k}" for k in range(H.n_edges))
    return nd.Hypergraph(H.nodes, sides_of(H), replace(notes, edge_ids=ids))


def counts_by(rows):
    return nd.Hypergraph.from_counts(pandas.DataFrame([[1, 0], [1, 1]], rows, ["bee", "fly"]))


ODD_VALUES = {"a number": 7, "NaN": float("nan"), "a date": date(2020, 1, 1), "a tuple": (1, 2)}
ODD_VALUES |= {"numbers as keys": {1: 2}}
WRITTEN = INPUTS | {
    f"{kind.name.lower()} with {what}": annotated(H, value)
    for kind, H in TYPICAL.items()
    for what, value in ODD_VALUES.items()
}
WRITTEN |= {
    "counts of 0 and 1": counts_by(["rose", "sage"]),
    "counts by date": counts_by(pandas.date_range("2020-01-01", periods=2)),
    "counts by tuple": counts_by([("a", 1), ("b", 2)]),
}
every_input = pytest.mark.parametrize("name", WRITTEN)
WORDS_FOR_A_LOSS = {
    "direction": "never warned of",
    "kind": "is a graph|is a table of counts",
    "nodes": "isolated node|no labels",
    "edges": "empty edges|no labels",
    "edge ids": "edge ids",
    "attributes": "attributes|cannot hold, such as",
    "rows and columns": "is a table of counts|come back as text",
}


def aspects(H, label=str):
    """Text files have only text for labels, and list the nodes in an order of their own."""
    notes, edges = annotations_of(H), [edge if H.directed else [edge] for edge in H.edges()]
    return {
        "direction": H.directed,
        "kind": (notes.is_graph, notes.table_labels is not None),
        "nodes": sorted(map(label, H.nodes)),
        "edges": [[sorted(map(label, side)) for side in edge] for edge in edges],
        "edge ids": [*map(label, H.edge_ids)],
        "attributes": repr([H.node_attrs, H.edge_attrs, H.metadata]),
        "rows and columns": [[*map(label, each)] for each in notes.table_labels or ()],
    }


@contextmanager
def warnings_given():
    said = []
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield said
    said += [str(each.message) for each in caught if each.category is nd.InputWarning]


def assert_nothing_is_lost_in_silence(before, after, said):
    for aspect, words in WORDS_FOR_A_LOSS.items():
        assert before[aspect] == after[aspect] or re.search(words, " ".join(said)), aspect


@every_input
@pytest.mark.parametrize("format", [*ENDINGS, "table.xlsx", "matrix.xlsx"])
def test_a_file(name, format, tmp_path):
    H, (format, _, workbook) = WRITTEN[name], format.partition(".")
    if workbook:
        pytest.importorskip("openpyxl")
    path = tmp_path / f"data{'.xlsx' if workbook else ENDINGS[format]}"
    try:
        with warnings_given() as said:
            nd.write(H, path, format)
    except nd.InputError:
        assert not any(tmp_path.iterdir())
        return
    with warnings_given():
        try:
            back = nd.read(path, format)
        except nd.InputError as error:
            if "weights='counts'" not in str(error):  # which is to ask, and not to lose
                assert not H.n_incidences, error
                return
            back = nd.read(path, format, weights="counts")
    label = repr if format == "hif" else str
    before, after = aspects(H, label), aspects(back, label)
    if format == "matrix" and before["kind"][1] and not after["kind"][1]:
        assert re.search("is a table of counts.*weights='counts'", " ".join(said))
        after = aspects(nd.read(path, format, weights="counts"))
    assert_nothing_is_lost_in_silence(before, after, said)


@every_input
@pytest.mark.parametrize("format", [None, *ENDINGS], ids=lambda format: format or "store")
def test_a_store_or_a_folder(name, format, tmp_path):
    H, path = WRITTEN[name], tmp_path / ("samples" if format else "samples.zarr")
    if not format:
        pytest.importorskip("zarr")
    try:
        with warnings_given() as said:
            nd.sample_to(H, path, 2, format=format, seed=1, steps=2)
    except nd.InputError:
        assert not path.exists(), "it is refused only after it was begun"
        return
    with warnings_given():
        stored, drawn = nd.open_ensemble(path), nd.sample(H, 2, seed=1, steps=2)
    assert len(stored) == 2 and stored.constraints == drawn.constraints
    if format == "matrix" and annotations_of(H).table_labels:  # whose individuals have no order
        assert (stored.to_counts() == drawn.to_counts()).all()
        drawn = stored
    assert [*stored] == [*drawn]
    for one, other in [(H, stored.observed), (drawn[0], stored[0])]:
        before, after = aspects(one, repr), aspects(other, repr)
        assert one.edges() == other.edges() and before["kind"] == after["kind"]
        assert_nothing_is_lost_in_silence(
            before, after, [s for s in said if "JSON " in s or "JSON," in s]
        )


@every_input
def test_a_pickle(name):
    with warnings_given():
        ensemble = nd.sample(H := WRITTEN[name], 2, seed=1, steps=2)
    copy, copies = pickle.loads(pickle.dumps((H, ensemble)))
    for one, other in [(H, copy), (H, copies.observed), (ensemble[1], copies[1])]:
        assert one.edges() == other.edges() and aspects(one, repr) == aspects(other, repr)


def test_a_folder_drops_only_what_json_cannot_hold(tmp_path):
    with pytest.warns(nd.InputWarning) as caught:
        nd.sample_to(WRITTEN["graph with NaN"], tmp_path, 1, seed=1, steps=2)
    assert str(caught[-1].message).endswith("in: 'odd'")
    assert nd.open_ensemble(tmp_path).observed.node_attrs == {0: {"name": "first"}}


def test_a_store_remembers_that_values_were_ignored(tmp_path, metabolism):
    H = nd.Hypergraph(metabolism.nodes, sides_of(metabolism), Annotations(values_ignored=True))
    nd.sample_to(H, tmp_path, 3, seed=1, steps=2)
    stored = nd.open_ensemble(tmp_path)
    with pytest.warns(nd.InputWarning, match="read without its values"):
        nd.null_test(stored.observed, lambda h: nd.analysis.fitness(h)[0], stored)


@pytest.mark.parametrize("kind", [Kind.GRAPH, Kind.COUNTS])
@pytest.mark.parametrize("change", ["an incidence", "the kind", "a label"])
def test_hif_whose_kind_no_longer_fits(kind, change, tmp_path):
    nd.write(TYPICAL[kind], path := tmp_path / "data.json")
    document = json.loads(path.read_text())
    if change == "an incidence":
        document["incidences"].pop()
    else:
        document["metadata"]["nudhy_kind"] = {"rows": [0, 1, 7], "columns": [0, 1, 2, 3]}
        document["metadata"] |= {"nudhy_kind": ["graph"]} if change == "the kind" else {}
    path.write_text(json.dumps(document))
    with pytest.warns(nd.InputWarning, match="read as a plain hypergraph"):
        assert aspects(nd.read(path))["kind"] == (False, False)


def test_a_folder_that_lost_its_kind_opens_with_its_input(tmp_path, monkeypatch):
    monkeypatch.setattr(folder_writer, "within_json", lambda *_: Annotations())  # as in 0.3
    nd.sample_to(H := WRITTEN["counts by date"], tmp_path, 3, format="matrix", seed=1)
    stored = nd.open_ensemble(tmp_path, observed=H)
    assert (stored.to_counts() == nd.sample(H, 3, seed=1).to_counts()).all()
