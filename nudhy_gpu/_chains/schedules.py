"""What the schedules of sweeps are made of: fixed random orders, pairs and groups of lines.

A schedule depends on the hypergraph and the sweep's number, and never on a chain's state, so every
sweep keeps the uniform distribution. No schedule repeats, so any two lines of a class keep meeting.
"""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._core.side import (
    Array,
    ceil_div,
    offsets_from,
    order_within,
    ranges,
    run_starts,
    stable_order,
)
from .._core.tables import spans_between
from .axes import Axis

T = TypeVar("T")

OFTEN_REFUSED = 0.5  # from here on, a line also trades with its likes in every sweep
NEIGHBOURS = 3  # the shortest reach
_STRIPS_PER_GROUP = 64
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


def shuffled(count: int, salt: int, first: int | None = None) -> Array:
    """A pseudo-random order. Given `first`, it may be cut short after that many places."""
    keys = scrambled(count, salt)
    if first is None or 4 * first > count:
        return stable_order(keys)
    early = np.flatnonzero(keys <= np.partition(keys, first)[first])
    return early[stable_order(keys[early])]


def nearby_keys(count: int, reach: int, salt: int) -> Array:
    """Keys that move each line by up to `reach` places. Lines are ordered by size, and in a nearly
    nested matrix only lines of similar size have anything to trade."""
    return (np.arange(count) << 8) + (scrambled(count, salt) * reach >> 24)


def wider_reach(count: int, turn: int) -> int:
    """A reach that takes each scale in turn, from 8 places to about the number of lines."""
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


def dealt_evenly(groups: Array, most: int) -> Array:
    """Numbers the pieces into which runs of equal groups are cut, of at most so many each."""
    lengths = np.diff(np.append(run_starts(groups), len(groups)))
    n_pieces = ceil_div(lengths, most)
    pieces = (
        ranges(0 * lengths, lengths) * np.repeat(n_pieces, lengths) // np.repeat(lengths, lengths)
    )
    return pieces + np.repeat(offsets_from(n_pieces)[:-1], lengths)


class DealtStrips(NamedTuple):
    """The groups of one sweep. The last two have one more entry, to close the last group."""

    strips: Array  # spans of lines, group after group
    first_strips: Array  # of each group
    slots_before: Array  # in all earlier groups


class Grouping:
    """Cuts each class into strips of neighbouring lines, which each sweep deals into groups.

    A group has at least `group_slots` slots, and room for `group_lines` of the class's longest
    line, which would otherwise mostly exchange with itself. Classes of one line are left out.
    """

    def __init__(self, axis: Axis, group_slots: int, group_lines: int) -> None:
        offsets, classes = axis.offsets.astype(np.int64), axis.class_of_line
        class_offsets = offsets[axis.class_starts]
        class_slots = np.diff(class_offsets)
        longest = np.maximum.reduceat(axis.sizes, axis.class_starts[:-1])
        n_groups = np.maximum(class_slots // np.maximum(group_slots, group_lines * longest), 1)

        strip_slots = np.where(n_groups > 1, max(group_slots // _STRIPS_PER_GROUP, 1), class_slots)
        strip_in_class = (offsets[:-1] - class_offsets[classes]) // strip_slots[classes]
        cuts = np.r_[run_starts(classes << 32 | strip_in_class), len(classes)]
        kept = axis.class_sizes[classes[cuts[:-1]]] > 1
        self._strips = spans_between(cuts)[kept]
        self._slots = np.diff(offsets[cuts])[kept]
        self._class = classes[cuts[:-1]][kept]
        self._class_slots = class_slots[self._class]
        self._n_groups = n_groups[self._class]
        self._class_offset = offsets_from(self._slots)[np.searchsorted(self._class, self._class)]

        self._varies = bool((self._n_groups > 1).any())
        self.n_slots, self.most_groups = int(self._slots.sum()), int(n_groups.sum())
        overhang = int(self._slots[self._n_groups > 1].max(initial=0))
        self.largest_group = int((self._class_slots // self._n_groups).max(initial=0)) + overhang

    def turn_of(self, sweep: int) -> int:
        """The turn at which to `deal` in this sweep. Where each class is one group, it is 0."""
        return sweep if self._varies else 0

    def deal(self, turn: int) -> DealtStrips:
        order = stable_order(self._class << 32 | scrambled(len(self._class), turn))
        before = offsets_from(self._slots[order])
        group_in_class = (before[:-1] - self._class_offset) * self._n_groups // self._class_slots
        firsts = np.r_[run_starts(self._class << 32 | group_in_class), len(order)]
        return DealtStrips(self._strips.take(order, 0), firsts, before[firsts])


def _bytes_in(tables: Any) -> int:
    if isinstance(tables, np.ndarray):
        return tables.nbytes + 500
    return 0 if isinstance(tables, int) else sum(map(_bytes_in, tables))


class TableCache:
    """Keeps the tables of the first sweeps, which every bundle of chains needs, up to a size."""

    def __init__(self, most_bytes: int = 64 * 2**20) -> None:
        self._tables: dict[Hashable, Any] = {}
        self._room = most_bytes

    def __call__(self, key: Hashable, make: Callable[[], T]) -> T:
        """`make` returns arrays and numbers, in any nesting of tuples and lists."""
        if (tables := self._tables.get(key)) is None:
            tables = make()
            if (size := _bytes_in(tables)) <= self._room:
                self._tables[key] = tables
                self._room -= size
        return tables
