"""Shuffling the extras of a class of near repeats, chain by chain: see _chains/variants.py.

An exchange of two extras leaves the places that hold extras as they were, so a Fisher-Yates pass
over those places is a run of moves that each undo themselves.
"""

from ..base.primitives import Array, Int, i64, lowest_bit, portable, scratch_of, state_of, u64
from ..base.random import Key, below, open_stream
from ..base.sorted_lines import holds
from ..base.vectors import load_lane, store_lane, width_of
from .lane_lists import Lists

LISTED_AT, N_EXTRAS = 0, 1  # in both kernels' tables of classes


@portable
def _row_holds(cells: Array, lane: Int, row: tuple[Int, Int], cell: Int, bits: Int) -> Int:
    first, size = row
    found = i64(0)
    for slot in range(first, first + size):
        found |= i64((load_lane(cells, slot, lane) ^ cell) >> bits == 0)
    return found


@portable
def shuffle_listed_extras(
    vector: Int, item: Int, key: Key, lists: Lists, tables: tuple[Array, Array], scratch: Array
) -> Int:
    """Kernel, for lists in lanes. A class's line goes on with its first slot, end slot and rows'
    size, and with its span of the usual columns."""
    states, bits, _ = lists
    classes, usual = tables
    cells = state_of(states, vector)
    extras = scratch_of(scratch, vector, i64(classes[item, LISTED_AT]))
    first, size = i64(classes[item, 2]), i64(classes[item, 4])
    span = (i64(classes[item, 5]), i64(classes[item, 6]))
    for lane in range(width_of(cells)):
        stream, count = open_stream(key, vector * width_of(cells) + lane, item), i64(0)
        for slot in range(first, i64(classes[item, 3])):
            if not holds(usual, span, load_lane(cells, slot, lane) >> bits):
                extras[u64(count)] = slot
                count += 1
        for place in range(count - 1):
            ahead, stream = below(stream, count - place)
            a, b = i64(extras[u64(place)]), i64(extras[u64(place + ahead)])
            x, y = load_lane(cells, a, lane), load_lane(cells, b, lane)
            refused = _row_holds(cells, lane, (a - (a - first) % size, size), y, bits)
            if refused | _row_holds(cells, lane, (b - (b - first) % size, size), x, bits) == 0:
                store_lane(cells, a, lane, y)
                store_lane(cells, b, lane, x)
    return 0


@portable
def _list_extras(
    cells: Array, word: Int, offsets: Array, spans: tuple[Int, Int, Int, Int], extras: Array, n: Int
) -> None:
    """After 32 counts, each chain of the word gets n pairs of a row's and a column's offsets."""
    first_row, end_row, first_column, end_column = spans
    for chain in range(32):
        extras[u64(chain)] = 0
    for row in range(first_row, end_row):
        for column in range(first_column, end_column):
            chains = load_lane(cells, i64(offsets[u64(row)]) + i64(offsets[u64(column)]), word)
            while chains != 0:
                chain = lowest_bit(u64(chains))
                at = 32 + 2 * (chain * n + i64(extras[u64(chain)]))
                extras[u64(at)], extras[u64(at + 1)] = offsets[u64(row)], offsets[u64(column)]
                extras[u64(chain)] += 1
                chains &= chains - 1


@portable
def _flip(cells: Array, cell: Int, word: Int, bit: Int) -> None:
    store_lane(cells, cell, word, load_lane(cells, cell, word) ^ bit)


@portable
def shuffle_sliced_extras(
    vector: Int, item: Int, key: Key, states: Array, tables: tuple[Array, Array], scratch: Array
) -> Int:
    """Kernel, for a bit-sliced matrix. A class's line goes on with two spans of offsets into the
    cells: its rows', and its unusual columns'."""
    classes, offsets = tables
    cells, n = state_of(states, vector), i64(classes[item, N_EXTRAS])
    extras = scratch_of(scratch, vector, 64 * i64(classes[item, LISTED_AT]) + 32 * item)
    spans = (
        i64(classes[item, 2]),
        i64(classes[item, 3]),
        i64(classes[item, 4]),
        i64(classes[item, 5]),
    )
    for number in range(32 * width_of(cells)):
        word, chain = number >> 5, number & 31
        if chain == 0:
            _list_extras(cells, word, offsets, spans, extras, n)
        stream = open_stream(key, 32 * vector * width_of(cells) + number, item)
        first, row_start = 32 + 2 * chain * n, i64(0)
        # A matrix has no order within a row, so the list must not favour one.
        for place in range(n):
            if extras[u64(first + 2 * place)] != extras[u64(first + 2 * row_start)]:
                row_start = place
            back, stream = below(stream, place - row_start + 1)
            a, b = u64(first + 2 * place + 1), u64(first + 2 * (place - back) + 1)
            extras[a], extras[b] = extras[b], extras[a]
        for place in range(n - 1):
            ahead, stream = below(stream, n - place)
            a, b = u64(first + 2 * place), u64(first + 2 * (place + ahead))
            row_a, x = i64(extras[a]), i64(extras[a + u64(1)])
            row_b, y = i64(extras[b]), i64(extras[b + u64(1)])
            held = load_lane(cells, row_a + y, word) | load_lane(cells, row_b + x, word)
            if held >> chain & 1 == 0:
                _flip(cells, row_a + x, word, 1 << chain)
                _flip(cells, row_a + y, word, 1 << chain)
                _flip(cells, row_b + x, word, 1 << chain)
                _flip(cells, row_b + y, word, 1 << chain)
                extras[a + u64(1)], extras[b + u64(1)] = y, x
    return 0
