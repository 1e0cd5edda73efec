"""Motifs of three edges, which are not repeated and are numbered from the largest.

Three edges a, b and c have a *pattern*, with a bit for each region that holds a node: from the
lowest, only a, only b, only c, only a and b, only b and c, only c and a, and all three.

Each edge in turn is the *centre* b. Its pairs of neighbours are *seen* as if they did not meet
beyond it, which takes only their overlaps with it, and so is done in bulk. The host can undo that
error for all patterns but those in which each two edges have a node to themselves. Only those are
*visited*, from their largest edge. Beside them, just the neighbours that each share several nodes
with the centre are taken pair by pair.

The centre's busiest node is its *hub*. Neighbours that share only that are counted, not listed.
"""

from typing import NamedTuple

from ..base.primitives import Array, Int, add_to, i64, portable, scratch_of, u64
from ..base.sorted_lines import lower_bound
from ..base.tables import END, FIRST, Workspace
from .lines import BothAxes, has_member, member, size_of, slots_of

N_PATTERNS = 128  # the counts have those that are seen, in both orders, and then the visited ones
# For each edge: the nodes that it shares with the centre, and one of them; and those that it shares
# with the neighbour in hand, beyond the centre and within it.
_OVERLAP, _SHARED_NODE, _BEYOND, _WITHIN, PER_EDGE = range(5)
# For each node: the neighbours that share only it, as their one node and as one of several; whether
# the centre holds it; and the edges in its bucket.
_SINGLES, _IN_CENTRE, _FILLED, PER_NODE = 0, 2, 3, 4


class Places(NamedTuple):
    """Where each table starts in the working space, behind the edges' fields."""

    nodes: Int  # their fields
    neighbours: Int
    met: Int  # the edges that share a node with the neighbour in hand
    outer_nodes: Int  # beyond the centre, with an edge in their buckets
    buckets: Int  # the neighbours that hold each node, laid out as the nodes' lists are
    overlaps: Int  # for each overlap, how many neighbours lie within the centre, and how many not


class Centre(NamedTuple):
    sample: Int
    edge: Int
    size: Int
    hub: Int


@portable
def _of_edge(edge: Int, field: Int) -> Int:
    return u64(PER_EDGE * edge + field)


@portable
def _of_node(at: Places, node: Int, field: Int) -> Int:
    return u64(at.nodes + PER_NODE * node + field)


@portable
def _pattern(size: Int, only_a: Int, ab: Int, only_c: Int, bc: Int, ca: Int, abc: Int) -> Int:
    """The centre has this size. `ab` and `bc` are whole overlaps, and `ca` is the part beyond."""
    alone = i64(only_a != 0) | i64(ab + bc - abc != size) << 1 | i64(only_c != 0) << 2
    return (
        alone | i64(ab != abc) << 3 | i64(bc != abc) << 4 | i64(ca != 0) << 5 | i64(abc != 0) << 6
    )


@portable
def _move_seen(
    counts: Array, size: Int, only_a: Int, ab: Int, only_c: Int, bc: Int, abc: Int, n_pairs: Int
) -> None:
    """Correct some ordered pairs of neighbours that were taken to share no node of the centre."""
    add_to(counts, _pattern(size, only_a, ab, only_c, bc, i64(0), i64(0)), -n_pairs)
    add_to(counts, _pattern(size, only_a, ab, only_c, bc, i64(0), abc), n_pairs)


@portable
def _centre_at(axes: BothAxes, sample: Int, edge: Int) -> Centre:
    first, end = slots_of(axes.edges, sample, edge)
    hub = member(axes.edges, sample, first)
    for slot in range(first + 1, end):
        node = member(axes.edges, sample, slot)
        if size_of(axes.nodes, sample, node) > size_of(axes.nodes, sample, hub):
            hub = node
    return Centre(sample, edge, end - first, hub)


@portable
def _list_neighbours(axes: BothAxes, centre: Centre, work: Array, at: Places) -> Int:
    """Those that share some node but the hub, with their overlaps so far. Returns how many."""
    sample, count = centre.sample, i64(0)
    first, end = slots_of(axes.edges, sample, centre.edge)
    for slot in range(first, end):
        node = member(axes.edges, sample, slot)
        work[_of_node(at, node, _IN_CENTRE)] = 1
        first_place, end_place = slots_of(axes.nodes, sample, node)
        for place in range(first_place, end_place * i64(node != centre.hub)):
            edge = member(axes.nodes, sample, place)
            overlap = i64(work[_of_edge(edge, _OVERLAP)])
            work[u64(at.neighbours + count)] = edge
            count += i64(overlap == 0) & i64(edge != centre.edge)
            work[_of_edge(edge, _OVERLAP)] = overlap + 1
            work[_of_edge(edge, _SHARED_NODE)] = node
    work[_of_edge(centre.edge, _OVERLAP)] = 0
    return count


