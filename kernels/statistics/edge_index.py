"""Finding an edge of a sample by its nodes, in a hash table.

Edges that hash alike form a chain. On a GPU their order in it is left to chance, and so is which
copy of a repeated edge is kept, but no count depends on either.
"""

from typing import NamedTuple

from ..base.primitives import Array, Int, exchange, i64, portable, u64
from ..base.tables import END, FIRST, Span
from .lines import LineLists, slots_of

_FACTOR = 0x2545F4914F6CDD1D


class EdgeIndex(NamedTuple):
    """Undirected edges have only sources. A *link* is an edge's number plus 1, or 0 for none."""

    sources: LineLists
    targets: LineLists
    heads: Array  # the link that starts each chain; a power of two of them
    following: Array  # the link behind each edge


@portable
def _hashed(nodes: Array, span: Span, seed: Int) -> Int:
    first, end = span
    total = seed + u64(end - first)
    for slot in range(first, end):
        total = (total ^ total >> u64(29) ^ u64(nodes[u64(slot)]) << u64(8)) * u64(_FACTOR)
    return total


@portable
def _chain_of(heads: Array, sources: Array, sending: Span, targets: Array, receiving: Span) -> Int:
    total = _hashed(targets, receiving, _hashed(sources, sending, u64(0)))
    return i64(total >> u64(31)) & heads.shape[1] - 1


@portable
def _is_side(lines: LineLists, sample: Int, edge: Int, nodes: Array, span: Span) -> Int:
    slot, end = slots_of(lines, sample, edge)
    place, last = span
    if end - slot != last - place:
        return i64(0)
    while slot < end and lines.members[u64(sample), u64(slot)] == nodes[u64(place)]:
        slot, place = slot + 1, place + 1
    return i64(slot == end)


@portable
def _is_behind(
    index: EdgeIndex,
    sample: Int,
    link: Int,
    sources: Array,
    sending: Span,
    targets: Array,
    receiving: Span,
) -> Int:
    """Whether a chain holds this edge, from the link on."""
    found = i64(0)
    while link != 0 and found == 0:
        if _is_side(index.sources, sample, link - 1, sources, sending) != 0:
            found = _is_side(index.targets, sample, link - 1, targets, receiving)
        link = i64(index.following[u64(sample), u64(link - 1)])
    return found


@portable
def has_edge(
    index: EdgeIndex, sample: Int, sources: Array, sending: Span, targets: Array, receiving: Span
) -> Int:
    """1 if the sample has an edge whose sides are these spans of sorted nodes, and else 0."""
    chain = _chain_of(index.heads, sources, sending, targets, receiving)
    link = i64(index.heads[u64(sample), u64(chain)])
    return _is_behind(index, sample, link, sources, sending, targets, receiving)


@portable
def chain_edges(sample: Int, item: Int, pieces: Array, index: EdgeIndex) -> Int:
    """Kernel: one thread puts a piece of one sample's edges into their chains."""
    sources, targets = index.sources.members[u64(sample)], index.targets.members[u64(sample)]
    for edge in range(i64(pieces[item, FIRST]), i64(pieces[item, END])):
        sending = slots_of(index.sources, sample, edge)
        receiving = slots_of(index.targets, sample, edge)
        chain = _chain_of(index.heads, sources, sending, targets, receiving)
        link = exchange(index.heads[u64(sample)], chain, edge + 1)
        index.following[u64(sample), u64(edge)] = link
    return 0


@portable
def keep_one_copy(sample: Int, item: Int, pieces: Array, index: EdgeIndex, kept: Array) -> Int:
    """Kernel: one thread writes 1 for each edge of a piece that has no copy behind it."""
    sources, targets = index.sources.members[u64(sample)], index.targets.members[u64(sample)]
    for edge in range(i64(pieces[item, FIRST]), i64(pieces[item, END])):
        sending = slots_of(index.sources, sample, edge)
        receiving = slots_of(index.targets, sample, edge)
        link = i64(index.following[u64(sample), u64(edge)])
        is_repeat = _is_behind(index, sample, link, sources, sending, targets, receiving)
        kept[u64(sample), u64(edge)] = 1 - is_repeat
    return 0


@portable
def find_reverses(sample: Int, item: Int, pieces: Array, index: EdgeIndex, found: Array) -> Int:
    """Kernel: one thread writes 1 for each edge of a piece whose reverse is an edge too."""
    sources, targets = index.sources.members[u64(sample)], index.targets.members[u64(sample)]
    for edge in range(i64(pieces[item, FIRST]), i64(pieces[item, END])):
        sending = slots_of(index.sources, sample, edge)
        receiving = slots_of(index.targets, sample, edge)
        has_reverse = has_edge(index, sample, targets, receiving, sources, sending)
        found[u64(sample), u64(edge)] = has_reverse
    return 0
