"""A GPU as a device for chains: launches queue up, and the host waits only to stay close."""

import threading
import time
import weakref
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from .._core.side import Array
from . import Kernel, item_ranges
from .cuda import Gpu
from .cuda_abi import flatten, kind_of, parameters_of

THREADS_PER_BLOCK = 128
_STEPS_PER_LAUNCH = 2**29  # meant to stay well inside a display GPU's watchdog
_FULL_GRID = 2**14  # threads; with fewer, a launch takes about as long as with these


def wait_for(event: Any) -> None:
    """By polling, since Ctrl-C does not interrupt the driver."""
    while not event.done:
        time.sleep(1e-4)


class CudaDevice:
    """For one thread, inside `working_on`. Per-chain arrays have the chain as their last axis,
    so that a warp's accesses coalesce."""

    runs_items_at_once = True

    def __init__(self, gpu: Gpu, cancelled: threading.Event) -> None:
        self._gpu, self._cupy, self._cancelled = gpu, gpu.cupy, cancelled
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
        """Uploaded once, and kept until the host's copy dies or `forget_tables` is called."""
        tables, key = self._tables, id(array)
        if key not in tables:
            tables[key] = (
                self._cupy.asarray(array),
                weakref.ref(array, lambda _: tables.pop(key, None)),
            )
        return tables[key][0]

    def forget_tables(self) -> None:
        self._tables.clear()

    def states(self, chains: int, template: Array) -> Any:
        states = self.empty(chains, len(template), template.dtype)
        states[: len(template)] = self.table(template)[:, None]
        return states

    def scratch(self, chains: int, total: int, largest: int, dtype: Any) -> Any:
        return self.empty(chains, total, dtype)

    def launch(self, kernel: Kernel, shape: tuple[int, int], work: int, *arguments: Any) -> int:
        function, (chains, items) = self._gpu.function(kernel, kind_of(arguments)), shape
        parameters: list[int] = []
        for each in flatten(arguments):
            parameters += (each,) if isinstance(each, int) else parameters_of(each, each.data.ptr)
        for first, count in item_ranges(shape, work, _STEPS_PER_LAUNCH):
            if self._cancelled.is_set():
                raise CancelledError
            blocks = -(-chains * count // THREADS_PER_BLOCK)
            function((blocks,), (THREADS_PER_BLOCK,), (chains, first, count, *parameters))
            self._stay_close(max(chains * count, _FULL_GRID) * (work // items + 1))
        return 0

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


@contextmanager
def working_on(gpu: Gpu, cancelled: threading.Event | None = None) -> Iterator[CudaDevice]:
    """The GPU as this thread's device. Its tables and working memory are given back afterwards."""
    device = CudaDevice(gpu, cancelled or threading.Event())
    with gpu.working():
        try:
            yield device
        finally:
            device.forget_tables()
