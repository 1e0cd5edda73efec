"""A recipe, bound to the hardware that will draw it."""

import logging
from dataclasses import dataclass

from .._backends import cuda
from .._backends.cpu import CpuDevice, available_threads
from .._ensemble import Ensemble, Packed, Ragged, Samples, samples_per_batch
from .._errors import BackendError, warn
from .._recipe import Recipe
from .drawing import Run, chains_that_fit, draw_on_cpu, draw_on_gpus
from .plan import Block, Plan
from .planning import has_single_member, plan_for, redi_plan_for
from .selftest import variants_of, verify

_log = logging.getLogger("nudhy_gpu")

# In exchanges for each CPU thread: about a minute, which is what compiling for a GPU can take.
_WORK_THAT_GAINS = 2 * 10**9
_FEWEST_SWAP_CHAINS = 1024  # swap has one thread for each chain
_GPU_BATCH_BYTES = 2**30


@dataclass(frozen=True)
class Hardware:
    backend: str = "auto"
    threads: int | None = None
    devices: tuple[int, ...] | None = None
    on_device: bool = False

    @property
    def insists_on_gpu(self) -> bool:
        return self.backend == "cuda" or self.on_device or self.devices is not None


def runs_on_gpu(method: str) -> bool:
    return method in ("shuffle", "swap")


class Sampler:
    """`total` is the size of the whole job, from which `auto` decides."""

    def __init__(self, recipe: Recipe, hardware: Hardware, total: int) -> None:
        self.recipe, self._hardware = recipe, hardware
        self.threads = hardware.threads or available_threads()
        self._gpus = self._choose_gpus(total)
        self.backend = "cuda" if self._gpus else "cpu"
        _log.info("drawing %d samples with the %s backend", total, self.backend)

    @property
    def _plan(self) -> Plan:
        return plan_for(self.recipe.hypergraph, self.recipe.model, self.recipe.method)

    def _choose_gpus(self, total: int) -> list[cuda.CudaDevice]:
        hardware, method = self._hardware, self.recipe.method
        if hardware.insists_on_gpu:
            return self._open_gpus()
        if hardware.backend == "cpu" or not runs_on_gpu(method):
            return []
        work = total * self.recipe.steps * self._plan.work_per_step
        if work < _WORK_THAT_GAINS * self.threads or (
            method == "swap" and total < _FEWEST_SWAP_CHAINS
        ):
            return []
        try:
            cuda.open_device(0)
        except BackendError as error:
            _log.info("no GPU: %s", error)
            return []
        try:
            return self._open_gpus()
        except BackendError as error:
            warn(f"using the CPU, because {error}", RuntimeWarning)
            return []

    def _open_gpus(self) -> list[cuda.CudaDevice]:
        gpus = [cuda.open_device(number) for number in self._hardware.devices or (0,)]
        for gpu in gpus:
            verify(gpu, sorted(variants_of(self._plan) - gpu.verified))
        return gpus

    def batch_size(self) -> int:
        hypergraph = self.recipe.hypergraph
        if not self._gpus:
            return self.threads * max(samples_per_batch(hypergraph) // self.threads, 1)
        fitting = 0
        for gpu in self._gpus:
            with gpu.current():
                fitting += chains_that_fit(gpu, self._plan, hypergraph.n_incidences)
        return max(min(fitting, _GPU_BATCH_BYTES // (4 * hypergraph.n_incidences + 1)), 1)

    def draw(self, numbers: range) -> Ensemble:
        return Ensemble(self.recipe, numbers, self._samples(numbers), self.backend)

    def _samples(self, numbers: range) -> Samples:
        recipe, hypergraph = self.recipe, self.recipe.hypergraph
        if not recipe.keeps_edges:
            device, plan = CpuDevice(), redi_plan_for(hypergraph, recipe.model)
            blocks = [Block(device, recipe.seed, number, 1) for number in numbers]
            return Ragged(numbers.start, device.map(plan.grow, blocks, self.threads))
        steps = 0 if has_single_member(hypergraph, recipe.model) else recipe.steps
        widths = [len(side.members) for side in hypergraph._sides]
        run = Run(self._plan, steps, recipe.seed, numbers.start, len(numbers), widths)
        if self._gpus:
            arrays = draw_on_gpus(run, self._gpus, self._hardware.on_device)
        else:
            arrays = draw_on_cpu(run, self.threads)
        return Packed(numbers.start, arrays)
