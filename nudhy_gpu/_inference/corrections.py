"""Correcting p-values for the number of entries that are tested."""

import math
from dataclasses import dataclass

import numpy as np

from .._core.side import Array
from .tally import Tally

ALTERNATIVES = ("two-sided", "greater", "less")
_FEWEST_TO_CALL_FIXED = 19  # samples; with fewer, no test could pass at 0.05 anyway


def adjusted(pvalues: Array, n_tests: int, correction: str) -> Array:
    """The tests that are not among these have a p-value of 1."""
    order = np.argsort(pvalues, kind="stable")
    ranks, ordered = np.arange(1, len(order) + 1), pvalues[order]
    if correction == "bh":
        ordered = np.minimum.accumulate((ordered * n_tests / ranks)[::-1])[::-1]
    elif correction == "holm":
        ordered = np.maximum.accumulate(ordered * (n_tests + 1 - ranks))
    elif correction == "bonferroni":
        ordered = ordered * n_tests
    result = np.empty(len(order))
    result[order] = np.minimum(ordered, 1)
    return result


def share_of_maxima(maxima: Array, scores: Array) -> Array:
    """For each score, the share of the samples, and the data, whose largest score reaches it."""
    exceeding = len(maxima) - np.searchsorted(np.sort(maxima), scores - 1e-6)
    return (1 + exceeding) / (1 + len(maxima))


def could_find_nothing(what: str, n: int, model: str) -> str | None:
    """What to say of a value that no sample changed."""
    if n < _FEWEST_TO_CALL_FIXED:
        return None
    return (
        f"{what} was the same in the hypergraph and in all {n:,} samples: the {model} model leaves "
        "it little or no room to vary, so this test could find nothing. That does not show that "
        "there is no pattern"
    )


def too_few_samples(n: int, at_floor: int, factor: float, alpha: float, correction: str) -> str:
    """`factor` is what the correction, and a second tail, multiply the least p-value by."""
    return (
        f"n={n:,} is too small for the {correction} correction at {alpha:g}: the least p-value "
        f"that it allows, reached by {at_floor:,} of the entries, is not significant. If those "
        f"stay beyond every sample, n={math.ceil(factor / alpha) - 1:,} or more would do"
    )


@dataclass(frozen=True)
class Scorer:
    """Puts all entries on one scale. It is fitted to the observed value and the samples together,
    so that they stay exchangeable, and the error rate holds whatever the scale."""

    alternative: str
    tested: Array
    mean: Array
    deviation: Array  # infinite for an entry that is constant
    is_count: Array
    poisson_mean: Array

    @classmethod
    def fitted(cls, pooled: Tally, tested: Array, margin: Array, alternative: str) -> "Scorer":
        size = np.maximum(pooled.n_finite, 2)
        deviation = np.sqrt(pooled.squares / size)
        with np.errstate(invalid="ignore"):
            # Counts are scored as a shifted Poisson variable of their variance. A z-score would let
            # a rare count of 1 outrank any discovery. The largest must not widen its own scale.
            variance = (pooled.squares - (pooled.high - pooled.mean) ** 2 * size / (size - 1)) / (
                size - 1
            )
            poisson_mean = np.maximum(variance, pooled.mean - pooled.low)
        varies = deviation > margin
        is_count = (
            pooled.whole & varies & (poisson_mean < 1e9)
        )  # beyond that it is a z-score anyway
        return cls(
            alternative,
            tested,
            pooled.mean,
            np.where(varies, deviation, np.inf),
            is_count,
            np.where(is_count, poisson_mean, 1),
        )

    def scores(self, values: Array) -> Array:
        with np.errstate(invalid="ignore", divide="ignore"):
            excess = values - self.mean
            scores = excess / self.deviation
            if self.is_count.any():
                counts = np.maximum(excess + self.poisson_mean, 1e-300)
                deviance = 2 * (counts * np.log(counts / self.poisson_mean) - excess)
                scores = np.where(
                    self.is_count, np.sign(excess) * np.sqrt(np.abs(deviance)), scores
                )
        scores = np.where(np.isinf(values), values, scores)
        return {"greater": scores, "less": -scores, "two-sided": np.abs(scores)}[self.alternative]

    def largest(self, values: Array) -> Array:
        """For each sample; NaN if any of its tested entries is."""
        return self.scores(values)[:, self.tested].max(axis=1, initial=-np.inf)
