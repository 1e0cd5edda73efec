"""`null_test`: is a statistic more than the null model would produce anyway?"""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.ensemble import Ensemble, numbers_of, recipe_of, samples_per_batch
from .._core.errors import InputError, one_of, real_number, warn, whole_number
from .._core.hypergraph import Hypergraph, require_hypergraph
from .._core.memory import require_memory
from .._core.progress import progress_bar
from .._core.side import Array
from .._sampling.job import Job
from .._sampling.request import Request
from .null_result import NullTestResult
from .tally import Statistic, Tally, is_analysis, tally_of, tie_margin

ALTERNATIVES = ("two-sided", "greater", "less")
_MOST_KEPT_VALUES = 2**24


@dataclass
class _Draws:
    """The null samples, which can be gone through more than once."""

    source: Job | Ensemble
    count: int
    batch_size: int | None
    progress: bool

    def map(self, reduce: Callable[[Ensemble], Any]) -> Iterator[Any]:
        if isinstance(self.source, Job):
            results = self.source.map_batches(reduce, self.batch_size)
        else:
            results = (
                (numbers_of(batch), reduce(batch)) for batch in self.source.batches(self.batch_size)
            )
        with progress_bar(self.count, self.progress) as bar:
            for numbers, result in results:
                bar.update(len(numbers))
                yield result


def _apply(statistic: Statistic, function: Callable[[Array], Array], batch: Ensemble) -> Array:
    return np.concatenate([function(values) for values in statistic.values(batch)])


def _second_pass(draws: _Draws, statistic: Statistic, function: Callable[[Array], Array]) -> Array:
    return np.concatenate(list(draws.map(functools.partial(_apply, statistic, function))))


def _existing(
    hypergraph: Hypergraph, ensemble: Any, n: int | None, options: dict[str, Any]
) -> Ensemble:
    if not isinstance(ensemble, Ensemble):
        raise InputError(f"ensemble must be an Ensemble, not a {type(ensemble).__name__}")
    if options:
        raise InputError(f"{min(options)} is for drawing samples, so it cannot go with ensemble=")
    if ensemble.observed != hypergraph:
        raise InputError("the ensemble was drawn from another hypergraph")
    return ensemble[: whole_number("n", len(ensemble) if n is None else n, 1, len(ensemble))]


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
) -> NullTestResult:
    """Compare a statistic of the hypergraph with its values on `n` samples (999 by default).

    Parameters
    ----------
    statistic
        A function of a Hypergraph that returns a number, an array or a dictionary of numbers.
        With `vectorized`, it takes an Ensemble and returns a row for each sample.
    alternative
        "greater" if the observed value is suspected to be too large, "less", or "two-sided".
    ensemble
        Samples to use instead of drawing new ones. It may also be given in place of `n`.
    keep_distribution
        Whether to keep every value, or only running summaries. By default, up to 128 MB is kept.
    labels
        A name for each entry of the statistic. Nodes, pairs and edges are recognised by shape.
    atol
        Values this close to the observed one count as ties, beside the relative allowance for
        rounding. Give it if the statistic may be zero up to rounding.
    model, method, steps, seed, start, backend, threads, devices, on_device, executor
        As in `sample`, whose defaults None stands for. They cannot go with `ensemble`.
    stream_version
        The same.

    Examples
    --------
    >>> H = Hypergraph.from_edges([[0, 1], [0, 1], [2, 3], [2, 3]], directed=False)
    >>> null_test(H, lambda h: h.n_incidences, 99, seed=1).pvalue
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
        ensemble = _existing(hypergraph, ensemble, n, options)
        count = len(ensemble)
    measured = Statistic.of(
        hypergraph, statistic, is_analysis(statistic) if vectorized is None else vectorized
    )
    observed, margin = (
        measured.observed,
        tie_margin(measured.observed, real_number("atol", atol, 0)),
    )
    if labels is not None and len(labels) != observed.size:
        raise InputError(f"labels has {len(labels)} names for {observed.size} values")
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
    draws = _Draws(source, count, batch_size, progress)
    distribution = None
    if keep_distribution:
        distribution = np.concatenate(list(draws.map(measured.all_values)))
        tally = Tally.of(distribution, observed, margin)
    else:
        tally = functools.reduce(
            Tally.__add__, draws.map(functools.partial(tally_of, measured, margin))
        )

    _report_nans(observed, tally, count)
    recipe = source.recipe if isinstance(source, Job) else recipe_of(source)
    again = None if keep_distribution else functools.partial(_second_pass, draws, measured)
    names = measured.keys if labels is None else list(labels)
    return NullTestResult(
        recipe, (observed, margin), tally, distribution, count, alternative, names, again
    )


def _report_nans(observed: Array, tally: Tally, count: int) -> None:
    if undefined := int(np.isnan(observed).sum()):
        warn(f"{undefined} observed values are NaN, and so are their p-values", RuntimeWarning)
    if missing := int(((count - tally.count) * ~np.isnan(observed)).sum()):
        warn(
            f"{missing} null values are NaN and are left out of the p-values; see n_nan",
            RuntimeWarning,
        )
