"""Choosing the number of `shuffle` sweeps, from the hypergraph and the model alone."""

import functools
import math
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._backends import Device
from .._backends.cuda import Gpu
from .._backends.cuda_device import working_on
from .._chains.axes import SideAxes
from .._chains.constrained.graphs import GraphPlan
from .._chains.constrained.penalised import WeightedPlan
from .._chains.constrained.strata import StrataPlan
from .._chains.methods import plan_for, rigid_sides
from .._chains.old_streams.version_2 import rules_of
from .._chains.plans import WORD, Plan
from .._chains.shuffle.exact import ExactPlan
from .._core.constraints import UNCONSTRAINED, Constraints
from .._core.hypergraph import Hypergraph, annotations_of, cached, side_names
from .._core.limits import available_threads
from .._core.recipe import STREAM_VERSION
from .._core.side import Array
from ..kernels.pilots import AGREEING, RETAINED
from .decay import LEAST_DEVIATION, Decay, estimate_decay
from .lines import judge_rows
from .pilots import Pilots
from .symmetry import Symmetry, likenesses_of
from .unnumbered import Turnover, turnovers

PILOT_SEED = 0x6E75646879
_PILOT_INCIDENCES = 2**19  # over all pilot chains, so that smaller inputs get more of them
_FIRST_SWEEPS = 8
_PILOT_WORK = 2**29  # the cap, in incidences over all pilots and sweeps
_HUGE = 2**22  # incidences on a side; above this, the pilots' memory matters
_TINY = 1024  # incidences; users draw millions of samples from these
# Pilots cannot tell a row that keeps 0.3 of its state from noise, and 0.3 ** 5 is in tolerance.
FEWEST_SWEEPS = 5
_ROWS_NAMED = 5
TOLERANCE = 0.003  # the bias that may remain, in standard deviations of one sample

StartPilots = Callable[[Hypergraph, Plan, Callable[[int], Symmetry], int], Pilots]


class SlowRow(NamedTuple):
    kind: str  # "edge" or "node"
    label: Hashable
    side: str | None
    memory: float  # the share of its state that it provably keeps from one checkpoint to the next
    stuck: bool  # whether it had not settled when the pilots stopped

    def __str__(self) -> str:
        return f"{self.kind} {self.label!r}" + (f" ({self.side})" if self.side else "")


@dataclass(frozen=True)
class Judgement:
    checkpoints: float
    settled: bool  # false if the pilots were too short to tell
    slowest: list[SlowRow]

    @classmethod
    def worst_of(cls, parts: list["Judgement"]) -> "Judgement":
        rows = sorted(
            (row for each in parts for row in each.slowest),
            key=lambda row: (not row.stuck, -row.memory),
        )
        checkpoints = max((each.checkpoints for each in parts), default=0)
        return cls(checkpoints, all(each.settled for each in parts), rows[:_ROWS_NAMED])

    @property
    def steps(self) -> int:
        return math.ceil(self.checkpoints)


