"""Trades by type between two listed lines, chain by chain: see planes.py for the types.

A trade lists the slots in which the lines differ, type by type, and shuffles each list. Then it
tries *turns*: where one member of each type gives the first line a source, a target and nothing, it
gets the three other values. Shuffles keep the lists as they are, and turns keep their lengths.

A *move* swaps two pairs of slots, or one, and undoes itself. Under a guard, moves are undone if
they repeat an edge: a shuffle of two edges as a whole, so that it may pass through repeats.
"""

from typing import NamedTuple

from ..base.primitives import Array, Int, highest_bit, i64, portable, scratch_of, state_of, u64
from ..base.random import Key, Stream, below, open_stream
from ..base.tables import END, FIRST, Pair, Span, pair_in
from ..base.vectors import load_lane, store_lane, width_of
from ..shuffle.lane_lists import LaneLists
from .guard import (
    FROZEN,
    UNGUARDED,
    Guard,
    Touched,
    find_room,
    guard_of,
    row_at,
    toggle_edges,
    token_at,
)

FIRST_PAIR, WORK_AT = 0, 1  # the columns of the items
FIRST_TARGET = 2  # a column of the lines, behind the span of their slots

# The parts of the working space, each with a word for every slot of the two lines. A member that is
# *opposed*, as one line's source and the other's target, has a slot in each of two lists. The last
# four parts hold an index of the first line's members, and later the moves.
SOURCES, TARGETS, OPPOSED_SOURCES, OPPOSED_TARGETS, MATCHED, INDEX = range(6)
MOVES, WORDS_PER_SLOT = INDEX, INDEX + 4
_SPREAD = 0x9E3779B1  # of members over the index
_TWIN = 2**31  # a flag


class TypedTrades(NamedTuple):
    """Who trades with whom in one launch."""

    items: Array  # with one more row, to close the last
    pairs: Array  # of rows of the lines
    lines: Array


class Line(NamedTuple):
    first: Int
    first_target: Int
    end: Int


class Trade(NamedTuple):
    """Two lines in one chain."""

    cells: Array
    lane: Int
    place_bits: Int
    one: Line
    other: Line
    work: Array
    size: Int  # of each part of the working space


class Lengths(NamedTuple):
    """Of the lists."""

    sources: Int
    targets: Int
    opposed: Int


@portable
def trade_by_type(
    vector: Int,
    item: Int,
    key: Key,
    lists: LaneLists,
    trades: TypedTrades,
    guards: Guard,
    scratch: Array,
) -> Int:
    """Kernel: one thread lets a few pairs of lines trade, in each lane of one vector."""
    cells, items, guard = state_of(lists.states, vector), trades.items, guard_of(guards, vector)
    work = scratch_of(scratch, vector, i64(items[item, WORK_AT]))
    for lane in range(width_of(cells)):
        stream = open_stream(key, vector * width_of(cells) + lane, item)
        for pair in range(i64(items[item, FIRST_PAIR]), i64(items[item + 1, FIRST_PAIR])):
            row, other_row = pair_in(trades.pairs, pair)
            one, other = _line_in(trades.lines, row), _line_in(trades.lines, other_row)
            size = one.end - one.first + other.end - other.first
            trade = Trade(cells, lane, lists.place_bits, one, other, work, size)
            stream = _trade(trade, guard, stream)
    return 0


@portable
def _line_in(lines: Array, row: Int) -> Line:
    own = u64(row)
    return Line(i64(lines[own, FIRST]), i64(lines[own, FIRST_TARGET]), i64(lines[own, END]))


@portable
def _read(trade: Trade, part: Int, place: Int) -> Int:
    return i64(trade.work[u64(part * trade.size + place)])


@portable
def _write(trade: Trade, part: Int, place: Int, value: Int) -> None:
    trade.work[u64(part * trade.size + place)] = value


@portable
def _member_at(trade: Trade, slot: Int) -> Int:
    return load_lane(trade.cells, slot, trade.lane) >> trade.place_bits


@portable
def _trade(trade: Trade, guard: Guard, stream: Stream) -> Stream:
    lengths = _list_differences(trade)
    if guard.tables.axis != 0:
        n_sources = _without_twins(trade, guard, i64(SOURCES), lengths.sources)
        n_targets = _without_twins(trade, guard, i64(TARGETS), lengths.targets)
        lengths = Lengths(n_sources, n_targets, lengths.opposed)
    n_moves, stream = _plan_shuffles(trade, lengths, stream)
    # Each move of two nodes changes other edges, so there the guard judges them one by one.
    at_once = i64(1) if guard.tables.axis != 0 else n_moves
    done = i64(0)
    while done < n_moves:
        _attempt(trade, guard, (done, done + at_once))
        done += at_once
    for _ in range(4 * min(min(lengths.sources, lengths.targets), lengths.opposed)):
        stream = _turn(trade, guard, lengths, stream)
    return stream


