"""Moves between lists in lanes, for rows that are too long to scan or are mostly refused.

A *host* row meets one guest after another, and the two are walked in step. In a *trade*, the cells
whose columns the other row lacks rotate by one place, if their coins say so. In an *exchange*,
which is cheaper, each two cells swap unless a row refuses. Shared cells stay where they are, so
for any coins both can be undone. A meeting takes time in proportion to the guest.

    meetings[k] = (guest's first slot, end slot, starting place, stride)
    hosts[h] = (first slot, end slot, starting place, stride, first meeting)
    items[i] = (first host, scratch offset)

A long row is not scanned, but marked in a bitset with a bit for each column and lane.
"""

from ..base.primitives import Array, Int, i64, lowest_bit, portable, scratch_of, state_of, u32, u64
from ..base.random import Key, Stream, next_word
from ..base.vectors import choose, exceeds, load, load_lane, prefetch, splat, store, width_of
from .lane_lists import Lists, nearest_in, open_coins

LONGEST_SCANNED = 64

Walk = tuple[Int, Int, Int, Int]  # a row's first and end slots, the current slot, and the stride
Marks = tuple[Array, Int]  # a bitset, and the bits of a cell that are not its column
Schedule = tuple[Array, Array, Array]  # items, hosts, meetings
# (two bitsets for each item, found and left clear; the words in one; room for a trade's masks)
Scratch = tuple[Array, Int, Array]


@portable
def _walk_in(table: Array, row: Int) -> Walk:
    first, end = i64(table[u64(row), 0]), i64(table[u64(row), 1])
    return first, end, first + i64(table[u64(row), 2]), i64(table[u64(row), 3])


@portable
def _advanced(walk: Walk) -> Walk:
    first, end, slot, stride = walk
    slot += stride
    return first, end, slot - (end - first) * i64(slot >= end), stride


@portable
def _prefetch_ahead(cells: Array, walk: Walk) -> None:
    _, _, slot, _ = _advanced(_advanced(walk))
    prefetch(cells, slot)


@portable
def _position(cells: Array, slot: Int, lane: Int, bits: Int) -> Int:
    return (load_lane(cells, slot, lane) >> bits) * width_of(cells) + lane


@portable
def _toggle(marks: Marks, cells: Array, slot: Int, lane: Int) -> None:
    words, bits = marks
    position = _position(cells, slot, lane, bits)
    words[u64(position >> 5)] ^= u32(1 << (position & 31))


@portable
def _is_marked(row: Walk) -> Int:
    first, end, _, _ = row
    return end - first > LONGEST_SCANNED


@portable
def _length_in_step(one: Walk, other: Walk) -> Int:
    first, end, _, _ = one
    other_first, other_end, _, _ = other
    return min(end - first, other_end - other_first)


@portable
def _toggle_row(marks: Marks, cells: Array, row: Walk) -> None:
    first, end, _, _ = row
    if _is_marked(row):
        for slot in range(first, end):
            for lane in range(width_of(cells)):
                _toggle(marks, cells, slot, lane)


@portable
def _unmark(marks: Marks, cells: Array, row: Walk) -> None:
    words, _ = marks
    first, end, _, _ = row
    if _is_marked(row) and words.shape[0] < 4 * (end - first) * width_of(cells):
        for index in range(words.shape[0]):
            words[u64(index)] = u32(0)
    else:
        _toggle_row(marks, cells, row)


@portable
def _toggle_two(marks: Marks, cells: Array, one: Int, other: Int, mask: Int) -> None:
    while mask != 0:
        lane = lowest_bit(u64(mask))
        _toggle(marks, cells, one, lane)
        _toggle(marks, cells, other, lane)
        mask &= mask - 1


@portable
def _lacks(marks: Marks, cells: Array, row: Walk, giver: Walk) -> Int:
    """The mask of the lanes in which the row lacks the column of the other's current slot."""
    words, bits = marks
    first, end, _, _ = row
    _, _, slot, _ = giver
    if not _is_marked(row):
        nearest = nearest_in(cells, (first, end), load(cells, slot))
        return exceeds(nearest, splat(cells, (1 << bits) - 1))
    held = i64(0)
    for lane in range(width_of(cells)):
        position = _position(cells, slot, lane, bits)
        held |= (i64(words[u64(position >> 5)]) >> (position & 31) & 1) << lane
    return held ^ ((1 << width_of(cells)) - 1)


