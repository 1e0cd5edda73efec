"""Hyper-coreness."""

from typing import Any

import numpy as np

from .._core.hypergraph import side_names
from .._core.side import Array
from ..kernels.statistics.coreness import peel_cores
from ._engine.common import Data
from ._engine.declarations import Axis, Declaration, declares, require_fit
from ._engine.portions import Portion, evaluate


@declares(Declaration(title="hypercoreness", axis=Axis.NODE))
def hypercoreness(hypergraph: Data, side: str | None = None) -> Any:
    """How deep each node lies in the hypergraph's dense core.

    The (k, m)-core is what is left when every node must be on this side of at least k edges with at
    least m remaining nodes. A node scores the largest k whose core holds it, summed over m from 2
    up. High means many large edges, shared with other such nodes, and low means the periphery.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.

    Returns
    -------
    numpy.ndarray
        A value for each node.

    References
    ----------
    Mancastroppa, Iacopini, Petri and Barrat (2023), Nature Communications 14, 6223.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.hypercoreness(H).tolist()
    [3, 3, 3, 2]
    """
    require_fit(hypercoreness, hypergraph)

    def measure(portion: Portion) -> Array:
        own, names = portion.edges(side), side_names(portion.observed)
        other = portion.edges_beside(names[names.index(side) - 1], side)  # or the same again
        return portion.run_on_cpu(
            peel_cores, portion.observed.n_nodes, np.int64, own.lines, other.lines
        )

    return evaluate(hypergraph, measure)
