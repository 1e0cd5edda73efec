"""Things that are not data are doubted, the advice mends them, and clean inputs raise no doubt."""

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu._cli.arguments import build_parser
from nudhy_gpu._cli.inputs import read_input

from .advice import read_as_advised, said_of

pd = pytest.importorskip("pandas")
# A file, with | for a line's end; the options first given; a word of the doubt; the right edges.
BASKETS = "a b|b c|a c d|b d|c|a d"
DOUBTED = {
    "ids": ("r7 a b|r2 b c|r9 a c d|r4 b d|r1 c|r5 a d", {}, "id", BASKETS),
    "ids and a side": ("r7\ta,b|r2\tb,c|r9\ta,c,d|r4\tb,d|r1\tc|r5\ta,d", {}, "id", BASKETS),
    "weights": ("a b 3|b c 1|a c d 12|b d 3|c 2|a d 1", {}, "weight", BASKETS),
    "fractions first": (".5 1 2|1.5 2 3|.5 1 3 4|2 2 4", {}, "weight", "1 2|2 3|1 3 4|2 4"),
    "headings": ("V1,V2,V3|a,b|b,c|a,c,d|b,d|c|a,d", {}, "header", BASKETS),
    "padding": ("a,b,None|b,c,None|a,c,d|b,d,None|c,None,None|a,d,None", {}, "missing", BASKETS),
    "NA among codes": ("K,CL,NA|CL,MG,NA|K,MG,CA", {}, "padding", "CL K|CL MG|CA K MG"),
    "dashes": ("a b -|b c -|a c d|b d -|c - -|a d -", {}, "padding", BASKETS),
    "a covariate": (
        "site,x,y,when,z|a,1,0,1998,0|b,0,1,2004,1|c,1,1,2004,0|d,0,0,2011,1",
        {"threshold": 1},
        "unlike",
        "a c|b c|b d",
    ),
    "a describing row": (
        ",p,q,r,s|pH,6.5,7.1,5.9,6.2|a,3,0,1,0|b,0,2,0,0|c,1,0,0,4",
        {"threshold": "positive"},
        "unlike",
        "a c|b|a|c",
    ),
    "a sum within": (
        ",x,n,y,z|a,5,7,2,0|b,0,4,1,3|c,6,9,0,3|d,1,1,0,0",
        {"threshold": 1},
        "sum",
        "a c d|a b|b c",
    ),
    "a first row of sums": (
        ",x,y,z|q,12,3,6|a,5,2,0|b,0,1,3|c,7,0,3",
        {"threshold": 1},
        "sum",
        "a c|a b|b c",
    ),
    "totals in a table": (
        "node,edge,value|a,x,30|a,y,12|a,Σ,42|b,x,9|b,z,50|b,Σ,59|c,y,4|c,Σ,4",
        {"threshold": 1},
        "sum",
        "a b|a c|b",
    ),
    "counts under a header": (
        "id,x,y,z|7,2,0,5|8,0,3,1|9,4,6,0",
        {"header": True},
        "matrix",
        "7 9|8 9|7 8",
    ),
    "counts as labels": ("x,y,z|1,0,2|4,3,0|9,0,7", {"threshold": 1}, "values", "1 2 3|2|1 3"),
    "codes": ("g,s,t,u|a,MUT,WT,WT|b,WT,MUT,MUT|c,MUT,MUT,WT", {}, "codes", "a c|b c|b"),
    "letters": ("g,s,t,u|k,P,A,A|l,A,P,P|m,P,P,A", {}, "codes", "k m|l m|l"),
    "an oncoprint": (
        "g,s,t,u|a,AMP;,,MUT;|b,,DEL;,|c,,AMP;,MUT;",
        {"delimiter": ","},
        "codes",
        "a|b c|a c",
    ),
    "missing cells": (",s,t,u|a,1,NaN,0|b,0,1,1", {}, "missing", "a|b|b"),
    "missing nodes": ("edge,node|x,a|x,NA|y,b|y,a", {}, "missing", "a|a b"),
    "shares": (",x,y|a,0.2,1|b,0.8,0", {"threshold": 1}, "threshold", "a b|a"),
    "merged cells": ("edge,node|x,a|,b|y,c|,a", {}, "merged", "a b|a c"),
    "a lone total": (
        "edge,node,count|x,a,2|y,a,3|y,b,1|Sum,,6",
        {"threshold": 1},
        "total",
        "a|a b",
    ),
    "a total of rows": ("edge,node|x,a|y,a|y,b|,Total", {"absent": "NA"}, "total", "a|a b"),
    "a lone label": (
        "site,bird|x,a|y,a|y,b|z,",
        {"edge_column": "site", "node_column": "bird"},
        "blank",
        "a|a b",
    ),
    "a lone weight": ("edge,node,count|x,a,2|y,a,3|z,,6", {"threshold": 1}, "blank", "a|a"),
    "zero weights": ("edge,node,count|x,a,2|x,b,0|y,b,1", {}, "absence", "a|b"),
    "a melted matrix": ("edge,node,seen|x,a,yes|x,b,no|y,a,no|y,b,yes", {}, "absences", "a|b"),
    "initials": (
        'edge,who|x,"Ho, K., Li, J.-P."|y,"Li, J.-P."',
        {"node_column": "who"},
        "initials",
        [["Ho, K.", "Li, J.-P."], ["Li, J.-P."]],
    ),
}


