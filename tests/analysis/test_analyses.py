"""Small cases, worked out by hand or by another method."""

import math
from itertools import product

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu import analysis as an
from nudhy_gpu.analysis import _laplacian

from ..helpers import random_hypergraph

from_edges = nd.Hypergraph.from_edges
BILLS = from_edges(
    [(list(s), list(t)) for s, t in [("a", "bx"), ("x", "ay"), ("x", "b"), ("ab", "xy"), ("a", "")]]
)
PARTY = {"a": 0, "b": 0, "x": 1, "y": 1}
GROUPS = random_hypergraph(30, 60, 4, directed=False)


def test_affinity_and_homophily():
    assert an.affinity(BILLS, PARTY, 0, [2, 3, 9]) == pytest.approx([0, 0.5, math.nan], nan_ok=True)
    assert an.affinity(BILLS, PARTY, 1, 4, alpha=0, beta=2) == 1
    assert an.affinity_baseline(BILLS, PARTY, 0, alpha=1, beta=2) == pytest.approx(4 / 6)
    assert an.affinity_ratio(BILLS, PARTY, 0) == pytest.approx(0.5)
    assert an.homophily(BILLS, PARTY, 0) == an.homophily(BILLS, [0, 0, 1, 1], 1) == 0.5
    null = nd.sample(BILLS, 50, seed=1)
    assert an.homophily_ratio(null, PARTY, 0, null).mean() == pytest.approx(1)
    assert np.nanmean(an.affinity_ratio(null, PARTY, 0, null, [3])) == pytest.approx(1)


def test_trade_by_hand():
    assert an.rca([[3, 1], [1, 3], [0, 0]]).tolist() == [[1.5, 0.5], [0.5, 1.5], [0, 0]]
    nested = nd.Hypergraph.from_incidence([[1, 1, 0], [1, 0, 0], [0, 0, 0]])
    assert an.eci(nested) == pytest.approx([1, -1, math.nan], nan_ok=True)
    assert an.pci(nested) == pytest.approx([-1, 1, math.nan], nan_ok=True)
    assert an.fitness(nested)[0] > 1.99 and an.quality(nested)[1] > 1.99
    # The proximity is 2/9, with eigenvalues of both signs, so the index is 2 * (2/9)**2.
    assert an.genepy(nested)[:2] == pytest.approx([8 / 81] * 2)


def test_pagerank_and_hits_against_dense_algebra():
    H = random_hypergraph(320, 500, 4)
    sources, targets = (H.incidence(side).toarray() for side in ("source", "target"))
    weights = (sources @ targets.T) * (1 - np.eye(320))
    weights[weights.sum(1) == 0] = 1
    walk = weights / weights.sum(1, keepdims=True)
    assert an.pagerank(H) == pytest.approx(
        np.linalg.solve(np.eye(320) - 0.85 * walk.T, np.full(320, 0.15 / 320))
    )
    assert an.hubs(H) == pytest.approx(np.abs(np.linalg.svd(sources)[0][:, 0]), abs=1e-8)
    assert an.authorities(from_edges([([0], [1]), ([1], [0])])) == pytest.approx([0.5**0.5] * 2)


def test_reciprocity():
    H = from_edges([([0], [1, 2, 3]), ([1, 2], [0]), ([1, 2], [0, 4]), ([3], [0])])
    assert an.edge_reciprocity(H)[0] == pytest.approx(0.979278, abs=1e-6)
    assert an.edge_reciprocity(
        from_edges([([0], [1]), ([1], [0]), ([2], [3]), ([], [1])])
    ).tolist() == [1, 1, 0, 0]
    star = from_edges([([0], range(1, 30)), *(([k], [0]) for k in range(1, 30))])
    with pytest.raises(nd.InputError, match=r"edge 0 has more than 20 candidate.*limit="):
        an.reciprocity(star)


