"""Graphs as people and programs save them: each is read rightly, or the advice leads there."""

import json
import pathlib
import re

import numpy as np
import pytest

import nudhy_gpu as nd

from .advice import read_as_advised, said_of
from .specimens import GRAPHS, LINKS

nx, pd = pytest.importorskip("networkx"), pytest.importorskip("pandas")
GRAPH = {"format": "graph"}
ARCS = LINKS.replace("-", ">")
NUMBERED = "1-2 2-3 3-4 1-4 1-5"
PLAIN = "ash,elm|elm,fir|fir,oak|ash,oak|ash,yew"


def spelt(H):
    """As "a-b a-c", or "b>a" for an arc, in order."""
    if H.directed:
        return sorted(f"{one}>{other}" for (one,), (other,) in H.edges())
    return sorted("-".join(sorted(map(str, edge))) for edge in H.edges())


def saved(file_with, text, name="links.txt"):
    return file_with(text.replace("|", "\n") + "\n", name)


def with_cells(template):
    """The links of PLAIN, each in this form, where {k} counts from 1."""
    pairs = (line.split(",") for line in PLAIN.split("|"))
    return "|".join(template.format(*pair, k=k) for k, pair in enumerate(pairs, 1))


# A file, with | for a line's end; its options; its links. None of these may raise a doubt.
READ = {
    "plain": (PLAIN, GRAPH, LINKS),
    "from and to": ("From,To|" + PLAIN, GRAPH, ARCS),
    "to and from": ("to,from|" + with_cells("{1},{0}"), GRAPH, ARCS),
    "DL's lower half": ("dl n=5 format=lh|data:|0|1 0|0 1 0|1 0 1 0|1 0 0 0 0", {}, NUMBERED),
    "DL's upper half": (
        "DL N=5|FORMAT = UPPERHALF DIAGONAL ABSENT|DATA:|1 0 1 1|1 0 0|1 0|0",
        {},
        NUMBERED,
    ),
    "DL without a diagonal": ("dl n=3 diagonal=absent|data:|1 0|0 1|1 1", {}, "1>2 2>3 3>1 3>2"),
    "node1": ("node1,node2|" + PLAIN, GRAPH, LINKS),
    "nodes named like headings": ("n3,n0|n3,n4|n1,n2", GRAPH, "n0-n3 n3-n4 n1-n2"),
    "nodes before links": ("ash|elm|lone|" + PLAIN, GRAPH, LINKS),
    "three nodes": ("a,b,c|0.0,1.0,0.0|1.0,0.0,1.0|0.0,1.0,0.0", GRAPH, "a-b b-c"),
    "numbers as headings": (
        "2,1,4,3|0,1,0,0|0,0,0,0|1,0,0,0|0,0,1,0",
        GRAPH | {"header": True},
        "2>1 4>2 3>4",
    ),
    "gene_a": ("Gene_A,Gene_B|" + PLAIN, GRAPH, LINKS),
    "R's row names": ('"V1" "V2"|' + with_cells('"{k}" "{0}" "{1}"'), GRAPH, LINKS),
    "R's row numbers": ('"","V1","V2"|"1",1,2|"2",2,3|"3",3,4|"4",1,4|"5",1,5', GRAPH, NUMBERED),
    "pandas' row numbers": (",0,1|0,1,2|1,2,3|2,3,4|3,1,4|4,1,5", GRAPH, NUMBERED),
    "by position": (
        with_cells("{0},binds,{1}"),
        GRAPH | {"source_column": 0, "target_column": 2, "directed": True, "where": {1: "binds"}},
        ARCS,
    ),
    "by position, as text": (
        "0 x 1|1 x 2",
        GRAPH | {"source_column": "0", "target_column": "2", "directed": True, "where": {1: "x"}},
        "0>1 1>2",
    ),
    "a header by position": (
        "who,whom|" + PLAIN,
        GRAPH | {"source_column": 1, "target_column": 0, "header": True, "directed": False},
        LINKS,
    ),
    "type": ("Source,Target,Type|" + with_cells("{0},{1},undirected"), GRAPH, LINKS),
    "type, with no format": ("TYPE;SOURCE;TARGET|" + with_cells("UNDIRECTED;{0};{1}"), {}, LINKS),
    "directed type": ("Source,Target,Type|" + with_cells("{0},{1},Directed"), GRAPH, ARCS),
    "directed column": ("source,target,directed|" + with_cells("{0},{1},FALSE"), GRAPH, LINKS),
    "braces": (with_cells("{0} {1} {{}}"), {}, LINKS),
    "attributes": (
        with_cells("{0},{1},{{'kind': 'a, b', 'weight': np.float64({k}.5)}}")
        + "|a,b,{'weight': 0}",
        {"threshold": 1},
        LINKS,
    ),
    "a threshold": (
        "a b score|" + with_cells("{0} {1} 0.{k}") + "|a b .01",
        GRAPH | {"threshold": 0.1},
        LINKS,
    ),
    "a decimal comma": (with_cells("{0};{1};1,{k}") + "|a;b;0,5", GRAPH | {"threshold": 1}, LINKS),
    "where": (
        "from,to,year|" + with_cells("{0},{1},2019") + "|elm,oak,2020",
        GRAPH | {"where": {"year": 2019}},
        ARCS,
    ),
    "four links of four cells": (
        "a b 1 7|b c 1 8|c d 1 9|a d 1 9",
        GRAPH
        | {
            "source_column": 0,
            "target_column": 1,
            "directed": False,
            "where": {2: 1, 3: range(10)},
        },
        "a-b b-c c-d a-d",
    ),
    "neighbours from both ends": (
        "ash elm oak yew|elm ash fir|fir elm oak|oak ash fir|yew ash",
        GRAPH | {"id_first": True},
        LINKS,
    ),
    "SIF under any name": ("ash pp elm oak yew|elm pp fir|fir pp oak|lone", GRAPH, LINKS),
    "rounding": (
        ",a,b,c|a,0,.7312048861573312,.1|b,.731204886157331,0,.6|c,.1,.6,0",
        GRAPH | {"threshold": 0.5},
        "a-b b-c",
    ),
    "R's headings": (",X1.a,X2,b|1 a,0,1,0|2,1,0,1|b,0,1,0", GRAPH, "1_a-2 2-b"),
    "flows": (",a,b,c|a,0,1,0|b,5,0,4|c,0,1,0", GRAPH | {"threshold": 3}, "b>a b>c"),
    "Pajek's flows": (
        '*Vertices 3|1 "a"|2 "b"|3 "c"|*Matrix|0 1 0|5 0|4|0 1 0',
        {"threshold": 3},
        "b>a b>c",
    ),
    "one percent sign": (
        "%MatrixMarket matrix coordinate pattern symmetric|3 3 2|2 1|3 2",
        GRAPH,
        "1-2 2-3",
    ),
    "KONECT with commas": ("% asym unweighted|1,2|2,1|2,3", GRAPH, "1>2 2>1 2>3"),
    "METIS with weights": ("% note|4 2 011|7 2 5|1 1 5 3 1|2 2 1|3", {"threshold": 2}, "1-2"),
    "DL's links": (
        "dl n=3 format=edgelist1|labels embedded:|data:|a b 2|b c 1|c a 5",
        {"threshold": 2},
        "a>b c>a",
    ),
    "DL's neighbours": ("DL N=3, FORMAT=NL1|LABELS:|a,b,c|DATA:|1 2 3|2 1|3 1", {}, "a-b a-c"),
    "DL's labels within": (
        "dl n=3|labels embedded|data:|a b c|A 0 1 0|b 1 0 1|c 0 1 0",
        {},
        "a-b b-c",
    ),
    "DL of two modes": (
        "dl nr=3 nc=2|row labels:|a b c|col labels:|x y|data:|1 0|1 1|0 1",
        {},
        "a-b b-c",
    ),
}


