"""Moves between lists in lanes, for lines that are too long to scan or are mostly refused.

A *host* line meets one guest after another, and the two are walked in step. In a *trade*, the cells
whose members the other line lacks rotate by one place, if their coins say so. In an *exchange*,
which is cheaper, each two cells swap unless a line refuses. Shared cells stay where they are, so
for any coins both can be undone. A meeting takes time in proportion to the guest.

A long line is not scanned, but marked in a bitset with a bit for each possible member and lane.
"""

from typing import NamedTuple

from ..base.primitives import Array, Int, i64, lowest_bit, portable, scratch_of, state_of, u32, u64
from ..base.random import Key, Stream, next_word
from ..base.tables import span_in
from ..base.vectors import choose, exceeds, load, load_lane, prefetch, splat, store, width_of
from .lane_lists import LaneLists, nearest_in, open_coins

LONGEST_SCANNED = 64

FIRST_HOST, ACTIVE_AT = 0, 1  # the columns of the items
# The columns of the hosts and the guests, behind the span of their slots. Only hosts have the last.
START, STRIDE, WHOLE_FIRST, WHOLE_END, FIRST_GUEST = range(2, 7)


class Meetings(NamedTuple):
    """Who meets whom in one launch. The items and the hosts have a further, closing row."""

    items: Array
    hosts: Array
    guests: Array


class MeetingSpace(NamedTuple):
    """The working space of the meetings."""

    marks: Array  # two bitsets for each item, which it finds clear and leaves so
    n_words: Int  # in one bitset
    active: Array  # for each step of a trade, the masks of the lanes that give and that take


class Walk(NamedTuple):
    """A line whose slots are being visited, round and round."""

    first: Int
    end: Int
    slot: Int
    stride: Int
    whole_first: Int  # of all that it holds; a line of both sides walks over one of them
    whole_end: Int


class Marks(NamedTuple):
    """The members that one long line holds, in each lane."""

    words: Array
    place_bits: Int  # of a cell


@portable
def exchange_long_lines(
    vector: Int, item: Int, key: Key, lists: LaneLists, meetings: Meetings, space: MeetingSpace
) -> Int:
    """Kernel: one thread lets a few hosts exchange with each of their guests, in one vector of
    chains."""
    items, hosts, cells = meetings.items, meetings.hosts, state_of(lists.states, vector)
    host_marks, guest_marks = _marks_of(space, vector, item, lists.place_bits)
    stream, first_bit = open_coins(key, lists, vector, item)
    for number in range(i64(items[item, FIRST_HOST]), i64(items[item + 1, FIRST_HOST])):
        host = _walk_in(hosts, number)
        _toggle_line(host_marks, cells, host)
        for meeting in range(i64(hosts[number, FIRST_GUEST]), i64(hosts[number + 1, FIRST_GUEST])):
            guest = _walk_in(meetings.guests, meeting)
            host, stream = _exchange(cells, host, guest, host_marks, guest_marks, stream, first_bit)
        _unmark(host_marks, cells, host)
    return 0


@portable
def trade_lanes(
    vector: Int, item: Int, key: Key, lists: LaneLists, meetings: Meetings, space: MeetingSpace
) -> Int:
    """Kernel: one thread lets a few hosts trade, each with its one guest, in one vector of
    chains."""
    items, cells = meetings.items, state_of(lists.states, vector)
    host_marks, guest_marks = _marks_of(space, vector, item, lists.place_bits)
    active = scratch_of(space.active, vector, i64(items[item, ACTIVE_AT]))
    stream, first_bit = open_coins(key, lists, vector, item)
    for number in range(i64(items[item, FIRST_HOST]), i64(items[item + 1, FIRST_HOST])):
        host, guest = _walk_in(meetings.hosts, number), _walk_in(meetings.guests, number)
        stream = _trade(cells, host, guest, host_marks, guest_marks, active, stream, first_bit)
    return 0


@portable
def _exchange(
    cells: Array,
    host: Walk,
    guest: Walk,
    host_marks: Marks,
    guest_marks: Marks,
    stream: Stream,
    first_bit: Int,
) -> tuple[Walk, Stream]:
    """One meeting of a host that is marked already. Returns how far the host has walked."""
    _toggle_line(guest_marks, cells, guest)
    for _ in range(_length_in_step(host, guest)):
        first_coin, stream = next_word(stream)
        second_coin, stream = next_word(stream)
        third_coin, stream = next_word(stream)
        i, j = host.slot, guest.slot
        moving = i64(first_coin | second_coin | third_coin) >> first_bit
        moving &= _lacks(guest_marks, cells, guest, i) & _lacks(host_marks, cells, host, j)
        if _is_marked(host):
            _toggle_two(host_marks, cells, i, j, moving)
        if _is_marked(guest):
            _toggle_two(guest_marks, cells, i, j, moving)
        mine, yours = load(cells, i), load(cells, j)
        store(cells, i, choose(moving, yours, mine))
        store(cells, j, choose(moving, mine, yours))
        host, guest = _advanced(host), _advanced(guest)
    _unmark(guest_marks, cells, guest)
    return host, stream


