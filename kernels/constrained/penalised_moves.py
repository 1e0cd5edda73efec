"""The weighted sweep's moves. Each undoes itself, and is as likely to be proposed either way."""

from ..base.primitives import Array, Int, i64, portable, u32, u64
from ..base.random import Stream, below, next_word
from .penalised_state import (
    NO_EDGE,
    State,
    first_with_hash,
    hash_change,
    put,
    rehash,
    row_holds,
    swap_slots,
    swap_stubs,
)

# Whether sides must be disjoint; the halvings of a state's weight for each unit of toll; and
# whether there are compound moves, and every pair of twins pays.
Rules = tuple[Int, Int, Int]
# For each edge and each node, a number. Two slots may exchange if their edges' or nodes' agree.
Kinds = tuple[Array, Array]
_NO_SLOT = -1


@portable
def _is_accepted(stream: Stream, change: Int, penalty: Int) -> tuple[Int, Stream]:
    """With probability 2 ** (-penalty * change), or surely if the change is not positive."""
    bits = i64(0)
    for _ in range(change):
        word, stream = next_word(stream)
        bits |= i64(word) & ((1 << penalty) - 1)
    return bits == 0, stream


@portable
def _slot_of(state: State, row: Int, node: Int) -> Int:
    (_, starts, _, _, _), (nodes, _), _, _ = state
    slot = i64(starts[u64(row)])
    while nodes[u64(slot)] != node:
        slot += 1
    return slot


@portable
def _making_way(
    state: State, kinds: Kinds, blocked: tuple[Int, Int], other: tuple[Int, Int], stream: Stream
) -> tuple[Int, Int, Stream]:
    """Two rows are each to get a node, and the first's edge has it on its other side. Returns two
    slots on that side whose exchange takes it from there: for the second's node, if that is in the
    way as well, and else for any."""
    layout, members, _, _ = state
    (_, starts, _, _, _), (nodes, _), (edge_kinds, node_kinds) = layout, members, kinds
    (row, node), (other_row, other_node) = blocked, other
    near, far, taken = row ^ 1, other_row ^ 1, i64(_NO_SLOT)
    if row_holds(layout, members, far, other_node) != 0:
        taken = _slot_of(state, far, other_node)
    else:
        size = i64(starts[u64(far + 1)]) - i64(starts[u64(far)])
        place, stream = below(
            stream, max(size, i64(starts[u64(near + 1)]) - i64(starts[u64(near)]))
        )
        if place < size:
            third = nodes[u64(i64(starts[u64(far)]) + place)]
            held = row_holds(layout, members, near, third) | row_holds(layout, members, row, third)
            alike = edge_kinds[u64(row >> 1)] == edge_kinds[u64(other_row >> 1)]
            if held | row_holds(layout, members, other_row, third) == 0 and (
                alike or node_kinds[node] == node_kinds[third]
            ):
                taken = i64(starts[u64(far)]) + place
    return _slot_of(state, near, node), taken, stream


@portable
def _weigh(
    state: State, kinds: Kinds, rules: Rules, a: Int, b: Int, stream: Stream
) -> tuple[Int, Stream]:
    """An exchange that may change the tolls: a Metropolis step. If it would put a node on both
    sides, then half of the time that node makes way instead. Returns the change."""
    layout, members, _, _ = state
    (rows, _, _, _, tolls), (nodes, _), (disjoint, penalty, compound) = layout, members, rules
    x, y, row_a, row_b = nodes[a], nodes[b], i64(rows[a]), i64(rows[b])
    change, p, q, allowed = i64(0), i64(_NO_SLOT), i64(_NO_SLOT), True
    if disjoint != 0:
        into_a = row_holds(layout, members, row_a ^ 1, y)
        into_b = row_holds(layout, members, row_b ^ 1, x)
        from_a = row_holds(layout, members, row_a ^ 1, x)
        from_b = row_holds(layout, members, row_b ^ 1, y)
        change = (into_a - from_a) * i64(tolls[u64(row_a >> 1)])
        change += (into_b - from_b) * i64(tolls[u64(row_b >> 1)])
        if compound & (into_a | into_b | from_a | from_b) != 0:
            coin, stream = next_word(stream)
            if coin & u32(1) != 0:
                if from_a | from_b == 0:
                    one, other = (row_a, y), (row_b, x)
                    if into_a == 0:
                        one, other = other, one
                    p, q, stream = _making_way(state, kinds, one, other, stream)
                change, allowed = i64(0), q != _NO_SLOT
    # One turn makes the move. If it is not accepted, another undoes it.
    for turn in range(2 if allowed else 0):
        for second in range(1 + i64(q != _NO_SLOT)):
            change += swap_slots(state, u64(p) if second else a, u64(q) if second else b, compound)
        if turn == 0:
            taken, stream = _is_accepted(stream, change, penalty)
            if taken:
                return change, stream
    return i64(0), stream


