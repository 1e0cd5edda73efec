"""Statistics of a table of counts."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._core.counts import Shape, labels_of_table, shape_of
from .._core.ensemble import Ensemble, filled_cells_in
from .._core.hypergraph import annotations_of, filled_cells_of
from .._core.models import Kind
from .._core.side import Array, stable_order
from ..kernels.statistics.tables import CellsByMember, sum_dominated
from ._engine.common import Data, observed_of
from ._engine.declarations import Declaration, declares, require_fit
from ._engine.portions import Portion, evaluate, share_of

_AXES = {"both": (0, 1), "rows": (0,), "columns": (1,)}
_BYTES_PER_FILLED_CELL = 64


class _Filled(NamedTuple):
    """The filled cells of a portion's tables."""

    firsts: Array  # of each table, and the end of the last
    places: Array  # counted through all tables
    counts: Array
    shape: Shape


def _of_filled_cells(data: Data, function: Callable[[Portion, _Filled], Array]) -> Any:
    observed = observed_of(data)
    n_cells = math.prod(shape := shape_of(labels_of_table(annotations_of(observed))))

    def measure(portion: Portion) -> Array:
        own = portion.data
        places, counts = filled_cells_in(own) if isinstance(own, Ensemble) else filled_cells_of(own)
        firsts = places.searchsorted(n_cells * np.arange(len(portion) + 1))
        return function(portion, _Filled(firsts, places, counts, shape))

    most_filled = min(n_cells, observed.n_edges)
    return evaluate(data, measure, sample_bytes=_BYTES_PER_FILLED_CELL * most_filled)


def _by_member(filled: _Filled, axis: int) -> CellsByMember:
    """For comparing the rows (0) or the columns."""
    (n_rows, n_columns), counts = filled.shape, filled.counts.astype(np.int32)
    rows, columns = np.divmod(filled.places, max(n_columns, 1))  # the rows go through all tables
    if axis == 1:
        return CellsByMember(filled.firsts, rows, columns, counts, n_columns)
    tables, rows = np.divmod(rows, max(n_rows, 1))
    order = stable_order(tables * n_columns + columns)
    return CellsByMember(filled.firsts, columns[order], rows[order], counts[order], n_rows)


@declares(Declaration(title="nestedness (weighted NODF)", takes=Kind.COUNTS, kinds=tuple(_AXES)))
def weighted_nodf(data: Data, *, kind: str = "both") -> Any:
    """Nestedness of a table of counts, from 0 to 100, as vegan's `nestednodf(weighted=TRUE)`.

    Of two rows, take the one with fewer filled cells. The pair scores the share of those cells in
    which the other row has the larger count, or 0 if both fill equally many. Columns are scored
    alike. High means that rare species visit only where common ones visit more, and low that they
    have partners of their own.

    Parameters
    ----------
    data
        A table from `Hypergraph.from_counts`, or an Ensemble for a result for each sample.
    kind
        The pairs that are averaged: "both", "rows" or "columns".

    Returns
    -------
    float

    References
    ----------
    Almeida-Neto and Ulrich (2011), Environmental Modelling & Software 26, 173-178.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> nd.analysis.weighted_nodf(nd.Hypergraph.from_counts([[4, 2], [1, 0]]))
    100.0
    """
    require_fit(weighted_nodf, data, kind)

    def scores(portion: Portion, filled: _Filled) -> Array:
        compared = (_by_member(filled, axis) for axis in _AXES[kind])
        total = sum(portion.run_on_cpu(sum_dominated, 1, float, each)[:, 0] for each in compared)
        return share_of(100 * total, sum(math.comb(filled.shape[axis], 2) for axis in _AXES[kind]))

    return _of_filled_cells(data, scores)


@declares(Declaration(title="links", takes=Kind.COUNTS, merges_repeats=True))
def links(data: Data) -> Any:
    """How many cells of a table of counts are filled.

    Lower than in the samples means that species keep to fewer partners than their totals explain,
    and higher that they spread more widely.

    Parameters
    ----------
    data
        A table from `Hypergraph.from_counts`, or an Ensemble for a result for each sample.

    Returns
    -------
    int

    References
    ----------
    Dormann, Fründ, Blüthgen and Gruber (2009), The Open Ecology Journal 2, 7-24.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> nd.analysis.links(nd.Hypergraph.from_counts([[4, 2], [1, 0]]))
    3
    """
    require_fit(links, data)
    return _of_filled_cells(data, lambda _, filled: np.diff(filled.firsts))


@declares(Declaration(title="interaction entropy (H2)", takes=Kind.COUNTS))
def interaction_entropy(data: Data) -> Any:
    """H2: the Shannon entropy, in nats, of how the individuals are spread over a table's cells.

    Low means specialised, with the visits in few cells, and high that everyone meets everyone. With
    fixed totals, a low H2 is a high H2' of the package bipartite.

    Parameters
    ----------
    data
        A table from `Hypergraph.from_counts`, or an Ensemble for a result for each sample.

    Returns
    -------
    float

    References
    ----------
    Blüthgen, Menzel and Blüthgen (2006), BMC Ecology 6, 9.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> round(nd.analysis.interaction_entropy(nd.Hypergraph.from_counts([[3, 0], [0, 3]])), 3)
    0.693
    """
    require_fit(interaction_entropy, data)

    def entropies(portion: Portion, filled: _Filled) -> Array:
        if not (total := portion.observed.n_edges):
            return np.full(len(portion), np.nan)
        shares = filled.counts / total
        return 0.0 - np.add.reduceat(shares * np.log(shares), filled.firsts[:-1])

    return _of_filled_cells(data, entropies)