@pytest.mark.parametrize("name", READ)
def test_what_needs_no_advice(name, file_with):
    text, options, right = READ[name]
    found = spelt(nd.read(saved(file_with, text), **options))
    assert [each.replace(" ", "_") for each in found] == sorted(right.split())


UPPER = ",ash,elm,fir,oak,yew|ash,,1,0,1,1|elm,,,1,0,0|fir,,,,1,0|oak,,,,,0|yew,,,,,"
FULL = ",ash,elm,fir,oak,yew|ash,0,1,0,1,1|elm,1,0,1,0,0|fir,0,1,0,1,0|oak,1,0,1,0,0|yew,1,0,0,0,0"
RELATIONS = '*Vertices 3|*Edges :1 "helps"|1 2|*Edges :2 "shades"|2 3'
# The same, with a word of the doubt before the links.
ADVISED = {
    "pandas' headings": ("0,1|11,12|12,13|13,11", GRAPH, "pandas", "11-12 12-13 11-13"),
    "a title": ("Trees|" + PLAIN, GRAPH, "title", LINKS),
    "counts": ("5 5|1 2|2 3|3 4|1 4|1 5", GRAPH, "counts", NUMBERED),
    "words over numbers": ("who whom|1 2|2 3|3 4|1 4|1 5", GRAPH, "header", NUMBERED),
    "merged cells": ("from,to|ash,elm|,oak|,yew|elm,fir|fir,oak", GRAPH, "merged", ARCS),
    "lists": ("from,to|ash,elm;oak;yew|elm,fir|fir,oak", GRAPH, "list", ARCS),
    "NA": (PLAIN + "|yew,NA|NA,fir", GRAPH, "missing", LINKS),
    "a total": ("from,to,value|" + with_cells("{0},{1},1") + "|Total,,5", GRAPH, "total", ARCS),
    "a named total": (
        "from,to,value|" + with_cells("{0},{1},{k}") + "|Sum,Sum,15",
        GRAPH | {"threshold": 1},
        "total",
        ARCS,
    ),
    "zeros": (with_cells("{0},{1},1") + "|elm,oak,0", GRAPH, "absence", LINKS),
    "no link left": (with_cells("{0},{1},0.{k}"), GRAPH | {"threshold": 700}, "too high", LINKS),
    "another weight": (
        "from,to,score|" + with_cells("{0},{1},5") + "|a,b,1",
        GRAPH | {"threshold": 2},
        "score",
        ARCS,
    ),
    "some both ways": (
        PLAIN + "|elm,ash|fir,fir",
        GRAPH | {"simplify": True},
        "both ways",
        ARCS + " elm>ash",
    ),
    "all both ways": ("from,to|" + with_cells("{0},{1}|{1},{0}"), GRAPH, "symmetric", LINKS),
    "a triangle": (UPPER, GRAPH | {"absent": ""}, "triangle", LINKS),
    "a slip": (FULL.replace("yew,1", "yew,0"), GRAPH, "symmetric", LINKS),
    "a comment": ("# Directed graph: trees|" + PLAIN, GRAPH, "comment", ARCS),
    "headings": ("predator,prey|" + PLAIN, GRAPH, "headings", ARCS),
    "ends alike": (
        "gene1,gene2|" + PLAIN,
        GRAPH | {"source_column": "gene1", "target_column": "gene2"},
        "no direction",
        LINKS,
    ),
    "mixed": ("Source,Target,Type|a,b,Directed|b,c,Undirected", GRAPH, "each way", "a-b b-c"),
    "neighbours": ("ash elm oak yew|elm fir|fir oak|oak|yew", GRAPH, "neighbours", LINKS),
    "numbered neighbours": ("1 2 4 5|2 3|3 4|4|5", {}, "neighbours", NUMBERED),
    "weights of one": (with_cells("{0},{1},1"), {}, "ends with 1", LINKS),
    "weights": (with_cells("{0}\t{1}\t{k}"), {"weights": "ignore"}, "graph's link", LINKS),
    "a header of links": (
        "protein1 protein2 score|" + with_cells("{0} {1} 1"),
        {},
        "graph's link",
        LINKS,
    ),
    "SIF": (with_cells("{0}\tpp\t{1}"), {}, "SIF", LINKS),
    "SIF's direction": (with_cells("{0}\tpd\t{1}"), {"format": "sif"}, "'pd'", ARCS),
    "an adjacency table": (FULL, {}, "same labels", LINKS),
    "a directed one": (",a,b,c|a,0,1,1|b,0,0,1|c,1,0,0", {}, "same labels", "a>b a>c b>c c>a"),
    "Network Repository": (
        "%MatrixMarket matrix coordinate pattern general|3 3 2|2 1|2 3",
        {},
        "Repository",
        "2>1 2>3",
    ),
    "relations": (RELATIONS, {}, "relations", "1-2"),
    "relations by line": ("*Vertices 3|*Edges|1: 1 2|2: 2 3", {}, "relations", "1-2"),
    "DL's relations": (
        "dl n=2 nm=2|level labels:|x y|data:|0 1|0 0|0 0|1 0",
        {},
        "relations",
        "1>2",
    ),
    "two networks": (
        "*Network a|*Vertices 2|*Edges|1 2|*Network b|*Vertices 3|*Edges|2 3",
        {},
        "2 graphs",
        "2-3",
    ),
}


