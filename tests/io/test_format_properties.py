"""Round trips through every format, and mutated files that load or raise our own error."""

import contextlib
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nudhy_gpu as nd

pytestmark = pytest.mark.filterwarnings("ignore::nudhy_gpu.InputWarning")

AWKWARD = [
    "source",
    "Target",
    "node",
    "edge",
    "NA",
    "0",
    "1",
    "01",
    "=1",
    "'=1",
    "#",
    "# x",
    "a b",
    "sep=,",
    "{",
    "```",
]
labels = (
    st.sampled_from(AWKWARD)
    | st.text("ab1 ,;|\t\"'#%=-é/", min_size=1, max_size=3)
    | st.text(max_size=2)
)
# Each file's format, whether it can be directed, and whether it keeps labels.
TARGETS = {
    "a.tsv": (None, True, True),
    "a.json.gz": (None, True, True),
    "table.csv": (None, True, True),
    "table.xlsx": (None, True, True),
    "matrix.csv": ("matrix", False, True),
    "matrix.xlsx": ("matrix", False, True),
    "a.txt": (None, False, True),
    "list.csv": ("edgelist", False, True),
    "a.mtx": (None, False, False),
    "a.hgr": (None, False, False),
    "a-nverts.txt": (None, False, False),
    "hyperedges-a.txt": (None, False, False),
}


@pytest.mark.parametrize("name", TARGETS)
@settings(max_examples=150)
@given(data=st.data())
def test_round_trip(name, data):
    if name.endswith("xlsx"):
        pytest.importorskip("openpyxl")
    format, can_direct, keeps_labels = TARGETS[name]
    directed = can_direct and data.draw(st.booleans())
    nodes = (
        data.draw(st.lists(labels, min_size=1, max_size=6, unique=True))
        if keeps_labels
        else list("12345")
    )
    side = st.lists(
        st.sampled_from(nodes), unique=True, min_size=int(name.startswith("hyperedges"))
    )
    edges = data.draw(st.lists(st.tuples(side, side) if directed else side, min_size=1, max_size=6))
    H = nd.Hypergraph.from_edges(edges, nodes, directed=directed)

    def as_sets(hypergraph):
        return [
            [*map(set, edge)] if hypergraph.directed else set(edge) for edge in hypergraph.edges()
        ]

    with tempfile.TemporaryDirectory() as folder:
        try:
            nd.write(H, Path(folder, name), format)
        except nd.InputError as error:
            assert "cannot hold the label" in str(error) and "json" not in name
            assert not all(node.isalnum() for node in nodes)
            return
        assert as_sets(nd.read(Path(folder, name))) == as_sets(H)


EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 4),
        st.binary(max_size=2) | st.text('019-.e ,;\t\n"[]{}#%<>*', max_size=3).map(str.encode),
    ),
    min_size=1,
    max_size=3,
)


def mutated(content, edits):
    content = bytearray(content)
    for where, removed, inserted in edits:
        start = int(where * len(content))
        content[start : start + removed] = inserted
    return content


@pytest.mark.parametrize("name", TARGETS)
@settings(max_examples=150)
@given(edits=EDITS)
def test_a_mutated_file_loads_or_raises_our_error(name, edits):
    if name.endswith("xlsx"):
        pytest.importorskip("openpyxl")
    format, directed, _ = TARGETS[name]
    edges = [([1, 2], [3]), ([3], [1, 4])] if directed else [[1, 2], [2, 3, 4], [1]]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name.removesuffix(".gz"))
        nd.write(nd.Hypergraph.from_edges(edges, directed=directed), path, format)
        path.write_bytes(mutated(path.read_bytes(), edits))
        with contextlib.suppress(nd.InputError):
            H = nd.read(path)
            assert nd.Hypergraph.from_edges(H.edges(), H.nodes, directed=H.directed) == H
