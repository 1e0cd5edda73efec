"""The counts that calibration follows: what a sample shares with the observed side, with its own
chain's previous sample, and with the next chain.

They are (each chain's statistics, each row's observed incidences that are held, each row's previous
ones that are held, the incidences in each tile), where rows are the edges and then the nodes. One
kernel reads bit-sliced cells, and the other lists in lanes. Both add to what is there, and count
no tiles if given none.
"""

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
from .base.sorted_lines import Span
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
from .shuffle.lane_lists import slots_of_item

RETAINED, IN_EDGES, IN_NODES, DEGREE_TIMES_SIZE, AGREEING, N_STATISTICS = 0, 1, 3, 5, 6, 7
LONGEST_COMPARED = 24  # a longer edge is marked instead

Counts = tuple[Array, Array, Array, Array]
# A column of this table for each edge or node: its size, its part of a tile's number, its tiers in
# bits 0 and 1, and its place in the counts.
Facts = Array
SIZE, TILE, TIERS, ROW = 0, 1, 2, 3
Retained = tuple[Lanes, Lanes, Lanes]  # in all columns, in the large ones, and in the largest


@portable
def _with_retained(retained: Retained, held: Lanes, tiers: Lanes) -> Retained:
    """`held` is 0 or 1 in each lane."""
    everywhere, in_large, in_largest = retained
    return everywhere + held, in_large + (held & tiers), in_largest + (held & (tiers >> u32(1)))


@portable
def _add_retained(totals: Array, retained: Retained, lane: Int, tiers: Int, axis: Int) -> None:
    """Of rows along this axis, with these tiers."""
    everywhere, in_large, in_largest = retained
    count, by_row = lane_of(everywhere, lane), IN_EDGES + 2 * axis
    add_to(totals, RETAINED, count)
    add_to(totals, by_row, count * (tiers & 1))
    add_to(totals, by_row + 1, count * (tiers >> 1))
    add_to(totals, IN_EDGES + IN_NODES - by_row, lane_of(in_large, lane))
    add_to(totals, IN_EDGES + IN_NODES - by_row + 1, lane_of(in_largest, lane))