@pytest.mark.parametrize("name", ADVISED)
def test_the_advice_leads_to_the_right_graph(name, file_with):
    text, options, word, right = ADVISED[name]
    H = read_as_advised(saved(file_with, text), options, word)
    assert spelt(H) == sorted(right.split()) and H._annotations.is_graph


@pytest.mark.filterwarnings("ignore:.*are not used")
@pytest.mark.parametrize(
    ("text", "options", "word", "right"),
    [
        (with_cells("{k},{0},{1}"), GRAPH, "name the ends", LINKS),
        (with_cells("{0} {1} 1 170000000{k}"), GRAPH, "name the ends", LINKS),
        ("0,1,2|1,3,4|2,1,4|3,2,3|4,5,1", GRAPH, "counts the rows", NUMBERED),
        ("0.5 1 2|0.25 2 3|1.5 3 4|2 1 4|1 1 5", GRAPH, "name the ends", NUMBERED),
        ("when,who,whom|" + with_cells("day{k},{0},{1}"), GRAPH | {"header": True}, "ends", LINKS),
        ("from,to,met|a,b,yes|a,c,no|b,c,yes", GRAPH, "absences", "a>b b>c"),
        ("c by hand|p edge 5 5|e 1 2|e 2 3|e 3 4|e 1 4|e 1 5", {}, "DIMACS", NUMBERED),
    ],
)
def test_the_advice_names_the_columns(text, options, word, right, file_with):
    assert spelt(read_as_advised(saved(file_with, text), options, word)) == sorted(right.split())


