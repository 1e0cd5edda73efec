"""Trees and matrices of distances, as files and through the command."""

import contextlib
import csv
import gzip
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nudhy_gpu as nd
from nudhy_gpu._cli import main
from nudhy_gpu.io._distances import read_distances

dendropy = pytest.importorskip("dendropy")
SITES = nd.Hypergraph.from_edges([["a"], ["a", "b"], ["b", "c"], ["a", "c"]], directed=False)
PLAIN = "((a:1,b:2):0.5,c:4);"


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN[:-1],
        "\ufeff(\r\n(a : 1,\r\n b:2.):.5,\r\nc:4e0);\r\n\r\n",
        "[&R] (('a':1,b[&rate=1,x={1,2}]:2)95/100:0.5[&&NHX:S=x],c:4)root:7;",
        "((((a:1,b:2):0.25):0.25,x:9,:1):0,c:4);",
        PLAIN.encode("utf-16"),
        gzip.compress(PLAIN.encode()),
    ],
)
def test_one_tree_as_people_save_it(file_with, content):
    tree = nd.read_tree(file_with(content, "tree.nwk"))
    assert nd.analysis.faith_pd(SITES, tree).tolist() == [1.5, 3.5, 6.5, 5.5]


def test_labels_stay_as_they_are(file_with):
    tree = nd.read_tree(file_with("(Poa_annua:1,'it''s (1, 2)':1,007:1,é:1,a:1,A:1);"))
    assert tree.tips == ("Poa_annua", "it's (1, 2)", "007", "é", "a", "A")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("(a:1,\nb:-2);", r"line 2, column \d+: .* not negative, but is '-2'"),
        ("(a:nan,b:1);", "line 1.* but is 'nan'"),
        ("(a:1_0,b:1);", "but is '1_0'"),
        ("(a:1e999,b:1);", "the tip 'a' has the length inf"),
        ("(a:1e308,b:1e308);", "too large"),
        ("(a,b);", "the branch to the tip 'a' has no length"),
        ("((a:1,b:1),c:1);", "the group that starts with the tip 'a' has no length"),
        ("(a:1,5,b:2);", "the tip '5' has no length"),
        ("(a:1:0.9,b:2);", "several lengths"),
        ("(a:1,a:2);", "lists 'a' twice"),
        ("(Poa annua:1,b:2);", "line 1.*needs single quotes"),
        ("((a:1,b:2):1,c:1", "line 1.*not Newick"),
        ("(a:1,b:2));", "not Newick"),
        ("(a:1,'b:2);", "not Newick"),
        (f"{PLAIN}\n{PLAIN}\n", "holds 2 trees"),
        ("#NEXUS\nbegin trees;", "is NEXUS"),
        ("<phyloxml>", "is XML"),
        ("", "holds no tree"),
        ("site,a,b\n1,0,1\n", "holds no tree"),
    ],
)
def test_a_wrong_tree_is_refused(file_with, content, message):
    with pytest.raises(nd.InputError, match=f"tree.nwk.*{message}"):
        nd.read_tree(file_with(content, "tree.nwk"))


def test_a_tree_may_be_deeper_than_pythons_stack(file_with):
    limit = sys.getrecursionlimit()
    ladder = "(" * 3 * limit + "a:1" + "".join(f",t{k}:1):1" for k in range(3 * limit)) + ";"
    H = nd.Hypergraph.from_edges([["a"]], directed=False)
    assert nd.analysis.faith_pd(H, nd.read_tree(file_with(ladder))).tolist() == [3 * limit]
    assert sys.getrecursionlimit() == limit


def test_dendropys_trees_are_taken_and_checked():
    theirs = dendropy.Tree.get(data=PLAIN, schema="newick")
    assert nd.read_tree(theirs).tips == ("a", "b", "c")
    theirs.leaf_nodes()[1].edge.length = -1.0
    with pytest.raises(nd.InputError, match=r"the tip 'b' has the length -1\.0"):
        nd.read_tree(theirs)