@portable
def _trade(
    cells: Array,
    host: Walk,
    guest: Walk,
    host_marks: Marks,
    guest_marks: Marks,
    active: Array,
    stream: Stream,
    first_bit: Int,
) -> Stream:
    """A first walk finds the cells that will move, and a second rotates them."""
    length = _length_in_step(host, guest)
    _toggle_line(host_marks, cells, host)
    _toggle_line(guest_marks, cells, guest)
    ours, theirs, carry = host, guest, splat(cells, 0)
    for step in range(length):
        _prefetch_ahead(cells, ours)
        _prefetch_ahead(cells, theirs)
        first_coin, stream = next_word(stream)
        second_coin, stream = next_word(stream)
        third_coin, stream = next_word(stream)
        i, j = ours.slot, theirs.slot
        giving = _lacks(guest_marks, cells, guest, i) & i64(first_coin | second_coin) >> first_bit
        taking = _lacks(host_marks, cells, host, j) & i64(first_coin | third_coin) >> first_bit
        active[u64(2 * step)], active[u64(2 * step + 1)] = u32(giving), u32(taking)
        carry = choose(taking, load(cells, j), choose(giving, load(cells, i), carry))
        ours, theirs = _advanced(ours), _advanced(theirs)
    _unmark(host_marks, cells, host)
    _unmark(guest_marks, cells, guest)

    for step in range(length):
        giving, taking = i64(active[u64(2 * step)]), i64(active[u64(2 * step + 1)])
        mine, yours = load(cells, host.slot), load(cells, guest.slot)
        store(cells, host.slot, choose(giving, carry, mine))
        carry = choose(giving, mine, carry)
        store(cells, guest.slot, choose(taking, carry, yours))
        carry = choose(taking, yours, carry)
        host, guest = _advanced(host), _advanced(guest)
    return stream


@portable
def _walk_in(table: Array, row: Int) -> Walk:
    first, end = span_in(table, row)
    slot, stride = first + i64(table[u64(row), START]), i64(table[u64(row), STRIDE])
    whole_first, whole_end = i64(table[u64(row), WHOLE_FIRST]), i64(table[u64(row), WHOLE_END])
    return Walk(first, end, slot, stride, whole_first, whole_end)


@portable
def _advanced(walk: Walk) -> Walk:
    slot = walk.slot + walk.stride
    slot -= (walk.end - walk.first) * i64(slot >= walk.end)
    return Walk(walk.first, walk.end, slot, walk.stride, walk.whole_first, walk.whole_end)


@portable
def _prefetch_ahead(cells: Array, walk: Walk) -> None:
    prefetch(cells, _advanced(_advanced(walk)).slot)


@portable
def _length_in_step(one: Walk, other: Walk) -> Int:
    return min(one.end - one.first, other.end - other.first)


@portable
def _marks_of(space: MeetingSpace, vector: Int, item: Int, bits: Int) -> tuple[Marks, Marks]:
    """The item's marks for a host, and for a guest."""
    n_words = space.n_words
    words = scratch_of(space.marks, vector, 2 * n_words * item)
    return Marks(words[:n_words], bits), Marks(words[n_words : 2 * n_words], bits)


@portable
def _is_marked(line: Walk) -> Int:
    return line.whole_end - line.whole_first > LONGEST_SCANNED


@portable
def _position(marks: Marks, cells: Array, slot: Int, lane: Int) -> Int:
    """The bit that stands for the member of this slot and lane."""
    return (load_lane(cells, slot, lane) >> marks.place_bits) * width_of(cells) + lane


@portable
def _toggle(marks: Marks, cells: Array, slot: Int, lane: Int) -> None:
    position = _position(marks, cells, slot, lane)
    marks.words[u64(position >> 5)] ^= u32(1 << (position & 31))


@portable
def _toggle_line(marks: Marks, cells: Array, line: Walk) -> None:
    if _is_marked(line):
        for slot in range(line.whole_first, line.whole_end):
            for lane in range(width_of(cells)):
                _toggle(marks, cells, slot, lane)


@portable
def _unmark(marks: Marks, cells: Array, line: Walk) -> None:
    """Clear the marks, word by word where that is quicker than member by member."""
    n_marks = (line.whole_end - line.whole_first) * width_of(cells)
    if _is_marked(line) and marks.words.shape[0] < 4 * n_marks:
        for index in range(marks.words.shape[0]):
            marks.words[u64(index)] = u32(0)
    else:
        _toggle_line(marks, cells, line)


@portable
def _toggle_two(marks: Marks, cells: Array, one: Int, other: Int, mask: Int) -> None:
    while mask != 0:
        lane = lowest_bit(u64(mask))
        _toggle(marks, cells, one, lane)
        _toggle(marks, cells, other, lane)
        mask &= mask - 1


@portable
def _lacks(marks: Marks, cells: Array, line: Walk, slot: Int) -> Int:
    """The mask of the lanes in which the line lacks the member of another line's slot."""
    if not _is_marked(line):
        nearest = nearest_in(cells, (line.whole_first, line.whole_end), load(cells, slot))
        return exceeds(nearest, splat(cells, (1 << marks.place_bits) - 1))
    held = i64(0)
    for lane in range(width_of(cells)):
        position = _position(marks, cells, slot, lane)
        held |= (i64(marks.words[u64(position >> 5)]) >> (position & 31) & 1) << lane
    return held ^ ((1 << width_of(cells)) - 1)
