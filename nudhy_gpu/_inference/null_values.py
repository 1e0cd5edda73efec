"""Statistics' values on all samples: kept, or summed up where they are made.

Each statistic has a *collector*. Its `read` reduces a batch where that is drawn, and `add` takes
the results here, in order. Several collectors share one pass through the samples.
"""

import functools
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._backends.cuda import Gpu
from .._backends.threads import allowed_threads
from .._core.ensemble import Ensemble, gpu_number_of, recipe_of, samples_per_batch
from .._core.forms import on_host
from .._core.models import MARGINS, keeps
from .._core.progress import may_show, progress_bar
from .._core.side import Array
from .._sampling.batch_sizes import listed_batch_size
from .._sampling.job import ReadsOn
from ..analysis._cooccurrence import all_pairs, places_in_square
from ..analysis._engine.common import NOISE
from ..analysis._engine.declarations import unwrapped
from .draws import Draws
from .pair_tally import PairSums, PairTallier, RunningPairs
from .statistic import Statistic
from .tally import Tally, tie_margin

SecondPass = Callable[[Callable[[Array], Array]], Array]

_LISTS_ON_A_GPU = 2**28  # bytes, that a user's function may ask for at once


@dataclass(frozen=True)
class NullValues:
    statistic: Statistic
    margin: Array
    tally: Tally
    kept: Callable[[], Array] | None  # gives the distribution, which is large as floats
    second_pass: SecondPass | None


class Wanted(NamedTuple):
    """A statistic, and how its values are to be treated."""

    statistic: Statistic
    keep: bool
    atol: float
    batch_size: int | None  # as the user gave it


def _margin(statistic: Statistic, atol: float) -> Array:
    if declared := statistic.declared:
        return tie_margin(statistic.observed, atol + declared.noise, 10 * NOISE)
    return tie_margin(statistic.observed, atol)


def _run_length(statistic: Statistic) -> int:
    """Running sums are rounded run by run, so the runs must not depend on the hardware. A power of
    two is a whole part of a vector of chains."""
    return 1 << min(max(samples_per_batch(statistic.hypergraph), 16), 256).bit_length() - 1


def _parts(wanted: Wanted, batch: Ensemble) -> Iterator[Ensemble]:
    """As the statistic is to get them. A user's may ask for the lists of all that it is given."""
    statistic, size = wanted.statistic, len(batch)
    if wanted.batch_size is None and statistic.vectorized and not statistic.declared:
        size = listed_batch_size(recipe_of(batch), statistic.threads or allowed_threads())
        if gpu_number_of(batch) is not None:
            size = samples_per_batch(batch.observed, _LISTS_ON_A_GPU)
    return batch.batches(size)


def _values(wanted: Wanted, batch: Ensemble) -> Iterator[Any]:
    for part in _parts(wanted, batch):
        yield from wanted.statistic.values(part)


def _all_values(wanted: Wanted, batch: Ensemble) -> list[Array]:
    return [*map(on_host, _values(wanted, batch))]


