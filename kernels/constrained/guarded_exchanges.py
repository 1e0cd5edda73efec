"""The moves of guarded edges, in lanes.

An exchange under the guard is dear, so nearly every one that is offered is also made. Chains would
then all go the same way. They part by renumbering like edges, which is cheap and always valid.
"""

from typing import NamedTuple

from ..base.intrinsics import prefetch_element
from ..base.primitives import Array, Int, i64, lowest_bit, portable, state_of, u64
from ..base.random import Key, next_word, open_schedule
from ..base.tables import Pair, pair_in, span_in
from ..base.vectors import (
    Lanes,
    choose,
    exceeds,
    is_gpu,
    lane_of,
    lesser,
    load,
    load_lane,
    prefetch,
    splat,
    store,
    store_lane,
    width_of,
    wrap32,
)
from ..shuffle.lane_lists import LaneLists, nearest_in, next_pivot, open_coins
from .guard import (
    CHANGE,
    FROZEN,
    N_COLUMNS,
    UNGUARDED,
    Guard,
    guard_of,
    is_taken,
    row_at,
    toggle,
    tokens_at,
)

_FETCHED_AHEAD = 4  # pairs


class LikeRows(NamedTuple):
    """Guarded edges in rings. Those of a ring differ only in their numbers."""

    rows: Array  # ring after ring
    rings: Array  # spans of those
    first_slots: Array  # where each row's start among the slots, and where the last one's end
    slots: Array  # of the guarded edges, alike in order for like edges
    rounds: Int


@portable
def renumber_edges(
    vector: Int, item: Int, key: Key, lists: LaneLists, all_hashes: Array, like: LikeRows
) -> Int:
    """Kernel: one thread runs rounds of swap-or-not on the whole edges of one ring, for one vector
    of chains."""
    cells, hashes = state_of(lists.states, vector), state_of(all_hashes, vector)
    (stream, first_bit), schedule = open_coins(key, lists, vector, item), open_schedule(key, item)
    (first, end), pivot, slots = span_in(like.rings, item), i64(0), like.slots
    for number in range(like.rounds):
        pivot, schedule = next_pivot(pivot, end - first, number, schedule)
        on_a_row = pivot & i64(end - first > 2)  # which then sits the round out
        down = first + (pivot >> 1)
        up = down + on_a_row
        for _ in range((end - first - on_a_row) >> 1):
            down = down - 1 + (end - first) * i64(down == first)
            up -= (end - first) * i64(up == end)
            coins, stream = next_word(stream)
            one, other = i64(like.rows[u64(up)]), i64(like.rows[u64(down)])
            _swap(hashes, (one, other), i64(coins) >> first_bit)
            mine, theirs = i64(like.first_slots[u64(one)]), i64(like.first_slots[u64(other)])
            for place in range(i64(like.first_slots[u64(one + 1)]) - mine):
                pair = (i64(slots[u64(mine + place)]), i64(slots[u64(theirs + place)]))
                _swap(cells, pair, i64(coins) >> first_bit)
            up += 1
    return 0


@portable
def _swap(cells: Array, slots: Pair, moving: Int) -> None:
    a, b = slots
    mine, theirs = load(cells, a), load(cells, b)
    store(cells, a, choose(moving, theirs, mine))
    store(cells, b, choose(moving, mine, theirs))


@portable
def exchange_guarded(
    vector: Int, item: Int, key: Key, lists: LaneLists, guards: Guard, pairs: Array
) -> Int:
    """Kernel: one thread offers an exchange to each pair of slots in turn, for one vector of
    chains.

    Along the edges, seven in eight take it up. Nodes are not renumbered, so there half do.
    """
    cells, guard, bits = state_of(lists.states, vector), guard_of(guards, vector), lists.place_bits
    (stream, first_bit), lines = open_coins(key, lists, vector, item), guard.tables.slots
    last, stream = next_word(stream)
    before_last, stream = next_word(stream)
    for place in range(pairs.shape[0]):
        if not is_gpu() and place + 2 * _FETCHED_AHEAD < pairs.shape[0]:
            for side in range(2):
                prefetch_element(
                    lines, N_COLUMNS * i64(pairs[u64(place + 2 * _FETCHED_AHEAD), side])
                )
                _fetch_line(cells, guard, i64(pairs[u64(place + _FETCHED_AHEAD), side]))
        a, b = pair_in(pairs, place)
        coin, stream = next_word(stream)
        nearest = nearest_in(cells, span_in(lines, a), load(cells, b))
        nearest = lesser(nearest, nearest_in(cells, span_in(lines, b), load(cells, a)))
        moving = exceeds(nearest, splat(cells, (1 << bits) - 1))
        changes = tokens_at(guard, cells, a, bits) ^ tokens_at(guard, cells, b, bits)
        if guard.tables.axis == 0:
            moving &= i64(coin | last | before_last) >> first_bit
            rows = (row_at(guard, a, i64(0)), row_at(guard, b, i64(0)))
            moving = _rehash_rows(guard, rows, changes, moving)
        else:
            store(guard.hashes, CHANGE, changes)
            moving = _rehash_members(guard, cells, bits, (a, b), moving & i64(coin) >> first_bit)
        _swap(cells, (a, b), moving)
        last, before_last = coin, last
    return 0