def _pooled_decays(trace: Array, tolerance: float) -> list[Decay]:
    """Of a side that can move. If it has not, it is unsettled."""
    size, agreeing = trace[0, 0, RETAINED], trace[len(trace) // 2 + 1 :, :, AGREEING]
    if (trace[:, :, RETAINED] == size).all():
        return [Decay(len(trace), False)]
    # Two chains agree in excess by the sum of the cells' squared biases, which includes all that
    # their shared schedule leaves. That sum is held to tolerance ** 2 of the cells' variance.
    variance, deviation = max(size - agreeing.mean(), 1), max(agreeing.std(), LEAST_DEVIATION)
    tolerances = np.full(trace.shape[-1], tolerance)
    tolerances[AGREEING] = min(tolerance, TOLERANCE**2 * variance / deviation)
    return [
        estimate_decay(trace[:, :, k], each, LEAST_DEVIATION) for k, each in enumerate(tolerances)
    ]


def _named(hypergraph: Hypergraph, axis: int, row: int) -> tuple[str, Hashable]:
    edge_ids = annotations_of(hypergraph).edge_ids or range(hypergraph.n_edges)
    return ("node", hypergraph.nodes[row]) if axis else ("edge", edge_ids[row])


def _judge_side(
    hypergraph: Hypergraph, pilots: Pilots, number: int, tolerance: float, fewest: int
) -> Judgement:
    decays = _pooled_decays(pilots.traces[number], tolerance)
    overall = max(math.ceil(max(each.checkpoints for each in decays)), fewest)
    rows = judge_rows(pilots.row_counts(number), overall, tolerance)
    slowness = rows.memory + 2 * rows.unsettled
    candidates = np.flatnonzero(slowness)
    slowest = []
    for row in candidates[np.argsort(-slowness[candidates], kind="stable")[:_ROWS_NAMED]]:
        node = row - hypergraph.n_edges
        kind, label = _named(hypergraph, 0, row) if node < 0 else _named(hypergraph, 1, node)
        side = side_names(hypergraph)[number]
        slowest.append(
            SlowRow(kind, label, side, float(rows.memory[row]), bool(rows.unsettled[row]))
        )
    settled = all(each.settled for each in decays) and not rows.unsettled.any()
    return Judgement(max(overall, float(rows.checkpoints.max())), settled, slowest)


def judge(
    hypergraph: Hypergraph,
    rigid: Sequence[bool],
    pilots: Pilots,
    tolerance: float = TOLERANCE,
    fewest: int = 1,
) -> Judgement:
    """The worst statistic or row of any side that is not rigid decides."""
    free = [number for number in pilots.traces if not rigid[number]]
    parts = [_judge_side(hypergraph, pilots, k, tolerance, fewest) for k in free]
    overall = max((each.steps for each in parts), default=1)
    for slow in (s for each in pilots.turnovers for s in each.slow_classes(overall, tolerance)):
        row = SlowRow(*_named(hypergraph, slow.axis, slow.row), None, slow.memory, slow.unsettled)
        parts.append(Judgement(slow.checkpoints, not slow.unsettled, [row]))
    return Judgement.worst_of(parts)


def turnovers_for(
    hypergraph: Hypergraph,
    plan: Plan,
    constraints: Constraints,
    symmetry_of: Callable[[int], Symmetry],
) -> list[Turnover]:
    """None for a graph, whose pilots have no edge numbers."""
    if isinstance(plan, GraphPlan):
        return []
    if isinstance(plan, WeightedPlan):
        classes = likenesses_of(hypergraph, constraints)
        return turnovers(hypergraph, plan.side_numbers, classes, of_all=True)
    sides = (turnovers(hypergraph, [k], symmetry_of(k).classes, False) for k in plan.side_numbers)
    return [each for side in sides for each in side]


def _is_exact(plan: Plan) -> bool:
    return all(isinstance(getattr(part, "inner", part), ExactPlan) for part in plan.parts)


def _calibrate_part(
    hypergraph: Hypergraph,
    plan: Plan,
    symmetry_of: Callable[[int], Symmetry],
    rigid: Sequence[bool],
    total: int,
    start_pilots: StartPilots,
) -> Judgement:
    if all(rigid[number] for number in plan.side_numbers):
        return Judgement(0, True, [])
    if _is_exact(plan):
        return Judgement(1, True, [])
    size = sum(plan.widths[number] for number in plan.side_numbers)
    unit = 8 if isinstance(plan, WeightedPlan | GraphPlan) else WORD  # their chains cost in full
    n_chains = min(unit * max(_PILOT_INCIDENCES // (unit * size), 1), 512) if size <= _HUGE else 8
    tolerance, fewest = (
        (1e-4, 32 if total <= 64 else 16) if total <= _TINY else (TOLERANCE, FEWEST_SWEEPS)
    )
    longest = min(max(_PILOT_WORK // (n_chains * size), 32), 2048)

    pilots = start_pilots(hypergraph, plan, functools.cache(symmetry_of), n_chains)
    done, goal = 0, _FIRST_SWEEPS
    while True:
        pilots.extend(goal - done, 1)
        found = judge(hypergraph, rigid, pilots, tolerance, fewest)
        if found.settled:
            return found
        if goal == longest:
            return Judgement(min(max(found.checkpoints, goal), 4 * goal), False, found.slowest)
        done, goal = goal, min(goal + goal // 2, longest)


def _calibrate_blocks(
    hypergraph: Hypergraph, plan: StrataPlan, number: int, start_pilots: StartPilots
) -> Judgement:
    """On the diagonal, where the rows of each block are exchangeable."""
    blocks, pieces = plan.blocks[number], plan.on_the_diagonal(number)
    found = _calibrate_part(
        blocks.diagonal,
        pieces,
        lambda _: Symmetry(blocks.whole),
        [blocks.are_rigid],
        sum(plan.widths),
        start_pilots,
    )
    side = side_names(hypergraph)[number]
    return replace(found, slowest=[row._replace(side=side) for row in found.slowest])


def _calibrate_graph(plan: GraphPlan, start_pilots: StartPilots) -> Judgement:
    if plan.is_rigid():
        return Judgement(1, True, [])
    side = SideAxes.of(plan.adjacency, 0, "degs")
    symmetry = Symmetry(side, [plan.likeness()] * 2, hollow=plan.is_loopless)
    chains, total = plan.on_the_adjacency(), sum(plan.widths)
    found = _calibrate_part(
        plan.adjacency, chains, lambda _: symmetry, [False], total, start_pilots
    )
    return replace(found, slowest=[row._replace(kind="node") for row in found.slowest])


def calibrate(
    hypergraph: Hypergraph,
    model: str,
    threads: int | None = None,
    stream_version: int = STREAM_VERSION,
    constraints: Constraints = UNCONSTRAINED,
    choose_gpu: Callable[[], Gpu | None] = lambda: None,
) -> Judgement:
    """Pilots give the same bits on any device, and so the same verdict."""

    def run_pilots(device: Device | None) -> Judgement:
        plan = plan_for(hypergraph, model, "shuffle", stream_version, constraints)

        def start(
            piloted: Hypergraph, part: Plan, symmetry_of: Callable[[int], Symmetry], n_chains: int
        ) -> Pilots:
            followed = []
            if rules_of(stream_version).follows_unnumbered_rows:
                followed = turnovers_for(piloted, part, constraints, symmetry_of)
            n_threads = threads or available_threads()
            return Pilots(part, symmetry_of, n_chains, PILOT_SEED, n_threads, device, followed)

        if isinstance(plan, GraphPlan):
            return _calibrate_graph(plan, start)
        if isinstance(plan, StrataPlan):
            return Judgement.worst_of(
                [_calibrate_blocks(hypergraph, plan, k, start) for k in plan.blocks]
            )
        symmetry_of = partial(Symmetry.of, hypergraph, model=model, constraints=constraints)
        rigid, total = rigid_sides(hypergraph, model, constraints), sum(plan.widths)
        return Judgement.worst_of(
            [
                _calibrate_part(hypergraph, part, symmetry_of, rigid, total, start)
                for part in plan.parts
            ]
        )

    def run_anywhere() -> Judgement:
        if (gpu := choose_gpu()) is not None:
            # A card that is full or lost leaves them to the CPU.
            with suppress(MemoryError, RuntimeError), working_on(gpu) as device:
                return run_pilots(device)
        return run_pilots(None)

    return cached(hypergraph, ("calibration", model, stream_version, constraints), run_anywhere)
