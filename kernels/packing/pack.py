"""Kernels that turn a chain's state into its row of the output: each edge's nodes, sorted."""

from typing import NamedTuple

from ..base.bits import words_for
from ..base.primitives import Array, Int, i64, lowest_bit, portable, scratch_of, state_of, u32, u64
from ..base.tables import Span

EDGES_PER_ITEM = 16
_LONGEST_RANKED = 48  # up to here, comparing all pairs beats a radix sort
_DIGIT_BITS = 6
_DIGITS = 1 << _DIGIT_BITS
SORT_WORDS_PER_SLOT = 4  # two copies of a long edge, and a count for each digit


class ChainLists(NamedTuple):
    """A side in every chain, as a list for each line of one axis."""

    states: Array
    offsets: Array  # where each line starts in a chain's state


class Output(NamedTuple):
    """Where the samples of one side are written."""

    members: Array  # a row for each sample
    places: Array  # where each of the state's edges starts in such a row
    n_nodes: Int


@portable
def _radix_sort(work: Array, source: Int, size: Int, spare: Int, n_nodes: Int) -> Int:
    """Sort `size` values from `source` on, using the space from `spare`. Returns where they are."""
    target, counts = spare, spare + size
    shift = i64(0)
    while (n_nodes - 1) >> shift != 0:
        for digit in range(_DIGITS):
            work[u64(counts + digit)] = u32(0)
        for at in range(size):
            work[u64(counts + ((i64(work[u64(source + at)]) >> shift) & (_DIGITS - 1)))] += u32(1)
        place = target
        for digit in range(_DIGITS):
            count = i64(work[u64(counts + digit)])
            work[u64(counts + digit)] = u32(place)
            place += count
        for at in range(size):
            node = work[u64(source + at)]
            cursor = u64(counts + ((i64(node) >> shift) & (_DIGITS - 1)))
            work[work[cursor]] = node
            work[cursor] += u32(1)
        source, target = target, source
        shift += _DIGIT_BITS
    return source


@portable
def edges_of_item(item: Int, n_edges: Int) -> Span:
    return item * EDGES_PER_ITEM, min(item * EDGES_PER_ITEM + EDGES_PER_ITEM, n_edges)


@portable
def write_edges(
    chain: Int, edges: Span, offsets: Array, work: Array, output: Output, ordered: Int
) -> None:
    """Write some edges, whose nodes are at the start of `work`. They are sorted if `ordered`."""
    first_edge, end_edge = edges
    members, first_slot = output.members, i64(offsets[first_edge])
    n_slots = i64(offsets[end_edge]) - first_slot
    for edge in range(first_edge, end_edge):
        first, place = i64(offsets[u64(edge)]), i64(output.places[u64(edge)])
        start, size = first - first_slot, i64(offsets[u64(edge + 1)]) - first
        if ordered != 0 and size <= _LONGEST_RANKED:
            # An edge's nodes are distinct, so the number of smaller ones is a node's place.
            for at in range(size):
                node, rank = work[u64(start + at)], u32(0)
                for other in range(size):
                    rank = u32(rank + u32(work[u64(start + other)] < node))
                members[u64(chain), u64(place + i64(rank))] = node
        else:
            if ordered != 0:
                start = _radix_sort(work, start, size, n_slots, output.n_nodes)
            for at in range(size):
                members[u64(chain), u64(place + at)] = work[u64(start + at)]


@portable
def pack_lists(
    chain: Int, item: Int, lists: ChainLists, output: Output, ordered: Int, scratch: Array
) -> Int:
    """Kernel: one thread writes a few edges of one chain, and sorts each if `ordered`."""
    state = state_of(lists.states, chain)
    first_edge, end_edge = edges_of_item(item, output.places.shape[0])
    first_slot = i64(lists.offsets[first_edge])
    work = scratch_of(scratch, chain, SORT_WORDS_PER_SLOT * first_slot)
    # All in one loop, so that the cache misses overlap.
    for at in range(i64(lists.offsets[end_edge]) - first_slot):
        work[at] = state[u64(first_slot + at)]
    write_edges(chain, (first_edge, end_edge), lists.offsets, work, output, ordered)
    return 0


@portable
def pack_bits(chain: Int, item: Int, states: Array, output: Output) -> Int:
    """Kernel: one thread lists the set bits of a few edges of one chain, which come out sorted."""
    state, width = state_of(states, chain), words_for(output.n_nodes)
    first_edge, end_edge = edges_of_item(item, output.places.shape[0])
    for edge in range(first_edge, end_edge):
        place = i64(output.places[u64(edge)])
        for index in range(width):
            word = state[u64(edge * width + index)]
            while word != u64(0):
                output.members[u64(chain), u64(place)] = 64 * index + lowest_bit(word)
                place += 1
                word &= word - u64(1)
    return 0


@portable
def pack_node_lists(chain: Int, item: Int, lists: ChainLists, output: Output, fill: Array) -> Int:
    """Kernel: one thread deals all nodes of one chain out to their edges, in node order.

    `fill` counts the nodes that each edge has so far, and starts at zero.
    """
    state, filled = state_of(lists.states, chain), state_of(fill, chain)
    for node in range(output.n_nodes):
        for slot in range(i64(lists.offsets[node]), i64(lists.offsets[node + 1])):
            edge = state[slot]
            output.members[u64(chain), u64(i64(output.places[edge]) + i64(filled[edge]))] = node
            filled[edge] += u32(1)
    return 0


@portable
def copy_lists(chain: Int, item: Int, lists: ChainLists, members: Array) -> Int:
    """Kernel: one thread copies a few edges of one chain, which are already as the output has
    them."""
    state = state_of(lists.states, chain)
    first_edge, end_edge = edges_of_item(item, lists.offsets.shape[0] - 1)
    for slot in range(i64(lists.offsets[first_edge]), i64(lists.offsets[end_edge])):
        members[u64(chain), slot] = state[slot]
    return 0
