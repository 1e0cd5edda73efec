"""Shuffling the extras of a class of near repeats, chain by chain: see the plan of this name.

An exchange of two extras leaves the places that hold extras as they were, so a Fisher-Yates pass
over those places is a run of moves that each undo themselves.
"""

from typing import NamedTuple

from ..base.primitives import Array, Int, i64, lowest_bit, portable, scratch_of, state_of, u64
from ..base.random import Key, below, open_stream
from ..base.sorted_lines import holds
from ..base.tables import Span
from ..base.vectors import load_lane, store_lane, width_of
from .lane_lists import LaneLists

# The columns of the classes: first those that both kernels have, and then each one's own.
LISTED_AT, N_EXTRAS = 0, 1
FIRST_SLOT, N_LINES, LINE_SIZE, FIRST_USUAL, END_USUAL = range(2, 7)  # in lanes
FIRST_MOVING, END_MOVING = 7, 8  # in lanes too: the slots of a line that are on this side
FIRST_LINE, END_LINE, FIRST_UNUSUAL, END_UNUSUAL = range(2, 6)  # bit-sliced


class RepeatClasses(NamedTuple):
    """The classes of near repeats along one axis."""

    classes: Array
    # What the classes' spans point into. In lanes, that is their usual members. For a bit-sliced
    # matrix, it is the offsets into the cells of their lines and of their unusual members.
    lists: Array


@portable
def _line_holds(cells: Array, lane: Int, first: Int, size: Int, cell: Int, bits: Int) -> Int:
    found = i64(0)
    for slot in range(first, first + size):
        found |= i64((load_lane(cells, slot, lane) ^ cell) >> bits == 0)
    return found


@portable
def shuffle_listed_extras(
    vector: Int, item: Int, key: Key, lists: LaneLists, repeats: RepeatClasses, scratch: Array
) -> Int:
    """Kernel: one thread shuffles the extras of one class, in each lane of one vector of lists."""
    classes, usual, bits = repeats.classes, repeats.lists, lists.place_bits
    cells = state_of(lists.states, vector)
    extras = scratch_of(scratch, vector, i64(classes[item, LISTED_AT]))
    first, size = i64(classes[item, FIRST_SLOT]), i64(classes[item, LINE_SIZE])
    span = (i64(classes[item, FIRST_USUAL]), i64(classes[item, END_USUAL]))
    for lane in range(width_of(cells)):
        stream, count = open_stream(key, vector * width_of(cells) + lane, item), i64(0)
        for line in range(i64(classes[item, N_LINES])):
            for place in range(i64(classes[item, FIRST_MOVING]), i64(classes[item, END_MOVING])):
                slot = first + line * size + place
                if not holds(usual, span, load_lane(cells, slot, lane) >> bits):
                    extras[u64(count)] = slot
                    count += 1
        for place in range(count - 1):
            ahead, stream = below(stream, count - place)
            a, b = i64(extras[u64(place)]), i64(extras[u64(place + ahead)])
            x, y = load_lane(cells, a, lane), load_lane(cells, b, lane)
            refused = _line_holds(cells, lane, a - (a - first) % size, size, y, bits)
            if refused | _line_holds(cells, lane, b - (b - first) % size, size, x, bits) == 0:
                store_lane(cells, a, lane, y)
                store_lane(cells, b, lane, x)
    return 0


@portable
def _list_extras(
    cells: Array, word: Int, offsets: Array, lines: Span, unusual: Span, extras: Array, n: Int
) -> None:
    """List the n extras that each chain of a word has. The list starts with 32 counts, and then
    has each chain's extras, as pairs of a line's and a member's offsets."""
    (first_line, end_line), (first_member, end_member) = lines, unusual
    for chain in range(32):
        extras[u64(chain)] = 0
    for line in range(first_line, end_line):
        for member in range(first_member, end_member):
            chains = load_lane(cells, i64(offsets[u64(line)]) + i64(offsets[u64(member)]), word)
            while chains != 0:
                chain = lowest_bit(u64(chains))
                at = 32 + 2 * (chain * n + i64(extras[u64(chain)]))
                extras[u64(at)], extras[u64(at + 1)] = offsets[u64(line)], offsets[u64(member)]
                extras[u64(chain)] += 1
                chains &= chains - 1


@portable
def _flip(cells: Array, cell: Int, word: Int, bit: Int) -> None:
    store_lane(cells, cell, word, load_lane(cells, cell, word) ^ bit)


@portable
def shuffle_sliced_extras(
    vector: Int,
    item: Int,
    key: Key,
    states: Array,
    rival_states: Array,
    repeats: RepeatClasses,
    scratch: Array,
) -> Int:
    """Kernel: one thread shuffles the extras of one class, in each chain of one bit-sliced vector.

    No extra goes to a cell that the rival plane fills: the other side's, or else this one again.
    """
    classes, offsets, rivals = repeats.classes, repeats.lists, state_of(rival_states, vector)
    cells, n = state_of(states, vector), i64(classes[item, N_EXTRAS])
    extras = scratch_of(scratch, vector, 64 * i64(classes[item, LISTED_AT]) + 32 * item)
    lines = (i64(classes[item, FIRST_LINE]), i64(classes[item, END_LINE]))
    unusual = (i64(classes[item, FIRST_UNUSUAL]), i64(classes[item, END_UNUSUAL]))
    for number in range(32 * width_of(cells)):
        word, chain = number >> 5, number & 31
        if chain == 0:
            _list_extras(cells, word, offsets, lines, unusual, extras, n)
        stream = open_stream(key, 32 * vector * width_of(cells) + number, item)
        first, line_start = 32 + 2 * chain * n, i64(0)
        # A matrix has no order within a line, so the list must not favour one.
        for place in range(n):
            if extras[u64(first + 2 * place)] != extras[u64(first + 2 * line_start)]:
                line_start = place
            back, stream = below(stream, place - line_start + 1)
            a, b = u64(first + 2 * place + 1), u64(first + 2 * (place - back) + 1)
            extras[a], extras[b] = extras[b], extras[a]
        for place in range(n - 1):
            ahead, stream = below(stream, n - place)
            a, b = u64(first + 2 * place), u64(first + 2 * (place + ahead))
            line_a, x = i64(extras[a]), i64(extras[a + u64(1)])
            line_b, y = i64(extras[b]), i64(extras[b + u64(1)])
            held = load_lane(cells, line_a + y, word) | load_lane(cells, line_b + x, word)
            held |= load_lane(rivals, line_a + y, word) | load_lane(rivals, line_b + x, word)
            if held >> chain & 1 == 0:
                _flip(cells, line_a + x, word, 1 << chain)
                _flip(cells, line_a + y, word, 1 << chain)
                _flip(cells, line_b + x, word, 1 << chain)
                _flip(cells, line_b + y, word, 1 << chain)
                extras[a + u64(1)], extras[b + u64(1)] = y, x
    return 0
