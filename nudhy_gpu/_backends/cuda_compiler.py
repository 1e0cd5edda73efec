"""From a kernel's source to PTX, with whichever CUDA compiler is installed, and on to a cubin."""

import functools
import importlib
from itertools import count
from types import FunctionType
from typing import Any

from ..kernels.base import on_gpu as cuda_primitives
from ..kernels.base.on_gpu import ON_GPU
from ..kernels.base.primitives import PORTABLE, i64
from . import Kernel
from .cuda_abi import USES_MLIR, Kind, flatten
from .rolled_loops import with_rolled_loops

cuda: Any = importlib.import_module("numba_cuda_mlir.cuda" if USES_MLIR else "numba.cuda")

_inlined = cuda.jit(device=True, inline="always")


@functools.cache
def _device_function(function: Any) -> Any:
    """The same source, with every function that it calls replaced by its device version.

    Registering overloads would do too, but numba-cuda-mlir compiles an overload again at each
    call site, which takes minutes for one kernel.
    """
    if function in ON_GPU:
        return _inlined(
            FunctionType(ON_GPU[function].__code__, vars(cuda_primitives) | {"cuda": cuda})
        )
    scope = {**function.__globals__, "cuda": cuda, "i64": i64}
    for name in function.__code__.co_names:
        callee = scope.get(name)
        if callable(callee) and (callee in PORTABLE or callee in ON_GPU):
            scope[name] = _device_function(callee)
    return cuda.jit(device=True, inline="never")(with_rolled_loops(function, scope))


# Neighbouring threads run the same item of neighbouring chains, so a warp shares its table reads
# and its state accesses coalesce. The thread number is widened before it can pass 2**31.
_ENTRY = """
def {name}(chains, first_item, n_items, {flat}):
    thread = i64(cuda.blockIdx.x) * i64(cuda.blockDim.x) + i64(cuda.threadIdx.x)
    item = thread // chains
    if item < n_items:
        kernel(thread - item * chains, first_item + item, {nested})
"""


def compile_to_ptx(kernel: Kernel, kinds: Kind, capability: int) -> str:
    """The entry takes the arguments flat, as plain arrays and integers, and nests them again."""
    names = (f"argument{k}" for k in count())

    def spell(kind: Kind) -> str:
        return f"({', '.join(map(spell, kind))})" if isinstance(kind, tuple) else next(names)

    name, nested = f"{kernel.__name__}_entry", ", ".join(map(spell, kinds))
    flat = nested.replace("(", "").replace(")", "")
    scope: dict[str, Any] = {"cuda": cuda, "i64": i64, "__name__": __name__}
    scope["kernel"] = _device_function(kernel)
    exec(_ENTRY.format(name=name, flat=flat, nested=nested), scope)
    signature = f"void(int64, int64, int64, {', '.join(flatten(kinds))})"
    ptx, _ = cuda.compile_ptx(scope[name], signature, cc=divmod(capability, 10))
    return ptx.rstrip("\0")


def assemble(ptx: str, capability: int) -> bytes:
    """Not left to the driver, which refuses PTX from a newer toolkit than its own."""
    core: Any = importlib.import_module("cuda.core")
    options = core.LinkerOptions(arch=f"sm_{capability}")
    return bytes(
        core.Linker(core.ObjectCode.from_ptx(ptx.encode()), options=options).link("cubin").code
    )