@pytest.mark.parametrize("side", ["source", "target"])
def test_hypercoreness_against_the_definition(side):
    H = random_hypergraph(25, 70, 5, seed=3)
    expected, edges = dict.fromkeys(H.nodes, 0), H.edges()
    for m, k in product(range(2, 11), range(1, 20)):
        core, before = set(H.nodes), None
        while core != before:
            alive = [
                edge[side == "target"] for edge in edges if len(core & {*edge[0], *edge[1]}) >= m
            ]
            before, core = core, {v for v in core if sum(v in members for members in alive) >= k}
        for node in core:
            expected[node] += 1
    assert an.hypercoreness(H, side).tolist() == list(expected.values())


def test_itemsets_arsd_and_entropy():
    H = from_edges([[1, 2, 3, 10], [1, 2, 3], [2, 3, 10], [4]], directed=False)
    assert an.frequent_itemsets(H, top=3) == [((1, 2, 3), 2), ((2, 3, 10), 2), ((1, 2, 10), 1)]
    other = from_edges([[1, 2, 3, 4], [1, 2, 10], [2, 3, 10], [3]], H.nodes, directed=False)
    assert an.arsd(other, observed=H, top=3) == pytest.approx((0.5 + 0.5 + 0) / 3)
    pairs = nd.sample(from_edges([[0, 1], [2, 3]], directed=False), 3000, seed=1)
    groups, probability, entropy = an.structural_entropy(pairs)
    assert groups.tolist() == [[0, 1], [2, 3]] and probability == pytest.approx(
        [1 / 3] * 2, abs=0.03
    )
    assert entropy == pytest.approx([0.918] * 2, abs=0.03) and np.isnan(an.arsd(pairs[:2])).all()


def test_laplacian(monkeypatch):
    triangle_and_link = from_edges([([0], [1, 2]), ([0, 1], [1])])
    expected = 3 * np.eye(3) - 1 + 1.5 * np.array([[1, -1, 0], [-1, 1, 0], [0, 0, 0]])
    assert an.laplacian(triangle_and_link).toarray() == pytest.approx(expected)
    assert an.laplacian_spectrum(triangle_and_link) == pytest.approx([0, 3, 6])
    assert an.spectral_distance(from_edges([([0], [1, 2])]), triangle_and_link) == pytest.approx(1)
    H = random_hypergraph(300, 400, 3)
    dense = an.laplacian_spectrum(H, 8)
    monkeypatch.setattr(_laplacian, "_LARGEST_DENSE", 10)
    assert an.laplacian_spectrum(H, 8) == pytest.approx(dense) and dense[-1] > 0


def test_rankings():
    assert an.spearman([1, 2, 3, math.nan], [[1, 3, 2, 0], [3, 2, 1, 0]]) == pytest.approx(
        [0.5, -1]
    )
    assert an.kendall([1, 2, 3], [1, 3, 2]) == pytest.approx(1 / 3)
    second = 1 / math.log2(3)
    assert an.ndcg([3, 1, 0], [5, 5, 9]) == pytest.approx((2 * second + 2 / 2) / (3 + second))


def test_gillespie_against_the_exact_quasi_stationary_distribution():
    H, rate, exponent = from_edges([[0, 1, 2], [2, 3], [3]], directed=False), 0.9, 2
    states = list(product((0, 1), repeat=4))
    generator = np.zeros((16, 16))
    for state, node in product(states, range(4)):
        pressure = sum(
            rate * sum(state[v] for v in edge) ** exponent for edge in H.edges() if node in edge
        )
        following = tuple(x ^ (v == node) for v, x in enumerate(state))
        generator[states.index(state), states.index(following)] = 1 if state[node] else pressure
    values, vectors = np.linalg.eig((generator - np.diag(generator.sum(1)))[1:, 1:].T)
    weights = vectors[:, values.real.argmax()].real
    exact = weights @ np.mean(states[1:], axis=1) / weights.sum()
    assert an.simulate_sis(
        H, rate, exponent, burn_in=100, records=100_000, seed=1
    ).mean() == pytest.approx(exact, abs=0.005)
    assert (
        an.simulate_sis(H, 0.01, burn_in=100, records=5, quasi_stationary=False, seed=1).tolist()
        == [0] * 5
    )


