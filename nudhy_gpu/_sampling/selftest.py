"""Comparing a GPU's bits with the CPU's."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._backends import Device, cuda_cache
from .._backends.cache_files import load_checked, save_checked
from .._backends.cuda import Gpu
from .._backends.cuda_device import working_on
from .._core.constraints import UNCONSTRAINED
from .._core.errors import BackendError
from .._core.forms import as_lists, on_host
from .._core.side import Array
from .._mixing.pilots import Pilots
from .._mixing.symmetry import Symmetry
from .drawing import draw_on_cpu
from .gpu_drawing import draw_on_gpus
from .probes import PROBES, ProbeRun, probe_runs


def uncompiled(gpu: Gpu, kernel_sets: frozenset[str]) -> set[str]:
    """The kernel sets that are neither loaded nor on disk."""
    return {
        name
        for name in kernel_sets - gpu.verified
        if load_checked(cuda_cache.path_for(name, gpu.capability)) is None
    }


def require_same_bits(
    gpu: Gpu, what: str, on_gpu: Callable[[], Sequence[Any]], on_cpu: Callable[[], Sequence[Any]]
) -> None:
    try:
        found = on_gpu()
    except Exception as error:  # the compiler and the driver each have their own kinds
        cause = f"{type(error).__name__}: {error}".strip().partition("\n")[0]
        advice = gpu.advice_on_its_age()
        raise BackendError(f"GPU {gpu.number} cannot make {what} ({cause}){advice}") from error
    if not all(map(partial(np.array_equal, equal_nan=True), found, on_cpu())):
        raise BackendError(
            f'GPU {gpu.number} and the CPU give different {what}; use backend="cpu", and please '
            "report this with the output of nudhy selftest"
        )


def _lists_from(gpu: Gpu, run: ProbeRun, keep_there: bool) -> list[Array]:
    return [on_host(as_lists(side)) for side in draw_on_gpus(*run, [gpu], keep_there)]


def verify(gpu: Gpu, kernel_sets: Iterable[str], count: int = 3) -> None:
    """Raise BackendError unless the device gives the CPU's samples."""
    for kernel_set in kernel_sets:
        for run in probe_runs(kernel_set, count):
            expected = [*map(np.asarray, draw_on_cpu(*run, 1))]
            for keep_there in (False, True):  # bitsets are then listed by the GPU
                drawing = partial(_lists_from, gpu, run, keep_there)
                require_same_bits(gpu, f"samples for {kernel_set}", drawing, expected.copy)
        gpu.verified.add(kernel_set)
        save_checked(cuda_cache.path_for(kernel_set, gpu.capability), b"compiled")


def probe_counts(kernel_set: str, device: Device | None = None) -> list[Array]:
    """All that calibration would count in two sweeps."""
    plan, found = next(probe_runs(kernel_set, 1)).plan, []
    if views := plan.pilot_views():
        pilots = Pilots(views[-1].plan, lambda _: Symmetry.of_view(views[-1]), 32, 1, 1, device)
    else:
        hypergraph = PROBES[kernel_set].hypergraph()
        symmetry_of = partial(Symmetry.of, hypergraph, model="degs", constraints=UNCONSTRAINED)
        pilots = Pilots(plan.parts[-1], symmetry_of, 32, 1, 1, device)
    pilots.extend(2, 1)
    for number, trace in pilots.traces.items():
        lines = pilots.line_counts(number)
        found += [trace, *lines.kept, lines.stayed, lines.expected_kept]
    return found


def verify_pilots(gpu: Gpu, kernel_sets: Iterable[str]) -> None:
    def on_gpu(kernel_set: str) -> list[Array]:
        with working_on(gpu) as device:
            return probe_counts(kernel_set, device)

    for kernel_set in kernel_sets:
        if PROBES[kernel_set].has_pilots:
            counting = partial(on_gpu, kernel_set), partial(probe_counts, kernel_set)
            require_same_bits(gpu, f"pilots for {kernel_set}", *counting)
        gpu.verified_pilots.add(kernel_set)
