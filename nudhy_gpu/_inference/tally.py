"""Summing up a null distribution as it streams by."""

from dataclasses import dataclass

import numpy as np

from .._core.side import Array


def tie_margin(observed: Array, atol: float, least_relative: float = 1e-12) -> Array:
    """Values this close to the observed one differ by rounding alone."""
    if observed.dtype.kind != "f":
        return np.full(observed.shape, atol, float)
    # SciPy allows 100 epsilons; a plain sum over a million incidences can drift further.
    relative = max(100 * float(np.finfo(observed.dtype).eps), least_relative)
    return atol + relative * np.where(np.isfinite(observed), np.abs(observed), 0).astype(float)


@dataclass
class Tally:
    """For each entry of a statistic. NaN is left out of everything."""

    count: Array
    at_least: Array
    at_most: Array
    infinite: Array  # the sum of the infinite values: 0 if there are none
    # Of the finite values:
    n_finite: Array
    mean: Array
    squares: Array  # of deviations from the mean
    low: Array
    high: Array
    whole: Array  # whether all are whole numbers

    @classmethod
    def of(cls, values: Array, observed: Array, margin: Array) -> "Tally":
        finite = np.isfinite(values)
        count = n_finite = finite.sum(0)
        infinite, kept = np.zeros(values.shape[1:]), True if finite.all() else finite
        with np.errstate(invalid="ignore"):
            if kept is not True:
                count, infinite = (~np.isnan(values)).sum(0), values.sum(0, where=np.isinf(values))
            mean = values.sum(0, where=kept) / np.maximum(n_finite, 1)
            squares = np.square(values - mean).sum(0, where=kept)
        return cls(
            count,
            (values >= observed - margin).sum(0),
            (values <= observed + margin).sum(0),
            infinite,
            n_finite,
            mean,
            squares,
            values.min(0, where=kept, initial=np.inf),
            values.max(0, where=kept, initial=-np.inf),
            np.asarray((values == np.rint(values)).all(0, where=kept)),
        )

    def __add__(self, other: "Tally") -> "Tally":
        n_finite = self.n_finite + other.n_finite
        gap, share = other.mean - self.mean, other.n_finite / np.maximum(n_finite, 1)
        with np.errstate(invalid="ignore"):
            infinite = self.infinite + other.infinite
        return Tally(
            self.count + other.count,
            self.at_least + other.at_least,
            self.at_most + other.at_most,
            infinite,
            n_finite,
            self.mean + gap * share,
            self.squares + other.squares + gap**2 * self.n_finite * share,
            np.minimum(self.low, other.low),
            np.maximum(self.high, other.high),
            self.whole & other.whole,
        )
