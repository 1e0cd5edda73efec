"""A few eigenpairs of a symmetric matrix, from SciPy's LAPACK.

NumPy's `eigh` finds all of them, and SciPy's holds the interpreter's lock.
"""

import ctypes
import functools
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address

from .._core.side import Array


@functools.cache
def dsyevr() -> Any:
    address = get_cython_function_address("scipy.linalg.cython_lapack", "dsyevr")
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 21)(address)


def largest_eigenpairs(upper: Array, count: int) -> tuple[Array, Array]:
    """Of the matrix with this upper triangle: up to `count` values, rising, and their columns."""
    n, count, matrix = len(upper), min(count, len(upper)), np.array(upper, float, order="C")
    values, vectors, support = np.empty(n), np.empty((count, n)), np.empty(2 * n, np.intc)
    work, integer_work, zero = np.empty(64 * n), np.empty(10 * n, np.intc), np.zeros(1)
    numbers = np.array([n, n - count + 1, len(work), len(integer_work), 0, 0], np.intc)
    size, first, room, integer_room, found, failed = numbers[:, None]
    # In Fortran's order, the triangle is the lower one.
    arguments = [size, matrix, size, zero, zero, first, size, zero, found, values, vectors, size]
    arguments += [support, work, room, integer_work, integer_room, failed]
    dsyevr()(b"V", b"I", b"L", *(each.ctypes.data for each in arguments))
    if failed[0] or found[0] != count:
        values, columns = np.linalg.eigh(upper, "U")
        return values[-count:], columns[:, -count:]
    return values[:count], vectors.T