@portable
def trace_sliced(
    vector: Int,
    item: Int,
    states: tuple[Array, Array, Array],
    matrix: tuple[Int, Facts, Facts],
    observed: tuple[Array, Array],
    counts: Counts,
) -> Int:
    """Kernel: one row of the cells. The states are (now, before, any vector of chains); the matrix
    is (the axis of its rows, its rows, its columns); `observed` lists each row's columns."""
    now, before, chains = states
    axis, rows, columns = matrix
    offsets, held_columns = observed
    totals, kept, stayed, tiles = counts
    like, n_words = state_of(chains, 0), width_of(state_of(now, 0))
    width, first_cell = width_of(like), item * columns.shape[1]
    word, first_bit = vector * width >> 5, vector * width & 31
    next_word = (word + 1) % (totals.shape[0] >> 5)
    own, earlier = state_of(now, word // n_words), state_of(before, word // n_words)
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
        add_to(stayed, i64(columns[ROW, column]), stays)
        if tiles.shape[0] > 0:
            add_to(tiles, row_tile + i64(columns[TILE, column]), popcount(u64(held & lanes)))
    add_to(stayed, i64(rows[ROW, item]), staying)

    retained, keeping = (zero, zero, zero), i64(0)
    for slot in range(i64(offsets[item]), i64(offsets[item + 1])):
        column = i64(held_columns[u64(slot)])
        held = load_lane(own, first_cell + column, word) >> first_bit & lanes
        tiers = splat(like, i64(columns[TIERS, u64(column)]))
        retained = _with_retained(retained, choose(held, one, zero), tiers)
        keeping += popcount(u64(held))
        add_to(kept, i64(columns[ROW, u64(column)]), popcount(u64(held)))
    add_to(kept, i64(rows[ROW, item]), keeping)

    for lane in range(width):
        ours = totals[u64(vector * width + lane)]
        _add_retained(ours, retained, lane, i64(rows[TIERS, item]), axis)
        add_to(ours, DEGREE_TIMES_SIZE, lane_of(weights, lane) * i64(rows[SIZE, item]))
        add_to(ours, AGREEING, lane_of(agreeing, lane))
    return 0


# Lists are first copied into one form: node numbers in narrow vectors, with like edges together.


@portable
def copy_lanes(
    vector: Int, item: Int, lists: tuple[Array, Int], order: Array, copies: Array
) -> Int:
    """Kernel: a few slots, from (lists in lanes, the bits of a place)."""
    states, bits = lists
    cells, (first, end) = state_of(copies, vector), slots_of_item(item, order.shape[0])
    chain, theirs = vector * width_of(cells), width_of(state_of(states, 0))
    own, first_lane = state_of(states, chain // theirs), chain % theirs
    for slot in range(first, end):
        store(cells, slot, load_as(cells, own, i64(order[u64(slot)]), first_lane, bits))
    return 0


@portable
def copy_members(vector: Int, item: Int, members: Array, order: Array, copies: Array) -> Int:
    """Kernel: the same, from packed samples. Lanes past the last chain get the first one's,
    which is then the last one's next."""
    cells, (first, end) = state_of(copies, vector), slots_of_item(item, order.shape[0])
    for lane in range(width_of(cells)):
        chain = vector * width_of(cells) + lane
        chain *= i64(chain < members.shape[0])
        for slot in range(first, end):
            store_lane(cells, slot, lane, i64(members[u64(chain), order[u64(slot)]]))
    return 0


@portable
def _compared(cells: Array, edge: Span, asked: tuple[Lanes, Lanes, Lanes]) -> tuple[Lanes, ...]:
    """For each of three vectors of nodes: 1 in the lanes whose edge holds that node."""
    (first, end), (x, y, z), one = edge, asked, splat(cells, 1)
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
    space: tuple[Array, Int],
    copies: tuple[Array, Array, Int],
    side: tuple[Array, Facts, Facts],
    counts: Counts,
) -> Int:
    """Kernel: a run of edges that have the same facts, given as (first edge, end edge, first slot).
    The copies are (now, before, vectors), and the side is (observed nodes, edges, nodes)."""
    scratch, n_marks = space
    now, before, n_vectors = copies
    observed, edges, nodes = side
    totals, kept, stayed, tiles = counts
    cells, earlier = state_of(now, vector), state_of(before, vector)
    following, marks = (
        state_of(now, (vector + 1) % n_vectors),
        scratch_of(scratch, vector, n_marks * item),
    )
    first_edge, first_slot = i64(items[item, 0]), i64(items[item, 2])
    size, first_chain = i64(edges[SIZE, first_edge]), vector * width_of(cells)
    n_lanes, first_node = min(width_of(cells), totals.shape[0] - first_chain), i64(nodes[ROW, 0])

    zero, lanes, end = splat(cells, 0), (1 << n_lanes) - 1, first_slot
    retained, agreeing = (zero, zero, zero), zero
    for edge in range(first_edge, i64(items[item, 1])):
        first, end, keeping, staying = end, end + size, i64(0), i64(0)
        if size > LONGEST_COMPARED:
            _toggle_marks(marks, cells, (first, end))
        for slot in range(first, end):
            node = i64(observed[u64(slot)])
            theirs, previous = (
                next_lanes(load(cells, slot), load(following, slot)),
                load(earlier, slot),
            )
            if size > LONGEST_COMPARED:
                is_kept = choose(i64(marks[u64(node)]), splat(cells, 1), zero)
                stays, agrees = _marked(marks, cells, previous), _marked(marks, cells, theirs)
            else:
                asked = (splat(cells, node), previous, theirs)
                is_kept, stays, agrees = _compared(cells, (first, end), asked)
            retained = _with_retained(retained, is_kept, splat(cells, i64(nodes[TIERS, u64(node)])))
            agreeing = agreeing + agrees
            count, mask = (
                popcount(u64(exceeds(is_kept, zero) & lanes)),
                exceeds(stays, zero) & lanes,
            )
            add_to(kept, first_node + node, count)
            keeping, staying = keeping + count, staying + popcount(u64(mask))
            while mask != 0:
                add_to(stayed, first_node + load_lane(earlier, slot, lowest_bit(u64(mask))), 1)
                mask &= mask - 1
        if size > LONGEST_COMPARED:
            _toggle_marks(marks, cells, (first, end))
        add_to(kept, i64(edges[ROW, u64(edge)]), keeping)
        add_to(stayed, i64(edges[ROW, u64(edge)]), staying)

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
