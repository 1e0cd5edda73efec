"""The weighted sweep, for the CPU: exchanges that may break a constraint, at a price.

A state weighs 2 ** (-penalty * violations), and each exchange is a Metropolis step. Only sweeps
that end without a violation are counted, and a chain watched at those is uniform on valid states.

Row 2 e + s is side s of edge e. A *place* names a slot through `slots`: first each side's slots
by class of edges, which never change, and then its stubs by class of nodes, which do.
"""

from .cpu_only import holds_among_eight, prefetch
from .primitives import Array, Int, i64, portable, state_of, u32, u64
from .random import Key, Stream, below, next_word, open_stream

SWEEPS, COUNTED, VIOLATIONS, SINCE_VALID, N_COUNTERS = 0, 1, 2, 3, 4
NO_EDGE = -1
DRAWN_AHEAD = 32
_NEIGHBOURS = 3

# Each slot's row; each row's first slot, and its first word if it has a bitset or else -1; and a
# random word for each node on each side.
Layout = tuple[Array, Array, Array, Array]
Members = tuple[Array, Array]  # each slot's node, and the rows' bitsets
Index = tuple[
    Array, Array, Array
]  # each edge's hash and its next in the bucket; each bucket's first


@portable
def _holds(layout: Layout, members: Members, row: Int, node: Int) -> Int:
    _, starts, first_words, _ = layout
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
def _has_twin(layout: Layout, members: Members, index: Index, edge: Int) -> Int:
    """Whether the index, which lacks this edge, holds an equal one."""
    rows, starts, _, _ = layout
    nodes, _ = members
    hashes, following, buckets = index
    other, row = i64(buckets[hashes[u64(edge)] & u64(buckets.shape[0] - 1)]), 2 * edge
    while other != NO_EDGE:
        if hashes[u64(other)] == hashes[u64(edge)]:
            first, end = i64(starts[row]), i64(starts[row + 2])
            equal = i64(end - first == i64(starts[2 * other + 2]) - i64(starts[2 * other]))
            for slot in range(first, end):
                equal &= _holds(layout, members, 2 * other + (i64(rows[slot]) & 1), nodes[slot])
            if equal != 0:
                return i64(1)
        other = i64(following[u64(other)])
    return i64(0)


@portable
def _unlink(index: Index, edge: Int) -> None:
    hashes, following, buckets = index
    bucket = hashes[u64(edge)] & u64(buckets.shape[0] - 1)
    before = i64(buckets[bucket])
    if before == edge:
        buckets[bucket] = following[u64(edge)]
    else:
        while following[u64(before)] != edge:
            before = i64(following[u64(before)])
        following[u64(before)] = following[u64(edge)]


@portable
def _link(index: Index, edge: Int) -> None:
    hashes, following, buckets = index
    bucket = hashes[u64(edge)] & u64(buckets.shape[0] - 1)
    following[u64(edge)], buckets[bucket] = buckets[bucket], edge


@portable
def _replace(
    layout: Layout, members: Members, index: Index, slot: Int, node: Int, seen: Int
) -> Int:
    """Put a node in a slot. Returns the change in repeated edges, if they are indexed; unless
    violations have been `seen`, no edge has a twin to lose."""
    rows, _, first_words, tokens = layout
    nodes, bits = members
    hashes, _, _ = index
    row, old, change = i64(rows[slot]), i64(nodes[slot]), i64(0)
    edge, first_word = row >> 1, first_words[u64(row)]
    if hashes.shape[0] != 0:
        _unlink(index, edge)
        if seen != 0:
            change -= _has_twin(layout, members, index, edge)
    nodes[slot] = node
    if first_word >= 0:
        bits[u64(first_word + (old >> 6))] ^= u64(1) << u64(old & 63)
        bits[u64(first_word + (i64(node) >> 6))] ^= u64(1) << u64(i64(node) & 63)
    if hashes.shape[0] != 0:
        hashes[u64(edge)] ^= (
            tokens[u64(2 * old + (row & 1))] ^ tokens[u64(2 * i64(node) + (row & 1))]
        )
        change += _has_twin(layout, members, index, edge)
        _link(index, edge)
    return change


@portable
def _is_accepted(stream: Stream, change: Int, penalty: Int) -> tuple[Int, Stream]:
    """With probability 2 ** (-penalty * change), or surely if the change is not positive."""
    bits = i64(0)
    for _ in range(change):
        word, stream = next_word(stream)
        bits |= i64(word) & ((1 << penalty) - 1)
    return bits == 0, stream


@portable
def _list_differences(
    layout: Layout,
    members: Members,
    slots: Array,
    traders: Array,
    pair: tuple[Int, Int],
    listed: Array,
) -> Int:
    """The places of two rows that hold what the other lacks. Exchanges among them keep that set."""
    rows, _, _, _ = layout
    nodes, _ = members
    one, other = pair
    count = i64(0)
    for _ in range(2):
        theirs, by_node = slots[traders[other, 0]], traders[one, 2] != 0
        for place in range(i64(traders[one, 0]), i64(traders[one, 1])):
            ours = slots[u64(place)]
            row, node = rows[ours if by_node else theirs], nodes[theirs if by_node else ours]
            listed[u64(count)] = place
            count += 1 - _holds(layout, members, i64(row), node)
        one, other = other, one
    return count


@portable
def _partner(stream: Stream, traders: Array, trader: Int) -> tuple[Int, Stream]:
    """Of its class: half of the time one of the next in size, and else any."""
    first, size = i64(traders[trader, 3]), i64(traders[trader, 4])
    near, stream = below(stream, 2)
    ahead, stream = below(stream, min(size - 1, _NEIGHBOURS) if near != 0 else size - 1)
    return first + (trader - first + 1 + ahead) % size, stream


