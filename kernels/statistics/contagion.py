"""The events of Gillespie's algorithm.

Edges with the same size and number of infected members fire at the same rate, and form a bucket.
Buckets are consecutive ranges of one array, so an edge moves to the next by a single exchange.
"""

from typing import Any, NamedTuple

from ..base.primitives import Array, cpu_inline
from ..base.sorted_lines import SortedLists

_EVENTS_PER_CALL = 2**18  # so that Ctrl-C is noticed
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


@cpu_inline
def _become(state: Epidemic, infected: Array) -> None:
    for node in range(len(infected)):
        if infected[node] != (state.node_places[node] < state.counters[INFECTED]):
            _flip(state, node)


@cpu_inline
def _next_node(state: Epidemic, ticket: float, uniform: float) -> int:
    """The node that changes, given a ticket below the total rate."""
    n_infected, starts = state.counters[INFECTED], state.bucket_starts
    if ticket < n_infected:
        return state.nodes[int(ticket)]
    ticket, chosen = ticket - n_infected, 0
    for bucket in range(len(state.rates)):
        weight = state.rates[bucket] * (starts[bucket + 1] - starts[bucket])
        if weight > 0:
            chosen = bucket
            if ticket < weight:
                break
            ticket -= weight
    count = starts[chosen + 1] - starts[chosen]
    edge = state.edges[starts[chosen] + min(int(ticket / state.rates[chosen]), count - 1)]
    offsets, members = state.by_edge.offsets, state.by_edge.members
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
    for _ in range(_EVENTS_PER_CALL):
        total = float(counters[INFECTED])
        for bucket in range(len(state.rates)):
            total += state.rates[bucket] * (starts[bucket + 1] - starts[bucket])
        state.clock[0] += rng.standard_exponential() / total
        while burn_in + counters[NEXT_TICK] * interval < state.clock[0]:
            if counters[NEXT_TICK] >= 0:
                out[counters[NEXT_TICK]] = counters[INFECTED] / len(state.nodes)
            counters[NEXT_TICK] += 1
            if counters[NEXT_TICK] == len(out):
                return
            slot = int(rng.random() * len(stored))
            for node in range(len(state.nodes)):
                stored[slot, node] = state.node_places[node] < counters[INFECTED]
        _flip(state, _next_node(state, rng.random() * total, rng.random()))
        counters[EVENTS] += 1
        if counters[INFECTED] == 0:
            if not restart:
                counters[NEXT_TICK] = len(out)
                return
            _become(state, stored[int(rng.random() * len(stored))])
