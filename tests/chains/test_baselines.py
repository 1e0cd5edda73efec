import numpy as np
import pytest
from scipy.stats import chisquare

import nudhy_gpu as nd
from nudhy_gpu import analysis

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
