"""Evaluating a statistic over batches, and summing up its null distribution as it streams by."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.ensemble import Ensemble, Packed
from .._core.errors import InputError
from .._core.hypergraph import Hypergraph, sides_of
from .._core.recipe import Recipe
from .._core.side import Array

_VALUES_AT_ONCE = 2**22


def _numbers(result: Any) -> Array:
    if isinstance(result, Mapping):
        result = list(result.values())
    elif hasattr(result, "toarray"):
        result = result.toarray()
    elif hasattr(result, "get") and not hasattr(result, "index"):
        result = result.get()  # a CuPy array
    try:
        values = np.asarray(result)
    except ValueError:
        values = np.array(None)
    if values.dtype.kind not in "biuf":
        raise InputError(
            f"the statistic must return a real number or an array of them, not {result!r:.60}"
        )
    return values


def is_analysis(function: Any) -> bool:
    """The built-in analyses take whole batches."""
    while isinstance(function, functools.partial):
        function = function.func
    return str(getattr(function, "__module__", "")).startswith("nudhy_gpu.analysis")


@dataclass
class Statistic:
    function: Callable[[Any], Any]
    vectorized: bool
    observed: Array
    keys: list[Any] | None  # of a statistic that returns a dictionary or a Series

    @classmethod
    def of(cls, hypergraph: Hypergraph, function: Any, vectorized: bool) -> "Statistic":
        if not callable(function):
            raise InputError(f"the statistic must be a function of a hypergraph, not {function!r}")
        if vectorized and not is_analysis(function):
            arrays = Packed(0, [side.members[None] for side in sides_of(hypergraph)])
            alone = Ensemble(
                Recipe(hypergraph, "observed", "direct", 0, 0), range(1), arrays, "cpu"
            )
            values = _numbers(function(alone))
            if values.shape[:1] != (1,):
                raise InputError("a vectorized statistic must return one row for each sample")
            return cls(function, True, values[0], None)
        result = function(hypergraph)
        values = _numbers(result)
        keys = list(result.keys()) if hasattr(result, "keys") and values.ndim == 1 else None
        return cls(function, vectorized, values, keys)

    def _of_sample(self, sample: Hypergraph) -> Array:
        result = self.function(sample)
        if self.keys is not None and hasattr(result, "keys"):
            if set(result.keys()) != set(self.keys):
                raise InputError("the statistic has other keys on a sample than on the hypergraph")
            result = [result[key] for key in self.keys]
        return self._shaped(_numbers(result), ())

    def _shaped(self, values: Array, leading: tuple[int, ...]) -> Array:
        if values.shape != leading + self.observed.shape:
            raise InputError(
                f"the statistic has shape {values.shape} on samples, where "
                f"{leading + self.observed.shape} is expected"
            )
        return values

    def values(self, batch: Ensemble) -> Iterator[Array]:
        """A few samples' values at a time."""
        for part in batch.batches(max(_VALUES_AT_ONCE // max(self.observed.size, 1), 1)):
            if self.vectorized:
                yield self._shaped(_numbers(self.function(part)), (len(part),)).astype(float)
            else:
                yield np.array([self._of_sample(sample) for sample in part], float)

    def all_values(self, batch: Ensemble) -> Array:
        return np.concatenate(list(self.values(batch)))


def tie_margin(observed: Array, atol: float) -> Array:
    """Values this close to the observed one differ by rounding alone."""
    if observed.dtype.kind != "f":
        return np.full(observed.shape, atol, float)
    # SciPy allows 100 epsilons; a plain sum over a million incidences can drift further.
    relative = max(100 * float(np.finfo(observed.dtype).eps), 1e-12)
    return atol + relative * np.where(np.isfinite(observed), np.abs(observed), 0).astype(float)


@dataclass
class Tally:
    """Counts and moments of the values that are not NaN."""

    count: Array
    mean: Array
    squares: Array  # of deviations from the mean
    at_least: Array
    at_most: Array

    @classmethod
    def of(cls, values: Array, observed: Array, margin: Array) -> "Tally":
        defined = ~np.isnan(values)
        count = defined.sum(0)
        with np.errstate(invalid="ignore"):
            mean = np.where(defined, values, 0).sum(0) / np.maximum(count, 1)
            squares = (np.where(defined, values - mean, 0) ** 2).sum(0)
        return cls(
            count,
            mean,
            squares,
            (values >= observed - margin).sum(0),
            (values <= observed + margin).sum(0),
        )

    def __add__(self, other: "Tally") -> "Tally":
        count = self.count + other.count
        with np.errstate(invalid="ignore"):
            gap, share = other.mean - self.mean, other.count / np.maximum(count, 1)
            squares = self.squares + other.squares + gap**2 * self.count * share
            mean = self.mean + gap * share
        return Tally(
            count, mean, squares, self.at_least + other.at_least, self.at_most + other.at_most
        )


def tally_of(statistic: Statistic, margin: Array, batch: Ensemble) -> Tally:
    tallies = (Tally.of(values, statistic.observed, margin) for values in statistic.values(batch))
    return functools.reduce(Tally.__add__, tallies)
