"""A user's or a built-in statistic: its values over batches, and what its entries are."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, product
from typing import Any

import numpy as np

from .._backends.cuda import Gpu
from .._backends.threads import allowing_threads
from .._core.constraints import is_made_of_links
from .._core.current_gpu import using_gpu
from .._core.ensemble import Ensemble, as_batch, as_sample, holds_tables, samples_per_batch
from .._core.errors import InputError, warn
from .._core.fitting import is_among, require_kept
from .._core.hypergraph import Hypergraph, library_of, side_of, sides_of
from .._core.memory import require_memory
from .._core.models import Kind, keeps
from .._core.selecting import repeats_among
from .._core.side import Array, total_sizes
from ..analysis._engine.declarations import Axis, Declaration, Runs, declaration_of, unwrapped
from ..analysis._engine.portions import UndefinedError
from .residence import agrees_on, moved_to, on_gpu_of

_VALUES_AT_ONCE, _MOST_LISTED_BYTES = 2**22, 2**27
_NO_ROWS = (
    "a vectorized statistic must return one row for each sample, or a dictionary with that under "
    "each key"
)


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


def _columns(result: Any) -> Any:
    """A batch's frame as a dictionary, with a value for each sample under each key."""
    if hasattr(result, "columns") and len(set(result.columns)) == len(result.columns):
        return {name: result[name] for name in result.columns}
    return result


def _in_order(result: Any, keys: list[Any], advice: str) -> list[Any]:
    if set(result.keys()) != set(keys):
        raise InputError(
            f"the statistic has other keys on a sample than on the hypergraph; if a missing key "
            f"means 0, {advice}"
        )
    return [result[key] for key in keys]


def _rows(result: Any, keys: list[Any] | None) -> Array:
    """What a vectorized statistic returns, with the samples along the first axis."""
    if keys is None or not isinstance(result := _columns(result), Mapping):
        return _numbers(result)
    columns = _in_order(result, keys, "give it zeros")
    values = _numbers([*map(_numbers, columns)])
    if values.ndim < 2:
        raise InputError(_NO_ROWS)
    return values.swapaxes(0, 1)


def _by_amount(values: Array) -> Counter[int]:
    return Counter(dict(enumerate(values.tolist())))


def _innermost(function: Any) -> Any:
    return _innermost(function.func) if isinstance(function, partial) else function


def name_of(function: Any) -> str:
    name = getattr(function, "__name__", getattr(_innermost(function), "__name__", ""))
    return name if name.isidentifier() else "statistic"


def _borrows_its_name(function: Any) -> bool:
    """As a wrapper from `functools.wraps` does."""
    module = sys.modules.get(function.__module__)
    return getattr(module, name_of(function), function) is not function


def _require_usable(function: Any, hypergraph: Hypergraph) -> None:
    if not callable(function):
        raise InputError(f"the statistic must be a function of a hypergraph, not {function!r}")
    if (library := library_of(inner := _innermost(function))) and not _borrows_its_name(inner):
        name, as_graph = name_of(function), library == "networkx" and is_made_of_links(hypergraph)
        converted = "h.to_graph()" if as_graph else f"nudhy_gpu.to_{library}(h)"
        raise InputError(
            f"{name} is {library}'s, and needs that library's objects; give "
            f"lambda h: {name}({converted})"
        )


