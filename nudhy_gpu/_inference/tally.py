"""Summing up a null distribution as it streams by."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.current_gpu import using_gpu
from .._core.side import Array


def tie_margin(observed: Array, atol: float, least_relative: float = 1e-12) -> Array:
    """Values this close to the observed one differ by rounding alone."""
    if observed.dtype.kind != "f":
        return np.full(observed.shape, atol, float)
    # SciPy allows 100 epsilons; a plain sum over a million incidences can drift further.
    relative = max(100 * float(np.finfo(observed.dtype).eps), least_relative)
    return atol + relative * np.where(np.isfinite(observed), np.abs(observed), 0).astype(float)


def _sums(values: Any, lowest_tie: Any, highest_tie: Any) -> tuple[Any, ...]:
    finite = np.isfinite(values)
    count, n_finite, all_finite = (values == values).sum(0), finite.sum(0), bool(finite.all())

    def kept(array: Any, otherwise: float) -> Any:
        return array if all_finite else np.where(finite, array, otherwise)

    mean = kept(values, 0).sum(0) / np.maximum(n_finite, 1)
    return (
        count,
        (values >= lowest_tie).sum(0),
        (values <= highest_tie).sum(0),
        np.zeros_like(mean) if all_finite else np.where(np.isinf(values), values, 0).sum(0),
        n_finite,
        mean,
        kept(np.square(values - mean), 0).sum(0),
        kept(values, np.inf).min(0),
        kept(values, -np.inf).max(0),
        kept(values == np.rint(values), True).all(0),
    )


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
    def of(cls, values: Any, observed: Array, margin: Array) -> "Tally":
        """Values on a GPU are tallied there, through NumPy's dispatch to CuPy."""
        if isinstance(values, np.ndarray):
            with np.errstate(invalid="ignore"):
                return cls(*_sums(values, observed - margin, observed + margin))
        cupy = sys.modules["cupy"]
        with using_gpu(values.device.id):
            bounds = map(cupy.asarray, (observed - margin, observed + margin))
            return cls(*(each.get() for each in _sums(values, *bounds)))

    def taken(self, places: Array) -> "Tally":
        return Tally(*(each.take(places) for each in vars(self).values()))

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
