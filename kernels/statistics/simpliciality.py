"""How nearly the edges' subsets are edges too, among edges that are not repeated and are numbered
from the largest."""

import numpy as np

from ..base.intrinsics import is_raised
from ..base.primitives import Array, Int, cpu_inline, cpu_only, i64
from ..base.sorted_lines import holds
from .lines import BothAxes, LineLists
from .one_sample import lines_in, members_of, sizes_of

FRACTION, FACE_EDIT, EDIT = range(3)
_NUMERATOR, _DENOMINATOR = 0, 1


@cpu_inline
def _holds(edges: LineLists, edge: Int, node: Int) -> Int:
    first = i64(edges.starts[edge])
    return holds(edges.members, (first, first + i64(edges.sizes[edge])), i64(node))


@cpu_only
def _unseen_faces(
    edge: Int, edges: LineLists, nodes: LineLists, earlier_tops: Array, masks: Array
) -> int:
    """The faces of a top edge that lie in no earlier one. Each has a node beside the busiest, whose
    list is therefore not read."""
    members = members_of(edges, edge)
    hub = np.argmax(nodes.sizes[members])
    for place, node in enumerate(members):
        for other in members_of(nodes, node)[: len(masks) * (place != hub)]:
            masks[other] |= 1 << place
    seen = np.zeros(1 << len(members), np.bool_)
    for place, node in enumerate(members):
        for other in members_of(nodes, node)[: len(masks) * (place != hub)]:
            if earlier_tops[other]:
                seen[masks[other] | _holds(edges, other, members[hub]) << hub] = True
            masks[other] = 0
    unseen = 0
    for subset in range(len(seen) - 2, 0, -1):
        if seen[subset]:
            for place in range(len(members)):
                seen[subset & ~(1 << place)] = True
        else:
            unseen += subset & (subset - 1) != 0
    return unseen


@cpu_inline
def _count_as_face(edge: Int, edges: LineLists, nodes: LineLists, faces: Array) -> Int:
    """Add an edge to those that it lies in, which all hold its rarest node. Returns how many."""
    first, size = i64(edges.starts[edge]), i64(edges.sizes[edge])
    rarest, count = edges.members[first], 0
    for slot in range(first + 1, first + size):
        if nodes.sizes[edges.members[slot]] < nodes.sizes[rarest]:
            rarest = edges.members[slot]
    place = i64(nodes.starts[rarest])
    while edges.sizes[nodes.members[place]] > size:  # the edge itself ends this
        other, slot = nodes.members[place], first
        while slot < first + size and (
            edges.members[slot] == rarest or _holds(edges, other, edges.members[slot])
        ):
            slot += 1
        faces[other] += slot == first + size
        count, place = count + (slot == first + size), place + 1
    return count


@cpu_only
def score_simpliciality(
    _: Int, sample: Int, axes: BothAxes, kind: Int, stop: Array, results: Array
) -> Int:
    """Kernel: one call scores one sample, as a numerator and a denominator."""
    nodes, edges = lines_in(axes.nodes, sample), lines_in(axes.edges, sample)
    sizes, result = sizes_of(edges), results[sample]
    faces, masks = np.zeros(len(sizes), np.int64), np.zeros(len(sizes), np.int32)
    is_inside, is_top = np.zeros(len(sizes), np.bool_), np.zeros(len(sizes), np.bool_)
    for edge in np.flatnonzero(sizes):
        if is_raised(stop):
            return 0
        is_inside[edge] = _count_as_face(edge, edges, nodes, faces)
    for edge in np.flatnonzero(sizes):
        if is_raised(stop):
            return 0
        possible = 2.0 ** sizes[edge] - sizes[edge] - 2
        top = sizes[edge] >= 3 and not is_inside[edge]
        if kind == FRACTION and sizes[edge] >= 3:
            result[_NUMERATOR] += faces[edge] == possible
            result[_DENOMINATOR] += 1
        elif kind == FACE_EDIT and top:
            result[_NUMERATOR] += faces[edge] / possible
            result[_DENOMINATOR] += 1
        elif kind == EDIT and top:
            result[_DENOMINATOR] += _unseen_faces(edge, edges, nodes, is_top, masks)
        elif kind == EDIT:
            result[_NUMERATOR] += 1
            result[_DENOMINATOR] += not is_inside[edge]  # or else it is among the faces
        is_top[edge] = top
    if not is_top.any():
        result[_DENOMINATOR] = 0
    return 0