def some_graph():
    return nx.Graph(link.split("-") for link in LINKS.split())


FOREIGN = {
    "a.dot": ("DOT", "graph trees {\n" + LINKS.replace(" ", ";\n").replace("-", " -- ") + "\n}"),
    "a.json": ("node-link", json.dumps(nx.node_link_data(some_graph(), edges="links"))),
    "b.json": ("node-link", json.dumps(nx.node_link_data(some_graph(), edges="edges"))),
    "a.cyjs": ("Cytoscape", json.dumps(nx.cytoscape_data(some_graph()))),
    "a.g6": ("graph6", nx.to_graph6_bytes(some_graph(), header=False)),
    "b.txt": ("sparse6", nx.to_sparse6_bytes(some_graph())),
    "a.lgl": ("LGL", "# ash\nelm\noak\nyew\n# elm\nfir\n# fir\noak\n"),
    "a.gw": (
        "LEDA",
        "LEDA.GRAPH\nstring\nint\n-2\n5\n|{a}|\n|{b}|\n|{c}|\n|{d}|\n|{e}|\n5\n"
        + "".join(f"{link.replace('-', ' ')} 0 |{{1}}|\n" for link in NUMBERED.split()),
    ),
}


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("format", [None, "graph"])
@pytest.mark.parametrize("name", FOREIGN)
def test_the_line_that_loads_another_format_works(name, format, file_with):
    word, content = FOREIGN[name]
    libraries = {"nudhy_gpu": nd, "networkx": nx, "json": json, "pathlib": pathlib}
    libraries |= {each: pytest.importorskip(each) for each in ("igraph", "pydot")}
    with pytest.raises(nd.InputError, match=word) as refusal:
        nd.read(path := file_with(content, name), format)
    H = eval(str(refusal.value).partition("load it with ")[2], libraries | {"path": str(path)})
    assert nx.is_isomorphic(H.to_graph(), some_graph())


