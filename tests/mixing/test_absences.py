"""Under `disjoint`, the few nodes that full edges lack must move, or calibration must say so."""

import warnings
from collections import Counter

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu._chains.constrained import planes, typed_lines
from nudhy_gpu._chains.methods import plan_of
from nudhy_gpu._core.ensemble import recipe_of

N_MEMBERS, N_VOTES, N_COUPLES, N_SAMPLES = 40, 300, 6, 120
# Each couple misses three votes, which makes 18 pairs of votes with the same two absentees. Freely
# shuffled absences give about 1.2.
OBSERVED, FREE = 18, pytest.approx(1.2, abs=0.45)


def roll_calls(n_members=N_MEMBERS, n_votes=N_VOTES, same_counts=False):
    """A table of votes by members: 1 is yea, 2 nay and 0 absent."""
    rng, party = np.random.default_rng(0), np.arange(n_members) % 2 * 2 - 1
    leaning = party * rng.choice([-1, 1], (n_votes, 1)) + rng.normal(size=(n_votes, n_members))
    table = np.where(leaning > 0, 1, 2)
    for k in range(3 * N_COUPLES):
        absent = np.isin(np.arange(n_members), [k % N_COUPLES, n_members - 1 - k % N_COUPLES])
        table[k, absent] = 0
        if same_counts:
            table[k, ~absent] = rng.permutation(np.arange(n_members - 2) % 2 + 1)
    return table


def hypergraph_of(table):
    return nd.Hypergraph.from_incidence(table.T == 1, table.T == 2)


def pairs_with_the_same_absentees(ensemble, transposed=False):
    present = ensemble.incidence("source") + ensemble.incidence("target")
    votes = (present if transposed else present.transpose(0, 2, 1))[:, : 3 * N_COUPLES, :N_MEMBERS]
    copies = (Counter(map(bytes, table.astype(np.uint8))).values() for table in votes)
    return np.mean([sum(n * (n - 1) // 2 for n in each) for each in copies])


def among_sparse_edges(table):
    """The votes in a stratum of their own, beside so many short edges that lanes hold them all."""
    others = [([100 + k], [100 + (k * k + 1 + k) % 5000]) for k in range(5000)]
    edges = hypergraph_of(table).edges() + [each for each in others if each[0] != each[1]]
    strata = np.arange(len(edges)) >= len(table)
    return nd.Hypergraph.from_edges(edges, range(5100)), {"edge_strata": strata}


SHAPES = {
    "as it is": lambda: (hypergraph_of(roll_calls()), {}),
    "transposed": lambda: (hypergraph_of(roll_calls().T), {}),
    "thousands of votes": lambda: (hypergraph_of(roll_calls(n_votes=4000)), {}),
    "distinct too": lambda: (hypergraph_of(roll_calls()), {"distinct": True}),
    "by session": lambda: (hypergraph_of(roll_calls()), {"edge_strata": np.arange(N_VOTES) // 100}),
    "joint": lambda: (hypergraph_of(roll_calls(same_counts=True)), {"model": "joint"}),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_default_shuffles_them_in_a_few_sweeps(shape):
    H, options = SHAPES[shape]()
    ensemble = nd.sample(H, N_SAMPLES, disjoint=True, seed=1, **options)
    assert pairs_with_the_same_absentees(ensemble, shape == "transposed") == FREE
    assert ensemble.steps < 16


def test_so_do_lanes():
    H, options = among_sparse_edges(roll_calls(n_votes=100))
    ensemble = nd.sample(H, N_SAMPLES, disjoint=True, seed=1, **options)
    assert plan_of(recipe_of(ensemble)).name == "typed lanes"
    absentees = [
        Counter(frozenset(range(N_MEMBERS)).difference(*edge) for edge in sample.edges()[:18])
        for sample in ensemble
    ]
    assert np.mean([sum(n * (n - 1) // 2 for n in each.values()) for each in absentees]) == FREE


@pytest.mark.slow
def test_stream_version_3_leaves_them_and_the_union_shows_that(monkeypatch):
    H = hypergraph_of(roll_calls(n_votes=600))
    old = nd.sample(H, 10, disjoint=True, seed=1, stream_version=3)
    assert pairs_with_the_same_absentees(old) > 3
    monkeypatch.setitem(typed_lines.MOST_PENALISED, "degs", H.n_incidences)
    new = nd.sample(H, 0, disjoint=True)
    assert plan_of(recipe_of(new)).name == "penalised" and new.steps > 4 * old.steps


def test_absences_that_never_move_are_warned_of(monkeypatch):
    """A chain that trades only among the votes that everybody attended, and no nodes."""
    rounds, H = planes._PlanesSchedule._rounds, hypergraph_of(roll_calls(n_votes=100))

    def among_full_votes(schedule, sweep):
        last_full = schedule.offsets[0][100 - 3 * N_COUPLES - 1]
        for each in rounds(schedule, sweep):
            is_kept = (each.pairs <= last_full).all(axis=1, keepdims=True) & (each.axis == 0)
            yield each._replace(pairs=np.where(is_kept, each.pairs, each.pairs[:, :1]))

    monkeypatch.setattr(planes._PlanesSchedule, "_rounds", among_full_votes)
    monkeypatch.setattr("nudhy_gpu._mixing.calibration._PILOT_WORK", 2**20)
    with warnings.catch_warnings(record=True, action="always") as caught:
        ensemble = nd.sample(H, 3, disjoint=True, seed=1)
    assert pairs_with_the_same_absentees(ensemble) == OBSERVED
    assert [each.category for each in caught] == [nd.MixingWarning]


def test_diagnose_shows_the_union():
    diagnosis = nd.diagnose(hypergraph_of(roll_calls(n_votes=40)), disjoint=True)
    assert diagnosis.mixed and diagnosis.traces["either side: retained"][-1].mean() < 1
    assert 0.4 < diagnosis.pinned < 0.7


def test_a_hub_that_is_in_every_edge_changes_its_role():
    """Somebody's mails: she wrote the first third, and got the others. All have the same sizes."""
    rng = np.random.default_rng(0)
    others = [1 + rng.choice(2000, 3, replace=False) for _ in range(900)]
    edges = [([0], [a, b]) if k < 300 else ([a], [0, b]) for k, (a, b, _) in enumerate(others)]
    ensemble = nd.sample(H := nd.Hypergraph.from_edges(edges), 100, disjoint=True, seed=1)
    wrote = ensemble.members("source") == H.nodes.index(0)
    assert wrote[:, :300].mean() == pytest.approx(1 / 3, abs=0.01) and ensemble.steps < 40
