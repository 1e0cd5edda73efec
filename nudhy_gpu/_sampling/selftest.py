"""Comparing a GPU's bits with the CPU's."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._backends import Device, cuda_cache
from .._backends.cache_files import load_checked, save_checked
from .._backends.cuda import OLDEST_FOR_CUDA_13, Gpu
from .._backends.cuda_device import working_on
from .._chains.axes import SideAxes
from .._chains.constrained.graphs import GraphPlan
from .._chains.constrained.strata import PiecePlan, StrataPlan
from .._chains.old_streams.version_1 import ScalarPlan, Tuning
from .._chains.paper.swap import SwapPlan
from .._chains.plans import Plan, SidePlan
from .._chains.schedules import scrambled
from .._chains.shuffle.exact import ExactPlan
from .._chains.shuffle.lane_lists import LanePlan, LaneTuning
from .._chains.shuffle.sides import PlanOfParts, ShufflePlan
from .._chains.shuffle.sliced import SlicedPlan
from .._chains.streams import CURRENT, StreamRules
from .._core.constraints import UNCONSTRAINED, Constraints, checked_constraints
from .._core.errors import BackendError
from .._core.hypergraph import Hypergraph
from .._core.recipe import CHAIN_MODELS
from .._core.side import Array
from .._mixing.pilots import Pilots
from .._mixing.symmetry import Symmetry
from .drawing import draw_on_cpu
from .gpu_drawing import draw_on_gpus

# Each variant is a set of kernels; together they are all that a GPU runs.
_SLICED, _EXACT, _STRATA = "bit-sliced trades", "exact shuffles", "strata"
_LANES = {
    (a, b): f"lists in lanes of {8 * a} and {8 * b} bits"
    for a, b in [(2, 2), (4, 4), (4, 8), (8, 8)]
}
_SCALAR = ("version 1 shuffle over lists", "version 1 shuffle with trades")
_SWAP = ("swap over lists", "swap over bitsets")
_GRAPHS, _NEAR_REPEATS = "graphs", "near repeats"
VARIANTS = (_SLICED, *_LANES.values(), _EXACT, _STRATA, _GRAPHS, _NEAR_REPEATS, *_SCALAR, *_SWAP)


def variants_of(plan: Plan) -> set[str]:
    match plan:
        case SlicedPlan():
            return {_SLICED} | ({_NEAR_REPEATS} if any(plan.variants) else set())
        case GraphPlan():
            return {_GRAPHS}
        case LanePlan():
            has_variants = any(each.variants for each in plan.lists)
            return {_LANES[plan.cell_bytes]} | ({_NEAR_REPEATS} if has_variants else set())
        case ExactPlan():
            return {_EXACT}
        case PiecePlan():
            return {_STRATA} | variants_of(plan.inner)
        case ScalarPlan():
            return {_SCALAR[side.trades] for side in plan.sides}
        case SwapPlan():
            return {_SWAP[side.bitset] for side in plan.sides}
    assert isinstance(plan, PlanOfParts)
    return {variant for part in plan.parts for variant in variants_of(part)}


def probe_hypergraph(variant: str) -> Hypergraph:
    """Rows of several words, some too long to scan or to sort by insertion, and classes along both
    axes. For the exact shuffles, one side's edges and the other's nodes have one incidence."""
    if variant == _GRAPHS:  # with a cycle that nothing else can turn
        arcs = {(3 + k % 37, 3 + k * k % 41) for k in range(150)} | {(0, 1), (1, 2), (2, 0)}
        arcs |= {(a, b) for a in range(3) for b in range(3, 44)}
        return Hypergraph.from_edges([([a], [b]) for a, b in sorted(arcs) if a != b])
    if variant == _NEAR_REPEATS:
        edges = [sorted({*range(5), 5 + k % 7} - {k % 5}) if k < 9 else range(5) for k in range(30)]
        return Hypergraph.from_edges([(edge, edge) for edge in edges])
    if variant in (_EXACT, _STRATA):
        return Hypergraph.from_edges(
            [([k % 5], range(3 * k, 3 * k + 1 + k % 3)) for k in range(20)]
        )
    sizes = [1] * 24 + [2] * 30 + [5] * 12 + [55] * 2 + [66] * 3
    sizes += [520] * (variant in _LANES.values())

    def members(edge: int, salt: int) -> list[int]:
        return np.argsort(scrambled(max(80, sizes[edge] + 9), 2 * edge + salt), kind="stable")[
            : sizes[edge]
        ].tolist()

    return Hypergraph.from_edges([(members(k, 0), members(k, 1)) for k in range(len(sizes))])


def _lanes(
    cell_bytes: tuple[int, int],
    hypergraph: Hypergraph,
    side: SideAxes,
    rules: StreamRules = CURRENT,
) -> SidePlan:
    return LanePlan(hypergraph, side, LaneTuning(8, 32, side.number, cell_bytes), rules)


def _probe_plans(variant: str, model: str, rules: StreamRules) -> Iterator[Plan]:
    hypergraph = probe_hypergraph(variant)
    if variant in _SWAP:
        yield SwapPlan(hypergraph, model, ("lists", "bitset")[_SWAP.index(variant)])
    elif variant == _GRAPHS:
        if model == "degs":
            yield GraphPlan(hypergraph, Constraints(disjoint=True, distinct=True))
    elif variant == _NEAR_REPEATS:
        if model == "joint":
            for side in (SlicedPlan, partial(_lanes, (2, 2))):
                yield ShufflePlan(hypergraph, model, side)
    elif variant == _STRATA:
        if model == "degs":
            strata = [np.arange(count) % 2 for count in (hypergraph.n_edges, hypergraph.n_nodes)]
            yield StrataPlan(
                hypergraph, checked_constraints(hypergraph, strata[0], strata[1], False, False)
            )
    elif variant in _SCALAR:
        for layout in ("bitset", "lists"):
            yield ScalarPlan(hypergraph, model, Tuning(32, 2, variant == _SCALAR[1], layout))
    else:
        sides: dict[str, Any] = {name: partial(_lanes, size) for size, name in _LANES.items()}
        sides |= {_SLICED: partial(SlicedPlan, band_rows=16), _EXACT: ExactPlan}
        yield ShufflePlan(hypergraph, model, partial(sides[variant], rules=rules))
        if variant == _EXACT and rules == CURRENT:  # and through buckets
            in_buckets = partial(ExactPlan, rules=replace(rules, longest_shuffled=8))
            yield ShufflePlan(hypergraph, model, in_buckets)


def probe_runs(
    variant: str, count: int, rules: StreamRules = CURRENT
) -> Iterator[tuple[Plan, int, int, range]]:
    """Plans, each with its steps, seed and sample numbers."""
    # Every word of the key and the counter matters, and the samples lie in two words of chains.
    seed, first = 0xFEDCBA9876543210, 2**37 - 2
    for model in CHAIN_MODELS:
        for plan in _probe_plans(variant, model, rules):
            yield plan, 300 if variant in _SWAP else 2, seed, range(first, first + count)


def uncompiled(gpu: Gpu, variants: set[str]) -> set[str]:
    return {
        name
        for name in variants - gpu.verified
        if load_checked(cuda_cache.path_for(name, gpu.capability)) is None
    }


def require_same_bits(
    gpu: Gpu, what: str, on_gpu: Callable[[], Sequence[Any]], on_cpu: Callable[[], Sequence[Any]]
) -> None:
    try:
        found = on_gpu()
    except Exception as error:  # the compiler and the driver each have their own kinds
        cause = f"{type(error).__name__}: {error}".strip().partition("\n")[0]
        advice = (
            f"; CUDA 13 cannot compile for a card as old as sm_{gpu.capability}, but the cuda12 "
            'extra can: pip install ".[cuda12]" in a fresh environment'
        ) * (gpu.capability < OLDEST_FOR_CUDA_13)
        raise BackendError(f"GPU {gpu.number} cannot make {what} ({cause}){advice}") from error
    if not all(map(partial(np.array_equal, equal_nan=True), found, on_cpu())):
        raise BackendError(
            f'GPU {gpu.number} and the CPU give different {what}; use backend="cpu", and please '
            "report this with the output of nudhy selftest"
        )


def verify(gpu: Gpu, variants: Iterable[str], count: int = 3) -> None:
    """Raise BackendError unless the device gives the CPU's samples."""
    for variant in variants:
        for run in probe_runs(variant, count):
            drawing = partial(draw_on_gpus, *run, [gpu]), partial(draw_on_cpu, *run, 1)
            require_same_bits(gpu, f"samples for {variant}", *drawing)
        gpu.verified.add(variant)
        save_checked(cuda_cache.path_for(variant, gpu.capability), b"compiled")


