"""How a kernel's arguments reach it. This imports no compiler, since a cached kernel needs none."""

import importlib.util
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

USES_MLIR = importlib.util.find_spec("numba_cuda_mlir") is not None
COMPILER = "numba-cuda-mlir" if USES_MLIR else "numba-cuda"

Kind = Any  # an argument's type as Numba spells it, or a tuple of kinds
_ARRAYS = {
    (code, axes): f"{np.dtype(code)}[{':,' * (axes - 1)}::1]"
    for code in np.typecodes["AllInteger"] + "d"
    for axes in (1, 2)
}


def kind_of(argument: Any) -> Kind:
    if isinstance(argument, tuple):
        return tuple(map(kind_of, argument))
    return "int64" if isinstance(argument, int) else _ARRAYS[argument.dtype.char, argument.ndim]


def flatten(arguments: Any) -> Iterator[Any]:
    for argument in arguments:
        if isinstance(argument, tuple):
            yield from flatten(argument)
        else:
            yield argument


def parameters_of(array: Any, address: int) -> tuple[int, ...]:
    """A C-contiguous array of one or two axes, as the compiler's calling convention spreads it."""
    shape, itemsize = array.shape, array.dtype.itemsize
    steps = (*shape[1:], 1)
    if USES_MLIR:
        return address, address, 0, *shape, *steps
    return 0, 0, array.size, itemsize, address, *shape, *(step * itemsize for step in steps)


def structs_of(arguments: Sequence[Any], address_of: Callable[[Any], int]) -> list[Any]:
    """The arguments of a kernel in CUDA C, each as an array whose one element CuPy passes whole."""
    structs = []
    for argument in arguments:
        fields = [
            each if isinstance(each, int) else address_of(each) for each in flatten([argument])
        ]
        structs.append(np.array(fields, np.int64).view(f"V{8 * len(fields)}"))
    return structs
