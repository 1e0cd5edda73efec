"""The lines of one sample as arrays, for the kernels that only a CPU runs."""

from typing import NamedTuple

import numpy as np

from ..base.primitives import Array, Int, cpu_only, u64
from .lines import LineLists, row_for


class Overlaps(NamedTuple):
    """The working space of `count_overlaps`."""

    shared: Array  # for each line
    touched: Array


@cpu_only
def lines_in(lines: LineLists, sample: Int) -> LineLists:
    """One sample's lines, whose tables have a single axis."""
    row = row_for(lines.starts, sample)
    return LineLists(lines.members[sample].view(np.uint32), lines.starts[row], lines.sizes[row])


@cpu_only
def members_of(lines: LineLists, line: Int) -> Array:
    return lines.members[lines.starts[line] : lines.starts[line] + lines.sizes[line]]


@cpu_only
def sizes_of(lines: LineLists) -> Array:
    return lines.sizes.astype(np.int64)


@cpu_only
def new_overlaps(n_lines: int) -> Overlaps:
    return Overlaps(np.zeros(n_lines, np.int32), np.empty(n_lines + 1, np.int32))


@cpu_only
def count_overlaps(members: Array, crossing: LineLists, first: Int, space: Overlaps) -> Array:
    """The lines from `first` on that hold any of the members. How many they hold is left in
    `space.shared`, which the caller must clear again."""
    lines, starts, sizes = crossing.members, crossing.starts, crossing.sizes
    shared, touched, count = space.shared, space.touched, 0
    for member in members:
        start = np.int64(starts[member])
        place = start + sizes[member] - 1
        while place >= start and lines[u64(place)] >= first:
            line = lines[u64(place)]
            touched[u64(count)] = line
            count += shared[line] == 0
            shared[line] += 1
            place -= 1
    return touched[:count]
