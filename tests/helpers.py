"""Inputs and checks that several test modules share."""

import functools
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu._chains.plans import Terms
from nudhy_gpu._chains.streams import RULES
from nudhy_gpu._core.constraints import UNCONSTRAINED
from nudhy_gpu._core.recipe import STREAM_VERSION
from nudhy_gpu._sampling.drawing import draw_on_cpu

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
EXAMPLE = ROOT / "examples" / "metabolism.tsv"
NUDHY = [sys.executable, "-m", "nudhy_gpu"]


def shared(relative):
    if not (SHARED / relative).exists():
        pytest.skip(f"needs ../shared/{relative}, which is not part of the project")
    return SHARED / relative


@functools.cache
def paper_data(name):
    return nd.read(shared(f"data/{name}.tsv"))


def command(*arguments, **options):
    return subprocess.run([*NUDHY, *map(str, arguments)], capture_output=True, text=True, **options)


def from_state(state):
    n_nodes = 1 + max(node for side in state for edge in side for node in edge)
    edges = zip(*state, strict=True) if len(state) == 2 else state[0]
    return nd.Hypergraph.from_edges(edges, range(n_nodes), directed=len(state) == 2)


def sides_of(hypergraph):
    return ("source", "target") if hypergraph.directed else (None,)


def members_of(ensemble):
    return [ensemble.members(side) for side in sides_of(ensemble.observed)]


def same_samples(one, other):
    return all(
        np.array_equal(a, b) for a, b in zip(members_of(one), members_of(other), strict=True)
    )


def terms(hypergraph, model, constraints=UNCONSTRAINED, version=STREAM_VERSION, **changed_rules):
    return Terms(hypergraph, model, constraints, replace(RULES[version], **changed_rules))


def draw(plan, steps, count, seed=1):
    return [*map(np.asarray, draw_on_cpu(plan, steps, seed, range(count), 1))]


def count_states(hypergraph, members):
    """How often each state, in the reference's form, is among the samples."""
    rows, counts = np.unique(np.hstack(members), axis=0, return_counts=True)
    offsets = [hypergraph.offsets(side) for side in sides_of(hypergraph)]
    bounds = [list(pairwise(each + k * offsets[0][-1])) for k, each in enumerate(offsets)]
    states = [
        tuple(tuple(tuple(row[a:b]) for a, b in side) for side in bounds) for row in rows.tolist()
    ]
    return Counter(dict(zip(states, counts.tolist(), strict=True)))


def assert_invariants(observed, sample, model):
    assert sample.nodes == observed.nodes
    for side in sides_of(observed):
        assert np.array_equal(sample.sizes(side), observed.sizes(side))
        assert np.array_equal(sample.degrees(side), observed.degrees(side))
        edges = np.repeat(np.arange(observed.n_edges), observed.sizes(side))
        assert (np.diff(edges * observed.n_nodes + sample.members(side)) > 0).all()
    if model == "joint":
        assert sample.joint_tensor() == observed.joint_tensor()


def random_hypergraph(n_nodes, n_edges, largest, seed=0, directed=True):
    rng = np.random.default_rng(seed)

    def side():
        return rng.choice(n_nodes, rng.integers(1, largest + 1), replace=False)

    edges = [(side(), side()) if directed else side() for _ in range(n_edges)]
    return nd.Hypergraph.from_edges(edges, range(n_nodes), directed=directed)


def retention(ensemble, side):
    observed = ensemble.observed
    edges = np.repeat(np.arange(observed.n_edges), observed.sizes(side)) * observed.n_nodes
    held = edges + observed.members(side)
    return np.isin(edges + ensemble.members(side), held).mean(axis=1)
