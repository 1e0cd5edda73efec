"""Motifs, closure, the rich club and plain reciprocity, against brute force and their peers."""

import json
from collections import Counter
from fractions import Fraction
from functools import partial

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu import analysis as an
from nudhy_gpu.analysis._engine.declarations import declaration_of

from ..helpers import paper_data, random_hypergraph, shared
from . import definitions

# MoCHy's classes, each as its least string of bits.
PATTERNS = """
0110001 1110001 0010011 0110101 0110011 1110011 0000111 0010111 0011011 0110111 0111011 1110111
0001111 0011111 0111111 1111111 0000110 0010110 0011010 0110110 0111010 1110110 0001110 0011110
0111110 1111110
""".split()  # noqa: SIM905
KINDS = ("exact", "strong", "weak")
of_four = partial(an.motifs, order=4)


def uneven(seed, n_nodes, n_edges, sizes, directed=False):
    """With hubs, repeats and empty edges."""
    rng = np.random.default_rng(seed)
    weights = rng.permutation(np.arange(1.0, n_nodes + 1) ** -(seed % 3))

    def side():
        return rng.choice(n_nodes, rng.choice(sizes), replace=False, p=weights / weights.sum())

    edges = [(side(), side()) if directed else side() for _ in range(n_edges)]
    return nd.Hypergraph.from_edges(edges + edges[::5], range(n_nodes), directed=directed)


def by_label(function, H):
    return +Counter(dict(zip(declaration_of(function).labels, function(H).tolist(), strict=True)))


def test_motifs_of_four_nodes_in_every_class():
    for seed in range(60):
        H = uneven(seed, 8, 10 + 2 * seed, [0, 1, 5, *[2] * (seed % 7), *[3] * (seed % 5), 4, 4])
        assert by_label(of_four, H) == definitions.motifs(H, 4)
    for name in declaration_of(of_four).labels:
        H = nd.Hypergraph.from_edges(map(list, name.split()), directed=False)
        assert by_label(of_four, H) == {name: 1}


def test_motifs_of_three_nodes():
    names = ["01 02", "01 02 12", "012", "01 012", "01 012 02", "01 012 02 12"]
    for seed in range(20):
        H = uneven(seed, 9, 10 + 3 * seed, [0, 1, 2, 2, 2, 3, 4])
        assert an.motifs(H).tolist() == [definitions.motifs(H, 3)[name] for name in names]


def test_directed_motifs_in_every_class():
    for seed in range(40):
        H = uneven(seed, 6, 10 + 5 * seed, [0, 1, 1, 1, 2, 2, 3], directed=True)
        assert by_label(an.directed_motifs, H) == definitions.directed_motifs(H)
    for name in declaration_of(an.directed_motifs).labels:
        H = nd.Hypergraph.from_edges([*map(list, edge.split(">"))] for edge in name.split())
        assert by_label(an.directed_motifs, H) == {name: 1}


@pytest.mark.parametrize(
    "n_nodes, sizes", [(7, range(7)), (14, [1, 2, 2, 3, 4]), (40, [1, 2, 2, 2, 2, 3, 3, 30])]
)
def test_edge_motifs(n_nodes, sizes):
    seen = Counter()
    for seed in range(12):
        H = uneven(seed, n_nodes, 30, sizes)
        seen += (expected := definitions.edge_patterns(H))
        assert an.edge_motifs(H).tolist() == [expected[each] for each in PATTERNS]
    assert len(seen) == 26 or n_nodes > 7


@pytest.mark.parametrize("n_nodes, sizes", [(12, range(6)), (80, [2, 2, 3, 5, 9, 9, 9, 60])])
def test_closure_and_the_rich_club(n_nodes, sizes):
    for seed in range(6):
        H = uneven(seed, n_nodes, 25, sizes)
        closed, unclosed = definitions.closed_and_open(H)
        assert (an.closure(H, kind="closed"), an.closure(H, kind="open")) == (closed, unclosed)
        assert an.closure(H) == closed / (closed + unclosed)
        assert an.rich_club(H).tolist() == definitions.rich_club(H)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n_nodes, sizes", [(6, range(4)), (150, [*[1] * 12, 2, 2, 3, 70])])