def members(hypergraph):
    return [sorted(edge) for edge in hypergraph.edges()]


@pytest.mark.parametrize("name", DOUBTED)
def test_the_advice_gives_the_right_reading(name, file_with):
    text, options, word, right = DOUBTED[name]
    path = file_with(text.replace("|", "\n"), "input.txt")
    mended = read_as_advised(path, options, word)
    expected = [each.split() for each in right.split("|")] if isinstance(right, str) else right
    assert members(mended) == expected


@pytest.mark.parametrize(
    ("text", "options", "word"),
    [
        ("edge,node|x,a|edge,node|y,a", {}, "header is repeated"),
        (",x,y|a,1,0|,x,y|b,0,1", {}, "header is repeated"),
        ("edge,node,k|x,a,u|y,b,vv", {"where": {"k": ["u", "vvv"]}}, "did you mean 'vv'"),
        (",a,b,c,d|a,0,1,1,0|b,1,0,1,0|c,1,1,0,1|d,0,0,1,0", {}, "from_graph"),
        ("s,g,t,u|MUT,a,WT,WT|WT,b,MUT,MUT|MUT,c,MUT,WT", {"absent": "WT"}, "labels' column"),
        (
            "g,s,t,note|a,P,A,ok|b,A,P,ok|c,P,P,redo",
            {"absent": "A", "format": "matrix"},
            "['note']",
        ),
        (",u,v,w|1,7,3,9|2,7,4,1|3,8,3,2|4,9,5,5", {"threshold": 1}, "node_column"),
    ],
)
def test_other_doubts(text, options, word, file_with):
    path = file_with(text.replace("|", "\n"), "input.csv")
    assert word in " ".join(said_of(lambda: nd.read(path, **options)))


def test_rows_of_individuals_are_counted_as_advised(file_with):
    path = file_with("plot,node,edge\n3,bee,sage\n3,bee,sage\n7,fly,sage\n7,bee,ivy\n", "a.csv")
    with pytest.raises(nd.InputError, match="one individual, give weight_column=False"):
        nd.read(path, weights="counts")
    with pytest.warns(nd.InputWarning, match="not used"):
        assert nd.read(path, weights="counts", weight_column=False).to_counts().tolist() == [
            [2, 1],
            [1, 0],
        ]
    path = file_with("weight,node,edge\n0.3,bee,sage\n0.4,bee,sage\n", "a.csv")
    with pytest.warns(nd.InputWarning, match="not used"):
        flags = ["info", str(path), "--weights", "counts", "--no-weight-column"]
        assert read_input(build_parser().parse_args(flags))[0].n_edges == 2


