"""Finding the samples that repeat an edge."""

from typing import NamedTuple

from ..base.primitives import Array, Int, highest_bit, i64, portable, scratch_of, u64
from ..base.tables import Span, span_in

PLACES_PER_EDGE = 4  # of working space
_FACTOR = 0x01000193  # with a hash of 32 bits, the product fits 63


class SampleSide(NamedTuple):
    members: Array  # a row for each sample
    offsets: Array


class LikeEdges(NamedTuple):
    """The edges that could be equal, since they have the same sizes as another."""

    edges: Array  # kind after kind, from the longest down
    sizes: Array  # of both sides together
    items: Array  # spans of those, which split no kind


@portable
def find_repeats(
    sample: Int,
    item: Int,
    sources: SampleSide,
    targets: SampleSide,
    like: LikeEdges,
    longest: Array,
    scratch: Array,
) -> Int:
    """Kernel: one thread finds the longest repeat among some like edges of one sample, and writes
    its size, or 0. It compares the members themselves, so it is never wrong."""
    first, end = span_in(like.items, item)
    index, mask = scratch_of(scratch, sample, PLACES_PER_EDGE * first), _mask_for(end - first)
    longest[u64(sample), u64(item)] = 0
    for place in range(mask + 1):
        index[u64(place)] = 0
    for at in range(first, end):
        edge = i64(like.edges[u64(at)])
        place = _hashed(targets, sample, edge, _hashed(sources, sample, edge, i64(0))) & mask
        while index[u64(place)] != 0:
            other = i64(index[u64(place)]) - 1
            if _differ(sources, sample, edge, other) | _differ(targets, sample, edge, other) == 0:
                longest[u64(sample), u64(item)] = like.sizes[u64(at)]
                return 0
            place = place + 1 & mask
        index[u64(place)] = edge + 1
    return 0


@portable
def _mask_for(n_edges: Int) -> Int:
    return (PLACES_PER_EDGE << highest_bit(u64(n_edges))) - 1


@portable
def _slots_of(side: SampleSide, edge: Int) -> Span:
    return i64(side.offsets[u64(edge)]), i64(side.offsets[u64(edge + 1)])


@portable
def _hashed(side: SampleSide, sample: Int, edge: Int, seed: Int) -> Int:
    first, end = _slots_of(side, edge)
    total = seed + 1
    for slot in range(first, end):  # no term waits for another
        term = (i64(side.members[u64(sample), u64(slot)]) + 1) * _FACTOR & 0x7FFFFFFF
        total += term * term >> 20
    return (total & 0xFFFFFFFF) * _FACTOR >> 16 & 0xFFFFFFFF


@portable
def _differ(side: SampleSide, sample: Int, one: Int, other: Int) -> Int:
    (slot, end), (theirs, their_end) = _slots_of(side, one), _slots_of(side, other)
    if end - slot != their_end - theirs:
        return i64(1)
    members = side.members
    while slot < end and members[u64(sample), u64(slot)] == members[u64(sample), u64(theirs)]:
        slot, theirs = slot + 1, theirs + 1
    return i64(slot < end)
