"""Tables and matrices as people have them: read rightly, or refused with the option that does."""

import json
import subprocess
import sys

import numpy as np
import pytest

import nudhy_gpu as nd

from ..helpers import command, shared

MAILS = [(("ann",), ("bo", "cy")), (("bo",), ("ann",))]
TREES = [("ash", "elm"), ("elm", "fir")]
PAIRS = "tree,plot\nash,p1\nelm,p1\nelm,p2\nfir,p2\n"
TRADE = "year,country,product,value\n" + "".join(
    f"{year},{country},{product},{value}\n"
    for year, values in [(2018, (1, 9, 9, 1)), (2019, (30, 10, 5, 5))]
    for (country, product), value in zip(("Ax", "Ay", "Bx", "By"), values, strict=True)
)
BY_NAME = {"node_column": "tree", "edge_column": "plot"}
READ = {
    "own headings": (PAIRS, BY_NAME, TREES),
    "positions": (PAIRS[10:], {"header": False, "node_column": 0, "edge_column": 1}, TREES),
    "R's row numbers": ('"","edge","node"\n"1","p","ash"\n"2","p","elm"\n', {}, TREES[:1]),
    "lists in cells": (
        "plot,tree\np1,ash; elm\np2,elm;fir\n",
        BY_NAME | {"split": ";"},
        TREES,
    ),
    "printed lists": (
        """plot,tree\np1,"['ash', 'elm']"\np2,"['elm', 'fir']"\n""",
        BY_NAME | {"split": ","},
        TREES,
    ),
    "id first": ("p1 ash elm\np2 elm fir\n", {"id_first": True}, TREES),
    "split sides": ("From,To\nann,bo;cy\nbo,ann\n", {"split": ";"}, MAILS),
    "line break": ('edge,node\np,"old\noak"\np,elm\n', {}, [("old\noak", "elm")]),
    "decimal comma": ("edge;node;weight\np;ash;1,5\np;elm;0,5\n", {"threshold": 1}, [("ash",)]),
    "rca": (TRADE, {"weights": "rca", "where": {"year": "2019"}}, [("A",), ("B",)]),
    "rca, other year": (TRADE, {"weights": "rca", "where": {"year": 2018}}, [("B",), ("A",)]),
    "rca, threshold": (
        TRADE,
        {"weights": "rca", "where": {"year": 2019}, "threshold": 1.1},
        [(), ("B",)],
    ),
    "no row labels": ("p1,p2\n1,0\n1,1\n0,1\n", {"row_labels": False}, [("1", "2"), ("2", "3")]),
    "OTU": (
        "# from biom\n#OTU ID\tp1\tp2\nash\t3\t0\nelm\t1\t9\nfir\t0\t2\n",
        {"threshold": 1},
        TREES,
    ),
    "OTU, typed": (
        "#otu id \tp1 \tp2\nash\t3\t0\nelm\t1\t9\nfir\t0\t2\n",
        {"threshold": 1},
        TREES,
    ),
    "yes and no": ("tree,p1,p2\nash,yes,no\nelm,Yes,yes\nfir,no,yes\n", {}, TREES),
    "crosses": ("tree,p1,p2\nash,x,\nelm,x,x\nfir,,x\n", {}, TREES),
    "text column": (
        "tree,family,p1,p2\nash,olive,1,0\nelm,elms,1,1\nfir,pine,0,1\n",
        {"drop_columns": "family"},
        TREES,
    ),
    "signed": (",m1,m2\nann,-1,2\nbo,1,-1\ncy,3,0\n", {"signed": True}, MAILS),
}


@pytest.mark.parametrize("name", READ)
def test_read_rightly(name, file_with):
    text, options, edges = READ[name]
    assert nd.read(file_with(text, "a.csv"), **options).edges() == edges


@pytest.mark.parametrize("header", ["Date,From,To", "when,Source,Target", "note,tail,head"])
def test_sides_are_found_among_other_columns(header, file_with):
    path = file_with(f'{header}\n2020-01-02,ann,"bo,cy"\n,bo,ann\n', "a.csv")
    with pytest.warns(nd.InputWarning) as heard:
        assert nd.read(path).edges() == MAILS
    assert any("are not used" in str(each.message) for each in heard)


def test_a_matrix_that_numpy_saved(tmp_path):
    np.savetxt(tmp_path / "m.txt", cells := [[1, 0, 1], [0, 1, 1]])
    assert nd.read(tmp_path / "m.txt").incidence().toarray().tolist() == cells


