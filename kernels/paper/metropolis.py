"""NuDHy-Degs-MH and NuDHy-JOINT-MH, for the CPU: propose a uniformly random valid swap, and
accept it with probability min(1, valid swaps before / valid swaps after).

Edges and nodes are both vertices of one bipartite graph, numbered so that each class is a range.
A swap (a, u), (b, v) -> (a, v), (b, u) is allowed if a and b, or u and v, share a class.
"""

from typing import NamedTuple

from ..base.bits import xor_bit
from ..base.primitives import Array, Int, cpu_inline, i64, popcount, state_of, u64
from ..base.random import Key, below, below_wide, resume_stream, save_stream
from ..base.sorted_lines import count_shared, holds, length_of, lower_bound, replace, span_of
from ..base.tables import Pair, Span

STEPS_DONE, VALID_SWAPS = 0, 1  # a chain's counters


class Bipartite(NamedTuple):
    """What no swap changes in the bipartite graph."""

    offsets: Array  # where each vertex's neighbours start
    owners: Array  # the edge of each incidence; those come first among the neighbours
    class_first: Array  # for each vertex, the range of its class
    class_end: Array
    bit_origin: Array  # each vertex's bit for neighbour 0; empty if there is no bit matrix
    axis_starts: Array  # the first vertex of each side's edges, and of each side's nodes


class Adjacency(NamedTuple):
    """One chain's graph."""

    neighbours: Array  # a sorted list for each vertex
    bits: Array  # the same as a bit matrix, which is optional and only for speed


class MetropolisStates(NamedTuple):
    """The arrays that steps change, each with a row for each chain."""

    neighbours: Array
    bits: Array
    counters: Array
    streams: Array


@cpu_inline
def _distance(graph: Bipartite, state: Adjacency, pair: Pair, region: Span) -> Int:
    """How many vertices of the region are neighbours of just one of the pair."""
    neighbours, bits = state.neighbours, state.bits
    low, high = region
    u, w = pair
    if graph.bit_origin.shape[0] == 0:
        one, other = span_of(graph.offsets, u), span_of(graph.offsets, w)
        one = (lower_bound(neighbours, one, low), lower_bound(neighbours, one, high))
        other = (lower_bound(neighbours, other, low), lower_bound(neighbours, other, high))
        return length_of(one) + length_of(other) - 2 * count_shared(neighbours, one, other)
    x, y = graph.bit_origin[u] >> 6, graph.bit_origin[w] >> 6
    first, last = low >> 6, (high - 1) >> 6
    total = i64(0)
    for word in range(first, last + 1):
        total += popcount(bits[u64(x + word)] ^ bits[u64(y + word)])
    total -= popcount((bits[x + first] ^ bits[y + first]) & ((u64(1) << u64(low & 63)) - u64(1)))
    return total - popcount((bits[x + last] ^ bits[y + last]) >> u64((high - 1) & 63) >> u64(1))


@cpu_inline
def _region(graph: Bipartite, u: Int, w: Int, a: Int, axis: Span) -> Span:
    """Where u and w may swap: anywhere if they share a class, and else within a's class."""
    if graph.class_first[u] == graph.class_first[w]:
        return axis
    return graph.class_first[a], graph.class_end[a]


@cpu_inline
def _change_from(graph: Bipartite, state: Adjacency, lines: Pair, members: Pair, axis: Span) -> Int:
    """The change in valid swaps that involve a vertex w held by line a and not by line b.

    A pair with x and y unshared neighbours has xy swaps. For (u, w) both grow by one, which adds
    x + y + 1. For (v, w) both shrink by one, which adds 1 - x - y.
    """
    (a, b), (u, v) = lines, members
    change = i64(0)
    for slot in range(i64(graph.offsets[a]), i64(graph.offsets[a + 1])):
        w = i64(state.neighbours[slot])
        if w != u and not holds(state.neighbours, span_of(graph.offsets, b), w):
            change += 2 + _distance(graph, state, (u, w), _region(graph, u, w, a, axis))
            change -= _distance(graph, state, (v, w), _region(graph, v, w, a, axis))
    return change


@cpu_inline
def _move(graph: Bipartite, state: Adjacency, vertex: Int, old: Int, new: Int) -> None:
    replace(state.neighbours, span_of(graph.offsets, vertex), old, new)
    if graph.bit_origin.shape[0] != 0:
        xor_bit(state.bits, graph.bit_origin[vertex] + old, u64(1))
        xor_bit(state.bits, graph.bit_origin[vertex] + new, u64(1))


@cpu_inline
def metropolis_steps(
    chain: Int,
    item: Int,
    key: Key,
    last_step: Int,
    work_left: Int,
    graph: Bipartite,
    states: MetropolisStates,
) -> Int:
    """Kernel: one call runs one chain, until it has taken its last step or has no work left.

    Returns the number of swaps.
    """
    offsets, owners, class_first = graph.offsets, graph.owners, graph.class_first
    neighbours = state_of(states.neighbours, chain)
    state = Adjacency(neighbours, state_of(states.bits, chain))
    counters, saved = state_of(states.counters, chain), state_of(states.streams, chain)
    stream = resume_stream(saved, 0, key, chain, item)
    n_incidences, accepted = owners.shape[0], i64(0)

    while counters[STEPS_DONE] < last_step and work_left > 0:
        work_left -= 1
        i, stream = below(stream, n_incidences)
        j, stream = below(stream, n_incidences)
        a, b, u, v = i64(owners[i]), i64(owners[j]), i64(neighbours[i]), i64(neighbours[j])
        edges_match = class_first[a] == class_first[b]
        nodes_match = class_first[u] == class_first[v]
        if not (edges_match or nodes_match):
            continue
        if holds(neighbours, span_of(offsets, a), v) or holds(neighbours, span_of(offsets, b), u):
            continue
        counters[STEPS_DONE] += 1
        face, stream = below(stream, n_incidences + 1)
        if face == 0:  # holding now and then breaks the parity of the step count
            continue

        # The count is updated along an axis whose pair shares a class; the shorter if both do.
        sizes = i64(offsets[a + 1] - offsets[a]) + i64(offsets[b + 1] - offsets[b])
        degrees = i64(offsets[u + 1] - offsets[u]) + i64(offsets[v + 1] - offsets[v])
        if not edges_match or (nodes_match and degrees < sizes):
            a, b, u, v = u, v, a, b
        place = lower_bound(graph.axis_starts, (i64(0), graph.axis_starts.shape[0]), a + 1)
        axis = (graph.axis_starts[place - 1], graph.axis_starts[place])
        before = counters[VALID_SWAPS]
        after = before + _change_from(graph, state, (a, b), (u, v), axis)
        after += _change_from(graph, state, (b, a), (v, u), axis)
        work_left -= sizes * degrees // 8

        draw, stream = below_wide(stream, after)
        if draw < before:
            _move(graph, state, a, u, v)
            _move(graph, state, b, v, u)
            _move(graph, state, u, a, b)
            _move(graph, state, v, b, a)
            counters[VALID_SWAPS] = after
            accepted += 1
    save_stream(saved, 0, stream)
    return accepted
