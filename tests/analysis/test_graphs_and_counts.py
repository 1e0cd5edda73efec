"""Ordinary graphs and tables of counts: the way in, the way out and their statistics."""

import inspect
import json
import pickle
from collections import Counter
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from scipy import sparse
from scipy.stats import chisquare

import nudhy_gpu as nd
from nudhy_gpu._cli import main

from ..helpers import shared

nx, pd, an = pytest.importorskip("networkx"), pytest.importorskip("pandas"), nd.analysis
from_graph, from_counts = nd.Hypergraph.from_graph, nd.Hypergraph.from_counts
WEB = pd.DataFrame([[4, 1, 1], [0, 3, 0], [1, 0, 0]], [*"abc"], [*"cde"])


def exact(key):
    return json.loads(shared("questions.json").read_text())[key]


def links_of(graph):
    spelt = (tuple(map(str, link)) for link in graph.edges)
    return {link if graph.is_directed() else frozenset(link) for link in spelt}


def some_graph(directed):
    graph = nx.gnp_random_graph(14, 0.3, seed=1, directed=directed)
    graph.add_node(14, colour="red")
    return graph


def test_the_karate_club():
    with pytest.warns(nd.InputWarning, match="weights='ignore'"):
        H = from_graph(nx.karate_club_graph())
    result = nd.null_test(H, lambda h: nx.transitivity(h.to_graph()), seed=1)
    built_in = nd.null_test(H, partial(an.triangles, kind="transitivity"), seed=1)
    assert 0.2 < result.pvalue == built_in.pvalue < 0.36 and "distinct" in str(result)
    assert nd.sample(H)[0].to_graph().nodes[0]["club"] == "Mr. Hi"
    assert nd.sample(H, distinct=False, seed=1)[0].to_graph().is_multigraph()


def test_exact_values_of_graphs():
    cases = exact("simple_graphs")
    H = from_graph(nx.Graph(cases["undirected"]["edges"]))
    counts, expected = (
        Counter(an.triangles(nd.sample(H, 5400, seed=1))),
        cases["undirected"]["graphs_by_triangles"],
    )
    assert (
        chisquare([counts[int(k)] for k in expected], 200 * np.array([*expected.values()])).pvalue
        > 1e-3
    )
    case = cases["directed"][-1]
    loops = an.triad_census(nd.sample(from_graph(nx.DiGraph(case["arcs"])), 8600, seed=1))[:, 8]
    expected = case["digraphs_by_induced_feed_forward_loops"]
    assert chisquare(np.bincount(loops), 100 * np.array([*expected.values()])).pvalue > 1e-3


@pytest.mark.parametrize("density", [0.05, 0.3, 0.8])
def test_triads_are_those_of_networkx(density):
    graph = nx.gnp_random_graph(25, density, seed=1, directed=True)
    assert an.triad_census(from_graph(graph)).tolist() == [*nx.triadic_census(graph).values()]
    for each in (graph, plain := graph.to_undirected()):
        assert 3 * an.triangles(from_graph(each)) == sum(nx.triangles(plain).values())


@pytest.mark.parametrize("directed", [False, True])
def test_every_way_in(directed, tmp_path):
    graph, igraph = some_graph(directed), pytest.importorskip("igraph")
    objects = [graph, igraph.Graph.from_networkx(graph), nx.to_numpy_array(graph)]
    objects += [nx.to_scipy_sparse_array(graph), nx.to_pandas_adjacency(graph).iloc[:, ::-1]]
    found = [*map(from_graph, objects)]
    for name in ("graphml", "gml", "pajek", "edgelist"):
        getattr(nx, f"write_{name}")(graph, tmp_path / name)
        found.append(
            nd.read(
                tmp_path / name, "graph", **{"directed": directed} if name == "edgelist" else {}
            )
        )
    nx.to_pandas_adjacency(graph).to_csv(tmp_path / "adjacency.csv")
    nx.to_pandas_edgelist(graph).to_csv(tmp_path / "links.csv", index=False)
    found += [nd.read(tmp_path / "adjacency.csv", "graph"), nd.read(tmp_path / "graphml")]
    found += [nd.read(tmp_path / "links.csv", "graph", directed=directed)]
    for H in found:
        assert links_of(H.to_graph()) == links_of(graph) and H.directed == directed
        assert [*nd.sample(H, 0, steps=1).constraints] == ["disjoint", "distinct"][not directed :]
    assert nx.utils.graphs_equal(found[0].to_graph(), graph)


@pytest.mark.parametrize(("link", "what"), [((1, 1), "loops"), ((1, 0), "repeated links")])
def test_what_is_not_simple_names_the_option(link, what):
    graph = nx.MultiGraph([(0, 1), (1, 2), link])
    with pytest.raises(nd.InputError, match=f"no {what}.*simplify=True"):
        from_graph(graph)
    assert from_graph(graph, simplify=True).edges() == [(0, 1), (1, 2)]


