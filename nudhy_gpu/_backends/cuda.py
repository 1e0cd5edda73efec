"""A GPU: CuPy's memory, and kernels compiled by Numba's CUDA compiler."""

import functools
import threading
import warnings
import weakref
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from .._core.errors import BackendError
from .._core.side import Array
from . import Kernel, item_ranges

_THREADS_PER_BLOCK = 128
_STEPS_PER_LAUNCH = 2**29  # meant to stay well inside a display GPU's watchdog
_INSTALL = (
    'in the project folder, run pip install ".[cuda13]" (or ".[cuda12]" if nvidia-smi reports '
    'CUDA 12), or use backend="cpu"'
)


class CudaDevice:
    """Per-chain arrays have the chain as their last axis, so that a warp's accesses coalesce."""

    runs_items_at_once = True

    def __init__(self, cupy: Any, cupyx: Any, number: int) -> None:
        self.cupy, self._cupyx, self.number = cupy, cupyx, number
        self._tables: dict[int, Any] = {}
        self._caller = threading.local()
        self.verified: set[str] = set()  # the kernels whose bits were compared with the CPU's

    @contextmanager
    def stopping_on(self, event: threading.Event) -> Iterator[None]:
        """Within this, the thread's launches raise once the event is set."""
        self._caller.stop = event
        try:
            yield
        finally:
            self._caller.stop = None

    def current(self) -> AbstractContextManager[Any]:
        """Everything else must be called inside this context."""
        return self.cupy.cuda.Device(self.number)

    def name(self) -> str:
        properties = self.cupy.cuda.runtime.getDeviceProperties(self.number)
        return f"{properties['name'].decode()} (sm_{properties['major']}{properties['minor']})"

    def free_bytes(self) -> int:
        unused_in_pool = self.cupy.get_default_memory_pool().free_bytes()
        return int(self.cupy.cuda.Device(self.number).mem_info[0] + unused_in_pool)

    def width(self, wanted: int) -> int:
        return 1

    def lanes(self, dtype: Any, width: int) -> Any:
        return dtype

    def empty(self, chains: int, size: int, dtype: Any) -> Any:
        return self.cupy.empty((max(size, 1), chains), dtype)

    def table(self, array: Array) -> Any:
        """Uploaded once, and kept for as long as the host's copy lives."""
        if id(array) not in self._tables:
            # An empty array would be a null pointer, which not every launcher accepts.
            shape = tuple(max(length, 1) for length in array.shape)
            self._tables[id(array)] = (
                self.cupy.asarray(array) if array.size else self.cupy.zeros(shape, array.dtype)
            )
            weakref.finalize(array, self._tables.pop, id(array), None)
        return self._tables[id(array)]

    def states(self, chains: int, template: Array) -> Any:
        states = self.cupy.empty((len(template), chains), template.dtype)
        states[...] = self.table(template)[:, None]
        return states

    def scratch(self, chains: int, total: int, largest: int, dtype: Any) -> Any:
        return self.empty(chains, total, dtype)

    def launch(self, kernel: Kernel, shape: tuple[int, int], work: int, *arguments: Any) -> int:
        from .cuda_compiler import entry_point, flatten

        entry, flat = entry_point(kernel, arguments), list(flatten(arguments))
        for first, count in item_ranges(shape, work, _STEPS_PER_LAUNCH):
            if (stop := getattr(self._caller, "stop", None)) and stop.is_set():
                raise CancelledError
            blocks = -(-shape[0] * count // _THREADS_PER_BLOCK)
            self._run(entry, blocks, _THREADS_PER_BLOCK, [shape[0], first, count, *flat])
        return 0

    def _run(self, entry: Kernel, blocks: int, threads: int, arguments: list[Any]) -> None:
        from .cuda_compiler import jit

        jit(entry)[blocks, threads](*arguments)
        # Nothing queues up behind the host, so Ctrl-C is prompt and errors surface here.
        self.cupy.cuda.Device(self.number).synchronize()

    def copy_back(self, array: Any, destination: Array) -> None:
        """Copy through a pinned buffer of bounded size, since pinned memory is scarce."""
        rows = max(1, 2**26 // max(array[:1].nbytes, 1))
        for first in range(0, len(array) if array.size else 0, rows):
            part = array[first : first + rows]
            pinned = self._cupyx.empty_pinned(part.shape, part.dtype)
            part.get(out=pinned)
            destination[first : first + rows] = pinned


@functools.cache
def open_device(number: int) -> CudaDevice:
    """The GPU of this number, or a BackendError that says what is missing."""
    try:
        import cupy
        import cupyx

        from . import cuda_compiler  # noqa: F401 (fails if there is no compiler)
    except ImportError as error:
        cause = str(error).strip().partition("\n")[0]
        raise BackendError(
            f"the CUDA backend needs CuPy and numba-cuda-mlir ({cause}); {_INSTALL}"
        ) from error
    try:
        found = cupy.cuda.runtime.getDeviceCount()
    except RuntimeError as error:
        raise BackendError(
            f"the CUDA packages are installed, but there is no usable GPU ({error}); install "
            'NVIDIA\'s driver and check it with nvidia-smi, or use backend="cpu"'
        ) from error
    if number >= found:
        raise BackendError(f"there is no GPU {number}: this machine has {found}")
    # Small grids are deliberate: the self-test's are, and so are the last items of a launch.
    warnings.filterwarnings("ignore", message=".*Grid size .* will likely result in GPU under")
    return CudaDevice(cupy, cupyx, number)
