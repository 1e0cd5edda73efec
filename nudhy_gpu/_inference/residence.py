"""Whether a statistic can read its batches on the GPU that drew them."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from .._backends.cuda import Gpu
from .._chains.bitsets import SideBits
from .._core.counts import SideTables
from .._core.current_gpu import using_gpu
from .._core.ensemble import (
    Ensemble,
    Packed,
    gpu_number_of,
    held_side,
    numbers_of,
    recipe_of,
)
from .._core.errors import BackendError, warn
from .._core.forms import on_host
from .._core.hypergraph import side_names
from .._sampling.selftest import require_same_bits


def moved_to(batch: Ensemble, gpu: Gpu) -> Ensemble:
    """With its bitsets or tables as they are."""
    move, numbers = gpu.cupy.asarray, numbers_of(batch)
    held = [held_side(batch, side) for side in side_names(batch.observed)]
    with using_gpu(gpu.number):
        sides = [
            each.moved(move) if isinstance(each, SideBits | SideTables) else move(each)
            for each in held
        ]
    return Ensemble(recipe_of(batch), numbers, Packed(numbers.start, sides), "cuda")


def on_gpu_of(batch: Ensemble) -> AbstractContextManager[Any]:
    """Makes the GPU that holds the batch, if one does, CuPy's current device."""
    number = gpu_number_of(batch)
    return nullcontext() if number is None else using_gpu(number)


def agrees_on(gpu: Gpu, example: Ensemble, read: Callable[[Ensemble], Any], what: str) -> bool:
    """For our own kernels, which must give the CPU's bits."""
    try:
        require_same_bits(
            gpu,
            what,
            lambda: [on_host(read(moved_to(example, gpu)))],
            lambda: [read(example)],
        )
    except BackendError as error:
        warn(f"samples are copied back and read by the CPU, because {error}", RuntimeWarning)
        return False
    return True
