"""The few operations that differ between targets. The CPU's versions are here."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload, register_jitable

# Inside compiled code these are machine integers and arrays, whichever the target.
Int = Any
Array = Any
u32: Any = np.uint32
u64: Any = np.uint64
i64: Any = np.int64

Function = TypeVar("Function", bound=Callable[..., Any])

PORTABLE: list[Callable[..., Any]] = []


def portable(function: Function) -> Function:
    """Make a function callable from CPU code, and list it for the CUDA compiler."""
    PORTABLE.append(function)
    # Kernels allocate nothing, so reference counts would be pure cost.
    register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function)
    return function


def cpu_only(function: Function) -> Function:
    """For code that no GPU runs, which may therefore allocate and use floats."""
    register_jitable(_nrt=True, error_model="numpy")(function)
    return function


def popcount(word: Int) -> Int:
    """How many bits of a uint64 are set."""
    return int(word).bit_count()


def lowest_bit(word: Int) -> Int:
    """Where the lowest set bit of a non-zero uint64 is."""
    return (int(word) & -int(word)).bit_length() - 1


def add_to(counts: Array, index: Int, value: Int) -> None:
    """Add to a count that other items may add to as well. Integers sum alike in any order."""
    counts[index] += value


def state_of(states: Array, chain: Int) -> Array:
    """One chain's state: a row on the CPU, a column on the GPU, where neighbours coalesce."""
    return states[chain]


def scratch_of(scratch: Array, chain: Int, offset: Int) -> Array:
    """Working space: the GPU's items each start at their own offset, the CPU's all reuse one."""
    return scratch[0]


_intrinsic: Any = intrinsic  # its annotations do not allow for the hidden first argument


@_intrinsic
def _ctpop(context: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, args: builder.ctpop(args[0])


@_intrinsic
def _cttz(context: Any, word: Any) -> Any:
    zero_is_undefined = ir.IntType(1)(1)
    return (
        types.int64(types.uint64),
        lambda _, builder, __, args: builder.cttz(args[0], zero_is_undefined),
    )


def _on_cpu(primitive: Callable[..., Any]) -> Any:
    # Only a function with reference counts may return a view; inlining drops them again.
    options: Any = {"_nrt": True}
    return overload(primitive, target="cpu", strict=False, inline="always", jit_options=options)


def _add_to(counts: Array, index: Int, value: Int) -> None:
    counts[u64(index)] += value


_on_cpu(add_to)(lambda counts, index, value: _add_to)
_on_cpu(popcount)(lambda word: lambda word: _ctpop(word))
_on_cpu(lowest_bit)(lambda word: lambda word: _cttz(word))
_on_cpu(state_of)(lambda states, chain: lambda states, chain: states[u64(chain)])
_on_cpu(scratch_of)(lambda scratch, chain, offset: lambda scratch, chain, offset: scratch[0])
