"""The GPUs of this machine, as CuPy finds them."""

import functools
import importlib.util
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._core.errors import BackendError, TooLargeError
from . import Kernel
from .cuda_abi import USES_MLIR, Kind
from .cuda_cache import machine_code

_INSTALL = (
    'in the project folder, run pip install ".[cuda13]" (or ".[cuda12]" if nvidia-smi reports '
    'CUDA 12, or the card is a V100 or older), or use backend="cpu"'
)
OLDEST_FOR_CUDA_13 = 75  # a compute capability
_openers: set[int] = set()  # the processes that have started CUDA: this one, or its ancestors


class Gpu:
    """What lasts for the whole process: loaded kernels and pinned buffers."""

    def __init__(self, cupy: Any, number: int) -> None:
        self.cupy, self.number = cupy, number
        self.capability = int(cupy.cuda.Device(number).compute_capability)
        self.verified: set[str] = set()  # the kernels whose bits were compared with the CPU's
        self.verified_pilots: set[str] = set()
        self.idle_buffers: list[Any] = []
        self.idle_devices: list[Any] = []  # with their tables and memory, while `keepers` last
        self.keepers: list[object] = []
        self._functions: dict[tuple[Kernel, Kind], Any] = {}

    def name(self) -> str:
        properties = self.cupy.cuda.runtime.getDeviceProperties(self.number)
        return f"{properties['name'].decode()} (sm_{self.capability})"

    def multiprocessors(self) -> int:
        return int(self.cupy.cuda.runtime.getDeviceProperties(self.number)["multiProcessorCount"])

    def free_bytes(self) -> int:
        return int(self.cupy.cuda.Device(self.number).mem_info[0])

    def function(self, kernel: Kernel, kinds: Kind) -> Any:
        if (kernel, kinds) not in self._functions:
            entry, cubin = machine_code(kernel, kinds, self.capability)
            module = self.cupy.cuda.function.Module()
            module.load(cubin)
            self._functions[kernel, kinds] = module.get_function(entry)
        return self._functions[kernel, kinds]

    @contextmanager
    def working(self, kept: Any = None) -> Iterator[None]:
        """Makes it the thread's device, with a kept memory pool or one that is then given back."""
        cuda = self.cupy.cuda
        pool = cuda.MemoryPool() if kept is None else kept
        with cuda.Device(self.number), cuda.using_allocator(pool.malloc):
            try:
                yield
            finally:
                if kept is None:
                    pool.free_all_blocks()

    def lasting(self, shape: tuple[int, ...], dtype: Any, what: str) -> Any:
        """An array for the user. It is in no pool, so deleting it frees its memory."""
        cuda = self.cupy.cuda
        try:
            with cuda.Device(self.number), cuda.using_allocator(None):
                return self.cupy.empty(shape, dtype)
        except (MemoryError, cuda.runtime.CUDARuntimeError) as error:
            if not isinstance(error, MemoryError) and "MemoryAllocation" not in str(error):
                raise
            raise self.too_small_for(what) from error

    def too_small_for(self, what: str) -> TooLargeError:
        return TooLargeError(
            f"{what} do not fit on GPU {self.number}, which has {self.free_bytes() / 1e9:.1f} GB "
            "free; use batches, with a smaller batch_size"
        )


@functools.cache
def open_gpu(number: int) -> Gpu:
    """The GPU of this number, or a BackendError that says what is missing."""
    if _openers - {os.getpid()}:
        raise BackendError(
            "CUDA does not work in a process that was forked after its parent used it; start the "
            'workers with multiprocessing.get_context("spawn"), or use backend="cpu"'
        )
    try:
        if not USES_MLIR and importlib.util.find_spec("numba_cuda") is None:
            raise ImportError("neither numba-cuda-mlir nor numba-cuda is installed")
        import cupy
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
    _openers.add(os.getpid())
    if number >= found:
        raise BackendError(f"there is no GPU {number}: this machine has {found}")
    return Gpu(cupy, number)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=open_gpu.cache_clear)
