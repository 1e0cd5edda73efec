"""NuDHy-Degs-MH and NuDHy-JOINT-MH, for the CPU: propose a uniformly random valid swap, and
accept it with probability min(1, valid swaps before / valid swaps after).

Edges and nodes are both vertices of one bipartite graph, numbered so that each class is a range.
A swap (a, u), (b, v) -> (a, v), (b, u) is allowed if a and b, or u and v, share a class.

    graph = (offsets, owners, class_first, class_end, bit_origin)
    state = (neighbours, bits)    sorted lists; the bit matrix is optional, and only for speed
"""

from ..base.bits import xor_bit
from ..base.primitives import Array, Int, i64, popcount, portable, state_of, u64
from ..base.random import Key, below, below_wide, resume_stream, save_stream
from ..base.sorted_lines import Span, count_shared, holds, length_of, lower_bound, replace, span_of

Graph = tuple[Array, Array, Array, Array, Array]
State = tuple[Array, Array]
STEPS_DONE, VALID_SWAPS = 0, 1


@portable
def _distance(graph: Graph, state: State, pair: Span, region: Span) -> Int:
    """How many vertices of the region are neighbours of just one of the pair."""
    offsets, _, _, _, bit_origin = graph
    neighbours, bits = state
    low, high = region
    u, w = pair
    if bit_origin.shape[0] == 0:
        one, other = span_of(offsets, u), span_of(offsets, w)
        one = (lower_bound(neighbours, one, low), lower_bound(neighbours, one, high))
        other = (lower_bound(neighbours, other, low), lower_bound(neighbours, other, high))
        return length_of(one) + length_of(other) - 2 * count_shared(neighbours, one, other)
    x, y = bit_origin[u] >> 6, bit_origin[w] >> 6
    first, last = low >> 6, (high - 1) >> 6
    total = i64(0)
    for word in range(first, last + 1):
        total += popcount(bits[u64(x + word)] ^ bits[u64(y + word)])
    total -= popcount((bits[x + first] ^ bits[y + first]) & ((u64(1) << u64(low & 63)) - u64(1)))
    return total - popcount((bits[x + last] ^ bits[y + last]) >> u64((high - 1) & 63) >> u64(1))


@portable
def _region(graph: Graph, u: Int, w: Int, a: Int, axis: Span) -> Span:
    """Where u and w may swap: anywhere if they share a class, and else within a's class."""
    _, _, class_first, class_end, _ = graph
    return axis if class_first[u] == class_first[w] else (class_first[a], class_end[a])


@portable
def _change_from(graph: Graph, state: State, rows: Span, columns: Span, axis: Span) -> Int:
    """The change in valid swaps that involve a vertex w held by row a and not by row b.

    A pair with x and y unshared neighbours has xy swaps. For (u, w) both grow by one, which adds
    x + y + 1. For (v, w) both shrink by one, which adds 1 - x - y.
    """
    (a, b), (u, v) = rows, columns
    offsets, _, _, _, _ = graph
    neighbours, _ = state
    change = i64(0)
    for slot in range(i64(offsets[a]), i64(offsets[a + 1])):
        w = i64(neighbours[slot])
        if w != u and not holds(neighbours, span_of(offsets, b), w):
            change += 2 + _distance(graph, state, (u, w), _region(graph, u, w, a, axis))
            change -= _distance(graph, state, (v, w), _region(graph, v, w, a, axis))
    return change


@portable
def _move(graph: Graph, state: State, vertex: Int, old: Int, new: Int) -> None:
    offsets, _, _, _, bit_origin = graph
    neighbours, bits = state
    replace(neighbours, span_of(offsets, vertex), old, new)
    if bit_origin.shape[0] != 0:
        xor_bit(bits, bit_origin[vertex] + old, u64(1))
        xor_bit(bits, bit_origin[vertex] + new, u64(1))


@portable
def metropolis_steps(
    chain: Int,
    item: Int,
    key: Key,
    limits: tuple[Int, Int],
    graph: Graph,
    axis_starts: Array,
    states: tuple[Array, Array, Array, Array],
) -> Int:
    """Kernel: step until the chain has taken its last step, or has no work left."""
    offsets, owners, class_first, _, _ = graph
    all_neighbours, all_bits, tallies, streams = states
    neighbours = state_of(all_neighbours, chain)
    state = (neighbours, state_of(all_bits, chain))
    tally, saved = state_of(tallies, chain), state_of(streams, chain)
    stream = resume_stream(saved, 0, key, chain, item)
    last_step, work_left = limits
    n_incidences, accepted = owners.shape[0], i64(0)

    while tally[STEPS_DONE] < last_step and work_left > 0:
        work_left -= 1
        i, stream = below(stream, n_incidences)
        j, stream = below(stream, n_incidences)
        a, b, u, v = i64(owners[i]), i64(owners[j]), i64(neighbours[i]), i64(neighbours[j])
        rows_match, columns_match = (
            class_first[a] == class_first[b],
            class_first[u] == class_first[v],
        )
        if not (rows_match or columns_match):
            continue
        if holds(neighbours, span_of(offsets, a), v) or holds(neighbours, span_of(offsets, b), u):
            continue
        tally[STEPS_DONE] += 1
        face, stream = below(stream, n_incidences + 1)
        if face == 0:  # holding now and then breaks the parity of the step count
            continue

        # The count is updated along an axis whose pair shares a class; the shorter if both do.
        row_length = i64(offsets[a + 1] - offsets[a]) + i64(offsets[b + 1] - offsets[b])
        column_length = i64(offsets[u + 1] - offsets[u]) + i64(offsets[v + 1] - offsets[v])
        if not rows_match or (columns_match and column_length < row_length):
            a, b, u, v = u, v, a, b
        place = lower_bound(axis_starts, (i64(0), axis_starts.shape[0]), a + 1)
        axis = (axis_starts[place - 1], axis_starts[place])
        before = tally[VALID_SWAPS]
        after = before + _change_from(graph, state, (a, b), (u, v), axis)
        after += _change_from(graph, state, (b, a), (v, u), axis)
        work_left -= row_length * column_length // 8

        draw, stream = below_wide(stream, after)
        if draw < before:
            _move(graph, state, a, u, v)
            _move(graph, state, b, v, u)
            _move(graph, state, u, a, b)
            _move(graph, state, v, b, a)
            tally[VALID_SWAPS] = after
            accepted += 1
    save_stream(saved, 0, stream)
    return accepted