def test_a_count_without_a_partner_is_named(file_with):
    path = file_with("edge,node,count\nsage,bee,3\nsage,fly,2\nivy,bee,1\nrose,,4\n", "a.csv")
    assert read_as_advised(path, {"weights": "counts"}, "line 5").to_counts().shape == (2, 2)


def test_repeated_rows_do_not_pass_for_a_melted_matrix():
    pairs = [(f"bee {k}", f"plant {(k + step) % 8}") for k in range(8) for step in (0, 1)]
    rows = [(*pair, ["Yes", "No"][visit % 2]) for pair in pairs for visit in range(5)]
    frame = pd.DataFrame(rows, columns=["node", "edge", "sunny"])
    assert "absence" not in " ".join(said_of(lambda: nd.from_frame(frame)))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (",s,t,u|a,1,NA,0|b,0,1,1", {}),
        (",s,t,u|a,1,,0|b,0,1,1", {}),
        ("edge,node,value|s,a,1|t,a,NA", {"threshold": 1}),
    ],
)
def test_cells_that_may_be_unmeasured_call_for_strata(text, options, file_with):
    path = file_with(text.replace("|", "\n"), "a.csv")
    assert "edge_strata" in said_of(lambda: nd.read(path, **options))[-1]


def test_ways_in(file_with):
    mothur = file_with("label\tGroup\tnumOtus\tO1\tO2\n0.03\tx\t2\t5\t0\n0.03\ty\t2\t.1\t7\n")
    for options in [
        {"drop_columns": ["label", "numOtus"]},
        {"drop_columns": [0, 2], "row_labels": "Group"},
    ]:
        assert members(nd.read(mothur, threshold="positive", **options)) == [["x", "y"], ["y"]]
    roary = "Gene,Non-unique Gene name,Annotation,No. isolates,QC,s,t,u\n"
    roary += "g,,kinase,2,,s_1,,u_4\nh,,pump,1,,,t_9,\n"
    with pytest.warns(nd.InputWarning, match="not used"):
        assert members(nd.read(file_with(roary, "r.csv"), "matrix", absent="")) == [
            ["g"],
            ["h"],
            ["g"],
        ]
    biom = '{"rows": [{"id": "a"}, {"id": "b"}], "columns": [{"id": "x"}], '
    biom += '"matrix_type": "dense", "data": [[0], [4]]}'
    assert nd.read(file_with(biom, "t.biom"), weights="counts").to_counts().tolist() == [[0], [4]]
    assert members(nd.read(file_with("a\tb,c\nb\td\n"), directed=False)) == [
        ["a", "b", "c"],
        ["b", "d"],
    ]


@pytest.mark.parametrize("gap", [None, pd.NA, np.nan, np.float32("nan"), pd.NaT], ids=repr)
def test_every_kind_of_missing_value_is_refused(gap):
    with pytest.raises(nd.InputError, match="missing"):
        nd.Hypergraph.from_edges([["a", gap]], directed=False)
    for matrix in (
        [[1, gap]],
        pd.DataFrame([[1, gap]], dtype=object),
        np.ma.masked_equal([[1, 9]], 9),
    ):
        with pytest.raises(nd.InputError, match=r"column 1: nan .* missing"):
            nd.Hypergraph.from_incidence(matrix, threshold=1)


def test_objects_are_audited_too():
    table = pd.crosstab(
        pd.Series([*"aabbcdd"]), pd.Series([*"wxwyzxz"]), margins=True, margins_name="S"
    )
    for build in (
        nd.Hypergraph.from_counts,
        lambda m: nd.Hypergraph.from_incidence(m, threshold=1),
    ):
        assert [
            " 'S' looks like a total" in each for each in said_of(lambda f=build: f(table))
        ] == [True] * 2
    lines = [line.split() for line in DOUBTED["ids"][0].split("|")]
    assert "edge's id" in said_of(lambda: nd.Hypergraph.from_edges(lines, directed=False))[0]


