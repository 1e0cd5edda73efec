"""Statistics on trees and distances: exact values, plain definitions, and matching by label."""

import io
import pickle
import tracemalloc
from functools import partial
from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import nudhy_gpu as nd
from nudhy_gpu import analysis as an
from nudhy_gpu._core.tree import Branch, tree_from

from ..helpers import random_hypergraph, sides_of

assert_close = partial(np.testing.assert_allclose, rtol=1e-9, atol=1e-12)
pytestmark = pytest.mark.filterwarnings("ignore:.*observed values are NaN")
NAN = np.nan
NEWICK = "(((a:1,b:1):2,(c:2,(d:1,e:1):1):1):1,f:4);"
SITES = nd.Hypergraph.from_edges(map(list, ["ab", "abc", "acde", "adf", "f"]), directed=False)
MATRIX = squareform([2.0, 6, 6, 6, 8, 6, 6, 6, 8, 4, 4, 8, 2, 8, 8])
BETWEEN = {
    "jaccard": [1 / 3, 0.8, 0.75, 1, 0.6, 0.8, 1, 0.6, 1, 2 / 3],
    "sorensen": [0.2, 2 / 3, 0.6, 1, 3 / 7, 2 / 3, 1, 3 / 7, 1, 0.5],
    "turnover": [0, 0.5, 0.5, 1, 1 / 3, 2 / 3, 1, 1 / 3, 1, 0],
    "unifrac": [0.375, 7 / 11, 2 / 3, 1, 4 / 11, 9 / 14, 1, 0.5, 1, 7 / 11],
    "mntd": [1.2, 10 / 3, 3.2, 8, 10 / 7, 3, 8, 2, 8, 4],
}


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    pytest.importorskip("dendropy")
    (path := tmp_path_factory.mktemp("tree") / "tree.nwk").write_text(NEWICK)
    return nd.read_tree(path)


def beta(kind, tree, **options):
    uses_tree = kind in ("unifrac", "mntd")
    return partial(an.beta_diversity, kind=kind, tree=tree if uses_tree else None, **options)


def test_the_observed_values_are_picantes_and_vegans(tree):
    for distances in (tree, MATRIX, squareform(MATRIX), MATRIX.astype(int).tolist()):
        assert_close(an.mpd(SITES, distances), [2, 14 / 3, 14 / 3, 22 / 3, NAN])
        assert_close(an.mntd(SITES, distances), [2, 10 / 3, 3.5, 20 / 3, NAN])
        assert_close(an.beta_diversity(SITES, "mntd", distances), BETWEEN["mntd"])
    assert an.faith_pd(SITES, tree).tolist() == [5, 8, 10, 11, 4]
    for kind, expected in BETWEEN.items():
        assert_close(beta(kind, tree)(SITES), expected)


# By enumeration: the entry, and its mean, deviation and lower tail under each model.
LAWS = [
    ("mpd", "degs", 0, 5.7109090909, 2.0520652769, 0.19),
    ("mpd", "labels", 0, 5.8666666667, 1.9955506063, 0.1333333333),
    ("mntd", "degs", 2, 4.2136363636, 1.0281472545, 0.3318181818),
    ("mntd", "labels", 2, 4.2333333333, 1.0306416556, 0.3333333333),
    ("faith_pd", "degs", 2, 11.5072727273, 1.277405687, 0.3318181818),
    ("faith_pd", "labels", 1, 9.35, 1.2757350822, 0.3),
    ("jaccard", "degs", 0, 0.7416666667, 0.1916666667, 0.14),
    ("unifrac", "degs", 0, 0.5819827698, 0.1774808436, 0.1536363636),
    ("beta mntd", "degs", 0, 2.9625454545, 1.3115074161, 0.1336363636),
]


