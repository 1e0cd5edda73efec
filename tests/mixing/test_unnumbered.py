"""Patterns that hide behind edges or nodes which swap numbers. Their means follow from symmetry."""

import warnings
from itertools import permutations

import numpy as np
import pytest

import nudhy_gpu as nd
from cpu_reference import enumeration
from nudhy_gpu._chains.methods import plan_for
from nudhy_gpu._chains.shuffle import lane_lists, near_repeats, sliced_side
from nudhy_gpu._chains.shuffle.sides import ShufflePlan
from nudhy_gpu._core.constraints import Constraints

from ..chains.test_lockstep import CHAINS
from ..chains.test_uniformity import assert_uniform
from ..helpers import count_states, draw, from_state, terms

K, MEETINGS = 6, 900


def committee(form):
    """Member k is absent k + 1 times, when deputy K + k comes. Nobody is like anybody else."""
    absent = np.repeat(np.arange(K), np.arange(K) + 1)
    rows = [sorted({*range(K), K + k} - {k}) for k in absent]
    rows += [range(K)] * (MEETINGS - len(rows))
    if "sparse" in form:
        rows += [[2 * K + k, 2 * K + (7 * k + 1) % 800] for k in range(800)]
    if "directed" in form:
        return nd.Hypergraph.from_edges([([-1], row) for row in rows], [*range(2 * K), -1])
    H = nd.Hypergraph.from_edges(rows, range(1 + max(map(max, rows))), directed=False)
    return H.dual() if "transposed" in form else H


def own_deputies(ensemble, form):
    """A z-score. At this size, absences and deputies are paired at random."""
    counts = []
    for sample in ensemble:
        cells = sample.incidence("target" if "directed" in form else None)
        cells = (cells.T if "transposed" in form else cells).tocsr()[: 2 * K, :MEETINGS].toarray()
        counts.append((cells[K:] > cells[:K]).sum())
    times = np.arange(K) + 1
    return (np.mean(counts) - times @ times / times.sum()) / (1.9 / len(counts) ** 0.5)


FORMS = ["dense", "sparse", "dense transposed", "sparse transposed", "directed"]


@pytest.mark.parametrize("form", [*FORMS, "directed disjoint"])
def test_variants_meet(form):
    options = {"model": "joint", "seed": 1, "disjoint": "disjoint" in form}
    ensemble = nd.sample(committee(form), 200, **options)
    assert abs(own_deputies(ensemble, form)) < 3.5 and ensemble.steps < 25
    with warnings.catch_warnings(action="ignore"):
        old = nd.sample(committee(form), 200, stream_version=2, **options)
    assert own_deputies(old, form) > 5


@pytest.mark.parametrize("form", FORMS)
def test_without_that_move_calibration_sees_them(form, monkeypatch):
    for module in (lane_lists, sliced_side):
        monkeypatch.setattr(module, "near_repeats", lambda *_: [])
    H = committee(form)
    ensemble = nd.sample(H, 200, model="joint", seed=1)
    assert abs(own_deputies(ensemble, form)) < 3.5 and ensemble.steps > 20


def test_diagnose_shows_them(monkeypatch):
    monkeypatch.setattr(sliced_side, "near_repeats", lambda *_: [])
    diagnosis = nd.diagnose(committee("dense"), model="joint", max_steps=4)
    trace = diagnosis.traces["edges as in the input"]
    assert diagnosis.recommended_steps > 20 and trace[0, 0] == K + 1 < trace[1].mean() + 1


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("chain", ["sliced", "lanes", "penalised"])
def test_the_move_is_uniform(chain, transposed, monkeypatch):
    """Lines can hold two extras, and two extras can be one member, so exchanges are refused."""
    monkeypatch.setattr(near_repeats, "_LEAST_REFUSED", 0)
    monkeypatch.setattr(near_repeats, "_FEWEST_LINES", 2)
    monkeypatch.setattr(near_repeats, "_MOST_DEFECTS", 9)
    rows = [(0, 1, 2), (0, 3, 4), (0, 1, 3), (0, 1, 5)]
    H = from_state((tuple(rows),))
    H = H.dual() if transposed else H
    states = enumeration.ensemble((tuple(H.edges()),), "joint")
    if chain == "penalised":
        H = nd.Hypergraph.from_edges([(edge, []) for edge in H.edges()], H.nodes)
        plan = plan_for(H, "joint", "shuffle", 3, Constraints(disjoint=True))
        assert len(plan.passes.repeats)
    else:
        (part,) = (plan := ShufflePlan(terms(H, "joint"), CHAINS[chain])).parts
        assert near_repeats.NEAR_REPEATS in part.kernel_sets
    counts = count_states(H, draw(plan, 12, 100 * len(states)))
    assert_uniform({state[:1]: count for state, count in counts.items()}, states)


@pytest.mark.parametrize("size", [6, 12])
@pytest.mark.parametrize("strata", [False, True])
def test_a_cycle_among_mutual_arcs_turns(size, strata):
    office = [(0, 1), (1, 2), (2, 0)] + [a for a in permutations(range(size), 2) if max(a) > 2]
    others = sorted({(size + k % 31, size + 31 + k * k % 97) for k in range(400 * strata)})
    H = nd.Hypergraph.from_edges([([a], [b]) for a, b in office + others], range(size + 128))
    options = {"edge_strata": [0] * len(office) + [1] * len(others)} if strata else {}
    ensemble = nd.sample(H, 200, disjoint=True, distinct=True, seed=1, **options)
    held = ((ensemble.members("source") == 0) & (ensemble.members("target") == 1)).any(axis=1)
    assert held.mean() == pytest.approx(0.5, abs=3.5 * 0.5 / 200**0.5)


def test_votes_with_full_attendance_mix_soon():
    votes = np.random.default_rng(0).random((60, 9)) < 0.5
    H = nd.Hypergraph.from_incidence(votes.T, ~votes.T)
    assert nd.sample(H, 0, disjoint=True).steps <= 32
