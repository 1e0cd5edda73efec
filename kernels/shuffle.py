"""Kernels that list the slots of one group of rows, and exchange them.

A split says which rows make up each group in this sweep:

    strips[k] = (first row, end row)            a run of neighbouring rows
    groups[g] = (first strip, scratch offset)   with one more entry to close the last group
"""

from .exchange import (
    Group,
    Marking,
    Slots,
    draw_partners,
    exchange_over_bitset,
    exchange_slots,
    group_in,
)
from .primitives import Array, Int, i64, lowest_bit, portable, scratch_of, state_of, u32, u64
from .random import Key, below, open_stream

Split = tuple[Array, Array]  # strips, groups


@portable
def shuffle_lists(
    chain: Int,
    item: Int,
    key: Key,
    lists: tuple[Array, Array],
    matching: tuple[Int, Array, Array],
    split: Split,
    marking: Marking,
    scratch: Group,
) -> Int:
    """Kernel: shuffle a group whose rows are lists, given as (states, row offsets).

    A slot holds a column, unless the state is a matching. Then it holds a slot of the other
    axis, `owners` names that slot's column, and the mirror state points back.
    """
    states, offsets = lists
    matched, mirrors, owners = matching
    strips, groups = split
    state, mirror = state_of(states, chain), state_of(mirrors, chain)
    group = group_in(scratch, chain, i64(groups[item, 1]), marking)
    cells, rows, _, starts, _ = group
    first_strip, end_strip = i64(groups[item, 0]), i64(groups[item + 1, 0])

    size, n_rows = i64(0), i64(0)
    for strip in range(first_strip, end_strip):
        for row in range(i64(strips[strip, 0]), i64(strips[strip, 1])):
            starts[u64(n_rows)] = u32(size)
            slot, end = i64(offsets[row]), i64(offsets[row + 1])
            while slot < end:
                cells[u64(size)] = u64(state[u64(slot)])
                rows[u64(size)] = u32(n_rows)
                size += 1
                slot += 1
            n_rows += 1
    starts[n_rows] = u32(size)
    if matched != 0:
        for at in range(size):
            cells[at] = (cells[at] << u64(32)) | u64(owners[cells[at]])

    moved = exchange_slots(group, size, n_rows, marking, open_stream(key, chain, item))

    shift = i64(0)
    for strip in range(first_strip, end_strip):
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
    return moved


@portable
def shuffle_bits(
    chain: Int,
    item: Int,
    key: Key,
    matrix: tuple[Array, Array, Int],
    split: Split,
    scratch: Slots,
) -> Int:
    """Kernel: shuffle, in place, a group of a bit matrix given as (states, row numbers, width).

    Each row is listed in a fresh random order. Sorted order would depend on the state, and the
    pass would no longer keep the uniform distribution.
    """
    states, row_numbers, width = matrix
    strips, groups = split
    state, offset = state_of(states, chain), i64(groups[item, 1])
    cells, rows = scratch_of(scratch[0], chain, offset), scratch_of(scratch[1], chain, offset)
    stream = open_stream(key, chain, item)

    size = i64(0)
    for strip in range(i64(groups[item, 0]), i64(groups[item + 1, 0])):
        for row in range(i64(strips[strip, 0]), i64(strips[strip, 1])):
            number, row_start = row_numbers[row], size
            for index in range(width):
                word = state[u64(i64(number) * width + index)]
                while word != u64(0):
                    cells[u64(size)], rows[u64(size)] = u64(64 * index + lowest_bit(word)), number
                    size += 1
                    word &= word - u64(1)
            for slot in range(row_start + 1, size):
                back, stream = below(stream, slot - row_start + 1)
                here, there = u64(slot), u64(slot - back)
                cells[here], cells[there] = cells[there], cells[here]
    partners = scratch_of(scratch[2], chain, offset)
    draw_partners(partners, size, stream)
    return exchange_over_bitset((cells, rows, partners), size, state, width)
