"""`distinct` in lanes: each chain *guards* its short edges with a bitmap of their hashes.

An edge's hash is the XOR of its members' tokens, which a chain salts anew for each sweep. Edges
that share a bit are frozen for that sweep. Any other move needs its new bits clear and different,
and then its reverse is allowed too. So no guarded edge is repeated, and a collision costs only
time.

All moves of a chain share its bitmap, and so run in order.
"""

from typing import NamedTuple

import numpy as np

from ..base.primitives import Array, Int, i64, portable, scratch_of, state_of, u32, u64
from ..base.random import Key, next_word, open_stream
from ..base.vectors import (
    Lanes,
    like,
    load,
    load_as,
    load_lane,
    splat,
    store,
    store_lane,
    width_of,
    with_lane,
    wrap32,
)
from ..shuffle.lane_lists import LaneLists

FROZEN = 2**31  # a flag in a hash
# A column of the slots, behind the span of their line. Along the edges it is twice the row of the
# slot's edge, and along the nodes twice the number of its line; plus its role.
OWNER, N_COLUMNS = 2, 3
# Rows of the hashes. All edges that are not guarded have the first, and the others follow.
UNGUARDED, SALT, CHANGE, FIRST_GUARDED = range(4)


class GuardTables(NamedTuple):
    """What the chains share along one axis."""

    slots: Array
    rows: Array  # for each line of the edges
    names: Array  # for each line of the nodes, the first one that has its node and side
    has_aliases: Int  # whether any name is another line's
    axis: Int
    hash_bits: Int  # or 0, if there is no guard

    @classmethod
    def off(cls) -> "GuardTables":
        none = np.zeros(1, np.uint32)
        return cls(np.zeros((1, N_COLUMNS), np.uint32), none, none, 0, 0, 0)


class Guard(NamedTuple):
    """Of all vectors of chains, or of one."""

    hashes: Array  # a vector for each row
    bitmap: Array  # bytes, with a bit for each hash and lane
    tables: GuardTables


class Touched(NamedTuple):
    """The rows of the up to three edges that a move changes."""

    first: Int
    second: Int
    third: Int


@portable
def guard_of(guards: Guard, vector: Int) -> Guard:
    return Guard(state_of(guards.hashes, vector), state_of(guards.bitmap, vector), guards.tables)


@portable
def _token(name: Lanes, role: Int, salt: Lanes, bits: Int) -> Lanes:
    """In each lane, or of plain words."""
    word = wrap32(wrap32(name + name + like(name, role) ^ salt) * like(name, 0x9E3779B1))
    word = wrap32(wrap32(word ^ wrap32(word >> u32(15))) * like(name, 0x85EBCA77))
    return wrap32(word >> u32(32 - bits))


@portable
def tokens_at(guard: Guard, cells: Array, slot: Int, place_bits: Int) -> Lanes:
    """In each lane, what the incidence in a slot adds to its edge's hash."""
    hashes, tables = guard.hashes, guard.tables
    owner, names = i64(tables.slots[u64(slot), OWNER]), wrap32(splat(hashes, 0))
    if tables.axis != 0:
        names = wrap32(splat(hashes, i64(tables.names[u64(owner >> 1)])))
    elif tables.has_aliases != 0:
        for lane in range(width_of(cells)):
            name = tables.names[u64(load_lane(cells, slot, lane) >> place_bits)]
            names = with_lane(names, lane, i64(name))
    else:
        names = wrap32(load_as(hashes, cells, slot, 0, place_bits))
    return _token(names, owner & 1, wrap32(load(hashes, SALT)), tables.hash_bits)


@portable
def token_at(guard: Guard, slot: Int, member: Int, lane: Int) -> Int:
    """The same in one lane."""
    tables, salt = guard.tables, u32(load_lane(guard.hashes, SALT, lane))
    owner = i64(tables.slots[u64(slot), OWNER])
    name = u32(tables.names[u64(owner >> 1 if tables.axis != 0 else member)])
    return i64(_token(name, owner & 1, salt, tables.hash_bits))


@portable
def row_at(guard: Guard, slot: Int, member: Int) -> Int:
    """Of the edge of the incidence in a slot."""
    row = i64(guard.tables.slots[u64(slot), OWNER]) >> 1
    if guard.tables.axis != 0:
        row = i64(guard.tables.rows[u64(member)])
    return row


