"""Kernels compiled by Numba for the CPU, and the threads that run them."""

import contextlib
import functools
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite.binding import get_host_cpu_features

from .._core.errors import BackendError
from .._core.side import Array
from ..kernels.base.vectors import lane_type
from . import Arguments, Kernel, item_ranges, kernel_sources
from .interrupts import result_of

_STEPS_PER_LAUNCH = 2**23  # a fraction of a second, so that Ctrl-C is noticed
T = TypeVar("T")


@functools.cache
def vector_bytes() -> int:
    """The bytes in a vector. Registers narrower than AVX2's go in twos, which hides latency."""
    features = numba.config.CPU_FEATURES  # type: ignore[attr-defined]
    if features is None:
        with contextlib.suppress(RuntimeError):  # where LLVM cannot tell
            features = get_host_cpu_features().flatten()
    return 64 if "+avx512f" in (features or "") else 32


def _refuse_to_interpret(*_: Any) -> Any:
    raise BackendError(
        "NUMBA_DISABLE_JIT is set, but the kernels use vector instructions, which exist only in "
        "compiled code; unset it, or set it to 0"
    )


def compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile for the CPU: without the GIL, and cached on disk if anywhere is writable."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _refuse_to_interpret
    # Numba's cache misses edits to callees in other files, so their digest goes in the name.
    function.__qualname__ += "_" + kernel_sources()
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with contextlib.suppress(Exception):
        from .numba_cache import CheckedCache

        vars(dispatcher)["_cache"] = CheckedCache(function)
    return dispatcher


@functools.cache
def _looped(kernel: Kernel) -> Callable[..., int]:
    def loop(chains: int, first: int, count: int, arguments: tuple[Any, ...]) -> int:
        total = 0
        for chain in range(chains):
            for item in range(first, first + count):
                total += kernel(chain, item, *arguments)
        return total

    loop.__qualname__ = kernel.__name__
    return compiled(loop, _nrt=False)


class CpuDevice:
    """Runs a launch on the calling thread. Several threads may share one."""

    runs_items_at_once = False

    def __init__(self) -> None:
        self.cancelled = threading.Event()
        self.stop = np.zeros(1, np.uint8)  # the same, for kernels whose items are long

    def cancel(self) -> None:
        self.cancelled.set()
        self.stop[0] = 1

    def width(self, wanted: int) -> int:
        return wanted

    def lanes(self, dtype: Any, width: int) -> Any:
        return lane_type(np.dtype(dtype), width)

    def empty(self, chains: int, size: int, dtype: Any) -> Array:
        """Room for each chain's state, aligned so that no vector straddles two cache lines."""
        n_bytes = chains * size * np.dtype(dtype).itemsize
        memory = np.empty(n_bytes + 64, np.uint8)
        return np.ndarray((chains, size), dtype, memory, -memory.ctypes.data % 64)

    def zeros(self, shape: int | tuple[int, int], dtype: Any) -> Array:
        return np.zeros(shape, dtype)

    def table(self, array: Array) -> Array:
        # A read-only array is another type to Numba, and would be compiled for again.
        return array if array.flags.writeable else array.copy()

    def states(self, chains: int, template: Array) -> Array:
        return np.tile(template, (chains, 1))

    def scratch(self, chains: int, total: int, largest: int, dtype: Any) -> Array:
        return self.empty(1, largest, dtype)

    def items_at_once(self, n_items: int, bytes_each: int) -> int:
        return n_items  # which take turns with one working space

    def launch(
        self,
        kernel: Callable[[Any, Any, *Arguments], Any],
        shape: tuple[int, int],
        work: int,
        *arguments: *Arguments,
    ) -> int:
        total = 0
        for first, count in item_ranges(shape, work, _STEPS_PER_LAUNCH):
            if self.cancelled.is_set():
                raise CancelledError
            total += _looped(kernel)(shape[0], first, count, arguments)
        return total

    def map(self, task: Callable[[Any], T], jobs: Sequence[Any], threads: int) -> list[T]:
        """Run tasks on threads. An error or Ctrl-C stops the others at their next launch."""
        if threads == 1 or len(jobs) <= 1:
            return [task(job) for job in jobs]
        with ThreadPoolExecutor(min(threads, len(jobs))) as pool:
            try:
                futures = [pool.submit(task, job) for job in jobs]
                return [*map(result_of, futures)]
            except BaseException:
                self.cancel()
                pool.shutdown(cancel_futures=True)
                raise
