"""The *projection*, which links any two nodes that share an edge, and its triangles.

Nodes are numbered from the busiest, and a link is listed at its later end, which keeps all lists
short. Edge 0 is the largest, the *giant*. Its links are never listed, and the host adds the triples
that lie within it.
"""

from typing import NamedTuple

from ..base.primitives import Array, Int, add_to, claim, i64, popcount, portable, scratch_of, u64
from ..base.tables import END, FIRST, Workspace
from ..base.vectors import unknown
from .lines import BothAxes, LineLists, member, save_clock, slots_of

N_LINKS, CLOSED, TRIANGLES, N_TOTALS = range(4)  # a sample's totals
# The working space has these for each node, and then the clock.
_PLACE, _LISTED, _PARTNERS, PER_NODE = range(4)
_WORD = 63  # bits of an int64 that are used


class ProjectionTables(NamedTuple):
    links: LineLists  # each node's earlier neighbours
    in_giant: Array  # 1 for each node of the giant
    into_giant: Array  # for each other node, its neighbours there
    totals: Array


@portable
def _is_in_giant(nodes: LineLists, sample: Int, node: Int) -> Int:
    first, end = slots_of(nodes, sample, node)
    return i64(first < end and member(nodes, sample, first) == 0)


@portable
def _list_earlier(axes: BothAxes, sample: Int, node: Int, clock: Int, work: Array) -> Int:
    """Its earlier neighbours by edges other than the giant, each with its place above the clock."""
    first, end = slots_of(axes.nodes, sample, node)
    count = i64(0)
    for place in range(first + _is_in_giant(axes.nodes, sample, node), end):
        slot, _end = slots_of(axes.edges, sample, member(axes.nodes, sample, place))
        other = member(axes.edges, sample, slot)
        while other < node:
            known = work[u64(PER_NODE * other + _PLACE)]
            is_new = i64(known < clock)
            work[u64(PER_NODE * other + _PLACE)] = known + (clock + count - known) * is_new
            work[u64(PER_NODE * count + _LISTED)] = other
            count, slot = count + is_new, slot + 1
            other = member(axes.edges, sample, slot)
    return count


@portable
def _note_partners(
    axes: BothAxes, sample: Int, node: Int, clock: Int, low: Int, work: Array
) -> None:
    """Give each listed neighbour a mask of those that share an edge with it and the node, among one
    word of them from the place `low` on."""
    first, end = slots_of(axes.nodes, sample, node)
    for place in range(first + _is_in_giant(axes.nodes, sample, node), end):
        start, _end = slots_of(axes.edges, sample, member(axes.nodes, sample, place))
        slot, mask = start, i64(0)
        while member(axes.edges, sample, slot) < node:
            bit = work[u64(PER_NODE * member(axes.edges, sample, slot) + _PLACE)] - clock - low
            mask |= i64(u64(bit) < u64(_WORD)) << (bit & 63)
            slot += 1
        for earlier in range(start, slot):
            work[u64(PER_NODE * member(axes.edges, sample, earlier) + _PARTNERS)] |= mask


@portable
def _count_closed(
    axes: BothAxes, sample: Int, node: Int, clock: Int, count: Int, work: Array
) -> Int:
    """The pairs of listed neighbours that share an edge with the node, unless the giant is one."""
    closed, low, is_inside = i64(0), i64(0), _is_in_giant(axes.nodes, sample, node)
    while low < count:
        _note_partners(axes, sample, node, clock, low, work)
        of_giant = i64(0)
        for place in range(low, min(low + _WORD, count) * is_inside):
            other = work[u64(PER_NODE * place + _LISTED)]
            of_giant |= _is_in_giant(axes.nodes, sample, other) << place - low
        for place in range(count):
            other = work[u64(PER_NODE * place + _LISTED)]
            partners = work[u64(PER_NODE * other + _PARTNERS)]
            work[u64(PER_NODE * other + _PARTNERS)] = 0
            if is_inside != 0 and _is_in_giant(axes.nodes, sample, other) != 0:
                partners &= ~of_giant
            before = (u64(1) << u64(min(max(place - low, i64(0)), i64(_WORD)))) - u64(1)
            closed += popcount(u64(partners) & before)
        low += _WORD
    return closed


@portable
def list_links(
    sample: Int,
    item: Int,
    pieces: Array,
    space: Workspace,
    axes: BothAxes,
    projection: ProjectionTables,
    closing: Int,
) -> Int:
    """Kernel: one thread lists the links of a piece of one sample's nodes. If `closing`, it also
    counts the triples that they end and that lie in an edge."""
    work, links = scratch_of(space.scratch, sample, space.size * item), projection.links
    into_giant, totals = projection.into_giant[u64(sample)], projection.totals[u64(sample)]
    clock = i64(work[space.size - 1]) + 1
    for node in range(i64(pieces[item, FIRST]), i64(pieces[item, END])):
        count = _list_earlier(axes, sample, node, clock, work)
        if closing != 0:
            add_to(totals, CLOSED, _count_closed(axes, sample, node, clock, count, work))
        start, length = claim(totals, N_LINKS, count), i64(0)
        is_inside = _is_in_giant(axes.nodes, sample, node)
        for place in range(count):
            other = work[u64(PER_NODE * place + _LISTED)]
            other_is_inside = _is_in_giant(axes.nodes, sample, other)
            links.members[u64(sample), u64(start + length)] = other
            length += 1 - (is_inside & other_is_inside)
            outsider = node + (other - node) * is_inside
            add_to(into_giant, outsider, is_inside ^ other_is_inside)
        links.starts[u64(sample), u64(node)], links.sizes[u64(sample), u64(node)] = start, length
        projection.in_giant[u64(sample), u64(node)] = is_inside
        clock += count
    save_clock(work, space.size, clock)
    return 0


@portable
def count_triangles(
    sample: Int, item: Int, pieces: Array, space: Workspace, projection: ProjectionTables
) -> Int:
    """Kernel: one thread counts the triangles of listed links that a piece of one sample's nodes
    end, and those that each of them has with a link of the giant."""
    marks, links = scratch_of(space.scratch, sample, space.size * item), projection.links
    clock, triangles = i64(marks[space.size - 1]), i64(0)
    for node in range(i64(pieces[item, FIRST]), i64(pieces[item, END])):
        first, end = slots_of(links, sample, node)
        into_giant, clock = projection.into_giant[u64(sample), u64(node)], clock + 1
        triangles += into_giant * (into_giant - 1) >> 1
        for slot in range(first, end):
            marks[u64(member(links, sample, slot))] = clock
        for slot in range(first, end):
            place, last = slots_of(links, sample, member(links, sample, slot))
            while place < last:
                triangles += i64(marks[u64(member(links, sample, place))] == clock)
                place = unknown(place + 1)
    add_to(projection.totals[u64(sample)], TRIANGLES, triangles)
    save_clock(marks, space.size, clock)
    return 0
