"""Under `distinct`, pilots that only renumber the edges are no sign of mixing."""

from itertools import combinations

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu._chains.constrained import guarded
from nudhy_gpu._chains.methods import plan_of
from nudhy_gpu._core.ensemble import recipe_of
from nudhy_gpu._sampling.pinned_inputs import INPUTS


def design(k):
    """All k-sets of positive weight in a k x k grid whose rows and columns sum to 0, and the rows.
    The only other state has the columns instead."""
    weights = np.random.default_rng(k).integers(-(10**6), 10**6, (k, k))
    weights[-1] = -weights[:-1].sum(axis=0)
    weights[:, -1] = -weights[:, :-1].sum(axis=1)
    edges = [each for each in combinations(range(k * k), k) if weights.flat[[*each]].sum() > 0]
    return edges + [tuple(range(first, first + k)) for first in range(0, k * k, k)]


def undirected(edges):
    return nd.Hypergraph.from_edges(edges, directed=False)


def beside_free_edges():
    free = {(20 + k % 50, 70 + k * k % 61, 140 + k % 7) for k in range(300)}
    edges = design(3) + sorted(free)
    return undirected(edges), {"edge_strata": np.arange(len(edges)) < len(design(3))}


SHAPES = {
    "small": lambda: (undirected(design(3)), {}),
    "joint": lambda: (undirected(design(3)), {"model": "joint"}),
    "directed": lambda: (
        nd.Hypergraph.from_edges([([9], e) for e in design(3)]),
        {"disjoint": True},
    ),
    "large": lambda: (undirected(design(4)), {}),
    "one stratum": beside_free_edges,
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.thorough
def test_sampling_warns(shape):
    H, options = SHAPES[shape]()
    with pytest.warns(nd.MixingWarning, match="only renumbered|before the chains settled"):
        nd.sample(H, 0, distinct=True, **options)


def test_diagnose_does_not_call_it_mixed():
    diagnosis = nd.diagnose(undirected(design(4)), distinct=True)
    assert not diagnosis.mixed and "never differed in them as sets" in diagnosis.verdict


def test_a_stratum_that_no_chain_could_change_is_no_cause():
    """Edges of one node are the same set in every sample, with or without `distinct`."""
    H = undirected([[k] for k in range(30)] + [[k % 13, 13 + k % 17] for k in range(200)])
    assert nd.sample(H, 0, distinct=True, edge_strata="size").steps < 40


def test_renumbering_does_not_hide_a_slow_chain(monkeypatch):
    """Only a twentieth of the guarded exchanges are left."""
    pairs, options = guarded.GuardedPlan._pairs, {"distinct": True, "seed": 1}
    usual = nd.sample(INPUTS["crowded"](), 0, **options)
    monkeypatch.setattr(
        guarded.GuardedPlan, "_pairs", lambda *given: [each[::20].copy() for each in pairs(*given)]
    )
    slow = nd.sample(INPUTS["crowded"](), 0, **options)
    assert plan_of(recipe_of(slow)).inner.name == "guarded" and slow.steps > 4 * usual.steps
