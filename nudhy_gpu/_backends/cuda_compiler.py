"""The only module that knows which CUDA compiler is installed."""

import functools
import importlib.util
from collections.abc import Callable, Iterator
from itertools import count
from types import FunctionType
from typing import Any

from ..kernels import primitives
from ..kernels.primitives import PORTABLE, Array, Int, i64
from . import Kernel
from .rolled_loops import with_rolled_loops

USES_MLIR = importlib.util.find_spec("numba_cuda_mlir") is not None
COMPILER = "numba-cuda-mlir" if USES_MLIR else "numba-cuda"
cuda: Any = importlib.import_module("numba_cuda_mlir.cuda" if USES_MLIR else "numba.cuda")
# Numba has a `numba.cuda` of its own, so the import proves nothing.
if not USES_MLIR and getattr(cuda, "implementation", "Built-in") == "Built-in":
    raise ImportError("neither numba-cuda-mlir nor numba-cuda is installed")

_inlined = cuda.jit(device=True, inline="always")


@_inlined
def _popcount(word: Int) -> Int:
    return i64(cuda.popc(word))


@_inlined
def _lowest_bit(word: Int) -> Int:
    return i64(cuda.ffs(word)) - 1


@_inlined
def _state_of(states: Array, chain: Int) -> Array:
    return states[:, chain]


@_inlined
def _scratch_of(scratch: Array, chain: Int, offset: Int) -> Array:
    return scratch[offset:, chain]


_PRIMITIVES: dict[Any, Any] = {
    primitives.popcount: _popcount,
    primitives.lowest_bit: _lowest_bit,
    primitives.state_of: _state_of,
    primitives.scratch_of: _scratch_of,
}


@functools.cache
def _device_function(function: Any) -> Any:
    """The same source, with every function that it calls replaced by its device version.

    Registering overloads would do too, but numba-cuda-mlir compiles an overload again at each
    call site, which takes minutes for one kernel.
    """
    if function in _PRIMITIVES:
        return _PRIMITIVES[function]
    scope = {**function.__globals__, "cuda": cuda, "i64": i64}
    for name in function.__code__.co_names:
        callee = scope.get(name)
        if isinstance(callee, FunctionType) and (callee in PORTABLE or callee in _PRIMITIVES):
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