@portable
def _count_overlaps(axes: BothAxes, centre: Centre, count: Int, work: Array, at: Places) -> None:
    sample = centre.sample
    first, end = slots_of(axes.nodes, sample, centre.hub)
    of_hub_alone = end - first - 1
    for place in range(count):
        edge = i64(work[u64(at.neighbours + place)])
        has_hub = has_member(axes.edges, sample, edge, centre.hub)
        overlap = i64(work[_of_edge(edge, _OVERLAP)]) + has_hub
        work[_of_edge(edge, _OVERLAP)] = overlap
        of_hub_alone -= has_hub
        sticks_out = i64(size_of(axes.edges, sample, edge) > overlap)
        work[u64(at.overlaps + 2 * overlap + sticks_out)] += 1
        node = i64(work[_of_edge(edge, _SHARED_NODE)])
        work[_of_node(at, node, _SINGLES + sticks_out)] += i64(overlap == 1)
    smallest = member(axes.nodes, sample, end - 1)
    within = i64(size_of(axes.edges, sample, smallest) == 1) & i64(smallest != centre.edge)
    for sticks_out in range(2):
        singles = within + sticks_out * (of_hub_alone - 2 * within)
        work[_of_node(at, centre.hub, _SINGLES + sticks_out)] = singles
        work[u64(at.overlaps + 2 + sticks_out)] += singles


@portable
def _see_in_bulk(axes: BothAxes, centre: Centre, work: Array, at: Places, counts: Array) -> None:
    """All pairs as if they shared no node, and then those whose only one in the centre is alike."""
    size, none, one = centre.size, i64(0), i64(1)
    first, _end = slots_of(axes.edges, centre.sample, centre.edge)
    for sticking_out in range(none, 4):
        only_a, only_c, total = sticking_out & 1, sticking_out >> 1, i64(0)
        for overlap in range(one, size + 1):
            total += i64(work[u64(at.overlaps + 2 * overlap + only_c)])
        pairs, covering, alike = i64(0), i64(0), i64(0)
        for overlap in range(one, size + 1):
            these = i64(work[u64(at.overlaps + 2 * overlap + only_a)])
            themselves = these * i64(only_a == only_c)
            pairs += these * total - themselves
            covering += these * i64(work[u64(at.overlaps + 2 * (size - overlap) + only_c)])
            covering -= themselves * i64(2 * overlap == size)
            node = member(axes.edges, centre.sample, first + overlap - 1)
            partners = i64(work[_of_node(at, node, _SINGLES + only_c)]) - i64(only_a == only_c)
            alike += i64(work[_of_node(at, node, _SINGLES + only_a)]) * partners
        add_to(counts, _pattern(one + one, only_a, one, only_c, one, none, none), covering)
        add_to(counts, _pattern(none, only_a, one, only_c, one, none, none), pairs - covering)
        _move_seen(counts, size, only_a, one, only_c, one, one, alike)


@portable
def _meet_earlier(
    axes: BothAxes, centre: Centre, edge: Int, work: Array, at: Places, counts: Array
) -> Int:
    """List what a neighbour shares with those in the buckets, which it then joins. Returns how many
    it met. One that shares several nodes with the centre is also seen with the singles there."""
    sample, overlap = centre.sample, i64(work[_of_edge(edge, _OVERLAP)])
    is_later = edge > centre.edge  # or else it may be far larger, and only the centre is read
    first, end = slots_of(axes.edges, sample, max(edge, centre.edge))
    n_met, singles_within, singles_out = i64(0), i64(0), i64(0)
    for slot in range(first, end):
        node = member(axes.edges, sample, slot)
        within = i64(work[_of_node(at, node, _IN_CENTRE)])
        if within == overlap or (not is_later and has_member(axes.edges, sample, edge, node) == 0):
            continue
        singles_within += i64(work[_of_node(at, node, _SINGLES)])
        singles_out += i64(work[_of_node(at, node, _SINGLES + 1)])
        start, _end = slots_of(axes.nodes, sample, node)
        filled = i64(work[_of_node(at, node, _FILLED)])
        for place in range(at.buckets + start, at.buckets + start + filled):
            other = i64(work[u64(place)])
            work[u64(at.met + n_met)] = other
            n_met += i64(work[_of_edge(other, _BEYOND)] | work[_of_edge(other, _WITHIN)] == 0)
            work[_of_edge(other, _BEYOND + within)] += 1
        if overlap > 1 or i64(work[_of_edge(edge, _SHARED_NODE)]) != centre.hub:
            work[u64(at.buckets + start + filled)] = edge
            work[_of_node(at, node, _FILLED)] = filled + 1
            if filled + within == 0:
                n_outer = i64(work[u64(at.outer_nodes)]) + 1
                work[u64(at.outer_nodes)], work[u64(at.outer_nodes + n_outer)] = n_outer, node
    if overlap > 1:
        only_a, one = size_of(axes.edges, sample, edge) - overlap, i64(1)
        _move_seen(counts, centre.size, only_a, overlap, i64(0), one, one, 2 * singles_within)
        _move_seen(counts, centre.size, only_a, overlap, one, one, one, 2 * singles_out)
    return n_met