@dataclass(frozen=True, eq=False)
class Statistic:
    hypergraph: Hypergraph
    function: Callable[[Any], Any]
    vectorized: bool
    threads: int | None
    observed: Array
    keys: list[Any] | None = None  # of a statistic that returns a dictionary, a Series or a frame
    is_frame: bool = False  # whose keys are its cells'; others name the first axis
    is_counter: bool = False  # so that samples may have keys of their own

    @classmethod
    def of(
        cls,
        hypergraph: Hypergraph,
        function: Any,
        vectorized: bool | None,
        threads: int | None,
        model: str,
    ) -> "Statistic":
        """Measured on the hypergraph, in the form that this model's samples will have."""
        _require_usable(function, hypergraph)
        with allowing_threads(threads):
            if declared := declaration_of(function):
                return cls._built_in(hypergraph, function, declared, vectorized, threads, model)
            if not vectorized:
                return cls._one_by_one(hypergraph, function, threads, model)
            result = _columns(function(as_batch(hypergraph, model)))
        keys = list(result) if isinstance(result, Mapping) else None
        if (values := _rows(result, keys)).shape[:1] != (1,):
            raise InputError(_NO_ROWS)
        return cls(hypergraph, function, True, threads, values[0], keys)

    @classmethod
    def _one_by_one(
        cls, hypergraph: Hypergraph, function: Any, threads: int | None, model: str
    ) -> "Statistic":
        result = function(as_sample(hypergraph, model))
        labelled, is_frame = _labelled(result), hasattr(result, "columns")
        values = _numbers(labelled).reshape(result.shape) if is_frame else _numbers(labelled)
        keys = list(labelled.keys()) if hasattr(labelled, "keys") else None
        if (is_counter := isinstance(result, Counter)) and values.ndim > 1:
            raise InputError("the statistic's Counter must have a single number under each key")
        return cls(hypergraph, function, False, threads, values, keys, is_frame, is_counter)

    @classmethod
    def _built_in(
        cls,
        hypergraph: Hypergraph,
        function: Any,
        declared: Declaration,
        vectorized: bool | None,
        threads: int | None,
        model: str,
    ) -> "Statistic":
        built_in, options = unwrapped(function)
        name = built_in.__name__
        if options.get("observed") == hypergraph:
            warn(
                f"{name} compares with the hypergraph itself, which is extreme by that measure "
                "whatever its pattern, so the p-value means nothing",
                RuntimeWarning,
            )
        if declared.axis is Axis.AMOUNT and not keeps(model, declared.needs):
            values = function(hypergraph)  # and a sample may have more of them, or fewer
            amounts = [*range(len(values))]
            return cls(hypergraph, function, False, threads, values, amounts, is_counter=True)
        why = "otherwise its values mean something else in every sample"
        require_kept(model, declared.needs, name, why)
        if parameter := declared.distance_parameter:
            matched = declared.matched(hypergraph.nodes, options.get(parameter))
            function = partial(built_in, **options | {parameter: matched})
        if declared.runs is Runs.ONE_BY_ONE or not (vectorized or vectorized is None):
            return cls._one_by_one(hypergraph, function, threads, model)
        return cls(hypergraph, function, True, threads, _numbers(function(hypergraph)))

    @property
    def declared(self) -> Declaration | None:
        return declaration_of(self.function)

    def warn_of_merged_repeats(self) -> None:
        """Each copy of an edge is shuffled apart, so a statistic that counts it once finds more
        edges in the samples than in the data."""
        built_in, options = unwrapped(self.function)
        if self.declared is None or not self.declared.merges_repeats_under(options):
            return
        if is_among(self.hypergraph, Kind.COUNTS):  # whose repeats are the individuals to deal out
            return
        hypergraph, side = self.hypergraph, options.get("side")
        sides = sides_of(hypergraph) if side is None else (side_of(hypergraph, side),)
        repeats = repeats_among(sides, hypergraph.n_nodes)
        count = np.count_nonzero(total_sizes(sides)[repeats] >= self.declared.least_merged)
        if not count:
            return
        where, remedy = "", "H.merged() (--merged)"
        if side is not None:
            where = f" in their {side}s"
            remedy = f'Hypergraph.from_incidence(H.incidence("{side}"), nodes=H.nodes).merged()'
        warn(
            f"{count:,} of the {hypergraph.n_edges:,} edges repeat another{where}. "
            f"{built_in.__name__} merges repeats, but the shuffle deals out every copy, so samples "
            f"may have more different edges than the data, which can reverse the test. To list "
            f"each edge once, test {remedy}, with distinct=True",
            RuntimeWarning,
        )

    @property
    def is_portable(self) -> bool:
        """Whether it is a built-in whose kernels read whole batches on any device."""
        return self.vectorized and self.declared is not None and self.declared.runs is Runs.ON_GPU

    @property
    def most_at_once(self) -> int:
        """The samples whose values are made in one go."""
        return max(_VALUES_AT_ONCE // max(self.observed.size, 1), 1)

    def reads_on(self, gpu: Gpu, example: Ensemble) -> bool:
        """A user's function is tried on the hypergraph, and must answer with a CuPy array."""
        if not self.vectorized:
            return False
        if self.declared:
            what = f"values of {name_of(self.function)}"
            return self.is_portable and agrees_on(gpu, example, self.function, what)
        try:
            with using_gpu(gpu.number):
                result = self.function(moved_to(as_batch(self.hypergraph), gpu))
            return _is_on_gpu(result) and np.allclose(
                result.get()[0], self.observed, equal_nan=True
            )
        except Exception:  # it was written for NumPy, and will be given that
            return False

    def _of_sample(self, sample: Hypergraph) -> Array:
        try:
            result = self.function(sample)
        except UndefinedError:  # as in a batch
            return np.full(self.observed.shape, np.nan)
        if self.keys is None or not hasattr(labelled := _labelled(result), "keys"):
            return self._shaped(_numbers(result), ())
        values = _numbers(_in_order(labelled, self.keys, "return a collections.Counter"))
        return values.reshape(self.observed.shape) if self.is_frame else self._shaped(values, ())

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
                result = _rows(result, self.keys)
            return self._shaped(result, (len(batch),)).astype(float)

    def values(self, batch: Ensemble) -> Iterator[Any]:
        """A few samples' values at a time, on the GPU if the statistic leaves them there."""
        size = self.most_at_once
        if self.vectorized and not self.declared and holds_tables(batch):  # it may list individuals
            size = min(size, samples_per_batch(self.hypergraph, _MOST_LISTED_BYTES))
        for part in batch.batches(size):
            with allowing_threads(self.threads):
                values = self._of_batch(part)
            yield values

    def counters(self, batch: Ensemble) -> list[Any]:
        with allowing_threads(self.threads):
            results = [self.function(sample) for sample in batch]
        return [*map(_by_amount, results)] if self.declared else results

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
