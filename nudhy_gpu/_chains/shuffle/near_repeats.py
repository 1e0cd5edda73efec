"""Classes of lines that nearly all repeat one *usual* line, under `joint`.

A *variant* lacks some usual members and holds as many *extras*. When it trades with a plain copy,
the two only swap numbers, and it seldom meets another variant. So each sweep also shuffles the
extras among themselves. Which members are usual follows from the joint tensor, and never changes.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._core.side import Array, offsets_from
from ..._core.tables import table_of
from ...kernels.shuffle.near_repeats import LISTED_AT, N_EXTRAS
from ..axes import SideAxes
from ..streams import StreamRules

NEAR_REPEATS = "near repeats"  # a kernel set

_FEWEST_LINES = 8  # in a smaller class, variants meet often enough
_MOST_DEFECTS = 1  # holes and extras in a line, on average; with more, most partners are variants
_LEAST_REFUSED = 1 / 3  # which every such class is, on average


class NearRepeats(NamedTuple):
    """One such class."""

    lines: Array  # edge or node numbers, in the axis's order
    size: int
    usual: Array  # members, sorted
    unusual: Array  # all that an extra can be
    n_extras: int


def near_repeats(side: SideAxes, number: int, rules: StreamRules) -> list[NearRepeats]:
    """The classes along one axis whose extras are shuffled."""
    if not rules.shuffles_near_repeats:
        return []
    axis, other = side.axes[number], side.axes[1 - number]
    if not side.needs_both_axes:  # then the other axis trades across the whole side
        return []
    refusals = np.bincount(axis.class_of_line, side.refusals(number)) / axis.class_sizes
    sizes = axis.sizes[axis.class_starts[:-1]]
    likely = (axis.class_sizes >= _FEWEST_LINES) & (sizes > 1) & (refusals >= _LEAST_REFUSED)
    if not likely.any():
        return []
    lines, members = side.incidences(number)
    classes, found = axis.class_by_number()[lines], []
    in_likely = likely[classes]
    classes, member_classes = classes[in_likely], other.class_by_number()[members[in_likely]]
    for own in np.flatnonzero(likely).tolist():
        tiles = np.bincount(member_classes[classes == own], minlength=len(other.class_sizes))
        cells = axis.class_sizes[own] * other.class_sizes
        is_usual = 2 * tiles > cells
        n_extras, n_holes = int(tiles[~is_usual].sum()), int((cells - tiles)[is_usual].sum())
        if n_extras > 1 and n_extras + n_holes < _MOST_DEFECTS * axis.class_sizes[own]:
            usual, unusual = (
                np.sort(other.lines[each[other.class_of_line]])
                for each in (is_usual, ~is_usual & (tiles > 0))
            )
            copies = axis.lines[axis.class_starts[own] : axis.class_starts[own + 1]]
            found.append(NearRepeats(copies, int(sizes[own]), usual, unusual, n_extras))
    return found


def joined(lists: list[Array]) -> tuple[Array, Array]:
    """Several lists as one table; and where each starts in it, and the last one ends."""
    table = np.concatenate([np.zeros(0, np.uint32), *lists]).astype(np.uint32)
    return table, offsets_from([*map(len, lists)])


def classes_table(classes: list[NearRepeats], own_columns: dict[int, Any]) -> Array:
    """The table of a kernel that shuffles extras, from the columns that only it has."""
    counts = [each.n_extras for each in classes]
    return table_of({LISTED_AT: offsets_from(counts)[:-1], N_EXTRAS: counts} | own_columns)
