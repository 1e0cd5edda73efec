"""Filling arrays with samples, on all CPU cores."""

from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from .._backends import Allocate, allocating_on
from .._backends.cpu import CpuDevice
from .._chains.plans import WORD, Bundle, Plan
from .._core.ensemble import aligned_pieces, pieces_of
from .._core.forms import Compact, all_segments
from .._core.memory import how_many_fit
from .._core.side import ceil_div

_FINISHED_AT_ONCE = 2**21  # bytes of lists
_WORK_PER_TASK = 2**25  # small enough to share the last tasks out evenly
MOST_VECTOR_BYTES = 2**30  # of one vector's chains, and of their samples


def empty_samples(
    plan: Plan, numbers: range, in_passing: bool = False, allocate: Allocate | None = None
) -> list[Any]:
    """Room for each side, by default on the host."""
    allocate = allocate or allocating_on(CpuDevice())
    return plan.rooms(numbers, allocate, in_passing)


def weightless_samples(plan: Plan, in_passing: bool = False) -> list[Any]:
    """A word of samples in their form, with no memory behind them."""

    def allocate(shape: tuple[int, ...], dtype: Any) -> Any:
        return np.broadcast_to(np.zeros((), dtype), shape)

    return empty_samples(plan, range(WORD), in_passing, allocate)


def sample_bytes(plan: Plan, in_passing: bool = False) -> int:
    """Of one sample, in the form that it is held in."""
    return sum(side.nbytes for side in weightless_samples(plan, in_passing)) // WORD


def narrow_segments(sides: Sequence[Any], node_type: Any) -> list[Any]:
    """What there is to send of these samples. Lists go in the narrowest type."""
    return all_segments(
        each if isinstance(each, Compact) else each.astype(node_type) for each in sides
    )


def fill_bundle(plan: Plan, steps: int, bundle: Bundle, members: Sequence[Any]) -> None:
    for part in plan.parts:
        chains = part.start(bundle)
        chains.advance(steps)
        chains.pack(members)
        del chains  # before the next side's are made
    plan.finish(bundle, members)


def affordable_lanes(plan: Plan, bytes_each: int, most_bytes: int) -> int:
    """Full vectors of chains, or narrow ones where those would take too much memory."""
    fitting = min(most_bytes // (bytes_each + 1), how_many_fit(plan.lanes, bytes_each))
    return plan.lanes if fitting >= plan.lanes else plan.narrow_lanes


def threads_for_part(plan: Plan, part: Plan, threads: int) -> int:
    """Among how many threads to cut a part's samples. Many small parts keep them busy as it is."""
    return min(max(ceil_div(2 * threads * part.work_per_step, plan.work_per_step or 1), 1), threads)


def _cpu_bundles(plan: Plan, steps: int, numbers: range, threads: int) -> Iterator[range]:
    """Whole vectors, as many as fit the cache, in about equal shares for the threads."""
    lanes = affordable_lanes(plan, plan.state_bytes, MOST_VECTOR_BYTES)
    in_cache = plan.bundle_bytes // (plan.state_bytes + 1)
    at_most = max(min(in_cache, _WORK_PER_TASK // (steps * plan.work_per_step + 1)), lanes)
    n_bundles = threads * ceil_div(len(numbers), at_most * threads)
    size = ceil_div(len(numbers), max(n_bundles, 1))
    unit = min(lanes, WORD)
    if size > lanes // 2:  # else narrower vectors keep more threads busy, and need less memory
        unit = lanes
    return aligned_pieces(numbers, repeat(ceil_div(max(size, 1), unit) * unit), min(unit, WORD))


def draw_on_cpu(
    plan: Plan, steps: int, seed: int, numbers: range, threads: int, in_passing: bool = False
) -> list[Any]:
    device, members = CpuDevice(), empty_samples(plan, numbers, in_passing)
    tasks = [
        (part, bundle)
        # The longest first, so that the threads end together.
        for part in sorted(plan.parts, key=lambda part: -part.work_per_step)
        for bundle in _cpu_bundles(part, steps, numbers, threads_for_part(plan, part, threads))
    ]
    largest = max(
        (part.state_bytes * max(len(bundle), part.narrow_lanes) for part, bundle in tasks),
        default=0,
    )

    def rows_of(bundle: range) -> list[Any]:
        return [side[bundle.start - numbers.start :][: len(bundle)] for side in members]

    def fill(task: tuple[Plan, range]) -> None:
        part, bundle = task
        fill_bundle(part, steps, Bundle(device, seed, bundle.start, len(bundle)), rows_of(bundle))

    device.map(fill, tasks, how_many_fit(threads, largest))

    def finish(bundle: range) -> None:
        plan.finish(Bundle(device, seed, bundle.start, len(bundle)), rows_of(bundle))

    if plan.needs_finishing:
        in_cache = max(_FINISHED_AT_ONCE // (4 * sum(plan.widths) + 1), 1)
        device.map(finish, list(pieces_of(numbers, in_cache)), threads)
    return members
