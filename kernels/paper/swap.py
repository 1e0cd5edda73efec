"""The paper's NuDHy-Degs and NuDHy-JOINT on one side: one work item is one whole chain.

A step draws two rows of one class, then a column that only the first holds and one that only
the second holds, and swaps them. Rows are edges or nodes. Each axis has a pair table:

    rows           the rows that may be drawn, class after class
    class_starts   where each class starts in `rows`
    pairs_before   how many pairs the earlier classes have; the last entry is the total

Both layouts pick columns by their rank in sorted order, so they give the same samples.
"""

from ..base.bits import select_bit, words_for, xor_bit
from ..base.primitives import Array, Int, i64, popcount, portable, state_of, u64
from ..base.random import Key, Stream, below, below_wide, next_word, resume_stream, save_stream
from ..base.sorted_lines import (
    count_shared,
    length_of,
    lower_bound,
    replace,
    replace_at,
    select_unshared,
    span_of,
)

EDGE_AXIS, NODE_AXIS, BOTH_AXES = 0, 1, 2
SAVED_WORDS = 8  # two streams for each chain

Pair = tuple[Int, Int]
PairTable = tuple[Array, Array, Array]
# (steps, faces of the coin, this side's first face, its number of faces, axes)
Schedule = tuple[Int, Int, Int, Int, Int]


@portable
def _begin(saved: Array, key: Key, chain: Int, schedule: Schedule) -> tuple[Int, Stream]:
    """How many of the steps fall to this side, and the stream to take them with.

    Every side replays the same tosses of the paper's biased coin. The sides are independent, so
    only the count matters. The coin has a face for each incidence, and one on which to hold.
    """
    steps, faces, first_face, n_faces, _ = schedule
    coins = resume_stream(saved, 0, key, chain, 0)
    count = i64(0)
    for _ in range(steps):
        face, coins = below(coins, faces)
        count += i64(u64(face - first_face) < u64(n_faces))
    save_stream(saved, 0, coins)
    return count, resume_stream(saved, 1, key, chain, 1 + first_face)


@portable
def _draw_axis(axes: Int, stream: Stream) -> tuple[Int, Stream]:
    if axes == BOTH_AXES:
        word, stream = next_word(stream)
        axes = i64(word) >> 31
    return axes, stream


@portable
def _draw_pair(table: PairTable, stream: Stream) -> tuple[Int, Int, Stream]:
    """Two rows, uniform over the pairs within a class; the same row twice if there is no pair."""
    rows, class_starts, pairs_before = table
    n_classes = class_starts.shape[0] - 1
    a, b, chosen = i64(0), i64(0), i64(0)
    if n_classes > 1:
        pair, stream = below_wide(stream, pairs_before[n_classes])
        if pair >= pairs_before[1]:  # the largest class comes first
            chosen = lower_bound(pairs_before, (i64(1), n_classes), pair + 1) - 1
    if n_classes > 0:
        first, end = span_of(class_starts, chosen)
        i, stream = below(stream, end - first)
        j, stream = below(stream, end - first - 1)
        a, b = i64(rows[u64(first + i)]), i64(rows[u64(first + j + i64(j >= i))])
    return a, b, stream


@portable
def _select_only_in(matrix: Array, mine: Int, theirs: Int, rank: Int) -> Int:
    """The column of this rank in (row at word `mine`) AND NOT (row at word `theirs`)."""
    index = i64(0)
    word = matrix[u64(mine)] & ~matrix[u64(theirs)]
    while rank >= popcount(word):
        rank -= popcount(word)
        index += 1
        word = matrix[u64(mine + index)] & ~matrix[u64(theirs + index)]
    return 64 * index + select_bit(word, rank)


@portable
def flip_corners(matrix: Array, width: Int, rows: Pair, columns: Pair) -> None:
    row_a, row_b = rows
    u, v = columns
    a, b, one = 64 * width * row_a, 64 * width * row_b, u64(1)
    xor_bit(matrix, a + u, one)
    xor_bit(matrix, a + v, one)
    xor_bit(matrix, b + u, one)
    xor_bit(matrix, b + v, one)


