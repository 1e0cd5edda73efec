"""Motifs of four nodes, among edges that are not repeated, and those that lie in one edge.

A *core* is three nodes a, b and c that are a triple, or a triangle of pairs. They are named from
the busiest, and only b's and c's edges are read for each, so a hub costs no more than its list.
Every other node x has a *state*, with a bit for each edge that joins it to the core: from the
lowest, xa, xb, xab, xc, xac and xbc. The core's own edges have the bits ab, ac, bc and abc.

Four nodes without a core are a star, a path or a cycle of pairs, or lie in one edge. The first
three are counted from degrees and common neighbours, whatever else joins them, and the host takes
out those that have a core. `classify_by_parts` has the last.
"""

from ..base.primitives import Array, Int, add_to, i64, portable, scratch_of, u64
from ..base.tables import END, FIRST, Workspace
from .edge_index import EdgeIndex, has_edge
from .lines import BothAxes, LineLists, member, save_clock, size_of, slots_of

N_STATES, N_CORES = 64, 16
# The counts start with a row of states for each core.
STARS, PATHS, CYCLES, N_COUNTS = range(N_CORES * N_STATES, N_CORES * N_STATES + 4)
# The working space has the number of nodes in each state, these for each node, and the clock.
_STATE, _VISITED, _WEDGES_TO, PER_NODE = range(4)
_AS_PAIR, _WITH_ONE, _WITH_OTHER = 1, 2, 4
_XA, _XB, _XAB = 1, 2, 4
_BITS_OF_A, _BITS_OF_B, _BITS_OF_C = 0, 1, 3  # where they start in a state
_NO_NODE = -1

MOST_NODES = 4  # of an edge that is classified by its parts
SOURCES, TARGETS = 0, 1  # the columns of the parts


@portable
def _at(node: Int, field: Int) -> Int:
    return u64(N_STATES + PER_NODE * node + field)


@portable
def _busyness(nodes: LineLists, sample: Int, node: Int) -> Int:
    """Its degree, with ties broken."""
    return size_of(nodes, sample, node) << 31 | node


@portable
def _joined_by(
    edges: LineLists, sample: Int, edge: Int, node: Int, one: Int, other: Int
) -> tuple[Int, Int]:
    """Which further node an edge of this node joins to it, and in which way; or the way 0."""
    first, end = slots_of(edges, sample, edge)
    low, high = member(edges, sample, first), member(edges, sample, first + 1)
    further = low + high - node
    if end - first == 2:
        return further, i64(further != one) & i64(further != other)
    third = member(edges, sample, first + 2)
    has_one = i64(low == one) | i64(high == one) | i64(third == one)
    has_other = i64(low == other) | i64(high == other) | i64(third == other)
    way = (_WITH_ONE * has_one + _WITH_OTHER * has_other) * (has_one ^ has_other)
    return further + third - one * has_one - other * has_other, way * i64(end - first == 3)


@portable
def _flip(
    axes: BothAxes, sample: Int, node: Int, one: Int, other: Int, bits: Int, work: Array
) -> None:
    """Add a node's edges to the states, or take them out again."""
    first, end = slots_of(axes.nodes, sample, node)
    for slot in range(first, end):
        edge = member(axes.nodes, sample, slot)
        further, way = _joined_by(axes.edges, sample, edge, node, one, other)
        if way != 0:
            state = work[_at(further, _STATE)]
            work[_at(further, _STATE)] = state ^ way << bits
            work[u64(state)] -= 1
            work[u64(state ^ way << bits)] += 1


@portable
def _count_cores(
    axes: BothAxes, sample: Int, a: Int, b: Int, clock: Int, work: Array, counts: Array
) -> None:
    """Those of a and b, whose edges are in the states; and the cycles with a, b and a third."""
    first, end = slots_of(axes.nodes, sample, b)
    is_pair, cycles = work[_at(b, _STATE)], i64(0)
    of_a, of_b = _busyness(axes.nodes, sample, a), _busyness(axes.nodes, sample, b)
    for slot in range(first, end):
        edge = member(axes.nodes, sample, slot)
        c, way = _joined_by(axes.edges, sample, edge, b, a, i64(_NO_NODE))
        if way == 0:
            continue
        of_c, state = _busyness(axes.nodes, sample, c), work[_at(c, _STATE)]
        if way & is_pair != 0 and of_c < of_a:
            earlier = max(work[_at(c, _WEDGES_TO)] - clock, i64(0))
            work[_at(c, _WEDGES_TO)] = clock + earlier + 1
            cycles += earlier
        if (way == _WITH_ONE or state * is_pair == _XA | _XB) and of_c < of_b:
            row = (is_pair | state << 1) * N_STATES
            _flip(axes, sample, c, a, b, i64(_BITS_OF_C), work)
            work[u64(state)] -= 1  # c is no longer a further node
            for each in range(i64(1), N_STATES):
                add_to(counts, row + each, work[u64(each)])
            work[u64(state)] += 1
            _flip(axes, sample, c, a, b, i64(_BITS_OF_C), work)
    add_to(counts, CYCLES, cycles)


