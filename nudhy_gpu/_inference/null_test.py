"""`null_test`: is a statistic more than the null model would produce anyway?"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from .._core.ensemble import Ensemble
from .._core.errors import InputError, one_of, real_number, warn, whole_number
from .._core.fitting import warn_unless_exact
from .._core.hypergraph import Hypergraph, require_hypergraph
from .._core.memory import require_memory
from .._core.models import MODELS
from .._core.progress import IF_SLOW
from .._sampling.request import Request
from .corrections import ALTERNATIVES
from .draws import Draws, given_samples, threads_for
from .null_result import NullTestResult, no_room
from .null_values import Wanted, null_values
from .ordering import Order
from .presentation import Naming
from .statistic import Statistic, name_of

_MOST_KEPT_VALUES = 2**24
_BYTES_PER_ENTRY, _BYTES_PER_VALUE = 260, 32  # at the peak, as measured


def _naming(statistic: Statistic, labels: Sequence[Any] | None) -> Naming:
    name, declared = name_of(statistic.function), statistic.declared
    if declared is None:
        axis = None if statistic.keys is None else "frame" if statistic.is_frame else "keys"
        naming = Naming(name, axis=axis, labels=statistic.keys)
    else:
        known = None if declared.labels is None else list(declared.labels)
        shown = {field: getattr(declared, field) for field in Order._fields}
        order = Order(**shown) if declared.is_ordered else None
        naming = Naming(name, declared.title, declared.axis.value, known, order)
    if labels is None:
        return naming
    if len(labels) != statistic.observed.size:
        raise InputError(f"labels has {len(labels)} names for {statistic.observed.size} values")
    return naming._replace(axis=None, labels=list(labels))


def null_test(
    hypergraph: Hypergraph,
    statistic: Callable[[Any], Any] | Mapping[Any, Callable[[Any], Any]],
    n: int | Ensemble | None = None,
    *,
    alternative: str = "two-sided",
    vectorized: bool | None = None,
    ensemble: Ensemble | None = None,
    keep_distribution: bool | None = None,
    labels: Sequence[Any] | Mapping[Any, Sequence[Any] | None] | None = None,
    atol: float = 0.0,
    batch_size: int | None = None,
    progress: bool = IF_SLOW,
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
) -> Any:
    """Compare a statistic of the hypergraph with its values on `n` samples (999 by default).

    Parameters
    ----------
    hypergraph
        The observed Hypergraph.
    statistic
        A function of a Hypergraph that returns a number, an array, a dictionary, a Counter (whose
        missing keys are 0), an XGI stat or a labelled frame. It is given the observed hypergraph
        in the form of a sample, with each edge's members in the order of the nodes.
        Or a dictionary of such functions, which are then all tested on one set of samples.
    n
        How many samples. The least possible p-value is 2 / (n + 1) in the default two-sided test,
        and 1 / (n + 1) in a one-sided one.
    vectorized
        Whether the statistic takes an Ensemble, and returns a row for each sample, or a dictionary
        of such. The built-in analyses need no telling.
    alternative
        "greater" if the observed value is suspected to be too large, "less", or "two-sided".
    ensemble
        Samples to use instead of drawing new ones. It may also be given in place of `n`.
    keep_distribution
        Whether to keep every value, or only running summaries. By default, up to 128 MB is kept.
    labels
        A name for each entry of the statistic. Otherwise nodes, edges, their pairs, and the rows,
        columns and cells of a table of counts are recognised by shape, where only one of them fits.
        For a dictionary of statistics, a dictionary with the labels of any of them.
    atol
        Values this close to the observed one count as ties, beside the relative allowance for
        rounding. Give it if the statistic may be zero up to rounding.
    batch_size
        How many samples the statistic gets at a time.
    progress
        Whether to show a progress bar. If this is left out, a terminal or a notebook shows one
        once a run passes three seconds.
    model, method, steps, seed, start, backend, threads, devices, on_device, executor
        As in `sample`, whose defaults None stands for. Only `threads`, which the built-in
        analyses obey too, can go with `ensemble`.
    stream_version, edge_strata, node_strata, disjoint, distinct
        The same.

    Returns
    -------
    NullTestResult
        Or a dictionary of them, each as a call for that statistic alone would give it.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1], [0, 1], [2, 3], [2, 3]], directed=False)
    >>> nd.null_test(H, lambda h: len(set(map(tuple, h.edges()))), 99, seed=1).statistic
    2
    >>> found = nd.null_test(H, {"nodf": nd.analysis.nodf, "c": nd.analysis.c_score}, 99, seed=1)
    >>> round(found["c"].statistic, 2)
    2.67
    """
    options = Request.options_given(locals())
    require_hypergraph(hypergraph)
    one_of("alternative", alternative, ALTERNATIVES)
    if isinstance(n, Ensemble):
        if ensemble is not None and ensemble is not n:
            raise InputError("there are two ensembles, as n and as ensemble=; give one")
        n, ensemble = None, n
    samples: Request | Ensemble
    if ensemble is None:
        samples = Request(hypergraph, whole_number("n", 999 if n is None else n, 1), **options)
    else:
        samples = given_samples(hypergraph, ensemble, n, options)
    if batch_size is not None:
        batch_size = whole_number("batch_size", batch_size, 1)
    atol = real_number("atol", atol, 0)
    several = isinstance(statistic, Mapping) and not callable(statistic)
    asked: dict[Hashable, tuple[Any, Any]] = (
        _each_with_labels(statistic, labels) if several else {None: (statistic, labels)}
    )
    count = samples.n if isinstance(samples, Request) else len(samples)
    wanted = []
    for function, own_labels in asked.values():
        measured = Statistic.of(
            hypergraph, function, vectorized, threads_for(options), samples.model
        )
        if not measured.is_counter:
            _naming(measured, own_labels)  # so that wrong labels are refused before the work
        keep = keep_distribution
        if keep is None:
            keep = count * measured.observed.size <= _MOST_KEPT_VALUES
        wanted.append(Wanted(measured, bool(keep), atol, batch_size))
    _require_room(wanted, count)
    for each in wanted if MODELS[samples.model].parts_repeats else ():
        each.statistic.warn_of_merged_repeats()
    draws, results = Draws.of(samples, batch_size), {}
    warn_unless_exact(draws.recipe)
    for (key, (_, own_labels)), found in zip(
        asked.items(), null_values(wanted, draws, progress), strict=True
    ):
        naming = _naming(found.statistic, own_labels)
        results[key] = NullTestResult(draws.recipe, found, count, alternative, naming)
        _warn_of_gaps(results[key], f"{key}: " if len(asked) > 1 else "")
    return results if several else results[None]


def _each_with_labels(statistics: Any, labels: Any) -> dict[Hashable, tuple[Any, Any]]:
    if not statistics:
        raise InputError("the dictionary of statistics is empty")
    if not isinstance(labels := {} if labels is None else labels, Mapping):
        raise InputError("with a dictionary of statistics, labels must be a dictionary too")
    if unknown := [key for key in labels if key not in statistics]:
        raise InputError(f"labels has the key {unknown[0]!r}, which no statistic has")
    return {key: (function, labels.get(key)) for key, function in statistics.items()}


def _require_room(wanted: list[Wanted], count: int) -> None:
    """For the tallies, the results and their printed tables, and for the values that are kept."""
    n_entries = sum(each.statistic.observed.size for each in wanted)
    advice = "test fewer at once, or for pairs of nodes use backbone"
    needed = _BYTES_PER_ENTRY * n_entries
    needed += _BYTES_PER_VALUE * max(
        min(count, each.statistic.most_at_once) * each.statistic.observed.size for each in wanted
    )
    require_memory(needed, f"the results for {n_entries:,} entries", advice)
    n_kept = count * sum(each.statistic.observed.size for each in wanted if each.keep)
    needed = _BYTES_PER_ENTRY * n_entries + _BYTES_PER_VALUE * n_kept
    require_memory(needed, "the null values", "give keep_distribution=False")


def _warn_of_gaps(result: NullTestResult, prefix: str) -> None:
    defined, notes = ~np.isnan(result.statistic), []
    if undefined := int((~defined).sum()):
        notes.append(f"{undefined} observed values are NaN, and so are their p-values")
    if missing := int((result.n_nan * defined).sum()):
        notes.append(f"{missing} null values are NaN and are left out of the p-values; see n_nan")
    for note in filter(None, [*notes, no_room(result)]):
        warn(prefix + note, RuntimeWarning)
