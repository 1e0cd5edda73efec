"""The samples of a recipe that are to be drawn, and the batches that deliver them."""

import functools
import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import chain, repeat
from operator import itemgetter, methodcaller
from queue import SimpleQueue
from typing import Any, TypeVar

from .._backends.cpu import CpuDevice
from .._backends.cuda import Gpu
from .._backends.cuda_device import keeping
from .._chains.methods import plan_of, redi_plan_of, steps_taken
from .._chains.plans import WORD, Bundle
from .._core.ensemble import (
    Ensemble,
    Packed,
    Ragged,
    Samples,
    aligned_pieces,
    numbers_of,
    pieces_of,
)
from .._core.memory import require_memory
from .._core.models import Kept
from .._core.recipe import Recipe
from .batch_sizes import (
    cpu_batch_size,
    gpu_batch_size,
    held_bytes,
    largest_task,
    listed_batch_size,
    task_sizes,
)
from .drawing import draw_on_cpu
from .executors import capacity, spread
from .gpu_drawing import draw_on_gpus
from .handing_over import for_keeping, for_sending, received
from .hardware import (
    GPU_FAILURES,
    Hardware,
    choose_gpus,
    gpu_worth_trying,
    is_work_for_a_gpu,
    warn_of_fallback,
)

_log = logging.getLogger("nudhy_gpu")
T = TypeVar("T")
ReadsOn = Callable[[Gpu, Ensemble], bool]  # whether a reader can read such a batch there
_choosing = threading.Lock()  # the threads of a pool share one job


def _read_each(
    read: Callable[[Ensemble], T], batch_size: int | None, drawn: Ensemble
) -> Iterator[tuple[range, T]]:
    for batch in drawn.batches(batch_size or len(drawn)):
        yield numbers_of(batch), read(batch)


def _drawn_and_read(
    job: "Job", read_each: Callable[[Ensemble], Iterable[T]], numbers: range
) -> list[T]:
    return [*read_each(job.draw(numbers, in_passing=True))]


def _one_ahead(task: Callable[[Any], T], inputs: Iterable[Any]) -> Iterator[T]:
    """The task's results. A thread works on the next one while the caller goes on."""
    with ThreadPoolExecutor(1) as pool:
        yield from spread(pool, task, inputs, waiting_each=1)


def _tries_a_gpu(share: "Job") -> bool:
    return gpu_worth_trying(share.recipe, share.hardware, len(share.numbers)) is not None


def _on_gpus(job: "Job", gpus: list[Gpu]) -> "Job":
    job = replace(job)
    vars(job)["gpus"] = gpus
    return job