@portable
def _take_pairs(
    axes: BothAxes, centre: Centre, a: Int, work: Array, at: Places, counts: Array
) -> None:
    """Of one neighbour, with those in the buckets."""
    sample, ab = centre.sample, i64(work[_of_edge(a, _OVERLAP)])
    a_node, only_a = i64(work[_of_edge(a, _SHARED_NODE)]), size_of(axes.edges, sample, a) - ab
    for place in range(_meet_earlier(axes, centre, a, work, at, counts)):
        c = i64(work[u64(at.met + place)])
        bc, c_node = i64(work[_of_edge(c, _OVERLAP)]), i64(work[_of_edge(c, _SHARED_NODE)])
        ca, abc = i64(work[_of_edge(c, _BEYOND)]), i64(work[_of_edge(c, _WITHIN)])
        work[_of_edge(c, _BEYOND)], work[_of_edge(c, _WITHIN)] = 0, 0
        only_c = size_of(axes.edges, sample, c) - bc
        if abc != 0:
            _move_seen(counts, centre.size, only_a, ab, only_c, bc, abc, i64(2))
        elif ab + bc == 2:  # singles are not in the centre's buckets
            abc = i64(a_node == c_node)
        elif ab == 1:
            abc = has_member(axes.edges, sample, c, a_node)
        elif bc == 1:
            abc = has_member(axes.edges, sample, a, c_node)
        pattern = _pattern(centre.size, only_a - ca, ab, only_c - ca, bc, ca, abc)
        add_to(counts, N_PATTERNS + pattern, i64(ca != 0) & i64(ab != abc) & i64(bc != abc))


@portable
def _list_hubs_edges(axes: BothAxes, centre: Centre, count: Int, work: Array, at: Places) -> Int:
    """Add the later neighbours that share only the hub, and may meet another beyond the centre.
    They come from the hub's list, or from the outer nodes' lists if those are shorter."""
    sample, n_outer, listed = centre.sample, i64(work[u64(at.outer_nodes)]), i64(0)
    for place in range(n_outer):
        listed += size_of(axes.nodes, sample, i64(work[u64(at.outer_nodes + 1 + place)]))
    by_hub = i64(listed > size_of(axes.nodes, sample, centre.hub))
    for place in range(n_outer + (1 - n_outer) * by_hub):
        node = i64(work[u64(at.outer_nodes + 1 + place)])
        first, end = slots_of(axes.nodes, sample, node + (centre.hub - node) * by_hub)
        later = lower_bound(axes.nodes.members[u64(sample)], (first, end), centre.edge + 1)
        for slot in range(later, end):
            edge = member(axes.nodes, sample, slot)
            is_new = i64(work[_of_edge(edge, _OVERLAP)] == 0)
            if is_new > by_hub:
                is_new = has_member(axes.edges, sample, edge, centre.hub)
            if is_new != 0:
                work[_of_edge(edge, _OVERLAP)] = 1
                work[_of_edge(edge, _SHARED_NODE)] = centre.hub
            work[u64(at.neighbours + count)] = edge
            count += is_new
    return count


@portable
def _clear(axes: BothAxes, centre: Centre, count: Int, work: Array, at: Places) -> None:
    for place in range(count):
        work[_of_edge(i64(work[u64(at.neighbours + place)]), _OVERLAP)] = 0
    for place in range(i64(work[u64(at.outer_nodes)])):
        work[_of_node(at, i64(work[u64(at.outer_nodes + 1 + place)]), _FILLED)] = 0
    work[u64(at.outer_nodes)] = 0
    first, end = slots_of(axes.edges, centre.sample, centre.edge)
    for slot in range(first, end):
        for field in range(PER_NODE):
            work[_of_node(at, member(axes.edges, centre.sample, slot), field)] = 0
    for place in range(2 * centre.size + 2):
        work[u64(at.overlaps + place)] = 0


@portable
def count_edge_patterns(
    sample: Int,
    item: Int,
    pieces: Array,
    space: Workspace,
    axes: BothAxes,
    at: Places,
    counts: Array,
) -> Int:
    """Kernel: one thread takes each of a piece of one sample's edges as the centre."""
    work, own = scratch_of(space.scratch, sample, space.size * item), counts[u64(sample)]
    for edge in range(i64(pieces[item, FIRST]), i64(pieces[item, END])):
        if size_of(axes.edges, sample, edge) == 0:
            continue
        centre = _centre_at(axes, sample, edge)
        n_listed = _list_neighbours(axes, centre, work, at)
        _count_overlaps(axes, centre, n_listed, work, at)
        _see_in_bulk(axes, centre, work, at, own)
        count, place = n_listed, i64(0)
        while place < count:
            neighbour = i64(work[u64(at.neighbours + place)])
            if neighbour > edge or work[_of_edge(neighbour, _OVERLAP)] > 1:
                _take_pairs(axes, centre, neighbour, work, at, own)
            place += 1
            if place == n_listed:
                count = _list_hubs_edges(axes, centre, count, work, at)
        _clear(axes, centre, count, work, at)
    return 0
