"""Filling arrays with samples, on one or several GPUs."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

from .._backends.cpu import CpuDevice
from .._backends.cuda import Gpu
from .._backends.cuda_copier import copy_back
from .._backends.cuda_device import CudaDevice, wait_for, working_on
from .._chains.plans import WORD, Bundle, Plan
from .._core.errors import TooLargeError
from .._core.forms import all_segments, gpu_holding
from .._core.side import ceil_div
from .drawing import empty_samples, fill_bundle, narrow_segments, sample_bytes

_MOST_CHAINS = 2**18  # bounds the work of a launch that cannot be cut further
_BUNDLE_BYTES = 2**28  # of samples; a larger bundle would leave less of the copying hidden
FEWEST_CHAINS = 1024  # a warp of bit-sliced words


def chains_that_fit(gpu: Gpu, plan: Plan) -> int:
    # The bundle's samples, their narrow copy, and that of the bundle before.
    per_chain = 3 * sample_bytes(plan) + 64
    per_chain += sum(part.state_bytes + part.scratch_bytes for part in plan.parts)
    count = min(max(int(0.8 * gpu.free_bytes()) // per_chain, 1), _MOST_CHAINS)
    return count - count % WORD or count


def bundle_size(gpu: Gpu, plan: Plan) -> int:
    """The chains that are launched together, if there are so many to draw."""
    enough = _BUNDLE_BYTES // (WORD * sample_bytes(plan) + 1) * WORD
    return min(chains_that_fit(gpu, plan), max(enough, FEWEST_CHAINS))


def ready_to_send(gpu: Gpu, plan: Plan, sides: Sequence[Any]) -> tuple[Any, list[Any]]:
    """An event, and the arrays that can be copied back once it has passed."""
    sent = [*map(gpu.cupy.ascontiguousarray, narrow_segments(sides, plan.node_type))]
    return gpu.cupy.cuda.get_current_stream().record(), sent


class _Share:
    """The samples that one GPU draws, a bundle at a time."""

    def __init__(self, gpu: Gpu, device: CudaDevice, plan: Plan, steps: int, seed: int) -> None:
        self._gpu, self._device = gpu, device
        self._plan, self._steps, self._seed = plan, steps, seed
        self._copying: Future[None] | None = None

    def _finish_copying(self) -> None:
        copying, self._copying = self._copying, None
        if copying:
            copying.result()

    def _draw(self, numbers: range, rows: list[Any]) -> None:
        bundle = Bundle(self._device, self._seed, numbers.start, len(numbers))

        def draw_part(part: Plan, device: CudaDevice) -> None:
            fill_bundle(part, self._steps, replace(bundle, device=device), rows)

        self._device.side_by_side([partial(draw_part, part) for part in self._plan.parts])
        self._plan.finish(bundle, rows)

    def _fill_bundle(self, numbers: range, rows: list[Any], copier: ThreadPoolExecutor) -> None:
        if gpu_holding(rows[0]) is not None:
            self._draw(numbers, rows)
            return
        packed = empty_samples(self._plan, numbers, allocate=self._gpu.cupy.empty)
        self._draw(numbers, packed)
        ready, sent = ready_to_send(self._gpu, self._plan, packed)
        self._finish_copying()
        self._copying = copier.submit(copy_back, self._gpu, ready, sent, all_segments(rows))

    def fill(self, numbers: range, members: list[Any]) -> None:
        size, done = min(bundle_size(self._gpu, self._plan), len(numbers)), 0
        with ThreadPoolExecutor(1) as copier:
            while part := numbers[done : done + size]:
                try:
                    self._fill_bundle(part, [side[done : done + size] for side in members], copier)
                    done += size
                except MemoryError:
                    if size == 1:
                        raise TooLargeError(
                            'one chain does not fit on the GPU; use backend="cpu"'
                        ) from None
                    size //= 2
            wait_for(self._device.mark())  # so that a kernel's error surfaces here
            self._finish_copying()


def draw_on_gpus(
    plan: Plan, steps: int, seed: int, numbers: range, gpus: Sequence[Gpu], keep_there: bool = False
) -> list[Any]:
    """Each GPU takes an equal share, from a thread of its own."""
    count, host = len(numbers), CpuDevice()
    on_the_card = partial(gpus[0].lasting, what=f"{count:,} samples")
    members = empty_samples(plan, numbers, allocate=on_the_card if keep_there else None)
    share = ceil_div(count, len(gpus))

    def fill(number: int) -> None:
        rows = slice(number * share, (number + 1) * share)
        with working_on(gpus[number], host.cancelled) as device:
            _Share(gpus[number], device, plan, steps, seed).fill(
                numbers[rows], [side[rows] for side in members]
            )

    host.map(fill, range(len(gpus)), len(gpus))
    return members
