"""How often two nodes share an edge. Stays in the batch's array namespace."""

from typing import Any

import numpy as np

from .._core.hypergraph import side_number
from .._core.memory import require_memory
from .._core.side import Array
from ._common import Data, declares, observed_of, over_batches

_DENSE_CELLS = 2**23  # at a time; also keeps float32 counts exact


@declares("pair")
def cooccurrence(data: Data, side: str | None = None, *, condensed: bool = False) -> Any:
    """For each pair of nodes, the number of edges that hold both on this side.

    The result is nodes x nodes, with degrees on the diagonal. `condensed` gives each pair once,
    in the order of `numpy.triu_indices(n, 1)`, which is what a test of all pairs needs.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.
    condensed
        Whether to give each pair once.

    Returns
    -------
    numpy.ndarray
        Of counts.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.cooccurrence(H, condensed=True).tolist()
    [2, 1, 1, 1, 0, 1]
    """
    hypergraph = observed_of(data)
    number, n = side_number(hypergraph, side), hypergraph.n_nodes
    require_memory(
        24 * n * n, f"co-occurrence counts of {n:,} nodes", "use fewer nodes, or backbone"
    )

    def compute(xp: Any, members: list[Any], offsets: list[Array]) -> Any:
        held, bounds = members[number], offsets[number]
        count = held.shape[0]
        counts = xp.zeros((count, n, n), np.int32)
        stride = max(_DENSE_CELLS // max(count * n, 1), 1)
        for first in range(0, len(bounds) - 1, stride):
            part = bounds[first : first + stride + 1]
            edges = xp.asarray(np.repeat(np.arange(len(part) - 1), np.diff(part)))
            block = xp.zeros((count, n, len(part) - 1), np.float32)
            block[
                xp.arange(count)[:, None], held[:, int(part[0]) : int(part[-1])], edges[None, :]
            ] = 1
            counts += (block @ xp.swapaxes(block, 1, 2)).astype(np.int32)
        if not condensed:
            return counts
        rows, columns = np.triu_indices(n, 1)
        return counts[:, xp.asarray(rows), xp.asarray(columns)]

    cells = n * max(n, hypergraph.n_edges)
    return over_batches(data, compute, max(_DENSE_CELLS // max(cells, 1), 1))