def _tallies(wanted: Wanted, margin: Array, batch: Ensemble) -> Iterator[Tally]:
    """One for each run. A built-in reads many runs at once, on all threads."""
    statistic, length = wanted.statistic, wanted.batch_size or _run_length(wanted.statistic)
    n_runs = max(statistic.most_at_once // length, 1) if statistic.declared else 1
    tally_of = functools.partial(Tally.of, observed=statistic.observed, margin=margin)
    for runs in batch.batches(n_runs * length):
        if n_runs == 1:
            yield functools.reduce(operator.add, map(tally_of, statistic.values(runs)))
        else:
            (values,) = statistic.values(runs)
            yield from (tally_of(values[k : k + length]) for k in range(0, len(runs), length))


def _listed_tallies(wanted: Wanted, margin: Array, batch: Ensemble) -> list[Tally]:
    return [*_tallies(wanted, margin, batch)]


def _apply(wanted: Wanted, function: Callable[[Array], Array], batch: Ensemble) -> Array:
    return np.concatenate([function(on_host(values)) for values in _values(wanted, batch)])


def _second_pass(
    draws: Callable[[], Draws], wanted: Wanted, function: Callable[[Array], Array]
) -> Array:
    return np.concatenate(list(draws().map(functools.partial(_apply, wanted, function))))


def _as_floats(parts: list[Array], diagonal: Array, places: Array | None) -> Array:
    if places is None:
        return np.concatenate(parts, dtype=float)
    whole = (np.c_[part, np.tile(diagonal, (len(part), 1))].take(places, axis=1) for part in parts)
    return np.concatenate(list(whole), dtype=float)


class _Collector(ABC):
    """Gathers what one statistic gives."""

    unit = 1  # batches must be whole multiples of this

    def __init__(self, wanted: Wanted) -> None:
        self.wanted, self.margin = wanted, _margin(wanted.statistic, wanted.atol)
        self.reads_on: ReadsOn = wanted.statistic.reads_on

    @abstractmethod
    def reader(self) -> Callable[[Ensemble], Any]:
        """Reduces a batch, and can be sent to wherever that is drawn."""

    @abstractmethod
    def add(self, reduced: Any) -> None: ...

    def add_batch(self, batch: Ensemble) -> None:
        """Both steps, for a batch that is drawn here."""
        self.add(self.reader()(batch))

    @abstractmethod
    def found(self) -> NullValues: ...


class _KeptValues(_Collector):
    """Keeps every value."""

    def __init__(self, wanted: Wanted) -> None:
        super().__init__(wanted)
        self._parts: list[Any] = []

    def reader(self) -> Callable[[Ensemble], Any]:
        statistic = self.wanted.statistic
        if statistic.is_counter:
            return statistic.counters
        return functools.partial(_all_values, self.wanted)

    def add(self, reduced: list[Any]) -> None:
        self._parts += reduced

    def found(self) -> NullValues:
        statistic, margin = self.wanted.statistic, self.margin
        if statistic.is_counter:
            statistic, values = statistic.tabulated(self._parts)
            margin = _margin(statistic, self.wanted.atol)
        else:
            values = np.concatenate(self._parts)
        self._parts.clear()
        tally = Tally.of(values, statistic.observed, margin)
        return NullValues(statistic, margin, tally, functools.partial(np.asarray, values), None)


class _RunningTally(_Collector):
    """Keeps only summaries."""

    def __init__(self, wanted: Wanted) -> None:
        super().__init__(wanted)
        self.unit, self._sum = _run_length(wanted.statistic), list[Tally]()

    def reader(self) -> Callable[[Ensemble], Any]:
        return functools.partial(_listed_tallies, self.wanted, self.margin)

    def add(self, reduced: Any) -> None:
        for tally in reduced:
            self._sum = [self._sum.pop() + tally if self._sum else tally]

    def add_batch(self, batch: Ensemble) -> None:
        self.add(_tallies(self.wanted, self.margin, batch))

    def found(self) -> NullValues:
        return NullValues(self.wanted.statistic, self.margin, self._sum.pop(), None, None)


def _sums_of(tallier: PairTallier, batch: Ensemble) -> PairSums:
    return tallier([batch])


class _AllPairs(_Collector):
    """The edges that all pairs share, tallied as they are counted. The diagonal is constant."""

    def __init__(self, wanted: Wanted) -> None:
        super().__init__(wanted)
        statistic, side = wanted.statistic, unwrapped(wanted.statistic.function)[1].get("side")
        hypergraph, observed = statistic.hypergraph, statistic.observed
        self._degrees, pairs = hypergraph.degrees(side), all_pairs(hypergraph)
        if observed.ndim == 2:
            observed = observed[~np.tri(len(observed), dtype=bool)]
        kept_type = np.min_scalar_type(self._degrees.max(initial=0)) if wanted.keep else None
        self._tallier = PairTallier(hypergraph, side, pairs, observed, statistic.threads, kept_type)
        self.reads_on = self._tallier.reads_on
        self._running: RunningPairs | None = None
        self._sums: PairSums | None = None

    def reader(self) -> Callable[[Ensemble], Any]:
        return functools.partial(_sums_of, self._tallier)

    def add(self, reduced: PairSums) -> None:
        self._sums = reduced if self._sums is None else self._sums + reduced

    def add_batch(self, batch: Ensemble) -> None:
        self._running = self._running or RunningPairs(self._tallier)
        self._running.add(batch)

    def found(self) -> NullValues:
        sums = self._running.sums() if self._running else self._sums
        assert sums is not None
        self._running = self._sums = None
        statistic, degrees, observed = self.wanted.statistic, self._degrees, self._tallier.observed
        places = places_in_square(len(degrees)) if statistic.observed.ndim == 2 else None
        if places is not None:
            sums, observed = sums.with_constants(len(degrees)), np.r_[observed, degrees]
        tally = sums.tally(observed) if places is None else sums.tally(observed).taken(places)
        kept = functools.partial(_as_floats, sums.counts, degrees, places)
        return NullValues(statistic, self.margin, tally, kept if self.wanted.keep else None, None)


def _collector(wanted: Wanted, model: str) -> _Collector:
    statistic, declared = wanted.statistic, wanted.statistic.declared
    counts_pairs = declared is not None and declared.counts_pairs and keeps(model, MARGINS)
    if counts_pairs and statistic.vectorized and wanted.atol < 0.5:
        return _AllPairs(wanted)
    return _KeptValues(wanted) if wanted.keep or statistic.is_counter else _RunningTally(wanted)


def _all_read_on(readers: Sequence[ReadsOn], gpu: Gpu, example: Ensemble) -> bool:
    return all(reads_on(gpu, example) for reads_on in readers)


def _read_by_each(readers: Sequence[Callable[[Ensemble], Any]], batch: Ensemble) -> list[Any]:
    return [read(batch) for read in readers]


def _suited_to(collectors: Sequence[_Collector], draws: Draws, progress: bool) -> Draws:
    statistics = [each.wanted.statistic for each in collectors]
    unit = max(each.unit for each in collectors)
    draws = replace(draws, unit=unit, read_quickly=all(each.is_portable for each in statistics))
    if (
        draws.batch_size is None
        and may_show(progress)
        and not all(s.vectorized for s in statistics)
    ):
        short = min(_run_length(statistics[0]), len(draws) // 100 + 1)  # so that the bar moves
        draws = replace(draws, batch_size=max(unit, 1 << short.bit_length() - 1))
    return draws.read_by(functools.partial(_all_read_on, [each.reads_on for each in collectors]))


def null_values(wanted: Sequence[Wanted], draws: Draws, progress: bool) -> Iterator[NullValues]:
    """Of each statistic, from one pass through the samples."""
    collectors = [_collector(each, draws.recipe.model) for each in wanted]
    shared = _suited_to(collectors, draws, progress)
    with progress_bar(len(draws), progress) as advance:
        if shared.is_spread:
            read = functools.partial(_read_by_each, [each.reader() for each in collectors])
            for reduced in shared.map(read, advance):
                for collector, own in zip(collectors, reduced, strict=True):
                    collector.add(own)
        else:
            read = functools.partial(_read_by_each, [each.add_batch for each in collectors])
            for _ in shared.map(read, advance):
                pass
    for collector in collectors:
        found, own = collector.found(), collector.wanted
        if found.kept is None:
            again = replace(draws, read_quickly=own.statistic.is_portable)
            later = again.read_by(own.statistic.reads_on).for_later()
            found = replace(found, second_pass=functools.partial(_second_pass, later, own))
        yield found
