"""A GPU as a device for chains: launches queue up, and the host waits only to stay close."""

import threading
import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, TypeVar

from .._core.current_gpu import using_gpu
from .._core.errors import BackendError
from .._core.side import Array, ceil_div
from ..kernels.base.cuda_c import BlockKernel
from . import Arguments, item_ranges
from .cuda import Gpu
from .cuda_abi import flatten, kind_of, parameters_of, structs_of

T = TypeVar("T")
THREADS_PER_BLOCK = 128
MOST_STREAMS = 4
_STEPS_PER_LAUNCH = 2**29  # meant to stay well inside a display GPU's watchdog
_FULL_GRID = 2**14  # threads; with fewer, a launch takes about as long as with these
_LEAST_WAVE_BYTES, _MOST_WAVE_BYTES = 2**27, 2**31  # of working space, for items that run at once
_NOT_READY = 600  # cudaErrorNotReady


def wait_for(event: Any) -> None:
    """Wait for an event by polling, since Ctrl-C does not interrupt the driver.

    This is where a kernel's fault shows. CuPy's `event.done` would take it for "not yet", for ever.
    """
    from cupy.cuda import runtime

    while (status := runtime.eventQuery(event.ptr)) == _NOT_READY:
        time.sleep(1e-4)
    if status:
        raise runtime.CUDARuntimeError(status)


class Blocks(NamedTuple):
    """The shape of a launch of a kernel in CUDA C."""

    n_blocks: int
    threads: tuple[int, int]  # of each
    shared_bytes: int = 0  # of each, beyond what the kernel declares

    def cut(self, work: int, multiprocessors: int) -> Iterator[range]:
        """Into launches of a bounded length, which give each multiprocessor the same share."""
        size = multiprocessors * ceil_div(_STEPS_PER_LAUNCH, max(work, 1) * multiprocessors)
        return (range(self.n_blocks)[first:][:size] for first in range(0, self.n_blocks, size))


def _address(array: Any) -> int:
    assert array.flags.c_contiguous
    return int(array.data.ptr)


