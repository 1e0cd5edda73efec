"""The hardware that a user asks for, and the choice of GPUs for a job."""

import logging
from dataclasses import dataclass

from .._backends import cuda
from .._chains.methods import plan_class_for, plan_of, terms_of
from .._core.errors import BackendError, warn
from .._core.limits import available_threads
from .._core.recipe import Recipe
from .selftest import uncompiled, verify, verify_pilots
from .timing import is_worth_timing, seconds_on_cpu, seconds_on_gpu

_log = logging.getLogger("nudhy_gpu")
GPU_FAILURES = (RuntimeError, MemoryError)  # the driver's errors are among the first

# Seconds to get a GPU ready: in a process, and for each set of kernels that is not on disk. It is
# tried only where the CPU would take twice that, so that a card that loses wastes little.
_OPENING, _COMPILING, _MARGIN = 3.0, 12.0, 2


@dataclass(frozen=True)
class Hardware:
    backend: str = "auto"
    threads: int | None = None
    devices: tuple[int, ...] | None = None
    on_device: bool = False

    @property
    def cpu_threads(self) -> int:
        return self.threads or available_threads()

    @property
    def insists_on_gpu(self) -> bool:
        return self.backend == "cuda" or self.on_device or self.devices is not None


def _verified_gpus(recipe: Recipe, hardware: Hardware, with_pilots: bool) -> list[cuda.Gpu]:
    gpus = [cuda.open_gpu(number) for number in hardware.devices or (0,)]
    kernel_sets = plan_of(recipe).kernel_sets
    for gpu in gpus:
        verify(gpu, sorted(kernel_sets - gpu.verified))
    if with_pilots:
        verify_pilots(gpus[0], sorted(kernel_sets - gpus[0].verified_pilots))
    return gpus


def is_work_for_a_gpu(recipe: Recipe, hardware: Hardware, n_samples: int) -> bool:
    """Whether a GPU may and can draw them, and they are not too few. Nothing is timed."""
    return (
        hardware.backend != "cpu"
        and plan_class_for(terms_of(recipe), recipe.method).runs_on_gpu
        and is_worth_timing(recipe, n_samples, hardware.cpu_threads)
    )


def gpu_worth_trying(recipe: Recipe, hardware: Hardware, n_samples: int) -> cuda.Gpu | None:
    """The first GPU, if getting it ready would take a small part of the CPU's time."""
    if not is_work_for_a_gpu(recipe, hardware, n_samples) or not cuda.is_installed():
        return None
    affordable = seconds_on_cpu(recipe, n_samples, hardware.cpu_threads) / _MARGIN
    if affordable < _OPENING:
        return None
    try:
        gpu = cuda.open_gpu(0)
    except BackendError as error:
        _log.info("no GPU: %s", error)
        return None
    n_sets = len(uncompiled(gpu, plan_of(recipe).kernel_sets))
    return gpu if affordable >= _OPENING + _COMPILING * n_sets else None


def choose_gpus(
    recipe: Recipe,
    hardware: Hardware,
    n_samples: int,
    with_pilots: bool = False,
    most_at_once: int | None = None,
) -> list[cuda.Gpu]:
    """The GPUs that are to draw, which have passed the self-test; none if the CPU is."""
    if hardware.insists_on_gpu:
        return _verified_gpus(recipe, hardware, with_pilots)
    if (gpu := gpu_worth_trying(recipe, hardware, n_samples)) is None:
        return []
    try:
        gpus = _verified_gpus(recipe, hardware, with_pilots)
        on_gpu = seconds_on_gpu(recipe, n_samples, gpu, most_at_once)
    except GPU_FAILURES as error:
        if not with_pilots:  # or else the job would say it again
            warn_of_fallback(error)
        return []
    on_cpu = seconds_on_cpu(recipe, n_samples, hardware.cpu_threads)
    _log.info("expecting %.3g seconds on the GPU, and %.3g on the CPU", on_gpu, on_cpu)
    return gpus if on_gpu < on_cpu else []


def warn_of_fallback(error: Exception) -> None:
    warn(f"using the CPU, which gives the same samples, because {error}", RuntimeWarning)