@portable
def _draw_partners(stream: Stream, step: Int, end: Int, partners: Array) -> Stream:
    for turn in range(min(DRAWN_AHEAD, end - 1 - step)):
        ahead, stream = below(stream, end - step - turn)
        partners[u64(turn)] = step + turn + ahead
    return stream


@portable
def _fetch(
    layout: Layout, members: Members, index: Index, slots: Array, step: Int, partners: Array
) -> None:
    """Ask for what the next exchanges will read. One at a time, each would wait for memory."""
    rows, starts, first_words, tokens = layout
    nodes, _ = members
    hashes, following, buckets = index
    for turn in range(DRAWN_AHEAD):
        prefetch(slots, partners[turn])
    for turn in range(DRAWN_AHEAD):
        for slot in (slots[u64(step + turn)], slots[partners[turn]]):
            prefetch(rows, slot)
            prefetch(nodes, slot)
    for turn in range(DRAWN_AHEAD):
        for slot in (slots[u64(step + turn)], slots[partners[turn]]):
            prefetch(starts, rows[slot])
            prefetch(first_words, rows[slot])
            if hashes.shape[0] != 0:
                prefetch(hashes, rows[slot] >> 1)
                prefetch(following, rows[slot] >> 1)
    for turn in range(DRAWN_AHEAD if hashes.shape[0] != 0 else 0):
        a, b = slots[u64(step + turn)], slots[partners[turn]]
        side, mask = u64(rows[a] & 1), u64(buckets.shape[0] - 1)
        change = tokens[u64(2) * nodes[a] + side] ^ tokens[u64(2) * nodes[b] + side]
        for slot in (a, b):
            prefetch(buckets, hashes[u64(rows[slot] >> 1)] & mask)
            prefetch(buckets, (hashes[u64(rows[slot] >> 1)] ^ change) & mask)


@portable
def weighted_sweeps(
    chain: Int,
    item: Int,
    key: Key,
    goal: tuple[Int, Int],
    rules: tuple[Int, Int],
    layout: Layout,
    schedule: tuple[Array, Array],
    states: tuple[Array, Array, Array, Array, Array, Array, Array, Array],
    scratch: tuple[Array, Array],
) -> Int:
    """Kernel: sweep until `wanted` sweeps are counted, but `most` times at most.

    A sweep is a Fisher-Yates pass over each run (first place, end), and then over the differences
    of each trader (first place, end, axis, its class's first trader, their number) and a partner.
    """
    seed, origin, _ = key
    wanted, most = goal
    disjoint, penalty = rules
    rows, _, _, _ = layout
    runs, traders = schedule
    listed, partners = scratch
    tallies, all_nodes, bitsets, all_slots, all_stubs, hashes, following, buckets = states
    counters, nodes = state_of(tallies, chain), state_of(all_nodes, chain)
    members = (nodes, state_of(bitsets, chain))
    slots, stubs = state_of(all_slots, chain), state_of(all_stubs, chain)
    index = (state_of(hashes, chain), state_of(following, chain), state_of(buckets, chain))
    violations = counters[VIOLATIONS]

    for _ in range(most):
        if counters[COUNTED] >= wanted:
            break
        stream = open_stream((seed, origin, counters[SWEEPS]), chain, item)
        for job in range(runs.shape[0] + traders.shape[0]):
            trader, first = job - runs.shape[0], i64(0)
            if trader < 0:
                first, end = i64(runs[job, 0]), i64(runs[job, 1])
            else:
                other, stream = _partner(stream, traders, trader)
                end = _list_differences(layout, members, slots, traders, (trader, other), listed)
            for i in range(first, end - 1):
                turn = u64((i - first) % DRAWN_AHEAD)
                if turn == 0:
                    stream = _draw_partners(stream, i, end, partners)
                    if trader < 0 and end - i > DRAWN_AHEAD:
                        _fetch(layout, members, index, slots, i, partners)
                j = u64(partners[turn])
                a = u64(slots[u64(i) if trader < 0 else u64(listed[u64(i)])])
                b = u64(slots[j if trader < 0 else u64(listed[j])])
                x, y, row_a, row_b = nodes[a], nodes[b], i64(rows[a]), i64(rows[b])
                if _holds(layout, members, row_a, y) | _holds(layout, members, row_b, x) != 0:
                    continue
                change = i64(0)
                if disjoint != 0:
                    change += _holds(layout, members, row_a ^ 1, y)
                    change += _holds(layout, members, row_b ^ 1, x)
                    if violations != 0:
                        change -= _holds(layout, members, row_a ^ 1, x)
                        change -= _holds(layout, members, row_b ^ 1, y)
                # Two steps make the exchange. If it is not accepted, two more undo it.
                taken, seen = False, violations
                for step in range(4):
                    slot, node = (a if step & 1 == 0 else b), (y if step == 0 or step == 3 else x)
                    change += _replace(layout, members, index, slot, node, seen)
                    seen |= change | disjoint
                    if step == 1:
                        taken, stream = _is_accepted(stream, change, penalty)
                        if taken:
                            break
                if taken:
                    violations += change
                    if stubs.shape[0] != 0:
                        stubs[a], stubs[b] = stubs[b], stubs[a]
                        slots[stubs[a]], slots[stubs[b]] = u32(a), u32(b)
        counters[SWEEPS] += 1
        counters[COUNTED] += i64(violations == 0)
        counters[SINCE_VALID] = 0 if violations == 0 else counters[SINCE_VALID] + 1
    counters[VIOLATIONS] = violations
    return 0
