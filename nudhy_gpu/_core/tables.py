"""Building the tables that kernels read, and cutting work into pieces."""

from typing import Any

import numpy as np

from .side import Array, offsets_from, run_starts


def table_of(columns: dict[int, Any], dtype: Any = np.uint32) -> Array:
    """A table from its columns, each under the constant by which its kernel reads it.

    The first one given sets the height. Any other may be a single number.
    """
    table = np.empty((len(next(iter(columns.values()))), len(columns)), dtype)
    for number, values in columns.items():
        table[:, number] = values
    return table


def cuts_by_work(work: Array, each: int) -> Array:
    """Where to cut a list of jobs into pieces of about `each` work: at 0, and last at its end."""
    return np.append(run_starts(offsets_from(work)[:-1] // each), len(work))


def spans_between(cuts: Array) -> Array:
    """The table of the spans from each cut to the next."""
    return np.column_stack([cuts[:-1], cuts[1:]]).astype(np.uint32)
