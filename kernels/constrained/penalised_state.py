"""The state of a weighted chain, for the CPU: the edges' nodes, and an index of their hashes.

Row 2 e + s is side s of edge e. Each node on both sides of an edge costs that edge's *toll*, and
each pair of equal edges the greater of theirs.
"""

from ..base.intrinsics import holds_among_eight
from ..base.primitives import Array, Int, i64, portable, u32, u64

NO_EDGE = -1

# Each slot's row; each row's first slot, and its first word if it has a bitset or else -1; a random
# word for each node on each side; and each edge's toll.
Layout = tuple[Array, Array, Array, Array, Array]
Members = tuple[Array, Array]  # each slot's node, and the rows' bitsets
# Each edge's hash and its next in the bucket, and each bucket's first. It is empty unless edges
# must be distinct.
Index = tuple[Array, Array, Array]
# A *place* names a slot: first each side's slots by class of edges, which never change, and then
# its stubs by class of nodes, which do. These are each place's slot, and each slot's stub.
Places = tuple[Array, Array]
State = tuple[Layout, Members, Index, Places]


@portable
def row_holds(layout: Layout, members: Members, row: Int, node: Int) -> Int:
    _, starts, first_words, _, _ = layout
    nodes, bits = members
    first_word, found = first_words[u64(row)], i64(0)
    if first_word >= 0:
        return i64(bits[u64(first_word + (i64(node) >> 6))] >> u64(i64(node) & 63)) & 1
    slot, end = i64(starts[u64(row)]), i64(starts[u64(row + 1)])
    while True:  # in whole vectors, so that short rows all take the same branches
        found |= holds_among_eight(nodes, slot, end - slot, node)
        slot += 8
        if slot >= end:
            return found


@portable
def first_with_hash(index: Index, wanted: Int) -> Int:
    hashes, following, buckets = index
    edge = i64(buckets[wanted & u64(buckets.shape[0] - 1)])
    while edge != NO_EDGE and hashes[u64(edge)] != wanted:
        edge = i64(following[u64(edge)])
    return edge


@portable
def toll_of_twins(state: State, edge: Int, every_twin: Int) -> Int:
    """Of the edge with each equal one, or only with the first, as in stream version 2."""
    layout, members, index, _ = state
    rows, starts, _, _, tolls = layout
    nodes, _ = members
    hashes, following, _ = index
    other, toll = first_with_hash(index, hashes[u64(edge)]), i64(0)
    while other != NO_EDGE and (toll == 0 or every_twin != 0):
        if hashes[u64(other)] == hashes[u64(edge)] and other != edge:
            first, end = i64(starts[2 * edge]), i64(starts[2 * edge + 2])
            equal = i64(end - first == i64(starts[2 * other + 2]) - i64(starts[2 * other]))
            for slot in range(first, end):
                equal &= row_holds(layout, members, 2 * other + (i64(rows[slot]) & 1), nodes[slot])
            toll += equal * i64(max(tolls[u64(edge)], tolls[u64(other)]))
        other = i64(following[u64(other)])
    return toll


@portable
def rehash(index: Index, edge: Int, new_hash: Int) -> None:
    hashes, following, buckets = index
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


@portable
def hash_change(layout: Layout, row: Int, x: Int, y: Int) -> Int:
    _, _, _, tokens, _ = layout
    return tokens[u64(2 * i64(x) + (row & 1))] ^ tokens[u64(2 * i64(y) + (row & 1))]


@portable
def put(layout: Layout, members: Members, slot: Int, row: Int, old: Int, new: Int) -> None:
    _, _, first_words, _, _ = layout
    nodes, bits = members
    nodes[slot], first_word = new, first_words[u64(row)]
    if first_word >= 0:
        bits[u64(first_word + (i64(old) >> 6))] ^= u64(1) << u64(i64(old) & 63)
        bits[u64(first_word + (i64(new) >> 6))] ^= u64(1) << u64(i64(new) & 63)


@portable
def swap_stubs(places: Places, a: Int, b: Int) -> None:
    slots, stubs = places
    if stubs.shape[0] != 0:
        stubs[a], stubs[b] = stubs[b], stubs[a]
        slots[stubs[a]], slots[stubs[b]] = u32(a), u32(b)


@portable
def swap_slots(state: State, a: Int, b: Int, every_twin: Int) -> Int:
    """Exchange their nodes, and return the change in the tolls of equal edges."""
    layout, members, index, places = state
    rows, _, _, _, _ = layout
    nodes, _ = members
    hashes, _, _ = index
    slot, new, change = a, nodes[b], i64(0)
    for _ in range(2):
        row, old = i64(rows[slot]), nodes[slot]
        if hashes.shape[0] != 0:
            change -= toll_of_twins(state, row >> 1, every_twin)
        put(layout, members, slot, row, old, new)
        if hashes.shape[0] != 0:
            rehash(index, row >> 1, hashes[u64(row >> 1)] ^ hash_change(layout, row, old, new))
            change += toll_of_twins(state, row >> 1, every_twin)
        slot, new = b, old
    swap_stubs(places, a, b)
    return change
