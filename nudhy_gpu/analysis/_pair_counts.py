"""The co-occurrences of chosen pairs of nodes only, for inputs too large for a matrix of all."""

import numpy as np
from numba.extending import register_jitable

from .._backends.cpu import compiled
from .._core.memory import require_memory
from .._core.side import Array, Side
from ..kernels.primitives import popcount
from ._batched import Lists, count_overlaps, new_overlaps, row_of, sizes_of, transposed


@compiled
def _list_pairs(edges: Lists, n_nodes: int, found: Array) -> int:
    """Rows of (node, later node, count), as far as there is room. Returns how many there are."""
    nodes, space, count = transposed(edges, n_nodes), new_overlaps(n_nodes), 0
    shared, _ = space
    for node in range(n_nodes):
        for other in np.sort(count_overlaps(row_of(nodes, node), edges, node + 1, space)):
            if count < len(found):
                found[count, 0], found[count, 1], found[count, 2] = node, other, shared[other]
            shared[other] = 0
            count += 1
    return count


def cooccurring_pairs(side: Side, n_nodes: int) -> Array:
    count = _list_pairs(side.lists(), n_nodes, np.empty((0, 3), np.int32))
    require_memory(120 * count, f"the {count:,} pairs that co-occur", "leave out the largest edges")
    _list_pairs(side.lists(), n_nodes, pairs := np.empty((count, 3), np.int32))
    return pairs


@register_jitable
def _count_by_bits(edges: Lists, n_nodes: int, pairs: Array, counts: Array) -> None:
    n_edges = len(sizes_of(edges))
    bits = np.zeros((n_nodes, (n_edges + 63) // 64), np.uint64)
    for edge in range(n_edges):
        for node in row_of(edges, edge):
            bits[np.uint64(node), edge >> 6] |= np.uint64(1) << np.uint64(edge & 63)
    for pair in range(len(pairs)):
        one, other, count = bits[pairs[pair, 0]], bits[pairs[pair, 1]], 0
        for word in range(len(one)):
            count += popcount(one[word] & other[word])
        counts[pair] = count


@register_jitable
def _count_by_lists(edges: Lists, n_nodes: int, pairs: Array, counts: Array) -> None:
    nodes, space, pair = transposed(edges, n_nodes), new_overlaps(n_nodes), 0
    shared, _ = space
    while pair < len(pairs):
        node = pairs[pair, 0]
        touched = count_overlaps(row_of(nodes, node), edges, np.int64(pairs[pair, 1]), space)
        while pair < len(pairs) and pairs[pair, 0] == node:
            counts[pair] = shared[pairs[pair, 1]]
            pair += 1
        for other in touched:
            shared[other] = 0


@compiled
def compare_pairs(
    offsets: Array, members: Array, n_nodes: int, pairs: Array
) -> tuple[Array, Array]:
    """For up to 64 samples. For each pair: a bit for each sample that reaches its observed count,
    and the sum of the samples' counts."""
    sizes, n_words = offsets[1:] - offsets[:-1], len(offsets) // 64 + 1
    by_bits = (len(pairs) + n_nodes) * n_words < 2 * (sizes * (sizes + 10)).sum()
    reached, totals = np.zeros(len(pairs), np.uint64), np.zeros(len(pairs), np.int64)
    counts = np.empty(len(pairs), np.int32)
    for row in range(len(members)):
        if by_bits:
            _count_by_bits((offsets, members[row]), n_nodes, pairs, counts)
        else:
            _count_by_lists((offsets, members[row]), n_nodes, pairs, counts)
        for pair in range(len(pairs)):
            reached[pair] |= np.uint64(counts[pair] >= pairs[pair, 2]) << np.uint64(row)
            totals[pair] += counts[pair]
    return reached, totals
