"""Kernels that list the slots of one group of rows, and exchange them.

`Grouped` says which rows make up each group in this sweep:

    strips[k] = (first row, end row)            a run of neighbouring rows
    groups[g] = (first strip, scratch offset)   with one more entry to close the last group
"""

from ..base.primitives import Array, Int, i64, lowest_bit, portable, scratch_of, state_of, u32, u64
from ..base.random import Key, below, open_stream
from .exchange import (
    Group,
    Marking,
    Slots,
    draw_partners,
    exchange_over_bitset,
    exchange_slots,
    group_in,
)

Grouped = tuple[Array, Array]  # strips, groups
Lists = tuple[Array, Array]  # states, row offsets
# (whether the state is a matching, mirror states, owners). A slot holds a column, unless the state
# is a matching. Then it holds a slot of the other axis, `owners` names that slot's column, and
# the mirror state points back.
Matching = tuple[Int, Array, Array]


@portable
def gather_lists(
    chain: Int, item: Int, lists: Lists, matching: Matching, grouped: Grouped, scratch: Group
) -> Int:
    """Kernel: copy a group's rows into its scratch space."""
    states, offsets = lists
    matched, _, owners = matching
    strips, groups = grouped
    state = state_of(states, chain)
    cells, rows, _, starts, _ = group_in(scratch, chain, i64(groups[item, 1]), 0)

    size, n_rows = i64(0), i64(0)
    for strip in range(i64(groups[item, 0]), i64(groups[item + 1, 0])):
        next_row = i64(strips[strip, 0])
        next_start = i64(offsets[next_row])
        for slot in range(next_start, i64(offsets[strips[strip, 1]])):
            if slot == next_start:  # no row is empty
                starts[u64(n_rows)] = u32(size)
                n_rows += 1
                next_row += 1
                next_start = i64(offsets[u64(next_row)])
            cells[u64(size)] = u64(state[u64(slot)])
            rows[u64(size)] = u32(n_rows - 1)
            size += 1
    starts[n_rows] = u32(size)
    if matched != 0:
        for at in range(size):
            cells[at] = (cells[at] << u64(32)) | u64(owners[cells[at]])
    return 0


@portable
def exchange_lists(
    chain: Int, item: Int, key: Key, groups: Array, marking: Marking, scratch: Group
) -> Int:
    """Kernel: shuffle a gathered group."""
    offset = i64(groups[item, 1])
    size = i64(groups[item + 1, 1]) - offset - 1  # each group's space has one spare place
    _, words_per_slot, _, _ = marking
    group = group_in(scratch, chain, offset, words_per_slot)
    return exchange_slots(group, size, marking, open_stream(key, chain, item))


@portable
def scatter_lists(
    chain: Int, item: Int, lists: Lists, matching: Matching, grouped: Grouped, scratch: Group
) -> Int:
    """Kernel: copy a group's scratch space back into its rows."""
    states, offsets = lists
    matched, mirrors, _ = matching
    strips, groups = grouped
    state, mirror = state_of(states, chain), state_of(mirrors, chain)
    all_cells, _, _, _, _ = scratch
    cells = scratch_of(all_cells, chain, i64(groups[item, 1]))

    shift = i64(0)
    for strip in range(i64(groups[item, 0]), i64(groups[item + 1, 0])):
        first, end = i64(offsets[strips[strip, 0]]), i64(offsets[strips[strip, 1]])
        shift -= first
        if matched != 0:
            for slot in range(first, end):
                partner = cells[u64(slot + shift)] >> u64(32)
                state[slot] = u32(partner)
                mirror[partner] = u32(slot)
        else:
            for slot in range(first, end):
                state[slot] = u32(cells[u64(slot + shift)])
        shift += end
    return 0


@portable
def shuffle_lists(
    chain: Int,
    item: Int,
    key: Key,
    lists: Lists,
    matching: Matching,
    grouped: Grouped,
    marking: Marking,
    scratch: Group,
) -> Int:
    """Kernel: the three above in one, which keeps the group in a CPU's cache. A GPU launches them
    apart, since together they take too many registers."""
    _, groups = grouped
    gather_lists(chain, item, lists, matching, grouped, scratch)
    moved = exchange_lists(chain, item, key, groups, marking, scratch)
    scatter_lists(chain, item, lists, matching, grouped, scratch)
    return moved


@portable
def shuffle_bits(
    chain: Int,
    item: Int,
    key: Key,
    matrix: tuple[Array, Array, Int],
    grouped: Grouped,
    scratch: Slots,
) -> Int:
    """Kernel: shuffle, in place, a group of a bit matrix given as (states, row numbers, width).

    Each row is listed in a fresh random order. Sorted order would depend on the state, and the
    pass would no longer keep the uniform distribution.
    """
    states, row_numbers, width = matrix
    all_cells, all_rows, all_partners = scratch
    strips, groups = grouped
    state, offset = state_of(states, chain), i64(groups[item, 1])
    cells, rows = scratch_of(all_cells, chain, offset), scratch_of(all_rows, chain, offset)
    stream = open_stream(key, chain, item)

    size = i64(0)
    for strip in range(i64(groups[item, 0]), i64(groups[item + 1, 0])):
        for row in range(i64(strips[strip, 0]), i64(strips[strip, 1])):
            number, row_start = row_numbers[row], size
            for index in range(width):
                word = state[u64(i64(number) * width + index)]
                while word != u64(0):
                    place = u64(size)
                    if size > row_start:
                        back, stream = below(stream, size - row_start + 1)
                        place = u64(size - back)
                        cells[u64(size)] = cells[place]
                    cells[place], rows[u64(size)] = u64(64 * index + lowest_bit(word)), number
                    size += 1
                    word &= word - u64(1)
    partners = scratch_of(all_partners, chain, offset)
    draw_partners(partners, size, stream)
    return exchange_over_bitset((cells, rows, partners), size, state, width)
