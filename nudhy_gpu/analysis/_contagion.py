"""Nonlinear SIS contagion, by Gillespie's algorithm."""

from typing import Any

import numpy as np

from .._backends.cpu import compiled
from .._core.ensemble import Ensemble, sample_number_of
from .._core.errors import InputError, real_number, whole_number
from .._core.hypergraph import Hypergraph, sides_of
from .._core.memory import require_memory
from .._core.models import ANY_UNDIRECTED
from .._core.side import Array, offsets_from
from ..kernels.base.sorted_lines import SortedLists
from ..kernels.statistics.contagion import EVENTS, LONGEST_SCANNED, NEXT_TICK, Epidemic, run_events
from ._engine.common import Data, observed_of, stacked
from ._engine.declarations import Declaration, declares, require_fit

_STORED_STATES = 50

_run = compiled(run_events)


def _all_susceptible(hypergraph: Hypergraph, rate: float, exponent: float) -> Epidemic:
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
    n_words = (side.n_slots // 64 + 1) * int(sizes.max(initial=0) > LONGEST_SCANNED)
    return Epidemic(
        by_edge=SortedLists(*side.lists()),
        by_node=SortedLists(*side.transposed(n).lists()),
        rates=rates,
        bucket_starts=starts,
        bucket_of=bucket_of,
        edges=edges,
        edge_places=np.argsort(edges),
        nodes=np.arange(n),
        node_places=np.arange(n),
        susceptible=np.full(n_words, 2**64 - 1, np.uint64),
        counters=np.zeros(3, np.int64),
        clock=np.zeros(1),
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
    while state.counters[NEXT_TICK] < records:
        _run(state, rng, burn_in, interval, -int(burn_in / interval), stored, restart, prevalence)
    return prevalence, int(state.counters[EVENTS])


@declares(
    Declaration(
        title="prevalence",
        takes=ANY_UNDIRECTED,
        is_ordered=True,
        entry="record",
        command=False,
        example=lambda _: {"rate": 0.5, "burn_in": 2, "records": 3, "seed": 1},
    )
)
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
    """Simulate an infection that spreads within edges, and from which nodes recover without
    immunity.

    The result is the *prevalence*, the infected share of the nodes, at `records` times, `interval`
    apart, after `burn_in`. High means a lasting epidemic, and low, near 0, that it barely survives.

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

    References
    ----------
    St-Onge and others (2022), Communications Physics 5, 25.

    de Oliveira and Dickman (2005), Physical Review E 71, 016129.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.simulate_sis(H, 2.0, burn_in=10, records=50, seed=1).shape
    (50,)
    """
    require_fit(simulate_sis, data)
    if observed_of(data).n_nodes == 0:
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
    n_values = timing[2] * (2 * len(data) if isinstance(data, Ensemble) else 1)
    require_memory(8 * n_values, f"{timing[2]:,} records", "take fewer, with a longer interval")
    entropy: Any = np.random.SeedSequence(
        None if seed is None else whole_number("seed", seed)
    ).entropy

    def run(hypergraph: Hypergraph) -> Array:
        number = sample_number_of(hypergraph)  # so that each sample has its own luck, on any route
        key = np.random.SeedSequence(entropy, spawn_key=() if number is None else (number,))
        rng = np.random.default_rng(key)
        return run_epidemic(hypergraph, infection, timing, bool(quasi_stationary), rng)[0]

    return stacked([*map(run, data)]) if isinstance(data, Ensemble) else run(data)
