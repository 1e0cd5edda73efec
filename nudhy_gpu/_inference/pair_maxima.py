"""The correction "max" of a backbone: each pair against the most extreme pair of each sample."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from .._backends.cpu import CpuDevice
from .._backends.threads import allowed_threads
from .._core.ensemble import Ensemble
from .._core.memory import how_many_fit
from .._core.models import Kept
from .._core.side import Array
from .corrections import Scorer, share_of_maxima
from .draws import Advance, Draws
from .pair_tally import PairSums, PairTallier
from .tally import Tally

_MOST_KEPT_BYTES = 2**30  # of counts; more are made again, from the same samples
_RECOUNTED_BYTES, _SCORED_AT_ONCE = 2**26, 2**16


def _count_type(tallier: PairTallier, draws: Draws) -> np.dtype[np.unsignedinteger]:
    hypergraph, recipe = tallier.hypergraph, draws.recipe
    most = hypergraph.n_edges if recipe.keeps(Kept.EDGES) else 2**32 - 1
    if recipe.keeps(Kept.DEGREES):
        most = hypergraph.degrees(tallier.side)[tallier.pairs.nodes].max(initial=0)
    return np.min_scalar_type(most)


def _largest_scores(scorer: Scorer, threads: int | None, counts: Iterable[Array]) -> Array:
    parts = (
        some[first : first + step]
        for some in counts
        for step in [max(_SCORED_AT_ONCE // some.shape[1], 1)]
        for first in range(0, len(some), step)
    )
    return np.concatenate(CpuDevice().map(scorer.largest, [*parts], threads or allowed_threads()))


def _recounted(tallier: PairTallier, scorer: Scorer, batch: Ensemble) -> Array:
    size = max(_RECOUNTED_BYTES // (4 * tallier.pairs.size), 1)
    counts = (tallier([part]).counts for part in batch.batches(size))
    return np.concatenate([_largest_scores(scorer, tallier.threads, each) for each in counts])


class PairMaxima:
    """A pair's score depends on all samples, so their counts are kept, or else made twice."""

    def __init__(self, tallier: PairTallier, draws: Draws) -> None:
        self._keeping = replace(tallier, kept_type=_count_type(tallier, draws))
        self._draws = draws.read_by(tallier.reads_on)
        n_bytes = len(draws) * tallier.pairs.size * self._keeping.kept_type.itemsize
        keeps = n_bytes <= _MOST_KEPT_BYTES and how_many_fit(2, n_bytes) == 2
        self._tallier, self.n_passes = (self._keeping, 1) if keeps else (tallier, 2)

    def tallied(self, advance: Advance) -> PairSums:
        parts: Iterator[PairSums] = self._draws.fold(self._tallier, advance)
        return sum(parts, next(parts))

    def pvalues(self, sums: PairSums, alternative: str, advance: Advance) -> Array:
        observed = self._tallier.observed.astype(float)
        margin, tested = np.zeros(len(observed)), np.ones(len(observed), bool)
        pooled = sums.tally(self._tallier.observed) + Tally.of(observed[None], observed, margin)
        scorer = Scorer.fitted(pooled, tested, margin, alternative)
        if self.n_passes == 1:
            maxima = _largest_scores(scorer, self._tallier.threads, sums.counts)
        else:
            recounted = self._draws.map(partial(_recounted, self._keeping, scorer), advance)
            maxima = np.concatenate([*recounted])
        return share_of_maxima(maxima, scorer.scores(observed))
