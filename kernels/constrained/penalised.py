"""The weighted sweep, for the CPU: exchanges that may break a constraint, at a price.

A state weighs 2 ** (-penalty * the tolls that it owes), and each move is a Metropolis step. Only
sweeps that end owing nothing are counted, and a chain watched at those is uniform on valid states.
"""

from ..base.intrinsics import prefetch_element
from ..base.primitives import Array, Int, i64, portable, state_of, u64
from ..base.random import Key, Stream, below, open_stream
from ..base.sorted_lines import holds
from .penalised_moves import Kinds, Rules, exchange, reverse_triangles
from .penalised_state import Index, Layout, Members, State, row_holds, toll_of_twins

SWEEPS, COUNTED, OWED, SINCE_VALID, N_COUNTERS = 0, 1, 2, 3, 4
DRAWN_AHEAD = 32
_NEIGHBOURS = 3

# Each chain's counters, and then the arrays of its members, places and index.
States = tuple[Array, Array, Array, Array, Array, Array, Array, Array]


@portable
def _state_of(layout: Layout, states: States, chain: Int) -> State:
    _, nodes, bitsets, slots, stubs, hashes, following, buckets = states
    members = (state_of(nodes, chain), state_of(bitsets, chain))
    index = (state_of(hashes, chain), state_of(following, chain), state_of(buckets, chain))
    return layout, members, index, (state_of(slots, chain), state_of(stubs, chain))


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
    rows, _, _, _, _ = layout
    nodes, _ = members
    one, other = pair
    count = i64(0)
    for _ in range(2):
        theirs, by_node = slots[traders[other, 0]], traders[one, 2] != 0
        for place in range(i64(traders[one, 0]), i64(traders[one, 1])):
            ours = slots[u64(place)]
            row, node = rows[ours if by_node else theirs], nodes[theirs if by_node else ours]
            listed[u64(count)] = place
            count += 1 - row_holds(layout, members, i64(row), node)
        one, other = other, one
    return count


@portable
def _list_extras(state: State, variants: tuple[Array, Array], number: Int, listed: Array) -> Int:
    """The places of a class of near repeats that hold no usual column. Exchanges keep that set."""
    (rows, _, _, _, _), (nodes, _), _, (slots, _) = state
    classes, usual = variants
    span, count = (i64(classes[number, 3]), i64(classes[number, 4])), i64(0)
    for place in range(i64(classes[number, 0]), i64(classes[number, 1])):
        slot = slots[u64(place)]
        column = i64(rows[slot]) >> 1 if classes[number, 2] != 0 else i64(nodes[slot])
        listed[u64(count)] = place
        count += 1 - i64(holds(usual, span, column))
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
    rows, starts, first_words, tokens, _ = layout
    nodes, _ = members
    hashes, following, buckets = index
    for turn in range(DRAWN_AHEAD):
        prefetch_element(slots, partners[turn])
    for turn in range(DRAWN_AHEAD):
        for slot in (slots[u64(step + turn)], slots[partners[turn]]):
            prefetch_element(rows, slot)
            prefetch_element(nodes, slot)
    for turn in range(DRAWN_AHEAD):
        for slot in (slots[u64(step + turn)], slots[partners[turn]]):
            prefetch_element(starts, rows[slot])
            prefetch_element(first_words, rows[slot])
            if hashes.shape[0] != 0:
                prefetch_element(hashes, rows[slot] >> 1)
                prefetch_element(following, rows[slot] >> 1)
    for turn in range(DRAWN_AHEAD if hashes.shape[0] != 0 else 0):
        a, b = slots[u64(step + turn)], slots[partners[turn]]
        side, mask = u64(rows[a] & 1), u64(buckets.shape[0] - 1)
        change = tokens[u64(2) * nodes[a] + side] ^ tokens[u64(2) * nodes[b] + side]
        for slot in (a, b):
            prefetch_element(buckets, hashes[u64(rows[slot] >> 1)] & mask)
            prefetch_element(buckets, (hashes[u64(rows[slot] >> 1)] ^ change) & mask)


@portable
def weighted_sweeps(
    chain: Int,
    item: Int,
    key: Key,
    goal: tuple[Int, Int],
    model: tuple[Rules, Kinds, Layout],
    schedule: tuple[Array, Array, tuple[Array, Array], tuple[Array, Array]],
    states: States,
    scratch: tuple[Array, Array],
) -> Int:
    """Kernel: sweep until `wanted` sweeps are counted, but `most` times at most.

    A sweep is a Fisher-Yates pass over each run (first place, end); over the differences of each
    trader (first place, end, axis, its class's first trader, their number) and a partner; and over
    the extras of each class of near repeats (first place, end, axis, its span of usual columns).
    Then triangles may turn.
    """
    seed, origin, _ = key
    wanted, most = goal
    rules, kinds, layout = model
    runs, traders, variants, (triples, strata) = schedule
    listed, partners = scratch
    all_counters, _, _, _, _, _, _, _ = states
    counters, state = state_of(all_counters, chain), _state_of(layout, states, chain)
    _, members, index, (slots, _) = state
    owed = counters[OWED]
    for _ in range(most):
        if counters[COUNTED] >= wanted:
            break
        stream = open_stream((seed, origin, counters[SWEEPS]), chain, item)
        for job in range(runs.shape[0] + traders.shape[0] + variants[0].shape[0]):
            trader, first = job - runs.shape[0], i64(0)
            if trader < 0:
                first, end = i64(runs[job, 0]), i64(runs[job, 1])
            elif trader < traders.shape[0]:
                other, stream = _partner(stream, traders, trader)
                end = _list_differences(layout, members, slots, traders, (trader, other), listed)
            else:
                end = _list_extras(state, variants, trader - traders.shape[0], listed)
            for i in range(first, end - 1):
                turn = u64(i - first) % u64(DRAWN_AHEAD)
                if turn == 0:
                    stream = _draw_partners(stream, i, end, partners)
                    if trader < 0 and end - i > DRAWN_AHEAD:
                        _fetch(layout, members, index, slots, i, partners)
                j = u64(partners[turn])
                a = u64(slots[u64(i) if trader < 0 else u64(listed[u64(i)])])
                b = u64(slots[j if trader < 0 else u64(listed[j])])
                change, stream = exchange(state, kinds, rules, a, b, owed, stream)
                owed += change
        if owed == 0:
            stream = reverse_triangles(state, triples, strata, stream)
        counters[SWEEPS] += 1
        counters[COUNTED] += i64(owed == 0)
        counters[SINCE_VALID] = 0 if owed == 0 else counters[SINCE_VALID] + 1
    counters[OWED] = owed
    return 0


@portable
def count_tolls(
    chain: Int, item: Int, disjoint: Int, layout: Layout, states: States, owed: Array
) -> Int:
    """Kernel: twice what each edge owes, where two equal edges share their toll."""
    state = _state_of(layout, states, chain)
    (_, starts, _, _, tolls), members, (hashes, _, _), _ = state
    nodes, _ = members
    for edge in range(tolls.shape[0]):
        own = toll_of_twins(state, edge, i64(1)) if hashes.shape[0] != 0 else i64(0)
        for slot in range(i64(starts[2 * edge]), i64(starts[2 * edge + disjoint])):
            own += 2 * i64(tolls[edge]) * row_holds(layout, members, 2 * edge + 1, nodes[slot])
        owed[chain, edge] = own
    return 0