@portable
def _byte_of(guard: Guard, own: Int, lane: Int) -> Int:
    return u64((own * width_of(guard.hashes) >> 3) + (lane >> 3))


@portable
def _bit_of(guard: Guard, own: Int, lane: Int) -> Int:
    return 1 << (own * width_of(guard.hashes) & 7) + (lane & 7)


@portable
def is_taken(guard: Guard, own: Int, lane: Int) -> Int:
    return i64(i64(guard.bitmap[_byte_of(guard, own, lane)]) & _bit_of(guard, own, lane) != 0)


@portable
def toggle(guard: Guard, own: Int, lane: Int, if_set: Int) -> None:
    guard.bitmap[_byte_of(guard, own, lane)] ^= _bit_of(guard, own, lane) & -if_set


@portable
def _hash_in(guard: Guard, row: Int, lane: Int) -> Int:
    """Without its flag; or 0, if the edge is not guarded."""
    return load_lane(guard.hashes, row, lane) & (FROZEN - 1) * i64(row != UNGUARDED)


@portable
def _toggle_edge(guard: Guard, row: Int, lane: Int) -> Int:
    toggle(guard, _hash_in(guard, row, lane), lane, i64(row != UNGUARDED))
    return i64(load_lane(guard.hashes, row, lane) < FROZEN)


@portable
def toggle_edges(guard: Guard, rows: Touched, lane: Int) -> Int:
    """Take some edges out of the bitmap, or put them back. Returns whether none is frozen."""
    are_free = _toggle_edge(guard, rows.first, lane) & _toggle_edge(guard, rows.second, lane)
    return are_free & _toggle_edge(guard, rows.third, lane)


@portable
def _is_in_the_way(guard: Guard, row: Int, rival: Int, lane: Int) -> Int:
    own = _hash_in(guard, row, lane)
    is_shared = i64(rival != UNGUARDED) & i64(own == _hash_in(guard, rival, lane))
    return i64(row != UNGUARDED) & (is_taken(guard, own, lane) | is_shared)


@portable
def find_room(guard: Guard, rows: Touched, lane: Int) -> Int:
    """Whether the bits of some edges that were taken out are clear, and differ."""
    refused = _is_in_the_way(guard, rows.first, rows.second, lane)
    refused |= _is_in_the_way(guard, rows.second, rows.third, lane)
    return 1 - (refused | _is_in_the_way(guard, rows.third, rows.first, lane))


@portable
def index_edges(
    vector: Int, item: Int, key: Key, lists: LaneLists, guards: Guard, slots: Array, scratch: Array
) -> Int:
    """Kernel: one thread draws the salts of one vector of chains, hashes the edges that have these
    slots, and fills the bitmap. It finds the hashes and the bitmap clear."""
    cells, guard = state_of(lists.states, vector), guard_of(guards, vector)
    hashes, width = guard.hashes, width_of(cells)
    for lane in range(width):
        salt, _ = next_word(open_stream(key, vector * width + lane, item))
        store_lane(hashes, SALT, lane, i64(salt))
    for place in range(slots.shape[0]):
        slot = i64(slots[u64(place)])
        row, tokens = row_at(guard, slot, i64(0)), tokens_at(guard, cells, slot, lists.place_bits)
        store(hashes, row, wrap32(load(hashes, row)) ^ tokens)

    # Bits that two edges have are cleared for a while, so that all their edges can tell.
    shared, n_shared = scratch_of(scratch, vector, 0), i64(0)
    for row in range(FIRST_GUARDED, hashes.shape[0]):
        for lane in range(width):
            own = load_lane(hashes, row, lane)
            if is_taken(guard, own, lane) != 0:
                shared[u64(n_shared)] = own << 5 | lane
                n_shared += 1
            else:
                toggle(guard, own, lane, i64(1))
    for place in range(n_shared):
        own, lane = shared[u64(place)] >> 5, shared[u64(place)] & 31
        toggle(guard, own, lane, is_taken(guard, own, lane))
    for row in range(FIRST_GUARDED, hashes.shape[0]):
        for lane in range(width):
            own = load_lane(hashes, row, lane)
            store_lane(hashes, row, lane, own | FROZEN * (1 - is_taken(guard, own, lane)))
    for place in range(n_shared):
        own, lane = shared[u64(place)] >> 5, shared[u64(place)] & 31
        toggle(guard, own, lane, 1 - is_taken(guard, own, lane))
    return 0