@dataclass
class Job:
    """Some samples of a recipe, and the hardware that is to draw them."""

    recipe: Recipe
    numbers: range
    hardware: Hardware
    executor: Any = None
    reads_on: ReadsOn | None = None
    task_size: int | None = None  # on a worker, the most samples that it is given at once

    def __reduce__(self) -> tuple[Any, ...]:
        return Job, (self.recipe, self.numbers, self.hardware, None, self.reads_on, self.task_size)

    @functools.cached_property
    def gpus(self) -> list[Gpu]:
        """The GPUs that this process draws on."""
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
            is_work_for_a_gpu(self.recipe, share.hardware, len(share.numbers))
            and self.executor.submit(_tries_a_gpu, share).result()
        )

    @property
    def on_gpu(self) -> bool:
        return self._workers_use_gpus if self.executor else bool(self.gpus)

    @functools.cached_property
    def resident(self) -> bool:
        """Whether batches stay on the GPU that drew them."""
        if self.hardware.on_device or self.reads_on is None:
            return self.hardware.on_device
        if not self.gpus:
            return False
        unmixed = Packed(0, draw_on_cpu(plan_of(self.recipe), 0, self.recipe.seed, range(1), 1))
        example = Ensemble(self.recipe, range(1), unmixed, "cpu")
        return all(self.reads_on(gpu, example) for gpu in self.gpus)

    @property
    def is_spread(self) -> bool:
        """Whether batches are read in several places at once."""
        return self.executor is not None or (len(self.gpus) > 1 and self.resident)

    def batch_sizes(self, read_quickly: bool = False) -> Iterator[int]:
        """An endless supply of sizes to draw. A GPU that does not work fails at this call."""
        recipe, n_samples = self.recipe, len(self.numbers)
        if self.executor is not None:
            return task_sizes(recipe, n_samples, self.executor, self.on_gpu, read_quickly)
        if gpus := self.gpus:
            try:
                for_the_user, stays = self.hardware.on_device, self.resident
                return repeat(gpu_batch_size(recipe, n_samples, gpus, for_the_user, stays))
            except GPU_FAILURES as error:
                self._go_on_without_gpus(error)
        return repeat(cpu_batch_size(recipe, self.hardware.cpu_threads))

    def _go_on_without_gpus(self, error: Exception) -> None:
        if self.hardware.insists_on_gpu:
            raise error
        warn_of_fallback(error)
        vars(self)["gpus"] = []

    def require_room_for(self, batch_size: int | None) -> None:
        """For a batch of the size that a user asks for."""
        if batch_size is not None and not self.hardware.on_device:
            size = min(batch_size, len(self.numbers))
            drawn, kept = held_bytes(self.recipe, True), held_bytes(self.recipe)
            # The caller may hold one batch while the next is drawn, and put in another form.
            needed = kept * min(2 * size, len(self.numbers)) + drawn * size * (drawn != kept)
            require_memory(needed, f"batches of {size:,} samples", "use a smaller batch_size")

    def _pieces(self, batch_size: int | None, unit: int, read_quickly: bool) -> Iterator[range]:
        """All samples, cut for drawing. Small batches are drawn together, to fill the vectors."""
        if batch_size is not None and self.on_gpu and self.hardware.on_device:
            return pieces_of(self.numbers, batch_size)
        return aligned_pieces(
            self.numbers, self.batch_sizes(read_quickly), WORD, batch_size or unit
        )

    def draw(self, numbers: range, in_passing: bool = False) -> Ensemble:
        """Draw these samples in this process, whatever the executor. Those that are read
        `in_passing` may stay in a form that is not for keeping."""
        if self.gpus:
            try:
                return Ensemble(self.recipe, numbers, self._samples(numbers, self.gpus), "cuda")
            except GPU_FAILURES as error:
                # Behind a first batch that stayed on the card, its tallies are there too.
                if numbers[0] > self.numbers[0] and self.resident:
                    raise
                self._go_on_without_gpus(error)
        return Ensemble(self.recipe, numbers, self._samples(numbers, [], in_passing), "cpu")

    def _samples(self, numbers: range, gpus: list[Gpu], in_passing: bool = False) -> Samples:
        recipe, threads = self.recipe, self.hardware.cpu_threads
        if not recipe.keeps(Kept.SIZES):
            device, redi = CpuDevice(), redi_plan_of(recipe)
            bundles = [Bundle(device, recipe.seed, number, 1) for number in numbers]
            return Ragged(numbers.start, device.map(redi.grow, bundles, threads))
        wanted = (plan_of(recipe), steps_taken(recipe), recipe.seed, numbers)
        if gpus:
            gpus = gpus[:1] if self.resident else gpus
            sides = draw_on_gpus(*wanted, gpus, self.resident)
        else:
            sides = draw_on_cpu(*wanted, threads, in_passing)
        return Packed(numbers.start, sides, threads=self.hardware.threads)

    def map(
        self,
        read: Callable[[Ensemble], T],
        batch_size: int | None = None,
        *,
        unit: int = 1,
        pieces: Iterable[range] | None = None,
        read_quickly: bool = False,
        read_aside: bool = False,
    ) -> Iterator[tuple[range, T]]:
        """The one way through a job: each batch's numbers, with what `read` makes of it.

        `read` runs where the batch is drawn. The samples are drawn in these `pieces`, or else all
        of them, in pieces that suit the hardware and are whole batches, or else whole `unit`s. A
        reader that takes no longer than the drawing is `read_quickly`. One that mostly waits, as
        for a disk, is best `read_aside` on a thread.
        """
        if pieces is None:
            pieces = self._pieces(batch_size, unit, read_quickly)
        read_each = functools.partial(_read_each, read, batch_size)
        if self.executor is not None:
            share = replace(self._share(), task_size=largest_task(self.recipe, self.on_gpu))
            task = functools.partial(_drawn_and_read, share, read_each)
            return chain.from_iterable(spread(self.executor, task, pieces))
        # These maps, unlike loops, keep no piece alive while the next is drawn.
        results: Iterator[Iterable[tuple[range, T]]]
        draw = functools.partial(self.draw, in_passing=True)
        if self.is_spread:
            results = self._on_each_gpu(read_each, pieces)
        elif read_aside:
            results = _one_ahead(lambda drawn: [*read_each(drawn)], map(draw, pieces))
        elif self.gpus and not self.resident:  # the card draws while the host reads
            results = map(read_each, _one_ahead(draw, pieces))
        else:
            results = map(read_each, map(draw, pieces))
        return keeping(self.gpus, chain.from_iterable(results))

    def _on_each_gpu(
        self, read_each: Callable[[Ensemble], Iterable[T]], pieces: Iterable[range]
    ) -> Iterator[list[T]]:
        idle: SimpleQueue[Job] = SimpleQueue()
        for gpu in self.gpus:
            idle.put(_on_gpus(self, [gpu]))

        def task(numbers: range) -> list[T]:
            job = idle.get()
            try:
                return _drawn_and_read(job, read_each, numbers)
            finally:
                idle.put(job)

        with ThreadPoolExecutor(len(self.gpus)) as pool:
            yield from spread(pool, task, pieces)

    def gathered(self, batch_size: int | None = None) -> Iterator[Ensemble]:
        """The batches in this process, for a caller that copies them."""
        if self.executor is None:
            return map(itemgetter(1), self.map(lambda batch: batch, batch_size))
        sent = self.map(for_sending, batch_size, read_quickly=True)
        return (received(self.recipe, numbers, *each) for numbers, each in sent)

    def batches(self, batch_size: int | None = None) -> Iterator[Ensemble]:
        """Batches for a user, who may keep them or ask for their lists."""
        recipe, drawn = self.recipe, self.gathered(batch_size)
        is_compact = held_bytes(recipe, True) != 4 * recipe.hypergraph.n_incidences + 1
        if batch_size is None and is_compact and not self.hardware.on_device:
            size = listed_batch_size(recipe, self.hardware.cpu_threads)
            drawn = chain.from_iterable(map(methodcaller("batches", size), drawn))
        return map(for_keeping, drawn)
