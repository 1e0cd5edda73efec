"""The paper's baselines, for the CPU. They draw a hypergraph directly, with no chain."""

from typing import NamedTuple

from ..base.primitives import Array, Int, cpu_inline, i64, state_of, u32
from ..base.random import Key, Stream, below, below_wide, open_stream
from ..base.sorted_lines import lower_bound, span_of

LARGEST_REDI_SIDE = 10
_TRIES_WITH_GROUPS = 10_000
_N_SOURCES, _N_TARGETS = 0, 1  # the columns of the pool of sizes
_ALL_INCIDENCES = 0


@cpu_inline
def _draw_distinct(urn: Array, size: Int, first: Int, end: Int, stream: Stream) -> Stream:
    """Continue a Fisher-Yates shuffle of the urn's first `size` places, from first to end."""
    for place in range(first, end):
        ahead, stream = below(stream, size - place)
        urn[place], urn[place + ahead] = urn[place + ahead], urn[place]
    return stream


@cpu_inline
def _restore(urn: Array, drawn: Int) -> None:
    """Put the urn back in order, in time proportional to the draw."""
    for place in range(drawn):
        if urn[place] >= drawn:
            urn[urn[place]] = urn[place]
        urn[place] = u32(place)


class EdgePools(NamedTuple):
    """The nodes that each edge draws from."""

    of_edges: Array
    offsets: Array
    nodes: Array


@cpu_inline
def fill_edges(
    chain: Int,
    item: Int,
    key: Key,
    states: Array,
    offsets: Array,
    disjoint: Int,
    pools: EdgePools,
    urn: Array,
) -> Int:
    """Kernel: the paper's Null. One call gives each side of each edge of one sample uniformly
    random nodes of its pool. `offsets` has a row for each side."""
    state, stream = state_of(states, chain), open_stream(key, chain, item)
    for edge in range(offsets.shape[1] - 1):
        drawn, (pool, end_of_pool) = i64(0), span_of(pools.offsets, pools.of_edges[edge])
        for side in range(offsets.shape[0]):
            first, size = offsets[side, edge], offsets[side, edge + 1] - offsets[side, edge]
            stream = _draw_distinct(urn, end_of_pool - pool, drawn, drawn + size, stream)
            for at in range(size):
                state[first + at] = pools.nodes[pool + i64(urn[drawn + at])]
            drawn += size
            if not disjoint or side == offsets.shape[0] - 1:
                _restore(urn, drawn)
                drawn = 0
    return 0


@cpu_inline
def draw_quotas(
    chain: Int,
    item: Int,
    key: Key,
    weights: Array,
    extra: Int,
    resample: Int,
    dealt: Array,
    quotas: Array,
) -> Int:
    """Kernel: one call draws how many edges each node brings to one ReDi sample, into `quotas`.

    Each node is `dealt` one edge, and the `extra` ones by weight. If told to `resample`, each
    then takes a random node's number instead of its own.
    """
    stream, n_nodes = open_stream(key, chain, item), weights.shape[0]
    stream = _draw_distinct(weights, n_nodes, 0, n_nodes, stream)
    for node in range(1, n_nodes):
        weights[node] += weights[node - 1]
    for node in range(n_nodes):
        dealt[node] = 1
    for _ in range(extra):
        ticket, stream = below_wide(stream, weights[n_nodes - 1])
        dealt[lower_bound(weights, (i64(0), n_nodes), ticket + 1)] += 1
    for node in range(n_nodes):
        lender = node
        if resample:
            lender, stream = below(stream, n_nodes)
        quotas[node] = dealt[lender]
    return 0


class Growing(NamedTuple):
    """One side of a hypergraph that ReDi is growing."""

    members: Array  # a row for each edge
    sizes: Array
    incidences: Array  # the node of each
    edges_by_size: Array  # a row for each size
    counts: Array  # the edges of each size; at _ALL_INCIDENCES, the incidences


@cpu_inline
def _contains(members: Array, count: Int, node: Int) -> Int:
    found = False
    for place in range(count):
        found |= members[place] == node
    return found


@cpu_inline
def _choose(n: Int, k: Int) -> Int:
    ways = i64(1)
    for taken in range(k):
        ways = ways * (n - taken) // (taken + 1)
    return ways


