"""Filling arrays with samples: on all CPU cores, or on one or several GPUs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._backends.cpu import CpuDevice
from .._backends.cuda import CudaDevice
from .._chains.contract import ChainBlock, Plan
from .._core.errors import TooLargeError
from .._core.memory import how_many_fit

_CHAIN_BYTES_IN_CACHE = 2**19
_WORK_PER_TASK = 2**25  # small enough to share the last tasks out evenly
_MOST_GPU_CHAINS = 2**18  # bounds the work of a launch that cannot be cut further


def _empty(plan: Plan, count: int, namespace: Any = np) -> list[Any]:
    return [namespace.empty((count, width), np.int32) for width in plan.widths]


def _fill(plan: Plan, steps: int, block: ChainBlock, members: Sequence[Any]) -> None:
    chains = plan.start(block)
    chains.advance(steps)
    chains.pack(members)


def draw_on_cpu(plan: Plan, steps: int, seed: int, numbers: range, threads: int) -> list[Any]:
    device, members = CpuDevice(), _empty(plan, len(numbers))
    threads = how_many_fit(threads, plan.state_bytes)
    in_cache = _CHAIN_BYTES_IN_CACHE // (plan.state_bytes + 1)
    at_most = max(min(in_cache, _WORK_PER_TASK // (steps * plan.work_per_step + 1)), 1)
    n_tasks = threads * -(-len(numbers) // (at_most * threads))
    size = -(-len(numbers) // max(n_tasks, 1))

    def fill(skip: int) -> None:
        parts = [side[skip : skip + size] for side in members]
        _fill(plan, steps, ChainBlock(device, seed, numbers[skip], len(parts[0])), parts)

    device.map(fill, range(0, len(numbers), max(size, 1)), threads)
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
