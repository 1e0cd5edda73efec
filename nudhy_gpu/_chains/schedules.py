"""Which rows trade. That depends on the hypergraph and the sweep, never on a chain's state."""

from collections.abc import Callable, Hashable

import numpy as np

from .._core.side import Array, offsets_from, order_within, run_starts, stable_order
from .axes import Axis

OFTEN_REFUSED = 0.5  # from here on, a row also trades with its likes in every sweep
NEIGHBOURS = 3  # the shortest reach


def shuffled(count: int, salt: int, first: int | None = None) -> Array:
    """A pseudo-random order; of which, given `first`, at least that many places."""
    keys = scrambled(count, salt)
    if first is None or 4 * first > count:
        return stable_order(keys)
    early = np.flatnonzero(keys <= np.partition(keys, first)[first])
    return early[stable_order(keys[early])]


def nearby_keys(count: int, reach: int, salt: int) -> Array:
    """Keys that move each row by up to `reach` places. Rows are ordered by size, and in a nearly
    nested matrix only rows of similar size have anything to trade."""
    return (np.arange(count) << 8) + (scrambled(count, salt) * reach >> 24)


def wider_reach(count: int, turn: int) -> int:
    """Each scale in turn, from 8 places to about the number of rows."""
    return 8 << 2 * (turn % max(count.bit_length() // 2 - 1, 1))


def pairs_within(groups: Array, keys: Array, salt: int) -> Array:
    """Disjoint pairs of places, which are neighbours by key in one group; group after group.
    Where a group is odd, any place may be the one left out."""
    order = order_within(groups, keys)
    starts = run_starts(groups[order])
    sizes = np.append(starts[1:], len(order)) - starts
    if not (sizes & 1).any():
        return order.reshape(-1, 2)
    left_out = starts + 2 * (scrambled(len(starts), ~salt) % (sizes // 2 + 1))
    return np.delete(order, left_out[sizes % 2 == 1]).reshape(-1, 2)


_SPLITMIX = [
    (np.array(factor, np.uint64), np.array(shift, np.uint64))
    for factor, shift in [
        (0x9E3779B97F4A7C15, 30),
        (0xBF58476D1CE4E5B9, 27),
        (0x94D049BB133111EB, 31),
    ]
]


def scrambled(count: int, salt: int) -> Array:
    """Pseudo-random uint32 keys from SplitMix64. NumPy's own streams may change with a release."""
    x = np.arange(count, dtype=np.uint64)
    x += (salt << 32 & 2**64 - 1) + 1
    for factor, shift in _SPLITMIX:
        x *= factor
        x ^= x >> shift
    x >>= 32
    return x.view(np.int64)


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


class TableCache:
    """Keeps the tables of the first sweeps, which every block of chains needs, up to a size."""

    def __init__(self, most_bytes: int = 64 * 2**20) -> None:
        self._tables: dict[Hashable, tuple[Array, ...]] = {}
        self._room = most_bytes

    def __call__(self, key: Hashable, make: Callable[[], tuple[Array, ...]]) -> tuple[Array, ...]:
        if (tables := self._tables.get(key)) is None:
            tables = make()
            if (size := sum(table.nbytes + 500 for table in tables)) <= self._room:
                self._tables[key] = tables
                self._room -= size
        return tables
