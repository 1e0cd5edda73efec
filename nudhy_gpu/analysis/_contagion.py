"""Nonlinear SIS contagion, by Gillespie's algorithm.

Edges with the same size and number of infected members fire at the same rate, and form a bucket.
Buckets are consecutive ranges of one array, so an edge moves to the next by a single exchange.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from .._backends.cpu import compiled
from .._core.ensemble import Ensemble, numbers_of
from .._core.errors import InputError, real_number, whole_number
from .._core.hypergraph import Hypergraph, sides_of
from .._core.side import Array, offsets_from
from ._common import Data, require_kind, stacked

_STORED_STATES = 50
_EVENTS_PER_CALL = 2**18  # so that Ctrl-C is noticed
_INFECTED, _NEXT_TICK, _EVENTS = 0, 1, 2


class _Epidemic(NamedTuple):
    by_edge: tuple[Array, Array]
    by_node: tuple[Array, Array]
    rates: Array  # of one edge in each bucket
    bucket_starts: Array
    bucket_of: Array
    edges: Array  # in bucket order
    edge_places: Array
    nodes: Array  # the infected ones first
    node_places: Array
    counters: Array
    clock: Array


@register_jitable(_nrt=False)
def _move(order: Array, places: Array, item: int, place: int) -> None:
    displaced = order[place]
    order[places[item]], places[displaced] = displaced, places[item]
    order[place], places[item] = item, place


@register_jitable(_nrt=False)
def _flip(state: _Epidemic, node: int) -> None:
    infecting = int(state.node_places[node] >= state.counters[_INFECTED])
    change = 2 * infecting - 1
    _move(state.nodes, state.node_places, node, state.counters[_INFECTED] - 1 + infecting)
    state.counters[_INFECTED] += change
    offsets, edges = state.by_node
    for slot in range(offsets[node], offsets[node + 1]):
        edge = edges[slot]
        border = state.bucket_of[edge] + infecting
        _move(state.edges, state.edge_places, edge, state.bucket_starts[border] - infecting)
        state.bucket_starts[border] -= change
        state.bucket_of[edge] += change


@register_jitable(_nrt=False)
def _become(state: _Epidemic, infected: Array) -> None:
    for node in range(len(infected)):
        if infected[node] != (state.node_places[node] < state.counters[_INFECTED]):
            _flip(state, node)


@register_jitable(_nrt=False)
def _next_node(state: _Epidemic, ticket: float, uniform: float) -> int:
    """The node that changes, given a ticket below the total rate."""
    n_infected, starts = state.counters[_INFECTED], state.bucket_starts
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
    offsets, members = state.by_edge
    susceptible = 0
    for slot in range(offsets[edge], offsets[edge + 1]):
        susceptible += state.node_places[members[slot]] >= n_infected
    rank = int(uniform * susceptible)
    for slot in range(offsets[edge], offsets[edge + 1]):
        rank -= state.node_places[members[slot]] >= n_infected
        if rank < 0:
            break
    return members[slot]


@compiled
def _run(
    state: _Epidemic,
    rng: Any,
    schedule: tuple[float, float, int],
    stored: Array,
    restart: bool,
    out: Array,
) -> None:
    """Tick t is at time burn_in + t * interval. Negative ticks only store a state."""
    burn_in, interval, first_tick = schedule
    counters, starts = state.counters, state.bucket_starts
    if counters[_EVENTS] == 0:
        _become(state, stored[0])
        counters[_NEXT_TICK] = first_tick
    for _ in range(_EVENTS_PER_CALL):
        total = float(counters[_INFECTED])
        for bucket in range(len(state.rates)):
            total += state.rates[bucket] * (starts[bucket + 1] - starts[bucket])
        state.clock[0] += rng.standard_exponential() / total
        while burn_in + counters[_NEXT_TICK] * interval < state.clock[0]:
            if counters[_NEXT_TICK] >= 0:
                out[counters[_NEXT_TICK]] = counters[_INFECTED] / len(state.nodes)
            counters[_NEXT_TICK] += 1
            if counters[_NEXT_TICK] == len(out):
                return
            slot = int(rng.random() * len(stored))
            for node in range(len(state.nodes)):
                stored[slot, node] = state.node_places[node] < counters[_INFECTED]
        _flip(state, _next_node(state, rng.random() * total, rng.random()))
        counters[_EVENTS] += 1
        if counters[_INFECTED] == 0:
            if not restart:
                counters[_NEXT_TICK] = len(out)
                return
            _become(state, stored[int(rng.random() * len(stored))])


def _all_susceptible(hypergraph: Hypergraph, rate: float, exponent: float) -> _Epidemic:
    side, n = sides_of(hypergraph)[0], hypergraph.n_nodes
    sizes, kind = np.unique(side.sizes, return_inverse=True)
    first_bucket = offsets_from(sizes + 1)
    infected = np.arange(first_bucket[-1]) - np.repeat(first_bucket[:-1], sizes + 1)
    with np.errstate(all="ignore"):
        rates = (
            (np.repeat(sizes, sizes + 1) - infected) * rate * (infected > 0) * infected**exponent
        )
    if not np.isfinite(rates.sum() * hypergraph.n_edges):
        raise InputError(f"rate {rate} with exponent {exponent} overflows on the largest edges")
    bucket_of = first_bucket[kind]
    starts = offsets_from(np.bincount(bucket_of, minlength=len(rates)))
    edges = np.argsort(bucket_of, kind="stable")
    lists = side.lists(), side.transposed(n).lists()
    counters, clock = np.zeros(3, np.int64), np.zeros(1)
    return _Epidemic(
        *lists,
        rates,
        starts,
        bucket_of,
        edges,
        np.argsort(edges),
        np.arange(n),
        np.arange(n),
        counters,
        clock,
    )


def run_epidemic(
    hypergraph: Hypergraph,
    infection: tuple[float, float, float],
    timing: tuple[float, float, int],
    restart: bool,
    rng: Any,
) -> tuple[Array, int]:
    """The prevalences, and the number of events."""
    (rate, exponent, initial), (burn_in, interval, records), n = (
        infection,
        timing,
        hypergraph.n_nodes,
    )
    state, prevalence = _all_susceptible(hypergraph, rate, exponent), np.zeros(records)
    stored = np.zeros((_STORED_STATES, n), bool)
    stored[:, rng.choice(n, max(1, int(initial * n)), replace=False)] = True
    while state.counters[_NEXT_TICK] < records:
        _run(state, rng, (burn_in, interval, -int(burn_in / interval)), stored, restart, prevalence)
    return prevalence, int(state.counters[_EVENTS])


def simulate_sis(
    data: Data,
    rate: float,
    exponent: float = 1.0,
    *,
    initial: float = 0.01,
    burn_in: float = 10_000,
    records: int = 10_000,
    interval: float = 1.0,
    quasi_stationary: bool = True,
    seed: int | None = None,
) -> Any:
    """The infected share of the nodes at `records` times, `interval` apart, after `burn_in`.

    Infected nodes recover at rate 1. An edge with i infected members infects each susceptible one
    at `rate * i ** exponent`. A share `initial` starts infected. With `quasi_stationary`, an
    epidemic that dies out jumps to one of 50 of its earlier states.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    rate
        Of infection, where that of recovery is 1.
    exponent
        On the number of an edge's infected members.
    initial
        The share of the nodes that start infected.
    burn_in
        The time before the first record.
    records
        How many to take.
    interval
        The time between two.
    quasi_stationary
        Whether to revive an epidemic that dies out.
    seed
        Of the simulation; None for a fresh one.

    Returns
    -------
    numpy.ndarray
        The prevalence at each record.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.simulate_sis(H, 2.0, burn_in=10, records=50, seed=1).shape
    (50,)
    """
    if require_kind(data, "SIS contagion", directed=False).n_nodes == 0:
        raise InputError("SIS contagion needs at least one node")
    infection = (
        real_number("rate", rate, 0),
        real_number("exponent", exponent, 0),
        real_number("initial", initial, 0, 1),
    )
    timing = (
        real_number("burn_in", burn_in, 0),
        real_number("interval", interval, 1e-9),
        whole_number("records", records, 1),
    )
    entropy: Any = np.random.SeedSequence(
        None if seed is None else whole_number("seed", seed)
    ).entropy

    def run(hypergraph: Hypergraph, *number: int) -> Array:
        rng = np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=number))
        return run_epidemic(hypergraph, infection, timing, bool(quasi_stationary), rng)[0]

    if isinstance(data, Ensemble):
        return stacked([run(*pair) for pair in zip(data, numbers_of(data), strict=True)])
    return run(data)
