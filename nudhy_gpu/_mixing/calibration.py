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
from .._chains.axes import UNION
from .._chains.methods import built, has_rigid_union, rigid_sides
from .._chains.plans import PilotView, Plan, Terms
from .._chains.streams import RULES
from .._core.constraints import UNCONSTRAINED, Constraints
from .._core.hypergraph import Hypergraph, annotations_of, cached, side_names
from .._core.limits import available_threads
from .._core.recipe import STREAM_VERSION
from .._core.side import Array
from ..kernels.pilots import AGREEING, RETAINED
from .decay import LEAST_DEVIATION, Decay, estimate_decay
from .lines import judge_lines
from .pilots import Pilots
from .stuck import stuck_edges
from .symmetry import Symmetry, likenesses_of
from .unnumbered import Turnover, turnovers

PILOT_SEED = 0x6E75646879
_PILOT_INCIDENCES = 2**19  # over all pilot chains, so that smaller inputs get more of them
_FIRST_SWEEPS = 8
_PILOT_WORK = 2**29  # the cap, in incidences over all pilots and sweeps
_HUGE = 2**22  # incidences on a side; above this, the pilots' memory matters
_TINY = 1024  # incidences; users draw millions of samples from these
# Pilots cannot tell a line that keeps 0.3 of its state from noise, and 0.3 ** 5 is in tolerance.
FEWEST_SWEEPS = 5
_LINES_NAMED = 5
TOLERANCE = 0.003  # the bias that may remain, in standard deviations of one sample

StartPilots = Callable[[Hypergraph, Plan, Callable[[int], Symmetry], int], Pilots]


class SlowRow(NamedTuple):
    """A slow line, as `Diagnosis.slowest_rows` lists it. Pickles hold this name."""

    kind: str  # "edge" or "node"
    label: Hashable
    side: str | None
    memory: float  # the share of its state that it provably keeps from one checkpoint to the next
    stuck: bool  # whether it had not settled when the pilots stopped

    def __str__(self) -> str:
        return f"{self.kind} {self.label!r}" + (f" ({self.side})" if self.side else "")


@dataclass(frozen=True)
class Judgement:
    """How long chains must run, and which lines hold them back."""

    checkpoints: float
    settled: bool  # false if the pilots were too short to tell
    slowest: list[SlowRow]
    unvaried: tuple[int, ...] = ()  # edges that the pilots only ever renumbered

    @classmethod
    def worst_of(cls, parts: list["Judgement"]) -> "Judgement":
        lines = sorted(
            (line for each in parts for line in each.slowest),
            key=lambda line: (not line.stuck, -line.memory),
        )
        checkpoints = max((each.checkpoints for each in parts), default=0)
        unvaried = tuple(edge for each in parts for edge in each.unvaried)
        return cls(checkpoints, all(each.settled for each in parts), lines[:_LINES_NAMED], unvaried)

    @property
    def steps(self) -> int:
        return math.ceil(self.checkpoints)


def _is_still(trace: Array) -> bool:
    return bool((trace[:, :, RETAINED] == trace[0, 0, RETAINED]).all())


