"""Tests of pairs that stop early, as Besag and Clifford (1991) describe.

A sample *hits* a pair's upper tail if its count is at least the observed one, and the lower if at
most. A tail is settled by its `enough`-th hit, with a p-value of `enough` over the samples so far.
"""

import numpy as np

from .._core.side import Array
from ..kernels.statistics.tallies import HIGH
from .pair_tally import PairSums

UPPER, LOWER = 0, 1
TAILS = {"greater": [UPPER], "less": [LOWER], "two-sided": [UPPER, LOWER]}


class SequentialTests:
    def __init__(self, n_pairs: int, alternative: str, enough: int, most: int) -> None:
        self._tails, self._enough, self._most = TAILS[alternative], enough, most
        self.drawn, self.counted = 0, np.zeros(n_pairs, np.int64)
        self.sums = np.zeros((HIGH, n_pairs), np.int64)  # the first lines of the kernels' table
        self._settled_at = np.zeros((2, n_pairs), np.int64)

    @property
    def is_open(self) -> Array:
        return (self._settled_at[self._tails] == 0).any(axis=0)

    def wanted(self, places: Array) -> Array:
        """The hits that would settle each tail."""
        wanted = np.zeros((max(self._tails) + 1, len(places)), np.int64)
        wanted[self._tails] = np.maximum(self._enough - self.sums[self._tails][:, places], 0)
        return wanted

    def add(self, places: Array, found: PairSums) -> None:
        if len(found.rings):
            wanted = self.wanted(places)
            length = len(found.rings) // len(wanted)
            tails, pairs = np.nonzero((wanted > 0) & (wanted <= found.table[: len(wanted)]))
            lines = tails * length + (wanted[tails, pairs] - 1) % length
            self._settled_at[tails, places[pairs]] = found.rings[lines, pairs]
        self.sums[:, places] += found.table[:HIGH]
        self.counted[places] += found.n
        self.drawn += found.n

    def _of_tails(self, best: bool) -> Array:
        hits, settled_at = self.sums[self._tails], self._settled_at[self._tails]
        left = 0 if best else self._most - self.drawn
        soonest = np.where(self._enough - hits <= left, self.drawn + self._enough - hits, 0)
        soonest = np.where(settled_at > 0, settled_at, soonest)
        # A pair that is no longer counted was hit by every sample.
        hits = hits + self.drawn - self.counted
        at_the_end = (1 + hits + left) / (1 + self._most)
        return np.where(soonest > 0, self._enough / np.maximum(soonest, 1), at_the_end)

    def pvalues(self, best: bool = False) -> Array:
        """For an open pair, the largest that it can still end with, or the `best`."""
        return np.minimum(len(self._tails) * self._of_tails(best).min(axis=0), 1)

    @property
    def is_unhit(self) -> Array:
        return (self.sums[self._tails] == 0).any(axis=0)

    @property
    def is_bound(self) -> Array:
        """Whether the p-value says only that the true one is no larger."""
        unfinished = self.is_open & (self.drawn < self._most)
        return (self.is_unhit | unfinished) & (self.pvalues() < 1)
