"""Finding single edges and nodes that forget their past more slowly than the whole.

A line is judged by two counts: its observed incidences that the pilots hold at each checkpoint, and
those that they keep from one checkpoint to the next. The first sees a trap that is never left.
The second sees a slow line that is never far from its mean, since every checkpoint adds evidence.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._core.side import Array
from .decay import LEAST_DEVIATION, MARGIN

FALSE_ALARMS = 0.01  # expected, over all lines and checkpoints
_LINES_AT_ONCE = 2**16  # which bounds the memory


@dataclass(frozen=True)
class LineCounts:
    """What the pilots counted for each line, summed over the chains."""

    n_chains: int
    sizes: Array
    kept: list[Array]  # at each checkpoint after the start, in the narrowest type
    stayed: Array  # summed over the checkpoints after the first
    expected_kept: Array  # in one uniform sample
    expected_shared: Array  # between two

    def of(self, lines: slice) -> "LineCounts":
        others = (self.stayed[lines], self.expected_kept[lines], self.expected_shared[lines])
        return LineCounts(
            self.n_chains, self.sizes[lines], [each[lines] for each in self.kept], *others
        )


@dataclass(frozen=True)
class LineDecay:
    checkpoints: Array  # that each line needs; 0 unless it is provably slower than the whole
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
    """The e-folds from a line that holds everything down to the tolerance."""
    deviation = np.maximum(np.sqrt(sizes * chance * (1 - chance)), LEAST_DEVIATION)
    return np.log(np.maximum(sizes * (1 - chance) / (tolerance * deviation), 1))


def judge_lines(counts: LineCounts, overall: float, tolerance: float) -> LineDecay:
    """`overall` is the checkpoints that the whole needs. A line counts only if the evidence, with
    an allowance for how many are looked at, rules out that those are enough for it."""
    n_lines = len(counts.sizes)
    allowance = math.log(n_lines * (len(counts.kept) + 1) / FALSE_ALARMS)
    found = LineDecay(np.empty(n_lines), np.empty(n_lines, bool), np.empty(n_lines))
    for first in range(0, n_lines, _LINES_AT_ONCE):
        lines = slice(first, first + _LINES_AT_ONCE)
        found.checkpoints[lines], found.unsettled[lines], found.memory[lines] = _judge_some(
            counts.of(lines), overall, tolerance, allowance
        )
    return found


def _judge_some(
    counts: LineCounts, overall: float, tolerance: float, allowance: float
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
        lines = np.flatnonzero(last_seen == checkpoint)
        p, n = chance[lines], trials[lines]
        excess, rate = counts.kept[checkpoint - 1][lines] / n - p, np.full(len(lines), slowest)
        if following := counts.kept[checkpoint : 2 * checkpoint]:
            n = n * len(following)
            later = sum(each[lines].astype(np.int64) for each in following) / n
            most = np.maximum(later - p, 0) + np.sqrt(np.maximum(later * (1 - later), 1 / n) / n)
            rate = np.minimum((most / excess) ** (2 / (len(following) + 1)), slowest)
        remaining = np.maximum(e_folds[lines] + np.log(excess / (1 - p)), 0)
        needed[lines] = checkpoint + MARGIN * remaining / -np.log(rate)
        unsettled[lines] = 2 * checkpoint > length

    chance, trials = np.minimum(counts.expected_shared / sizes, 1), trials * max(length - 1, 1)
    e_folds, shares = _e_folds(sizes, chance, tolerance), counts.stayed / trials
    lines = stands_out(
        shares, chance + (1 - chance) * np.exp(-e_folds / overall), trials, allowance
    )
    relaxation = -1 / np.log(np.minimum((shares - chance)[lines] / (1 - chance[lines]), slowest))
    needed[lines] = np.maximum(needed[lines], MARGIN * e_folds[lines] * relaxation)
    unsettled[lines] |= 3 * relaxation > length
    noise = np.sqrt(2 * allowance * np.maximum(chance * (1 - chance), 1 / trials) / trials)
    memory = np.maximum(shares - chance - noise, 0) / np.maximum(1 - chance, 1e-9)
    return needed, unsettled, memory