def test_master_equations():
    complete = from_edges([[a, b] for a in range(5) for b in range(a)], directed=False)
    assert an.invasion_threshold(complete) == pytest.approx(1 / 3)  # 1 / (degree - 1)
    rate = 0.9 * an.invasion_threshold(GROUPS, 4)
    prevalence, stable = an.sis_stationary_states(GROUPS, rate, 4)
    assert stable.tolist() == [True, False, True]
    for initial, end in [(1e-4, prevalence[0]), (0.9, prevalence[2])]:
        assert an.sis_trajectory(GROUPS, rate, 4, [0, 300], initial=initial) == pytest.approx(
            [initial, end], abs=1e-6
        )
    critical = an.bistability_threshold(GROUPS)
    for exponent, n_states in [(critical - 0.1, 1), (critical + 0.1, 3)]:
        rate = 0.99999 * an.invasion_threshold(GROUPS, exponent)
        assert len(an.sis_stationary_states(GROUPS, rate, exponent).prevalence) == n_states


def test_cooccurrence(metabolism):
    matrix = metabolism.incidence("source").toarray()
    assert np.array_equal(an.cooccurrence(metabolism, "source"), matrix @ matrix.T)
    assert np.array_equal(
        an.cooccurrence(metabolism, "source", condensed=True),
        (matrix @ matrix.T)[np.triu_indices(len(matrix), 1)],
    )


OF_A_HYPERGRAPH = [an.pagerank, an.hubs, an.eci, an.pci, an.genepy, an.reciprocity]
OF_A_HYPERGRAPH += [
    lambda data: an.hypercoreness(data, "target"),
    lambda data: an.laplacian_spectrum(data, max_size=8),
]
OF_A_BATCH = [
    lambda data: an.affinity(data, np.arange(12) % 2, 1),
    lambda data: an.homophily(data, np.arange(12) % 2, 1),
    lambda data: an.cooccurrence(data, "target", condensed=True),
]


@pytest.mark.parametrize("function", OF_A_HYPERGRAPH + OF_A_BATCH)
def test_an_ensemble_adds_a_leading_axis(function):
    ensemble = nd.sample(random_hypergraph(12, 16, 8), 3, seed=1)
    assert function(ensemble) == pytest.approx(np.array([*map(function, ensemble)]), nan_ok=True)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: an.pagerank(GROUPS), "needs a directed"),
        (lambda: an.simulate_sis(BILLS, 1), "needs an undirected"),
        (lambda: an.hypercoreness(BILLS), "side must be"),
        (lambda: an.affinity(BILLS, {"a": 0}, 0), "3 nodes have no class, among them 'b'"),
        (lambda: an.homophily(BILLS, PARTY, "0"), "no node is in class '0'"),
        (lambda: an.eci(nd.Hypergraph.from_incidence(np.eye(3))), "disconnected"),
        (lambda: an.rca([[1, -1]]), "row 0, column 1"),
        (lambda: an.fitness([[1, 0]]), "expected a Hypergraph"),
        (lambda: an.simulate_sis(GROUPS, -1), "rate must be"),
    ],
)
def test_the_wrong_input_is_named(call, cause):
    with pytest.raises(nd.InputError, match=cause):
        call()


@pytest.mark.filterwarnings("ignore:.*order of the nodes")
def test_a_disconnected_sample_gives_nan_and_a_warning():
    ensemble = nd.sample(from_edges([[0, 1], [1, 2], [2, 3], [3, 0]], directed=False), 30, seed=1)
    with pytest.warns(RuntimeWarning, match="samples give NaN.*disconnected"):
        assert 0 < np.isnan(an.eci(ensemble)).all(axis=1).sum() < 30
