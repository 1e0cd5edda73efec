"""The lines of one sample as arrays, for the kernels that only a CPU runs."""

import numpy as np

from ..base.primitives import Array, Int, cpu_only
from .lines import LineLists, row_for


@cpu_only
def lines_in(lines: LineLists, sample: Int) -> LineLists:
    """One sample's lines, whose tables have a single axis."""
    starts, sizes = lines.starts, lines.sizes
    members = lines.members[sample].view(np.uint32)
    return LineLists(members, starts[row_for(starts, sample)], sizes[row_for(sizes, sample)])


@cpu_only
def members_of(lines: LineLists, line: Int) -> Array:
    return lines.members[lines.starts[line] : lines.starts[line] + lines.sizes[line]]


@cpu_only
def sizes_of(lines: LineLists) -> Array:
    return lines.sizes.astype(np.int64)
