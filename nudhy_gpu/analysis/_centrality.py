"""PageRank and HITS, without forming the node-to-node matrix."""

from typing import Any

import numpy as np

from .._core.errors import real_number
from .._core.hypergraph import Hypergraph, side_of
from .._core.models import ANY_DIRECTED
from .._core.side import Array
from ..kernels.statistics.iterations import find_leading_vector, rank_pages
from ._engine.common import NOISE, Data, observed_of, without_noise
from ._engine.declarations import Axis, Declaration, declares, require_fit
from ._engine.portions import Portion, evaluate

_LARGEST_DENSE = 300


@declares(Declaration(title="PageRank", takes=ANY_DIRECTED, axis=Axis.NODE))
def pagerank(hypergraph: Data, damping: float = 0.85) -> Any:
    """Each node's PageRank: the share of its time that a random walk along the edges spends there.

    High means that much leads to the node, from nodes that rank high themselves, and low that
    little does. A step from u to v weighs the number of edges with source u and another target v.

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

    References
    ----------
    Brin and Page (1998), Computer Networks and ISDN Systems 30, 107-117.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> nd.analysis.pagerank(H).round(2)
    array([0.38, 0.3 , 0.2 , 0.12])
    """
    require_fit(pagerank, hypergraph)
    n_nodes = observed_of(hypergraph).n_nodes
    damping = float(real_number("damping", damping, 0, 0.9999))

    def measure(portion: Portion) -> Array:
        sources, targets = portion.sources_and_targets()
        return portion.run_on_cpu(rank_pages, n_nodes, float, sources.lines, targets.lines, damping)

    return evaluate(hypergraph, measure)


def _by_eigensolver(hypergraph: Hypergraph, side: str) -> Array:
    from scipy.sparse import block_array
    from scipy.sparse.csgraph import connected_components
    from scipy.sparse.linalg import aslinearoperator, eigsh

    matrix = hypergraph.incidence(side).astype(float)
    start = np.ones(hypergraph.n_nodes)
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
    return vector / np.linalg.norm(vector)


def _leading_singular_vector(data: Data, side: str) -> Any:
    n_nodes = observed_of(data).n_nodes

    def measure(portion: Portion) -> Array:
        if not len(side_of(portion.observed, side).members):
            return np.full((len(portion), n_nodes), np.nan)
        vectors = portion.run_on_cpu(find_leading_vector, n_nodes, float, portion.edges(side).lines)
        for row in np.flatnonzero(np.isnan(vectors[:, 0])):  # the leading values are close
            vectors[row] = _by_eigensolver(portion[int(row)], side)
        return without_noise(vectors)

    return evaluate(data, measure)


@declares(Declaration(title="hub score", takes=ANY_DIRECTED, axis=Axis.NODE))
def hubs(hypergraph: Data) -> Any:
    """Each node's HITS hub score: how central it is among the sources.

    A node scores high if it is a source of edges whose other sources score high, and low if it is
    seldom a source or only among minor nodes. The scores are the leading left singular vector of
    the sources' 0/1 matrix.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.

    Returns
    -------
    numpy.ndarray
        A value for each node.

    References
    ----------
    Kleinberg (1999), Journal of the ACM 46, 604-632.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1]), ([0, 1], [2])])
    >>> nd.analysis.hubs(H).round(2)
    array([0.85, 0.53, 0.  ])
    """
    require_fit(hubs, hypergraph)
    return _leading_singular_vector(hypergraph, "source")


@declares(Declaration(title="authority score", takes=ANY_DIRECTED, axis=Axis.NODE))
def authorities(hypergraph: Data) -> Any:
    """Each node's HITS authority score: how central it is among the targets.

    A node scores high if it is a target of edges whose other targets score high, and low if it is
    seldom a target or only among minor nodes. The scores are the leading left singular vector of
    the targets' 0/1 matrix.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.

    Returns
    -------
    numpy.ndarray
        A value for each node.

    References
    ----------
    Kleinberg (1999), Journal of the ACM 46, 604-632.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> nd.analysis.authorities(H).round(2)
    array([0.6 , 0.6 , 0.37, 0.37])
    """
    require_fit(authorities, hypergraph)
    return _leading_singular_vector(hypergraph, "target")
