"""The penalised sweep's moves. Each undoes itself, and is as likely to be proposed either way."""

from typing import NamedTuple

from ..base.primitives import Array, Int, cpu_inline, i64, u32, u64
from ..base.random import Stream, below, next_word
from ..base.tables import Pair
from .graphs import U, V, W
from .penalised_state import (
    NO_EDGE,
    HashIndex,
    PenalisedState,
    first_with_hash,
    hash_change,
    line_holds,
    put,
    rehash,
    swap_slots,
    swap_stubs,
)

_NO_SLOT = -1


class MoveRules(NamedTuple):
    """What a violation is, and what it costs."""

    disjoint: Int  # whether sides must be
    penalty: Int  # the halvings of a state's weight for each unit of toll
    compound: Int  # whether there are compound moves, and every pair of twins pays


class Kinds(NamedTuple):
    """Two slots may exchange if their edges are of one kind, or their nodes are."""

    of_edges: Array
    of_nodes: Array


@cpu_inline
def _is_accepted(stream: Stream, change: Int, penalty: Int) -> tuple[Int, Stream]:
    """Accept with probability 2 ** (-penalty * change), or surely if nothing more is owed."""
    bits = i64(0)
    for _ in range(change):
        word, stream = next_word(stream)
        bits |= i64(word) & ((1 << penalty) - 1)
    return bits == 0, stream


@cpu_inline
def _slot_of(state: PenalisedState, line: Int, node: Int) -> Int:
    slot = i64(state.slot_map.starts[u64(line)])
    while state.members.nodes[u64(slot)] != node:
        slot += 1
    return slot


@cpu_inline
def _making_way(
    state: PenalisedState, kinds: Kinds, lines: Pair, wanted: Pair, stream: Stream
) -> tuple[Int, Int, Stream]:
    """Two lines are each to get a node, and the first's edge has it on its other side. Returns two
    slots on that side whose exchange takes it from there: for the second's node, if that is in the
    way as well, and else for any."""
    slot_map, members, starts = state.slot_map, state.members, state.slot_map.starts
    (line, other_line), (node, other_node) = lines, wanted
    near, far, taken = line ^ 1, other_line ^ 1, i64(_NO_SLOT)
    if line_holds(slot_map, members, far, other_node) != 0:
        taken = _slot_of(state, far, other_node)
    else:
        size = i64(starts[u64(far + 1)]) - i64(starts[u64(far)])
        near_size = i64(starts[u64(near + 1)]) - i64(starts[u64(near)])
        place, stream = below(stream, max(size, near_size))
        if place < size:
            third = members.nodes[u64(i64(starts[u64(far)]) + place)]
            held = line_holds(slot_map, members, near, third)
            held |= line_holds(slot_map, members, line, third)
            alike = kinds.of_edges[u64(line >> 1)] == kinds.of_edges[u64(other_line >> 1)]
            if held | line_holds(slot_map, members, other_line, third) == 0 and (
                alike or kinds.of_nodes[node] == kinds.of_nodes[third]
            ):
                taken = i64(starts[u64(far)]) + place
    return _slot_of(state, near, node), taken, stream


@cpu_inline
def _weigh(
    state: PenalisedState, kinds: Kinds, rules: MoveRules, a: Int, b: Int, stream: Stream
) -> tuple[Int, Stream]:
    """An exchange that may change the tolls: a Metropolis step. If it would put a node on both
    sides, then half of the time that node makes way instead. Returns the change."""
    slot_map, members, compound = state.slot_map, state.members, rules.compound
    lines, tolls, nodes = slot_map.lines, slot_map.tolls, members.nodes
    x, y, line_a, line_b = nodes[a], nodes[b], i64(lines[a]), i64(lines[b])
    change, p, q, allowed = i64(0), i64(_NO_SLOT), i64(_NO_SLOT), True
    if rules.disjoint != 0:
        into_a = line_holds(slot_map, members, line_a ^ 1, y)
        into_b = line_holds(slot_map, members, line_b ^ 1, x)
        from_a = line_holds(slot_map, members, line_a ^ 1, x)
        from_b = line_holds(slot_map, members, line_b ^ 1, y)
        change = (into_a - from_a) * i64(tolls[u64(line_a >> 1)])
        change += (into_b - from_b) * i64(tolls[u64(line_b >> 1)])
        if compound & (into_a | into_b | from_a | from_b) != 0:
            coin, stream = next_word(stream)
            if coin & u32(1) != 0:
                if from_a | from_b == 0:
                    pair, wanted = (line_a, line_b), (y, x)
                    if into_a == 0:
                        pair, wanted = (line_b, line_a), (x, y)
                    p, q, stream = _making_way(state, kinds, pair, wanted, stream)
                change, allowed = i64(0), q != _NO_SLOT
    # One turn makes the move. If it is not accepted, another undoes it.
    for turn in range(2 if allowed else 0):
        for second in range(1 + i64(q != _NO_SLOT)):
            change += swap_slots(state, u64(p) if second else a, u64(q) if second else b, compound)
        if turn == 0:
            taken, stream = _is_accepted(stream, change, rules.penalty)
            if taken:
                return change, stream
    return i64(0), stream