def follows(law, tree, model):
    (name, _, entry, mean, deviation, tail), n = law, 20_000
    statistic = {
        "mpd": partial(an.mpd, distances=tree),
        "mntd": partial(an.mntd, distances=MATRIX),
        "faith_pd": partial(an.faith_pd, tree=tree),
    }.get(name) or beta(name.split()[-1], tree)
    found = nd.null_test(SITES, statistic, n, alternative="less", model=model, seed=1)
    return (
        abs(found.mean[entry] - mean) < 4 * deviation / n**0.5
        and abs(found.std[entry] / deviation - 1) < 0.03
        and abs(found.pvalue[entry] - tail) < 4 * (tail * (1 - tail) / n) ** 0.5
    )


@pytest.mark.parametrize("law", LAWS, ids=lambda law: " ".join(law[:2]))
def test_the_null_laws_are_the_enumerated_ones(law, tree):
    assert follows(law, tree, law[1])


def test_the_other_models_law_is_told_apart(tree):
    assert not follows(LAWS[0], tree, "labels") and not follows(LAWS[1], tree, "degs")


def random_tree(labels, seed, ladder=False):
    """With forks of one to four branches, lengths of 0, and extra tips. Also each tip's path."""
    rng, branches, paths = np.random.default_rng(seed), [Branch(-1, 5.0)], {}
    names = [*rng.permutation([*map(str, labels), "x", "y", "z"])]
    waiting = [(0, part, ()) for part in (names[:1], names[1:])]
    while waiting:
        parent, below, path = waiting.pop()
        place = len(branches)
        branches.append(Branch(parent, rng.random() * (rng.random() < 0.8), str(below[0])))
        if len(below) == 1:
            paths[below[0]] = {*path, place}
            continue
        cuts = [1] if ladder else np.unique(rng.integers(1, len(below), rng.integers(4)))
        waiting += [(place, part, (*path, place)) for part in np.split(below, cuts)]
    return tree_from(branches), paths, np.array([each.length for each in branches])


def by_definition(H, side, paths, lengths):
    def length(branches):
        return lengths[[*branches]].sum()

    def mean(values):
        return np.mean(values) if values else NAN

    def share(part, whole):
        return part / whole if whole else NAN

    paths = [paths[str(node)] for node in H.nodes]
    D = np.array([[length(one ^ other) for other in paths] for one in paths])
    edges = [{*np.flatnonzero(each)} for each in H.incidence(side).toarray().T]
    covered = [set().union(*(paths[node] for node in edge)) for edge in edges]
    pairs = [*combinations(edges, 2)]
    return D, {
        "mpd": [mean([D[pair] for pair in combinations(edge, 2)]) for edge in edges],
        "nearest": [mean([D[u, [*e - {u}]].min() for u in e if len(e) > 1]) for e in edges],
        "faith_pd": [*map(length, covered)],
        "jaccard": [share(len(a ^ b), len(a | b)) for a, b in pairs],
        "sorensen": [share(len(a ^ b), len(a) + len(b)) for a, b in pairs],
        "turnover": [1 - share(len(a & b), min(len(a), len(b))) for a, b in pairs],
        "unifrac": [share(length(a ^ b), length(a | b)) for a, b in combinations(covered, 2)],
        "mntd": [
            mean([D[u, [*y]].min() for x, y in [(a, b), (b, a)] for u in x if a and b])
            for a, b in pairs
        ],
    }


def all_statistics(distances, tree, side):
    return {
        "mpd": partial(an.mpd, distances=distances, side=side),
        "nearest": partial(an.mntd, distances=distances, side=side),
        "faith_pd": partial(an.faith_pd, tree=tree, side=side),
        **{kind: beta(kind, tree, side=side) for kind in BETWEEN},
        "mntd": beta("mntd", distances, side=side),
    }


def with_empty_edges(n_nodes, sizes):
    rng = np.random.default_rng(0)
    edges = [rng.permutation(n_nodes)[:size].tolist() for size in sizes]
    return nd.Hypergraph.from_edges(edges, range(n_nodes), directed=False)


