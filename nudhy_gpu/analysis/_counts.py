"""Statistics of a table of counts."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.counts import labels_of_table
from .._core.hypergraph import annotations_of
from .._core.models import Kind
from .._core.side import Array
from ..kernels.statistics.tables import sum_dominated
from ._engine.common import Data, observed_of
from ._engine.declarations import Declaration, declares, require_fit
from ._engine.portions import Portion, evaluate, share_of

_AXES = {"both": (1, 2), "rows": (1,), "columns": (2,)}  # of a stack of tables


def _of_tables(data: Data, function: Callable[[Portion, Array], Array]) -> Any:
    rows, columns = map(len, labels_of_table(annotations_of(observed_of(data))))

    def measure(portion: Portion) -> Array:
        return function(portion, portion.data.to_counts().reshape(len(portion), rows, columns))

    return evaluate(data, measure, sample_bytes=24 * rows * columns)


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

    def scores(portion: Portion, tables: Array) -> Array:
        turned = [np.ascontiguousarray(tables.swapaxes(axis, 2), np.int32) for axis in _AXES[kind]]
        total = sum(portion.run_on_cpu(sum_dominated, 1, float, each)[:, 0] for each in turned)
        return share_of(100 * total, sum(math.comb(each.shape[2], 2) for each in turned))

    return _of_tables(data, scores)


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
    return _of_tables(data, lambda _, tables: np.count_nonzero(tables, axis=(1, 2)))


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

    def entropies(portion: Portion, tables: Array) -> Array:
        shares = tables.reshape(len(tables), -1) / (portion.observed.n_edges or np.nan)
        return 0.0 - (shares * np.log(np.where(shares == 0, 1, shares))).sum(axis=1)

    return _of_tables(data, entropies)