@cpu_inline
def exchange(
    state: PenalisedState, kinds: Kinds, rules: MoveRules, a: Int, b: Int, owed: Int, stream: Stream
) -> tuple[Int, Stream]:
    """Offer to exchange the nodes of two slots, and return the change in what is `owed`.

    Most exchanges go from one valid state to another, and only the doubtful ones are weighed.
    """
    slot_map, members, hashed = state.slot_map, state.members, state.hashed
    lines, nodes, hashes = slot_map.lines, members.nodes, hashed.hashes
    x, y, line_a, line_b = nodes[a], nodes[b], i64(lines[a]), i64(lines[b])
    if line_holds(slot_map, members, line_a, y) | line_holds(slot_map, members, line_b, x) != 0:
        return i64(0), stream
    doubtful = i64(0)
    if rules.disjoint != 0:
        doubtful = line_holds(slot_map, members, line_a ^ 1, y)
        doubtful |= line_holds(slot_map, members, line_b ^ 1, x)
        if owed != 0:
            doubtful |= line_holds(slot_map, members, line_a ^ 1, x)
            doubtful |= line_holds(slot_map, members, line_b ^ 1, y)
    if hashes.shape[0] != 0:
        change = hash_change(slot_map, line_a, x, y)
        for_a, for_b = hashes[u64(line_a >> 1)] ^ change, hashes[u64(line_b >> 1)] ^ change
        doubtful |= i64(first_with_hash(hashed, for_a) & first_with_hash(hashed, for_b) != NO_EDGE)
        doubtful |= i64(for_a == for_b)
        if owed != 0:
            doubtful |= _shares_hash(hashed, line_a >> 1) | _shares_hash(hashed, line_b >> 1)
        if doubtful == 0:
            rehash(hashed, line_a >> 1, for_a)
            rehash(hashed, line_b >> 1, for_b)
    if doubtful != 0:
        return _weigh(state, kinds, rules, a, b, stream)
    put(slot_map, members, a, line_a, x, y)
    put(slot_map, members, b, line_b, y, x)
    swap_stubs(state.places, a, b)
    return i64(0), stream


@cpu_inline
def _shares_hash(hashed: HashIndex, edge: Int) -> Int:
    hashes, following, buckets = hashed.hashes, hashed.following, hashed.buckets
    own = hashes[u64(edge)]
    other, found = i64(buckets[own & u64(buckets.shape[0] - 1)]), i64(0)
    while other != NO_EDGE:
        found |= i64(hashes[u64(other)] == own) & i64(other != edge)
        other = i64(following[u64(other)])
    return found


@cpu_inline
def _arc(state: PenalisedState, source: Int, target: Int) -> Int:
    """The edge from just this node to just that one."""
    starts, tokens, nodes = state.slot_map.starts, state.slot_map.tokens, state.members.nodes
    edge = first_with_hash(state.hashed, tokens[u64(2 * source)] ^ tokens[u64(2 * target + 1)])
    while edge != NO_EDGE:
        first = i64(starts[2 * edge])
        is_arc = starts[2 * edge + 1] == first + 1 and starts[2 * edge + 2] == first + 2
        if is_arc and nodes[first] == source and nodes[first + 1] == target:
            break
        edge = i64(state.hashed.following[u64(edge)])
    return edge


@cpu_inline
def reverse_triangles(
    state: PenalisedState, triples: Array, strata: Array, stream: Stream
) -> Stream:
    """In a valid state, each triple of nodes whose only arcs are a cycle, within one stratum of
    edges, turns it on a coin."""
    starts = state.slot_map.starts
    for k in range(triples.shape[0]):
        u, v, w = i64(triples[k, U]), i64(triples[k, V]), i64(triples[k, W])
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