class CudaDevice:
    """A GPU as one thread uses it, inside `working_on`. Per-chain arrays have the chain as their
    last axis, so that a warp's accesses coalesce."""

    runs_items_at_once = True

    def __init__(self, gpu: Gpu, cancelled: threading.Event) -> None:
        self._gpu, self._cupy, self.cancelled = gpu, gpu.cupy, cancelled
        self.pool = gpu.cupy.cuda.MemoryPool()
        self.multiprocessors, self.shared_bytes = gpu.multiprocessors, gpu.shared_bytes
        self._branches: list[tuple[Any, CudaDevice]] = []
        self._tables: dict[int, tuple[Any, Any]] = {}
        self._queued_steps, self._milestone = 0, None

    def width(self, wanted: int) -> int:
        return 1

    def lanes(self, dtype: Any, width: int) -> Any:
        return dtype

    def empty(self, chains: int, size: int, dtype: Any) -> Any:
        return self._cupy.empty((max(size, 1), chains), dtype)

    def zeros(self, shape: int | tuple[int, int], dtype: Any) -> Any:
        return self._cupy.zeros(shape, dtype)

    def table(self, array: Array) -> Any:
        """The array, uploaded once and kept until the host's copy dies or `release` is called."""
        tables, key = self._tables, id(array)
        if key not in tables:
            tables[key] = (
                self._cupy.asarray(array),
                weakref.ref(array, lambda _: tables.pop(key, None)),
            )
        return tables[key][0]

    def release(self) -> None:
        """Gives back its tables and its working memory."""
        self._tables.clear()
        for _, branch in self._branches:
            branch.release()
        with suppress(BackendError), using_gpu(self._gpu.number):  # a lost card has none to give
            self.pool.free_all_blocks()

    def states(self, chains: int, template: Array) -> Any:
        states = self.empty(chains, len(template), template.dtype)
        states[: len(template)] = self.table(template)[:, None]
        return states

    def scratch(self, chains: int, total: int, largest: int, dtype: Any) -> Any:
        return self.empty(chains, total, dtype)

    def free_bytes(self) -> int:
        return self._gpu.free_bytes() + int(self.pool.free_bytes())

    def items_at_once(self, n_items: int, bytes_each: int) -> int:
        if n_items * bytes_each <= _LEAST_WAVE_BYTES:
            return n_items
        room = min(max(self.free_bytes() // 8, _LEAST_WAVE_BYTES), _MOST_WAVE_BYTES)
        return min(room // bytes_each, n_items)

    def launch(
        self,
        kernel: Callable[[Any, Any, *Arguments], Any],
        shape: tuple[int, int],
        work: int,
        *arguments: *Arguments,
    ) -> int:
        function, (chains, items) = self._gpu.function(kernel, kind_of(arguments)), shape
        parameters: list[int] = []
        for each in flatten(arguments):
            parameters += (each,) if isinstance(each, int) else parameters_of(each, each.data.ptr)
        for first, count in item_ranges(shape, work, _STEPS_PER_LAUNCH):
            if self.cancelled.is_set():
                raise CancelledError
            thread_blocks = ceil_div(chains * count, THREADS_PER_BLOCK)
            function((thread_blocks,), (THREADS_PER_BLOCK,), (chains, first, count, *parameters))
            self._stay_close(max(chains * count, _FULL_GRID) * (work // items + 1))
        return 0

    def launch_blocks(
        self, kernel: BlockKernel[*Arguments], blocks: Blocks, work: int, *arguments: *Arguments
    ) -> None:
        """Run a kernel in CUDA C. `work` is roughly the steps of one block."""
        function = self._gpu.function(kernel)
        for some in blocks.cut(work, self.multiprocessors):
            if self.cancelled.is_set():
                raise CancelledError
            structs = structs_of([some.start, *arguments], _address)
            function((len(some),), blocks.threads, structs, blocks.shared_bytes)
            self._stay_close(max(len(some), self.multiprocessors) * work)

    def _stay_close(self, steps: int) -> None:
        """Keeps about two full launches' work in the queue, which is all that Ctrl-C waits for."""
        self._queued_steps += steps
        if self._queued_steps >= _STEPS_PER_LAUNCH:
            earlier, self._milestone, self._queued_steps = self._milestone, self.mark(), 0
            if earlier is not None:
                wait_for(earlier)

    def mark(self) -> Any:
        """An event after everything that has been launched."""
        return self._cupy.cuda.get_current_stream().record()

    def side_by_side(self, tasks: Sequence[Callable[["CudaDevice"], None]]) -> None:
        """Queues independent tasks on streams of their own, behind all that is queued, and ahead
        of all that follows. Each stream uploads its own tables, so that none reads another's."""
        if len(tasks) < 2:
            for task in tasks:
                task(self)
            return
        cuda, begun = self._cupy.cuda, self.mark()
        while len(self._branches) < min(len(tasks), MOST_STREAMS):
            self._branches.append((cuda.Stream(), CudaDevice(self._gpu, self.cancelled)))
        try:
            for number, (stream, branch) in enumerate(self._branches):
                branch.cancelled = self.cancelled
                with stream:
                    stream.wait_event(begun)
                    for task in tasks[number::MOST_STREAMS]:
                        task(branch)
        finally:
            for stream, _ in self._branches:
                cuda.get_current_stream().wait_event(stream.record())


@contextmanager
def working_on(gpu: Gpu, cancelled: threading.Event | None = None) -> Iterator[CudaDevice]:
    """The GPU as this thread's device. Its tables and working memory are given back afterwards,
    unless a job is `keeping` them and they leave most of the card free."""
    try:
        device = gpu.idle_devices.pop()
    except IndexError:
        device = CudaDevice(gpu, threading.Event())
    device.cancelled, kept = cancelled or threading.Event(), False
    try:
        with gpu.working(device.pool):
            yield device
            kept = bool(gpu.keepers) and 4 * int(device.pool.total_bytes()) < gpu.free_bytes()
    finally:
        if kept:
            gpu.idle_devices.append(device)
        else:
            device.release()


def keeping(gpus: Sequence[Gpu], batches: Iterator[T]) -> Iterator[T]:
    """The same batches, between which the GPUs keep their tables and working memory."""
    for gpu in gpus:
        gpu.keepers.append(batches)
    try:
        yield from batches
    finally:
        for gpu in gpus:
            gpu.keepers.remove(batches)
            with suppress(IndexError):
                while True:
                    gpu.idle_devices.pop().release()
