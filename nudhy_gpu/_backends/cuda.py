"""The GPUs of this machine, as CuPy finds them."""

import functools
import importlib.metadata
import importlib.util
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._core.current_gpu import using_gpu
from .._core.errors import BackendError, TooLargeError
from ..kernels.base.cuda_c import BlockKernel
from .cuda_abi import USES_MLIR, Kind
from .cuda_cache import AnyKernel, machine_code

_OLDEST_FOR_CUDA_13, _OLDEST_SUPPORTED = 75, 70  # compute capabilities
_openers: set[int] = set()  # the processes that have started CUDA: this one, or its ancestors


class Gpu:
    """What lasts for the whole process: loaded kernels and pinned buffers."""

    def __init__(self, cupy: Any, number: int) -> None:
        self.cupy, self.number = cupy, number

        def attribute(name: str) -> int:
            runtime = cupy.cuda.runtime
            return int(runtime.deviceGetAttribute(getattr(runtime, f"cudaDevAttr{name}"), number))

        with using_gpu(number):
            self.capability = int(cupy.cuda.Device(number).compute_capability)
            self.multiprocessors = attribute("MultiProcessorCount")
            self.shared_bytes = attribute("MaxSharedMemoryPerBlockOptin")  # of a thread block
        self.verified: set[str] = set()  # the kernels whose bits were compared with the CPU's
        self.verified_pilots: set[str] = set()
        self.idle_buffers: list[Any] = []
        self.idle_devices: list[Any] = []  # with their tables and memory, while `keepers` last
        self.keepers: list[object] = []
        self._functions: dict[tuple[AnyKernel, Kind], Any] = {}

    def name(self) -> str:
        properties = self.cupy.cuda.runtime.getDeviceProperties(self.number)
        return f"{properties['name'].decode()} (sm_{self.capability})"

    def advice_on_its_age(self) -> str:
        """The end of a message that says that its kernels do not work."""
        if self.capability < _OLDEST_SUPPORTED:
            return (
                f"; sm_{self.capability} is older than a V100, the oldest card that "
                'numba-cuda-mlir supports, so use a newer card or backend="cpu"'
            )
        if self.capability < _OLDEST_FOR_CUDA_13:
            return (
                f"; CUDA 13 cannot compile for a card as old as sm_{self.capability}, but the "
                'cuda12 extra can: pip install ".[cuda12]" in a fresh environment'
            )
        return ""

    def free_bytes(self) -> int:
        with using_gpu(self.number):
            return int(self.cupy.cuda.runtime.memGetInfo()[0])

    def function(self, kernel: AnyKernel, kinds: Kind = ()) -> Any:
        if (kernel, kinds) not in self._functions:
            entry, cubin = machine_code(kernel, kinds, self.capability)
            module = self.cupy.cuda.function.Module()
            module.load(cubin)
            function = module.get_function(entry)
            if isinstance(kernel, BlockKernel):
                self._allow_all_shared_memory(function)
            self._functions[kernel, kinds] = function
        return self._functions[kernel, kinds]

    def _allow_all_shared_memory(self, function: Any) -> None:
        """A launch gets only 48 kB unless its kernel has asked for more."""
        driver = self.cupy.cuda.driver
        static = driver.funcGetAttribute(driver.CU_FUNC_ATTRIBUTE_SHARED_SIZE_BYTES, function.ptr)
        limit = driver.CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES
        driver.funcSetAttribute(function.ptr, limit, self.shared_bytes - static)

    @contextmanager
    def working(self, kept: Any = None) -> Iterator[None]:
        """Makes it the thread's device, with a kept memory pool or one that is then given back."""
        cuda = self.cupy.cuda
        pool = cuda.MemoryPool() if kept is None else kept
        with using_gpu(self.number), cuda.using_allocator(pool.malloc):
            try:
                yield
            finally:
                if kept is None:
                    pool.free_all_blocks()

    def lasting(self, shape: tuple[int, ...], dtype: Any, what: str) -> Any:
        """An array for the user. It is in no pool, so deleting it frees its memory."""
        cuda = self.cupy.cuda
        with using_gpu(self.number), cuda.using_allocator(None):
            try:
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


def _has_compiler() -> bool:
    return USES_MLIR or importlib.util.find_spec("numba_cuda") is not None


def is_installed() -> bool:
    """Whether CuPy and a CUDA compiler are there. Neither is imported."""
    return _has_compiler() and importlib.util.find_spec("cupy") is not None


def _what_to_install() -> str:
    """Never a second CuPy, since the builds for CUDA 12 and 13 would share one folder."""
    for major in (12, 13):
        if any(importlib.metadata.distributions(name=f"cupy-cuda{major}x")):
            if _has_compiler():
                return f'mend CuPy with pip install "cupy-cuda{major}x[ctk]"'
            return f'run pip install "numba-cuda-mlir[cu{major}]"'
    return (
        'in the project folder, run pip install ".[cuda13]" (or ".[cuda12]" if nvidia-smi reports '
        "CUDA 12, or the card is a V100)"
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
        if not _has_compiler():
            raise ImportError("neither numba-cuda-mlir nor numba-cuda is installed")
        import cupy
    except ImportError as error:
        cause = str(error).strip().partition("\n")[0]
        raise BackendError(
            f"the CUDA backend needs CuPy and numba-cuda-mlir ({cause}); {_what_to_install()}, "
            'or use backend="cpu"'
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