@pytest.mark.parametrize("model", ["degs", "labels", "sizes"])
@pytest.mark.parametrize(
    ("H", "ladder"),
    [
        (with_empty_edges(40, [0, 3, 40, 1, 17, 0, 25, 2, 30, 12, 22, 9, 19, 20]), False),
        (with_empty_edges(33, [5, 0, 33, 8, 16]), True),
        (with_empty_edges(120, [0, *[1, 2, 3] * 14]), False),
        (random_hypergraph(12, 15, 5), False),
    ],
    ids=["dense", "ladder", "sparse", "directed"],
)
def test_samples_get_what_the_definitions_give(H, ladder, model):
    (tree, *paths), side = random_tree(H.nodes, H.n_nodes, ladder), sides_of(H)[-1]
    samples = nd.sample(H, 18, model=model, seed=1, start=15)
    for index, each in [(None, H), (0, samples[0]), (17, samples[17])]:
        matrix, expected = by_definition(each, side, *paths)
        for distances in (tree, matrix):
            for name, statistic in all_statistics(distances, tree, side).items():
                assert_close(statistic(each), expected[name], err_msg=name)
                if index is not None:
                    np.testing.assert_array_equal(statistic(samples)[index], statistic(each))


def test_the_order_of_an_edges_members_changes_no_bit():
    H = with_empty_edges(30, [30, 20, 11])
    ordered = nd.Hypergraph.from_edges(map(sorted, H.edges()), H.nodes, directed=False)
    traits = pdist(np.random.default_rng(0).random((30, 2)))
    for statistic in all_statistics(traits, random_tree(H.nodes, 0)[0], None).values():
        np.testing.assert_array_equal(statistic(H), statistic(ordered))


@pytest.mark.parametrize("scale", [1e-14, 1e14])
def test_the_unit_of_length_changes_no_pvalue(scale):
    def pvalues(matrix):
        statistics = {"mpd": partial(an.mpd, distances=matrix), "beta": beta("mntd", matrix)}
        return [each.pvalue for each in nd.null_test(SITES, statistics, 99, seed=1).values()]

    np.testing.assert_equal(pvalues(scale * MATRIX / 3), pvalues(MATRIX))


def test_entries_are_named_by_site_even_where_sites_are_as_many_as_species(tree):
    pytest.importorskip("pandas")
    H = nd.Hypergraph.from_edges([*SITES.edges(), ("b", "e")], directed=False)
    statistics = {"pd": partial(an.faith_pd, tree=tree), "beta": beta("unifrac", tree)}
    frames = {name: each.to_frame() for name, each in nd.null_test(H, statistics, 399).items()}
    assert [*frames["pd"].index] == [*H.edge_ids]
    assert [*frames["beta"].index] == [*combinations(H.edge_ids, 2)]


