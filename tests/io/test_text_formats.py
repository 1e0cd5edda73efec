"""Files as people save them give the clean file's hypergraph, or a message that says why not."""

import gzip
import warnings

import pytest

import nudhy_gpu as nd

CLEAN = "José,NA\t0101,101\na#x\ta#y,New York\n101\tNA\n"
EDGES = [(("José", "NA"), ("0101", "101")), (("a#x",), ("a#y", "New York")), (("101",), ("NA",))]
TABLE = "edge,node,role\n" + "".join(
    f"e{k},{node},{role}\n"
    for k, edge in enumerate(EDGES)
    for role, side in zip(("source", "target"), edge, strict=True)
    for node in side
)
MATRIX = ",e0,e1,e2\nJosé,1,0,0\nNA,1,1,0\n0101,0,1,0\n101,0,0,0\n"
FILES = {
    "a.tsv": (CLEAN, EDGES),
    "table.csv": (TABLE, EDGES),
    "matrix.csv": (MATRIX, [("José", "NA"), ("NA", "0101"), ()]),
    "list.csv": (
        "José,NA\n0101,101,a#x\nNA,101\n",
        [("José", "NA"), ("0101", "101", "a#x"), ("NA", "101")],
    ),
}
SAVED = {
    "as it is": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "gzip": lambda text: gzip.compress(text.encode()),
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n , \n\t\n"),
    "comments": lambda text: "# made on Monday, by hand\n" + text.replace("\n", "\n% note\n", 1),
    "Markdown fence": lambda text: f"```csv\n{text}```\n",
    "spaces after commas": lambda text: text.replace(",", ", "),
    "semicolons": lambda text: text.replace(",", ";"),
    "trailing separators": lambda text: text.replace("\n", ",\n"),
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("way", SAVED)
def test_ways_of_saving(file_with, name, way):
    text, edges = FILES[name]
    assert nd.read(file_with(SAVED[way](text), name)).edges() == edges


@pytest.mark.parametrize("twin", ["Jose\u0301", "New\xa0York"])
def test_labels_that_look_alike_are_kept_apart_with_a_warning(file_with, twin):
    with pytest.warns(nd.InputWarning, match="look alike"):
        assert nd.read(file_with(f"{CLEAN}NA\t{twin}\n")).edges() == [*EDGES, (("NA",), (twin,))]


def test_a_role_with_no_node(file_with):
    with pytest.warns(nd.InputWarning, match="line 11: the node is blank"):
        assert nd.read(file_with(TABLE + "e3,,source\n", "a.csv")).edges() == [*EDGES, ((), ())]


@pytest.mark.parametrize("name", FILES)
def test_windows_1252(file_with, name):
    text, edges = FILES[name]
    path = file_with(text.encode("cp1252"), name)
    with pytest.warns(nd.InputWarning, match="line [12]: not UTF-8.*encoding="):
        assert nd.read(path).edges() == edges
    assert nd.read(path, encoding="cp1252").edges() == edges


@pytest.mark.parametrize(
    "text",
    [
        "Source\tTarget\n" + CLEAN,
        '"SOURCES"\t"TARGETS"\n"José,NA"\t"0101,101"\na#x\t"a#y,New York"\n"101"\t"NA"\n',
        '"José","NA"\t"0101","101"\n"a#x"\t"a#y","New York"\n"101"\t"NA"\n',
        CLEAN.replace("\t", ";"),
        CLEAN.replace("\n", "\t\t\n"),
        "target\tsource\n0101,101\tJosé,NA\na#y,New York\ta#x\nNA\t101\n",
    ],
)
def test_the_papers_format_as_others_write_it(file_with, text):
    assert nd.read(file_with(text)).edges() == EDGES


@pytest.mark.parametrize(
    ("name", "header"), [("a.tsv", "source\ttarget\n"), ("table.csv", ""), ("matrix.csv", "")]
)
def test_a_title_above_the_header(file_with, name, header):
    text, edges = FILES[name]
    with pytest.warns(nd.InputWarning, match="line 1.*title"):
        assert nd.read(file_with("My data set\n\n" + header + text, name)).edges() == edges


@pytest.mark.parametrize(
    ("name", "text", "options", "edges"),
    [
        ("a.txt", "a b  c\nb d\n", {}, [("a", "b", "c"), ("b", "d")]),
        ("a.txt", "a\tb\nb c\td\n", {}, [("a", "b"), ("b c", "d")]),
        ("a.txt", "a\tb\n", {"directed": True}, [(("a",), ("b",))]),
        ("a.txt", "a,b\tc\n", {}, [(("a", "b"), ("c",))]),
        ("a.tsv", "a\tb\tc\nd\ne\tf\n", {}, [("a", "b", "c"), ("d",), ("e", "f")]),
        ("a.tsv", "\ta\nb\t\n", {}, [((), ("a",)), (("b",), ())]),
        ("a.tsv", "#a,#b\n#b,c\n", {}, [("#a", "#b"), ("#b", "c")]),
        ("a.tsv", '"Li, Na"\t"Bo"\n', {"quotes": "labels"}, [(("Li, Na",), ("Bo",))]),
        ("a.tsv", "x,y\n1,2\n2,3\n", {"header": True}, [("1", "2"), ("2", "3")]),
        ("a.csv", 'Source,Target\n"a,b",c\n', {}, [(("a", "b"), ("c",))]),
        ("a.csv", "0,1,1\n1,0,1\n", {}, [("2",), ("1",), ("1", "2")]),
        ("a.csv", ",x,y\na,2,0\nb,0,3\n", {"threshold": 3}, [(), ("b",)]),
        ("a.csv", ",x,y\na,1,1\nb,0,1\n", {"nodes_in": "columns"}, [("x", "y"), ("y",)]),
        (
            "a.csv",
            "bill,who,as\n1,a,sponsor\n1,b,co\n",
            {
                "edge_column": "bill",
                "node_column": "who",
                "role_column": "as",
                "source_role": "sponsor",
            },
            [(("a",), ("b",))],
        ),
        (
            "a.csv",
            "edge,node,weight\nx,a,2\nx,b,2\ny,a,1\n",
            {"weights": "repeat"},
            [("a", "b"), ("a", "b"), ("a",)],
        ),
        (
            "a.hgr",
            "% note\n2 3 11\n2 1 2\n1 3\n5\n6\n7\n",
            {"weights": "repeat"},
            [("1", "2"), ("1", "2"), ("3",)],
        ),
        (
            "a.mtx",
            "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n2 1 1.0\n2 2 0\n",
            {},
            [("2",), ("1",)],
        ),
        (
            "a.mtx",
            "%%MatrixMarket matrix array integer general\n% note\n2 2\n1\n1\n0\n1\n",
            {},
            [("1", "2"), ("2",)],
        ),
    ],
)
def test_detection_and_options(file_with, name, text, options, edges):
    assert nd.read(file_with(text, name), **options).edges() == edges


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.tsv", "1,2\t3\n\n4,5\n", "line 3: no tab"),
        ("a.tsv", "1\t2\n1\t2\t3\n", "line 2: 3 tab-separated columns"),
        ("a.tsv", "1,,2\t3\n", "line 1: a label is empty"),
        ("a.tsv", '1\t2\n"3\t4\n', "line 2: a quote is not closed"),
        ("a.tsv", '"Li, Na"\t"Bo"\n', "line 1.*quotes="),
        ("a.tsv", "left\tright\n1\t2\n3\t4\n", "line 1.*header=True"),
        ("a.tsv", "My data\n1,2\n3,4\n", "line 1.*header=True"),
        ("a.tsv", "1 2 3\n2 4\n", "spaces but no comma"),
        ("a.tsv", "", "no edges"),
        ("a.tsv", b"1\t2\n\x00\x01\x02 and more text", "line 2: a NUL byte"),
        ("a.tsv", b"\x1f\x8b\x08 cut short", "damaged gzip"),
        ("a.csv", ",x,y\na,2,0\nb,0,3\n", "line 2, column 'x': 2 is not 0 or 1.*threshold"),
        ("a.csv", "id,x,y\na,1,n/a\nb,0,1\n", "line 2, column 'y': 'n/a' is not a number"),
        ("a.tsv", '"0,1","2,3"\n1,2\n', "line 1: '0,1' may be a label or one side"),
        ("a.csv", ",x,y\na,1,NA\n", "line 2, column 'y': 'NA' is not a number"),
        ("a.csv", ",x,y\na,1,0\na,0,1\n", "lists 'a' twice"),
        ("a.csv", "edge,node,role\n1,a,head\n", "line 2.*source_role"),
        ("a.xlsx", b"PK\x03\x04 cut short", "not a readable xlsx"),
        ("a.hgr", "1 1000000000000\n1\n", "line 1.*above the limit"),
        ("a.hgr", "1000000000000 2\n1\n", "line 1: the header calls for"),
        ("a.hgr", "1 2\n1 3\n", "line 2: nodes must be numbered from 1 to 2"),
        (
            "a.mtx",
            "%%MatrixMarket matrix coordinate pattern general\n1000000000000 1 0\n",
            "line 2.*above the limit",
        ),
        (
            "a.mtx",
            "%%MatrixMarket matrix coordinate pattern general\n2 2 1000000000000\n",
            "line 2: calls for",
        ),
        (
            "a.mtx",
            "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n3 1\n",
            "line 3.*outside",
        ),
        ("a.json", "[" * 100_000, "nested more than 100 deep"),
        ("a.json", '{"incidences": [\n{]}', "line 2: not valid JSON"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_errors_name_the_file_line_and_cause(file_with, name, text, cause):
    if name.endswith("xlsx"):
        pytest.importorskip("openpyxl")
    with pytest.raises(nd.InputError, match=f"{name}.*{cause}"):
        nd.read(file_with(text, name))


@pytest.mark.parametrize(
    ("name", "text", "cause", "edges"),
    [
        ("a.tsv", "0,1\n1,2,2\n", "line 2: node '2' is repeated", [("0", "1"), ("1", "2")]),
        ("a.tsv", "#note\n0,1\n", "line 1 starts with #", [("0", "1")]),
        ("a.csv", "edge,node\nx,a\nx,a\n", "line 3: node 'a' is repeated", [("a",)]),
        ("a.csv", "edge,node,weight\nx,a,3\n", "line 2: weights are ignored", [("a",)]),
        ("a.csv", "edge,node,year\nx,a,1999\n", "'year'.*not used", [("a",)]),
        ("a.csv", ",x,y\na,,1\n", "line 2: blank cells", [(), ("a",)]),
        ("a.hgr", "1 2 1\n3 1 2\n", "line 2: edge weights", [("1", "2")]),
        (
            "a.mtx",
            "%%MatrixMarket matrix coordinate pattern general\n1 1 2\n1 1\n1 1\n",
            "counted once",
            [("1",)],
        ),
    ],
)
def test_nothing_is_changed_silently(file_with, name, text, cause, edges):
    with pytest.warns(nd.InputWarning, match=cause):
        assert nd.read(file_with(text, name)).edges() == edges


def test_a_huge_weight_is_refused(file_with):
    with pytest.raises(nd.InputError, match=r"line 2.*above the limit"):
        nd.read(file_with("1 2 1\n1000000000000 1 2\n", "a.hgr"), weights="repeat")


def test_options_are_checked(file_with):
    for options, cause in [
        ({"sheet": "x"}, "does not apply"),
        ({"format": "xml"}, "unknown format"),
    ]:
        with pytest.raises(nd.InputError, match=cause):
            nd.read(file_with(CLEAN), **options)
    with pytest.raises(TypeError, match=r"read\(\) got an unexpected keyword argument 'colour'"):
        nd.read(file_with(CLEAN), colour=1)
    with pytest.raises(FileNotFoundError):
        nd.read("no such file.tsv")


def test_bensons_files(file_with):
    file_with("2\n1\n", "x-nverts.txt")
    assert nd.read(file_with("7\n3\n7\n", "x-simplices.txt")).edges() == [("7", "3"), ("7",)]
    with pytest.raises(nd.InputError, match="add up to 3"):
        nd.read(file_with("7\n", "x-simplices.txt"))
    file_with("2\n1\n1\n", "node-labels-x.txt")
    file_with("red\nblue\n", "label-names-x.txt")
    H = nd.read(file_with("1,2\n2\n", "hyperedges-x.txt"))
    assert (H.nodes, H.node_attrs["1"]) == (("1", "2", "3"), {"class": "blue"})


@pytest.mark.parametrize(
    ("name", "format", "whole"),
    [
        *[
            (name, None, True)
            for name in ("a.json", "a.csv", "a.csv.gz", "a.xlsx", "a.mtx", "a.hgr")
        ],
        *[(name, "matrix", True) for name in ("a.csv", "a.xlsx")],
        *[(name, None, False) for name in ("a.tsv", "a.txt", "a-nverts.txt", "hyperedges-a.txt")],
    ],
)
def test_five_by_four_stays_so_or_warns(tmp_path, name, format, whole):
    if name.endswith("xlsx"):
        pytest.importorskip("openpyxl")
    H = nd.Hypergraph.from_edges([[], [0, 1], [0, 2], [1, 2, 3]], range(5), directed=False)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        nd.write(H, tmp_path / name, format)
    back = nd.read(tmp_path / name)
    assert any("1 isolated node" in str(each.message) for each in caught) != whole
    if whole:
        assert (back.incidence() != H.incidence()).nnz == 0 and back.incidence().shape == (5, 4)


def test_text_stays_text_in_spreadsheets(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    H = nd.Hypergraph.from_edges([["=1+1", "'=x", "-5"]], directed=False)
    for name in ("a.csv", "a.xlsx"):
        nd.write(H, tmp_path / name)
        assert nd.read(tmp_path / name).nodes == H.nodes
    assert '"\'=1+1"' in (tmp_path / "a.csv").read_text()
    assert openpyxl.load_workbook(tmp_path / "a.xlsx").active["B2"].data_type == "s"


def test_writing_refuses_what_it_would_corrupt(tmp_path):
    for edges, name, cause in [
        ([(["a,b"], ["c"])], "a.tsv", "cannot hold the label 'a,b'"),
        ([([2], ["2"])], "a.csv", "both be written as '2'"),
        ([([1.5], [2])], "a.json", "strings or integers"),
        ([([1], [2])], "a.hgr", "cannot hold directions"),
        ([([1], [2])], "a.data", "which format"),
    ]:
        with pytest.raises(nd.InputError, match=cause):
            nd.write(nd.Hypergraph.from_edges(edges), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_an_existing_file_is_kept_unless_asked(file_with, metabolism):
    path = file_with("precious")
    with pytest.raises(FileExistsError, match="overwrite"):
        nd.write(metabolism, path)
    assert path.read_text() == "precious"
    nd.write(metabolism, path, overwrite=True)
    assert nd.read(path) == metabolism


def test_classes(file_with):
    assert nd.read_classes(file_with("1\tNone\n2\tx y\n1\tNone\n")) == {"1": "None", "2": "x y"}
    with pytest.raises(nd.InputError, match="line 2: '1' is in 'b' here and 'a' above"):
        nd.read_classes(file_with("1,a\n1,b\n"))


def test_a_very_long_label_is_written_whole(tmp_path):
    H = nd.Hypergraph.from_edges([(["x" * 5000], ["a"]), (["a"], ["x" * 5000, "b"])])
    nd.write(H, tmp_path / "a.tsv")
    assert nd.read(tmp_path / "a.tsv") == H
