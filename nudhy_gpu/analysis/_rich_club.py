"""The rich club (Nakajima, Shudo and Masuda)."""

from typing import Any

import numpy as np

from .._core.forms import on_host
from .._core.models import Kept
from ..kernels.statistics.line_sums import count_least_degrees
from ._engine.common import Data, observed_of
from ._engine.declarations import Axis, Declaration, Runs, declares, require_fit
from ._engine.portions import Portion, evaluate


@declares(
    Declaration(
        title="edges in the rich club",
        needs=Kept.DEGREES,
        axis=Axis.AMOUNT,
        is_ordered=True,
        entry="degree",
        runs=Runs.ON_GPU,
    )
)
def rich_club(data: Data, side: str | None = None) -> Any:
    """For each k, how many edges hold only nodes whose degree is above k.

    Higher counts than in the samples at large k mean that the busiest nodes keep to themselves,
    and lower counts that they avoid each other. Papers report a test's `ratio`. Repeated edges each
    count, and empty ones do not.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.

    Returns
    -------
    numpy.ndarray
        The count for k = 0, 1 and so on, up to the largest degree.

    References
    ----------
    Nakajima, Shudo and Masuda (2022), on the higher-order rich club.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.rich_club(H).tolist()
    [4, 4, 0, 0]
    """
    require_fit(rich_club, data)

    def measure(portion: Portion) -> Any:
        degrees = portion.node_layout(side).sizes
        largest = degrees.max(axis=1, initial=0).astype(np.int64)
        counts = portion.zeros(int(largest.max()) + 2)
        portion.edges(side).launch(count_least_degrees, portion.device.table(degrees), counts)
        at_most = np.cumsum(on_host(counts)[:, :-1], axis=1)
        above = at_most[:, -1:] - at_most
        if portion.keeps_degrees:
            return above
        return [row[: last + 1] for row, last in zip(above, largest, strict=True)]

    n_bytes = 24 * int(observed_of(data).degrees(side).max(initial=0))
    return evaluate(data, measure, portable=True, sample_bytes=n_bytes)
