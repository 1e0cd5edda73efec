"""PageRank and HITS, without forming the node-to-node matrix."""

import numpy as np

from .._core.errors import real_number
from .._core.hypergraph import Hypergraph
from .._core.side import Array
from ._common import NOISE, declares, per_sample, require_kind, without_noise

_LARGEST_DENSE = 300


@declares("node")
@per_sample
def pagerank(hypergraph: Hypergraph, damping: float = 0.85) -> Array:
    """PageRank, where u -> v weighs the number of edges with source u and another target v.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.
    damping
        The chance of following a link.

    Returns
    -------
    numpy.ndarray
        A value for each node.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> nd.analysis.pagerank(H).round(2)
    array([0.38, 0.3 , 0.2 , 0.12])
    """
    require_kind(hypergraph, "pagerank", directed=True)
    damping, n = real_number("damping", damping, 0, 0.9999), hypergraph.n_nodes
    sources, targets = (hypergraph.incidence(side).astype(float) for side in ("source", "target"))
    loops = sources.multiply(targets).sum(1)
    out_weight = sources @ hypergraph.sizes("target") - loops
    share = np.divide(damping, out_weight, out=np.zeros(n), where=out_weight > 0)
    into_edges, rank, change = sources.T, np.ones(n) / max(n, 1), float(n)
    while change > 1e-13 / (1 - damping):
        sent = rank * share
        received = targets @ (into_edges @ sent) - loops * sent
        received += (1 - received.sum()) / n  # teleportation, and the mass of dangling nodes
        rank, change = received, np.abs(received - rank).sum()
    return rank


def _leading_singular_vector(hypergraph: Hypergraph, side: str) -> Array:
    from scipy.sparse import block_array
    from scipy.sparse.csgraph import connected_components
    from scipy.sparse.linalg import aslinearoperator, eigsh

    matrix = require_kind(hypergraph, "HITS", directed=True).incidence(side).astype(float)
    start = np.ones(hypergraph.n_nodes)
    if matrix.nnz == 0:
        return start * np.nan
    if hypergraph.n_nodes <= _LARGEST_DENSE:
        values, vectors = np.linalg.eigh((matrix @ matrix.T).toarray())
        leading = vectors[:, values >= values[-1] * (1 - NOISE)]
        value, vector = values[-1], leading @ (start @ leading)
    else:
        gram = aslinearoperator(matrix) @ aslinearoperator(matrix.T)
        (value,), vectors = eigsh(gram, 1, which="LA", v0=start)
        vector = vectors[:, 0]
    # Each component has one leading vector. Those that share the largest value are weighted as by
    # power iteration from `start`, and the others are exactly 0.
    links = block_array([[None, matrix], [matrix.T, None]])
    part, vector = connected_components(links, directed=False)[1][: len(start)], np.abs(vector)
    squares = np.bincount(part, vector**2)
    leads = (
        np.bincount(part, vector * (matrix @ (matrix.T @ vector))) > value * (1 - NOISE) * squares
    )
    vector *= np.divide(
        np.bincount(part, vector), squares, out=0 * squares, where=leads & (squares > NOISE)
    )[part]
    return without_noise(vector / np.linalg.norm(vector))


@declares("node")
@per_sample
def hubs(hypergraph: Hypergraph) -> Array:
    """HITS hub scores: the leading left singular vector of the source incidence matrix.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.

    Returns
    -------
    numpy.ndarray
        A value for each node.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1]), ([0, 1], [2])])
    >>> nd.analysis.hubs(H).round(2)
    array([0.85, 0.53, 0.  ])
    """
    return _leading_singular_vector(hypergraph, "source")


@declares("node")
@per_sample
def authorities(hypergraph: Hypergraph) -> Array:
    """HITS authority scores: the leading left singular vector of the target incidence matrix.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.

    Returns
    -------
    numpy.ndarray
        A value for each node.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> nd.analysis.authorities(H).round(2)
    array([0.6 , 0.6 , 0.37, 0.37])
    """
    return _leading_singular_vector(hypergraph, "target")
