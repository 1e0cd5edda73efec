"""The samples of a recipe that are to be drawn, and the batches that deliver them."""

import functools
import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._backends.cpu import CpuDevice
from .._backends.cuda import CudaDevice
from .._chains.contract import ChainBlock
from .._chains.methods import has_single_member, plan_of, redi_plan_for
from .._core.ensemble import (
    BATCH_BYTES,
    Ensemble,
    Packed,
    Ragged,
    Samples,
    pieces_of,
    samples_of,
    samples_per_batch,
)
from .._core.recipe import Recipe
from .drawing import chains_that_fit, draw_on_cpu, draw_on_gpus
from .executors import capacity, spread
from .hardware import Hardware, choose_gpus

_log = logging.getLogger("nudhy_gpu")
_GPU_BATCH_BYTES = 2**30
_choosing = threading.Lock()  # the threads of a pool share one job


def _as_type(samples: Samples, dtype: Any) -> Samples:
    if not isinstance(samples, Packed):
        return samples
    return Packed(samples.first, [array.astype(dtype, copy=False) for array in samples.arrays])


def _for_sending(batch: Ensemble) -> tuple[Samples, str]:
    """Without the hypergraph, and in the narrowest type."""
    return _as_type(samples_of(batch), np.min_scalar_type(batch.observed.n_nodes)), batch.backend


def _reduced(job: "Job", reduce: Callable[[Ensemble], Any], numbers: range) -> Any:
    return reduce(job.draw(numbers))


@dataclass
class Job:
    recipe: Recipe
    numbers: range
    hardware: Hardware
    executor: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Job, (self.recipe, self.numbers, self.hardware)

    @functools.cached_property
    def gpus(self) -> list[CudaDevice]:
        """Those that this process draws on."""
        with _choosing:
            gpus = choose_gpus(self.recipe, self.hardware, len(self.numbers))
        backend = "cuda" if gpus else "cpu"
        _log.info("drawing %d samples with the %s backend", len(self.numbers), backend)
        return gpus

    @property
    def on_gpu(self) -> bool:
        return self.hardware.insists_on_gpu if self.executor else bool(self.gpus)

    def batch_size(self) -> int:
        hypergraph, threads = self.recipe.hypergraph, self.hardware.cpu_threads
        if self.executor is not None:
            enough_for_all = -(-len(self.numbers) // (4 * capacity(self.executor)))
            budget = BATCH_BYTES * (16 if self.on_gpu else 1)
            return max(min(samples_per_batch(hypergraph, budget), enough_for_all), 1)
        if not self.gpus:
            return threads * max(samples_per_batch(hypergraph) // threads, 1)
        fitting = 0
        for gpu in self.gpus:
            with gpu.current():
                fitting += chains_that_fit(gpu, plan_of(self.recipe))
        return max(min(fitting, _GPU_BATCH_BYTES // (4 * hypergraph.n_incidences + 1)), 1)

    def pieces(self, batch_size: int | None = None) -> Iterator[range]:
        return pieces_of(self.numbers, batch_size or self.batch_size())

    def draw(self, numbers: range) -> Ensemble:
        """In this process, whatever the executor."""
        return Ensemble(
            self.recipe, numbers, self._samples(numbers), "cuda" if self.gpus else "cpu"
        )

    def _samples(self, numbers: range) -> Samples:
        recipe, threads = self.recipe, self.hardware.cpu_threads
        if not recipe.keeps_edges:
            device, redi = CpuDevice(), redi_plan_for(recipe.hypergraph, recipe.model)
            blocks = [ChainBlock(device, recipe.seed, number, 1) for number in numbers]
            return Ragged(numbers.start, device.map(redi.grow, blocks, threads))
        steps = 0 if has_single_member(recipe.hypergraph, recipe.model) else recipe.steps
        wanted = (plan_of(recipe), steps, recipe.seed, numbers)
        if self.gpus:
            return Packed(numbers.start, draw_on_gpus(*wanted, self.gpus, self.hardware.on_device))
        return Packed(numbers.start, draw_on_cpu(*wanted, threads))

    def map(
        self, reduce: Callable[[Ensemble], Any], pieces: Iterable[range]
    ) -> Iterator[tuple[range, Any]]:
        """Each piece with `reduce` of its batch, which runs where the batch is drawn."""
        if self.executor is None:
            return ((numbers, reduce(self.draw(numbers))) for numbers in pieces)
        # The executor fills the cores, and a worker judges from its share whether a GPU pays.
        hardware = replace(self.hardware, threads=self.hardware.threads or 1)
        share = Job(self.recipe, range(len(self.numbers) // capacity(self.executor)), hardware)
        return spread(self.executor, functools.partial(_reduced, share, reduce), pieces)

    def batches(self, batch_size: int | None = None) -> Iterator[Ensemble]:
        pieces = self.pieces(batch_size)
        if self.executor is None:
            return (self.draw(numbers) for numbers in pieces)
        return (
            Ensemble(self.recipe, numbers, _as_type(samples, np.int32), backend)
            for numbers, (samples, backend) in self.map(_for_sending, pieces)
        )