def test_the_old_ways_name_from_graph():
    graph = some_graph(False)
    for attempt in (
        nd.from_networkx,
        nd.sample,
        nd.Hypergraph.from_edges,
        lambda g: nd.from_networkx(g, g),
    ):
        with pytest.raises(nd.InputError, match="from_graph"):
            attempt(graph)
    H = nd.Hypergraph.from_edges(graph.edges, directed=False)
    with pytest.warns(nd.InputWarning, match="from_graph"):
        assert nd.sample(H, seed=1)[0] == nd.sample(H, seed=1, distinct=False)[0]


@pytest.mark.parametrize("name", ["run.zarr", "folder"])
def test_stores_and_pickles_remember(name, tmp_path):
    pytest.importorskip("zarr")
    for number, H in enumerate([from_graph(some_graph(True)), from_counts(WEB)]):
        nd.sample_to(
            H, path := tmp_path / f"{number}{name}", 2, format=None if "." in name else "hif"
        )
        for kept in (nd.open_ensemble(path).observed, pickle.loads(pickle.dumps(H))):
            assert (
                kept.to_counts(labelled=True).equals(WEB)
                if number
                else nd.sample(kept, 0).constraints
            )


def test_tables_follow_patefields_law():
    cases, n = exact("count_tables"), 20_000
    tables = nd.sample(from_counts(cases["table"]), n, seed=1).to_counts()
    counts = Counter(str(table) for table in tables.tolist())
    found = [counts[str(each["table"])] for each in cases["tables"]]
    assert (
        chisquare(
            found, [n * float(Fraction(each["patefield"])) for each in cases["tables"]]
        ).pvalue
        > 1e-3
    )
    assert chisquare(found).pvalue < 1e-9  # it is not uniform over tables
    for statistic, key in [(an.links, "fill"), (an.interaction_entropy, "entropy")]:
        result = nd.null_test(from_counts(cases["table"]), statistic, n, alternative="less", seed=1)
        assert result.pvalue == pytest.approx(
            float(Fraction(cases["patefield"][f"p_{key}_at_most_observed"])), abs=0.012
        )


def test_statistics_are_those_of_vegan_and_bipartite():
    for case in exact("count_tables")["statistics"]["cases"]:
        H = from_counts(sparse.csr_array(case["table"]))
        found = [an.weighted_nodf(H, kind=kind) for kind in ("both", "rows", "columns")]
        assert found == pytest.approx([case["wnodf"], case["wnodf_rows"], case["wnodf_columns"]])
        assert an.interaction_entropy(H) == pytest.approx(case["H2"], abs=6e-4)


def test_no_other_statistic_is_computed_on_the_individuals():
    H, others = (
        from_counts(WEB),
        {"side": "source", "k": 2, "group": 0, "classes": [0] * 6, "rate": 1.0},
    )
    for name in {*an.__all__} - {
        "weighted_nodf",
        "links",
        "interaction_entropy",
        "rca",
        "kendall",
        "ndcg",
        "spearman",
    }:
        first, *rest = inspect.signature(function := getattr(an, name)).parameters.values()
        data = nd.sample(H, 2) if first.name == "ensemble" else H
        given = [
            others.get(each.name, nd.sample(H, 2)) for each in rest if each.default is each.empty
        ]
        with pytest.raises(nd.InputError):
            function(
                data,
                *given,
                **{
                    each.name: "source"
                    for each in rest
                    if each.name == "side" and each.default is None
                },
            )
    with pytest.raises(nd.InputError, match="table of counts"):
        nd.backbone(H, "source")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ([[1.5, 2]], "not a count"),
        ([[-1, 2]], "not a count"),
        ([[2**31 - 1, 1]], "limit is 2,147,483,647"),
    ],
)
def test_what_is_no_table_of_counts_is_refused(table, cause):
    with pytest.raises(nd.InputError, match=cause):
        from_counts(table)


def test_counts_by_the_command(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    WEB.to_csv("web.csv")
    WEB.rename_axis(index="node", columns="edge").stack().rename("count").to_csv("long.csv")
    for name in ("web.csv", "long.csv"):
        assert nd.read(name, weights="counts").to_counts(labelled=True).equals(WEB)
    assert main(["info", "web.csv"]) == 2 and "--weights counts" in capsys.readouterr().err
    assert main(["test", "web.csv", "--weights", "counts", "--stat", "weighted_nodf"]) == 0
    assert (
        main(["sample", "web.csv", "--weights", "counts", "-n", "3", "--seed", "1", "-o", "out"])
        == 0
    )
    expected = nd.sample(from_counts(WEB), 3, seed=1).to_counts()
    assert np.array_equal(nd.open_ensemble("out").to_counts(), expected)
    assert np.array_equal(pd.read_csv("out/sample-000002.csv", index_col=0), expected[2])


def test_nodes_in_columns():
    H = nd.Hypergraph.from_incidence(WEB, threshold=1, nodes_in="columns")
    assert (H.nodes, H.edge_ids, H.edges()[1]) == ((*"cde",), (*"abc",), ("d",))