@portable
def _cleared_index(trade: Trade, n_entries: Int) -> Int:
    """Make room for so many, and return the mask of its places."""
    n_places = 4 << highest_bit(u64(n_entries))
    for place in range(n_places):
        _write(trade, INDEX, place, i64(0))
    return n_places - 1


@portable
def _place_in_index(trade: Trade, member: Int, mask: Int) -> Int:
    """Where the index has this member's slot, counted from 1; or else the gap that it would
    fill."""
    place = member * _SPREAD >> 12 & mask
    slot = _read(trade, INDEX, place)
    while slot != 0 and _member_at(trade, slot - 1) != member:
        place = place + 1 & mask
        slot = _read(trade, INDEX, place)
    return place


@portable
def _list_differences(trade: Trade) -> Lengths:
    """List the slots by type, in an order that does not depend on which members fill them."""
    one, other = trade.one, trade.other
    mask = _cleared_index(trade, one.end - one.first)
    for slot in range(one.first, one.end):
        _write(trade, INDEX, _place_in_index(trade, _member_at(trade, slot), mask), slot + 1)
        _write(trade, MATCHED, slot - one.first, i64(0))
    n_sources, n_targets, n_opposed = i64(0), i64(0), i64(0)
    for slot in range(other.first, other.end):
        match = _read(trade, INDEX, _place_in_index(trade, _member_at(trade, slot), mask)) - 1
        is_target = i64(slot >= other.first_target)
        if match < 0:
            _write(
                trade, SOURCES + is_target, n_sources + (n_targets - n_sources) * is_target, slot
            )
            n_sources, n_targets = n_sources + 1 - is_target, n_targets + is_target
        else:
            _write(trade, MATCHED, match - one.first, i64(1))
            _write(trade, OPPOSED_SOURCES + is_target, n_opposed, slot)
            _write(trade, OPPOSED_TARGETS - is_target, n_opposed, match)
            n_opposed += is_target ^ i64(match >= one.first_target)
    for slot in range(one.first, one.first_target):
        _write(trade, SOURCES, n_sources, slot)
        n_sources += 1 - _read(trade, MATCHED, slot - one.first)
    for slot in range(one.first_target, one.end):
        _write(trade, TARGETS, n_targets, slot)
        n_targets += 1 - _read(trade, MATCHED, slot - one.first)
    return Lengths(n_sources, n_targets, n_opposed)


@portable
def _without_twins(trade: Trade, guard: Guard, part: Int, length: Int) -> Int:
    """Shorten a list of two nodes' slots by the *twins*: guarded edges that differ only in which of
    the two they have. They cannot move, and would hide the few that can.

    An edge is known by its hash without that node, which no move of this trade changes.
    """
    mask = _cleared_index(trade, max(length, 1))
    for entry in range(length):
        slot = _read(trade, part, entry)
        row, token = _row_at(trade, guard, slot), token_at(guard, slot, i64(0), trade.lane)
        stem = load_lane(guard.hashes, row, trade.lane) & FROZEN - 1 ^ token
        _write(trade, MATCHED, entry, stem)
        place = stem & mask
        found = _read(trade, INDEX, place)
        while found != 0 and _read(trade, MATCHED, found - 1) & _TWIN - 1 != stem:
            place = place + 1 & mask
            found = _read(trade, INDEX, place)
        if row != UNGUARDED and found == 0:
            _write(trade, INDEX, place, entry + 1)
        elif row != UNGUARDED:
            _write(trade, MATCHED, entry, stem | _TWIN)
            _write(trade, MATCHED, found - 1, stem | _TWIN)
    n_kept = i64(0)
    for entry in range(length):
        _write(trade, part, n_kept, _read(trade, part, entry))
        n_kept += i64(_read(trade, MATCHED, entry) < _TWIN)
    return n_kept


@portable
def _plan(trade: Trade, move: Int, sources: Pair, targets: Pair) -> None:
    """A move that needs one swap has one slot twice as its other pair."""
    (a, b), (c, d) = sources, targets
    _write(trade, MOVES, 4 * move, a)
    _write(trade, MOVES, 4 * move + 1, b)
    _write(trade, MOVES, 4 * move + 2, c)
    _write(trade, MOVES, 4 * move + 3, d)


