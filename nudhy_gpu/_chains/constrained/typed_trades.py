"""Which listed lines trade whole in a sweep, chain by chain.

Exchanges of single members mix a roomy class. Lines that have little room trade in every sweep, and
all others now and then, so that any two lines of a class keep meeting.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._backends import Device, tables_on
from ..._core.side import Array, offsets_from, ranks_of, stable_order
from ..._core.tables import cuts_by_work, table_of
from ...kernels.base.random import Key
from ...kernels.base.tables import END, FIRST, OTHER
from ...kernels.constrained.guard import Guard
from ...kernels.constrained.typed_trades import (
    FIRST_PAIR,
    FIRST_TARGET,
    WORDS_PER_SLOT,
    WORK_AT,
    TypedTrades,
    trade_by_type,
)
from ...kernels.shuffle.lane_lists import LaneLists
from ..axes import Axis
from ..schedules import (
    NEIGHBOURS,
    OFTEN_REFUSED,
    TableCache,
    nearby_keys,
    pairs_within,
    scrambled,
    wider_reach,
)
from .typed_lines import TypedLines

_FEW_LINES = 8  # in a class that may have too few partners for single exchanges
_NEARLY_ALL = 0.75  # of a class, that hold a hub
_RARELY = 128  # one in so many of the other lines trades in a sweep
_FEWEST_DRAWN = 8  # of a smaller class, so that pairs are likely
SLOTS_IN_ORDER = 2**17  # of one launch in which a single GPU thread does all
_SLOTS_PER_ITEM = 256


def _has_a_two_faced_hub(typed: TypedLines, axis: int) -> Array:
    """The mask of the classes whose lines nearly all hold one member, some in each role. Hardly any
    can take it up in a single exchange, so only trades change which have it in which role."""
    own, (lines, members) = typed.whole.axes[axis], typed.whole.incidences(axis)
    classes = own.class_by_number()[lines]
    tiles = ranks_of(classes * (members.max() + 1) + members)
    held, as_target = np.bincount(tiles)[tiles], np.bincount(tiles, typed.roles)[tiles]
    is_hub = held >= _NEARLY_ALL * own.class_sizes[classes]
    # Under `degs`, the hub's own trades are enough to move a few.
    fewest = 1 if typed.whole.needs_both_axes else _FEW_LINES
    return np.bincount(classes, is_hub & (np.minimum(as_target, held - as_target) >= fewest)) > 0


def has_little_room(typed: TypedLines, axis: int) -> Array:
    """The mask, by line number, of those that single exchanges may not mix."""
    own, cramped = typed.whole.axes[axis], typed.refusals(axis) >= OFTEN_REFUSED
    # Without `disjoint`, two nodes' trade is only a run of single exchanges.
    if axis == 0 or typed.is_disjoint:
        classes = (own.class_sizes <= _FEW_LINES) | _has_a_two_faced_hub(typed, axis)
        cramped |= own.by_number(classes[own.class_of_line])
    return cramped


class TypedRound(NamedTuple):
    """One launch of `trade_by_type`."""

    trades: TypedTrades
    n_slots: int
    largest: int  # the working space of an item

    def launch(
        self, device: Device, n_vectors: int, key: Key, lists: LaneLists, guard: Guard
    ) -> None:
        items, trades = self.trades.items, tables_on(device, self.trades)
        scratch = device.scratch(n_vectors, int(items[-1, WORK_AT]), self.largest, np.uint32)
        shape, work = (n_vectors, len(items) - 1), 16 * self.n_slots
        device.launch(trade_by_type, shape, work, key, lists, trades, guard, scratch)


class TypedSchedule:
    """Makes the tables of any sweep."""

    def __init__(
        self, typed: TypedLines, axis: int, listed: Axis, cramped: Array, in_order: bool = False
    ) -> None:
        """`cramped` masks, by number, the lines that trade in every sweep. Trades that must run
        `in_order` get launches of one item."""
        self._axis, self._cramped, self._in_order = listed, cramped[listed.lines], in_order
        firsts, ends = listed.offsets[:-1], listed.offsets[1:]
        first_targets = firsts + typed.lines[axis].n_sources[listed.lines]
        self._lines = table_of({FIRST: firsts, END: ends, FIRST_TARGET: first_targets})
        # The chances are out of 2 ** 32.
        shares = np.minimum(listed.class_sizes // _FEWEST_DRAWN + 1, _RARELY)
        self._chances, self._remembered = 2**32 // shares[listed.class_of_line], TableCache()
        chances = np.where(self._cramped, 2**33, self._chances)
        self.n_slots = int((listed.sizes * chances >> 32).sum())  # in a sweep, roughly

    def _pairs(self, sweep: int, number: int) -> Array:
        """The first round pairs cramped lines by size. The second pairs them at random among some
        others, so that one that is alone in its class finds a partner."""
        classes, salt = self._axis.class_of_line, 8 * (2 * sweep + number)
        if number == 0:
            lines = np.flatnonzero(self._cramped)
            reach = wider_reach(len(lines), sweep // 2) if sweep % 2 else NEIGHBOURS
            keys = nearby_keys(len(lines), reach, salt)
        else:
            is_drawn = scrambled(len(classes), salt + 1) < self._chances
            lines = np.flatnonzero(self._cramped | is_drawn)
            keys = scrambled(len(lines), salt)
        pairs = np.sort(lines[pairs_within(classes[lines], keys, salt)])
        return pairs[stable_order(pairs[:, OTHER]), ::-1]  # the shorter first, which is indexed

    def _launch_of(self, pairs: Array, slots_per_item: int) -> TypedRound:
        sizes = self._axis.sizes[pairs].sum(axis=1)
        cuts = cuts_by_work(sizes, slots_per_item)
        room = WORDS_PER_SLOT * np.maximum.reduceat(sizes, cuts[:-1])
        items = table_of({FIRST_PAIR: cuts, WORK_AT: offsets_from(room)}, np.int64)
        trades = TypedTrades(items, np.ascontiguousarray(pairs, np.uint32), self._lines)
        return TypedRound(trades, int(sizes.sum()), int(room.max()))

    def _launches(self, sweep: int) -> Iterator[TypedRound]:
        for pairs in (self._pairs(sweep, number) for number in (0, 1)):
            if self._in_order:
                cuts = cuts_by_work(self._axis.sizes[pairs].sum(axis=1), SLOTS_IN_ORDER)
                yield from (self._launch_of(pairs[a:b], SLOTS_IN_ORDER) for a, b in pairwise(cuts))
            elif len(pairs):
                yield self._launch_of(pairs, _SLOTS_PER_ITEM)

    def rounds(self, sweep: int) -> list[TypedRound]:
        return self._remembered(sweep, lambda: [*self._launches(sweep)])
