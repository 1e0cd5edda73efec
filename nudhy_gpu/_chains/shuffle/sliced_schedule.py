"""The trades of a sweep over a bit-sliced matrix.

The matrix is stored with its longer axis outermost. That axis is dealt into *bands* that fit a
cache, and several rounds along both axes run inside a band before the next is touched.
"""

from collections.abc import Iterator
from itertools import count, product
from typing import NamedTuple

import numpy as np

from ..._core.side import Array, offsets_from, order_within, ranges, stable_order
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

_PACKET = 16  # rows of a class that go to one band together


class _Round(NamedTuple):
    """Trades that share no cell. Pairs and walks hold offsets into the cells."""

    pairs: Array
    walk: Array
    blocks: Array  # for each band: its first pair, end pair, first step and end step
    phase: int  # all bands finish one phase before any starts the next


class SlicedSchedule:
    def __init__(self, side: SideAxes, band_rows: int, rules: StreamRules) -> None:
        lengths = [len(axis.rows) for axis in side.axes]
        self._task_steps = rules.item_size(lengths[0] * lengths[1] // 8)
        self.outer = int(lengths[1] > lengths[0])
        self._axes, self._by_class = side.axes, side.needs_both_axes
        self.offsets = [
            np.arange(length) * (lengths[1 - k] if k == self.outer else 1)
            for k, length in enumerate(lengths)
        ]
        self._n_bands = max(lengths[self.outer] // band_rows, 1)
        self._band_bounds = np.arange(self._n_bands)[:, None] + [0, 1]
        self._moving = [k for k in (self.outer, 1 - self.outer) if side.axes[k].has_pairs]
        self._refused = [
            np.flatnonzero(axis.has_partner(side.refusals(k) >= OFTEN_REFUSED))
            for k, axis in enumerate(side.axes)
        ]
        # Then the matrix may be nearly nested, and half of all rounds pair rows of similar size.
        self._mostly_refused = [
            8 * len(each) > n for each, n in zip(self._refused, lengths, strict=True)
        ]
        self.work = sum(
            int((np.diff(each.blocks[:, :2]) * np.diff(each.blocks[:, 2:])).sum())
            for each in self._rounds(0)
        )

    def _bands(self, alike: bool, salt: int) -> Array:
        """The band of each row of the outer axis."""
        axis = self._axes[self.outer]
        length, classes = len(axis.rows), axis.class_of_row
        if self._by_class:
            order = order_within(classes, scrambled(length, salt))
            place = np.arange(length) - axis.class_starts[classes]
            n_packets = -(-axis.class_sizes // _PACKET)
            packets = offsets_from(n_packets)[classes] + place % n_packets[classes]
            order = order[stable_order(scrambled(length, ~salt)[packets])]
        elif alike:
            order = stable_order(nearby_keys(length, length // self._n_bands, salt))
        else:
            order = shuffled(length, salt)
        bands = np.empty(length, np.int64)
        bands[order] = np.arange(length) * self._n_bands // length
        return bands

    def _in_bands(self, axis: int, bands: Array, reach: int, salt: int, phase: int) -> _Round:
        """Rows pair at random if `reach` is 0."""
        rows, columns = self.offsets[axis], self.offsets[1 - axis]
        near = reach and not self._by_class
        keys = nearby_keys(len(rows), reach, salt) if near else scrambled(len(rows), salt)
        classes, walk = self._axes[axis].class_of_row, shuffled(len(columns), salt + 1)
        blocks = np.zeros((self._n_bands, 4), np.int64)
        if axis == self.outer:
            pairs = pairs_within(bands << 32 | classes, keys, salt)
            blocks[:, :2], blocks[:, 3] = (
                bands[pairs[:, 0]].searchsorted(self._band_bounds),
                len(walk),
            )
        else:
            pairs = pairs_within(classes, keys, salt)
            walk = walk[stable_order(bands[walk])]
            blocks[:, 1], blocks[:, 2:] = len(pairs), bands[walk].searchsorted(self._band_bounds)
        return _Round(rows[pairs], columns[walk], blocks, phase)

    def _among_refused(self, axis: int, reach: int, salt: int, phase: int) -> _Round:
        """Over whole rows, since the few columns in which they differ rarely share a band."""
        chosen, columns = self._refused[axis], self.offsets[1 - axis]
        keys = nearby_keys(len(chosen), len(chosen) if self._by_class else reach, salt)
        pairs = chosen[pairs_within(self._axes[axis].class_of_row[chosen], keys, salt)]
        blocks = np.array([[0, len(pairs), 0, len(columns)]])
        return _Round(
            self.offsets[axis][pairs], columns[shuffled(len(columns), salt + 1)], blocks, phase
        )

    def _rounds(self, sweep: int) -> Iterator[_Round]:
        salts, phases = count(128 * sweep, 2), count()
        for alike in (False, any(self._mostly_refused)) if self._moving else ():
            bands, phase = self._bands(alike, next(salts)), next(phases)
            # Within classes, one axis often has to do nearly all the mixing.
            for number, axis in product(range(4 if self._by_class else 3), self._moving):
                wide = wider_reach(len(self.offsets[axis]), sweep)
                reach = (0, NEIGHBOURS, wide, 0)[number] if alike else 0
                yield self._in_bands(axis, bands, reach, next(salts), phase)
        for axis, chosen in enumerate(self._refused):
            reaches = [NEIGHBOURS, wider_reach(len(chosen), sweep), NEIGHBOURS]
            for reach in reaches[: 1 if self._mostly_refused[axis] else 3] if len(chosen) else ():
                yield self._among_refused(axis, reach, next(salts), next(phases))

    def tables(self, sweep: int) -> tuple[Array, ...]:
        """The kernel's tasks, pairs and walk; all tasks band by band, for a device that runs them
        in order; and then the tasks of each round, for one that runs them at once."""
        rounds = list(self._rounds(sweep))
        first_pairs = offsets_from([len(each.pairs) for each in rounds])
        first_steps = offsets_from([len(each.walk) for each in rounds])
        n_blocks = [len(each.blocks) for each in rounds]
        round_of = np.repeat(np.arange(len(rounds)), n_blocks)
        blocks = np.concatenate([each.blocks for each in rounds])
        blocks += np.c_[first_pairs, first_pairs, first_steps, first_steps][round_of]
        phase_and_band = np.concatenate(
            [each.phase << 32 | np.arange(len(each.blocks)) for each in rounds]
        )

        pairs_per_task = np.maximum(self._task_steps // (blocks[:, 3] - blocks[:, 2]), 1)
        n_tasks = -(-(blocks[:, 1] - blocks[:, 0]) // pairs_per_task)
        block_of = np.repeat(np.arange(len(blocks)), n_tasks)
        tasks, size = blocks[block_of], pairs_per_task[block_of]
        tasks[:, 0] += ranges(np.zeros_like(n_tasks), n_tasks) * size
        tasks[:, 1] = np.minimum(tasks[:, 0] + size, tasks[:, 1])

        by_round = np.searchsorted(round_of[block_of], np.arange(1, len(rounds)))
        tables = (
            tasks,
            np.concatenate([each.pairs for each in rounds]),
            np.concatenate([each.walk for each in rounds]),
            np.argsort(phase_and_band[block_of], kind="stable"),
            *np.split(np.arange(len(tasks)), by_round),
        )
        return tuple(table.astype(np.uint32) for table in tables)
