"""Packing lists in lanes: each edge is sorted in all lanes at once, and then dealt out."""

from typing import NamedTuple

from ..base.bits import clear_words, set_bit
from ..base.primitives import Array, Int, i64, lowest_bit, portable, scratch_of, state_of, u32, u64
from ..base.tables import END, FIRST, Workspace
from ..base.vectors import greater, is_gpu, lesser, load, load_lane, store, width_of
from .lane_lists import LaneLists

_LONGEST_INSERTED = 32
_LONGEST_MERGED = 512
_DEALT_AT_ONCE = 512  # slots, which stay in the cache while each lane takes its own


class EdgeRuns(NamedTuple):
    """The edges in the order of their numbers, cut into items."""

    first_edges: Array  # of each item, and the end of the last
    first_slots: Array  # of each edge, in the lists
    places: Array  # where each starts in a sample's row, and where the last one ends


class LaneOutput(NamedTuple):
    """Where the samples of a side in lanes are written."""

    members: Array  # a row for each sample
    skipped: Int  # the chains before the first sample, which only fill its vector
    n_nodes: Int


@portable
def is_sorted_apart(size: Int, n_nodes: Int) -> Int:
    """Whether an edge is left to `sort_long_edges`, whose time is linear."""
    return (size > _LONGEST_MERGED) & (128 * size > n_nodes)


@portable
def _merge_exchange(work: Array, first: Int, size: Int) -> None:
    """Batcher's sorting network, as in Knuth's Algorithm 5.2.2M."""
    top = i64(1)
    while 2 * top < size:
        top *= 2
    bit = top
    while bit > 0:
        merging, wanted, distance = top, i64(0), bit
        while distance > 0:
            low = wanted
            while low < size - distance:
                x, y = load(work, first + low), load(work, first + low + distance)
                store(work, first + low, lesser(x, y))
                store(work, first + low + distance, greater(x, y))
                low += 1
                low += (low & bit) ^ wanted
            merging, wanted, distance = merging >> 1, bit, merging - bit
        bit >>= 1


@portable
def pack_lanes(
    vector: Int, item: Int, lists: LaneLists, edges: EdgeRuns, output: LaneOutput, scratch: Array
) -> Int:
    """Kernel: one thread sorts a run of edges in all lanes of one vector at once.

    A CPU then deals the lanes out to their samples' rows. On a GPU the scratch is a sheet.
    """
    first_edges, places, members = edges.first_edges, edges.places, output.members
    first_place = i64(places[first_edges[item]])
    cells, work = state_of(lists.states, vector), scratch_of(scratch, vector, first_place)

    size = i64(0)
    for edge in range(i64(first_edges[item]), i64(first_edges[item + 1])):
        start, length = size, i64(places[u64(edge + 1)]) - i64(places[u64(edge)])
        first = i64(edges.first_slots[u64(edge)])
        for slot in range(first, first + length):
            node = load(cells, slot) >> u32(lists.place_bits)
            for earlier in range(start if length <= _LONGEST_INSERTED else size, size):
                held = load(work, earlier)
                store(work, earlier, lesser(held, node))
                node = greater(held, node)
            store(work, size, node)
            size += 1
        if length > _LONGEST_INSERTED and not is_sorted_apart(length, output.n_nodes):
            _merge_exchange(work, start, length)

    first_row = vector * width_of(cells) - output.skipped
    end_row, dealt = min(first_row + width_of(cells), members.shape[0]), i64(0)
    while dealt < size and not is_gpu():
        for row in range(max(first_row, i64(0)), end_row):
            for at in range(dealt, min(dealt + _DEALT_AT_ONCE, size)):
                members[u64(row), u64(first_place + at)] = load_lane(work, at, row - first_row)
        dealt += _DEALT_AT_ONCE
    return 0


@portable
def sort_long_edges(chain: Int, item: Int, members: Array, spans: Array, space: Workspace) -> Int:
    """Kernel: one thread sorts one long edge in one sample's row, through a bitset of all nodes."""
    n_words = space.size
    words, place = scratch_of(space.scratch, chain, item * n_words), i64(spans[item, FIRST])
    clear_words(words, 0, n_words)
    for at in range(place, i64(spans[item, END])):
        set_bit(words, i64(members[u64(chain), u64(at)]))
    for index in range(n_words):
        word = words[u64(index)]
        while word != u64(0):
            members[u64(chain), u64(place)] = 64 * index + lowest_bit(word)
            place += 1
            word &= word - u64(1)
    return 0
