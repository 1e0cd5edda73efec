"""How nearly the edges' subsets are edges too."""

import numpy as np

from ..base.primitives import Array, Int, cpu_only
from .lines import LineLists
from .one_sample import count_overlaps, lines_in, members_of, new_overlaps, sizes_of

FRACTION, FACE_EDIT, EDIT = range(3)
_NUMERATOR, _DENOMINATOR = 0, 1


@cpu_only
def _unseen_faces(
    edge: Int, edges: LineLists, nodes: LineLists, earlier_tops: Array, masks: Array
) -> int:
    """The faces of a top edge that lie in no earlier one."""
    members = members_of(edges, edge)
    for place, node in enumerate(members):
        for other in members_of(nodes, node):
            masks[other] |= 1 << place
    seen = np.zeros(1 << len(members), np.bool_)
    for node in members:
        for other in members_of(nodes, node):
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


@cpu_only
def score_simpliciality(
    _: Int, sample: Int, by_node: LineLists, by_edge: LineLists, kind: Int, results: Array
) -> Int:
    """Kernel: one call scores one sample, as a numerator and a denominator."""
    nodes, edges, result = lines_in(by_node, sample), lines_in(by_edge, sample), results[sample]
    sizes = sizes_of(edges)
    space = new_overlaps(len(sizes))
    shared = space.shared
    counted, is_top = sizes >= 2, np.zeros(len(sizes), np.bool_)
    for edge in np.flatnonzero(counted):
        for other in count_overlaps(members_of(edges, edge), nodes, edge + 1, space):
            counted[other] &= not shared[other] == sizes[other] == sizes[edge]
            shared[other] = 0
    for edge in np.flatnonzero(counted):
        faces, inside = 0, False
        for other in count_overlaps(members_of(edges, edge), nodes, 0, space):
            faces += counted[other] and shared[other] == sizes[other] < sizes[edge]
            inside |= shared[other] == sizes[edge] < sizes[other]
            shared[other] = 0
        possible, top = 2.0 ** sizes[edge] - sizes[edge] - 2, sizes[edge] >= 3 and not inside
        if kind == FRACTION and sizes[edge] >= 3:
            result[_NUMERATOR] += faces == possible
            result[_DENOMINATOR] += 1
        elif kind == FACE_EDIT and top:
            result[_NUMERATOR] += faces / possible
            result[_DENOMINATOR] += 1
        elif kind == EDIT and top:
            result[_DENOMINATOR] += _unseen_faces(edge, edges, nodes, is_top, shared)
        elif kind == EDIT:
            result[_NUMERATOR] += 1
            result[_DENOMINATOR] += not inside  # or else it is among the faces
        is_top[edge] = top
    if not is_top.any():
        result[_DENOMINATOR] = 0
    return 0
