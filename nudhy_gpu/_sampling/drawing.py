"""Filling arrays with samples: on all CPU cores, or on one or several GPUs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._backends.cpu import CpuDevice
from .._backends.cuda import CudaDevice
from .._errors import TooLargeError
from .._memory import how_many_fit
from .plan import Block, Plan

_CHAIN_BYTES_IN_CACHE = 2**19
_WORK_PER_TASK = 2**25  # small enough to share the last tasks out evenly
_MOST_GPU_CHAINS = 2**18  # bounds the work of a launch that cannot be cut further


@dataclass(frozen=True)
class Run:
    """Consecutive samples of one plan."""

    plan: Plan
    steps: int
    seed: int
    first: int
    count: int
    widths: Sequence[int]  # incidences on each side

    def empty(self, count: int, namespace: Any = np) -> list[Any]:
        return [namespace.empty((count, width), np.int32) for width in self.widths]

    def fill(self, device: Any, skip: int, members: Sequence[Any]) -> None:
        """Draw as many samples as `members` has rows, after the first `skip`."""
        chains = self.plan.start(Block(device, self.seed, self.first + skip, len(members[0])))
        chains.advance(self.steps)
        chains.pack(members)


def draw_on_cpu(run: Run, threads: int) -> list[Any]:
    device, members, plan = CpuDevice(), run.empty(run.count), run.plan
    threads = how_many_fit(threads, plan.state_bytes)
    in_cache = _CHAIN_BYTES_IN_CACHE // (plan.state_bytes + 1)
    at_most = max(min(in_cache, _WORK_PER_TASK // (run.steps * plan.work_per_step + 1)), 1)
    n_tasks = threads * -(-run.count // (at_most * threads))
    size = -(-run.count // max(n_tasks, 1))

    def fill(skip: int) -> None:
        run.fill(device, skip, [side[skip : skip + size] for side in members])

    device.map(fill, range(0, run.count, max(size, 1)), threads)
    return members


def chains_that_fit(device: CudaDevice, plan: Plan, n_incidences: int) -> int:
    per_chain = plan.state_bytes + plan.scratch_bytes + 4 * n_incidences + 64
    return min(max(int(0.8 * device.free_bytes()) // per_chain, 1), _MOST_GPU_CHAINS)


def draw_on_gpus(run: Run, devices: Sequence[CudaDevice], keep_there: bool) -> list[Any]:
    """Each GPU takes an equal share, from a thread of its own."""
    if keep_there:
        with devices[0].current():
            try:
                members = run.empty(run.count, devices[0].cupy)
            except MemoryError as error:
                raise TooLargeError(
                    f"{run.count:,} samples do not fit on the GPU; use batches, with a smaller "
                    "batch_size"
                ) from error
    else:
        members = run.empty(run.count)
    host, share = CpuDevice(), -(-run.count // len(devices))

    def fill(number: int) -> None:
        device, done, end = devices[number], number * share, min((number + 1) * share, run.count)
        with device.current(), device.stopping_on(host.cancelled):
            size = chains_that_fit(device, run.plan, sum(run.widths))
            while done < end:
                size = min(size, end - done)
                parts = [side[done : done + size] for side in members]
                try:
                    _fill_block(run, device, done, parts, keep_there)
                    done += size
                except MemoryError as error:
                    if size == 1:
                        raise TooLargeError(
                            'one chain does not fit on the GPU; use backend="cpu"'
                        ) from error
                    size //= 2

    host.map(fill, range(len(devices)), len(devices))
    return members


def _fill_block(run: Run, device: CudaDevice, skip: int, parts: list[Any], in_place: bool) -> None:
    packed = parts if in_place else run.empty(len(parts[0]), device.cupy)
    run.fill(device, skip, packed)
    if not in_place:
        for array, part in zip(packed, parts, strict=True):
            device.copy_back(array, part)
