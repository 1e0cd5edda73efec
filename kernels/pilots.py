"""The counts that calibration follows: what a sample shares with the observed side, with its own
chain's previous sample, and with the next chain.

One kernel reads bit-sliced cells, and the other lists in lanes. Both add to what is there.
"""

from typing import NamedTuple

from .base.primitives import (
    Array,
    Int,
    add_to,
    i64,
    lowest_bit,
    popcount,
    portable,
    scratch_of,
    state_of,
    u32,
    u64,
)
from .base.sorted_lines import SortedLists
from .base.tables import END, FIRST, Span, Workspace
from .base.vectors import (
    Lanes,
    choose,
    exceeds,
    lane_of,
    lesser,
    load,
    load_as,
    load_lane,
    next_lanes,
    splat,
    store,
    store_lane,
    unknown,
    width_of,
)
from .shuffle.lane_lists import LaneLists, slots_of_item

# A chain's totals. IN_EDGES and IN_NODES each have one for the large lines, and then the largest.
RETAINED, IN_EDGES, IN_NODES, DEGREE_TIMES_SIZE, AGREEING, N_STATISTICS = 0, 1, 3, 5, 6, 7
LONGEST_COMPARED = 24  # a longer edge is marked instead
FIRST_SLOT = 2  # a column of `trace_lanes`'s items, behind the span of their edges

# A column of this table for each edge or node: its size, its part of a tile's number, its tiers in
# bits 0 and 1, and its place in the counts.
Facts = Array
SIZE, TILE, TIERS, PLACE = range(4)


class Counts(NamedTuple):
    """What is counted at one checkpoint. The lines are the edges, and then the nodes."""

    totals: Array  # a row for each chain
    kept: Array  # each line's observed incidences that are held
    stayed: Array  # each line's incidences of the checkpoint before that are held
    tiles: Array  # the incidences in each; empty if they are not wanted


class Retained(NamedTuple):
    """The observed incidences that some lines hold, by the size of the member."""

    everywhere: Lanes
    in_large: Lanes
    in_largest: Lanes


class SlicedPilots(NamedTuple):
    """Bit-sliced states at two checkpoints."""

    now: Array
    before: Array
    like: Array  # only its type matters: a vector with a lane for each chain of an item


class MatrixFacts(NamedTuple):
    """A bit-sliced matrix as it is stored."""

    axis: Int  # of its rows
    rows: Facts
    columns: Facts


class Copies(NamedTuple):
    """Lists at two checkpoints, as node numbers in narrow vectors, with like edges together."""

    now: Array
    before: Array
    n_vectors: Int


class ListFacts(NamedTuple):
    """The observed side, in the order of the copies."""

    observed: Array  # the node of each slot
    edges: Facts
    nodes: Facts


@portable
def _with_retained(retained: Retained, held: Lanes, tiers: Lanes) -> Retained:
    """Count one more incidence in the lanes in which `held` is 1."""
    in_large = retained.in_large + (held & tiers)
    in_largest = retained.in_largest + (held & (tiers >> u32(1)))
    return Retained(retained.everywhere + held, in_large, in_largest)


@portable
def _add_retained(totals: Array, retained: Retained, lane: Int, tiers: Int, axis: Int) -> None:
    """Add one lane's counts, of lines along this axis that have these tiers, to its totals."""
    count, by_line = lane_of(retained.everywhere, lane), IN_EDGES + 2 * axis
    add_to(totals, RETAINED, count)
    add_to(totals, by_line, count * (tiers & 1))
    add_to(totals, by_line + 1, count * (tiers >> 1))
    add_to(totals, IN_EDGES + IN_NODES - by_line, lane_of(retained.in_large, lane))
    add_to(totals, IN_EDGES + IN_NODES - by_line + 1, lane_of(retained.in_largest, lane))