HABITS = {
    "as it is": lambda text: text,
    "Windows": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "old Mac": lambda text: text.replace("\n", "\r"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "blank lines": lambda text: "\n\n" + text + "\n\n",
    "trailing spaces": lambda text: text.replace("\n", " \n"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "upper case": lambda text: text if "<" in text else text.upper(),
    "lower case": lambda text: text.lower(),
}


@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.parametrize("name", GRAPHS)
def test_each_format_as_people_save_it(name, habit, file_with):
    path = file_with(HABITS[habit](GRAPHS[name]), name)
    right = NUMBERED if name.endswith(("graph", "mtx")) else LINKS
    assert [each.lower() for each in spelt(nd.read(path, "graph"))] == sorted(right.split())


@pytest.mark.parametrize(
    "name", ["a.txt", "a.net", "a.gml", "a.dl", "a.edgelist", "gephi.csv", "a.csv"]
)
def test_a_title_is_named_and_left_out(name, file_with):
    with pytest.warns(nd.InputWarning, match="Trees of the"):
        H = nd.read(file_with("Trees of the wood\n" + GRAPHS[name], name), "graph")
    assert spelt(H) == sorted(LINKS.split()) and H.n_nodes == 5


@pytest.mark.parametrize("separator", [";", "\t", " ", "|", "xlsx"])
@pytest.mark.parametrize("name", ["gephi.csv", "a.csv"])
def test_cells_under_any_separator(name, separator, file_with):
    path = file_with(GRAPHS[name].replace(",", separator), name)
    if separator == "xlsx":
        pytest.importorskip("openpyxl")
        rows = [line.split(",") for line in GRAPHS[name].split()]
        pd.DataFrame(rows).to_excel(path := path.with_suffix(".xlsx"), header=False, index=False)
    assert spelt(nd.read(path, "graph")) == sorted(LINKS.split())


def random_graph(rng, directed):
    n = int(np.exp(rng.uniform(np.log(6), np.log(70))))
    pull = rng.lognormal(0, rng.uniform(0, 1.2), n)
    odds = np.outer(pull, pull) / pull.mean() ** 2 * rng.uniform(2, min(8, n / 2.5)) / n
    cells = (rng.random((n, n)) < odds) & ~np.eye(n, dtype=bool)
    cells[0, 1] = cells[1, 2] = cells[3, 0] = True
    graph = (nx.DiGraph if directed else nx.Graph)()
    stem = rng.choice(["", "n", "Gene"])
    names = [f"{stem}{k + 1}" for k in rng.permutation(n)]
    for one, other in np.argwhere(cells if directed else np.triu(cells)):
        graph.add_edge(names[one], names[other], weight=int(rng.integers(1, 30)))
    return graph


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("format", ["graphml", "gml"])
def test_markup_gives_what_networkx_reads_in_its_order(format, directed, tmp_path):
    graph = random_graph(np.random.default_rng(1), directed)
    nx.set_node_attributes(graph, {v: {"age": len(v), "note": "é & <b>"} for v in graph})
    nx.set_edge_attributes(graph, 0.5, "cost")
    text = "\n".join(getattr(nx, f"generate_{format}")(graph))
    links = re.findall(r"(?s)<edge .*?</edge>|edge \[.*?\]", text)
    text = re.sub(r"(?s)<edge .*?</edge>|edge \[.*?\]", lambda _: links.pop(), text)
    (path := tmp_path / "graph").write_text(text, "utf-8")
    ours = nd.read(path, threshold=9)
    theirs = nd.Hypergraph.from_graph(getattr(nx, f"read_{format}")(path), threshold=9)
    assert ours == theirs and ours.edges() == theirs.edges()
    assert ours.edge_attrs == theirs.edge_attrs
    assert all(ours.node_attrs[v].items() >= theirs.node_attrs[v].items() for v in ours.nodes)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("format", ["graphml", "gml", "pajek"])
def test_what_igraph_writes(format, directed, tmp_path):
    graph = random_graph(np.random.default_rng(2), directed)
    theirs = pytest.importorskip("igraph").Graph.from_networkx(graph, vertex_attr_hashable="name")
    theirs.es["weight"] = [each * 1e-6 for each in theirs.es["weight"]]
    theirs.write(str(path := tmp_path / "graph"), format)
    expected = nd.Hypergraph.from_graph(graph, threshold=9)
    assert spelt(nd.read(path, threshold=8.5e-6)) == spelt(expected)


def graphml(body, keys=""):
    return f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{keys}{body}</graphml>'


def two_nodes(a, b, inside="", edge=""):
    nodes = f'<node id="{a}"/><node id="{b}">{inside}</node>'
    link = f'<edge source="{a}" target="{b}" {edge}/>'
    return f'<graph id="{a}" edgedefault="undirected">{nodes}{link}</graph>'


GEXF = """<gexf><graph defaultedgetype="directed" mode="dynamic">
<attributes class="edge"><attribute id="0" title="score" type="float"><default>5</default>
</attribute></attributes>
<nodes><node id="0" label="a"/><node id="1" label="b" {}/><node id="2" label="c"/></nodes>
<edges><edge source="0" target="1" {}/><edge source="1" target="2" weight="3">
<attvalues><attvalue for="0" value="1"/></attvalues></edge></edges></graph></gexf>"""


@pytest.mark.parametrize(
    ("text", "word", "right"),
    [
        (graphml(two_nodes("a", "b", two_nodes("c", "d"))), "nested", "a-b c-d"),
        (graphml(two_nodes("a", "b") + two_nodes("c", "d")), "sheet='c'", "a-b"),
        (graphml(two_nodes("a", "b", '<port name="p"/>')), "<port>", "a-b"),
        (graphml(two_nodes("a", "b", '<data key="k"><x/></data>')), "within 'k'", "a-b"),
        (GEXF.format('start="2001"', ""), "times", "a>b b>c"),
        (GEXF.format("", 'type="undirected"'), "each way", "a>b b>a b>c"),
        ("*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3", "each way", "1>2 2>3 3>2"),
        ("*Vertices 2\n*Edges\n1 2 1 [3-7]", "times", "1-2"),
        ("*Vertices 2\n*Edges\n1 2\n*Cluster few\n1", r"\*cluster few", "1-2"),
        ("*Vertices 2\n*Edges\n1 2\n*Partition other\n*Vertices 1\n1", "other", "1-2"),
        ('*Vertices 2\n1 "a"\n2 "a"\n*Edges\n1 2', "share a label", "1-2"),
        (
            "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]\ngraph [ x 1 ]",
            "2 graphs",
            "1-2",
        ),
    ],
)
def test_what_is_skipped_or_merged_is_named(text, word, right, file_with):
    with pytest.warns(nd.InputWarning, match=word):
        assert spelt(nd.read(file_with(text, "graph"), weights="ignore")) == sorted(right.split())


def test_weights_under_other_names_and_by_default(file_with):
    nodes = "".join(f'node [ id {k} label "{name}" ]\n' for k, name in enumerate("abc"))
    gml = f"graph [ {nodes} edge [ source 0 target 1 KEY 8 ] edge [ source 1 target 2 KEY 2e-05 ] ]"
    for key in ("weight", "value", "Weight"):
        assert spelt(nd.read(file_with(gml.replace("KEY", key), "a.gml"), threshold=2)) == ["a-b"]
    path = file_with(gml.replace("KEY", "flow"), "a.gml")
    assert spelt(read_as_advised(path, {"threshold": 2}, "'flow'")) == ["a-b"]
    key = '<key id="w" for="edge" attr.name="weight" attr.type="double"><default>5</default></key>'
    light = '<edge source="b" target="c"><data key="w">0.5</data></edge></graph>'
    text = graphml(two_nodes("a", "b").replace("</graph>", light), key)
    assert spelt(nd.read(file_with(text, "a.graphml"), threshold=2)) == ["a-b"]
    path = file_with(GEXF.format("", ""), "a.gexf")
    assert spelt(nd.read(path, threshold=2, weight_column="score")) == ["a>b"]
    with pytest.warns(nd.InputWarning, match="line 5: 1 links have no weight"):
        assert spelt(nd.read(path, threshold=2)) == ["b>c"]
    with pytest.raises(nd.InputError, match=r"'flow' may be the weight.*call it weight"):
        nd.Hypergraph.from_graph(nx.Graph([(0, 1, {"flow": 3})]), threshold=2)


def test_a_pajek_project_keeps_its_labels_and_gives_attributes(file_with):
    more = "*Partition guild.clu\n*Vertices 5\n1\n2\n1\n3\n2\n*Vector\n*Vertices 5\n.5 1 2 3 880\n"
    H = nd.read(file_with("*Network wood\n" + GRAPHS["a.net"] + more, "a.paj"))
    assert spelt(H) == sorted(LINKS.split())
    assert H.node_attrs["ash"] == {"guild": 1, "vector": 0.5}
    two_modes = '*Vertices 3 2\n3 "x"\n*Edges\n1 3\n2 3\n*Partition kind\n*Vertices 3\n1\n1\n2\n'
    assert nd.read(file_with(two_modes, "b.paj")).edge_attrs == {"x": {"kind": 2}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("*Vertices 2\n*Matrix\n0 1\n", "line 2: the matrix must be 2 by 2"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: '3' is not a vertex"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ]\n]", "line 3: no node has the id 2"),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ]\n]", "line 3: a second node"),
        ("graph [\nnode [ id 1 ]", "ends before"),
        (graphml("<graph>\n<hyperedge/></graph>"), "line 2: .*hyperedge"),
        (graphml('<graph>\n<edge source="a"/></graph>'), "line 2: <edge> has no target"),
        ("dl n=3 format=blockmatrix\ndata:\n", "UCINET"),
        ("dl n=3 format=lowerhalf\ndata:\n1\n1 0\n", "calls for 6 cells, not 3"),
        ("dl n=3\nlabels:\na b\ndata:\n", "2 labels for 3"),
        ("nodedef>name VARCHAR\na\n", "GDF.*Gephi"),
        ('<?xml version="1.0"?><graph xmlns="http://a.test/XGMML"/>', "XGMML.*Cytoscape"),
        ("edge,node\nx,a\nx,b\n", "table of memberships"),
        (",x,y,z,w\na,1,0,1,0\nb,0,1,1,0\n", "square"),
        ("a b 1\nb c 2\nc d e\n", "line 3: the weight 'e' is not a number"),
    ],
    ids=range(15),
)
def test_refusals_name_the_cause(text, message, file_with):
    with pytest.raises(nd.InputError, match=message):
        nd.read(file_with(text, "input"), "graph")


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_correlations_are_undirected(dtype):
    r = np.corrcoef(np.random.default_rng(0).normal(size=(30, 40))).astype(dtype)
    r[np.tril_indices(30, -1)] = np.nextafter(r[np.tril_indices(30, -1)], dtype(1))
    H = nd.Hypergraph.from_graph(r, threshold=0.2, simplify=True)
    assert not H.directed and H.n_edges == np.triu(r >= 0.2, 1).sum()
    large = np.array([[0, 10**9], [10**9 + 1, 0]])
    assert nd.Hypergraph.from_graph(large, weights="ignore").directed


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("from,to|1,2.0|2,3.0", "'2' and '2.0' look alike"),
        ("from,to|a,|b,", "no line has both"),
        ("from,to,weight|a,b,1|b,c,1|,,2", "line 4: both labels are blank"),
    ],
)
def test_other_doubts(text, word, file_with):
    assert word in " ".join(said_of(lambda: nd.read(saved(file_with, text), "graph")))


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("a pp b c|c pp d|e pd a|f", "SIF"),
        ("5 6 1 1200000000|6 7 1 1200000010|7 5 1 1200000020|8 5 1 1200000030", "weight or time"),
    ],
)
def test_even_a_few_links_do_not_pass_for_groups(text, word, file_with):
    assert word in " ".join(said_of(lambda: nd.read(saved(file_with, text))))


