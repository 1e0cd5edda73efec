"""How nearly the edges' subsets are edges too (Landry, Young and Eikmeier)."""

from typing import Any

import numpy as np

from .._core.errors import InputError
from .._core.side import Array
from ..kernels.statistics.simpliciality import EDIT, FACE_EDIT, FRACTION, score_simpliciality
from ._engine.common import Data
from ._engine.declarations import Declaration, declares, require_fit
from ._engine.indexed_edges import IndexedEdges
from ._engine.portions import Portion, evaluate, share_of

_KINDS = {"fraction": FRACTION, "edit": EDIT, "face_edit": FACE_EDIT}
_MOST_SUBSETS = 2**24  # of all edges, for the one kind that lists them


@declares(Declaration(title="simpliciality", merges_repeats=True, kinds=tuple(_KINDS)))
def simpliciality(data: Data, side: str | None = None, *, kind: str = "fraction") -> Any:
    """How often the subsets of an edge, of two or more nodes, are edges too.

    High, near 1, means that those who meet as a group also meet in all its smaller groups, and low
    that they do not.

    It follows XGI's defaults. Repeated edges are merged first, and isolated nodes play no part.
    With no edge of three or more nodes it is NaN.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.
    kind
        The simplicial "fraction", "edit" simpliciality, or "face_edit" simpliciality.

    Returns
    -------
    float
        1 for a simplicial complex.

    References
    ----------
    Landry, Young and Eikmeier (2024), EPJ Data Science 13, 17.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 2], [1, 2]], directed=False)
    >>> nd.analysis.simpliciality(H)
    1.0
    """
    require_fit(simpliciality, data, kind)
    number = _KINDS[kind]

    def measure(portion: Portion) -> Array:
        sizes = portion.observed.sizes(side)
        if number == EDIT and np.exp2(np.minimum(sizes, 64)).sum() > _MOST_SUBSETS:
            raise InputError(
                f"edit simpliciality lists every subset of every edge, and with edges of up to "
                f"{sizes.max()} nodes those are over {_MOST_SUBSETS:,}; use another kind"
            )
        edges = IndexedEdges.of_sizes(portion.edges(side), 2)
        axes = edges.merged_axes(portion.node_layout(side))
        return share_of(*portion.run_on_cpu(score_simpliciality, 2, float, axes, number).T)

    return evaluate(data, measure)