def test_parquet_and_matrix_market_as_other_tools_write_them(tmp_path):
    from scipy.io import mmwrite

    pytest.importorskip("pyarrow")
    pd.DataFrame({"x": [1, 0], "y": [1, 1]}, pd.RangeIndex(0, 2, name="site")).to_parquet(
        tmp_path / "m"
    )
    assert nd.read(tmp_path / "m", row_labels=True).nodes == ("0", "1")
    pd.DataFrame({"edge": [b"e"], "node": ["é".encode()]}).to_parquet(tmp_path / "t")
    assert nd.read(tmp_path / "t").nodes == ("é",)
    for cells in (np.array([[1, 0, 1]], np.uint32), np.array([[0, 1], [-1, 0]])):
        mmwrite(tmp_path / "m.mtx", cells)
        found = nd.read(tmp_path / "m.mtx", signed=True)
        assert np.array_equal(
            (found.incidence("target") - found.incidence("source")).toarray(), cells
        )


@pytest.mark.parametrize("separator", [",", "\t", " "])
@pytest.mark.parametrize("flaw", [None, "fraction", "text column", "gap", "short"])
def test_a_large_matrix_reads_as_a_small_one(separator, flaw, tmp_path, monkeypatch):
    frame = pd.DataFrame(np.random.default_rng(0).poisson(0.4, (900, 70)), dtype=object)
    frame = frame.rename(index='a "b", {}'.format, columns="c{}".format)
    frame.iloc[-1, 3] = {"fraction": 1.5, "gap": "NA"}.get(flaw, 1)
    options = {"threshold": 1, "delimiter": separator}
    if flaw == "text column":
        frame["note"], options["drop_columns"] = "x", "note"
    text = frame.to_csv(sep=separator, index_label="id").rstrip()
    (path := tmp_path / "m.csv").write_text(text[:-2] if flaw == "short" else text)
    read = lambda: nd.read(path, **options)  # noqa: E731
    quickly = said_of(read) or (read(), read().edge_ids)
    monkeypatch.setattr("nudhy_gpu.io._formats.matrices._QUICK_FROM", 10**9)
    assert quickly == (said_of(read) or (read(), read().edge_ids))
    assert isinstance(quickly, list) == (flaw in ("gap", "short"))


def clean_input(rng):
    """A file's text and its options, in one of the usual layouts."""
    n, m = (int(np.exp(rng.uniform(np.log(4), np.log(90)))) for _ in "nm")
    means = np.outer(
        rng.lognormal(0, rng.uniform(0, 1.3), n), rng.lognormal(0, rng.uniform(0, 1), m)
    )
    counts = rng.poisson(means / means.mean() * rng.uniform(0.15, 0.9))
    counts[rng.integers(n, size=m), range(m)] += counts.sum(axis=0) == 0
    stem = rng.choice(["sp", "G", "n_", ""])
    frame = pd.DataFrame(counts, [f"{stem}{k + 1}" for k in range(n)], [f"s{k}" for k in range(m)])
    long = frame.rename_axis(index="node", columns="edge").stack().rename("count").reset_index()
    long, edges = long[long["count"] > 0], [frame.index[cells > 0] for cells in counts.T]
    match rng.integers(6):
        case 0:
            return (frame > 0).astype(int).to_csv(), {}
        case 1:
            return frame.to_csv(sep="\t"), {"threshold": 1}
        case 2:
            return long.to_csv(index=False), {"threshold": 1}
        case 3:
            return long[["edge", "node"]].to_csv(index=False), {}
        case 4:
            return "\n".join(" ".join(rng.permutation(edge)) for edge in edges), {}
    return "\n".join(f"{frame.index[rng.integers(n)]}\t{','.join(edge)}" for edge in edges), {}


@pytest.mark.parametrize("count", [500, pytest.param(4000, marks=pytest.mark.slow)])
def test_false_alarms_are_rare(count, file_with):
    rng, alarms = np.random.default_rng(0), []
    for _ in range(count):
        text, options = clean_input(rng)
        path = file_with(text, "input.txt")
        alarms += said_of(lambda path=path, options=options: nd.read(path, **options))[:1]
    assert len(alarms) < count / 100, "\n".join(alarms)