REFUSED = {
    "own headings": (PAIRS, "node_column"),
    "markup": ("<!DOCTYPE html>\n<html><body>Sign in</body></html>\n", "markup"),
    "brackets": ("[1, 2]\n[2, 3, 4]\n", "split"),
    "arrows": ("a,b -> c\nc -> d,e\n", "arrows"),
    "LFS": ("version https://git-lfs.test/spec/v1\noid sha256:12\nsize 3\n", "git lfs pull"),
    "binary": ("%PDF-1.7\n1 0 obj\n", "a PDF"),
    "lists": ("From,To\nann,bo;cy\nbo,ann\n", "split"),
    "text cell": (",p1,p2\nash,1,0\nelm,1,some\n", "row 'elm' on line 3, column 'p2'"),
    "remarks": ("tree,p1,p2,note\nash,yes,no,tall\nelm,no,yes,ill\n", "drop_columns"),
    "thousands": (',p1,p2\nash,"1,200",0\nelm,1,1\n', "decimal"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_signs_of_something_else_are_never_an_edge_list(name, file_with):
    with pytest.raises(nd.InputError, match=REFUSED[name][1]):
        nd.read(file_with(REFUSED[name][0], "a.csv"))


@pytest.mark.filterwarnings("ignore::nudhy_gpu.InputWarning")
@pytest.mark.parametrize("name", ["own headings", "markup", "brackets", "LFS", "binary"])
def test_asking_for_an_edge_list_wins(name, file_with):
    text = REFUSED[name][0]
    H = nd.read(file_with(text, "a.csv"), "edgelist", header=False, comments=False)
    assert H.n_edges == text.count("\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",p1,p2,Total\nash,1,0,1\nelm,1,1,2\n", "column 'Total' looks like a total"),
        (",p1,p2\nash,1,0\nelm,1,1\nSum,2,1\n", "row 'Sum' looks like a total"),
        (",p1,p2\nash,-1,0\nelm,1,1\n", "signed"),
    ],
)
def test_doubtful_matrices_warn(text, message, file_with):
    with pytest.warns(nd.InputWarning, match=message):
        nd.read(file_with(text, "a.csv"), threshold=1)


@pytest.mark.parametrize(
    "text", ["edge;node;weight\np;ash;{}\np;elm;893\n", ";p;q\nash;{};0\nelm;893;0\n"]
)
def test_points_that_may_mark_thousands_are_not_passed_over(text, file_with, recwarn):
    def first_edge(value, **options):
        return nd.read(file_with(text.format(value), "a.csv"), threshold=900, **options).edges()[0]

    assert first_edge("2.027", decimal=",") == ("ash",)
    assert first_edge("2.027", decimal=".") == first_edge("2.02") == first_edge("0.027") == ()
    assert not [each for each in recwarn if "thousands" in str(each.message)]
    with pytest.warns(nd.InputWarning, match="'2.027'.*if it marks thousands"):
        assert first_edge("2.027") == ()


def test_trade_statistics_warn_if_values_were_ignored(file_with):
    rows = "A,x,5\nA,y,2\nA,z,1\nB,x,3\nB,y,8\nC,x,4\n"
    path = file_with("node,edge,value\n" + rows, "a.csv")
    with pytest.warns(nd.InputWarning, match="rca"):
        nd.analysis.fitness(nd.read(path, weights="ignore"))


def test_a_class_file_may_have_more_columns(file_with):
    path = file_with("id,name,party\n1,Ann,red\n2,Bo,blue\n", "a.csv")
    assert nd.read_classes(path, column="party") == {"1": "red", "2": "blue"}
    with pytest.raises(nd.InputError, match="column="):
        nd.read_classes(path)


def test_the_command_shows_how_it_read_the_file(file_with):
    flags = ["--weights", "rca", "--where", "year=2019"]
    shown = command("info", file_with(TRADE, "a.csv"), *flags).stdout
    assert shown.split()[:2] == ["format", "table"]
    assert "x: 'A'" in shown and "y: 'B'" in shown


def test_the_collected_awkward_files():
    check = shared("inputs/check.py")
    assert json.loads(check.with_name("cases.json").read_text())
    result = subprocess.run([sys.executable, check], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


COHORT = (
    "tumour,gene,type,arm\nt1,A,lung,9p\nt1,B,lung,3q\nt2,A,skin,9p\nt3,B,lung,3q\nt3,C,lung,\n"
)
ITS_COLUMNS = {"edge_column": "tumour", "node_column": "gene"}


def test_constant_columns_are_attributes(file_with):
    H = nd.read(file_with(COHORT, "a.csv"), **ITS_COLUMNS)
    assert H.edge_attrs == {"t1": {"type": "lung"}, "t2": {"type": "skin"}, "t3": {"type": "lung"}}
    assert H.node_attrs == {"A": {"arm": "9p"}, "B": {"arm": "3q"}}
    by_name, by_value = (
        nd.sample(H, 9, seed=1, steps=3, edge_strata=each) for each in ("type", [0, 1, 0])
    )
    assert list(by_name) == list(by_value)
    chosen = nd.read(file_with(COHORT, "a.csv"), where={"type": ["lung", "skin"]}, **ITS_COLUMNS)
    merged = COHORT.replace("t1,B,lung", ",B,")
    filled = nd.read(file_with(merged, "a.csv"), fill_down=True, **ITS_COLUMNS)
    assert chosen.edge_attrs == filled.edge_attrs == H.edge_attrs
    with pytest.warns(nd.InputWarning, match=r"\['type'\] are not used$"):
        varying = COHORT.replace("t1,B,lung", "t1,B,skin")
        assert not nd.read(file_with(varying, "a.csv"), **ITS_COLUMNS).edge_attrs


def test_a_frames_attributes_fit_in_a_store(tmp_path):
    pandas, _ = pytest.importorskip("pandas"), pytest.importorskip("zarr")
    days = pandas.to_datetime(["2020-01-01", "2020-01-01", "2021-05-05"])
    frame = pandas.DataFrame({"edge": [1, 1, 2], "node": [*"abc"], 7: days, "x": float("inf")})
    nd.sample_to(H := nd.from_frame(frame), tmp_path / "run.zarr", 1, steps=1)
    assert nd.open_ensemble(tmp_path / "run.zarr").observed.edge_attrs == H.edge_attrs
    assert H.edge_attrs[2] == {"7": "2021-05-05 00:00:00", "x": "inf"}


def test_a_note_under_no_heading(file_with):
    text = "edge,node,,\nx,a,,\nx,b,heard only,\ny,b,,\n"
    with pytest.warns(nd.InputWarning, match=r"columns \[2\] are not used"):
        assert nd.read(file_with(text, "a.csv")).edges() == [("a", "b"), ("b",)]
    with pytest.raises(nd.InputError, match="line 3: 3 cells under 2 headings"):
        nd.read(file_with("edge,node\nx,a\nx,Ho, K\n", "a.csv"))
