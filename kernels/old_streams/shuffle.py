"""Version 1's kernels, which list the slots of one group of lines and exchange them."""

from typing import NamedTuple

from ..base.primitives import (
    Array,
    Int,
    cpu_inline,
    i64,
    lowest_bit,
    portable,
    scratch_of,
    state_of,
    u32,
    u64,
)
from ..base.random import Key, below, open_stream
from ..base.tables import END, FIRST
from ..packing.pack import SORT_WORDS_PER_SLOT, ChainLists, Output, edges_of_item, write_edges
from .exchange import (
    GroupCopy,
    Marking,
    draw_partners,
    exchange_over_bitset,
    exchange_slots,
    group_in,
)

FIRST_STRIP, SCRATCH_AT = 0, 1  # the columns of the groups


class Grouped(NamedTuple):
    """Which lines make up each group in one sweep."""

    strips: Array  # spans of neighbouring lines
    groups: Array  # with one more row, to close the last


class Matching(NamedTuple):
    """A slot holds a member, unless the state is a matching. Then it holds a slot of the other
    axis, whose state points back."""

    is_matched: Int
    mirrors: Array  # the other axis's states
    owners: Array  # the line of each of that axis's slots


class BitRows(NamedTuple):
    """A side's 0/1 matrix in every chain."""

    states: Array
    row_of_line: Array
    width: Int  # the words in a row


@portable
def gather_lists(
    chain: Int,
    item: Int,
    lists: ChainLists,
    matching: Matching,
    grouped: Grouped,
    scratch: GroupCopy,
) -> Int:
    """Kernel: one thread copies one group of one chain's lines into its scratch space."""
    state, offsets = state_of(lists.states, chain), lists.offsets
    strips, groups = grouped.strips, grouped.groups
    group = group_in(scratch, chain, i64(groups[item, SCRATCH_AT]), 0)
    cells, lines, starts = group.cells, group.lines, group.starts

    size, n_lines = i64(0), i64(0)
    for strip in range(i64(groups[item, FIRST_STRIP]), i64(groups[item + 1, FIRST_STRIP])):
        next_line = i64(strips[strip, FIRST])
        next_start = i64(offsets[next_line])
        for slot in range(next_start, i64(offsets[strips[strip, END]])):
            if slot == next_start:  # no line is empty
                starts[u64(n_lines)] = u32(size)
                n_lines += 1
                next_line += 1
                next_start = i64(offsets[u64(next_line)])
            cells[u64(size)] = u64(state[u64(slot)])
            lines[u64(size)] = u32(n_lines - 1)
            size += 1
    starts[n_lines] = u32(size)
    if matching.is_matched != 0:
        for at in range(size):
            cells[at] = (cells[at] << u64(32)) | u64(matching.owners[cells[at]])
    return 0


@portable
def exchange_lists(
    chain: Int, item: Int, key: Key, groups: Array, marking: Marking, scratch: GroupCopy
) -> Int:
    """Kernel: one thread shuffles one gathered group of one chain."""
    offset = i64(groups[item, SCRATCH_AT])
    size = i64(groups[item + 1, SCRATCH_AT]) - offset - 1  # each group's space has one spare place
    group = group_in(scratch, chain, offset, marking.words_per_slot)
    return exchange_slots(group, size, marking, open_stream(key, chain, item))


@portable
def scatter_lists(
    chain: Int,
    item: Int,
    lists: ChainLists,
    matching: Matching,
    grouped: Grouped,
    scratch: GroupCopy,
) -> Int:
    """Kernel: one thread copies one group of one chain from its scratch space into its lines."""
    strips, groups, offsets = grouped.strips, grouped.groups, lists.offsets
    state, mirror = state_of(lists.states, chain), state_of(matching.mirrors, chain)
    cells = scratch_of(scratch.cells, chain, i64(groups[item, SCRATCH_AT]))

    shift = i64(0)
    for strip in range(i64(groups[item, FIRST_STRIP]), i64(groups[item + 1, FIRST_STRIP])):
        first, end = i64(offsets[strips[strip, FIRST]]), i64(offsets[strips[strip, END]])
        shift -= first
        if matching.is_matched != 0:
            for slot in range(first, end):
                partner = cells[u64(slot + shift)] >> u64(32)
                state[slot] = u32(partner)
                mirror[partner] = u32(slot)
        else:
            for slot in range(first, end):
                state[slot] = u32(cells[u64(slot + shift)])
        shift += end
    return 0


@cpu_inline
def shuffle_lists(
    chain: Int,
    item: Int,
    key: Key,
    lists: ChainLists,
    matching: Matching,
    grouped: Grouped,
    marking: Marking,
    scratch: GroupCopy,
) -> Int:
    """Kernel: one call gathers, shuffles and scatters one group, which so stays in a CPU's cache.

    A GPU launches the three steps apart, since together they take too many registers.
    """
    gather_lists(chain, item, lists, matching, grouped, scratch)
    moved = exchange_lists(chain, item, key, grouped.groups, marking, scratch)
    scatter_lists(chain, item, lists, matching, grouped, scratch)
    return moved


@portable
def shuffle_bits(
    chain: Int,
    item: Int,
    key: Key,
    matrix: BitRows,
    grouped: Grouped,
    scratch: GroupCopy,
) -> Int:
    """Kernel: one thread shuffles one group of one chain's bit matrix, in place.

    Each line is listed in a fresh random order. Sorted order would depend on the state, and the
    pass would no longer keep the uniform distribution.
    """
    strips, groups, width = grouped.strips, grouped.groups, matrix.width
    state, group = (
        state_of(matrix.states, chain),
        group_in(scratch, chain, i64(groups[item, SCRATCH_AT]), 0),
    )
    cells, lines = group.cells, group.lines
    stream = open_stream(key, chain, item)

    size = i64(0)
    for strip in range(i64(groups[item, FIRST_STRIP]), i64(groups[item + 1, FIRST_STRIP])):
        for line in range(i64(strips[strip, FIRST]), i64(strips[strip, END])):
            number, line_start = matrix.row_of_line[line], size
            for index in range(width):
                word = state[u64(i64(number) * width + index)]
                while word != u64(0):
                    place = u64(size)
                    if size > line_start:
                        back, stream = below(stream, size - line_start + 1)
                        place = u64(size - back)
                        cells[u64(size)] = cells[place]
                    cells[place], lines[u64(size)] = u64(64 * index + lowest_bit(word)), number
                    size += 1
                    word &= word - u64(1)
    draw_partners(group.partners, size, stream)
    return exchange_over_bitset(group, size, state, width)


@portable
def pack_matching(
    chain: Int,
    item: Int,
    lists: ChainLists,
    output: Output,
    ordered: Int,
    scratch: Array,
    owners: Array,
) -> Int:
    """Kernel: one thread writes a few edges of one chain whose state is a matching, and sorts each
    if `ordered`. `owners` has the node of each slot of the other axis."""
    state = state_of(lists.states, chain)
    first_edge, end_edge = edges_of_item(item, output.places.shape[0])
    first_slot = i64(lists.offsets[first_edge])
    work = scratch_of(scratch, chain, SORT_WORDS_PER_SLOT * first_slot)
    for at in range(i64(lists.offsets[end_edge]) - first_slot):
        work[at] = owners[state[u64(first_slot + at)]]
    write_edges(chain, (first_edge, end_edge), lists.offsets, work, output, ordered)
    return 0
