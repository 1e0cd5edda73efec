"""Classes of rows that nearly all repeat one *usual* row, under `joint`.

A *variant* lacks some usual columns and holds as many *extras*. When it trades with a plain copy,
the two only swap numbers, and it seldom meets another variant. So each sweep also shuffles the
extras among themselves. Which columns are usual follows from the joint tensor, and never changes.
"""

from typing import NamedTuple

import numpy as np

from ..._core.side import Array, offsets_from
from ..axes import SideAxes

_FEWEST_ROWS = 8  # in a smaller class, variants meet often enough
_MOST_DEFECTS = 1  # holes and extras in a row, on average; with more, most partners are variants
_LEAST_REFUSED = 1 / 3  # which every such class is, on average
VARIANTS_PASS = 1023  # of the random streams; no other move has this number


class NearRepeats(NamedTuple):
    rows: Array  # edge or node numbers, in the axis's order
    size: int
    usual: Array  # column numbers, sorted
    unusual: Array  # all that an extra can be
    n_extras: int


def near_repeats(side: SideAxes, number: int) -> list[NearRepeats]:
    """Along one axis."""
    axis, other = side.axes[number], side.axes[1 - number]
    if not side.needs_both_axes:  # then the other axis trades across the whole side
        return []
    refusals = np.bincount(axis.class_of_row, side.refusals(number)) / axis.class_sizes
    sizes = axis.sizes[axis.class_starts[:-1]]
    likely = (axis.class_sizes >= _FEWEST_ROWS) & (sizes > 1) & (refusals >= _LEAST_REFUSED)
    if not likely.any():
        return []
    rows, columns = side.incidences(number)
    classes, found = axis.class_by_number()[rows], []
    classes, columns = classes[likely[classes]], other.class_by_number()[columns[likely[classes]]]
    for own in np.flatnonzero(likely).tolist():
        tiles = np.bincount(columns[classes == own], minlength=len(other.class_sizes))
        cells = axis.class_sizes[own] * other.class_sizes
        is_usual = 2 * tiles > cells
        n_extras, n_holes = int(tiles[~is_usual].sum()), int((cells - tiles)[is_usual].sum())
        if n_extras > 1 and n_extras + n_holes < _MOST_DEFECTS * axis.class_sizes[own]:
            usual, unusual = (
                np.sort(other.rows[each[other.class_of_row]])
                for each in (is_usual, ~is_usual & (tiles > 0))
            )
            members = axis.rows[axis.class_starts[own] : axis.class_starts[own + 1]]
            found.append(NearRepeats(members, int(sizes[own]), usual, unusual, n_extras))
    return found


def joined(lists: list[Array]) -> tuple[Array, Array]:
    """Several lists as one table, and the (first, end) of each."""
    bounds = offsets_from([*map(len, lists)])
    table = np.concatenate([np.zeros(0, np.uint32), *lists]).astype(np.uint32)
    return table, np.c_[bounds[:-1], bounds[1:]]


def variants_table(classes: list[NearRepeats], *columns: Array | list[int]) -> Array:
    """A line for each class: where its extras are listed, how many, and then these columns."""
    counts = [each.n_extras for each in classes]
    return np.column_stack([offsets_from(counts)[:-1], counts, *columns]).astype(np.uint32)
