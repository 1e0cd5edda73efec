"""The hardware that a user asks for, and the choice of GPUs for a job."""

import logging
from dataclasses import dataclass

from .._backends import cuda
from .._chains.methods import plan_of
from .._chains.weighted import WeightedPlan
from .._core.errors import BackendError, warn
from .._core.limits import available_threads
from .._core.recipe import Recipe
from .selftest import uncompiled, variants_of, verify, verify_pilots

_log = logging.getLogger("nudhy_gpu")

# Seconds, measured on the benchmarks' machine. The GPU's own speed is assumed.
_CPU_EXCHANGE, _CPU_PACKING = 20e-9, 3e-9  # on one thread; packing is for each incidence
_COPYING = 0.5e-9  # on the host, for each incidence
_OPENING, _COMPILING = 3.0, 12.0  # for a process; for each set of kernels that is not on disk
_GPU_IN_THREADS = 100  # what a GPU is worth when it is full
_CHAINS_THAT_FILL = {"shuffle": 2048, "swap": 2**15}  # swap has one thread for each chain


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


def runs_on_gpu(method: str) -> bool:
    return method in ("shuffle", "swap")


def _verified_gpus(recipe: Recipe, hardware: Hardware, with_pilots: bool) -> list[cuda.Gpu]:
    gpus = [cuda.open_gpu(number) for number in hardware.devices or (0,)]
    variants = variants_of(plan_of(recipe))
    for gpu in gpus:
        verify(gpu, sorted(variants - gpu.verified))
    if with_pilots:
        verify_pilots(gpus[0], sorted(variants - gpus[0].verified_pilots))
    return gpus


def seconds_on_one_thread(recipe: Recipe, n_samples: int) -> float:
    """Roughly."""
    plan = plan_of(recipe)
    each = recipe.steps * plan.work_per_step * _CPU_EXCHANGE + sum(plan.widths) * _CPU_PACKING
    return n_samples * each


def _seconds_saved(recipe: Recipe, hardware: Hardware, n_samples: int) -> float:
    """By a GPU that is ready."""
    if hardware.backend == "cpu" or not runs_on_gpu(recipe.method):
        return 0
    if isinstance(plan := plan_of(recipe), WeightedPlan):
        return 0
    incidences = n_samples * sum(plan.widths)
    on_one_thread = seconds_on_one_thread(recipe, n_samples)
    fullness = min(max(n_samples, 1) / _CHAINS_THAT_FILL[recipe.method], 1)
    on_gpu = max(on_one_thread / (_GPU_IN_THREADS * fullness), incidences * _COPYING)
    return on_one_thread / hardware.cpu_threads - on_gpu


def choose_gpus(
    recipe: Recipe, hardware: Hardware, n_samples: int, with_pilots: bool = False
) -> list[cuda.Gpu]:
    """None at all if the job is to run on the CPU."""
    if hardware.insists_on_gpu:
        return _verified_gpus(recipe, hardware, with_pilots)
    if (saved := _seconds_saved(recipe, hardware, n_samples)) < _OPENING:
        return []
    try:
        gpu = cuda.open_gpu(0)
    except BackendError as error:
        _log.info("no GPU: %s", error)
        return []
    if saved < _OPENING + _COMPILING * len(uncompiled(gpu, variants_of(plan_of(recipe)))):
        return []
    try:
        return _verified_gpus(recipe, hardware, with_pilots)
    except BackendError as error:
        if not with_pilots:  # or else the job would say it again
            warn(f"using the CPU, because {error}", RuntimeWarning)
        return []