@portable
def exchange(
    state: State, kinds: Kinds, rules: Rules, a: Int, b: Int, owed: Int, stream: Stream
) -> tuple[Int, Stream]:
    """Returns the change in what is `owed`. Most exchanges go from one valid state to another."""
    layout, members, index, places = state
    (rows, _, _, _, _), (nodes, _), (hashes, _, _), (disjoint, _, _) = layout, members, index, rules
    x, y, row_a, row_b = nodes[a], nodes[b], i64(rows[a]), i64(rows[b])
    if row_holds(layout, members, row_a, y) | row_holds(layout, members, row_b, x) != 0:
        return i64(0), stream
    doubtful = i64(0)
    if disjoint != 0:
        doubtful = row_holds(layout, members, row_a ^ 1, y) | row_holds(
            layout, members, row_b ^ 1, x
        )
        if owed != 0:
            doubtful |= row_holds(layout, members, row_a ^ 1, x)
            doubtful |= row_holds(layout, members, row_b ^ 1, y)
    if hashes.shape[0] != 0:
        change = hash_change(layout, row_a, x, y)
        for_a, for_b = hashes[u64(row_a >> 1)] ^ change, hashes[u64(row_b >> 1)] ^ change
        doubtful |= i64(first_with_hash(index, for_a) & first_with_hash(index, for_b) != NO_EDGE)
        doubtful |= i64(for_a == for_b)
        if owed != 0:
            doubtful |= _shares_hash(index, row_a >> 1) | _shares_hash(index, row_b >> 1)
        if doubtful == 0:
            rehash(index, row_a >> 1, for_a)
            rehash(index, row_b >> 1, for_b)
    if doubtful != 0:
        return _weigh(state, kinds, rules, a, b, stream)
    put(layout, members, a, row_a, x, y)
    put(layout, members, b, row_b, y, x)
    swap_stubs(places, a, b)
    return i64(0), stream


@portable
def _shares_hash(index: tuple[Array, Array, Array], edge: Int) -> Int:
    hashes, following, buckets = index
    own = hashes[u64(edge)]
    other, found = i64(buckets[own & u64(buckets.shape[0] - 1)]), i64(0)
    while other != NO_EDGE:
        found |= i64(hashes[u64(other)] == own) & i64(other != edge)
        other = i64(following[u64(other)])
    return found


@portable
def _arc(state: State, source: Int, target: Int) -> Int:
    """The edge from just this node to just that one."""
    (_, starts, _, tokens, _), (nodes, _), index, _ = state
    _, following, _ = index
    edge = first_with_hash(index, tokens[u64(2 * source)] ^ tokens[u64(2 * target + 1)])
    while edge != NO_EDGE:
        first = i64(starts[2 * edge])
        is_arc = starts[2 * edge + 1] == first + 1 and starts[2 * edge + 2] == first + 2
        if is_arc and nodes[first] == source and nodes[first + 1] == target:
            break
        edge = i64(following[u64(edge)])
    return edge


@portable
def reverse_triangles(state: State, triples: Array, strata: Array, stream: Stream) -> Stream:
    """In a valid state, each triple of nodes whose only arcs are a cycle, within one stratum of
    edges, turns it on a coin."""
    (_, starts, _, _, _), _, _, _ = state
    for k in range(triples.shape[0]):
        u, v, w = i64(triples[k, 0]), i64(triples[k, 1]), i64(triples[k, 2])
        if _arc(state, u, v) == NO_EDGE:
            v, w = w, v
        uv, vw, wu, is_cycle = i64(NO_EDGE), i64(NO_EDGE), i64(NO_EDGE), True
        for _ in range(3):
            if is_cycle:
                uv, vw, wu = vw, wu, _arc(state, u, v)
                is_cycle = wu != NO_EDGE and _arc(state, v, u) == NO_EDGE
                u, v, w = v, w, u
        if is_cycle and strata[uv] == strata[vw] and strata[vw] == strata[wu]:
            coin, stream = next_word(stream)
            # Each arc gets the next one's target as its own, and keeps its source.
            for _ in range(2 * i64(coin & u32(1))):
                swap_slots(state, u64(starts[2 * uv + 1]), u64(starts[2 * vw + 1]), i64(0))
                uv, vw = vw, wu
    return stream
