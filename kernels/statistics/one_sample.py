"""The rows of one sample as arrays, for the kernels that only a CPU runs."""

import numpy as np

from ..base.primitives import Array, Int, cpu_only, u64
from .lines import Rows, line_of


@cpu_only
def rows_in(rows: Rows, sample: Int) -> Rows:
    members, starts, sizes = rows
    line = line_of(starts, sample)
    return members[sample].view(np.uint32), starts[line], sizes[line]


@cpu_only
def row_of(rows: Rows, row: Int) -> Array:
    members, starts, sizes = rows
    return members[starts[row] : starts[row] + sizes[row]]


@cpu_only
def sizes_of(rows: Rows) -> Array:
    return rows[2].astype(np.int64)


@cpu_only
def new_overlaps(n_rows: int) -> tuple[Array, Array]:
    return np.zeros(n_rows, np.int32), np.empty(n_rows + 1, np.int32)


@cpu_only
def count_overlaps(
    columns: Array, by_column: Rows, first: Int, space: tuple[Array, Array]
) -> Array:
    """The rows from `first` on that hold any of the columns. How many they hold is left in the
    space's first array, which the caller must clear again."""
    (rows, starts, sizes), (shared, touched), count = by_column, space, 0
    for column in columns:
        start = np.int64(starts[column])
        place = start + sizes[column] - 1
        while place >= start and rows[u64(place)] >= first:
            row = rows[u64(place)]
            touched[u64(count)] = row
            count += shared[row] == 0
            shared[row] += 1
            place -= 1
    return touched[:count]
