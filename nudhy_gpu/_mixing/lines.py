"""Finding single edges and nodes that forget their past more slowly than the whole.

A row is judged by two counts: its observed incidences that the pilots hold at each checkpoint, and
those that they keep from one checkpoint to the next. The first sees a trap that is never left.
The second sees a slow row that is never far from its mean, since every checkpoint adds evidence.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._core.side import Array
from .decay import LEAST_DEVIATION, MARGIN

FALSE_ALARMS = 0.01  # expected, over all rows and checkpoints
_ROWS_AT_ONCE = 2**16  # which bounds the memory


@dataclass(frozen=True)
class RowCounts:
    """Over rows, and summed over the chains."""

    n_chains: int
    sizes: Array
    kept: list[Array]  # at each checkpoint after the start, in the narrowest type
    stayed: Array  # summed over the checkpoints after the first
    expected_kept: Array  # in one uniform sample
    expected_shared: Array  # between two

    def of(self, rows: slice) -> "RowCounts":
        others = (self.stayed[rows], self.expected_kept[rows], self.expected_shared[rows])
        return RowCounts(
            self.n_chains, self.sizes[rows], [each[rows] for each in self.kept], *others
        )


@dataclass(frozen=True)
class RowDecay:
    checkpoints: Array  # that each row needs; 0 unless it is provably slower than the whole
    unsettled: Array  # whether the trace was too short to tell
    memory: Array  # the share of its state that it keeps for a checkpoint, less the noise


def stands_out(shares: Array, null: Array, trials: Array, allowance: float) -> Array:
    """The places of shares above the null, by Hoeffding's bound, which holds for rare events."""
    places = np.flatnonzero(
        (shares > null) & (trials * (shares - null) ** 2 > allowance * null * (1 - null))
    )
    q, p = np.minimum(shares[places], 1 - 1e-15), np.clip(null[places], 1e-15, 1 - 1e-15)
    divergence = q * np.log(q / p) + (1 - q) * np.log((1 - q) / (1 - p))
    return places[trials[places] * divergence > allowance]


def _e_folds(sizes: Array, chance: Array, tolerance: float) -> Array:
    """From a row that holds everything down to the tolerance."""
    deviation = np.maximum(np.sqrt(sizes * chance * (1 - chance)), LEAST_DEVIATION)
    return np.log(np.maximum(sizes * (1 - chance) / (tolerance * deviation), 1))


def judge_rows(counts: RowCounts, overall: float, tolerance: float) -> RowDecay:
    """`overall` is the checkpoints that the whole needs. A row counts only if the evidence, with
    an allowance for how many are looked at, rules out that those are enough for it."""
    n_rows = len(counts.sizes)
    allowance = math.log(n_rows * (len(counts.kept) + 1) / FALSE_ALARMS)
    found = RowDecay(np.empty(n_rows), np.empty(n_rows, bool), np.empty(n_rows))
    for first in range(0, n_rows, _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        found.checkpoints[rows], found.unsettled[rows], found.memory[rows] = _judge_some(
            counts.of(rows), overall, tolerance, allowance
        )
    return found


def _judge_some(
    counts: RowCounts, overall: float, tolerance: float, allowance: float
) -> tuple[Array, Array, Array]:
    sizes, length = np.maximum(counts.sizes, 1), len(counts.kept)
    trials, slowest = counts.n_chains * sizes.astype(float), 1 - 1 / (length + 1)
    needed, unsettled = np.zeros(len(sizes)), np.zeros(len(sizes), bool)

    chance = np.minimum(counts.expected_kept / sizes, 1)
    e_folds, last_seen = _e_folds(sizes, chance, tolerance), np.zeros(len(sizes), np.int32)
    fading, left = np.exp(-e_folds / overall), 1 - chance
    for checkpoint, kept in enumerate(counts.kept, 1):
        left *= fading
        last_seen[stands_out(kept / trials, chance + left, trials, allowance)] = checkpoint
    for checkpoint in np.unique(last_seen[last_seen > 0]).tolist():
        rows = np.flatnonzero(last_seen == checkpoint)
        p, n = chance[rows], trials[rows]
        excess, rate = counts.kept[checkpoint - 1][rows] / n - p, np.full(len(rows), slowest)
        if following := counts.kept[checkpoint : 2 * checkpoint]:
            n = n * len(following)
            later = sum(each[rows].astype(np.int64) for each in following) / n
            most = np.maximum(later - p, 0) + np.sqrt(np.maximum(later * (1 - later), 1 / n) / n)
            rate = np.minimum((most / excess) ** (2 / (len(following) + 1)), slowest)
        remaining = np.maximum(e_folds[rows] + np.log(excess / (1 - p)), 0)
        needed[rows] = checkpoint + MARGIN * remaining / -np.log(rate)
        unsettled[rows] = 2 * checkpoint > length

    chance, trials = np.minimum(counts.expected_shared / sizes, 1), trials * max(length - 1, 1)
    e_folds, shares = _e_folds(sizes, chance, tolerance), counts.stayed / trials
    rows = stands_out(shares, chance + (1 - chance) * np.exp(-e_folds / overall), trials, allowance)
    relaxation = -1 / np.log(np.minimum((shares - chance)[rows] / (1 - chance[rows]), slowest))
    needed[rows] = np.maximum(needed[rows], MARGIN * e_folds[rows] * relaxation)
    unsettled[rows] |= 3 * relaxation > length
    noise = np.sqrt(2 * allowance * np.maximum(chance * (1 - chance), 1 / trials) / trials)
    memory = np.maximum(shares - chance - noise, 0) / np.maximum(1 - chance, 1e-9)
    return needed, unsettled, memory