def test_a_links_other_columns_are_its_attributes(file_with):
    path = saved(file_with, "from,to,year|" + with_cells("{0},{1},200{k}"))
    with pytest.warns(nd.InputWarning, match="kept as attributes"):
        assert nd.read(path, "graph").edge_attrs[2] == {"year": "2003"}


def clean_file(rng, path):
    """Saves a graph in one of the usual ways. Returns it, and the options to read it with."""
    graph = random_graph(rng, directed := bool(rng.integers(2)))
    links, said = nx.to_pandas_edgelist(graph), {"directed": True} if directed else {}
    weighed, way = {"threshold": 1}, rng.integers(10)
    if way < 4:
        getattr(nx, "write_" + ["graphml", "gml", "gexf", "pajek"][way])(graph, path)
        return graph, weighed
    if way == 4:
        nx.write_edgelist(graph, path, data=False)
    elif way == 5:
        nx.write_weighted_edgelist(graph, path, delimiter=",")
    elif way == 6:
        nx.write_edgelist(graph, path)
    elif way == 7:
        links = links.assign(Type="Directed" if directed else "Undirected")
        links.to_csv(path, index=bool(rng.integers(2)))
    else:
        nx.to_pandas_adjacency(graph, weight="weight" if way == 8 else None).to_csv(path)
    return graph, GRAPH | (weighed if 4 < way < 9 else {}) | (said if way < 7 else {})


