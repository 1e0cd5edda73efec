"""A user's or a built-in statistic: its values over batches, and what its entries are."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, product
from typing import Any

import numpy as np

from .._backends.threads import allowing_threads
from .._core.ensemble import Ensemble, Packed
from .._core.errors import InputError
from .._core.hypergraph import Hypergraph, library_of, sides_of
from .._core.memory import require_memory
from .._core.recipe import Recipe
from .._core.side import Array
from ..analysis._common import declaration_of, unwrapped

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


def _labelled(result: Any) -> Any:
    """XGI's stats as dictionaries, and a frame as one from (row, column)."""
    if hasattr(result, "asdict"):
        return result.asdict()
    if not hasattr(result, "columns"):
        return result
    cells = dict(zip(product(result.index, result.columns), result.to_numpy().ravel(), strict=True))
    if len(cells) < result.size:
        raise InputError("the statistic's frame repeats a label")
    return cells


def name_of(function: Any) -> str:
    name = getattr(unwrapped(function), "__name__", "")
    return name if name.isidentifier() else "statistic"


@dataclass
class Statistic:
    function: Callable[[Any], Any]
    vectorized: bool
    threads: int | None
    observed: Array
    keys: list[Any] | None = None  # of a statistic that returns a dictionary, a Series or a frame
    is_counter: bool = False  # so that samples may have keys of their own

    @classmethod
    def of(
        cls, hypergraph: Hypergraph, function: Any, vectorized: bool | None, threads: int | None
    ) -> "Statistic":
        if not callable(function):
            raise InputError(f"the statistic must be a function of a hypergraph, not {function!r}")
        name = name_of(function)
        if library := library_of(unwrapped(function)):
            raise InputError(
                f"{name} is {library}'s, and needs that library's objects; give "
                f"lambda h: {name}(nudhy_gpu.to_{library}(h))"
            )
        built_in = declaration_of(function) is not None
        with allowing_threads(threads):
            if vectorized and not built_in:
                arrays = Packed(0, [side.members[None] for side in sides_of(hypergraph)])
                alone = Ensemble(
                    Recipe(hypergraph, "observed", "direct", 0, 0), range(1), arrays, "cpu"
                )
                values = _numbers(function(alone))
                if values.shape[:1] != (1,):
                    raise InputError("a vectorized statistic must return one row for each sample")
                return cls(function, True, threads, values[0])
            result = function(hypergraph)
        labelled = _labelled(result)
        values = _numbers(labelled)
        keys = list(labelled.keys()) if hasattr(labelled, "keys") and values.ndim == 1 else None
        if hasattr(result, "columns"):
            values = values.reshape(result.shape)
        in_batches = built_in if vectorized is None else vectorized
        return cls(function, in_batches, threads, values, keys, isinstance(result, Counter))

    def _of_sample(self, sample: Hypergraph) -> Array:
        result = self.function(sample)
        if self.keys is not None and hasattr(labelled := _labelled(result), "keys"):
            if set(labelled.keys()) != set(self.keys):
                raise InputError(
                    "the statistic has other keys on a sample than on the hypergraph; if a missing "
                    "key means 0, return a collections.Counter"
                )
            values = _numbers([labelled[key] for key in self.keys])
            return (
                values.reshape(self.observed.shape)
                if hasattr(result, "columns")
                else self._shaped(values, ())
            )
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
            with allowing_threads(self.threads):
                if self.vectorized:
                    values = self._shaped(_numbers(self.function(part)), (len(part),)).astype(float)
                else:
                    values = np.array([self._of_sample(sample) for sample in part], float)
            yield values

    def all_values(self, batch: Ensemble) -> Array:
        return np.concatenate(list(self.values(batch)))

    def counters(self, batch: Ensemble) -> list[Any]:
        with allowing_threads(self.threads):
            return [self.function(sample) for sample in batch]

    def tabulate(self, counters: list[Any]) -> Array:
        """The samples' values over every key that any has, which become the statistic's keys."""
        assert self.keys is not None
        if not all(isinstance(each, Mapping) for each in counters):
            raise InputError(
                "the statistic returns a Counter for the hypergraph, but not for a sample"
            )
        self.keys = list(dict.fromkeys(chain(self.keys, *counters)))
        self.observed = np.pad(self.observed, (0, len(self.keys) - len(self.observed)))
        what = f"{len(self.keys):,} keys in {len(counters):,} samples"
        require_memory(32 * len(counters) * len(self.keys), what, "count fewer things")
        return np.array(
            [_numbers([each.get(key, 0) for key in self.keys]) for each in counters], float
        )
