"""The samples of a recipe that are to be drawn, and the batches that deliver them."""

import functools
import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import repeat
from queue import SimpleQueue
from typing import Any

import numpy as np

from .._backends.cpu import CpuDevice
from .._backends.cuda import Gpu
from .._backends.cuda_device import keeping
from .._chains.methods import has_single_member, plan_of, redi_plan_for
from .._chains.plans import WORD, ChainBlock
from .._core.ensemble import (
    BATCH_BYTES,
    Ensemble,
    Packed,
    Ragged,
    Samples,
    aligned_pieces,
    numbers_of,
    pieces_of,
    recipe_of,
    samples_of,
    samples_per_batch,
)
from .._core.hypergraph import side_names
from .._core.memory import how_many_fit
from .._core.recipe import Recipe
from .drawing import draw_on_cpu
from .executors import capacity, may_grow, spread
from .gpu_drawing import FEWEST_CHAINS, chains_that_fit, draw_on_gpus
from .hardware import GPU_FAILURES, Hardware, choose_gpus, first_gpu, gpu_may_pay, warn_of_fallback

_log = logging.getLogger("nudhy_gpu")
_GPU_BATCH_BYTES = 2**30
_THREAD_BYTES = 2**28  # of a batch, for each CPU thread
_choosing = threading.Lock()  # the threads of a pool share one job


def _as_int32(samples: Samples) -> Samples:
    if not isinstance(samples, Packed):
        return samples
    return Packed(samples.first, [array.astype(np.int32, copy=False) for array in samples.arrays])


def _own_samples(batch: Ensemble, dtype: Any) -> Samples:
    """A copy of just this slice's."""
    samples, numbers = samples_of(batch), numbers_of(batch)
    if isinstance(samples, Ragged):
        return Ragged(numbers.start, [samples.sides(batch.observed, number) for number in numbers])
    return Packed(
        numbers.start, [batch.members(side).astype(dtype) for side in side_names(batch.observed)]
    )


def _detached(batch: Ensemble) -> Ensemble:
    """So that keeping a small batch does not keep all that was drawn with it."""
    return Ensemble(
        recipe_of(batch), numbers_of(batch), _own_samples(batch, np.int32), batch.backend
    )


def _each_batch(
    reduce: Callable[[Ensemble], Any], size: int | None, drawn: Ensemble
) -> list[tuple[range, Any]]:
    return [(numbers_of(batch), reduce(batch)) for batch in drawn.batches(size or len(drawn))]


def _for_sending(batch: Ensemble) -> tuple[Samples, str]:
    """Without the hypergraph, and in the narrowest type."""
    return _own_samples(batch, np.min_scalar_type(batch.observed.n_nodes)), batch.backend


def _reduced(job: "Job", reduce: Callable[[Ensemble], Any], numbers: range) -> Any:
    return reduce(job.draw(numbers))


def _has_gpu() -> bool:
    return first_gpu() is not None


def _on_gpus(job: "Job", gpus: list[Gpu]) -> "Job":
    job = replace(job)
    vars(job)["gpus"] = gpus
    return job


