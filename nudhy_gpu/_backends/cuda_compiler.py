"""The only module that knows which CUDA compiler is installed."""

import functools
import importlib.util
from collections.abc import Callable, Iterator
from itertools import count
from types import FunctionType
from typing import Any

from ..kernels.primitives import PORTABLE, i64
from . import Kernel, cuda_primitives
from .cuda_primitives import ON_GPU
from .rolled_loops import with_rolled_loops

USES_MLIR = importlib.util.find_spec("numba_cuda_mlir") is not None
COMPILER = "numba-cuda-mlir" if USES_MLIR else "numba-cuda"
cuda: Any = importlib.import_module("numba_cuda_mlir.cuda" if USES_MLIR else "numba.cuda")
# Numba has a `numba.cuda` of its own, so the import proves nothing.
if not USES_MLIR and getattr(cuda, "implementation", "Built-in") == "Built-in":
    raise ImportError("neither numba-cuda-mlir nor numba-cuda is installed")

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


def flatten(arguments: Any) -> Iterator[Any]:
    if isinstance(arguments, tuple):
        for argument in arguments:
            yield from flatten(argument)
    else:
        yield arguments


def entry_point(kernel: Kernel, arguments: tuple[Any, ...]) -> Callable[..., None]:
    """The function that a GPU thread starts in. It takes the kernel's arguments flattened, as
    plain arrays and integers are what every launcher accepts, and nests them again."""
    names = (f"argument{k}" for k in count())

    def spell(argument: Any) -> str:
        if isinstance(argument, tuple):
            return f"({', '.join(map(spell, argument))})"
        return next(names)

    return _entry_point(kernel, ", ".join(map(spell, arguments)))


@functools.cache
def _entry_point(kernel: Kernel, nested: str) -> Callable[..., None]:
    name = f"{kernel.__name__}_entry"
    flat = nested.replace("(", "").replace(")", "")
    scope: dict[str, Any] = {"cuda": cuda, "i64": i64, "__name__": __name__}
    scope["kernel"] = _device_function(kernel)
    exec(_ENTRY.format(name=name, flat=flat, nested=nested), scope)
    return scope[name]


@functools.cache
def jit(entry: Callable[..., None]) -> Any:
    return cuda.jit(entry)
