"""A user's or a built-in statistic: its values over batches, and what its entries are."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain, product
from typing import Any

import numpy as np

from .._backends.cuda import Gpu
from .._backends.threads import allowing_threads
from .._core.constraints import is_made_of_links
from .._core.ensemble import Ensemble, on_host
from .._core.errors import InputError
from .._core.hypergraph import Hypergraph, library_of
from .._core.memory import require_memory
from .._core.side import Array
from ..analysis._engine.common import declaration_of, unwrapped
from .residence import agrees_on, as_batch, moved_to, on_gpu_of

_VALUES_AT_ONCE = 2**22


def _is_on_gpu(result: Any) -> bool:
    return type(result).__module__.startswith("cupy")


def _unmasked(result: Any) -> Any:
    if isinstance(result, list | tuple) and not set(map(type, result)) <= {int, float}:
        return [*map(_unmasked, result)]
    if hasattr(result, "filled") and np.ma.is_masked(result) and result.dtype.kind in "biuf":
        return np.where(result.mask, np.nan, result.data)
    return result


def _numbers(result: Any) -> Array:
    """A copy, since a statistic may fill the same array each time. What is masked is NaN."""
    if isinstance(result, Mapping):
        result = list(result.values())
    elif hasattr(result, "toarray"):
        result = result.toarray()
    if _is_on_gpu(result):
        result = result.get()
    try:
        values = np.array(_unmasked(result))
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
    name = getattr(function, "__name__", getattr(unwrapped(function), "__name__", ""))
    return name if name.isidentifier() else "statistic"


@dataclass(frozen=True, eq=False)
class Statistic:
    hypergraph: Hypergraph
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
            as_graph = library == "networkx" and is_made_of_links(hypergraph)
            converted = "h.to_graph()" if as_graph else f"nudhy_gpu.to_{library}(h)"
            raise InputError(
                f"{name} is {library}'s, and needs that library's objects; give "
                f"lambda h: {name}({converted})"
            )
        built_in = declaration_of(function) is not None
        with allowing_threads(threads):
            if vectorized and not built_in:
                values = _numbers(function(as_batch(hypergraph)))
                if values.shape[:1] != (1,):
                    raise InputError("a vectorized statistic must return one row for each sample")
                return cls(hypergraph, function, True, threads, values[0])
            result = function(hypergraph)
        labelled = _labelled(result)
        values = _numbers(labelled)
        keys = list(labelled.keys()) if hasattr(labelled, "keys") and values.ndim == 1 else None
        if hasattr(result, "columns"):
            values = values.reshape(result.shape)
        in_batches = built_in if vectorized is None else vectorized
        is_counter = isinstance(result, Counter)
        return cls(hypergraph, function, in_batches, threads, values, keys, is_counter)

    def reads_on(self, gpu: Gpu) -> bool:
        """A user's function is tried on the hypergraph, and must answer with a CuPy array."""
        if not self.vectorized:
            return False
        if declared := declaration_of(self.function):
            what = f"values of {name_of(self.function)}"
            return declared.portable and agrees_on(gpu, self.hypergraph, self.function, what)
        try:
            with gpu.cupy.cuda.Device(gpu.number):
                result = self.function(moved_to(as_batch(self.hypergraph), gpu))
            return _is_on_gpu(result) and np.allclose(
                result.get()[0], self.observed, equal_nan=True
            )
        except Exception:  # it was written for NumPy, and will be given that
            return False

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

    def _of_batch(self, batch: Ensemble) -> Any:
        if not self.vectorized:
            return np.array([self._of_sample(sample) for sample in batch], float)
        with on_gpu_of(batch):
            result = self.function(batch)
            if not (
                _is_on_gpu(result)
                and getattr(result, "flags", None)
                and result.dtype.kind in "biuf"
            ):
                result = _numbers(result)
            return self._shaped(result, (len(batch),)).astype(float)

    def values(self, batch: Ensemble) -> Iterator[Any]:
        """A few samples' values at a time, on the GPU if the statistic leaves them there."""
        for part in batch.batches(max(_VALUES_AT_ONCE // max(self.observed.size, 1), 1)):
            with allowing_threads(self.threads):
                values = self._of_batch(part)
            yield values

    def all_values(self, batch: Ensemble) -> Array:
        return np.concatenate([*map(on_host, self.values(batch))])

    def counters(self, batch: Ensemble) -> list[Any]:
        with allowing_threads(self.threads):
            return [self.function(sample) for sample in batch]

    def tabulated(self, counters: list[Any]) -> tuple["Statistic", Array]:
        """The statistic over every key that any sample has, and the samples' values."""
        assert self.keys is not None
        if not all(isinstance(each, Mapping) for each in counters):
            raise InputError(
                "the statistic returns a Counter for the hypergraph, but not for a sample"
            )
        keys = list(dict.fromkeys(chain(self.keys, *counters)))
        observed = np.pad(self.observed, (0, len(keys) - len(self.observed)))
        what = f"{len(keys):,} keys in {len(counters):,} samples"
        require_memory(32 * len(counters) * len(keys), what, "count fewer things")
        values = np.array(
            [_numbers([each.get(key, 0) for key in keys]) for each in counters], float
        )
        return replace(self, keys=keys, observed=observed), values
