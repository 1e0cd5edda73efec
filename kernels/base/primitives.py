"""How a function says where it runs, and the few operations that differ between devices.

The CPU's forms of those are here, and the GPU's are in on_gpu.py.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, register_jitable

# Inside compiled code these are machine integers and arrays, whichever the target.
Int = Any
Float = Any
Array = Any
u32: Any = np.uint32
u64: Any = np.uint64
i64: Any = np.int64
f64: Any = np.float64

Function = TypeVar("Function", bound=Callable[..., Any])

BLOCK = 16  # samples whose bitsets lie side by side, word for word

PORTABLE: list[Callable[..., Any]] = []


def portable(function: Function) -> Function:
    """Marks a function that both the CPU and a GPU run. It allocates nothing."""
    PORTABLE.append(function)
    return cpu_inline(function)


def cpu_inline(function: Function) -> Function:
    """Marks a function that only the CPU runs, inlined into its caller. It allocates nothing, so
    it is spared the cost of reference counts."""
    register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function)
    return function


def cpu_only(function: Function) -> Function:
    """Marks a function that only the CPU runs, and that may allocate arrays."""
    register_jitable(_nrt=True, error_model="numpy")(function)
    return function


# These are intrinsics, not overloads that Numba inlines. After inlining, Numba drops a store to a
# view that the function does not use again, as if nothing else could read it.
typed_intrinsic: Any = intrinsic  # whose own annotations do not allow for its hidden first argument


@typed_intrinsic
def popcount(_: Any, word: Any) -> Any:
    """How many bits of a uint64 are set."""
    return types.int64(types.uint64), lambda _, builder, __, values: builder.ctpop(*values)


@typed_intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """Where the lowest set bit of a non-zero uint64 is."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        zero_is_undefined = ir.IntType(1)(1)
        return builder.cttz(*values, zero_is_undefined)

    return types.int64(types.uint64), emit


@typed_intrinsic
def highest_bit(_: Any, word: Any) -> Any:
    """Where the highest set bit of a non-zero uint64 is."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        zero_is_undefined = ir.IntType(1)(1)
        return builder.sub(ir.IntType(64)(63), builder.ctlz(*values, zero_is_undefined))

    return types.int64(types.uint64), emit


@cpu_inline
def add_to(counts: Array, index: Int, value: Int) -> None:
    """Add to a count that other items may add to as well. Integers sum alike in any order."""
    counts[u64(index)] += value


@cpu_inline
def claim(counts: Array, index: Int, value: Int) -> Int:
    """The same, and return what the count was. On a GPU, that depends on which item came first."""
    before = counts[u64(index)]
    counts[u64(index)] = before + value
    return i64(before)


@cpu_inline
def exchange(cells: Array, index: Int, value: Int) -> Int:
    """Write a cell that other items may write as well, and return what it held."""
    before = cells[u64(index)]
    cells[u64(index)] = value
    return i64(before)


@typed_intrinsic
def state_of(_: Any, states: Any, chain: Any) -> Any:
    """One chain's state: a row on the CPU, a column on the GPU, where neighbours coalesce.

    A plain function could return such a view only if it counted references.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_function(operator.getitem, signature)(builder, values)

    return states.copy(ndim=1)(states, types.uint64), emit


@typed_intrinsic
def scratch_of(_: Any, scratch: Any, chain: Any, offset: Any) -> Any:
    """Working space: the GPU's items each start at their own offset, the CPU's all reuse one."""
    row = scratch.copy(ndim=1)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        take_row = context.get_function(operator.getitem, row(scratch, types.uint64))
        return take_row(builder, [values[0], ir.IntType(64)(0)])

    return row(scratch, types.int64, types.int64), emit


@typed_intrinsic
def block_of(_: Any, blocks: Any, vector: Any, size: Any) -> Any:
    """The `size` words of one vector of samples: a block on the CPU, a lane of one on the GPU."""
    row = blocks.copy(ndim=1)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return context.get_function(operator.getitem, row(blocks, types.uint64))(
            builder, values[:2]
        )

    return row(blocks, types.int64, types.int64), emit
