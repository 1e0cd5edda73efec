"""The paper's NuDHy-Degs and NuDHy-JOINT on one side. `swap_bits` is the bitset kernel.

A step draws two lines of one class, then a member that only the first holds and one that only the
second holds, and swaps them. NuDHy-Degs has a single class, and draws along one axis. NuDHy-JOINT
has the degree classes, and tosses a coin for the axis.

Both kernels pick members by their rank in sorted order, so they give the same samples.
"""

from typing import NamedTuple

from ..base.bits import select_bit, words_for, xor_bit
from ..base.primitives import Array, Int, i64, popcount, portable, state_of, u64
from ..base.random import Key, Stream, below, below_wide, next_word, resume_stream, save_stream
from ..base.sorted_lines import (
    SortedLists,
    count_shared,
    length_of,
    lower_bound,
    replace,
    replace_at,
    select_unshared,
    span_of,
)
from ..base.tables import Pair

EDGE_AXIS, NODE_AXIS, BOTH_AXES = 0, 1, 2
_COINS, _MOVES = 0, 1  # the two streams that a chain saves between launches
SAVED_WORDS = 8


class PairTable(NamedTuple):
    """The lines of one axis that may be drawn together."""

    lines: Array  # class after class, the largest first
    class_starts: Array  # where each class starts in `lines`
    pairs_before: Array  # how many pairs the earlier classes have; the last entry is the total


class SwapSteps(NamedTuple):
    """The steps of one launch. The paper's biased coin gives each of them to a side: it has a
    face for each incidence, and one on which the chain holds."""

    n_steps: Int
    n_faces: Int
    first_own_face: Int
    n_own_faces: Int
    axes: Int  # EDGE_AXIS, NODE_AXIS or BOTH_AXES


class BitAxis(NamedTuple):
    """A side's 0/1 matrix in every chain, with a row for each line of one axis."""

    states: Array  # uint64; in one chain, row r starts at word r * words_for(n_columns)
    n_columns: Int
    pairs: PairTable


class ListAxis(NamedTuple):
    """A side in every chain, as a sorted list for each line of one axis."""

    states: Array
    offsets: Array  # where each line starts in a chain's state
    pairs: PairTable


class BitMatrix(NamedTuple):
    """One chain's 0/1 matrix."""

    words: Array
    width: Int  # the words in a row


@portable
def swap_bits(
    chain: Int,
    item: Int,
    key: Key,
    steps: SwapSteps,
    streams: Array,
    by_edge: BitAxis,
    by_node: BitAxis,
) -> Int:
    """Kernel: NuDHy-Degs and NuDHy-JOINT on bitsets. One thread runs one whole chain.

    A step draws two lines, counts their unshared members by AND NOT and popcount, picks one from
    each, and flips the four corners. Returns the number of swaps.
    """
    saved, mirrored = state_of(streams, chain), steps.axes == BOTH_AXES
    edges = BitMatrix(state_of(by_edge.states, chain), words_for(by_edge.n_columns))
    nodes = BitMatrix(state_of(by_node.states, chain), words_for(by_node.n_columns))
    n_own_steps, stream = _begin(saved, key, chain, steps)
    moved = i64(0)
    for _ in range(n_own_steps):
        axis, stream = _draw_axis(steps.axes, stream)
        if axis == EDGE_AXIS:
            moves, stream = _step_over_bits(edges, nodes, mirrored, by_edge.pairs, stream)
        else:
            moves, stream = _step_over_bits(nodes, edges, mirrored, by_node.pairs, stream)
        moved += moves
    save_stream(saved, _MOVES, stream)
    return moved


@portable
def _step_over_bits(
    own: BitMatrix, transposed: BitMatrix, mirrored: Int, pairs: PairTable, stream: Stream
) -> tuple[Int, Stream]:
    """One step, which is repeated in the transposed matrix if that is `mirrored`."""
    words, width = own.words, own.width
    a, b, stream = _draw_pair(pairs, stream)
    only_a, only_b = i64(0), i64(0)
    for index in range(width):
        mine, theirs = words[u64(a * width + index)], words[u64(b * width + index)]
        only_a += popcount(mine & ~theirs)
        only_b += popcount(theirs & ~mine)
    moves = only_a > 0 and only_b > 0
    if moves:
        rank_a, stream = below(stream, only_a)
        rank_b, stream = below(stream, only_b)
        u = _select_only_in(words, a * width, b * width, rank_a)
        v = _select_only_in(words, b * width, a * width, rank_b)
        _flip_corners(own, (a, b), (u, v))
        if mirrored:
            _flip_corners(transposed, (u, v), (a, b))
    return i64(moves), stream


@portable
def _select_only_in(words: Array, mine: Int, theirs: Int, rank: Int) -> Int:
    """The column of this rank in (row at word `mine`) AND NOT (row at word `theirs`)."""
    index = i64(0)
    word = words[u64(mine)] & ~words[u64(theirs)]
    while rank >= popcount(word):
        rank -= popcount(word)
        index += 1
        word = words[u64(mine + index)] & ~words[u64(theirs + index)]
    return 64 * index + select_bit(word, rank)


