"""Statistics of who is next to whom: motifs and clustering."""

from typing import Any

import numpy as np

from .._core.memory import require_memory
from .._core.side import Array
from ..kernels.base.bits import words_for
from ..kernels.statistics import neighbourhoods
from ._engine.common import Data, observed_of
from ._engine.declarations import Axis, Declaration, declares, require_fit
from ._engine.portions import Portion, evaluate

MOTIFS = ("path", "triangle", "triple", "triple+1", "triple+2", "triple+3")


@declares(Declaration(title="motif count", labels=MOTIFS, is_ordered=True, merges_repeats=True))
def motifs(data: Data, side: str | None = None) -> Any:
    """How often each of the six ways to connect three nodes occurs.

    A count that is higher than in the samples marks a pattern that the system favours, and a lower
    one a pattern that it avoids.

    It equals Hypergraphx's `compute_motifs`. Only edges of two or three nodes count, repeats once.
    Isolated nodes play no part. Hypergraphx shuffles within edge sizes, which here is
    `edge_strata="size"`.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.

    Returns
    -------
    numpy.ndarray
        The paths and triangles of pairs, and the triples with 0, 1, 2 and 3 of their pairs.

    References
    ----------
    Lotito, Musciotto, Montresor and Battiston (2022), Communications Physics 5, 79.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.motifs(H).tolist()
    [2, 0, 0, 1, 0, 0]
    """
    require_fit(motifs, data)

    def measure(portion: Portion) -> Array:
        arguments = (portion.edges(side).lines, portion.observed.n_nodes)
        return portion.run_on_cpu(neighbourhoods.count_motifs, len(MOTIFS), np.int64, *arguments)

    return evaluate(data, measure)


@declares(
    Declaration(
        title="clustering",
        axis=Axis.NODE,
        merges_repeats=("projection",),
        kinds=("projection", "two_node"),
    )
)
def clustering(data: Data, side: str | None = None, *, kind: str = "projection") -> Any:
    """How tightly knit each node's neighbours are. Two nodes are neighbours if they share an edge.

    High, near 1, means that the node lies within one close circle, and low that its neighbours are
    strangers to each other.

    It equals XGI's. An isolated node gets 0. Repeated edges change nothing in the projection, and
    each count in the two-node kind.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.
    kind
        "projection" for the share of a node's pairs of neighbours that are neighbours, or
        "two_node" for the mean Jaccard overlap of its edges with each neighbour's.

    Returns
    -------
    numpy.ndarray
        A value for each node.

    References
    ----------
    Watts and Strogatz (1998), Nature 393, 440-442.

    Latapy, Magnien and Del Vecchio (2008), Social Networks 30, 31-48.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.clustering(H).round(2)
    array([0.67, 1.  , 0.67, 1.  ])
    """
    require_fit(clustering, data, kind)
    n_nodes = observed_of(data).n_nodes

    def measure(portion: Portion) -> Array:
        edges, meetings = portion.edges(side).lines, int(portion.edges(side).layout.n_pairs[0])
        links = min(meetings, n_nodes * (n_nodes - 1) // 2)
        if kind == "projection" and words_for(n_nodes) * n_nodes <= 2 * links:
            return portion.run_on_cpu(neighbourhoods.cluster_by_bits, n_nodes, float, edges)
        lists = (portion.nodes(side).lines, edges)
        if kind == "two_node":
            return portion.run_on_cpu(neighbourhoods.cluster_by_overlap, n_nodes, float, *lists)
        require_memory(16 * links, f"the projection's {links:,} links", 'use kind="two_node"')
        return portion.run_on_cpu(neighbourhoods.cluster_by_lists, n_nodes, float, *lists, links)

    return evaluate(data, measure, sample_bytes=8 * n_nodes)
