"""Kernels that turn a chain's state into its row of the output: each edge's nodes, sorted."""

from ..base.bits import words_for
from ..base.primitives import Array, Int, i64, lowest_bit, portable, scratch_of, state_of, u32, u64

EDGES_PER_ITEM = 16
_LONGEST_RANKED = 48  # up to here, comparing all pairs beats a radix sort
_DIGIT_BITS = 6
_DIGITS = 1 << _DIGIT_BITS
SORT_WORDS_PER_SLOT = 4  # two copies of a long row, and a count for each digit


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
def pack_lists(
    chain: Int,
    item: Int,
    lists: tuple[Array, Array],
    matching: tuple[Int, Array],
    output: tuple[Array, Array, Int],
    ordered: Int,
    scratch: Array,
) -> Int:
    """Kernel: sort a few edges into the output, given as (members, each row's place, nodes)."""
    states, offsets = lists
    matched, owners = matching
    members, places, n_nodes = output
    state = state_of(states, chain)
    first_row = item * EDGES_PER_ITEM
    end_row = min(first_row + EDGES_PER_ITEM, places.shape[0])
    first_slot = i64(offsets[first_row])
    n_slots = i64(offsets[end_row]) - first_slot
    work = scratch_of(scratch, chain, SORT_WORDS_PER_SLOT * first_slot)
    for at in range(n_slots):  # in one loop, so that the cache misses overlap
        held = state[u64(first_slot + at)]
        work[at] = owners[held] if matched != 0 else held

    for row in range(first_row, end_row):
        first, place = i64(offsets[u64(row)]), i64(places[u64(row)])
        start, size = first - first_slot, i64(offsets[u64(row + 1)]) - first
        if ordered != 0 and size <= _LONGEST_RANKED:
            # An edge's nodes are distinct, so the number of smaller ones is a node's place.
            for at in range(size):
                node, rank = work[u64(start + at)], u32(0)
                for other in range(size):
                    rank = u32(rank + u32(work[u64(start + other)] < node))
                members[u64(chain), u64(place + i64(rank))] = node
        else:
            if ordered != 0:
                start = _radix_sort(work, start, size, n_slots, n_nodes)
            for at in range(size):
                members[u64(chain), u64(place + at)] = work[u64(start + at)]
    return 0


@portable
def pack_bits(chain: Int, item: Int, states: Array, output: tuple[Array, Array, Int]) -> Int:
    """Kernel: list the set bits of a few edges, which come out sorted."""
    members, places, n_nodes = output
    state, width = state_of(states, chain), words_for(n_nodes)
    first_row = item * EDGES_PER_ITEM
    for row in range(first_row, min(first_row + EDGES_PER_ITEM, places.shape[0])):
        place = i64(places[u64(row)])
        for index in range(width):
            word = state[u64(row * width + index)]
            while word != u64(0):
                members[u64(chain), u64(place)] = 64 * index + lowest_bit(word)
                place += 1
                word &= word - u64(1)
    return 0


@portable
def pack_node_lists(
    chain: Int, item: Int, lists: tuple[Array, Array], output: tuple[Array, Array, Int], fill: Array
) -> Int:
    """Kernel: deal each node out to its edges, in node order. `fill` starts at zero."""
    states, offsets = lists
    members, places, n_nodes = output
    state, filled = state_of(states, chain), state_of(fill, chain)
    for node in range(n_nodes):
        for slot in range(i64(offsets[node]), i64(offsets[node + 1])):
            edge = state[slot]
            members[u64(chain), u64(i64(places[edge]) + i64(filled[edge]))] = node
            filled[edge] += u32(1)
    return 0


@portable
def copy_lists(chain: Int, item: Int, lists: tuple[Array, Array], members: Array) -> Int:
    """Kernel: copy a few edges that are kept sorted and in the output's order."""
    states, offsets = lists
    state, first_row = state_of(states, chain), item * EDGES_PER_ITEM
    end_row = min(first_row + EDGES_PER_ITEM, offsets.shape[0] - 1)
    for slot in range(i64(offsets[first_row]), i64(offsets[end_row])):
        members[u64(chain), slot] = state[slot]
    return 0