def _pooled_decays(trace: Array, tolerance: float) -> list[Decay]:
    """The decay of each statistic of a side that can move. If it has not, it is unsettled."""
    size, agreeing = trace[0, 0, RETAINED], trace[len(trace) // 2 + 1 :, :, AGREEING]
    if _is_still(trace):
        return [Decay(len(trace), False)]
    # Two chains agree in excess by the sum of the cells' squared biases, which includes all that
    # their shared schedule leaves. That sum is held to tolerance ** 2 of the cells' variance.
    variance, deviation = max(size - agreeing.mean(), 1), max(agreeing.std(), LEAST_DEVIATION)
    tolerances = np.full(trace.shape[-1], tolerance)
    tolerances[AGREEING] = min(tolerance, TOLERANCE**2 * variance / deviation)
    return [
        estimate_decay(trace[:, :, k], each, LEAST_DEVIATION) for k, each in enumerate(tolerances)
    ]


def _named(hypergraph: Hypergraph, axis: int, line: int) -> tuple[str, Hashable]:
    edge_ids = annotations_of(hypergraph).edge_ids or range(hypergraph.n_edges)
    return ("node", hypergraph.nodes[line]) if axis else ("edge", edge_ids[line])


def followed_name(hypergraph: Hypergraph, number: int) -> str | None:
    return "either side" if number == UNION else side_names(hypergraph)[number]


def rigid_followed(hypergraph: Hypergraph, model: str, constraints: Constraints) -> list[bool]:
    """For each side that pilots may follow, whether it has no other state."""
    rigid = rigid_sides(hypergraph, model, constraints)
    if constraints.disjoint and hypergraph.n_incidences:
        return [*rigid, has_rigid_union(hypergraph, model, constraints)]
    return rigid


def _judge_side(
    hypergraph: Hypergraph, pilots: Pilots, number: int, tolerance: float, fewest: int
) -> Judgement:
    decays = _pooled_decays(pilots.traces[number], tolerance)
    overall = max(math.ceil(max(each.checkpoints for each in decays)), fewest)
    lines = judge_lines(pilots.line_counts(number), overall, tolerance)
    slowness = lines.memory + 2 * lines.unsettled
    candidates = np.flatnonzero(slowness)
    slowest = []
    for line in candidates[np.argsort(-slowness[candidates], kind="stable")[:_LINES_NAMED]]:
        node = line - hypergraph.n_edges
        kind, label = _named(hypergraph, 0, line) if node < 0 else _named(hypergraph, 1, node)
        side = followed_name(hypergraph, number)
        slowest.append(
            SlowRow(kind, label, side, float(lines.memory[line]), bool(lines.unsettled[line]))
        )
    settled = all(each.settled for each in decays) and not lines.unsettled.any()
    return Judgement(max(overall, float(lines.checkpoints.max())), settled, slowest)


def judge(
    hypergraph: Hypergraph,
    rigid: Sequence[bool],
    pilots: Pilots,
    tolerance: float = TOLERANCE,
    fewest: int = 1,
) -> Judgement:
    """The worst statistic or line of any side that is not rigid decides."""
    free = [number for number in pilots.traces if not rigid[number]]
    if UNION in free and hypergraph.n_incidences <= _TINY and _is_still(pilots.traces[UNION]):
        free.remove(UNION)  # among so few nodes, their roles may well hold it in place
    parts = [_judge_side(hypergraph, pilots, k, tolerance, fewest) for k in free]
    overall = max((each.steps for each in parts), default=1)
    for slow in (s for each in pilots.turnovers for s in each.slow_classes(overall, tolerance)):
        line = SlowRow(*_named(hypergraph, slow.axis, slow.line), None, slow.memory, slow.unsettled)
        parts.append(Judgement(slow.checkpoints, not slow.unsettled, [line]))
    return Judgement.worst_of(parts)


def turnovers_for(
    hypergraph: Hypergraph,
    plan: Plan,
    constraints: Constraints,
    symmetry_of: Callable[[int], Symmetry],
) -> list[Turnover]:
    """The lines that are followed as sets. There are none where the chain numbers no edges."""
    if not plan.keeps_edge_numbers:
        return []
    if plan.ties_sides:
        classes = likenesses_of(hypergraph, constraints)
        together = [plan.side_numbers, *([[UNION]] if UNION in plan.followed_sides else [])]
        if not plan.follows_all_lines:
            together += [[k] for k in plan.side_numbers if len(plan.side_numbers) > 1]
        found = (turnovers(hypergraph, each, classes, plan.follows_all_lines) for each in together)
        return [each for some in found for each in some]
    sides = (turnovers(hypergraph, [k], symmetry_of(k).classes, False) for k in plan.side_numbers)
    return [each for side in sides for each in side]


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
    if plan.is_exact:
        return Judgement(1, True, [])
    size = sum(plan.widths[number] for number in plan.side_numbers)
    unit = plan.pilot_unit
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
        if plan.follows_all_lines and pilots.turnovers:  # the first has the edges, on both sides
            unvaried = np.flatnonzero(pilots.turnovers[0].unvaried_lines())
            found = replace(found, unvaried=tuple(unvaried.tolist()))
        if found.settled:
            return found
        if goal == longest:
            return replace(found, checkpoints=min(max(found.checkpoints, goal), 4 * goal))
        done, goal = goal, min(goal + goal // 2, longest)


def _calibrate_view(
    hypergraph: Hypergraph, view: PilotView, total: int, start_pilots: StartPilots
) -> Judgement:
    """The judgement of a view, with its slowest lines named as the input knows them."""
    found = _calibrate_part(
        view.hypergraph,
        view.plan,
        lambda _: Symmetry.of_view(view),
        [view.is_rigid],
        total,
        start_pilots,
    )
    slowest = found.slowest
    if view.stands_for is not None:
        slowest = [line._replace(side=side_names(hypergraph)[view.stands_for]) for line in slowest]
    if view.node_classes is not None:
        slowest = [line._replace(kind="node") for line in slowest]
    return replace(found, slowest=slowest)


def calibrate(
    hypergraph: Hypergraph,
    model: str,
    threads: int | None = None,
    stream_version: int = STREAM_VERSION,
    constraints: Constraints = UNCONSTRAINED,
    choose_gpu: Callable[[], Gpu | None] = lambda: None,
) -> Judgement:
    """Judge how many sweeps `shuffle` needs. Pilots give the same verdict on any device."""
    terms = Terms(hypergraph, model, constraints, RULES[stream_version])
    plan: Plan = built(terms, "shuffle")
    plan, constraints = plan.stand_in or (plan, constraints)

    def run_pilots(device: Device | None) -> Judgement:
        def start(
            piloted: Hypergraph, part: Plan, symmetry_of: Callable[[int], Symmetry], n_chains: int
        ) -> Pilots:
            followed = []
            if terms.rules.follows_unnumbered_lines:
                followed = turnovers_for(piloted, part, constraints, symmetry_of)
            n_threads = threads or available_threads()
            return Pilots(part, symmetry_of, n_chains, PILOT_SEED, n_threads, device, followed)

        total = sum(plan.widths)
        if views := plan.pilot_views():
            return Judgement.worst_of([_calibrate_view(hypergraph, v, total, start) for v in views])
        symmetry_of = partial(Symmetry.of, hypergraph, model=model, constraints=constraints)
        rigid = rigid_followed(hypergraph, model, constraints)
        found = Judgement.worst_of(
            [
                _calibrate_part(hypergraph, part, symmetry_of, rigid, total, start)
                for part in plan.parts
            ]
        )
        return replace(found, unvaried=stuck_edges(terms, found.unvaried))

    def run_anywhere() -> Judgement:
        if (gpu := choose_gpu()) is not None:
            # A card that is full or lost leaves them to the CPU.
            with suppress(MemoryError, RuntimeError), working_on(gpu) as device:
                return run_pilots(device)
        return run_pilots(None)

    return cached(hypergraph, ("calibration", model, stream_version, constraints), run_anywhere)
