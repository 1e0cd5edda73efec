"""From the edges' bitsets to their sorted lists."""

from typing import NamedTuple

from ..base.bitsets import Bitsets, samples_in
from ..base.intrinsics import append_bits
from ..base.on_gpu import cuda, gpu_form_of
from ..base.primitives import (
    BLOCK,
    Array,
    Int,
    block_of,
    cpu_inline,
    i64,
    portable,
    scratch_of,
    u32,
    u64,
)
from ..base.tables import Span
from ..base.vectors import is_gpu, load_lane, prefetch

SPARE_PLACES = 32  # of a CPU's working space, which `append_bits` may overwrite


class ListPlaces(NamedTuple):
    """What the lines and the bits stand for: the edges and nodes that are not empty, in order."""

    edge_places: Array  # where each edge starts in a sample's row, and where the last one ends
    node_numbers: Array


class Words(NamedTuple):
    """Some consecutive lines of one sample."""

    block: Array
    lane: Int
    span: Span


@portable
def list_bitsets(
    vector: Int,
    item: Int,
    bits: Bitsets,
    places: ListPlaces,
    edges_per_item: Int,
    members: Array,
    all_work: Array,
) -> Int:
    """Kernel: one thread lists a few edges, for each sample of one vector. `members` is the
    samples' rows, or on a GPU a sheet."""
    first_edge = item * edges_per_item
    end_edge = min(first_edge + edges_per_item, places.edge_places.shape[0] - 1)
    block = block_of(bits.blocks, vector, bits.size)
    work = scratch_of(all_work, vector, first_edge * bits.n_words + item)
    span = (first_edge * bits.n_words, end_edge * bits.n_words)
    slots = (i64(places.edge_places[first_edge]), i64(places.edge_places[end_edge]))
    first, end = samples_in(bits, vector)
    for word in range(span[1], span[1] if is_gpu() else min(2 * span[1] - span[0], bits.size)):
        prefetch(block, word)
    for sample in range(first, end):
        words = Words(block, (sample + bits.skipped) & (BLOCK - 1), span)
        _list_members(words, places.node_numbers, work, members, sample, slots)
    return 0


@cpu_inline
def _list_members(
    words: Words, nodes: Array, work: Array, members: Array, row: Int, slots: Span
) -> None:
    """Write the nodes whose bits are set into these slots of the sample's row."""
    (first_word, end_word), (first, end) = words.span, slots
    count, first_node = i64(0), i64(0)
    for word in range(first_word, end_word):
        count = append_bits(work, count, load_lane(words.block, word, words.lane), first_node)
        first_node = first_node + 32 if first_node + 32 < nodes.shape[0] else i64(0)
    if nodes[u64(nodes.shape[0] - 1)] == nodes.shape[0] - 1:  # no node is left out
        for place in range(end - first):
            members[u64(row), u64(first + place)] = work[u64(place)]
    else:
        for place in range(end - first):
            members[u64(row), u64(first + place)] = nodes[work[u64(place)]]


@gpu_form_of(_list_members)
def _list_members_on_gpu(
    words: Words, nodes: Array, work: Array, sheet: Array, column: Int, slots: Span
) -> None:
    """Write the nodes whose bits are set into the sample's column of the sheet.

    The words that are not zero are gathered, with their first node's place in the upper half.
    Their bits' count is known, so no branch depends on them, and a warp stays in step.
    """
    (first_word, end_word), (first, end) = words.span, slots
    count, first_node = i64(0), i64(0)
    for at in range(first_word, end_word):
        bits = i64(words.block[u64(at)])
        work[u64(count)] = u64(bits | first_node << 32)
        count += i64(bits != 0)
        first_node = first_node + 32 if first_node + 32 < nodes.shape[0] else i64(0)
    word, following = work[0], i64(1)
    for place in range(first, end):
        sheet[u64(place), u64(column)] = nodes[u64(i64(word >> u64(32)) + i64(cuda.ffs(word)) - 1)]
        word &= word - u64(1)
        used_up = u64(-i64(u32(word) == u32(0)))
        word ^= (word ^ work[u64(following)]) & used_up
        following -= i64(used_up)
