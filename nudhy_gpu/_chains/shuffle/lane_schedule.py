"""What the rows of one axis do in a sweep over lists in lanes.

Short rows exchange in groups. Long rows and often refused ones trade with their likes, and long
rows also exchange with as many others as their size calls for.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..._core.side import Array, offsets_from, ranges, run_starts, stable_order
from ..axes import Axis
from ..schedules import (
    NEIGHBOURS,
    OFTEN_REFUSED,
    Grouping,
    TableCache,
    nearby_keys,
    pairs_within,
    scrambled,
    shuffled,
    wider_reach,
)
from ..streams import StreamRules

Meet = Callable[[int, int, int], tuple[Array, Array]]  # (sweep, round, salt) to hosts and guests

_TRADING_ROUNDS = 4
_LONG_ROUNDS = 2
_NEARLY_FULL = 0.75  # a long row that refuses less is mixed by its exchanges
_MOST_TRIES = 8  # of each slot of a row that refuses nearly all, in one round


def _walks(spans: Array, salt: int, scattered: bool) -> Array:
    """Each row's span, a starting place, and a stride that visits every slot. A trade needs a
    scattered walk, to interleave the cells in which two rows differ."""
    sizes = spans[:, 1] - spans[:, 0]
    strides = scrambled(len(sizes), salt) % sizes if scattered else np.ones_like(sizes)
    unfit = np.arange(len(sizes))
    while len(unfit := unfit[np.gcd(strides[unfit], sizes[unfit]) != 1]):
        strides[unfit] += 1
    return np.c_[spans, scrambled(len(sizes), ~salt) % sizes, strides]


class LaneSchedule:
    """Unless `thorough`, the other axis does the mixing, and only often refused rows trade."""

    def __init__(
        self,
        axis: Axis,
        refusals: Array,
        thorough: bool,
        n_columns: int,
        longest_exchanged: int,
        group_slots: int,
        side_slots: int,
        rules: StreamRules,
    ) -> None:
        self._classes, self._sizes, self._refusals = axis.class_of_row, axis.sizes, refusals
        self._offsets = axis.offsets
        self._is_long = (axis.sizes > longest_exchanged) & thorough
        self._is_refused = refusals >= OFTEN_REFUSED
        self._traders = np.flatnonzero(axis.has_partner(self._is_long | self._is_refused))
        self._uneven = (
            bool(self._is_long.any()) and len(axis.class_sizes) == 1 and bool(np.ptp(axis.sizes))
        )
        short = axis.has_partner(~self._is_long) & thorough
        self._grouping = None
        if short.any():
            self._grouping = Grouping(kept := axis.restricted(short), group_slots, 8)
            self._short_rows = np.c_[self._spans(np.flatnonzero(short)), kept.offsets[:-1]]
        self.n_slots = int(axis.offsets[-1])
        self._n_columns, self._side_slots, self._rules = n_columns, side_slots, rules
        self.exchanged_slots = int(axis.sizes[short].sum())
        self.traded_slots = int(axis.sizes[self._traders].sum()) + self.n_slots * self._uneven
        # Exchanges mix long rows well enough, if the short ones that they meet outweigh them.
        exchanges_suffice = self._uneven and 2 * self.exchanged_slots >= self.n_slots
        frequent = np.where(
            self._is_long, refusals >= _NEARLY_FULL if exchanges_suffice else True, self._is_refused
        )
        self._frequent_traders = np.flatnonzero(axis.has_partner(frequent))
        # Their exchanges take as long to plan as to make, so they are worth more room.
        self._remembered = TableCache(max(64 * 2**20, 24 * self.n_slots * self._uneven))

    def _spans(self, rows: Array) -> Array:
        return np.c_[self._offsets[rows], self._offsets[rows + 1]]

    def groups(self, sweep: int) -> tuple[Array, ...]:
        """The spans and groups of `exchange_lanes`; nothing if no rows exchange."""
        if (grouping := self._grouping) is None:
            return ()
        sweep *= grouping.varies
        return self._remembered(("groups", sweep), lambda: self._groups(grouping, sweep))

    def _groups(self, grouping: Grouping, sweep: int) -> tuple[Array, Array]:
        strips, groups = (table.astype(np.int64) for table in grouping.groups(sweep))
        # By size within a group, so that the scans' lengths are predictable.
        group_of_strip = np.repeat(np.arange(len(groups) - 1), np.diff(groups[:, 0]))
        strips = strips.take(stable_order(group_of_strip * len(self._short_rows) + strips[:, 0]), 0)
        n_rows = strips[:, 1] - strips[:, 0]
        slots = np.diff(groups[:, 1], append=groups[-1, 1] + 1) - 1
        bounds = offsets_from(n_rows)
        table = np.c_[bounds[groups[:, 0]], slots].astype(np.uint32)
        rows = self._short_rows.take(ranges(strips[:, 0], n_rows), axis=0)
        # A strip's rows keep their distances, so each strip is moved to its place as a whole.
        first, last = (
            rows.take(each, 0).astype(np.int64) for each in (bounds[:-1], bounds[1:] - 1)
        )
        places = offsets_from(last[:, 2] + last[:, 1] - last[:, 0] - first[:, 2])[:-1]
        places -= places[groups[group_of_strip, 0]] + first[:, 2]
        rows[:, 2] += np.repeat(places.astype(np.uint32), n_rows)
        return rows, table

    def _rounds(self, name: str, sweep: int, meet: Meet, n_rounds: int) -> list[tuple[Array, ...]]:
        def make() -> Iterator[Array]:
            for number in range(n_rounds):
                salt = 8 * (_TRADING_ROUNDS * sweep + number)
                hosts, guests = meet(sweep, number, salt)
                yield from (
                    self._tables(hosts, guests, salt + 2, name == "trades") if len(hosts) else ()
                )

        tables = self._remembered((name, sweep), lambda: tuple(make()))
        return [tables[first : first + 3] for first in range(0, len(tables), 3)]

    def trades(self, sweep: int) -> list[tuple[Array, ...]]:
        """For each round, the items, hosts and meetings of `trade_lanes`."""
        return self._rounds(
            "trades", sweep, self._likes, _TRADING_ROUNDS * bool(len(self._traders))
        )

    def long_exchanges(self, sweep: int) -> list[tuple[Array, ...]]:
        """The same for `exchange_long_rows`."""
        return self._rounds(
            "long exchanges", sweep, self._guests_of_long_rows, _LONG_ROUNDS * self._uneven
        )

    def _likes(self, sweep: int, number: int, salt: int) -> tuple[Array, Array]:
        """The last round pairs any two traders; the others pair refused rows apart, by size."""
        is_last = number == _TRADING_ROUNDS - 1
        rows = self._traders if is_last else self._frequent_traders
        groups, keys = 2 * self._classes[rows], scrambled(len(rows), salt)
        if len(rows) and not is_last:
            groups += self._is_refused[rows]
            if self._classes[-1] == 0 and np.ptp(self._sizes[rows]):
                reach = wider_reach(len(rows), sweep) if number == 1 else NEIGHBOURS
                keys = nearby_keys(len(rows), reach, salt)
        hosts, guests = rows[np.sort(pairs_within(groups, keys, salt))].T
        return hosts, guests

    def _guests_of_long_rows(self, sweep: int, number: int, salt: int) -> tuple[Array, Array]:
        """Hosts are long rows with up to half of the slots, the largest more likely."""
        long, salt = np.flatnonzero(self._is_long), salt + 4
        weights = self._sizes[long] * (2**16 + (scrambled(len(long), salt) >> 14))
        long = long[np.argsort(-weights, kind="stable")]
        n_hosts = max(
            int(np.searchsorted(2 * np.cumsum(self._sizes[long]), self.n_slots, "right")), 1
        )
        hosts = long[:n_hosts]
        accepting = np.maximum(1 - self._refusals[hosts], 1 / _MOST_TRIES)
        quotas = np.cumsum((self._sizes[hosts] / accepting).astype(np.int64))
        guests = shuffled(len(self._sizes), salt + 1, int(quotas[-1]) + n_hosts)
        guests = guests[~np.isin(guests, hosts)]
        share = min((self.n_slots - self._sizes[hosts].sum()) / quotas[-1], 1)
        host_of = np.searchsorted(quotas * share, offsets_from(self._sizes[guests])[:-1], "right")
        met = host_of < n_hosts
        order = np.lexsort((guests[met], host_of[met]))
        return hosts[host_of[met][order]], guests[met][order]

    def _item_slots(self, in_all: int) -> int:
        """Each item has bitsets over all columns, which on a GPU must not outgrow the states."""
        least = self._n_columns // 16
        if self._rules.cuts_few_trades_finely:
            least = least * in_all // self._side_slots
        return max(self._rules.item_size(self._side_slots), least)

    def _tables(self, hosts: Array, guests: Array, salt: int, scattered: bool) -> tuple[Array, ...]:
        """From the host and the guest of each meeting; a host's meetings are together."""
        firsts = run_starts(hosts)
        spans = self._spans(hosts[firsts]).astype(np.int64)
        host_table = np.c_[_walks(spans, salt, scattered), firsts]
        before = offsets_from(self._sizes[guests])[firsts]
        first_hosts = run_starts(before // self._item_slots(int(self._sizes[guests].sum())))
        room = 2 * np.maximum.reduceat(self._sizes[guests], firsts[first_hosts])
        tables = (
            np.c_[np.r_[first_hosts, len(firsts)], offsets_from(room)],
            np.r_[host_table, [[0, 0, 0, 0, len(guests)]]],
            _walks(self._spans(guests).astype(np.int64), salt + 1, scattered),
        )
        return tuple(np.ascontiguousarray(table, np.uint32) for table in tables)
