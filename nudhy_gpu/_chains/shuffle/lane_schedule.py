"""What the lines of one axis do in a sweep over lists in lanes.

Short lines exchange in groups. Long lines and often refused ones trade with their likes, and long
lines also exchange with as many others as their size calls for.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core.side import Array, offsets_from, ranges, run_starts, stable_order
from ..._core.tables import table_of
from ...kernels.base.tables import END, FIRST
from ...kernels.shuffle.lane_lists import FIRST_LINE, N_SLOTS, RING_PLACE, WHOLE_SPAN, Rings
from ...kernels.shuffle.lane_trades import (
    ACTIVE_AT,
    FIRST_GUEST,
    FIRST_HOST,
    START,
    STRIDE,
    WHOLE_END,
    WHOLE_FIRST,
    Meetings,
)
from ..axes import Axis
from ..schedules import (
    NEIGHBOURS,
    OFTEN_REFUSED,
    DealtStrips,
    Grouping,
    TableCache,
    nearby_keys,
    pairs_within,
    scrambled,
    shuffled,
    wider_reach,
)
from ..streams import StreamRules

# From a sweep, a round and a salt, to the host and the guest of each meeting.
Meet = Callable[[int, int, int], tuple[Array, Array]]

_TRADING_ROUNDS = 4
_LONG_ROUNDS = 2
_NEARLY_FULL = 0.75  # a long line that refuses less is mixed by its exchanges
_MOST_TRIES = 8  # of each slot of a line that refuses nearly all, in one round


class MovingLines(NamedTuple):
    """Lines whose slots, or whose slots on one side, exchange with each other."""

    axis: Axis  # with the sizes of those slots
    refusals: Array
    firsts: Array  # of those slots, in the lists
    whole_firsts: Array  # of all that each line holds
    whole_sizes: Array

    @classmethod
    def whole(cls, axis: Axis, refusals: Array) -> "MovingLines":
        firsts = axis.offsets[:-1].astype(np.int64)
        return cls(axis, refusals, firsts, firsts, axis.sizes)

    def restricted(self, kept: Array) -> "MovingLines":
        return MovingLines(self.axis.restricted(kept), *(each[kept] for each in self[1:]))


class LaneSchedule:
    """Makes the tables of any sweep.

    Unless `thorough`, the other axis does the mixing, and only often refused lines trade.
    """

    def __init__(
        self,
        lines: MovingLines,
        thorough: bool,
        n_crossing: int,
        longest_exchanged: int,
        group_slots: int,
        side_slots: int,
        rules: StreamRules,
    ) -> None:
        axis, refusals, sizes = lines.axis, lines.refusals, lines.whole_sizes
        self._classes, self._sizes, self._refusals = axis.class_of_line, axis.sizes, refusals
        self._lines, self.n_slots = lines, int(axis.offsets[-1])
        self._n_crossing, self._side_slots, self._rules = n_crossing, side_slots, rules
        self._is_long = (sizes > longest_exchanged) & thorough
        self._is_refused = refusals >= OFTEN_REFUSED
        self._traders = np.flatnonzero(axis.has_partner(self._is_long | self._is_refused))
        self._uneven = (
            bool(self._is_long.any()) and len(axis.class_sizes) == 1 and bool(np.ptp(sizes))
        )
        short = axis.has_partner(~self._is_long) & thorough
        self._grouping = None
        if short.any():
            self._grouping = Grouping(kept := axis.restricted(short), group_slots, 8)
            firsts, whole_firsts = lines.firsts[short], lines.whole_firsts[short]
            columns = {FIRST: firsts, END: firsts + kept.sizes, RING_PLACE: kept.offsets[:-1]}
            self._whole_span = FIRST if np.array_equal(sizes, axis.sizes) else WHOLE_SPAN
            whole_ends = whole_firsts + sizes[short]
            whole = {self._whole_span + FIRST: whole_firsts, self._whole_span + END: whole_ends}
            self._short_lines = table_of(columns | whole)
        self.exchanged_slots = int(axis.sizes[short].sum())
        self.traded_slots = int(axis.sizes[self._traders].sum())
        room = 64 * 2**20
        if self._uneven:
            self.traded_slots += self.n_slots
            # The long lines' exchanges take as long to plan as to make, so they get more room.
            room = max(room, 24 * self.n_slots)
        self._remembered = TableCache(room)
        # Exchanges mix long lines well enough, if the short ones that they meet outweigh them.
        exchanges_suffice = self._uneven and 2 * self.exchanged_slots >= self.n_slots
        frequent = np.where(
            self._is_long, refusals >= _NEARLY_FULL if exchanges_suffice else True, self._is_refused
        )
        self._frequent_traders = np.flatnonzero(axis.has_partner(frequent))

    def rings(self, number: int) -> Rings | None:
        """The tables of this launch of `exchange_lanes`; None if no lines exchange."""
        if (grouping := self._grouping) is None:
            return None
        turn = grouping.turn_of(number)
        return self._remembered(("rings", turn), lambda: self._rings(grouping.deal(turn)))

    def _rings(self, dealt: DealtStrips) -> Rings:
        strips, first_strips = dealt.strips.astype(np.int64), dealt.first_strips
        # By size within a group, so that the scans' lengths are predictable.
        group_of_strip = np.repeat(np.arange(len(first_strips) - 1), np.diff(first_strips))
        order = stable_order(group_of_strip * len(self._short_lines) + strips[:, FIRST])
        strips = strips.take(order, 0)
        n_lines = strips[:, END] - strips[:, FIRST]
        cuts, n_slots = offsets_from(n_lines), np.append(np.diff(dealt.slots_before), 0)
        groups = table_of({FIRST_LINE: cuts[first_strips], N_SLOTS: n_slots})
        lines = self._short_lines.take(ranges(strips[:, FIRST], n_lines), axis=0)
        # A strip's lines keep their distances, so each strip is moved to its place as a whole.
        first, last = (lines.take(each, 0).astype(np.int64) for each in (cuts[:-1], cuts[1:] - 1))
        strip_ends = last[:, RING_PLACE] + last[:, END] - last[:, FIRST]
        shifts = offsets_from(strip_ends - first[:, RING_PLACE])[:-1]
        shifts -= shifts[first_strips[group_of_strip]] + first[:, RING_PLACE]
        lines[:, RING_PLACE] += np.repeat(shifts.astype(np.uint32), n_lines)
        return Rings(lines, groups, self._whole_span)

    def trades(self, sweep: int) -> list[Meetings]:
        """The tables of each round of `trade_lanes`."""
        if not len(self._traders):
            return []
        return self._rounds(sweep, self._likes, _TRADING_ROUNDS, scattered=True)

    def long_exchanges(self, sweep: int) -> list[Meetings]:
        """The tables of each round of `exchange_long_lines`."""
        if not self._uneven:
            return []
        return self._rounds(sweep, self._guests_of_long_lines, _LONG_ROUNDS, scattered=False)

    def _rounds(self, sweep: int, meet: Meet, n_rounds: int, scattered: bool) -> list[Meetings]:
        def make() -> list[Meetings]:
            rounds = []
            for number in range(n_rounds):
                salt = 8 * (_TRADING_ROUNDS * sweep + number)
                hosts, guests = meet(sweep, number, salt)
                if len(hosts):
                    rounds.append(self._meetings(hosts, guests, salt + 2, scattered))
            return rounds

        return self._remembered((meet.__name__, sweep), make)

    def _likes(self, sweep: int, number: int, salt: int) -> tuple[Array, Array]:
        """The last round pairs any two traders; the others pair refused lines apart, by size."""
        is_last = number == _TRADING_ROUNDS - 1
        lines = self._traders if is_last else self._frequent_traders
        groups, keys = 2 * self._classes[lines], scrambled(len(lines), salt)
        if len(lines) and not is_last:
            groups += self._is_refused[lines]
            if self._classes[-1] == 0 and np.ptp(self._sizes[lines]):
                reach = wider_reach(len(lines), sweep) if number == 1 else NEIGHBOURS
                keys = nearby_keys(len(lines), reach, salt)
        hosts, guests = lines[np.sort(pairs_within(groups, keys, salt))].T
        return hosts, guests

    def _guests_of_long_lines(self, sweep: int, number: int, salt: int) -> tuple[Array, Array]:
        """Hosts are long lines with up to half of the slots, the largest more likely."""
        long, salt = np.flatnonzero(self._is_long), salt + 4
        weights = self._sizes[long] * (2**16 + (scrambled(len(long), salt) >> 14))
        long = long[np.argsort(-weights, kind="stable")]
        within_half = np.searchsorted(2 * np.cumsum(self._sizes[long]), self.n_slots, "right")
        hosts = long[: max(int(within_half), 1)]
        accepting = np.maximum(1 - self._refusals[hosts], 1 / _MOST_TRIES)
        quotas = np.cumsum((self._sizes[hosts] / accepting).astype(np.int64))
        guests = shuffled(len(self._sizes), salt + 1, int(quotas[-1]) + len(hosts))
        guests = guests[~np.isin(guests, hosts)]
        share = min((self.n_slots - self._sizes[hosts].sum()) / quotas[-1], 1)
        host_of = np.searchsorted(quotas * share, offsets_from(self._sizes[guests])[:-1], "right")
        met = host_of < len(hosts)
        order = np.lexsort((guests[met], host_of[met]))
        return hosts[host_of[met][order]], guests[met][order]

    def _item_slots(self, in_all: int) -> int:
        """The guests' slots in one item. Each item has bitsets over all possible members, which
        on a GPU must not outgrow the states."""
        least = self._n_crossing // 16
        if self._rules.cuts_few_trades_finely:
            least = least * in_all // self._side_slots
        return max(self._rules.item_size(self._side_slots), least)

    def _walks(self, lines: Array, salt: int, scattered: bool) -> dict[int, Array]:
        """Each line's span, a starting place, and a stride that visits every slot. A trade needs a
        scattered walk, to interleave the cells in which two lines differ."""
        sizes = self._sizes[lines]
        strides = scrambled(len(sizes), salt) % sizes if scattered else np.ones_like(sizes)
        unfit = np.arange(len(sizes))
        while len(unfit := unfit[np.gcd(strides[unfit], sizes[unfit]) != 1]):
            strides[unfit] += 1
        firsts, whole_firsts = self._lines.firsts[lines], self._lines.whole_firsts[lines]
        spans = {FIRST: firsts, END: firsts + sizes, WHOLE_FIRST: whole_firsts}
        spans[WHOLE_END] = whole_firsts + self._lines.whole_sizes[lines]
        return spans | {START: scrambled(len(sizes), ~salt) % sizes, STRIDE: strides}

    def _meetings(self, hosts: Array, guests: Array, salt: int, scattered: bool) -> Meetings:
        """A round's tables, from each meeting's host and guest. A host's meetings are together."""
        first_guests, sizes = run_starts(hosts), self._sizes[guests]
        before = offsets_from(sizes)[first_guests]
        first_hosts = run_starts(before // self._item_slots(int(sizes.sum())))
        room = 2 * np.maximum.reduceat(sizes, first_guests[first_hosts])
        items = {
            FIRST_HOST: np.append(first_hosts, len(first_guests)),
            ACTIVE_AT: offsets_from(room),
        }
        walks = self._walks(hosts[first_guests], salt, scattered)
        closed = {column: np.append(values, 0) for column, values in walks.items()}
        return Meetings(
            items=table_of(items),
            hosts=table_of(closed | {FIRST_GUEST: np.append(first_guests, len(guests))}),
            guests=table_of(self._walks(guests, salt + 1, scattered)),
        )
