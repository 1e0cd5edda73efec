"""The hardware that a user asks for, and the choice of GPUs for a job."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass

from .._backends import cuda
from .._chains.methods import plan_class_for, plan_of, terms_of
from .._core.errors import BackendError, warn
from .._core.limits import available_threads
from .._core.recipe import Recipe
from .drawing import draw_on_cpu
from .gpu_drawing import FEWEST_CHAINS, bundle_size, draw_on_gpus
from .selftest import uncompiled, verify, verify_pilots

_log = logging.getLogger("nudhy_gpu")
GPU_FAILURES = (RuntimeError, MemoryError)  # the driver's errors are among the first

# Seconds, measured on a 2 GHz Xeon. A new core may take a third, which only a race can tell.
_CPU_EXCHANGE, _CPU_PACKING = 20e-9, 3e-9  # on one thread; packing is for each incidence
_COPYING = 0.5e-9  # on the host, for each incidence
_OPENING, _COMPILING = 3.0, 12.0  # for a process; for each set of kernels that is not on disk
# Projected for a V100, by benchmarks/gpu.py: a bundle takes a wait for each sweep, and then as long
# as it would on so many threads. Other cards count by their multiprocessors.
_GPU_SWEEP, _GPU_IN_THREADS, _V100_MULTIPROCESSORS = 1e-3, 32, 80
_LEAST_CARD, _BEST_CARD = 0.25, 4  # in V100s
_CHAINS_THAT_FILL = {"shuffle": FEWEST_CHAINS, "swap": 2**15}  # swap has a thread for each chain
_LONG_JOB, _DOUBT = 60, 4  # a job of so many seconds is timed, unless a GPU looks this much slower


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


def seconds_on_one_thread(recipe: Recipe, n_samples: int) -> float:
    """A rough estimate of the time that drawing takes on one core."""
    plan = plan_of(recipe)
    each = recipe.steps * plan.work_per_step * _CPU_EXCHANGE + sum(plan.widths) * _CPU_PACKING
    return n_samples * each


def seconds_on_gpu(
    recipe: Recipe, n_samples: int, gpu: cuda.Gpu | None, most_at_once: int | None = None
) -> float:
    """The projected time on a card that is ready, or without one, on the best there might be."""
    plan, bundle = plan_of(recipe), max(min(n_samples, most_at_once or n_samples), 1)
    worth: float = _BEST_CARD
    if gpu is not None:
        bundle = min(bundle, bundle_size(gpu, plan))
        worth = min(max(gpu.multiprocessors() / _V100_MULTIPROCESSORS, _LEAST_CARD), _BEST_CARD)
    paid_for = max(bundle, _CHAINS_THAT_FILL[recipe.method])
    each = seconds_on_one_thread(recipe, paid_for) / (_GPU_IN_THREADS * worth)
    if recipe.method == "shuffle":
        each += _GPU_SWEEP * recipe.steps
    return max(each * n_samples / bundle, n_samples * sum(plan.widths) * _COPYING)


def _seconds_saved(
    recipe: Recipe,
    hardware: Hardware,
    n_samples: int,
    gpu: cuda.Gpu | None = None,
    most_at_once: int | None = None,
) -> float:
    if hardware.backend == "cpu" or not plan_class_for(terms_of(recipe), recipe.method).runs_on_gpu:
        return 0
    on_cpu = seconds_on_one_thread(recipe, n_samples) / hardware.cpu_threads
    return on_cpu - seconds_on_gpu(recipe, n_samples, gpu, most_at_once)


def gpu_may_pay(recipe: Recipe, hardware: Hardware, n_samples: int) -> bool:
    """Whether the best GPU would save more time than opening it takes. None is opened."""
    return _seconds_saved(recipe, hardware, n_samples) >= _OPENING


def first_gpu() -> cuda.Gpu | None:
    try:
        return cuda.open_gpu(0)
    except BackendError as error:
        _log.info("no GPU: %s", error)
        return None


def _rate(draw: Callable[[range], object], count: int) -> float:
    draw(range(count))  # which loads the kernels
    start = time.perf_counter()
    draw(range(count))
    return count / (time.perf_counter() - start)


def _wins_a_race(recipe: Recipe, threads: int, gpu: cuda.Gpu, most_at_once: int) -> bool:
    """Whether the GPU draws a bundle faster than the CPU does."""
    plan = plan_of(recipe)
    wanted, bundle = (plan, recipe.steps, recipe.seed), min(bundle_size(gpu, plan), most_at_once)
    on_gpu = _rate(lambda numbers: draw_on_gpus(*wanted, numbers, [gpu]), bundle)
    count = min(threads * plan.lanes, bundle)
    on_cpu = _rate(lambda numbers: draw_on_cpu(*wanted, numbers, threads), count)
    _log.info("samples a second: %.3g on the GPU, %.3g on the CPU", on_gpu, on_cpu)
    return on_gpu > on_cpu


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
    if not gpu_may_pay(recipe, hardware, n_samples) or (gpu := first_gpu()) is None:
        return []
    on_cpu = seconds_on_one_thread(recipe, n_samples) / hardware.cpu_threads
    try:
        saved = _seconds_saved(recipe, hardware, n_samples, gpu, most_at_once)
        setting_up = _OPENING + _COMPILING * len(uncompiled(gpu, plan_of(recipe).kernel_sets))
        is_raced = on_cpu > _LONG_JOB and 1 - saved / on_cpu < _DOUBT
        if with_pilots or not is_raced:
            return _verified_gpus(recipe, hardware, with_pilots) if saved >= setting_up else []
        gpus, most = _verified_gpus(recipe, hardware, False), most_at_once or n_samples
        return gpus if _wins_a_race(recipe, hardware.cpu_threads, gpu, most) else []
    except GPU_FAILURES as error:
        if not with_pilots:  # or else the job would say it again
            warn_of_fallback(error)
        return []


def warn_of_fallback(error: Exception) -> None:
    warn(f"using the CPU, which gives the same samples, because {error}", RuntimeWarning)
