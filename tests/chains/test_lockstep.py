"""The default chains: uniform, independent, and the same at any vector width."""

from functools import partial

import numpy as np
import pytest
from nudhy_gpu.kernels.base.random import Key
from scipy.stats import chi2_contingency

import nudhy_gpu as nd
from cpu_reference import enumeration
from nudhy_gpu._backends.cpu import CpuDevice
from nudhy_gpu._chains.axes import SideAxes
from nudhy_gpu._chains.plans import Bundle
from nudhy_gpu._chains.schedules import shuffled
from nudhy_gpu._chains.shuffle import exact, lane_lists
from nudhy_gpu._chains.shuffle.exact import ExactPlan
from nudhy_gpu._chains.shuffle.lane_lists import LISTS_IN_LANES, LanePlan, LaneTuning
from nudhy_gpu._chains.shuffle.sides import ShufflePlan
from nudhy_gpu._chains.shuffle.sliced import BIT_SLICED, SlicedPlan
from nudhy_gpu._core.side import Side
from nudhy_gpu._sampling.drawing import draw_on_cpu
from nudhy_gpu._sampling.probes import PROBES, probe_runs

from ..helpers import (
    assert_invariants,
    count_states,
    draw,
    from_state,
    paper_data,
    random_hypergraph,
    retention,
    same_samples,
    terms,
)
from .test_uniformity import CASES, SIGNIFICANCE, assert_uniform, both_models, every_case, states_of


def in_lanes(**tuning):
    return partial(LanePlan, tuning=LaneTuning(**tuning))


CHAINS = {
    "sliced": SlicedPlan,
    "sliced in bands": partial(SlicedPlan, band_lines=2),
    "lanes": in_lanes(main_axis=0),
    "lanes by node": in_lanes(main_axis=1),
    "lanes, some lines long": in_lanes(main_axis=0, longest_exchanged=1),
    "lanes, all lines long": in_lanes(main_axis=0, longest_exchanged=0),
}


@every_case
@both_models
@pytest.mark.parametrize("chain", CHAINS)
def test_every_chain_is_uniform(case, model, chain):
    hypergraph, states = from_state(CASES[case]), states_of(case, model)
    members = draw(
        ShufflePlan(terms(hypergraph, model), CHAINS[chain]), 25, max(50 * len(states), 5000)
    )
    assert_uniform(count_states(hypergraph, members), states)


@every_case
@both_models
def test_exchanges_alone_are_uniform(case, model, monkeypatch):
    monkeypatch.setattr(lane_lists.LaneSchedule, "trades", lambda self, sweep: [])
    hypergraph, states = from_state(CASES[case]), states_of(case, model)
    members = draw(
        ShufflePlan(terms(hypergraph, model), CHAINS["lanes"]), 120, max(50 * len(states), 5000)
    )
    assert_uniform(count_states(hypergraph, members), states)


@both_models
@pytest.mark.parametrize(
    "observed",
    [
        (((0,), (0,), (1,), (2,), (2,), (3,)), ((0,), (1,), (), (), (), ())),
        (((0, 1), (2, 3), (4,), (5,)),),
    ],
    ids=["edges of one node", "nodes of one edge"],
)
@pytest.mark.parametrize("longest", [2**32, 2], ids=["in pieces", "through buckets"])
def test_one_exact_pass_is_uniform(model, observed, longest, monkeypatch):
    monkeypatch.setattr(exact, "_STEPS_PER_PIECE", 2)
    hypergraph, states = from_state(observed), enumeration.ensemble(observed, model)
    assert all(isinstance(part, ExactPlan) for part in ShufflePlan(terms(hypergraph, model)).parts)
    plan = ShufflePlan(terms(hypergraph, model, longest_shuffled=longest), ExactPlan)
    assert_uniform(count_states(hypergraph, draw(plan, 1, 50 * len(states))), states)


@both_models
def test_marked_lines_are_uniform(model):
    """Lines too long to scan: 70 nodes that are in all three, and so stay, and four that move."""
    small = (((0, 1), (2, 3), (0,)),)
    edges = [[*edge, *range(4, 74)] for edge in small[0]]
    hypergraph = nd.Hypergraph.from_edges(edges, range(74), directed=False)
    plan = ShufflePlan(terms(hypergraph, model), in_lanes(main_axis=0, longest_exchanged=8))
    (members,) = draw(plan, 60, 4000)
    moving = members[:, hypergraph.members() < 4]
    assert_uniform(count_states(from_state(small), [moving]), enumeration.ensemble(small, model))


def independence_pvalue(chain, distance):
    hypergraph = from_state(CASES["two states" if chain == "exact" else "both axes"])
    plan = ShufflePlan(terms(hypergraph, "joint"), CHAINS.get(chain, ExactPlan))
    states = np.unique(draw(plan, 8, 2**16)[0], axis=0, return_inverse=True)[1].ravel()
    one, other = states.reshape(-1, 2, distance).transpose(1, 0, 2).reshape(2, -1)
    table = np.zeros((states.max() + 1,) * 2)
    np.add.at(table, (one, other), 1)
    return chi2_contingency(table).pvalue


@pytest.mark.parametrize("distance", [1, 8, 32, 256, 512])
@pytest.mark.parametrize("chain", ["sliced", "lanes", "lanes, all lines long", "exact"])
def test_samples_are_independent(chain, distance):
    assert independence_pvalue(chain, distance) > SIGNIFICANCE


def test_lanes_that_share_their_coins_fail(monkeypatch):
    """Each word of chains gets the stream of the first."""
    monkeypatch.setattr(Bundle, "word_key", lambda self, number, sweep: Key(1, number << 48, sweep))
    monkeypatch.setattr("nudhy_gpu._sampling.drawing._WORK_PER_TASK", 1)  # a vector to a bundle
    assert independence_pvalue("lanes", 32) < 1e-20
    assert independence_pvalue("sliced", 512) < 1e-20