@pytest.mark.parametrize("count", [400, pytest.param(4000, marks=pytest.mark.slow)])
def test_false_alarms_are_rare(count, tmp_path):
    rng, alarms, path, found = np.random.default_rng(0), [], tmp_path / "graph.txt", []
    for _ in range(count):
        graph, options = clean_file(rng, path)
        said = said_of(lambda options=options: found.append(nd.read(path, **options)))
        alarms += said[:1]
        assert said or spelt(found.pop()) == spelt(nd.Hypergraph.from_graph(graph, threshold=1))
    print(f"{len(alarms)} false alarms", *alarms, sep="\n")
    assert len(alarms) < count / 100


LIKE_GRAPHS = {
    "weights of 1": [(2, 3, 1), (3, 4, 1), (4, 2, 1), (5, 2, 1)],
    "few weights": [(k + 10, k + 11, k % 2 + 1) for k in range(20)],
    "METIS": [(4, 3), (2,), (1, 3), (2, 4), (3,)],
    "neighbours": [(1, 2, 3), (2, 1), (3, 1, 4, 5), (4, 3), (5, 3)],
}


@pytest.mark.parametrize("ending", [".txt", ".tsv"])
@pytest.mark.parametrize("name", LIKE_GRAPHS)
def test_a_list_that_we_write_does_not_pass_for_a_graph(name, ending, tmp_path, recwarn):
    H = nd.Hypergraph.from_edges([[*map(str, edge)] for edge in LIKE_GRAPHS[name]], directed=False)
    nd.write(H, path := tmp_path / f"groups{ending}")
    assert nd.read(path) == H and not recwarn.list
