"""How nearly the edges' subsets are edges too (Landry, Young and Eikmeier)."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from .._core.errors import InputError, one_of
from .._core.side import Array
from ._batched import (
    Lists,
    count_overlaps,
    new_overlaps,
    over_samples,
    row_of,
    share_of,
    sizes_of,
    transposed,
)
from ._common import Data, observed_of

_KINDS = ("fraction", "face_edit", "edit")
_FRACTION, _FACE_EDIT, _EDIT = range(3)
_MOST_SUBSETS = 2**24  # of all edges, for the one kind that lists them


@register_jitable
def _unseen_faces(edge: Any, edges: Lists, nodes: Lists, earlier_tops: Array, masks: Array) -> int:
    """The faces of a top edge that lie in no earlier one."""
    members = row_of(edges, edge)
    for place, node in enumerate(members):
        for other in row_of(nodes, node):
            masks[other] |= 1 << place
    seen = np.zeros(1 << len(members), np.bool_)
    for node in members:
        for other in row_of(nodes, node):
            seen[masks[other]] |= earlier_tops[other]
            masks[other] = 0
    unseen = 0
    for subset in range(len(seen) - 2, 0, -1):
        if seen[subset]:
            for place in range(len(members)):
                seen[subset & ~(1 << place)] = True
        else:
            unseen += subset & (subset - 1) != 0
    return unseen


@register_jitable
def _simpliciality(edges: Lists, n_nodes: int, kind: int, result: Array) -> None:
    """A numerator and a denominator."""
    nodes, sizes = transposed(edges, n_nodes), sizes_of(edges)
    shared, _ = space = new_overlaps(len(sizes))
    counted, is_top = sizes >= 2, np.zeros(len(sizes), np.bool_)
    for edge in np.flatnonzero(counted):
        for other in count_overlaps(row_of(edges, edge), nodes, edge + 1, space):
            counted[other] &= not shared[other] == sizes[other] == sizes[edge]
            shared[other] = 0
    for edge in np.flatnonzero(counted):
        faces, inside = 0, False
        for other in count_overlaps(row_of(edges, edge), nodes, 0, space):
            faces += counted[other] and shared[other] == sizes[other] < sizes[edge]
            inside |= shared[other] == sizes[edge] < sizes[other]
            shared[other] = 0
        possible, top = 2.0 ** sizes[edge] - sizes[edge] - 2, sizes[edge] >= 3 and not inside
        if kind == _FRACTION and sizes[edge] >= 3:
            result[0] += faces == possible
            result[1] += 1
        elif kind == _FACE_EDIT and top:
            result[0] += faces / possible
            result[1] += 1
        elif kind == _EDIT and top:
            result[1] += _unseen_faces(edge, edges, nodes, is_top, shared)
        elif kind == _EDIT:
            result[0] += 1
            result[1] += not inside  # or else it is among the faces
        is_top[edge] = top
    if not is_top.any():
        result[1] = 0


def simpliciality(data: Data, side: str | None = None, *, kind: str = "fraction") -> Any:
    """How often the subsets of an edge, of two or more nodes, are edges too; as XGI's defaults.

    Repeated edges are merged first, and isolated nodes play no part. With no edge of three or more
    nodes it is NaN.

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

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 2], [1, 2]], directed=False)
    >>> nd.analysis.simpliciality(H)
    1.0
    """
    number = _KINDS.index(one_of("kind", kind, _KINDS))
    sizes = observed_of(data).sizes(side)
    if number == _EDIT and np.exp2(np.minimum(sizes, 64)).sum() > _MOST_SUBSETS:
        raise InputError(
            f"edit simpliciality lists every subset of every edge, and with edges of up to "
            f"{sizes.max()} nodes those are over {_MOST_SUBSETS:,}; use another kind"
        )
    sums = over_samples(data, side, _simpliciality, 2, float, number)
    return share_of(sums[..., 0], sums[..., 1])