def drawn_as_one_bundle(plan, steps, seed, numbers):
    members = [np.empty((len(numbers), width), np.int32) for width in plan.widths]
    chains = plan.start(Bundle(CpuDevice(), seed, numbers.start, len(numbers)))
    for _ in range(steps):
        chains.advance(1)
        chains.pack(members)  # looking changes nothing
    return np.hstack(members)


@pytest.mark.parametrize("kernel_set", [BIT_SLICED, LISTS_IN_LANES[2, 2]])
def test_the_vector_width_changes_no_bit(kernel_set, monkeypatch):
    for plan, steps, seed, numbers in probe_runs(kernel_set, 300):
        whole = drawn_as_one_bundle(plan, steps, seed, numbers)
        assert np.array_equal(whole, np.hstack(draw_on_cpu(plan, steps, seed, numbers, 3)))
        for part in (slice(0, 1), slice(13, 15), slice(29, 97)):
            assert np.array_equal(
                whole[part], drawn_as_one_bundle(plan, steps, seed, numbers[part])
            )
        for each in plan.parts if isinstance(plan.parts[0], SlicedPlan) else ():
            each.lanes = 768 - each.lanes  # AVX2's 256 for AVX-512's 512, or the reverse
        assert np.array_equal(whole, drawn_as_one_bundle(plan, steps, seed, numbers))


@both_models
def test_the_type_of_a_cell_changes_no_bit(model):
    hypergraph = PROBES[LISTS_IN_LANES[2, 2]].hypergraph()
    plans = [
        ShufflePlan(terms(hypergraph, model), in_lanes(least_cell_bytes=size))
        for size in [(2, 2), (4, 8), (8, 8)]
    ]
    first, *others = (np.hstack(draw(plan, 3, 5)) for plan in plans)
    assert all(np.array_equal(first, other) for other in others)


@both_models
@pytest.mark.parametrize("chain", CHAINS)
@pytest.mark.parametrize("shape", [(33, 70, 30), (700, 40, 650), (300, 2000, 6)], ids=str)
def test_invariants(model, chain, shape):
    observed = random_hypergraph(*shape)
    members = draw(ShufflePlan(terms(observed, model), CHAINS[chain]), 2, 33)
    for row in (0, 31, 32):
        sides = tuple(
            Side(s.offsets, each[row]) for s, each in zip(observed._sides, members, strict=True)
        )
        assert_invariants(observed, sample := nd.Hypergraph(observed.nodes, sides), model)
        assert sample != observed


def test_each_side_gets_the_chain_that_suits_it():
    kinds = {"congress_bills_H_104": [ExactPlan, SlicedPlan], "metabolic_iaf1260b": [LanePlan] * 2}
    for name, expected in kinds.items():
        assert [
            type(part) for part in ShufflePlan(terms(paper_data(name), "degs")).parts
        ] == expected


def schedule_mark(ensemble, side):
    """Edges of one class are exchangeable, so two halves of an ensemble must not agree on how they
    differ. This is that agreement, in standard errors."""
    H, half = ensemble.observed, len(ensemble) // 2
    axis = SideAxes.of(H, ("source", "target").index(side), "joint").axes[0]
    edges, deviations = np.repeat(np.arange(H.n_edges), H.sizes(side)), []
    for part in (ensemble[:half], ensemble[half:]):
        cells = np.bincount(
            (edges * H.n_nodes + part.members(side)).ravel(), None, H.n_edges * H.n_nodes
        )
        classes = np.split(cells.reshape(H.n_edges, -1)[axis.lines], axis.class_starts[1:-1])
        deviations.append(np.concatenate([rows - rows.mean(0) for rows in classes]))
    products = (deviations[0] * deviations[1]).sum(1)
    return products.sum() / np.sqrt((products**2).sum())


@both_models
@pytest.mark.parametrize("name", ["metabolic_iaf1260b", "congress_bills_S_107"])
def test_the_schedule_leaves_no_mark(name, model):
    observed = paper_data(name)
    assert abs(schedule_mark(nd.sample(observed, 4096, model=model, seed=1), "target")) < 4
    assert schedule_mark(nd.sample(observed, 4096, model=model, seed=1, steps=1), "target") > 8


@both_models
@pytest.mark.parametrize("name", ["metabolic_iaf1260b", "congress_bills_H_104", "hs2019_thresh"])
@pytest.mark.thorough
def test_a_sweep_mixes_about_as_far_as_one_of_version_1(name, model):
    draw_32 = partial(nd.sample, paper_data(name), 32, model=model, seed=1)
    old, new, mixed = (
        retention(ensemble, "target").mean()
        for ensemble in (draw_32(steps=1, stream_version=1), draw_32(steps=1), draw_32(steps=8))
    )
    assert new - mixed < 1.1 * (old - mixed)


def test_batches_are_cut_at_whole_words(metabolism, monkeypatch):
    monkeypatch.setattr("nudhy_gpu._sampling.batch_sizes._DRAWN_BYTES", 1)
    batches = list(nd.batches(metabolism, 1500, start=45, seed=1, threads=1))
    assert len(batches) > 2 and all(batch.start % 32 == 0 for batch in batches[1:])
    whole = nd.sample(metabolism, 1600, seed=1)
    assert all(same_samples(batch, whole[batch.start :][: len(batch)]) for batch in batches)


@pytest.mark.parametrize("first", [0, 7, 200, 5000])
def test_the_start_of_a_shuffled_order_is_that_of_the_whole(first):
    start = shuffled(1000, 3, first)
    assert len(start) >= min(first, 1000) and np.array_equal(start, shuffled(1000, 3)[: len(start)])
