"""A statistic's values on all samples: kept, or summed up where they are made."""

import functools
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from .._core.ensemble import Ensemble, samples_per_batch
from .._core.forms import on_host
from .._core.models import MARGINS
from .._core.progress import may_show, progress_bar
from .._core.side import Array
from ..analysis._cooccurrence import all_pairs, places_in_square
from ..analysis._engine.common import NOISE
from ..analysis._engine.declarations import unwrapped
from .draws import Advance, Draws
from .pair_tally import PairTallier
from .statistic import Statistic
from .tally import Tally, tie_margin

SecondPass = Callable[[Callable[[Array], Array]], Array]


@dataclass(frozen=True)
class NullValues:
    statistic: Statistic
    margin: Array
    tally: Tally
    kept: Callable[[], Array] | None  # gives the distribution, which is large as floats
    second_pass: SecondPass | None


def _margin(statistic: Statistic, atol: float) -> Array:
    if declared := statistic.declared:
        return tie_margin(statistic.observed, atol + declared.noise, 10 * NOISE)
    return tie_margin(statistic.observed, atol)


def _apply(statistic: Statistic, function: Callable[[Array], Array], batch: Ensemble) -> Array:
    return np.concatenate([function(on_host(values)) for values in statistic.values(batch)])


def _second_pass(
    draws: Callable[[], Draws], statistic: Statistic, function: Callable[[Array], Array]
) -> Array:
    return np.concatenate(list(draws().map(functools.partial(_apply, statistic, function))))


def _run_length(statistic: Statistic) -> int:
    """Running sums are rounded run by run, so the runs must not depend on the hardware."""
    return min(max(samples_per_batch(statistic.hypergraph), 16), 256)


def _tally_of(statistic: Statistic, margin: Array, batch: Ensemble) -> Tally:
    tallies = (Tally.of(values, statistic.observed, margin) for values in statistic.values(batch))
    return functools.reduce(operator.add, tallies)


def _as_floats(parts: list[Array], diagonal: Array, places: Array | None) -> Array:
    if places is None:
        return np.concatenate(parts, dtype=float)
    whole = (np.c_[part, np.tile(diagonal, (len(part), 1))].take(places, axis=1) for part in parts)
    return np.concatenate(list(whole), dtype=float)


def _of_all_pairs(
    statistic: Statistic, draws: Draws, keep: bool, advance: Advance
) -> tuple[Tally, Callable[[], Array]]:
    """The edges that all pairs share, tallied as they are counted. The diagonal is constant."""
    hypergraph, observed, places = statistic.hypergraph, statistic.observed, None
    side = unwrapped(statistic.function)[1].get("side")
    degrees, pairs = hypergraph.degrees(side), all_pairs(hypergraph)
    if observed.ndim == 2:
        observed, places = (
            observed[~np.tri(len(degrees), dtype=bool)],
            places_in_square(len(degrees)),
        )
    kept_type = np.min_scalar_type(degrees.max(initial=0)) if keep else None
    tallier = PairTallier(hypergraph, side, pairs, observed, statistic.threads, kept_type)
    sums = functools.reduce(operator.add, draws.read_by(tallier.reads_on).fold(tallier, advance))
    if places is not None:
        sums, observed = sums.with_constants(len(degrees)), np.r_[observed, degrees]
    tally, kept = sums.tally(observed), functools.partial(_as_floats, sums.counts, degrees, places)
    return tally if places is None else tally.taken(places), kept


def null_values(
    statistic: Statistic, draws: Draws, keep: bool, atol: float, progress: bool
) -> NullValues:
    margin, declared, kept = _margin(statistic, atol), statistic.declared, None
    counts_pairs = declared is not None and declared.counts_pairs and draws.recipe.keeps(MARGINS)
    counts_pairs &= statistic.vectorized and atol < 0.5
    if draws.batch_size is None and not counts_pairs:
        if not keep:
            draws = replace(draws, batch_size=_run_length(statistic))
        elif may_show(progress) and not statistic.vectorized:
            draws = replace(draws, batch_size=min(_run_length(statistic), len(draws) // 100 + 1))
    read = replace(draws, read_quickly=statistic.is_portable).read_by(statistic.reads_on)
    with progress_bar(len(draws), progress) as advance:
        if counts_pairs:
            tally, kept = _of_all_pairs(statistic, draws, keep, advance)
        elif keep or statistic.is_counter:
            if statistic.is_counter:
                counters = chain.from_iterable(draws.map(statistic.counters, advance))
                statistic, values = statistic.tabulated(list(counters))
                margin, keep = _margin(statistic, atol), True
            else:
                values = np.concatenate(list(read.map(statistic.all_values, advance)))
            tally, kept = (
                Tally.of(values, statistic.observed, margin),
                functools.partial(np.asarray, values),
            )
        else:
            tallies = read.map(functools.partial(_tally_of, statistic, margin), advance)
            tally = functools.reduce(operator.add, tallies)
    again: Any = None if keep else functools.partial(_second_pass, read.for_later(), statistic)
    return NullValues(statistic, margin, tally, kept if keep else None, again)