def test_a_large_tree_needs_no_matrix():
    n = 20_000
    branches = [Branch(-1, None)]
    for k in range(n):  # a ladder, on which tip k lies k + 2 from the root
        branches += [Branch(max(2 * k - 1, 0), 1.0), Branch(2 * k + 1, 1.0, f"t{k}")]
    nodes, tree = [f"t{k}" for k in range(n)], tree_from(branches)
    H = nd.Hypergraph.from_edges([nodes, nodes[: n // 2], nodes[-1:]], directed=False)
    statistics = all_statistics(tree, tree, None)
    [each(H) for each in statistics.values()]  # which compiles
    tracemalloc.start()
    found = {name: each(H) for name, each in statistics.items()}
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6 and found["faith_pd"].tolist() == [2 * n, n, n + 1]
    assert_close(found["mpd"][0], 2 + (n + 1) / 3)
    assert found["nearest"][0] == 3 and found["unifrac"][0] == 0.5


def test_a_frame_is_matched_by_label_along_both_axes():
    pandas = pytest.importorskip("pandas")
    larger = np.pad(MATRIX, (0, 1), constant_values=NAN)
    frame = pandas.DataFrame(larger, [*"abcdefg"], [*"abcdefg"]).loc[[*"gfedcba"], [*"cgabfed"]]
    np.testing.assert_array_equal(an.mpd(SITES, frame), an.mpd(SITES, MATRIX))
    with pytest.raises(nd.InputError, match="no row for 1 of the 6 nodes, among them 'c'"):
        an.mpd(SITES, frame.drop(index="c"))
    with pytest.raises(nd.InputError, match="2 columns for the node 'a'"):
        an.mpd(SITES, frame.rename(columns={"g": "a"}))
    with pytest.raises(nd.InputError, match="not a value for each key"):
        an.mpd(SITES, frame["a"])


def test_a_matrix_with_ids_is_not_taken_in_its_own_order():
    class DistanceMatrix:  # as scikit-bio's
        ids, data = tuple("fedcba"), MATRIX[::-1, ::-1]

        def __array__(self, *_, **__):
            return self.data

    np.testing.assert_array_equal(an.mntd(SITES, DistanceMatrix()), an.mntd(SITES, MATRIX))


def changed(row, column, value, both=False):
    matrix = MATRIX.copy()
    matrix[row, column] = value
    return np.where(both and (matrix != MATRIX).T, value, matrix)


@pytest.mark.parametrize(
    ("distances", "message"),
    [
        (changed(0, 2, 7), "from 'a' to 'c' it is 7.0, and back 6.0; distances must be symmetric"),
        (changed(2, 0, 7), "from 'c' to 'a' it is 7.0, and back 6.0"),
        (changed(0, 2, -1, both=True), "from 'a' to 'c' it is -1.0, but a distance cannot be neg"),
        (changed(1, 2, NAN, both=True), "from 'b' to 'c' it is nan"),
        (changed(1, 2, np.inf, both=True), "must be a finite number"),
        (np.ma.masked_equal(MATRIX, 4), "from 'c' to 'd' it is nan"),
        (np.triu(MATRIX), "must be symmetric"),
        (8 - MATRIX, "are these similarities"),
        (MATRIX[:5, :5], r"for 6 nodes it must be \(6, 6\), or \(15,\)"),
        (MATRIX.astype(str), "holds only numbers"),
        ("tree.nwk", "must be a tree from read_tree"),
        (None, "needs a tree"),
    ],
)
def test_wrong_distances_are_refused(distances, message):
    with pytest.raises(nd.InputError, match=message):
        an.mpd(SITES, distances)


def test_rounding_is_no_asymmetry():
    traits = np.random.default_rng(0).random((6, 9))
    for matrix in (1 - np.corrcoef(traits), 1 - np.corrcoef(traits, dtype=np.float32)):
        expected = an.mpd(SITES, pdist(traits, "correlation"))
        np.testing.assert_allclose(an.mpd(SITES, matrix), expected, rtol=1e-5)


def test_a_tree_is_required_or_refused_by_kind(tree):
    with pytest.raises(nd.InputError, match=r"faith_pd needs a tree .*, not a ndarray"):
        an.faith_pd(SITES, MATRIX)
    with pytest.raises(nd.InputError, match="kind unifrac needs a tree"):
        nd.null_test(SITES, partial(an.beta_diversity, kind="unifrac"))
    with pytest.raises(nd.InputError, match="kind jaccard uses no tree"):
        an.beta_diversity(SITES, tree=tree)


def test_tips_are_matched_by_label(tree):
    dendropy = pytest.importorskip("dendropy")

    def diversity(nodes, newick):
        H = nd.Hypergraph.from_edges([[node] for node in nodes], directed=False)
        theirs = dendropy.Tree.get(file=io.StringIO(newick), schema="newick")
        return an.faith_pd(H, theirs).tolist()

    assert diversity(["Poa_annua", "Poa alpina", 7], "(7:1,Poa_alpina:2,Poa_annua:3);") == [3, 2, 1]
    assert diversity(["a b", "a_b"], "('a_b':1,'a b':2);") == [2, 1]
    assert diversity("a", "((a:1,b:1):2,c:3):50;") == [3]  # from the root, though c is no node
    with pytest.raises(nd.InputError, match="'a b' and 'a_b' both match the tip 'a b'"):
        diversity(["a b", "a_b"], "(a_b:1,c:1);")
    with pytest.raises(nd.InputError, match="no tip for 2 of the 3 nodes, among them 'A', 'x'"):
        diversity("Abx", "((a:1,b:1)x:1,c:1);")
    assert an.faith_pd(SITES, pickle.loads(pickle.dumps(tree))).tolist() == [5, 8, 10, 11, 4]
