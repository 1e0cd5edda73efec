"""The paper's baselines, for the CPU. They draw a hypergraph directly, with no chain."""

from ..base.primitives import Array, Int, i64, portable, state_of, u32
from ..base.random import Key, Stream, below, below_wide, open_stream
from ..base.sorted_lines import lower_bound

LARGEST_REDI_SIDE = 10
_TRIES_WITH_GROUPS = 10_000


@portable
def _draw_distinct(urn: Array, first: Int, end: Int, stream: Stream) -> Stream:
    """Continue a Fisher-Yates shuffle of the urn over places first to end."""
    for place in range(first, end):
        ahead, stream = below(stream, urn.shape[0] - place)
        urn[place], urn[place + ahead] = urn[place + ahead], urn[place]
    return stream


@portable
def _restore(urn: Array, drawn: Int) -> None:
    """Put the urn back in order, in time proportional to the draw."""
    for place in range(drawn):
        if urn[place] >= drawn:
            urn[urn[place]] = urn[place]
        urn[place] = u32(place)


@portable
def fill_edges(
    chain: Int, item: Int, key: Key, states: Array, offsets: Array, disjoint: Int, urn: Array
) -> Int:
    """Kernel: give each side of each edge uniformly random nodes. `offsets` has a row per side."""
    state, stream = state_of(states, chain), open_stream(key, chain, item)
    for edge in range(offsets.shape[1] - 1):
        drawn = i64(0)
        for side in range(offsets.shape[0]):
            first, size = offsets[side, edge], offsets[side, edge + 1] - offsets[side, edge]
            stream = _draw_distinct(urn, drawn, drawn + size, stream)
            for at in range(size):
                state[first + at] = urn[drawn + at]
            drawn += size
            if not disjoint or side == offsets.shape[0] - 1:
                _restore(urn, drawn)
                drawn = 0
    return 0


@portable
def draw_quotas(
    chain: Int, item: Int, key: Key, weights: Array, extra: Int, resample: Int, quotas: Array
) -> Int:
    """Kernel: how many edges each node brings. Row 0 of `quotas` gets them; row 1 is spare."""
    stream, n_nodes = open_stream(key, chain, item), weights.shape[0]
    stream = _draw_distinct(weights, 0, n_nodes, stream)
    for node in range(1, n_nodes):
        weights[node] += weights[node - 1]
    for node in range(n_nodes):
        quotas[1, node] = 1
    for _ in range(extra):
        ticket, stream = below_wide(stream, weights[n_nodes - 1])
        quotas[1, lower_bound(weights, (i64(0), n_nodes), ticket + 1)] += 1
    for node in range(n_nodes):
        lender = node
        if resample:
            lender, stream = below(stream, n_nodes)
        quotas[0, node] = quotas[1, lender]
    return 0


# One side of a growing hypergraph: (members[edge, place], sizes[edge], every incidence's node,
# edges_by_size[size, k], counts[size]). counts[0] is the number of incidences.
Growing = tuple[Array, Array, Array, Array, Array]


@portable
def _contains(members: Array, count: Int, node: Int) -> Int:
    found = False
    for place in range(count):
        found |= members[place] == node
    return found


@portable
def _choose(n: Int, k: Int) -> Int:
    ways = i64(1)
    for taken in range(k):
        ways = ways * (n - taken) // (taken + 1)
    return ways


@portable
def _draw_nodes(side: Growing, edge: Int, count: Int, existing: Int, stream: Stream) -> Stream:
    """Distinct nodes, in proportion to 1 + their degree."""
    members, _, incidences, _, counts = side
    place = i64(0)
    while place < count:
        node, stream = below_wide(stream, existing + counts[0])
        if node >= existing:
            node = i64(incidences[node - existing])
        if not _contains(members[edge], place, node):
            members[edge, place] = node
            place += 1
    return stream


@portable
def _draw_group(side: Growing, edge: Int, count: Int, stream: Stream) -> tuple[Int, Stream]:
    """A group, in proportion to the sides that contain it: a side, then a subset of it."""
    members, _, _, edges_by_size, counts = side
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


@portable
def _draw_side(
    side: Growing, edge: Int, size: Int, newcomer: Int, rules: tuple[Int, Int], stream: Stream
) -> Stream:
    """Fill one side. The newcomer is in it unless it is -1."""
    members, sizes, _, _, _ = side
    existing, by_group = rules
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


@portable
def _keep(side: Growing, edge: Int) -> None:
    members, sizes, incidences, edges_by_size, counts = side
    size = sizes[edge]
    edges_by_size[size, counts[size]] = edge
    counts[size] += 1
    for place in range(size):
        incidences[counts[0]] = members[edge, place]
        counts[0] += 1


@portable
def grow_redi(
    chain: Int,
    item: Int,
    key: Key,
    pool: Array,
    quotas: Array,
    rules: tuple[Int, Int],
    sides: tuple[Growing, Growing],
) -> Int:
    """Kernel: ReDi without reciprocal edges. Rules are (largest side, by group)."""
    largest, by_group = rules
    sources, targets = sides
    senders, n_senders, _, _, _ = sources
    receivers, n_receivers, _, _, _ = targets
    stream = open_stream(key, chain, item)
    for edge in range(largest):
        senders[edge, 0], receivers[edge, 0] = edge, largest + edge
        n_senders[edge], n_receivers[edge] = 1, 1
        _keep(sources, edge)
        _keep(targets, edge)

    edge = largest
    for node in range(quotas.shape[0]):
        for _ in range(quotas[node]):
            tries, overlapping = i64(0), True
            while overlapping:
                # In a tiny hypergraph every pair of groups can overlap; single nodes cannot.
                now = (max(node, 2 * largest), i64(by_group != 0 and tries < _TRIES_WITH_GROUPS))
                pair, stream = below(stream, pool.shape[0])
                sends, stream = below(stream, 2)
                stream = _draw_side(
                    sources, edge, pool[pair, 0], node if sends else -1, now, stream
                )
                stream = _draw_side(
                    targets, edge, pool[pair, 1], -1 if sends else node, now, stream
                )
                tries, overlapping = tries + 1, False
                for place in range(n_senders[edge]):
                    sender = senders[edge, place]
                    overlapping |= _contains(receivers[edge], n_receivers[edge], sender)
            _keep(sources, edge)
            _keep(targets, edge)
            edge += 1
    return 0
