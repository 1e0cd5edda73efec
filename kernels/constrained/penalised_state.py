"""The state of a penalised chain, for the CPU: the edges' nodes, and an index of their hashes.

Line 2 e + s is side s of edge e. Each node on both sides of an edge costs that edge's *toll*, and
each pair of equal edges the greater of theirs.
"""

from typing import NamedTuple

from ..base.intrinsics import holds_among_eight
from ..base.primitives import Array, Int, cpu_inline, i64, u32, u64

NO_EDGE = -1


class SlotMap(NamedTuple):
    """What all chains share, since no move changes it."""

    lines: Array  # of each slot
    starts: Array  # each line's first slot
    first_words: Array  # of each line's bitset, or -1 if it has none
    tokens: Array  # a random word for each node on each side; an edge's hash is their XOR
    tolls: Array  # of each edge


class Members(NamedTuple):
    """What the lines of one chain hold."""

    nodes: Array  # of each slot
    bits: Array  # the lines' bitsets


class HashIndex(NamedTuple):
    """One chain's edges by their hashes. It is empty unless edges must be distinct."""

    hashes: Array  # of each edge
    following: Array  # each edge's next in its bucket
    buckets: Array  # each one's first edge


class Places(NamedTuple):
    """A *place* names a slot: first each side's slots by class of edges, which never change, and
    then its *stubs* by class of nodes, which follow their nodes."""

    slots: Array  # of each place
    stubs: Array  # of each slot; empty if no pass goes by nodes


class PenalisedState(NamedTuple):
    """All of one chain."""

    slot_map: SlotMap
    members: Members
    hashed: HashIndex
    places: Places


@cpu_inline
def line_holds(slot_map: SlotMap, members: Members, line: Int, node: Int) -> Int:
    first_word, found = slot_map.first_words[u64(line)], i64(0)
    if first_word >= 0:
        return i64(members.bits[u64(first_word + (i64(node) >> 6))] >> u64(i64(node) & 63)) & 1
    slot, end = i64(slot_map.starts[u64(line)]), i64(slot_map.starts[u64(line + 1)])
    while True:  # in whole vectors, so that short lines all take the same branches
        found |= holds_among_eight(members.nodes, slot, end - slot, node)
        slot += 8
        if slot >= end:
            return found


@cpu_inline
def first_with_hash(hashed: HashIndex, wanted: Int) -> Int:
    edge = i64(hashed.buckets[wanted & u64(hashed.buckets.shape[0] - 1)])
    while edge != NO_EDGE and hashed.hashes[u64(edge)] != wanted:
        edge = i64(hashed.following[u64(edge)])
    return edge


@cpu_inline
def toll_of_twins(state: PenalisedState, edge: Int, every_twin: Int) -> Int:
    """What an edge owes for the edges that equal it. Stream version 2 counts only the first."""
    slot_map, members, hashes = state.slot_map, state.members, state.hashed.hashes
    starts, tolls = slot_map.starts, slot_map.tolls
    other, toll = first_with_hash(state.hashed, hashes[u64(edge)]), i64(0)
    while other != NO_EDGE and (toll == 0 or every_twin != 0):
        if hashes[u64(other)] == hashes[u64(edge)] and other != edge:
            first, end = i64(starts[2 * edge]), i64(starts[2 * edge + 2])
            equal = i64(end - first == i64(starts[2 * other + 2]) - i64(starts[2 * other]))
            for slot in range(first, end):
                same_side = 2 * other + (i64(slot_map.lines[slot]) & 1)
                equal &= line_holds(slot_map, members, same_side, members.nodes[slot])
            toll += equal * i64(max(tolls[u64(edge)], tolls[u64(other)]))
        other = i64(state.hashed.following[u64(other)])
    return toll


@cpu_inline
def rehash(hashed: HashIndex, edge: Int, new_hash: Int) -> None:
    hashes, following, buckets = hashed.hashes, hashed.following, hashed.buckets
    mask = u64(buckets.shape[0] - 1)
    before = i64(buckets[hashes[u64(edge)] & mask])
    if before == edge:
        buckets[hashes[u64(edge)] & mask] = following[u64(edge)]
    else:
        while following[u64(before)] != edge:
            before = i64(following[u64(before)])
        following[u64(before)] = following[u64(edge)]
    hashes[u64(edge)] = new_hash
    following[u64(edge)], buckets[new_hash & mask] = buckets[new_hash & mask], edge


@cpu_inline
def hash_change(slot_map: SlotMap, line: Int, x: Int, y: Int) -> Int:
    """What replacing node x by y in this line does to its edge's hash."""
    tokens = slot_map.tokens
    return tokens[u64(2 * i64(x) + (line & 1))] ^ tokens[u64(2 * i64(y) + (line & 1))]


@cpu_inline
def put(slot_map: SlotMap, members: Members, slot: Int, line: Int, old: Int, new: Int) -> None:
    members.nodes[slot], first_word = new, slot_map.first_words[u64(line)]
    if first_word >= 0:
        members.bits[u64(first_word + (i64(old) >> 6))] ^= u64(1) << u64(i64(old) & 63)
        members.bits[u64(first_word + (i64(new) >> 6))] ^= u64(1) << u64(i64(new) & 63)


@cpu_inline
def swap_stubs(places: Places, a: Int, b: Int) -> None:
    slots, stubs = places.slots, places.stubs
    if stubs.shape[0] != 0:
        stubs[a], stubs[b] = stubs[b], stubs[a]
        slots[stubs[a]], slots[stubs[b]] = u32(a), u32(b)


@cpu_inline
def swap_slots(state: PenalisedState, a: Int, b: Int, every_twin: Int) -> Int:
    """Exchange the nodes of two slots, and return the change in the tolls of equal edges."""
    slot_map, nodes, hashes = state.slot_map, state.members.nodes, state.hashed.hashes
    slot, new, change = a, nodes[b], i64(0)
    for _ in range(2):
        line, old = i64(slot_map.lines[slot]), nodes[slot]
        if hashes.shape[0] != 0:
            change -= toll_of_twins(state, line >> 1, every_twin)
        put(slot_map, state.members, slot, line, old, new)
        if hashes.shape[0] != 0:
            new_hash = hashes[u64(line >> 1)] ^ hash_change(slot_map, line, old, new)
            rehash(state.hashed, line >> 1, new_hash)
            change += toll_of_twins(state, line >> 1, every_twin)
        slot, new = b, old
    swap_stubs(state.places, a, b)
    return change