@portable
def _plan_shuffles(trade: Trade, lengths: Lengths, stream: Stream) -> tuple[Int, Stream]:
    """Write down a Fisher-Yates pass over each list, and return how many moves that is."""
    n_moves = i64(0)
    for part in range(OPPOSED_TARGETS):
        length = lengths.sources * i64(part == SOURCES) + lengths.targets * i64(part == TARGETS)
        length += lengths.opposed * i64(part == OPPOSED_SOURCES)
        for place in range(length - 1):
            ahead, stream = below(stream, length - place)
            a, b = _read(trade, part, place), _read(trade, part, place + ahead)
            c, d = a, a
            if part == OPPOSED_SOURCES:
                c = _read(trade, OPPOSED_TARGETS, place)
                d = _read(trade, OPPOSED_TARGETS, place + ahead)
            _plan(trade, n_moves, (a, b), (c, d))
            n_moves += i64(ahead != 0)
    return n_moves, stream


@portable
def _is_in_first(trade: Trade, slot: Int) -> Int:
    return i64(slot >= trade.one.first) & i64(slot < trade.one.end)


@portable
def _turn(trade: Trade, guard: Guard, lengths: Lengths, stream: Stream) -> Stream:
    """Draw a member of each type, and on a coin turn them if their values allow it."""
    source, stream = below(stream, lengths.sources)
    target, stream = below(stream, lengths.targets)
    opposed, stream = below(stream, lengths.opposed)
    coin, stream = below(stream, 2)
    a, b = _read(trade, OPPOSED_SOURCES, opposed), _read(trade, SOURCES, source)
    c, d = _read(trade, TARGETS, target), _read(trade, OPPOSED_TARGETS, opposed)
    coin &= _is_in_first(trade, a) ^ _is_in_first(trade, b)
    if coin & (_is_in_first(trade, c) ^ _is_in_first(trade, d)) != 0:
        _plan(trade, i64(0), (a, b), (c, d))
        if _attempt(trade, guard, (i64(0), i64(1))) != 0:  # the lists follow their members
            _write(trade, OPPOSED_SOURCES, opposed, b)
            _write(trade, SOURCES, source, a)
            _write(trade, TARGETS, target, d)
            _write(trade, OPPOSED_TARGETS, opposed, c)
    return stream


@portable
def _make(trade: Trade, guard: Guard, move: Int) -> None:
    cells, lane = trade.cells, trade.lane
    for swap in range(2):
        a, b = (
            _read(trade, MOVES, 4 * move + 2 * swap),
            _read(trade, MOVES, 4 * move + 2 * swap + 1),
        )
        x, y = load_lane(cells, a, lane), load_lane(cells, b, lane)
        if guard.tables.hash_bits != 0:
            change = token_at(guard, a, x >> trade.place_bits, lane)
            change ^= token_at(guard, b, y >> trade.place_bits, lane)
            _rehash(guard, _row_at(trade, guard, a), lane, change)
            _rehash(guard, _row_at(trade, guard, b), lane, change)
        store_lane(cells, a, lane, y)
        store_lane(cells, b, lane, x)


@portable
def _row_at(trade: Trade, guard: Guard, slot: Int) -> Int:
    return row_at(guard, slot, _member_at(trade, slot))


@portable
def _rehash(guard: Guard, row: Int, lane: Int, change: Int) -> None:
    if row != UNGUARDED:
        store_lane(guard.hashes, row, lane, load_lane(guard.hashes, row, lane) ^ change)


@portable
def _touched_by(trade: Trade, guard: Guard, move: Int) -> Touched:
    """Along the edges, that is the two lines themselves."""
    a, b, c = trade.one.first, trade.other.first, trade.one.first
    if guard.tables.axis != 0:
        a, b = _read(trade, MOVES, 4 * move), _read(trade, MOVES, 4 * move + 1)
        c = _read(trade, MOVES, 4 * move + 2)
    first, third = _row_at(trade, guard, a), _row_at(trade, guard, c)
    return Touched(first, _row_at(trade, guard, b), i64(UNGUARDED) if third == first else third)


@portable
def _attempt(trade: Trade, guard: Guard, moves: Span) -> Int:
    """Make some moves, and return whether the guard lets them stand."""
    (first, end), touched, allowed = moves, Touched(i64(0), i64(0), i64(0)), i64(1)
    if guard.tables.hash_bits != 0:
        touched = _touched_by(trade, guard, first)
        allowed = toggle_edges(guard, touched, trade.lane)
    for move in range(first, end):
        _make(trade, guard, move)
    if guard.tables.hash_bits != 0:
        allowed &= find_room(guard, touched, trade.lane)
        for undone in range((end - first) * (1 - allowed)):
            _make(trade, guard, end - 1 - undone)
        toggle_edges(guard, touched, trade.lane)
    return allowed