@portable
def _fetch_line(cells: Array, guard: Guard, slot: Int) -> None:
    """A short line has no other slots than these."""
    first, end = span_in(guard.tables.slots, slot)
    prefetch(cells, first)
    prefetch(cells, slot)
    prefetch(cells, first + end >> 1)
    prefetch(cells, end - 1)
    if guard.tables.axis == 0:
        prefetch(guard.hashes, row_at(guard, slot, i64(0)))


@portable
def _clear_lanes(guard: Guard, hashes: Lanes) -> Int:
    """The mask of the lanes in which this hash's bit is clear."""
    taken = i64(0)
    for lane in range(width_of(guard.hashes)):
        taken |= is_taken(guard, lane_of(hashes, lane), lane) << lane
    return ~taken


@portable
def _move_bits(guard: Guard, row: Int, changes: Lanes, moving: Int) -> None:
    """The lanes that stay toggle their bit twice, so that nothing branches."""
    hashes = guard.hashes
    old, changes = load(hashes, row), choose(moving, changes, wrap32(splat(hashes, 0)))
    leaving = old & splat(hashes, FROZEN - 1)
    for lane in range(width_of(hashes)):
        toggle(guard, lane_of(leaving, lane), lane, i64(1))
    for lane in range(width_of(hashes)):
        toggle(guard, lane_of(leaving ^ changes, lane), lane, i64(1))
    store(hashes, row, old ^ changes)


@portable
def _rehash_rows(guard: Guard, rows: Pair, changes: Lanes, moving: Int) -> Int:
    """Change two edges' hashes in those of the moving lanes that allow it, and return their mask.
    The first edge is guarded. The two new bits differ, since the old ones do."""
    hashes, (one, other) = guard.hashes, rows
    mine, theirs, unflagged = load(hashes, one), load(hashes, other), splat(hashes, FROZEN - 1)
    moving &= ~exceeds(mine | theirs, unflagged)
    moving &= _clear_lanes(guard, mine & unflagged ^ changes)
    if other != UNGUARDED:
        moving &= _clear_lanes(guard, theirs & unflagged ^ changes)
        _move_bits(guard, other, changes, moving)
    _move_bits(guard, one, changes, moving)
    return moving


@portable
def _rehash_members(guard: Guard, cells: Array, bits: Int, slots: Pair, moving: Int) -> Int:
    """The same along the nodes, where each lane has two edges of its own."""
    hashes, (a, b), waiting = guard.hashes, slots, moving
    while waiting != 0:
        lane = lowest_bit(u64(waiting))
        one = row_at(guard, a, load_lane(cells, a, lane) >> bits)
        other = row_at(guard, b, load_lane(cells, b, lane) >> bits)
        change = load_lane(hashes, CHANGE, lane)
        allowed = _may_change(guard, one, change, lane) & _may_change(guard, other, change, lane)
        _change(guard, one, change, lane, allowed)
        _change(guard, other, change, lane, allowed)
        moving ^= (1 - allowed) << lane
        waiting &= waiting - 1
    return moving


@portable
def _may_change(guard: Guard, row: Int, change: Int, lane: Int) -> Int:
    old = load_lane(guard.hashes, row, lane)
    is_refused = is_taken(guard, old & FROZEN - 1 ^ change, lane) | i64(old >= FROZEN)
    return 1 - (is_refused & i64(row != UNGUARDED))


@portable
def _change(guard: Guard, row: Int, change: Int, lane: Int, allowed: Int) -> None:
    old, allowed = load_lane(guard.hashes, row, lane), allowed & i64(row != UNGUARDED)
    toggle(guard, old & FROZEN - 1, lane, allowed)
    toggle(guard, old & FROZEN - 1 ^ change, lane, allowed)
    store_lane(guard.hashes, row, lane, old ^ change & -allowed)