@cpu_inline
def _draw_nodes(side: Growing, edge: Int, count: Int, existing: Int, stream: Stream) -> Stream:
    """Distinct nodes, in proportion to 1 + their degree."""
    members, incidences, counts = side.members, side.incidences, side.counts
    place = i64(0)
    while place < count:
        node, stream = below_wide(stream, existing + counts[_ALL_INCIDENCES])
        if node >= existing:
            node = i64(incidences[node - existing])
        if not _contains(members[edge], place, node):
            members[edge, place] = node
            place += 1
    return stream


@cpu_inline
def _draw_group(side: Growing, edge: Int, count: Int, stream: Stream) -> tuple[Int, Stream]:
    """A group, in proportion to the sides that contain it: a side, then a subset of it."""
    members, edges_by_size, counts = side.members, side.edges_by_size, side.counts
    total = i64(0)
    for size in range(count, LARGEST_REDI_SIDE + 1):
        total += counts[size] * _choose(size, count)
    if total == 0:
        return False, stream
    ticket, stream = below_wide(stream, total)
    size = count
    while ticket >= counts[size] * _choose(size, count):
        ticket -= counts[size] * _choose(size, count)
        size += 1
    donor, taken = edges_by_size[size, ticket // _choose(size, count)], i64(0)
    for place in range(size):
        draw, stream = below(stream, size - place)
        if draw < count - taken:
            members[edge, taken] = members[donor, place]
            taken += 1
    return True, stream


@cpu_inline
def _draw_side(
    side: Growing, edge: Int, size: Int, newcomer: Int, existing: Int, by_group: Int, stream: Stream
) -> Stream:
    """Fill one side. The newcomer is in it unless it is -1."""
    members, sizes = side.members, side.sizes
    count, found = size - i64(newcomer >= 0), False
    if by_group and count > 0:
        found, stream = _draw_group(side, edge, count, stream)
    if not found:
        stream = _draw_nodes(side, edge, count, existing, stream)
    if newcomer >= 0 and not _contains(members[edge], count, newcomer):
        members[edge, count] = newcomer
        count += 1
    sizes[edge] = count
    return stream


@cpu_inline
def _keep(side: Growing, edge: Int) -> None:
    size, counts = side.sizes[edge], side.counts
    side.edges_by_size[size, counts[size]] = edge
    counts[size] += 1
    for place in range(size):
        side.incidences[counts[_ALL_INCIDENCES]] = side.members[edge, place]
        counts[_ALL_INCIDENCES] += 1


@cpu_inline
def grow_redi(
    chain: Int,
    item: Int,
    key: Key,
    pool: Array,
    quotas: Array,
    largest: Int,
    by_group: Int,
    sources: Growing,
    targets: Growing,
) -> Int:
    """Kernel: the paper's Base and BaseD, which are ReDi without reciprocal edges.

    One call grows one sample, node by node. Each edge takes its two sizes from the `pool`, in
    which none is above `largest`.
    """
    stream = open_stream(key, chain, item)
    for edge in range(largest):
        sources.members[edge, 0], targets.members[edge, 0] = edge, largest + edge
        sources.sizes[edge], targets.sizes[edge] = 1, 1
        _keep(sources, edge)
        _keep(targets, edge)

    edge = largest
    for node in range(quotas.shape[0]):
        for _ in range(quotas[node]):
            existing, tries, overlapping = max(node, 2 * largest), i64(0), True
            while overlapping:
                # In a tiny hypergraph every pair of groups can overlap; single nodes cannot.
                grouped = i64(by_group != 0 and tries < _TRIES_WITH_GROUPS)
                pair, stream = below(stream, pool.shape[0])
                sends, stream = below(stream, 2)
                size, newcomer = pool[pair, _N_SOURCES], node if sends else -1
                stream = _draw_side(sources, edge, size, newcomer, existing, grouped, stream)
                size, newcomer = pool[pair, _N_TARGETS], -1 if sends else node
                stream = _draw_side(targets, edge, size, newcomer, existing, grouped, stream)
                tries, overlapping = tries + 1, False
                for place in range(sources.sizes[edge]):
                    sender = sources.members[edge, place]
                    overlapping |= _contains(targets.members[edge], targets.sizes[edge], sender)
            _keep(sources, edge)
            _keep(targets, edge)
            edge += 1
    return 0