@portable
def _flip_corners(matrix: BitMatrix, rows: Pair, columns: Pair) -> None:
    row_a, row_b = rows
    u, v = columns
    a, b, one = 64 * matrix.width * row_a, 64 * matrix.width * row_b, u64(1)
    xor_bit(matrix.words, a + u, one)
    xor_bit(matrix.words, a + v, one)
    xor_bit(matrix.words, b + u, one)
    xor_bit(matrix.words, b + v, one)


@portable
def swap_lists(
    chain: Int,
    item: Int,
    key: Key,
    steps: SwapSteps,
    streams: Array,
    by_edge: ListAxis,
    by_node: ListAxis,
) -> Int:
    """Kernel: NuDHy-Degs and NuDHy-JOINT on sorted lists, for sides too sparse for bitsets.

    One thread runs one whole chain. Returns the number of swaps.
    """
    saved, mirrored = state_of(streams, chain), steps.axes == BOTH_AXES
    edges = SortedLists(by_edge.offsets, state_of(by_edge.states, chain))
    nodes = SortedLists(by_node.offsets, state_of(by_node.states, chain))
    n_own_steps, stream = _begin(saved, key, chain, steps)
    moved = i64(0)
    for _ in range(n_own_steps):
        axis, stream = _draw_axis(steps.axes, stream)
        if axis == EDGE_AXIS:
            moves, stream = _step_over_lists(edges, nodes, mirrored, by_edge.pairs, stream)
        else:
            moves, stream = _step_over_lists(nodes, edges, mirrored, by_node.pairs, stream)
        moved += moves
    save_stream(saved, _MOVES, stream)
    return moved


@portable
def _step_over_lists(
    own: SortedLists, transposed: SortedLists, mirrored: Int, pairs: PairTable, stream: Stream
) -> tuple[Int, Stream]:
    """One step, which is repeated in the transposed lists if those are `mirrored`."""
    offsets, members = own.offsets, own.members
    a, b, stream = _draw_pair(pairs, stream)
    line_a, line_b = span_of(offsets, a), span_of(offsets, b)
    shared = count_shared(members, line_a, line_b)
    only_a, only_b = length_of(line_a) - shared, length_of(line_b) - shared
    moves = only_a > 0 and only_b > 0
    if moves:
        rank_a, stream = below(stream, only_a)
        rank_b, stream = below(stream, only_b)
        slot_a, slot_b = i64(offsets[u64(a)]) + rank_a, i64(offsets[u64(b)]) + rank_b
        if shared > 0:
            slot_a = select_unshared(members, line_a, line_b, rank_a)
            slot_b = select_unshared(members, line_b, line_a, rank_b)
        u, v = i64(members[u64(slot_a)]), i64(members[u64(slot_b)])
        replace_at(members, line_a, slot_a, v)
        replace_at(members, line_b, slot_b, u)
        if mirrored:
            replace(transposed.members, span_of(transposed.offsets, u), a, b)
            replace(transposed.members, span_of(transposed.offsets, v), b, a)
    return i64(moves), stream


@portable
def _begin(saved: Array, key: Key, chain: Int, steps: SwapSteps) -> tuple[Int, Stream]:
    """How many of the steps fall to this side, and the stream to take them with.

    Every side replays the same tosses of the coin. The sides are independent, so only the count
    matters.
    """
    coins = resume_stream(saved, _COINS, key, chain, 0)
    count = i64(0)
    for _ in range(steps.n_steps):
        face, coins = below(coins, steps.n_faces)
        count += i64(u64(face - steps.first_own_face) < u64(steps.n_own_faces))
    save_stream(saved, _COINS, coins)
    return count, resume_stream(saved, _MOVES, key, chain, 1 + steps.first_own_face)


@portable
def _draw_axis(axes: Int, stream: Stream) -> tuple[Int, Stream]:
    if axes == BOTH_AXES:
        word, stream = next_word(stream)
        axes = i64(word) >> 31
    return axes, stream


@portable
def _draw_pair(table: PairTable, stream: Stream) -> tuple[Int, Int, Stream]:
    """Two lines, uniform over the pairs within a class; the same line twice if there is no pair."""
    n_classes = table.class_starts.shape[0] - 1
    a, b, chosen = i64(0), i64(0), i64(0)
    if n_classes > 1:
        pair, stream = below_wide(stream, table.pairs_before[n_classes])
        if pair >= table.pairs_before[1]:  # the largest class comes first
            chosen = lower_bound(table.pairs_before, (i64(1), n_classes), pair + 1) - 1
    if n_classes > 0:
        first, end = span_of(table.class_starts, chosen)
        i, stream = below(stream, end - first)
        j, stream = below(stream, end - first - 1)
        a, b = i64(table.lines[u64(first + i)]), i64(table.lines[u64(first + j + i64(j >= i))])
    return a, b, stream
