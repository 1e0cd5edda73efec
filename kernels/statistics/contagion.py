"""The events of Gillespie's algorithm.

Edges with the same size and number of infected members fire at the same rate, and form a bucket.
Buckets are consecutive ranges of one array, so an edge moves to the next by a single exchange.
"""

from typing import Any, NamedTuple

from ..base.bits import select_bit, xor_bit
from ..base.primitives import Array, cpu_inline, popcount, u64
from ..base.sorted_lines import SortedLists, lower_bound, span_of

_STEPS_PER_CALL = 2**24  # so that Ctrl-C is noticed
LONGEST_SCANNED = 128  # of the edges; longer ones have a bit for each member
INFECTED, NEXT_TICK, EVENTS = 0, 1, 2


class Epidemic(NamedTuple):
    """The state of one simulation."""

    by_edge: SortedLists
    by_node: SortedLists
    rates: Array  # of one edge in each bucket
    bucket_starts: Array
    bucket_of: Array
    edges: Array  # in bucket order
    edge_places: Array
    nodes: Array  # the infected ones first
    node_places: Array
    susceptible: Array  # a bit for each slot of a long edge; empty if there is none
    counters: Array
    clock: Array


@cpu_inline
def _move(order: Array, places: Array, item: int, place: int) -> None:
    displaced = order[place]
    order[places[item]], places[displaced] = displaced, places[item]
    order[place], places[item] = item, place


@cpu_inline
def _flip(state: Epidemic, node: int) -> None:
    infecting = int(state.node_places[node] >= state.counters[INFECTED])
    change = 2 * infecting - 1
    _move(state.nodes, state.node_places, node, state.counters[INFECTED] - 1 + infecting)
    state.counters[INFECTED] += change
    offsets, edges = state.by_node.offsets, state.by_node.members
    for slot in range(offsets[node], offsets[node + 1]):
        edge = edges[slot]
        border = state.bucket_of[edge] + infecting
        _move(state.edges, state.edge_places, edge, state.bucket_starts[border] - infecting)
        state.bucket_starts[border] -= change
        state.bucket_of[edge] += change
    for slot in range(offsets[node], offsets[node + 1] * (len(state.susceptible) > 0)):
        first, end = span_of(state.by_edge.offsets, edges[slot])
        if end - first > LONGEST_SCANNED:
            place = lower_bound(state.by_edge.members, (first, end), node)
            xor_bit(state.susceptible, place, u64(1))


@cpu_inline
def _become(state: Epidemic, infected: Array) -> None:
    for node in range(len(infected)):
        if infected[node] != (state.node_places[node] < state.counters[INFECTED]):
            _flip(state, node)


@cpu_inline
def _following(state: Epidemic, bucket: int) -> int:
    """The next bucket. A long edge leaves nearly all of them empty, so then the next in use."""
    if not len(state.susceptible):
        return bucket + 1
    place = state.bucket_starts[bucket + 1]
    return state.bucket_of[state.edges[place]] if place < len(state.edges) else len(state.rates)


@cpu_inline
def _susceptible_slot(bits: Array, first: int, end: int, uniform: float) -> int:
    """A uniform one, of a long edge."""
    earlier = popcount(bits[first >> 6] & (u64(1) << u64(first & 63)) - u64(1))
    count = popcount(bits[end >> 6] & (u64(1) << u64(end & 63)) - u64(1)) - earlier
    for word in range(first >> 6, end >> 6):
        count += popcount(bits[u64(word)])
    word, rank = first >> 6, earlier + int(uniform * count)
    while rank >= popcount(bits[word]):
        word, rank = word + 1, rank - popcount(bits[word])
    return 64 * word + select_bit(bits[word], rank)


@cpu_inline
def _next_node(state: Epidemic, ticket: float, uniform: float) -> int:
    """The node that changes, given a ticket below the total rate."""
    n_infected, starts = state.counters[INFECTED], state.bucket_starts
    if ticket < n_infected:
        return state.nodes[int(ticket)]
    ticket, chosen, bucket = ticket - n_infected, 0, 0
    while bucket < len(state.rates):
        weight = state.rates[bucket] * (starts[bucket + 1] - starts[bucket])
        if weight > 0:
            chosen = bucket
            if ticket < weight:
                break
            ticket -= weight
        bucket = _following(state, bucket)
    count = starts[chosen + 1] - starts[chosen]
    edge = state.edges[starts[chosen] + min(int(ticket / state.rates[chosen]), count - 1)]
    offsets, members = state.by_edge.offsets, state.by_edge.members
    if offsets[edge + 1] - offsets[edge] > LONGEST_SCANNED:
        slot = _susceptible_slot(state.susceptible, offsets[edge], offsets[edge + 1], uniform)
        return members[slot]
    susceptible = 0
    for slot in range(offsets[edge], offsets[edge + 1]):
        susceptible += state.node_places[members[slot]] >= n_infected
    rank = int(uniform * susceptible)
    for slot in range(offsets[edge], offsets[edge + 1]):
        rank -= state.node_places[members[slot]] >= n_infected
        if rank < 0:
            break
    return members[slot]


def run_events(
    state: Epidemic,
    rng: Any,
    burn_in: float,
    interval: float,
    first_tick: int,
    stored: Array,
    restart: bool,
    out: Array,
) -> None:
    """Run some events, and record the prevalence at each tick that passes.

    Tick t is at time burn_in + t * interval. Negative ticks only store a state.
    """
    counters, starts = state.counters, state.bucket_starts
    if counters[EVENTS] == 0:
        _become(state, stored[0])
        counters[NEXT_TICK] = first_tick
    steps, offsets = 0, state.by_node.offsets
    while steps < _STEPS_PER_CALL:
        total, bucket = float(counters[INFECTED]), 0
        while bucket < len(state.rates):
            total += state.rates[bucket] * (starts[bucket + 1] - starts[bucket])
            bucket = _following(state, bucket)
        state.clock[0] += rng.standard_exponential() / total
        while burn_in + counters[NEXT_TICK] * interval < state.clock[0]:
            if counters[NEXT_TICK] >= 0:
                out[counters[NEXT_TICK]] = counters[INFECTED] / len(state.nodes)
            counters[NEXT_TICK] += 1
            if counters[NEXT_TICK] == len(out):
                return
            slot, steps = int(rng.random() * len(stored)), steps + len(state.nodes)
            for node in range(len(state.nodes)):
                stored[slot, node] = state.node_places[node] < counters[INFECTED]
        node = _next_node(state, rng.random() * total, rng.random())
        _flip(state, node)
        steps += len(state.rates) + offsets[node + 1] - offsets[node]
        counters[EVENTS] += 1
        if counters[INFECTED] == 0:
            if not restart:
                counters[NEXT_TICK] = len(out)
                return
            _become(state, stored[int(rng.random() * len(stored))])
            steps += len(state.by_edge.members)
