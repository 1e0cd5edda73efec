"""The field's statistics, against recorded values and the real XGI and Hypergraphx."""

import json
from functools import partial
from itertools import combinations

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu import analysis as an
from nudhy_gpu._backends.threads import allowing_threads
from nudhy_gpu._inference.selftest import probe_batches, probe_readers
from nudhy_gpu.analysis import _exports

from ..helpers import random_hypergraph, shared

NAMED = {
    "nodf": an.nodf,
    "nodf_nodes": partial(an.nodf, kind="nodes"),
    "nodf_edges": partial(an.nodf, kind="edges"),
    "c_score": an.c_score,
    "checkerboard_units": partial(an.c_score, kind="units"),
    "checkerboard_pairs": partial(an.c_score, kind="pairs"),
    "motifs3": an.motifs,
    "intersection_counts": an.intersection_counts,
    "simplicial_fraction": an.simpliciality,
    "edit_simpliciality": partial(an.simpliciality, kind="edit"),
    "face_edit_simpliciality": partial(an.simpliciality, kind="face_edit"),
    **{
        f"clustering_{kind}": partial(an.clustering, kind=kind)
        for kind in ("projection", "two_node")
    },
    **{
        f"assortativity_{kind}": partial(an.assortativity, kind=kind)
        for kind in ("uniform", "top-2", "top-bottom")
    },
    **{
        kind: partial(an.exclusivity, nodes=[[0, 1], [0, 3, 6], [1, 2, 4, 5]], kind=kind)
        for kind in ("exclusivity", "overlap", "coverage")
    },
}
every_statistic = pytest.mark.parametrize("name", NAMED)


def undirected(edges, n_nodes):
    return nd.Hypergraph.from_edges(edges, range(n_nodes), directed=False)


@every_statistic
def test_recorded_values(name):
    for case in json.loads(shared("statistics.json").read_text())["inputs"].values():
        found = NAMED[name](undirected(case["edges"], case["n_nodes"]))
        found = np.trim_zeros(found, "b") if name == "intersection_counts" else found
        assert found == pytest.approx(case["values"][name])


@every_statistic
def test_a_batch_gives_what_its_samples_give(name):
    ensemble = nd.sample(random_hypergraph(12, 40, 5), 1500, seed=1)
    with allowing_threads(3):
        values = NAMED[name](ensemble, "target")
    np.testing.assert_array_equal(
        values[::500], [NAMED[name](each, "target") for each in ensemble[::500]]
    )
    assert len(NAMED[name](ensemble[:0], "source")) == 0


@pytest.mark.parametrize("seed", range(4))
def test_against_xgi_and_hypergraphx(seed):
    xgi, motifs = pytest.importorskip("xgi"), pytest.importorskip("hypergraphx.motifs")
    edges = {
        tuple(sorted(edge)) for edge in random_hypergraph(11, 60, 4, seed, directed=False).edges()
    }
    network = nd.to_xgi(H := undirected(sorted(edges), 11))
    theirs = {name: getattr(xgi, name)(network) for name in NAMED if "simplicial" in name}
    for kind in ("uniform", "top-2", "top-bottom"):
        theirs[f"assortativity_{kind}"] = xgi.degree_assortativity(network, kind, exact=True)
    theirs["clustering_projection"] = [*xgi.clustering_coefficient(network).values()]
    theirs["clustering_two_node"] = [*xgi.two_node_clustering_coefficient(network).values()]
    profile = xgi.intersection_profile(network, sparse=False)
    theirs["intersection_counts"] = np.bincount(
        profile[np.triu_indices(len(edges), 1)], minlength=5
    )
    found = motifs.compute_motifs(nd.to_hypergraphx(H), 3, 0)["observed"]
    by_shape = {
        (sum(len(e) == 3 for e in motif), sum(len(e) == 2 for e in motif)): n for motif, n in found
    }
    theirs["motifs3"] = [
        by_shape[shape] for shape in [(0, 2), (0, 3), (1, 0), (1, 1), (1, 2), (1, 3)]
    ]
    for name, value in theirs.items():
        assert NAMED[name](H) == pytest.approx(value), name