def probe_counts(variant: str, device: Device | None = None) -> list[Array]:
    """All that calibration would count in two sweeps."""
    hypergraph, found = probe_hypergraph(variant), []
    symmetry_of = partial(Symmetry.of, hypergraph, model="degs", constraints=UNCONSTRAINED)
    plan = next(probe_runs(variant, 1))[0]
    if isinstance(plan, GraphPlan):
        symmetry_of = partial(Symmetry.of, plan.adjacency, **symmetry_of.keywords)
        plan = plan.on_the_adjacency()
    pilots = Pilots(plan if variant == _STRATA else plan.parts[-1], symmetry_of, 32, 1, 1, device)
    pilots.extend(2, 1)
    for number, trace in pilots.traces.items():
        rows = pilots.row_counts(number)
        found += [trace, *rows.kept, rows.stayed, rows.expected_kept]
    return found


def verify_pilots(gpu: Gpu, variants: Iterable[str]) -> None:
    def on_gpu(variant: str) -> list[Array]:
        with working_on(gpu) as device:
            return probe_counts(variant, device)

    for variant in variants:
        if variant not in (_EXACT, *_SWAP):  # which need no calibration
            counting = partial(on_gpu, variant), partial(probe_counts, variant)
            require_same_bits(gpu, f"pilots for {variant}", *counting)
        gpu.verified_pilots.add(variant)
