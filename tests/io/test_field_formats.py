"""Each field's own formats, and the archives around them."""

import bz2
import contextlib
import gzip
import io
import lzma
import tempfile
import zipfile
from pathlib import Path

import pytest
from hypothesis import given, settings

import nudhy_gpu as nd
from nudhy_gpu.io import _archives

from .specimens import SBML, SPECIMENS, content_of
from .test_format_properties import EDITS, mutated


def zipped(data, *names):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as files:
        for name in names:
            files.writestr(name, data)
    return archive.getvalue()


PACKED = {
    "": lambda data, name: data,
    ".gz": lambda data, name: gzip.compress(data),
    ".bz2": lambda data, name: bz2.compress(data),
    ".xz": lambda data, name: lzma.compress(data),
    ".zip": lambda data, name: zipped(data, f"data/{name}", f"__MACOSX/data/._{name}"),
}


@pytest.mark.parametrize("ending", PACKED)
@pytest.mark.parametrize("name", SPECIMENS)
def test_each_format_in_each_archive(name, ending, file_with):
    path = file_with(PACKED[ending](content_of(name), name), name + ending)
    assert nd.read(path).edges() == SPECIMENS[name][1]


def test_ids_and_idle_nodes_are_kept(file_with):
    for name in ("model.xml", "model.json"):
        model = nd.read(file_with(content_of(name), name))
        assert (model.edge_ids, model.nodes) == (("HEX", "OUT"), ("glc", "atp", "g6p", "idle"))
    sets = nd.read(file_with(content_of("sets.txt"), "sets.txt"))
    assert sets.edge_attrs["HILL"] == {"description": "https://a.test/2"}


def test_equations_keep_a_plus_in_an_id_and_follow_a_backward_arrow(file_with):
    H = nd.read(file_with("nad+ + 2 h+ -> nadh\nb <- a + 0.5 o2\n", "a.txt"))
    assert H.edges() == [(("nad+", "h+"), ("nadh",)), (("a", "o2"), ("b",))]


@pytest.mark.parametrize("entity", ['"glc"', 'SYSTEM "secret.txt"'])
def test_entities_are_neither_expanded_nor_fetched(entity, file_with):
    file_with("glc", "secret.txt")
    text = SBML.replace("<sbml ", f"<!DOCTYPE sbml [<!ENTITY x {entity}>]><sbml ", 1)
    with pytest.raises(nd.InputError, match=r"line 2: .*entities are not read"):
        nd.read(file_with(text.replace('"glc"/>', '"&x;"/>'), "model.xml"))


@pytest.mark.parametrize("ending", [*PACKED][1:])
def test_the_size_limit_holds_for_every_archive(ending, file_with, monkeypatch):
    monkeypatch.setattr(_archives, "MOST_TEXT_BYTES", 1000)
    with pytest.raises(nd.InputError, match="unpacks to over"):
        nd.read(file_with(PACKED[ending](b"a,b\n" * 300, "a.txt"), "a.txt" + ending))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped(b"a,b", "one.csv", "two.csv"), r"holds 2 files \(one.csv, two.csv\)"),
        (gzip.compress(bz2.compress(lzma.compress(gzip.compress(b"a,b")))), "more than 3 times"),
        (bz2.compress(b"a,b\n" * 99)[:-9], "damaged bzip2"),
        ("*Vertices 3 4\n*Edges\n1 2\n", "a two-mode one"),
        ("*Vertices 3 2\n*Edges\n1 2\n", "line 3: a link within one mode"),
        ("*Vertices 999999999999 2\n", "above the limit"),
        ("% bip\n1 1\n2 x\n", "line 3: expected two ids"),
        ("a -> b\nc -> d\ne + f\n", "line 3: a reaction has one arrow"),
        (SBML.replace('species="atp"', 'species="gtp"'), "line 6.*gtp"),
        ('{"edge-dict": {}, "node-data": {}}', "xgi.read_json"),
        ('[{"hypergraph_type": "Hypergraph"}]', "load_hypergraph"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_refusals_name_the_cause(content, message, file_with):
    with pytest.raises(nd.InputError, match=message):
        nd.read(file_with(content, "input"))


@pytest.mark.filterwarnings("ignore::nudhy_gpu.InputWarning")
@pytest.mark.parametrize("name", [*SPECIMENS, *(f"sets.gmt{each}" for each in [*PACKED][1:])])
@settings(max_examples=100)
@given(edits=EDITS)
def test_a_mutated_file_loads_or_raises_our_error(name, edits):
    inner, ending = (name, "") if name in SPECIMENS else ("sets.gmt", Path(name).suffix)
    with tempfile.TemporaryDirectory() as folder, contextlib.suppress(nd.InputError):
        Path(folder, name).write_bytes(mutated(PACKED[ending](content_of(inner), inner), edits))
        H = nd.read(Path(folder, name))
        assert nd.Hypergraph.from_edges(H.edges(), H.nodes, directed=H.directed) == H
