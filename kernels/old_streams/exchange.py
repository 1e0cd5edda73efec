"""The heart of version 1's `shuffle`: one Fisher-Yates pass over the slots of a group of lines.

Slot i draws j uniformly from i to the end, and the two exchange cells unless a line would then
hold a member twice. Each step is an involution chosen without looking at the state, so it keeps
the uniform distribution exactly. That is why a refused exchange is never retried.
"""

from typing import NamedTuple

from ..base.bits import bit_at, clear_words, set_bit, words_for
from ..base.primitives import Array, Int, i64, portable, scratch_of, u32, u64
from ..base.random import Stream, below


class GroupCopy(NamedTuple):
    """A group of lines, as a contiguous copy in scratch space."""

    cells: Array  # each slot's member in the low half, and a payload that travels with it
    lines: Array  # each slot's line, numbered within the group
    partners: Array  # the slot that each offers to exchange with
    starts: Array  # each line's first slot
    marks: Array  # bits that answer "does this line hold this member?"


class Marking(NamedTuple):
    """How a group may tell which members its lines hold. It changes no bit."""

    n_crossing: Int  # the lines of the other axis
    words_per_slot: Int  # of marks
    bitset_allowed: Int
    longest_scanned: Int  # without marks; 0 unless a group's lines are all equally long


@portable
def group_in(scratch: GroupCopy, chain: Int, offset: Int, words_per_slot: Int) -> GroupCopy:
    return GroupCopy(
        scratch_of(scratch.cells, chain, offset),
        scratch_of(scratch.lines, chain, offset),
        scratch_of(scratch.partners, chain, offset),
        scratch_of(scratch.starts, chain, offset),
        scratch_of(scratch.marks, chain, offset * words_per_slot),
    )


@portable
def member_of(cell: Int) -> Int:
    return i64(u32(cell))


@portable
def draw_partners(partners: Array, size: Int, stream: Stream) -> None:
    """Draw all partners in advance, which keeps the generator out of the loops' registers."""
    for i in range(size - 1):
        ahead, stream = below(stream, size - i)
        partners[i] = u32(i + ahead)


@portable
def _exchange_freely(cells: Array, partners: Array, size: Int) -> Int:
    """Lines of one slot cannot hold a member twice, so nothing is refused."""
    moved = i64(0)
    for i in range(size - 1):
        j = partners[i]
        cells[i], cells[j] = cells[j], cells[i]
        moved += i64(i64(j) != i)
    return moved


@portable
def _exchange_over_short_lines(group: GroupCopy, size: Int, length: Int) -> Int:
    """Lines that are all short and equally long are quicker to scan than to mark."""
    cells, lines, partners = group.cells, group.lines, group.partners
    moved = i64(0)
    for i in range(size - 1):
        j = partners[i]
        mine, theirs = cells[i], cells[j]
        a, b = i64(lines[i]) * length, i64(lines[j]) * length
        free, place = True, i64(0)
        while free and place < length:
            free = (u32(cells[u64(a + place)]) != u32(theirs)) & (
                u32(cells[u64(b + place)]) != u32(mine)
            )
            place += 1
        if free or a == b:
            cells[i], cells[j] = theirs, mine
            moved += i64(free)
    return moved


@portable
def exchange_over_bitset(group: GroupCopy, size: Int, words: Array, width: Int) -> Int:
    """One bit test in the adjacency matrix, with `width` words in a row, gives the answer."""
    cells, lines, partners = group.cells, group.lines, group.partners
    moved = i64(0)
    for i in range(size - 1):
        j = partners[i]
        mine, theirs = cells[i], cells[j]
        a, b = u64(lines[i]) * u64(width), u64(lines[j]) * u64(width)
        u_word, u_bit = u64(u32(mine)) >> u64(6), u64(1) << (mine & u64(63))
        v_word, v_bit = u64(u32(theirs)) >> u64(6), u64(1) << (theirs & u64(63))
        # A branch beats masking here: masked stores chain each step to the one before.
        if (words[a + v_word] & v_bit) | (words[b + u_word] & u_bit) == u64(0):
            words[a + v_word] ^= v_bit
            words[b + u_word] ^= u_bit
            words[a + u_word] ^= u_bit
            words[b + v_word] ^= v_bit
            moved += 1
        elif a != b:
            continue
        cells[i], cells[j] = theirs, mine
    return moved


@portable
def _line_holds(group: GroupCopy, line: Int, member: Int) -> Int:
    cells, starts = group.cells, group.starts
    matches = i64(0)  # counted to the end, which vectorises
    for slot in range(i64(starts[line]), i64(starts[line + 1])):
        matches += i64(member_of(cells[slot]) == member)
    return matches != 0


@portable
def _exchange_over_lists(group: GroupCopy, size: Int) -> Int:
    """The marks are a filter that is never cleared: 0 means no, and 1 means scan the line."""
    cells, lines, partners, marks = group.cells, group.lines, group.partners, group.marks
    n_bits = i64(64)
    while n_bits < 64 * size:
        n_bits *= 2
    mask = n_bits - 1
    stride = (n_bits * 633 >> 10) | 1  # the golden section spreads the lines evenly
    clear_words(marks, 0, n_bits >> 6)
    for slot in range(size):
        set_bit(marks, (i64(lines[slot]) * stride + member_of(cells[slot])) & mask)

    moved = i64(0)
    for i in range(size - 1):
        j = partners[i]
        mine, theirs = cells[i], cells[j]
        a, b = i64(lines[i]), i64(lines[j])
        if a != b:
            u, v = member_of(mine), member_of(theirs)
            v_in_a, u_in_b = (a * stride + v) & mask, (b * stride + u) & mask
            if bit_at(marks, v_in_a) != u64(0) and _line_holds(group, a, v):
                continue
            if bit_at(marks, u_in_b) != u64(0) and _line_holds(group, b, u):
                continue
            set_bit(marks, v_in_a)
            set_bit(marks, u_in_b)
            moved += 1
        cells[i], cells[j] = theirs, mine
    return moved


@portable
def exchange_slots(group: GroupCopy, size: Int, marking: Marking, stream: Stream) -> Int:
    """Run the pass, and count the exchanges between lines. Every way gives the same cells."""
    cells, lines, partners, marks = group.cells, group.lines, group.partners, group.marks
    n_lines = i64(lines[size - 1]) + 1
    draw_partners(partners, size, stream)
    if n_lines == size:
        return _exchange_freely(cells, partners, size)
    if size <= marking.longest_scanned * n_lines:
        return _exchange_over_short_lines(group, size, i64(group.starts[1]))
    width = words_for(marking.n_crossing)
    if marking.bitset_allowed != 0 and n_lines * width <= marking.words_per_slot * size:
        clear_words(marks, 0, n_lines * width)
        for slot in range(size):
            set_bit(marks, i64(lines[slot]) * 64 * width + member_of(cells[slot]))
        return exchange_over_bitset(group, size, marks, width)
    return _exchange_over_lists(group, size)
