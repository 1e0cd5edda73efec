"""Filling arrays with samples: on all CPU cores, or on one or several GPUs."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._backends.cpu import CpuDevice
from .._backends.cuda import CudaDevice
from .._chains.contract import WORD, ChainBlock, Plan
from .._core.ensemble import aligned_pieces
from .._core.errors import TooLargeError
from .._core.memory import how_many_fit

_CHAIN_BYTES_IN_CACHE = 2**19
_WORK_PER_TASK = 2**25  # small enough to share the last tasks out evenly
_MOST_VECTOR_BYTES = 2**30
_MOST_GPU_CHAINS = 2**18  # bounds the work of a launch that cannot be cut further


def _empty(plan: Plan, count: int, namespace: Any = np) -> list[Any]:
    return [namespace.empty((count, width), np.int32) for width in plan.widths]


def _fill(plan: Plan, steps: int, block: ChainBlock, members: Sequence[Any]) -> None:
    for part in plan.parts:
        chains = part.start(block)
        chains.advance(steps)
        chains.pack(members)
        del chains  # before the next side's are made


def affordable_lanes(plan: Plan, bytes_each: int, most_bytes: int) -> int:
    """Full vectors of chains, or narrow ones where those would take too much memory."""
    fitting = min(most_bytes // (bytes_each + 1), how_many_fit(plan.lanes, bytes_each))
    return plan.lanes if fitting >= plan.lanes else plan.narrow_lanes


def _cpu_blocks(plan: Plan, steps: int, numbers: range, threads: int) -> Iterator[range]:
    """Whole vectors, as many as fit the cache, in about equal shares for the threads."""
    lanes = affordable_lanes(plan, plan.state_bytes, _MOST_VECTOR_BYTES)
    in_cache = _CHAIN_BYTES_IN_CACHE // (plan.state_bytes + 1)
    at_most = max(min(in_cache, _WORK_PER_TASK // (steps * plan.work_per_step + 1)), lanes)
    n_blocks = threads * -(-len(numbers) // (at_most * threads))
    size = -(-len(numbers) // max(n_blocks, 1))
    unit = min(lanes, WORD)
    if size > lanes // 2:  # else narrower vectors keep more threads busy, and need less memory
        unit = lanes
    return aligned_pieces(numbers, -(-max(size, 1) // unit) * unit, min(unit, WORD))


def draw_on_cpu(plan: Plan, steps: int, seed: int, numbers: range, threads: int) -> list[Any]:
    device, members = CpuDevice(), _empty(plan, len(numbers))
    tasks = [
        (part, block) for part in plan.parts for block in _cpu_blocks(part, steps, numbers, threads)
    ]
    largest = max(
        (part.state_bytes * max(len(block), part.narrow_lanes) for part, block in tasks), default=0
    )

    def fill(task: tuple[Plan, range]) -> None:
        part, block = task
        rows = [side[block.start - numbers.start :][: len(block)] for side in members]
        _fill(part, steps, ChainBlock(device, seed, block.start, len(block)), rows)

    device.map(fill, tasks, how_many_fit(threads, largest))
    return members


def chains_that_fit(device: CudaDevice, plan: Plan) -> int:
    per_chain = plan.state_bytes + plan.scratch_bytes + 4 * sum(plan.widths) + 64
    return min(max(int(0.8 * device.free_bytes()) // per_chain, 1), _MOST_GPU_CHAINS)


def draw_on_gpus(
    plan: Plan,
    steps: int,
    seed: int,
    numbers: range,
    devices: Sequence[CudaDevice],
    keep_there: bool = False,
) -> list[Any]:
    """Each GPU takes an equal share, from a thread of its own."""
    if keep_there:
        with devices[0].current():
            try:
                members = _empty(plan, len(numbers), devices[0].cupy)
            except MemoryError as error:
                raise TooLargeError(
                    f"{len(numbers):,} samples do not fit on the GPU; use batches, with a smaller "
                    "batch_size"
                ) from error
    else:
        members = _empty(plan, len(numbers))
    host, share = CpuDevice(), -(-len(numbers) // len(devices))

    def fill(number: int) -> None:
        device, done, end = devices[number], number * share, min((number + 1) * share, len(numbers))
        with device.current(), device.stopping_on(host.cancelled):
            size = chains_that_fit(device, plan)
            while done < end:
                size = min(size, end - done)
                parts = [side[done : done + size] for side in members]
                try:
                    block = ChainBlock(device, seed, numbers[done], size)
                    _fill_block(plan, steps, block, parts, keep_there)
                    done += size
                except MemoryError as error:
                    if size == 1:
                        raise TooLargeError(
                            'one chain does not fit on the GPU; use backend="cpu"'
                        ) from error
                    size //= 2

    host.map(fill, range(len(devices)), len(devices))
    return members


def _fill_block(
    plan: Plan, steps: int, block: ChainBlock, parts: list[Any], in_place: bool
) -> None:
    device: Any = block.device
    packed = parts if in_place else _empty(plan, block.count, device.cupy)
    _fill(plan, steps, block, packed)
    if not in_place:
        for array, part in zip(packed, parts, strict=True):
            device.copy_back(array, part)