@portable
def _exchange(
    cells: Array, host: Walk, guest: Walk, marks: tuple[Marks, Marks], coins: tuple[Stream, Int]
) -> tuple[Walk, Stream]:
    host_marks, guest_marks = marks
    stream, first_bit = coins
    _toggle_row(guest_marks, cells, guest)
    for _ in range(_length_in_step(host, guest)):
        first_coin, stream = next_word(stream)
        second_coin, stream = next_word(stream)
        third_coin, stream = next_word(stream)
        moving = i64(first_coin | second_coin | third_coin) >> first_bit
        moving &= _lacks(guest_marks, cells, guest, host) & _lacks(host_marks, cells, host, guest)
        _, _, i, _ = host
        _, _, j, _ = guest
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
    marks: tuple[Marks, Marks],
    active: Array,
    coins: tuple[Stream, Int],
) -> Stream:
    host_marks, guest_marks = marks
    stream, first_bit = coins
    length = _length_in_step(host, guest)

    _toggle_row(host_marks, cells, host)
    _toggle_row(guest_marks, cells, guest)
    ours, theirs, carry = host, guest, splat(cells, 0)
    for step in range(length):
        _prefetch_ahead(cells, ours)
        _prefetch_ahead(cells, theirs)
        first_coin, stream = next_word(stream)
        second_coin, stream = next_word(stream)
        third_coin, stream = next_word(stream)
        giving = (
            _lacks(guest_marks, cells, guest, ours) & i64(first_coin | second_coin) >> first_bit
        )
        taking = _lacks(host_marks, cells, host, theirs) & i64(first_coin | third_coin) >> first_bit
        active[u64(2 * step)], active[u64(2 * step + 1)] = u32(giving), u32(taking)
        _, _, i, _ = ours
        _, _, j, _ = theirs
        carry = choose(taking, load(cells, j), choose(giving, load(cells, i), carry))
        ours, theirs = _advanced(ours), _advanced(theirs)
    _unmark(host_marks, cells, host)
    _unmark(guest_marks, cells, guest)

    for step in range(length):
        giving, taking = i64(active[u64(2 * step)]), i64(active[u64(2 * step + 1)])
        _, _, i, _ = host
        _, _, j, _ = guest
        mine, yours = load(cells, i), load(cells, j)
        store(cells, i, choose(giving, carry, mine))
        carry = choose(giving, mine, carry)
        store(cells, j, choose(taking, carry, yours))
        carry = choose(taking, yours, carry)
        host, guest = _advanced(host), _advanced(guest)
    return stream


@portable
def _marks_of(scratch: Scratch, vector: Int, item: Int, bits: Int) -> tuple[Marks, Marks]:
    all_marks, n_words, _ = scratch
    words = scratch_of(all_marks, vector, 2 * n_words * item)
    return (words[:n_words], bits), (words[n_words : 2 * n_words], bits)


@portable
def exchange_long_rows(
    vector: Int, item: Int, key: Key, lists: Lists, schedule: Schedule, scratch: Scratch
) -> Int:
    """Kernel: a few hosts exchange with each of their guests."""
    states, bits, _ = lists
    items, hosts, meetings = schedule
    cells, marks = state_of(states, vector), _marks_of(scratch, vector, item, bits)
    host_marks, _ = marks
    stream, first_bit = open_coins(key, lists, vector, item)
    for number in range(i64(items[item, 0]), i64(items[item + 1, 0])):
        host = _walk_in(hosts, number)
        _toggle_row(host_marks, cells, host)
        for meeting in range(i64(hosts[number, 4]), i64(hosts[number + 1, 4])):
            host, stream = _exchange(
                cells, host, _walk_in(meetings, meeting), marks, (stream, first_bit)
            )
        _unmark(host_marks, cells, host)
    return 0


@portable
def trade_lanes(
    vector: Int, item: Int, key: Key, lists: Lists, schedule: Schedule, scratch: Scratch
) -> Int:
    """Kernel: a few hosts trade, each with its one guest."""
    states, bits, _ = lists
    items, hosts, meetings = schedule
    _, _, all_active = scratch
    cells, marks = state_of(states, vector), _marks_of(scratch, vector, item, bits)
    active = scratch_of(all_active, vector, i64(items[item, 1]))
    stream, first_bit = open_coins(key, lists, vector, item)
    for number in range(i64(items[item, 0]), i64(items[item + 1, 0])):
        host, guest = _walk_in(hosts, number), _walk_in(meetings, number)
        stream = _trade(cells, host, guest, marks, active, (stream, first_bit))
    return 0