@portable
def _runner_up(axes: BothAxes, sample: Int, edge: Int, a: Int) -> Int:
    """The next busiest node of a pair or triple whose busiest is a."""
    first, end = slots_of(axes.edges, sample, edge)
    best = i64(-1)
    for slot in range(first, end):
        node = member(axes.edges, sample, slot)
        if node != a:
            best = max(best, _busyness(axes.nodes, sample, node))
    if end - first > 3 or best > _busyness(axes.nodes, sample, a):
        return i64(_NO_NODE)
    return best & (1 << 31) - 1


@portable
def count_around_cores(
    sample: Int, item: Int, pieces: Array, space: Workspace, axes: BothAxes, counts: Array
) -> Int:
    """Kernel: one thread counts, for a piece of one sample's nodes, what each is the busiest of.

    All edges have 2 to 4 nodes.
    """
    work, own = scratch_of(space.scratch, sample, space.size * item), counts[u64(sample)]
    clock, nobody = i64(work[space.size - 1]) + 1, i64(_NO_NODE)
    for a in range(i64(pieces[item, FIRST]), i64(pieces[item, END])):
        _flip(axes, sample, a, nobody, nobody, i64(_BITS_OF_A), work)
        first, end = slots_of(axes.nodes, sample, a)
        n_pairs, paths = work[_XA], i64(0)
        add_to(own, STARS, n_pairs * (n_pairs - 1) * (n_pairs - 2) // 6)
        for slot in range(first, end):
            b = _runner_up(axes, sample, member(axes.nodes, sample, slot), a)
            if b == _NO_NODE or work[_at(b, _VISITED)] == clock:
                continue
            work[_at(b, _VISITED)], is_pair = clock, work[_at(b, _STATE)]
            work[u64(is_pair)] -= 1  # b is no longer a further node
            _flip(axes, sample, b, a, nobody, i64(_BITS_OF_B), work)
            common = work[_XA | _XB] + work[_XA | _XB | _XAB]
            paths += is_pair * ((n_pairs - 1) * (work[_XB] + work[_XB | _XAB] + common) - common)
            _count_cores(axes, sample, a, b, clock, work, own)
            _flip(axes, sample, b, a, nobody, i64(_BITS_OF_B), work)
            work[u64(is_pair)] += 1
        add_to(own, PATHS, paths)
        _flip(axes, sample, a, nobody, nobody, i64(_BITS_OF_A), work)
        clock += end - first + 1
    save_clock(work, space.size, clock)
    return 0


@portable
def _merge_side(lines: LineLists, sample: Int, edge: Int, work: Array, count: Int) -> Int:
    """Put a side's nodes among the sorted ones at the start of the working space, each once."""
    first, end = slots_of(lines, sample, edge)
    for slot in range(first, end):
        node, place = member(lines, sample, slot), i64(0)
        while place < count and i64(work[u64(place)]) < node:
            place += 1
        if place == count or i64(work[u64(place)]) != node:
            for later in range(count - place):
                work[u64(count - later)] = work[u64(count - later - 1)]
            work[u64(place)] = node
            count += 1
    return count


@portable
def _pick(work: Array, mask: Int, first: Int) -> Int:
    """Copy the sorted nodes that the mask names to `first` and on. Returns their end."""
    for place in range(MOST_NODES):
        work[u64(first)] = work[u64(place)]
        first += mask >> place & 1
    return first


@portable
def classify_by_parts(
    sample: Int,
    item: Int,
    pieces: Array,
    space: Workspace,
    index: EdgeIndex,
    kept: Array,
    order: Int,
    parts: Array,
    classes: Array,
    counts: Array,
) -> Int:
    """Kernel: one thread looks up which `parts` of each edge in a piece are edges too, and counts
    the class that the mask of those has. It skips an edge without `order` different nodes.

    A part has a mask of the edge's sorted nodes for each side.
    """
    work = scratch_of(space.scratch, sample, space.size * item)
    for edge in range(i64(pieces[item, FIRST]), i64(pieces[item, END])):
        count = _merge_side(index.sources, sample, edge, work, i64(0))
        count = _merge_side(index.targets, sample, edge, work, count)
        if count == order and kept[u64(sample), u64(edge)] != 0:
            mask, first = i64(0), i64(MOST_NODES)
            for part in range(parts.shape[0]):
                middle = _pick(work, i64(parts[part, SOURCES]), first)
                end = _pick(work, i64(parts[part, TARGETS]), middle)
                mask |= has_edge(index, sample, work, (first, middle), work, (middle, end)) << part
            add_to(counts[u64(sample)], i64(classes[u64(mask)]), 1)
    return 0
