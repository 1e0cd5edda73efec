"""The trades of a sweep over a bit-sliced matrix.

The matrix is stored with its longer axis outermost. That axis is dealt into *bands* that fit a
cache, and several rounds along both axes run inside a band before the next is touched.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import count, product
from typing import NamedTuple

import numpy as np

from ..._core.side import Array, ceil_div, offsets_from, order_within, ranges, stable_order
from ..._core.tables import table_of
from ...kernels.base.tables import ONE
from ...kernels.shuffle.sliced import END_PAIR, END_STEP, FIRST_PAIR, FIRST_STEP, SlicedTrades
from ..axes import SideAxes
from ..schedules import (
    NEIGHBOURS,
    OFTEN_REFUSED,
    nearby_keys,
    pairs_within,
    scrambled,
    shuffled,
    wider_reach,
)
from ..streams import StreamRules

_PACKET = 16  # lines of a class that go to one band together


class Round(NamedTuple):
    """Trades that share no cell. Pairs and walks hold offsets into the cells."""

    axis: int  # of the lines that trade
    pairs: Array
    walk: Array
    tasks: Array  # which are yet to be cut to size
    bands: Array  # of each task
    phase: int  # all bands finish one phase before any starts the next


class SlicedSweep(NamedTuple):
    """The trades of one sweep, and two orders of their tasks that give the same bits."""

    trades: SlicedTrades
    by_band: Array  # all tasks, for a device that runs them in order
    by_round: list[Array]  # those of each round, for a device that runs them at once


def _tasks(first_pair: Array, end_pair: Array, first_step: Array, end_step: Array) -> Array:
    columns = {FIRST_PAIR: first_pair, END_PAIR: end_pair}
    return table_of(columns | {FIRST_STEP: first_step, END_STEP: end_step}, np.int64)


def _n_pairs(tasks: Array) -> Array:
    return tasks[:, END_PAIR] - tasks[:, FIRST_PAIR]


def _n_steps(tasks: Array) -> Array:
    return tasks[:, END_STEP] - tasks[:, FIRST_STEP]


class SlicedSchedule:
    """Makes the tables of any sweep. `offsets` has, for each axis, its lines' into the cells."""

    def __init__(self, side: SideAxes, band_lines: int, rules: StreamRules) -> None:
        lengths = [len(axis.lines) for axis in side.axes]
        self._task_steps = rules.item_size(lengths[0] * lengths[1] // 8)
        self.outer = int(lengths[1] > lengths[0])
        self.axes, self._sizes_differ = side.axes, not side.needs_both_axes  # within a class
        self._by_class = side.needs_both_axes or any(len(a.class_sizes) > 1 for a in side.axes)
        self.offsets = [
            np.arange(length) * (lengths[1 - k] if k == self.outer else 1)
            for k, length in enumerate(lengths)
        ]
        self.n_bands = max(lengths[self.outer] // band_lines, 1)
        self._moving = [k for k in (self.outer, 1 - self.outer) if side.axes[k].has_pairs]
        self._refused = [
            np.flatnonzero(axis.has_partner(side.refusals(k) >= OFTEN_REFUSED))
            for k, axis in enumerate(side.axes)
        ]
        # Then the matrix may be nearly nested, and half of all rounds pair lines of similar size.
        self._mostly_refused = [
            8 * len(each) > n for each, n in zip(self._refused, lengths, strict=True)
        ]

    @cached_property
    def work(self) -> int:
        """The steps of a sweep's trades."""
        return sum(int(_n_pairs(each.tasks) @ _n_steps(each.tasks)) for each in self._rounds(0))

    def _bands(self, alike: bool, salt: int) -> Array:
        """The band of each line of the outer axis."""
        axis = self.axes[self.outer]
        length, classes = len(axis.lines), axis.class_of_line
        if self._by_class:
            order = order_within(classes, scrambled(length, salt))
            place = np.arange(length) - axis.class_starts[classes]
            n_packets = ceil_div(axis.class_sizes, _PACKET)
            packets = offsets_from(n_packets)[classes] + place % n_packets[classes]
            order = order[stable_order(scrambled(length, ~salt)[packets])]
        elif alike:
            order = stable_order(nearby_keys(length, length // self.n_bands, salt))
        else:
            order = shuffled(length, salt)
        bands = np.empty(length, np.int64)
        bands[order] = np.arange(length) * self.n_bands // length
        return bands

    def _in_bands(self, axis: int, bands: Array, reach: int, salt: int, phase: int) -> Round:
        """A round of all lines of one axis. They pair at random if `reach` is 0."""
        lines, members = self.offsets[axis], self.offsets[1 - axis]
        near = reach and self._sizes_differ
        keys = nearby_keys(len(lines), reach, salt) if near else scrambled(len(lines), salt)
        classes, walk = self.axes[axis].class_of_line, shuffled(len(members), salt + 1)
        every_band, zeros = np.arange(self.n_bands + 1), np.zeros(self.n_bands, np.int64)
        if axis == self.outer:  # a band has some of the pairs, and they take the whole walk
            pairs = pairs_within(bands << 32 | classes, keys, salt)
            cuts = bands[pairs[:, ONE]].searchsorted(every_band)
            tasks = _tasks(cuts[:-1], cuts[1:], zeros, zeros + len(walk))
        else:  # a band has all pairs, and they take its part of the walk
            pairs = pairs_within(classes, keys, salt)
            walk = walk[stable_order(bands[walk])]
            cuts = bands[walk].searchsorted(every_band)
            tasks = _tasks(zeros, zeros + len(pairs), cuts[:-1], cuts[1:])
        return Round(axis, lines[pairs], members[walk], tasks, every_band[:-1], phase)

    def _among(self, chosen: Array, axis: int, reach: int, salt: int, phase: int) -> Round:
        """A round of some often refused lines. They trade along their whole length, since the few
        members in which they differ rarely share a band."""
        members = self.offsets[1 - axis]
        keys = nearby_keys(len(chosen), reach if self._sizes_differ else len(chosen), salt)
        pairs = chosen[pairs_within(self.axes[axis].class_of_line[chosen], keys, salt)]
        walk, zero = members[shuffled(len(members), salt + 1)], np.zeros(1, np.int64)
        tasks = _tasks(zero, zero + len(pairs), zero, zero + len(walk))
        return Round(axis, self.offsets[axis][pairs], walk, tasks, zero, phase)

    def _rounds(self, sweep: int) -> Iterator[Round]:
        if not self._moving:
            return
        salts, phases = count(128 * sweep, 2), count()
        for alike in (False, any(self._mostly_refused)):
            bands, phase = self._bands(alike, next(salts)), next(phases)
            # Within classes, one axis often has to do nearly all the mixing.
            for number, axis in product(range(4 if self._by_class else 3), self._moving):
                wide = wider_reach(len(self.offsets[axis]), sweep)
                reach = (0, NEIGHBOURS, wide, 0)[number] if alike else 0
                yield self._in_bands(axis, bands, reach, next(salts), phase)
        for axis, chosen in enumerate(self._refused):
            if not len(chosen):
                continue
            reaches = [NEIGHBOURS]
            if not self._mostly_refused[axis]:
                reaches += [wider_reach(len(chosen), sweep), NEIGHBOURS]
            for reach in reaches:
                yield self._among(chosen, axis, reach, next(salts), next(phases))

    def sweep(self, number: int) -> SlicedSweep:
        rounds = list(self._rounds(number))
        round_of = np.repeat(np.arange(len(rounds)), [len(each.tasks) for each in rounds])
        first_pairs = offsets_from([len(each.pairs) for each in rounds])[round_of]
        first_steps = offsets_from([len(each.walk) for each in rounds])[round_of]
        uncut = np.concatenate([each.tasks for each in rounds])
        uncut += _tasks(first_pairs, first_pairs, first_steps, first_steps)
        phase_and_band = np.concatenate([each.phase << 32 | each.bands for each in rounds])

        pairs_per_task = np.maximum(self._task_steps // _n_steps(uncut), 1)
        n_tasks = ceil_div(_n_pairs(uncut), pairs_per_task)
        cut_from = np.repeat(np.arange(len(uncut)), n_tasks)
        tasks, size = uncut[cut_from], pairs_per_task[cut_from]
        tasks[:, FIRST_PAIR] += ranges(np.zeros_like(n_tasks), n_tasks) * size
        tasks[:, END_PAIR] = np.minimum(tasks[:, FIRST_PAIR] + size, tasks[:, END_PAIR])

        trades = SlicedTrades(
            tasks=tasks.astype(np.uint32),
            pairs=np.concatenate([each.pairs for each in rounds]).astype(np.uint32),
            walk=np.concatenate([each.walk for each in rounds]).astype(np.uint32),
        )
        by_band = np.argsort(phase_and_band[cut_from], kind="stable").astype(np.uint32)
        round_starts = np.searchsorted(round_of[cut_from], np.arange(1, len(rounds)))
        by_round = np.split(np.arange(len(tasks), dtype=np.uint32), round_starts)
        return SlicedSweep(trades, by_band, by_round)
