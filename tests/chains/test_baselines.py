import warnings
from functools import partial
from itertools import permutations

import numpy as np
import pytest
from scipy.stats import chisquare

import nudhy_gpu as nd
from nudhy_gpu import analysis
from nudhy_gpu._chains.shuffle import exact

from ..helpers import count_states, members_of, random_hypergraph


@pytest.mark.parametrize(
    ("model", "n_states"), [("sizes", 6 * 4 * 4), ("sizes-disjoint", 6 * 2 * 4)]
)
def test_sizes_is_uniform(model, n_states):
    observed = nd.Hypergraph.from_edges([([0, 1], [2]), ([], [3])])
    counts = count_states(observed, members_of(nd.sample(observed, 8000, model=model, seed=1)))
    assert len(counts) == n_states
    assert chisquare(list(counts.values())).pvalue > 1e-3
    assert any(set(s[0][0]) & set(s[1][0]) for s in counts) == (model == "sizes")


@pytest.mark.parametrize(("model", "n_states"), [("sizes", 9 * 4), ("sizes-disjoint", 3 * 4)])
def test_sizes_is_uniform_within_each_stratums_pool(model, n_states):
    H = nd.Hypergraph.from_edges([([4], []), ([0, 1], [3]), ([], [1]), ([], [])], range(6))
    samples = nd.sample(H, 4000, model=model, edge_strata=[*"abac"], seed=1)
    counts = count_states(H, members_of(samples))
    assert len(counts) == n_states and chisquare([*counts.values()]).pvalue > 1e-3
    pools = [{node for state in counts for side in state for node in side[k]} for k in range(4)]
    assert pools == [{1, 4}, {0, 1, 3}, {1, 4}, set()]


def test_a_test_warns_of_pools_that_samples_do_not_fill():
    H = nd.Hypergraph.from_edges([[k % 4, 4 + k % 2] for k in range(40)], directed=False)
    options = {"n": 5, "model": "sizes", "seed": 1}
    with warnings.catch_warnings(action="error"):
        nd.null_test(H, analysis.c_score, edge_strata=np.arange(40) < 20, **options)
    for test in (partial(nd.null_test, H, analysis.c_score), partial(nd.backbone, H, None, 1)):
        with pytest.warns(RuntimeWarning, match="1 of the 2 edge strata .* up to about 25%"):
            test(edge_strata=np.arange(40) < 2, **options)


RELABELLED = nd.Hypergraph.from_edges([([2, 0], [1]), ([0], [4, 2])], range(5))  # 3 is isolated


def is_a_uniform_relabelling(strata):
    def state(new):
        sides = zip(*RELABELLED.edges(), strict=True)
        return tuple(tuple(tuple(sorted(new[k] for k in edge)) for edge in side) for side in sides)

    allowed = {state(new) for new in permutations(range(5)) if all(strata[[*new]] == strata)}
    options = {"node_strata": strata} if strata.any() else {}
    samples = nd.sample(RELABELLED, 60 * len(allowed), model="labels", seed=1, **options)
    counts = count_states(RELABELLED, members_of(samples))
    return {*counts} == allowed and chisquare([*counts.values()]).pvalue > 1e-3


@pytest.mark.parametrize("strata", [[0, 0, 0, 0, 0], [0, 1, 0, 1, 0], [2, 1, 0, 0, 0]])
def test_labels_is_uniform_within_strata_and_draws_on_isolated_nodes(strata):
    assert is_a_uniform_relabelling(np.array(strata))


def test_a_permutation_without_its_last_step_is_noticed(monkeypatch):
    whole = exact._stages_of_pieces
    monkeypatch.setattr(exact, "_stages_of_pieces", lambda firsts, ends: whole(firsts, ends - 1))
    assert not is_a_uniform_relabelling(np.array([1, 1, 1, 0, 0]))


def test_labels_permutes_many_nodes_uniformly():
    """So many go through buckets."""
    H = nd.Hypergraph.from_edges([[0], [9999]], range(10_000), directed=False)
    ones, others = nd.sample(H, 2000, model="labels", seed=1).members().T
    assert chisquare(np.bincount(ones // 2000 * 5 + others // 2000, minlength=25)).pvalue > 1e-3


def test_labels_keeps_a_graph_simple_and_repeats_together():
    graph = nd.Hypergraph.from_graph(np.tri(6, k=-1) * (np.arange(6) % 3 > 0), directed=True)
    samples = nd.sample(graph, 5, model="labels", seed=1)
    assert samples.constraints == {"disjoint": True, "distinct": True}
    assert (analysis.triad_census(samples) == analysis.triad_census(graph)).all()
    twice = nd.Hypergraph.from_edges([[0, 1], [0, 1], [1, 2, 3]], directed=False)
    with warnings.catch_warnings(action="error"):
        nd.null_test(twice, analysis.motifs, 5, model="labels")


@pytest.mark.parametrize(("model", "name"), [("labels", "edge_strata"), ("sizes", "node_strata")])
def test_other_strata_are_refused_by_name(model, name):
    strata = np.arange(2 if name == "edge_strata" else 5) % 2
    with pytest.raises(nd.InputError, match=f"{name} needs the model degs, not '{model}' .it also"):
        nd.sample(RELABELLED, model=model, **{name: strata})


@pytest.mark.parametrize("model", ["redi", "redi-degree"])
def test_redi_follows_its_definition(model):
    edges = [*random_hypergraph(60, 400, 3).edges(), (range(12), [20])]
    observed = nd.Hypergraph.from_edges(edges, range(60))
    ensemble, largest = nd.sample(observed, 30, model=model, seed=1), 3 if model == "redi" else 10
    for sample in ensemble:
        grown = sample.edges()
        assert grown[:largest] == [((j,), (largest + j,)) for j in range(largest)]
        assert all(
            s and t and not set(s) & set(t) and len(set(s)) == len(s) <= largest for s, t in grown
        )
        newest = [max(*s, *t, 2 * largest - 1) for s, t in grown]
        assert newest == sorted(newest)  # an edge has its newcomer, and older nodes
    counts = np.array([sample.n_edges - largest for sample in ensemble])
    assert (
        (counts == 401).all()
        if model == "redi"
        else counts.std() > 0 and abs(counts.mean() - 401) < 40
    )
    assert ensemble[7] == nd.sample(observed, 1, model=model, seed=1, start=7)[0]
    assert analysis.pagerank(ensemble).shape == (30, 60)
    assert analysis.cooccurrence(ensemble, "source").shape == (30, 60, 60)
    for ask in (ensemble.members, ensemble.offsets):
        with pytest.raises(nd.InputError, match="differ in the number and sizes"):
            ask("source")


def test_base_reuses_groups_and_based_does_not():
    observed = nd.Hypergraph.from_edges([([k, k + 1], [k + 2, k + 3]) for k in range(600)])
    distinct = {
        model: len(
            {side for edge in nd.sample(observed, model=model, seed=2)[0].edges() for side in edge}
        )
        for model in ("redi", "redi-degree")
    }
    assert distinct["redi"] < 0.8 * distinct["redi-degree"]


@pytest.mark.parametrize(
    ("edges", "model", "cause"),
    [
        ([([0, 1], [1, 2])], "sizes-disjoint", "cannot be disjoint"),
        ([([0, 1], [2])], "redi", "twice as many nodes"),
        ([([0], [])], "redi-degree", "needs an edge"),
    ],
)
def test_unsuitable_hypergraphs(edges, model, cause):
    with pytest.raises(nd.InputError, match=cause):
        nd.sample(nd.Hypergraph.from_edges(edges), model=model)
