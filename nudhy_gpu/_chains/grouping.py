"""The groups of rows that exchange in a sweep.

They depend only on the hypergraph and the sweep number, never on a chain's state, so every
sweep keeps the uniform distribution. They never repeat, so any two rows of a class keep meeting.
"""

import numpy as np

from .._core.side import Array, offsets_from, run_starts, stable_order
from .axes import Axis
from .scrambling import scrambled

_STRIPS_PER_GROUP = 64


class Grouping:
    """Cuts each class into strips of neighbouring rows, which each sweep deals into groups.

    A group has at least `group_slots` slots, and room for `group_rows` of the class's longest
    row, which would otherwise mostly exchange with itself. Classes of one row are left out.
    """

    def __init__(self, axis: Axis, group_slots: int, group_rows: int) -> None:
        offsets, class_of_row = axis.offsets.astype(np.int64), axis.class_of_row
        class_offsets = offsets[axis.class_starts]
        class_slots = np.diff(class_offsets)
        longest = axis.sizes[axis.class_starts[:-1]]
        n_groups = np.maximum(class_slots // np.maximum(group_slots, group_rows * longest), 1)

        strip_slots = np.where(n_groups > 1, max(group_slots // _STRIPS_PER_GROUP, 1), class_slots)
        strip_in_class = (offsets[:-1] - class_offsets[class_of_row]) // strip_slots[class_of_row]
        bounds = np.r_[run_starts(class_of_row << 32 | strip_in_class), len(class_of_row)]
        kept = axis.class_sizes[class_of_row[bounds[:-1]]] > 1
        self._strips = np.column_stack([bounds[:-1], bounds[1:]])[kept].astype(np.uint32)
        self._slots = np.diff(offsets[bounds])[kept]
        self._class = class_of_row[bounds[:-1]][kept]
        self._class_slots = class_slots[self._class]
        self._n_groups = n_groups[self._class]
        self._class_offset = offsets_from(self._slots)[np.searchsorted(self._class, self._class)]

        self.varies = bool((self._n_groups > 1).any())
        self.n_slots = int(self._slots.sum())
        # Each group has one spare place, to close its last row.
        self.total_scratch = self.n_slots + int(n_groups.sum())
        overhang = int(self._slots[self._n_groups > 1].max(initial=0))
        self.largest_scratch = (
            int((self._class_slots // self._n_groups).max(initial=0)) + overhang + 2
        )

    def groups(self, sweep: int) -> tuple[Array, Array]:
        """The strips (first row, end row), and the groups (first strip, offset into scratch)."""
        order = stable_order(self._class << 32 | scrambled(len(self._class), sweep))
        before = offsets_from(self._slots[order])
        group_in_class = (before[:-1] - self._class_offset) * self._n_groups // self._class_slots
        firsts = np.r_[run_starts(self._class << 32 | group_in_class), len(order)]
        groups = np.column_stack([firsts, before[firsts] + np.arange(len(firsts))])
        return self._strips.take(order, 0), groups.astype(np.uint32)
