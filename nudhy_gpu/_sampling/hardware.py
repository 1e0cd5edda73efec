"""The hardware that a user asks for, and the choice of GPUs for a job."""

import logging
from dataclasses import dataclass

from .._backends import cuda
from .._backends.cpu import available_threads
from .._chains.methods import plan_of
from .._core.errors import BackendError, warn
from .._core.recipe import Recipe
from .selftest import variants_of, verify

_log = logging.getLogger("nudhy_gpu")

# In exchanges for each CPU thread: about a minute, which is what compiling for a GPU can take.
_WORK_THAT_GAINS = 2 * 10**9
_FEWEST_SWAP_CHAINS = 1024  # swap has one thread for each chain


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


def _verified_gpus(recipe: Recipe, hardware: Hardware) -> list[cuda.CudaDevice]:
    gpus = [cuda.open_device(number) for number in hardware.devices or (0,)]
    for gpu in gpus:
        verify(gpu, sorted(variants_of(plan_of(recipe)) - gpu.verified))
    return gpus


def _gpu_pays(recipe: Recipe, hardware: Hardware, n_samples: int) -> bool:
    if hardware.backend == "cpu" or not runs_on_gpu(recipe.method):
        return False
    if recipe.method == "swap" and n_samples < _FEWEST_SWAP_CHAINS:
        return False
    work = n_samples * recipe.steps * plan_of(recipe).work_per_step
    return work >= _WORK_THAT_GAINS * hardware.cpu_threads


def choose_gpus(recipe: Recipe, hardware: Hardware, n_samples: int) -> list[cuda.CudaDevice]:
    """None at all if the job is to run on the CPU."""
    if hardware.insists_on_gpu:
        return _verified_gpus(recipe, hardware)
    if not _gpu_pays(recipe, hardware, n_samples):
        return []
    try:
        cuda.open_device(0)
    except BackendError as error:
        _log.info("no GPU: %s", error)
        return []
    try:
        return _verified_gpus(recipe, hardware)
    except BackendError as error:
        warn(f"using the CPU, because {error}", RuntimeWarning)
        return []