def test_repeated_edges_and_isolated_nodes():
    edges = [[0, 1, 2], [0, 1], [1, 2], [0, 2], [2, 3, 4], [4, 5], [5, 6]]
    plain, repeated, padded = (
        undirected(edges, 7),
        undirected(edges + edges[:2], 7),
        undirected(edges, 8),
    )
    for name in ("motifs3", "simplicial_fraction", "edit_simpliciality", "face_edit_simpliciality"):
        assert NAMED[name](plain) == pytest.approx(NAMED[name](repeated))
        assert NAMED[name](plain) == pytest.approx(NAMED[name](padded))
    assert an.c_score(padded) == pytest.approx(an.c_score(plain) * 21 / 28)
    assert an.clustering(padded)[-1] == 0 and an.intersection_counts(repeated)[3] == 1
    shared_nodes = [len({*a} & {*b}) for a, b in combinations(repeated.edges(), 2)]
    assert an.intersection_counts(repeated).tolist() == np.bincount(shared_nodes).tolist()


@every_statistic
def test_nothing_to_measure(name):
    values = np.asarray(NAMED[name](undirected([], 7)), float)
    assert (np.isnan(values) | (values == 0)).all() or name == "checkerboard_pairs"


def test_exponential_work_is_refused_and_the_other_kinds_need_none():
    H = undirected([range(200), [0, 1], [0, 1, 2], [0, 2], [1, 2]], 200)
    assert an.simpliciality(H) == 0.5 and an.simpliciality(H, kind="face_edit") < 1e-50
    with pytest.raises(nd.InputError, match=r"every subset.*200 nodes"):
        an.simpliciality(H, kind="edit")


def test_exclusivity_takes_labels():
    H = nd.Hypergraph.from_edges([["a", ("b", 1)], ["a"], ["c"]], directed=False)
    assert an.exclusivity(H, nodes=["a", ("b", 1)]) == 1
    for nodes, cause in [(None, "needs nodes="), (["a", "z"], "'z' is not a node")]:
        with pytest.raises(nd.InputError, match=cause):
            an.exclusivity(H, nodes=nodes)


@pytest.mark.parametrize("copies", [2, 120])
@pytest.mark.parametrize("score", [an.hubs, an.genepy])
def test_repeated_eigenvalues_do_not_follow_the_node_order(score, copies):
    edges = [
        ([3 * k + j for j in edge], [0])
        for k in range(copies + 1)
        for edge in ([0, 1], [1, 2], [0, 1, 2])
    ]
    edges, n = [*edges, ([3 * copies + 3], [0])], 3 * copies + 4
    order = np.random.default_rng(0).permutation(n)
    plain, shuffled = (score(nd.Hypergraph.from_edges(edges, nodes)) for nodes in (range(n), order))
    assert shuffled == pytest.approx(plain[order], abs=1e-10) and plain[-1] == 0
    assert plain[:3] == pytest.approx(plain[3:6])


def test_an_eci_that_would_follow_the_node_order_says_so():
    for edges, cause in [
        ([[0, 1], [1, 2], [2, 0]], "repeated"),
        ([[0], [0, 1], [1, 2], [2]], "sign"),
    ]:
        with pytest.warns(RuntimeWarning, match=cause):
            an.eci(undirected(edges, 3))


def test_analyses_hold_blas_to_their_threads(monkeypatch, metabolism):
    from threadpoolctl import threadpool_info

    def blas_threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    seen, solve = [], _exports.largest_eigenpairs
    an.genepy(metabolism)
    before = blas_threads()
    monkeypatch.setattr(
        _exports, "largest_eigenpairs", lambda *given: seen.append(blas_threads()) or solve(*given)
    )
    monkeypatch.setattr("nudhy_gpu.analysis._engine.portions._LARGEST_FOR_ONE_THREAD", 0)
    nd.null_test(metabolism, an.genepy, 3, threads=1)
    assert seen == [{1}] * 4 and blas_threads() == before


def test_exclusivity_of_many_sets():
    cells = np.random.default_rng(0).random((60, 200)) < 0.1
    pairs = np.transpose(np.triu_indices(40, 1))
    found = an.exclusivity(nd.Hypergraph.from_incidence(cells), nodes=pairs.tolist())
    assert np.array_equal(found, (cells[pairs].sum(axis=1) == 1).sum(axis=1))


def test_values_do_not_depend_on_batches_or_threads():
    for batch in probe_batches(9):
        for name, read in probe_readers(batch.observed).items():
            if name != "tallies":
                with allowing_threads(3):
                    whole = read(batch)
                np.testing.assert_array_equal(whole, [read(sample) for sample in batch])
