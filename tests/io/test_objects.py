"""Against the real libraries."""

import pytest

import nudhy_gpu as nd

from ..helpers import shared

DIRECTED = nd.Hypergraph.from_edges(
    [([0], [1, 2]), ([0], [1, 2]), ([1], [1]), ([], [3]), ([], [])], range(5)
)
UNDIRECTED = nd.Hypergraph.from_edges(
    [[], [0, 1], [0, 1], [0, 2], [1, 2, 3]], range(5), directed=False
)
both_kinds = pytest.mark.parametrize("H", [DIRECTED, UNDIRECTED], ids=["directed", "undirected"])


@both_kinds
@pytest.mark.parametrize(
    ("name", "library"), [("xgi", "xgi"), ("networkx", "networkx"), ("frame", "pandas")]
)
def test_round_trip(H, name, library):
    pytest.importorskip(library)
    back = getattr(nd, f"from_{name}")(getattr(nd, f"to_{name}")(H))
    assert back == H and back.edge_ids == H.edge_ids
    with pytest.raises(nd.InputError, match="expected"):
        getattr(nd, f"from_{name}")([[0, 1]])


@both_kinds
def test_hypergraphx_keeps_repeats_as_weights(H):
    pytest.importorskip("hypergraphx")
    network = nd.to_hypergraphx(H)
    assert sorted(network.get_weights()) == [1, 1, 1, 2] and network.num_nodes() == 5
    assert nd.from_hypergraphx(network, weights="repeat") == H
    with pytest.warns(nd.InputWarning, match="sampling ignores them"):
        assert nd.from_hypergraphx(network).n_edges == 4


@pytest.mark.filterwarnings("ignore::nudhy_gpu.InputWarning")
def test_xgi_agrees_on_which_side_is_which():
    xgi, path = pytest.importorskip("xgi"), shared("hif/e-coli.json")
    ours, theirs = nd.read(path), xgi.read_hif(path)
    for name, (sources, targets) in zip(ours.edge_ids, ours.edges(), strict=True):
        assert (set(sources), set(targets)) == (theirs.edges.tail(name), theirs.edges.head(name))
    for converted in (nd.from_xgi(theirs), nd.from_xgi(nd.to_xgi(ours))):
        assert (converted.node_attrs, converted.edge_attrs, converted.metadata) == (
            ours.node_attrs,
            ours.edge_attrs,
            ours.metadata,
        )
        assert converted.joint_tensor() == ours.joint_tensor()


def test_xgi_reads_what_we_write(tmp_path, metabolism):
    xgi, sample = pytest.importorskip("xgi"), nd.sample(metabolism, seed=1)[0]
    nd.write(sample, tmp_path / "a.json")
    theirs = xgi.read_hif(tmp_path / "a.json")
    assert [theirs.edges.dimembers(k) for k in range(sample.n_edges)] == [
        (set(s), set(t)) for s, t in sample.edges()
    ]
    nd.write(nd.Hypergraph.from_edges([["a", "b"], ["b"]], directed=False), tmp_path / "a.txt")
    assert [edge for edge in xgi.read_edgelist(tmp_path / "a.txt").edges.members() if edge] == [
        {"a", "b"},
        {"b"},
    ]


def test_a_networkx_graph_from_elsewhere():
    networkx = pytest.importorskip("networkx")
    H = nd.from_networkx(networkx.davis_southern_women_graph())
    assert (H.n_nodes, H.n_edges, H.n_incidences, H.edge_ids[0]) == (18, 14, 89, "E1")
    with pytest.raises(nd.InputError, match="not bipartite"):
        nd.from_networkx(networkx.cycle_graph(3), nodes=[0])


def test_a_frame_as_a_matrix_keeps_its_labels():
    frame = pytest.importorskip("pandas").DataFrame(
        {"x": [1, 0], "y": [True, True]}, index=["NA", "b"]
    )
    H = nd.Hypergraph.from_incidence(frame)
    assert (H.edges(), H.edge_ids) == ([("NA",), ("NA", "b")], ("x", "y"))
