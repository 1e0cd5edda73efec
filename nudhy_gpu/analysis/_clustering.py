"""The triangles of the *projection*, which links any two nodes that share an edge."""

import math
from typing import Any

import numpy as np

from .._core.side import Array
from ..kernels.base.bits import words_for
from ..kernels.statistics.clustering import cluster_by_bits, cluster_by_lists, cluster_by_overlap
from ..kernels.statistics.lines import BothAxes
from ._engine.common import Data, observed_of, require_countable
from ._engine.declarations import Axis, Declaration, Runs, declares, require_fit
from ._engine.portions import Portion, evaluate, share_of
from ._engine.projections import BYTES_PER_NODE, Projection, most_links


def _sample_bytes(data: Data, side: str | None) -> int:
    observed = observed_of(data)
    n_links = most_links(observed.sizes(side), observed.n_nodes)
    return 4 * (n_links + observed.n_incidences) + BYTES_PER_NODE * observed.n_nodes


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
        edges = portion.edges(side).lines
        if kind == "two_node":
            axes = BothAxes(edges, portion.nodes(side).lines)
            return portion.run_on_cpu(cluster_by_overlap, n_nodes, float, axes)
        if words_for(n_nodes) * n_nodes <= 2 * most_links(portion.observed.sizes(side), n_nodes):
            return portion.run_on_cpu(cluster_by_bits, n_nodes, float, edges)
        projection = Projection(portion, *portion.by_degree(side)).tables
        by_degree = portion.run_on_cpu(cluster_by_lists, n_nodes, float, projection)
        return np.take_along_axis(by_degree, np.argsort(portion.node_layout(side).order), 1)

    n_bytes = 8 * n_nodes + (kind == "projection") * _sample_bytes(data, side)
    return evaluate(data, measure, sample_bytes=n_bytes)


@declares(
    Declaration(
        title="closure", merges_repeats=True, kinds=("share", "closed", "open"), runs=Runs.ON_GPU
    )
)
def closure(data: Data, side: str | None = None, *, kind: str = "share") -> Any:
    """How often three nodes that have met in pairs have also met all together.

    Take the triples of nodes whose three pairs each share an edge. A triple is *closed* if one edge
    holds it whole, and otherwise *open*. High, near 1, means that triangles come from groups, and
    low that they are made of separate meetings. Repeated edges change nothing.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.
    kind
        The "share" of those triples that are closed, or the number of "closed" or of "open" ones.

    Returns
    -------
    float or int
        The share is NaN if there is no such triple.

    References
    ----------
    Benson, Abebe, Schaub, Jadbabaie and Kleinberg (2018), Proceedings of the National Academy of
    Sciences 115.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.closure(H)
    0.5
    """
    require_fit(closure, data, kind)

    def measure(portion: Portion) -> Array:
        projection = Projection(portion, *portion.by_degree(side), closing=True)
        closed, triangles = projection.closed_and_linked()
        in_giant = math.comb(int(portion.observed.sizes(side).max(initial=0)), 3)
        if kind == "closed":
            require_countable(in_giant + int(closed.max()), "the closed triples")
            return closed + in_giant
        if kind == "open":
            return triangles - closed
        return share_of(closed + float(in_giant), triangles + float(in_giant))

    return evaluate(data, measure, portable=True, sample_bytes=_sample_bytes(data, side))
