"""Small runs that launch every kernel of the chains, in *sets* that are compiled together.

A plan names the sets that it needs. A GPU must give the CPU's bits on their probes before it draws.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._chains.axes import SideAxes
from .._chains.constrained.graphs import GRAPHS, GraphPlan
from .._chains.constrained.guarded import GUARDED, GuardedPlan
from .._chains.constrained.planes import TWO_PLANES, PlanesPlan
from .._chains.constrained.redrawn import REDRAWS, RedrawnPlan
from .._chains.constrained.strata import PIECES_OF_STRATA, StrataPlan
from .._chains.constrained.typed_lanes import TYPED_LANES, TypedLanePlan
from .._chains.old_streams.version_1 import (
    SCALAR_OVER_LISTS,
    SCALAR_WITH_TRADES,
    ScalarPlan,
    Tuning,
)
from .._chains.paper.swap import SWAP_OVER_BITSETS, SWAP_OVER_LISTS, SwapPlan
from .._chains.plans import Plan, Terms
from .._chains.schedules import scrambled
from .._chains.shuffle.exact import EXACT_SHUFFLES, ExactPlan
from .._chains.shuffle.lane_lists import LISTS_IN_LANES, LanePlan, LaneTuning
from .._chains.shuffle.near_repeats import NEAR_REPEATS
from .._chains.shuffle.shared_matrix import SharedTuning
from .._chains.shuffle.sides import ShufflePlan
from .._chains.shuffle.sliced import BIT_SLICED, SlicedPlan
from .._chains.streams import RULES
from .._chains.tables import TABLES, TablePlan
from .._core.constraints import UNCONSTRAINED, Constraints, checked_constraints
from .._core.hypergraph import Hypergraph
from .._core.models import CHAIN_MODELS
from .._core.recipe import STREAM_VERSION


def _mixed_sizes(with_longest: bool = False) -> Hypergraph:
    """Lines of several words, some too long to scan or to sort by insertion, and classes along
    both axes."""
    sizes = [1] * 24 + [2] * 30 + [5] * 12 + [55] * 2 + [66] * 3
    if with_longest:
        sizes.append(520)

    def members(edge: int, salt: int) -> list[int]:
        keys = scrambled(max(80, sizes[edge] + 9), 2 * edge + salt)
        return np.argsort(keys, kind="stable")[: sizes[edge]].tolist()

    return Hypergraph.from_edges([(members(k, 0), members(k, 1)) for k in range(len(sizes))])


def _single_members() -> Hypergraph:
    """One side's edges and the other's nodes have one incidence."""
    return Hypergraph.from_edges([([k % 5], range(3 * k, 3 * k + 1 + k % 3)) for k in range(20)])


def _digraph() -> Hypergraph:
    """A digraph with a cycle that only a reversal can turn."""
    arcs = {(3 + k % 37, 3 + k * k % 41) for k in range(150)} | {(0, 1), (1, 2), (2, 0)}
    arcs |= {(a, b) for a in range(3) for b in range(3, 44)}
    return Hypergraph.from_edges([([a], [b]) for a, b in sorted(arcs) if a != b])


def _near_repeats() -> Hypergraph:
    edges = [sorted({*range(5), 5 + k % 7} - {k % 5}) if k < 9 else range(5) for k in range(30)]
    return Hypergraph.from_edges([(edge, edge) for edge in edges])


def _apart(with_longest: bool = False) -> Hypergraph:
    """The same with disjoint sides, and without repeats."""
    edges = (
        (one, tuple(sorted({*other} - {*one}))) for one, other in _mixed_sizes(with_longest).edges()
    )
    return Hypergraph.from_edges([*dict.fromkeys(edges)])


def _few_nodes() -> Hypergraph:
    """A free sample repeats an edge about every other time."""
    return Hypergraph.from_edges([([k % 7], [k * k % 11, 11 + k % 5]) for k in range(30)])


def _counts() -> Hypergraph:
    return Hypergraph.from_counts(np.outer([1, 0, 2, 30, 100], [0, 1, 2, 5, 70, 3]) + np.eye(5, 6))


def _in_bands(terms: Terms) -> list[Plan]:
    """In global memory; and in shared memory, by one launch and by one for each sweep."""
    tunings = [
        SharedTuning(cell_bytes=()),
        SharedTuning(cell_bytes=(4,), sweeps_per_launch=1),
        SharedTuning(cell_bytes=(2,), fewest_teams=3),
    ]
    return [ShufflePlan(terms, partial(SlicedPlan, band_lines=16, tuning=t)) for t in tunings]


def _in_lanes(cell_bytes: tuple[int, int], terms: Terms) -> list[Plan]:
    def plan_side(terms: Terms, side: SideAxes) -> Plan:
        return LanePlan(terms, side, LaneTuning(8, 32, side.number, cell_bytes))

    return [ShufflePlan(terms, plan_side)]


def _whole_and_in_buckets(terms: Terms) -> list[Plan]:
    in_buckets = replace(terms, rules=replace(terms.rules, longest_shuffled=8))
    return [ShufflePlan(terms, ExactPlan), ShufflePlan(in_buckets, ExactPlan)]


def _two_strata(hypergraph: Hypergraph) -> Constraints:
    edges, nodes = (np.arange(count) % 2 for count in (hypergraph.n_edges, hypergraph.n_nodes))
    return checked_constraints(hypergraph, edges, nodes, False, False)


def _in_strata(terms: Terms) -> list[Plan]:
    return [StrataPlan(replace(terms, constraints=_two_strata(terms.hypergraph)))]


def _as_a_graph(terms: Terms) -> list[Plan]:
    return [GraphPlan(replace(terms, constraints=Constraints(disjoint=True, distinct=True)))]


def _on_two_planes(terms: Terms) -> list[Plan]:
    return [PlanesPlan(replace(terms, constraints=Constraints(disjoint=True)), band_lines=16)]


def _in_typed_lanes(cell_bytes: tuple[int, int], terms: Terms) -> list[Plan]:
    disjoint = replace(terms, constraints=Constraints(disjoint=True))
    return [TypedLanePlan(disjoint, LaneTuning(8, 32, None, cell_bytes))]


def _guarded(cell_bytes: tuple[int, int], terms: Terms) -> list[Plan]:
    """Under `degs` with strata, which give a node several lines."""
    constraints = _two_strata(terms.hypergraph) if terms.model == "degs" else UNCONSTRAINED
    constraints = replace(constraints, disjoint=True, distinct=True)
    return [
        GuardedPlan(replace(terms, constraints=constraints), 4, LaneTuning(8, 32, None, cell_bytes))
    ]


def _redrawn(terms: Terms) -> list[Plan]:
    free = ShufflePlan(terms, partial(SlicedPlan, tuning=SharedTuning(cell_bytes=())))
    return [RedrawnPlan(replace(terms, constraints=Constraints(distinct=True)), free)]


def _by_cells_and_from_urns(terms: Terms) -> list[Plan]:
    strata = checked_constraints(terms.hypergraph, None, [0, 0, 0, 1, 1], False, False)
    return [
        TablePlan(terms),
        TablePlan(replace(terms, constraints=strata), individuals_per_cell=50),
    ]


def _sliced_and_in_lanes(terms: Terms) -> list[Plan]:
    return [ShufflePlan(terms, SlicedPlan), *_in_lanes((2, 2), terms)]


def _scalar(trades: bool, terms: Terms) -> list[Plan]:
    return [ScalarPlan(terms, Tuning(32, 2, trades, layout)) for layout in ("bitset", "lists")]


def _swapping(layout: str, terms: Terms) -> list[Plan]:
    return [SwapPlan(terms, layout)]


class Probe(NamedTuple):
    """How to launch every kernel of one set."""

    hypergraph: Callable[[], Hypergraph]
    plans: Callable[[Terms], list[Plan]]
    models: tuple[str, ...] = CHAIN_MODELS
    steps: int = 2
    has_pilots: bool = True  # whether calibration ever follows such chains


PROBES = {
    BIT_SLICED: Probe(_mixed_sizes, _in_bands),
    **{
        name: Probe(partial(_mixed_sizes, with_longest=True), partial(_in_lanes, cell_bytes))
        for cell_bytes, name in LISTS_IN_LANES.items()
    },
    EXACT_SHUFFLES: Probe(_single_members, _whole_and_in_buckets, has_pilots=False),
    PIECES_OF_STRATA: Probe(_single_members, _in_strata, models=("degs",)),
    GRAPHS: Probe(_digraph, _as_a_graph, models=("degs",)),
    TWO_PLANES: Probe(_apart, _on_two_planes),
    **{
        name: Probe(partial(_apart, with_longest=True), partial(plans, cell_bytes))
        for names, plans in [(TYPED_LANES, _in_typed_lanes), (GUARDED, _guarded)]
        for cell_bytes, name in names.items()
    },
    REDRAWS: Probe(_few_nodes, _redrawn, models=("degs",), has_pilots=False),
    TABLES: Probe(_counts, _by_cells_and_from_urns, models=("degs",), has_pilots=False),
    NEAR_REPEATS: Probe(_near_repeats, _sliced_and_in_lanes, models=("joint",)),
    SCALAR_OVER_LISTS: Probe(_mixed_sizes, partial(_scalar, False)),
    SCALAR_WITH_TRADES: Probe(_mixed_sizes, partial(_scalar, True)),
    SWAP_OVER_LISTS: Probe(_mixed_sizes, partial(_swapping, "lists"), steps=300, has_pilots=False),
    SWAP_OVER_BITSETS: Probe(
        _mixed_sizes, partial(_swapping, "bitset"), steps=300, has_pilots=False
    ),
}


class ProbeRun(NamedTuple):
    """The leading arguments of `draw_on_cpu` and `draw_on_gpus`."""

    plan: Plan
    steps: int
    seed: int
    numbers: range


def probe_runs(kernel_set: str, count: int) -> Iterator[ProbeRun]:
    # Every word of the key and the counter matters, and the samples lie in two words of chains.
    probe, seed, first = PROBES[kernel_set], 0xFEDCBA9876543210, 2**37 - 2
    hypergraph = probe.hypergraph()
    for model in probe.models:
        for plan in probe.plans(Terms(hypergraph, model, UNCONSTRAINED, RULES[STREAM_VERSION])):
            yield ProbeRun(plan, probe.steps, seed, range(first, first + count))
