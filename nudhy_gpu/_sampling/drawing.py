"""Filling arrays with samples, on all CPU cores."""

from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from .._backends.cpu import CpuDevice
from .._chains.plans import WORD, Bundle, Plan
from .._core.ensemble import aligned_pieces, pieces_of
from .._core.memory import how_many_fit
from .._core.side import ceil_div

_CHAIN_BYTES_IN_CACHE = (
    2**21
)  # smaller bundles have launches so short that threads wait for the GIL
_WORK_PER_TASK = 2**25  # small enough to share the last tasks out evenly
_MOST_VECTOR_BYTES = 2**30


def empty_samples(plan: Plan, count: int) -> list[Any]:
    return [np.empty((count, width), np.int32) for width in plan.widths]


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


def _cpu_bundles(plan: Plan, steps: int, numbers: range, threads: int) -> Iterator[range]:
    """Whole vectors, as many as fit the cache, in about equal shares for the threads."""
    lanes = affordable_lanes(plan, plan.state_bytes, _MOST_VECTOR_BYTES)
    in_cache = _CHAIN_BYTES_IN_CACHE // (plan.state_bytes + 1)
    at_most = max(min(in_cache, _WORK_PER_TASK // (steps * plan.work_per_step + 1)), lanes)
    n_bundles = threads * ceil_div(len(numbers), at_most * threads)
    size = ceil_div(len(numbers), max(n_bundles, 1))
    unit = min(lanes, WORD)
    if size > lanes // 2:  # else narrower vectors keep more threads busy, and need less memory
        unit = lanes
    return aligned_pieces(numbers, repeat(ceil_div(max(size, 1), unit) * unit), min(unit, WORD))


def draw_on_cpu(plan: Plan, steps: int, seed: int, numbers: range, threads: int) -> list[Any]:
    device, members = CpuDevice(), empty_samples(plan, len(numbers))
    tasks = [
        (part, bundle)
        for part in plan.parts
        for bundle in _cpu_bundles(part, steps, numbers, threads)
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
        in_cache = max(_CHAIN_BYTES_IN_CACHE // (4 * sum(plan.widths) + 1), 1)
        device.map(finish, list(pieces_of(numbers, in_cache)), threads)
    return members
