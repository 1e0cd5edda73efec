"""The penalised sweep, for the CPU: exchanges that may break a constraint, at a price.

A state weighs 2 ** (-penalty * the tolls that it owes), and each move is a Metropolis step. Only
sweeps that end owing nothing are counted, and a chain watched at those is uniform on valid states.
"""

from typing import NamedTuple

from ..base.intrinsics import prefetch_element
from ..base.primitives import Array, Int, cpu_inline, i64, state_of, u64
from ..base.random import Key, Stream, below, open_stream
from ..base.sorted_lines import holds
from ..base.tables import END, FIRST
from .penalised_moves import Kinds, MoveRules, exchange, reverse_triangles
from .penalised_state import (
    HashIndex,
    Members,
    PenalisedState,
    Places,
    SlotMap,
    line_holds,
    toll_of_twins,
)

SWEEPS, COUNTED, OWED, SINCE_VALID, N_COUNTERS = range(5)  # a chain's counters
DRAWN_AHEAD = 32
_NEIGHBOURS = 3

# The columns of the traders and of the classes of near repeats, behind the span of their places.
AXIS = 2
FIRST_OF_CLASS, N_IN_CLASS = 3, 4  # counted in traders
FIRST_USUAL, END_USUAL = 3, 4


class Passes(NamedTuple):
    """What a sweep goes over, in this order. Each run, trader and class has a span of places."""

    runs: Array  # the classes of lines
    traders: Array  # the lines that are often refused
    repeats: Array  # the classes of near repeats
    usual: Array  # those classes' usual members
    triples: Array  # of nodes, whose cycles may turn
    edge_strata: Array


class PenalisedStates(NamedTuple):
    """The arrays of a `PenalisedState` that moves change, each with a row for each chain."""

    counters: Array
    nodes: Array
    bits: Array
    slots: Array
    stubs: Array
    hashes: Array
    following: Array
    buckets: Array


@cpu_inline
def _state_of(slot_map: SlotMap, states: PenalisedStates, chain: Int) -> PenalisedState:
    members = Members(state_of(states.nodes, chain), state_of(states.bits, chain))
    hashes, following = state_of(states.hashes, chain), state_of(states.following, chain)
    hashed = HashIndex(hashes, following, state_of(states.buckets, chain))
    places = Places(state_of(states.slots, chain), state_of(states.stubs, chain))
    return PenalisedState(slot_map, members, hashed, places)


@cpu_inline
def _list_differences(
    state: PenalisedState, traders: Array, one: Int, other: Int, listed: Array
) -> Int:
    """List the places of two traders that hold what the other lacks, and return how many.

    Exchanges among those places keep that set.
    """
    lines, nodes, slots = state.slot_map.lines, state.members.nodes, state.places.slots
    count = i64(0)
    for _ in range(2):
        theirs, by_node = slots[traders[other, FIRST]], traders[one, AXIS] != 0
        for place in range(i64(traders[one, FIRST]), i64(traders[one, END])):
            ours = slots[u64(place)]
            line, node = lines[ours if by_node else theirs], nodes[theirs if by_node else ours]
            listed[u64(count)] = place
            count += 1 - line_holds(state.slot_map, state.members, i64(line), node)
        one, other = other, one
    return count


@cpu_inline
def _list_extras(state: PenalisedState, passes: Passes, number: Int, listed: Array) -> Int:
    """List the places of a class of near repeats that hold no usual member, and return how many.

    Exchanges among those places keep that set.
    """
    lines, nodes, repeats = state.slot_map.lines, state.members.nodes, passes.repeats
    span, count = (i64(repeats[number, FIRST_USUAL]), i64(repeats[number, END_USUAL])), i64(0)
    for place in range(i64(repeats[number, FIRST]), i64(repeats[number, END])):
        slot = state.places.slots[u64(place)]
        member = i64(lines[slot]) >> 1 if repeats[number, AXIS] != 0 else i64(nodes[slot])
        listed[u64(count)] = place
        count += 1 - i64(holds(passes.usual, span, member))
    return count


@cpu_inline
def _partner(stream: Stream, traders: Array, trader: Int) -> tuple[Int, Stream]:
    """Another trader of the same class: half of the time one of the next in size, and else any."""
    first, size = i64(traders[trader, FIRST_OF_CLASS]), i64(traders[trader, N_IN_CLASS])
    near, stream = below(stream, 2)
    ahead, stream = below(stream, min(size - 1, _NEIGHBOURS) if near != 0 else size - 1)
    return first + (trader - first + 1 + ahead) % size, stream


@cpu_inline
def _draw_partners(stream: Stream, step: Int, end: Int, partners: Array) -> Stream:
    for turn in range(min(DRAWN_AHEAD, end - 1 - step)):
        ahead, stream = below(stream, end - step - turn)
        partners[u64(turn)] = step + turn + ahead
    return stream