@portable
def trace_sliced(
    vector: Int,
    item: Int,
    pilots: SlicedPilots,
    matrix: MatrixFacts,
    observed: SortedLists,
    counts: Counts,
) -> Int:
    """Kernel: one thread counts one row of a bit-sliced matrix, for one vector of chains.

    `observed` lists the columns that each row holds in the input.
    """
    now, rows, columns = pilots.now, matrix.rows, matrix.columns
    totals, kept, stayed, tiles = counts.totals, counts.kept, counts.stayed, counts.tiles
    like, n_words = state_of(pilots.like, 0), width_of(state_of(now, 0))
    width, first_cell = width_of(like), item * columns.shape[1]
    word, first_bit = vector * width >> 5, vector * width & 31
    next_word = (word + 1) % (totals.shape[0] >> 5)
    own, earlier = state_of(now, word // n_words), state_of(pilots.before, word // n_words)
    other, lanes = state_of(now, next_word // n_words), (1 << width) - 1
    word, next_word = word % n_words, next_word % n_words

    zero, one = splat(like, 0), splat(like, 1)
    weights, agreeing, staying, row_tile = zero, zero, i64(0), i64(rows[TILE, item])
    for column in range(columns.shape[1]):
        cell = first_cell + column
        held = (load_lane(own, cell, word) | load_lane(other, cell, next_word) << 32) >> first_bit
        weights = weights + choose(held, splat(like, i64(columns[SIZE, column])), zero)
        agreeing = agreeing + choose(held & held >> 1, one, zero)
        stays = popcount(u64(held & load_lane(earlier, cell, word) >> first_bit & lanes))
        staying += stays
        add_to(stayed, i64(columns[PLACE, column]), stays)
        if tiles.shape[0] > 0:
            add_to(tiles, row_tile + i64(columns[TILE, column]), popcount(u64(held & lanes)))
    add_to(stayed, i64(rows[PLACE, item]), staying)

    retained, keeping = Retained(zero, zero, zero), i64(0)
    for slot in range(i64(observed.offsets[item]), i64(observed.offsets[item + 1])):
        column = i64(observed.members[u64(slot)])
        held = load_lane(own, first_cell + column, word) >> first_bit & lanes
        tiers = splat(like, i64(columns[TIERS, u64(column)]))
        retained = _with_retained(retained, choose(held, one, zero), tiers)
        keeping += popcount(u64(held))
        add_to(kept, i64(columns[PLACE, u64(column)]), popcount(u64(held)))
    add_to(kept, i64(rows[PLACE, item]), keeping)

    for lane in range(width):
        ours = totals[u64(vector * width + lane)]
        _add_retained(ours, retained, lane, i64(rows[TIERS, item]), matrix.axis)
        add_to(ours, DEGREE_TIMES_SIZE, lane_of(weights, lane) * i64(rows[SIZE, item]))
        add_to(ours, AGREEING, lane_of(agreeing, lane))
    return 0


@portable
def copy_lanes(vector: Int, item: Int, lists: LaneLists, order: Array, copies: Array) -> Int:
    """Kernel: one thread fills a few slots of one vector of the copies, from lists in lanes."""
    states, bits = lists.states, lists.place_bits
    cells, (first, end) = state_of(copies, vector), slots_of_item(item, order.shape[0])
    chain, theirs = vector * width_of(cells), width_of(state_of(states, 0))
    own, first_lane = state_of(states, chain // theirs), chain % theirs
    for slot in range(first, end):
        store(cells, slot, load_as(cells, own, i64(order[u64(slot)]), first_lane, bits))
    return 0


@portable
def copy_members(vector: Int, item: Int, members: Array, order: Array, copies: Array) -> Int:
    """Kernel: one thread fills a few slots of one vector of the copies, from packed samples.

    Lanes past the last chain get the first chain's nodes, which makes it the last one's next.
    """
    cells, (first, end) = state_of(copies, vector), slots_of_item(item, order.shape[0])
    for lane in range(width_of(cells)):
        chain = vector * width_of(cells) + lane
        chain *= i64(chain < members.shape[0])
        for slot in range(first, end):
            store_lane(cells, slot, lane, i64(members[u64(chain), order[u64(slot)]]))
    return 0


@portable
def _compared(cells: Array, edge: Span, x: Lanes, y: Lanes, z: Lanes) -> tuple[Lanes, ...]:
    """For each of three vectors of nodes: 1 in the lanes whose edge holds that node."""
    (first, end), one = edge, splat(cells, 1)
    lacks_x, lacks_y, lacks_z, slot = one, one, one, first
    while slot < end:
        nodes = load(cells, slot)
        lacks_x, lacks_y = lesser(lacks_x, nodes ^ x), lesser(lacks_y, nodes ^ y)
        lacks_z, slot = lesser(lacks_z, nodes ^ z), unknown(slot + 1)
    return lacks_x ^ one, lacks_y ^ one, lacks_z ^ one


@portable
def _toggle_marks(marks: Array, cells: Array, edge: Span) -> None:
    first, end = edge
    for slot in range(first, end):
        for lane in range(width_of(cells)):
            marks[u64(load_lane(cells, slot, lane))] ^= 1 << lane


@portable
def _marked(marks: Array, cells: Array, nodes: Lanes) -> Lanes:
    held = i64(0)
    for lane in range(width_of(cells)):
        held |= i64(marks[u64(lane_of(nodes, lane))]) & 1 << lane
    return choose(held, splat(cells, 1), splat(cells, 0))


@portable
def trace_lanes(
    vector: Int,
    item: Int,
    items: Array,
    space: Workspace,
    copies: Copies,
    side: ListFacts,
    counts: Counts,
) -> Int:
    """Kernel: one thread counts a run of edges that have the same facts, in one vector of copied
    lists."""
    observed, edges, nodes = side.observed, side.edges, side.nodes
    totals, kept, stayed, tiles = counts.totals, counts.kept, counts.stayed, counts.tiles
    cells, earlier = state_of(copies.now, vector), state_of(copies.before, vector)
    following = state_of(copies.now, (vector + 1) % copies.n_vectors)
    marks = scratch_of(space.scratch, vector, space.size * item)
    first_edge, first_slot = i64(items[item, FIRST]), i64(items[item, FIRST_SLOT])
    size, first_chain = i64(edges[SIZE, first_edge]), vector * width_of(cells)
    n_lanes, first_node = min(width_of(cells), totals.shape[0] - first_chain), i64(nodes[PLACE, 0])

    zero, lanes, end = splat(cells, 0), (1 << n_lanes) - 1, first_slot
    retained, agreeing = Retained(zero, zero, zero), zero
    for edge in range(first_edge, i64(items[item, END])):
        first, end, keeping, staying = end, end + size, i64(0), i64(0)
        if size > LONGEST_COMPARED:
            _toggle_marks(marks, cells, (first, end))
        for slot in range(first, end):
            node = i64(observed[u64(slot)])
            theirs = next_lanes(load(cells, slot), load(following, slot))
            previous = load(earlier, slot)
            if size > LONGEST_COMPARED:
                is_kept = choose(i64(marks[u64(node)]), splat(cells, 1), zero)
                stays, agrees = _marked(marks, cells, previous), _marked(marks, cells, theirs)
            else:
                at_start = splat(cells, node)
                is_kept, stays, agrees = _compared(cells, (first, end), at_start, previous, theirs)
            retained = _with_retained(retained, is_kept, splat(cells, i64(nodes[TIERS, u64(node)])))
            agreeing = agreeing + agrees
            count = popcount(u64(exceeds(is_kept, zero) & lanes))
            mask = exceeds(stays, zero) & lanes
            add_to(kept, first_node + node, count)
            keeping, staying = keeping + count, staying + popcount(u64(mask))
            while mask != 0:
                add_to(stayed, first_node + load_lane(earlier, slot, lowest_bit(u64(mask))), 1)
                mask &= mask - 1
        if size > LONGEST_COMPARED:
            _toggle_marks(marks, cells, (first, end))
        add_to(kept, i64(edges[PLACE, u64(edge)]), keeping)
        add_to(stayed, i64(edges[PLACE, u64(edge)]), staying)

    edge_tile = i64(edges[TILE, first_edge])
    for slot in range(first_slot, end if tiles.shape[0] > 0 else first_slot):
        for lane in range(width_of(cells)):
            tile = edge_tile + i64(nodes[TILE, u64(load_lane(cells, slot, lane))])
            add_to(tiles, tile, lanes >> lane & 1)
    for lane in range(n_lanes):
        degrees, slot = i64(0), first_slot
        while slot < end:
            degrees += i64(nodes[SIZE, u64(load_lane(cells, slot, lane))])
            slot = unknown(slot + 1)
        ours = totals[u64(first_chain + lane)]
        _add_retained(ours, retained, lane, i64(edges[TIERS, first_edge]), 0)
        add_to(ours, DEGREE_TIMES_SIZE, degrees * size)
        add_to(ours, AGREEING, lane_of(agreeing, lane))
    return 0