@portable
def _step_over_bits(
    own: tuple[Array, Int],
    other: tuple[Array, Int],
    mirrored: Int,
    pairs: PairTable,
    stream: Stream,
) -> tuple[Int, Stream]:
    matrix, width = own
    mirror, mirror_width = other
    a, b, stream = _draw_pair(pairs, stream)
    only_a, only_b = i64(0), i64(0)
    for index in range(width):
        mine, theirs = matrix[u64(a * width + index)], matrix[u64(b * width + index)]
        only_a += popcount(mine & ~theirs)
        only_b += popcount(theirs & ~mine)
    moves = only_a > 0 and only_b > 0
    if moves:
        rank_a, stream = below(stream, only_a)
        rank_b, stream = below(stream, only_b)
        u = _select_only_in(matrix, a * width, b * width, rank_a)
        v = _select_only_in(matrix, b * width, a * width, rank_b)
        flip_corners(matrix, width, (a, b), (u, v))
        if mirrored:
            flip_corners(mirror, mirror_width, (u, v), (a, b))
    return i64(moves), stream


@portable
def _step_over_lists(
    own: tuple[Array, Array],
    other: tuple[Array, Array],
    mirrored: Int,
    pairs: PairTable,
    stream: Stream,
) -> tuple[Int, Stream]:
    values, offsets = own
    mirror, mirror_offsets = other
    a, b, stream = _draw_pair(pairs, stream)
    row_a, row_b = span_of(offsets, a), span_of(offsets, b)
    shared = count_shared(values, row_a, row_b)
    only_a, only_b = length_of(row_a) - shared, length_of(row_b) - shared
    moves = only_a > 0 and only_b > 0
    if moves:
        rank_a, stream = below(stream, only_a)
        rank_b, stream = below(stream, only_b)
        slot_a, slot_b = i64(offsets[u64(a)]) + rank_a, i64(offsets[u64(b)]) + rank_b
        if shared > 0:
            slot_a = select_unshared(values, row_a, row_b, rank_a)
            slot_b = select_unshared(values, row_b, row_a, rank_b)
        u, v = i64(values[u64(slot_a)]), i64(values[u64(slot_b)])
        replace_at(values, row_a, slot_a, v)
        replace_at(values, row_b, slot_b, u)
        if mirrored:
            replace(mirror, span_of(mirror_offsets, u), a, b)
            replace(mirror, span_of(mirror_offsets, v), b, a)
    return i64(moves), stream


@portable
def swap_bits(
    chain: Int,
    item: Int,
    key: Key,
    schedule: Schedule,
    streams: Array,
    by_edge: tuple[Array, Int, PairTable],
    by_node: tuple[Array, Int, PairTable],
) -> Int:
    """Kernel: steps over bit matrices. Each axis is (states, columns, pair table)."""
    edge_states, n_nodes, edge_pairs = by_edge
    node_states, n_edges, node_pairs = by_node
    _, _, _, _, axes = schedule
    saved = state_of(streams, chain)
    edges = (state_of(edge_states, chain), words_for(n_nodes))
    nodes = (state_of(node_states, chain), words_for(n_edges))
    steps, stream = _begin(saved, key, chain, schedule)
    moved = i64(0)
    for _ in range(steps):
        axis, stream = _draw_axis(axes, stream)
        if axis == EDGE_AXIS:
            moves, stream = _step_over_bits(edges, nodes, axes == BOTH_AXES, edge_pairs, stream)
        else:
            moves, stream = _step_over_bits(nodes, edges, axes == BOTH_AXES, node_pairs, stream)
        moved += moves
    save_stream(saved, 1, stream)
    return moved


@portable
def swap_lists(
    chain: Int,
    item: Int,
    key: Key,
    schedule: Schedule,
    streams: Array,
    by_edge: tuple[Array, Array, PairTable],
    by_node: tuple[Array, Array, PairTable],
) -> Int:
    """Kernel: steps over sorted lists. Each axis is (states, offsets, pair table)."""
    edge_states, edge_offsets, edge_pairs = by_edge
    node_states, node_offsets, node_pairs = by_node
    _, _, _, _, axes = schedule
    saved = state_of(streams, chain)
    edges = (state_of(edge_states, chain), edge_offsets)
    nodes = (state_of(node_states, chain), node_offsets)
    steps, stream = _begin(saved, key, chain, schedule)
    moved = i64(0)
    for _ in range(steps):
        axis, stream = _draw_axis(axes, stream)
        if axis == EDGE_AXIS:
            moves, stream = _step_over_lists(edges, nodes, axes == BOTH_AXES, edge_pairs, stream)
        else:
            moves, stream = _step_over_lists(nodes, edges, axes == BOTH_AXES, node_pairs, stream)
        moved += moves
    save_stream(saved, 1, stream)
    return moved