def test_plain_reciprocity(kind, n_nodes, sizes):
    for seed in range(12):
        H = uneven(seed, n_nodes, 50, sizes, directed=True)
        largest = (H.sizes("source") + H.sizes("target")).max()
        for max_size in (None, 3):
            expected = definitions.reciprocity(H, kind, max_size or largest)
            np.testing.assert_array_equal(an.reciprocity(H, kind=kind, max_size=max_size), expected)


def test_the_directed_ones_equal_hypergraphxs():
    pytest.importorskip("hypergraphx")
    from hypergraphx.measures import directed
    from hypergraphx.motifs.directed_motifs import compute_directed_motifs

    H = random_hypergraph(9, 150, 2)
    theirs = nd.to_hypergraphx(H)
    for kind in KINDS:
        expected = getattr(directed, f"{kind}_reciprocity")(theirs, 4)
        assert an.reciprocity(H, kind=kind).tolist() == [*expected.values()]
    named = {
        " ".join(">".join("".join(str(k - 1) for k in side) for side in e) for e in motif): count
        for motif, count in compute_directed_motifs(theirs, 3, 0)["observed"]
    }
    assert by_label(an.directed_motifs, H) == named and len(named) > 10


def test_recorded_values():
    known = json.loads(shared("higher-order.json").read_text())
    small = nd.Hypergraph.from_edges(known["undirected_edges"], directed=False)
    arrows, enron = nd.Hypergraph.from_edges(known["directed_edges"]), paper_data("email-Enron")
    counts = {each["index"]: each["count"] for each in known["motifs_4"]["nonzero"]}
    assert of_four(small).tolist() == [counts.get(k, 0) for k in range(171)]
    assert of_four(paper_data("lyon")).tolist() == known["motifs_4"]["lyon_counts"]
    assert [*known["edge_motifs"]["pattern_of_number"].values()] == PATTERNS
    assert an.edge_motifs(small).tolist() == known["edge_motifs"]["counts"]
    assert an.edge_motifs(enron).tolist() == known["edge_motifs"]["email_enron_counts"]
    assert an.rich_club(small).tolist() == known["rich_club"]["edges_above_k"]
    for kind in ("closed", "open"):
        assert an.closure(small, kind=kind) == known["closure"][kind]
        assert an.closure(enron, kind=kind) == known["closure"]["email_enron"][kind]
    for kind, shares in known["reciprocity"].items():
        expected = [float(Fraction(each)) for each in shares.values()]
        assert an.reciprocity(arrows, kind=kind).tolist() == expected
    pictures, found = declaration_of(an.directed_motifs).pictures, an.directed_motifs(arrows)
    listed = [{"edges": pictures[k], "count": int(found[k])} for k in found.nonzero()[0]]
    assert json.loads(json.dumps(listed)) == known["directed_motifs_3"]


@pytest.mark.parametrize("order", [2, 5, 3.0, "4"])
def test_other_orders_are_refused(metabolism, order):
    with pytest.raises(nd.InputError, match="order must be"):
        an.motifs(metabolism, "source", order)


def test_reciprocity_refuses_the_options_of_another_kind(metabolism):
    with pytest.raises(nd.InputError, match="takes no limit"):
        an.reciprocity(metabolism, 5, kind="weak")
    with pytest.raises(nd.InputError, match="max_size is for"):
        an.reciprocity(metabolism, max_size=3)


def with_answers(count):
    """One edge has so many candidates."""
    answers = [([-1, 100 + k], [k]) for k in range(count)]
    return nd.Hypergraph.from_edges([(range(count), [-1]), *answers])


def test_the_default_reciprocity_names_the_quick_kinds_if_it_is_slow():
    with pytest.raises(nd.InputError, match=r'very slow.*"exact", "strong" and "weak"'):
        an.reciprocity(with_answers(21))
    with pytest.warns(RuntimeWarning, match=r'will be slow.*"exact", "strong" and "weak"'):
        an.reciprocity(with_answers(20))
