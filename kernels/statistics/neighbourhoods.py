"""Motifs and clustering."""

import numpy as np

from ..base.bits import words_for
from ..base.primitives import Array, Int, cpu_only, i64, lowest_bit, popcount, u64
from ..base.tables import ONE, OTHER
from .lines import LineLists
from .one_sample import count_overlaps, lines_in, members_of, new_overlaps, sizes_of

_PATH, _TRIANGLE, _TRIPLE = 0, 1, 2


@cpu_only
def _holds(keys: Array, key: Int) -> Int:
    place = np.searchsorted(keys, key)
    return place < len(keys) and keys[place] == key


@cpu_only
def count_motifs(_: Int, sample: Int, lines: LineLists, n_nodes: Int, results: Array) -> Int:
    """Kernel: one call counts the connected motifs on three nodes in one sample."""
    edges, result = lines_in(lines, sample), results[sample]
    members, starts, sizes = edges.members, edges.starts, edges.sizes
    firsts, nodes = starts[sizes == 2].astype(np.int64), members.astype(np.int64)
    pairs = np.unique(nodes[firsts] * n_nodes + nodes[firsts + 1])
    offsets = np.searchsorted(pairs, np.arange(n_nodes + 1) * n_nodes)
    later = LineLists(pairs % n_nodes, offsets, offsets[1:] - offsets[:-1])
    degrees, marks = np.zeros(n_nodes, np.int64), np.full(n_nodes, -1)
    for node in range(n_nodes):
        for other in members_of(later, node):
            marks[other] = node
            degrees[node] += 1
            degrees[other] += 1
        for other in members_of(later, node):
            for third in members_of(later, other):
                result[_TRIANGLE] += marks[third] == node
    result[_PATH] = (degrees * (degrees - 1) // 2).sum() - 3 * result[_TRIANGLE]

    firsts = starts[sizes == 3].astype(np.int64)
    firsts = firsts[np.argsort(nodes[firsts + 2], kind="mergesort")]
    firsts = firsts[np.argsort(nodes[firsts] * n_nodes + nodes[firsts + 1], kind="mergesort")]
    previous = (-1, -1, -1)
    for first in firsts:
        a, b, c = triple = (nodes[first], nodes[first + 1], nodes[first + 2])
        if triple != previous:
            linked = (
                _holds(pairs, a * n_nodes + b)
                + _holds(pairs, a * n_nodes + c)
                + _holds(pairs, b * n_nodes + c)
            )
            result[_TRIPLE + linked] += 1
        previous = triple
    result[_PATH] -= result[_TRIPLE + 2]
    result[_TRIANGLE] -= result[_TRIPLE + 3]
    return 0


@cpu_only
def _as_shares(triangles: Array, degrees: Array) -> None:
    for node in range(len(triangles)):
        triangles[node] /= max(degrees[node] * (degrees[node] - 1) // 2, 1)


@cpu_only
def cluster_by_bits(_: Int, sample: Int, lines: LineLists, results: Array) -> Int:
    """Kernel: one call finds the clustering of one sample whose projection is dense, by bitsets.

    In those, each node is its own neighbour too.
    """
    edges, result = lines_in(lines, sample), results[sample]
    n_words = words_for(len(result))
    linked, own = np.zeros((len(result), n_words), np.uint64), np.zeros(n_words, np.uint64)
    for edge in range(len(edges.starts)):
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
def _links_towards_hubs(
    nodes: LineLists, edges: LineLists, most_links: Int
) -> tuple[LineLists, Array]:
    """Each link once, at its end of lower degree, which keeps all lists short. And the degrees."""
    n_nodes, count = len(nodes.starts), 0
    links, space = np.empty((most_links, 2), np.uint32), new_overlaps(n_nodes)
    degrees, lengths = np.zeros(n_nodes, np.int64), np.zeros(n_nodes, np.int64)
    for node in range(n_nodes):
        for other in count_overlaps(members_of(nodes, node), edges, node + 1, space):
            links[count, ONE], links[count, OTHER], space.shared[other] = node, other, 0
            degrees[node] += 1
            degrees[other] += 1
            count += 1
    starts = np.zeros(n_nodes + 1, np.int64)
    for node in range(n_nodes):
        starts[node + 1] = starts[node] + degrees[node]
    held = np.empty(2 * count, np.uint32)
    for link in range(count):
        turned = i64(degrees[links[link, ONE]] > degrees[links[link, OTHER]])
        node = links[link, turned]
        held[starts[node] + lengths[node]] = links[link, 1 - turned]
        lengths[node] += 1
    return LineLists(held, starts, lengths), degrees


@cpu_only
def cluster_by_lists(
    _: Int, sample: Int, by_node: LineLists, by_edge: LineLists, most_links: Int, results: Array
) -> Int:
    """Kernel: one call finds the clustering of one sample whose projection is sparse, by lists."""
    nodes, edges, triangles = lines_in(by_node, sample), lines_in(by_edge, sample), results[sample]
    later, degrees = _links_towards_hubs(nodes, edges, most_links)
    marks, closing = np.full(len(degrees), -1, np.int32), np.zeros(len(degrees), np.int64)
    for node in range(len(degrees)):
        for other in members_of(later, node):
            marks[other] = node
        for other in members_of(later, node):
            found = 0
            for third in members_of(later, other):  # without a branch, which could not be predicted
                closing[third] += marks[third] == node
                found += marks[third] == node
            closing[node] += found
            closing[other] += found
    triangles[:] = closing
    _as_shares(triangles, degrees)
    return 0


@cpu_only
def cluster_by_overlap(
    _: Int, sample: Int, by_node: LineLists, by_edge: LineLists, results: Array
) -> Int:
    """Kernel: one call finds each node's mean Jaccard overlap with its neighbours in a sample."""
    nodes, edges, result = lines_in(by_node, sample), lines_in(by_edge, sample), results[sample]
    degrees, counts = sizes_of(nodes), np.zeros(len(result), np.int64)
    space = new_overlaps(len(result))
    shared = space.shared
    for node in range(len(result)):
        for other in count_overlaps(members_of(nodes, node), edges, node + 1, space):
            overlap = shared[other] / (degrees[node] + degrees[other] - shared[other])
            for each in (node, i64(other)):
                result[each] += overlap
                counts[each] += 1
            shared[other] = 0
        result[node] /= max(counts[node], 1)
    return 0
