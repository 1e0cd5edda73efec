"""Clustering. Edge 0 is the largest, the *giant*, as in projection.py."""

import numpy as np

from ..base.bits import words_for
from ..base.intrinsics import is_raised
from ..base.primitives import Array, Int, cpu_only, i64, lowest_bit, popcount, u64
from .lines import BothAxes, LineLists
from .one_sample import lines_in, members_of, sizes_of
from .projection import ProjectionTables


@cpu_only
def _as_shares(triangles: Array, degrees: Array) -> None:
    for node in range(len(triangles)):
        triangles[node] /= max(degrees[node] * (degrees[node] - 1) // 2, 1)


@cpu_only
def cluster_by_bits(_: Int, sample: Int, lines: LineLists, stop: Array, results: Array) -> Int:
    """Kernel: one call finds the clustering of one sample whose projection is dense, by bitsets.

    In those, each node is its own neighbour too.
    """
    edges, result = lines_in(lines, sample), results[sample]
    n_words = words_for(len(result))
    linked, own = np.zeros((len(result), n_words), np.uint64), np.zeros(n_words, np.uint64)
    for edge in range(len(edges.starts)):
        if is_raised(stop):
            return 0
        nodes = members_of(edges, edge)
        if len(nodes) < n_words:
            for node in nodes:
                for other in nodes:
                    linked[node, other >> 6] |= u64(1) << u64(other & 63)
            continue
        own[:] = 0
        for node in nodes:
            own[node >> 6] |= u64(1) << u64(node & 63)
        for node in nodes:
            for word in range(n_words):
                linked[node, word] |= own[word]
    degrees, closed = np.zeros(len(result), np.int64), np.zeros(len(result), np.int64)
    for node in range(len(result)):
        if is_raised(stop):
            return 0
        for index in range(node >> 6, n_words):
            later = linked[node, index]
            if index == node >> 6:
                later &= ~u64(1) << u64(node & 63)
            while later != u64(0):
                other, common = u64(64 * index + lowest_bit(later)), -2
                for word in range(n_words):
                    common += popcount(linked[node, word] & linked[other, word])
                for each in (u64(node), other):
                    closed[each] += common
                    degrees[each] += 1
                later &= later - u64(1)
        result[node] = closed[node] // 2
    _as_shares(result, degrees)
    return 0


@cpu_only
def cluster_by_lists(
    _: Int, sample: Int, projection: ProjectionTables, stop: Array, results: Array
) -> Int:
    """Kernel: one call finds the clustering of one sample whose projection is sparse, by lists."""
    earlier, in_giant = lines_in(projection.links, sample), projection.in_giant[sample]
    into_giant, marks = projection.into_giant[sample], np.full(len(in_giant), -1, np.int32)
    degrees = in_giant * (in_giant.sum() - 1)
    closing = (degrees * (degrees - 1) + into_giant * (into_giant - 1)) // 2
    for node in range(len(degrees)):
        if is_raised(stop):
            return 0
        for other in members_of(earlier, node):
            marks[other] = node
        for other in members_of(earlier, node):
            found = 0
            for third in members_of(earlier, other):  # without a branch, which is not predictable
                closing[third] += marks[third] == node
                found += marks[third] == node
            for end, partner in ((node, i64(other)), (i64(other), node)):
                closing[end] += found + in_giant[end] * (into_giant[partner] - 1)
                degrees[end] += 1
    results[sample] = closing
    _as_shares(results[sample], degrees)
    return 0


@cpu_only
def _overlap(shared: Int, degree: Int, other_degree: Int) -> float:
    return shared / (degree + other_degree - shared)


@cpu_only
def _overlaps_in_giant(giant: Array, degrees: Array, result: Array) -> None:
    """The sum for each of its nodes, if they shared no other edge. It follows from the degrees."""
    how_many = np.bincount(degrees[giant])
    sums, present = np.zeros(len(how_many)), np.flatnonzero(how_many)
    for degree in present:
        for other in present:
            sums[degree] += (how_many[other] - (other == degree)) * _overlap(1, degree, other)
    for node in giant:
        result[node] = sums[degrees[node]]


@cpu_only
def cluster_by_overlap(_: Int, sample: Int, axes: BothAxes, stop: Array, results: Array) -> Int:
    """Kernel: one call finds each node's mean Jaccard overlap with its neighbours in a sample."""
    nodes, edges = lines_in(axes.nodes, sample), lines_in(axes.edges, sample)
    degrees, result = sizes_of(nodes), results[sample]
    if not len(edges.members):
        return 0
    giant, in_giant = members_of(edges, 0), np.zeros(len(result), np.int64)
    in_giant[giant] = 1
    _overlaps_in_giant(giant, degrees, result)
    counts, shared = in_giant * (len(giant) - 1), np.zeros(len(result), np.int32)
    met = np.empty(len(result), np.uint32)
    for node in range(len(result)):
        if is_raised(stop):
            return 0
        n_met = 0
        for edge in members_of(nodes, node)[in_giant[node] :]:
            place = i64(edges.starts[edge]) + edges.sizes[edge] - 1
            while edges.members[u64(place)] > node:
                met[u64(n_met)] = other = edges.members[u64(place)]
                n_met += shared[other] == 0
                shared[other] += 1
                place -= 1
        for other in met[:n_met]:
            counted = in_giant[node] & in_giant[other]
            gain = _overlap(shared[other] + counted, degrees[node], degrees[other])
            if counted:
                gain -= _overlap(1, degrees[node], degrees[other])
            for each in (node, i64(other)):
                result[each] += gain
                counts[each] += 1 - counted
            shared[other] = 0
        result[node] /= max(counts[node], 1)
    return 0