@cpu_inline
def _fetch(state: PenalisedState, step: Int, partners: Array) -> None:
    """Ask for what the next exchanges will read. One at a time, each would wait for memory."""
    slot_map, nodes, slots = state.slot_map, state.members.nodes, state.places.slots
    lines, tokens = slot_map.lines, slot_map.tokens
    hashes, buckets = state.hashed.hashes, state.hashed.buckets
    for turn in range(DRAWN_AHEAD):
        prefetch_element(slots, partners[turn])
    for turn in range(DRAWN_AHEAD):
        for slot in (slots[u64(step + turn)], slots[partners[turn]]):
            prefetch_element(lines, slot)
            prefetch_element(nodes, slot)
    for turn in range(DRAWN_AHEAD):
        for slot in (slots[u64(step + turn)], slots[partners[turn]]):
            prefetch_element(slot_map.starts, lines[slot])
            prefetch_element(slot_map.first_words, lines[slot])
            if hashes.shape[0] != 0:
                prefetch_element(hashes, lines[slot] >> 1)
                prefetch_element(state.hashed.following, lines[slot] >> 1)
    for turn in range(DRAWN_AHEAD if hashes.shape[0] != 0 else 0):
        a, b = slots[u64(step + turn)], slots[partners[turn]]
        side, mask = u64(lines[a] & 1), u64(buckets.shape[0] - 1)
        change = tokens[u64(2) * nodes[a] + side] ^ tokens[u64(2) * nodes[b] + side]
        for slot in (a, b):
            prefetch_element(buckets, hashes[u64(lines[slot] >> 1)] & mask)
            prefetch_element(buckets, (hashes[u64(lines[slot] >> 1)] ^ change) & mask)


@cpu_inline
def penalised_sweeps(
    chain: Int,
    item: Int,
    key: Key,
    wanted: Int,
    most: Int,
    rules: MoveRules,
    kinds: Kinds,
    slot_map: SlotMap,
    passes: Passes,
    states: PenalisedStates,
    listed: Array,
    partners: Array,
) -> Int:
    """Kernel: one call sweeps one chain until `wanted` sweeps are counted, or `most` times.

    A sweep is a Fisher-Yates pass over each run, over the differences of each trader and a partner,
    and over the extras of each class of near repeats. Then triangles may turn. `listed` and
    `partners` are working space.
    """
    runs, traders = passes.runs, passes.traders
    counters, state = state_of(states.counters, chain), _state_of(slot_map, states, chain)
    slots = state.places.slots
    owed = counters[OWED]
    for _ in range(most):
        if counters[COUNTED] >= wanted:
            break
        stream = open_stream(Key(key.seed, key.origin, counters[SWEEPS]), chain, item)
        for job in range(runs.shape[0] + traders.shape[0] + passes.repeats.shape[0]):
            trader, first = job - runs.shape[0], i64(0)
            if trader < 0:
                first, end = i64(runs[job, FIRST]), i64(runs[job, END])
            elif trader < traders.shape[0]:
                other, stream = _partner(stream, traders, trader)
                end = _list_differences(state, traders, trader, other, listed)
            else:
                end = _list_extras(state, passes, trader - traders.shape[0], listed)
            for i in range(first, end - 1):
                turn = u64(i - first) % u64(DRAWN_AHEAD)
                if turn == 0:
                    stream = _draw_partners(stream, i, end, partners)
                    if trader < 0 and end - i > DRAWN_AHEAD:
                        _fetch(state, i, partners)
                j = u64(partners[turn])
                a = u64(slots[u64(i) if trader < 0 else u64(listed[u64(i)])])
                b = u64(slots[j if trader < 0 else u64(listed[j])])
                change, stream = exchange(state, kinds, rules, a, b, owed, stream)
                owed += change
        if owed == 0:
            stream = reverse_triangles(state, passes.triples, passes.edge_strata, stream)
        counters[SWEEPS] += 1
        counters[COUNTED] += i64(owed == 0)
        counters[SINCE_VALID] = 0 if owed == 0 else counters[SINCE_VALID] + 1
    counters[OWED] = owed
    return 0


@cpu_inline
def count_tolls(
    chain: Int, item: Int, disjoint: Int, slot_map: SlotMap, states: PenalisedStates, owed: Array
) -> Int:
    """Kernel: one call writes twice what each edge of one chain owes, so that two equal edges can
    share their toll."""
    state, starts, tolls = _state_of(slot_map, states, chain), slot_map.starts, slot_map.tolls
    members, nodes, hashes = state.members, state.members.nodes, state.hashed.hashes
    for edge in range(tolls.shape[0]):
        own = toll_of_twins(state, edge, i64(1)) if hashes.shape[0] != 0 else i64(0)
        for slot in range(i64(starts[2 * edge]), i64(starts[2 * edge + disjoint])):
            own += 2 * i64(tolls[edge]) * line_holds(slot_map, members, 2 * edge + 1, nodes[slot])
        owed[chain, edge] = own
    return 0