@pytest.mark.parametrize(
    "content",
    [
        ",a,b,c\na,0,3,5.5\nb,3,0,6.5\nc,5.5,6.5,0\n",
        '"a" "b" "c"\n"a" 0 3 5.5\n"b" 3 0 6.5\n"c" 5.5 6.5 0\n',
        "species;c;a;b\na;5,5;0;3\nb;6,5;3;0\nc;0;5,5;6,5\n",
        "\ta\tb\tc\tx\na\t0\t3\t5.5\tNA\nb\t3\t0\t6.5\tNA\nc\t5.5\t6.5\t0\tNA\nx\tNA\tNA\tNA\t0\n",
        "Distances\nid,a,b,c\na,0,3,5.5\nb,3,0,6.5\nc,5.5,6.5,0\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*taken as a title")
def test_one_matrix_as_people_save_it(file_with, content):
    distances = read_distances(str(file_with(content, "distances.csv")))
    np.testing.assert_array_equal(nd.analysis.mpd(SITES, distances), [np.nan, 3, 6.5, 5.5])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",a,b,c\na,0\nb,3,0\nc,5,6,0\n", "line 2: expected a label and 3 distances, not 1"),
        (",a,b,c\na,0,3,far\nb,3,0,6\nc,5,6,0\n", "line 2: the distance to 'c' is 'far'"),
        (",a,b,c\na,0,3,5\nb,3,0,6\nc,4,6,0\n", "from 'a' to 'c' it is 5.0, and back 4.0"),
        (",a,b,c\na,0,,5\nb,3,0,6\nc,5,6,0\n", "from 'a' to 'b' it is nan"),
        (";a;b;c\na;0;3;1,500\nb;3;0;6\nc;1,500;6;0\n", "decimals or thousands"),
        (",a,b\na,0,3\nb,3,0\n", "no row for 1 of the 3 nodes"),
        ("", "holds no matrix"),
    ],
)
def test_a_wrong_matrix_is_refused(file_with, content, message):
    with pytest.raises(nd.InputError, match=f"distances.csv.*{message}"):
        nd.analysis.mpd(SITES, read_distances(str(file_with(content, "distances.csv"))))


@pytest.mark.filterwarnings("ignore::nudhy_gpu.InputWarning")
@pytest.mark.parametrize(
    ("text", "read"), [(PLAIN, nd.read_tree), (",a,b,c\na,0,3,5\nb,3,0,6\nc,5,6,0", read_distances)]
)
@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(st.integers(0, 30), st.text("(),:;'\"[]&=\n -.e1²a", max_size=3)), max_size=3
    )
)
def test_a_mutated_file_loads_or_raises_our_error(file_with, text, read, changes):
    for place, new in changes:
        text = text[:place] + new + text[place + 1 :]
    with contextlib.suppress(nd.InputError):
        assert not (nd.analysis.mpd(SITES, read(str(file_with(text)))) < 0).any()


def test_a_tree_is_not_taken_for_a_hypergraph(file_with):
    with pytest.raises(nd.InputError, match="read_tree"):
        nd.read(file_with(PLAIN, "tree.nwk"))


@pytest.fixture
def command(file_with, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nd.write(SITES, "sites.hif.json")
    file_with(PLAIN, "tree.nwk")
    file_with(",a,b,c\na,0,3,5.5\nb,3,0,6.5\nc,5.5,6.5,0\n", "distances.csv")
    return lambda flags: main(f"test sites.hif.json -n 19 --model labels {flags}".split())


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--stat faith_pd --stat nodf --tree tree.nwk", [1.5, 3.5, 6.5, 5.5]),
        ("--stat mpd --tree tree.nwk", [np.nan, 3, 6.5, 5.5]),
        ("--stat mntd --distances distances.csv", [np.nan, 3, 6.5, 5.5]),
        ("--stat beta_diversity --kind unifrac --tree tree.nwk", [2 / 3.5, 7 / 7.5, 4 / 5.5]),
        ("--stat beta_diversity --kind mntd --distances distances.csv", [1, 11.5 / 3, 5.5 / 3]),
        ("--stat beta_diversity --stat mpd --tree tree.nwk", [0.5, 1, 0.5]),
    ],
)
def test_the_command(command, flags, expected):
    assert command(f"{flags} --csv found.csv") == 0
    with open("found.csv", encoding="utf-8-sig") as file:
        observed = [float(row["observed"] or "nan") for row in csv.DictReader(file)]
    np.testing.assert_allclose(observed[: len(expected)], expected)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--stat mpd", "mpd needs a tree (--tree) or a matrix of distances (--distances)"),
        ("--stat faith_pd --distances distances.csv", "needs a tree (--tree)"),
        ("--stat beta_diversity --tree tree.nwk", "--tree is for mpd"),
        ("--stat nodf --distances distances.csv", "--distances is for mpd"),
        ("--stat mpd --tree tree.nwk --distances distances.csv", "not allowed with"),
        ("--stat mpd --tree absent.nwk", "absent.nwk: no such file"),
    ],
)
def test_the_command_refuses(command, flags, message, capsys):
    assert command(flags) != 0 and message in capsys.readouterr().err
