"""`null_test`: is a statistic more than the null model would produce anyway?"""

import functools
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from .._core.ensemble import Ensemble, samples_per_batch
from .._core.errors import InputError, one_of, real_number, warn, whole_number
from .._core.hypergraph import Hypergraph, require_hypergraph
from .._core.memory import require_memory
from .._core.side import Array
from .._sampling.job import Job
from .._sampling.request import Request
from ..analysis._common import NOISE, declaration_of
from .draws import Draws, given_samples
from .null_result import NullTestResult
from .statistic import Statistic, name_of
from .tally import Tally, tie_margin

ALTERNATIVES = ("two-sided", "greater", "less")
_MOST_KEPT_VALUES = 2**24


def _apply(statistic: Statistic, function: Callable[[Array], Array], batch: Ensemble) -> Array:
    return np.concatenate([function(values) for values in statistic.values(batch)])


def _second_pass(
    draws: Callable[[], Draws], statistic: Statistic, function: Callable[[Array], Array]
) -> Array:
    return np.concatenate(list(draws().map(functools.partial(_apply, statistic, function))))


def _tally_of(statistic: Statistic, margin: Array, batch: Ensemble) -> Tally:
    tallies = (Tally.of(values, statistic.observed, margin) for values in statistic.values(batch))
    return functools.reduce(Tally.__add__, tallies)


def _margin(statistic: Statistic, atol: float) -> Array:
    if declared := declaration_of(statistic.function):
        return tie_margin(statistic.observed, atol + declared.noise, 10 * NOISE)
    return tie_margin(statistic.observed, atol)


def _naming(
    statistic: Statistic, labels: Sequence[Any] | None
) -> tuple[str, str | None, list[Any] | None]:
    """The statistic's name, its axis if that is known, and its entries' labels if it has any."""
    name, declared = name_of(statistic.function), declaration_of(statistic.function)
    if labels is not None:
        if len(labels) != statistic.observed.size:
            raise InputError(f"labels has {len(labels)} names for {statistic.observed.size} values")
        return name, None, list(labels)
    if declared is None:
        return (
            name,
            "frame" if statistic.keys and statistic.observed.ndim == 2 else None,
            statistic.keys,
        )
    if isinstance(declared.axis, tuple):
        return name, None, list(declared.axis)
    return name, declared.axis or "other", None


def null_test(
    hypergraph: Hypergraph,
    statistic: Callable[[Any], Any],
    n: int | Ensemble | None = None,
    *,
    alternative: str = "two-sided",
    vectorized: bool | None = None,
    ensemble: Ensemble | None = None,
    keep_distribution: bool | None = None,
    labels: Sequence[Any] | None = None,
    atol: float = 0.0,
    batch_size: int | None = None,
    progress: bool = False,
    model: str | None = None,
    method: str | None = None,
    steps: int | None = None,
    seed: int | None = None,
    start: int | None = None,
    backend: str | None = None,
    threads: int | None = None,
    devices: Sequence[int] | None = None,
    on_device: bool | None = None,
    executor: Any = None,
    stream_version: int | None = None,
    edge_strata: Any = None,
    node_strata: Any = None,
    disjoint: bool | None = None,
    distinct: bool | None = None,
) -> NullTestResult:
    """Compare a statistic of the hypergraph with its values on `n` samples (999 by default).

    Parameters
    ----------
    hypergraph
        The observed Hypergraph.
    statistic
        A function of a Hypergraph that returns a number, an array, a dictionary, a Counter (whose
        missing keys are 0), an XGI stat or a labelled frame.
    n
        How many samples. The least possible p-value is 1 / (n + 1).
    vectorized
        Whether the statistic takes an Ensemble, and returns a row for each sample. The built-in
        analyses need no telling.
    alternative
        "greater" if the observed value is suspected to be too large, "less", or "two-sided".
    ensemble
        Samples to use instead of drawing new ones. It may also be given in place of `n`.
    keep_distribution
        Whether to keep every value, or only running summaries. By default, up to 128 MB is kept.
    labels
        A name for each entry of the statistic. Otherwise nodes, pairs and edges are recognised by
        shape, where only one of them fits.
    atol
        Values this close to the observed one count as ties, beside the relative allowance for
        rounding. Give it if the statistic may be zero up to rounding.
    batch_size, progress
        How many samples the statistic gets at a time; whether to show a progress bar.
    model, method, steps, seed, start, backend, threads, devices, on_device, executor
        As in `sample`, whose defaults None stands for. Only `threads`, which the built-in
        analyses obey too, can go with `ensemble`.
    stream_version, edge_strata, node_strata, disjoint, distinct
        The same.

    Returns
    -------
    NullTestResult

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1], [0, 1], [2, 3], [2, 3]], directed=False)
    >>> nd.null_test(H, lambda h: h.n_incidences, 99, seed=1).pvalue
    1.0
    """
    options = Request.options_given(locals())
    require_hypergraph(hypergraph)
    one_of("alternative", alternative, ALTERNATIVES)
    if isinstance(n, Ensemble):
        n, ensemble = None, n
    if ensemble is None:
        request = Request(hypergraph, whole_number("n", 999 if n is None else n, 1), **options)
        count = request.n
    else:
        ensemble = given_samples(hypergraph, ensemble, n, options)
        count = len(ensemble)
    if threads is not None or executor is not None:
        threads = whole_number("threads", threads or 1, 1)
    measured, atol = (
        Statistic.of(hypergraph, statistic, vectorized, threads),
        real_number("atol", atol, 0),
    )
    observed, margin, naming = measured.observed, _margin(measured, atol), _naming(measured, labels)
    if keep_distribution is None:
        keep_distribution = count * observed.size <= _MOST_KEPT_VALUES
    if keep_distribution:
        require_memory(
            32 * count * observed.size, "the null values", "give keep_distribution=False"
        )

    source = request.job() if ensemble is None else ensemble
    if batch_size is not None:
        batch_size = whole_number("batch_size", batch_size, 1)
    elif not (isinstance(source, Job) and source.on_gpu and source.executor is None):
        # Running sums are rounded batch by batch, so their batches must not depend on the hardware.
        if not keep_distribution:
            batch_size = min(max(samples_per_batch(hypergraph), 16), 256)
        elif progress:
            batch_size = min(samples_per_batch(hypergraph) + 1, count // 20 + 2)
    draws, distribution, again = Draws(source, batch_size, progress), None, None
    if measured.is_counter:
        distribution = measured.tabulate([*chain.from_iterable(draws.map(measured.counters))])
        observed, margin, naming = (
            measured.observed,
            _margin(measured, atol),
            _naming(measured, labels),
        )
    elif keep_distribution:
        distribution = np.concatenate(list(draws.map(measured.all_values)))
    if distribution is None:
        tally = functools.reduce(
            Tally.__add__, draws.map(functools.partial(_tally_of, measured, margin))
        )
        again = functools.partial(_second_pass, draws.for_later(), measured)
    else:
        tally = Tally.of(distribution, observed, margin)
    _report_nans(observed, tally, count)
    return NullTestResult(
        draws.recipe, (observed, margin), tally, distribution, count, alternative, naming, again
    )


def _report_nans(observed: Array, tally: Tally, count: int) -> None:
    if undefined := int(np.isnan(observed).sum()):
        warn(f"{undefined} observed values are NaN, and so are their p-values", RuntimeWarning)
    if missing := int(((count - tally.count) * ~np.isnan(observed)).sum()):
        warn(
            f"{missing} null values are NaN and are left out of the p-values; see n_nan",
            RuntimeWarning,
        )