@dataclass
class Job:
    recipe: Recipe
    numbers: range
    hardware: Hardware
    executor: Any = None
    reads_on: Callable[[Gpu], bool] | None = None  # whether the batches' reader can do so there
    task_size: int | None = None  # on a worker, the most samples that it is given at once

    def __reduce__(self) -> tuple[Any, ...]:
        return Job, (self.recipe, self.numbers, self.hardware, None, self.reads_on, self.task_size)

    @functools.cached_property
    def gpus(self) -> list[Gpu]:
        """Those that this process draws on."""
        with _choosing:
            gpus = choose_gpus(self.recipe, self.hardware, len(self.numbers), False, self.task_size)
        backend = "cuda" if gpus else "cpu"
        _log.info("drawing %d samples with the %s backend", len(self.numbers), backend)
        return gpus

    def _share(self) -> "Job":
        """What a worker is sent. The executor fills the cores, and so it gets one thread."""
        hardware = replace(self.hardware, threads=self.hardware.threads or 1)
        numbers = range(len(self.numbers) // capacity(self.executor))
        return Job(self.recipe, numbers, hardware, None, self.reads_on)

    @functools.cached_property
    def _workers_use_gpus(self) -> bool:
        share = self._share()
        return self.hardware.insists_on_gpu or (
            gpu_may_pay(self.recipe, share.hardware, len(share.numbers))
            and self.executor.submit(_has_gpu).result()
        )

    @property
    def on_gpu(self) -> bool:
        return self._workers_use_gpus if self.executor else bool(self.gpus)

    @functools.cached_property
    def resident(self) -> bool:
        """Whether batches stay on the GPU that drew them."""
        if self.hardware.on_device or self.reads_on is None:
            return self.hardware.on_device
        return bool(self.gpus) and all(map(self.reads_on, self.gpus))

    @property
    def is_spread(self) -> bool:
        """Whether batches are read in several places at once."""
        return self.executor is not None or (len(self.gpus) > 1 and self.resident)

    def _lanes(self) -> int:
        """The samples that a CPU thread draws for little more than the cost of one."""
        if self.recipe.method != "shuffle":
            return 1
        plan = plan_of(self.recipe)
        for lanes in (
            plan.lanes,
            max(plan.narrow_lanes, min(plan.lanes, WORD)),
            min(plan.lanes, WORD),
        ):
            if (
                how_many_fit(lanes, size := 4 * sum(plan.widths)) == lanes
                and lanes * size <= _THREAD_BYTES
            ):
                return lanes
        return min(plan.narrow_lanes, 8)

    def batch_sizes(self, read_quickly: bool = False) -> Iterator[int]:
        """An endless supply. A GPU that does not work fails at this call."""
        if self.executor is None:
            return repeat(self._local_batch_size())
        return self._task_sizes(read_quickly)

    def _largest_task(self) -> int:
        budget = _GPU_BATCH_BYTES // 2 if self.on_gpu else BATCH_BYTES
        return max(samples_per_batch(self.recipe.hypergraph, budget), self._lanes())

    def _task_sizes(self, read_quickly: bool) -> Iterator[int]:
        """Each for the executor as it is by then. Where workers may yet join, tasks start small,
        so that most of the job is still uncut when they do. If reading samples is quick, a part
        of a vector would take nearly as long as the whole."""
        lanes, most = self._lanes(), self._largest_task()
        total, given = len(self.numbers), 0
        while True:
            slots = capacity(self.executor)
            n_tasks = 4 * slots
            size = -(-total // n_tasks)
            if may_grow(self.executor):
                size = min(size, max(total // 64, given // n_tasks, 1))
            if read_quickly or self.on_gpu:
                size = max(size, min(FEWEST_CHAINS if self.on_gpu else lanes, -(-total // slots)))
            size = min(size, most)
            size -= size % next(unit for unit in (lanes, WORD, 8, 1) if unit <= size)
            given += size
            yield size

    def _local_batch_size(self) -> int:
        hypergraph, threads = self.recipe.hypergraph, self.hardware.cpu_threads
        if not self.gpus:
            lanes = self._lanes()
            threads = how_many_fit(threads, 8 * lanes * hypergraph.n_incidences + 1)
            return threads * lanes * max(samples_per_batch(hypergraph) // (threads * lanes), 1)
        fitting = sum(chains_that_fit(gpu, plan_of(self.recipe)) for gpu in self.gpus)
        budget = _GPU_BATCH_BYTES
        if self.hardware.on_device:  # most of the card is left for the user's analysis
            budget = min(budget, self.gpus[0].free_bytes() // 256)
        elif self.resident:
            budget = min(budget, *(gpu.free_bytes() // 8 for gpu in self.gpus))
            fitting = min(fitting, -(-len(self.numbers) // (4 * len(self.gpus))) + WORD)
        size = max(min(4 * fitting, budget // (4 * hypergraph.n_incidences + 1)), 1)
        return size - size % WORD or size

    def _pieces(self, batch_size: int | None, read_quickly: bool = False) -> Iterator[range]:
        """Small batches are drawn together, to fill the vectors."""
        if batch_size is not None and self.on_gpu and self.hardware.on_device:
            return pieces_of(self.numbers, batch_size)
        return aligned_pieces(self.numbers, self.batch_sizes(read_quickly), WORD, batch_size or 1)

    def draw(self, numbers: range) -> Ensemble:
        """In this process, whatever the executor."""
        if self.gpus:
            try:
                return Ensemble(self.recipe, numbers, self._samples(numbers, self.gpus), "cuda")
            except GPU_FAILURES as error:
                # Behind a first batch that stayed on the card, its tallies are there too.
                if self.hardware.insists_on_gpu or (self.resident and numbers[0] > self.numbers[0]):
                    raise
                warn_of_fallback(error)
                vars(self)["gpus"] = []
        return Ensemble(self.recipe, numbers, self._samples(numbers, []), "cpu")

    def _samples(self, numbers: range, gpus: list[Gpu]) -> Samples:
        recipe, threads = self.recipe, self.hardware.cpu_threads
        if not recipe.keeps_edges:
            device, redi = CpuDevice(), redi_plan_for(recipe.hypergraph, recipe.model)
            blocks = [ChainBlock(device, recipe.seed, number, 1) for number in numbers]
            return Ragged(numbers.start, device.map(redi.grow, blocks, threads))
        single = has_single_member(recipe.hypergraph, recipe.model, recipe.constraints)
        steps = 0 if single else recipe.steps
        wanted = (plan_of(recipe), steps, recipe.seed, numbers)
        if gpus:
            gpus = gpus[:1] if self.resident else gpus
            return Packed(numbers.start, draw_on_gpus(*wanted, gpus, self.resident))
        return Packed(numbers.start, draw_on_cpu(*wanted, threads))

    def map(
        self, reduce: Callable[[Ensemble], Any], pieces: Iterable[range]
    ) -> Iterator[tuple[range, Any]]:
        """Each piece with `reduce` of its batch, which runs where the batch is drawn."""
        if self.executor is not None:
            share = replace(self._share(), task_size=self._largest_task())
            return spread(self.executor, functools.partial(_reduced, share, reduce), pieces)
        if self.is_spread:
            results = self._map_on_each_gpu(reduce, pieces)
        elif self.gpus and not self.resident:
            results = ((numbers, reduce(batch)) for numbers, batch in self._drawn_ahead(pieces))
        else:
            results = ((numbers, reduce(self.draw(numbers))) for numbers in pieces)
        return keeping(self.gpus, results)

    def _map_on_each_gpu(
        self, reduce: Callable[[Ensemble], Any], pieces: Iterable[range]
    ) -> Iterator[tuple[range, Any]]:
        idle: SimpleQueue[Job] = SimpleQueue()
        for gpu in self.gpus:
            idle.put(_on_gpus(self, [gpu]))

        def task(numbers: range) -> Any:
            job = idle.get()
            try:
                return reduce(job.draw(numbers))
            finally:
                idle.put(job)

        with ThreadPoolExecutor(len(self.gpus)) as pool:
            yield from spread(pool, task, pieces)

    def _drawn_ahead(self, pieces: Iterable[range]) -> Iterator[tuple[range, Ensemble]]:
        """The GPU draws the next batch while the host reads this one."""
        with ThreadPoolExecutor(1) as pool:
            yield from spread(pool, self.draw, pieces, waiting_each=1)

    def map_batches(
        self, reduce: Callable[[Ensemble], Any], batch_size: int | None, read_quickly: bool = False
    ) -> Iterator[tuple[range, Any]]:
        """`map` over all samples."""
        each = functools.partial(_each_batch, reduce, batch_size)
        pieces = self._pieces(batch_size, read_quickly)
        return (result for _, results in self.map(each, pieces) for result in results)

    def local_batches(self) -> Iterator[Ensemble]:
        return (batch for _, batch in self.map(lambda batch: batch, self._pieces(None)))

    def batches(self, batch_size: int | None = None, any_type: bool = False) -> Iterator[Ensemble]:
        """A caller that copies them anyway may take them in the type that workers send."""
        if self.executor is not None:
            sent = self.map_batches(_for_sending, batch_size, read_quickly=True)
            return (
                Ensemble(self.recipe, numbers, samples if any_type else _as_int32(samples), backend)
                for numbers, (samples, backend) in sent
            )
        return (
            _detached(batch) if len(batch) < len(drawn) else batch
            for _, drawn in self.map(lambda batch: batch, self._pieces(batch_size))
            for batch in drawn.batches(batch_size or len(drawn))
        )
