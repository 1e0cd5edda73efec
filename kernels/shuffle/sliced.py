"""Bit-sliced matrices: a cell is a 32-bit word, and each of its bits belongs to another chain.

These kernels' first argument counts vectors of words, not chains. A row or a column is given as
its offset into the cells, so that one kernel serves both axes.
"""

from ..base.intrinsics import append_bits, prefetch_element
from ..base.primitives import Array, Int, i64, portable, scratch_of, state_of, u32, u64
from ..base.random import Key, Stream, next_word, open_lane_streams
from ..base.sorted_lines import Span
from ..base.vectors import (
    Lanes,
    any_set,
    is_gpu,
    load,
    load_lane,
    prefetch,
    splat,
    store,
    unknown,
    width_of,
)

# tasks[k] = (first pair, end pair, first step, end step); pairs of rows; the columns to walk
Schedule = tuple[Array, Array, Array]
# (each edge's offset into the cells, where it starts in the output, each node's offset, its number)
Layout = tuple[Array, Array, Array, Array]
Tiles = tuple[Array, Int, Int]  # transposed tiles of 32 x 32, their number, and a chain in them
Sample = tuple[Array, Int, Int]  # the output, and its row or, in a sheet, its column
Rotation = tuple[Lanes, Lanes, Stream]  # the value that is carried along, and the last coin


@portable
def _rotate(cells: Array, places: Span, mine: Lanes, theirs: Lanes, rotation: Rotation) -> Rotation:
    (i, j), (carry, earlier, stream) = places, rotation
    coin, stream = next_word(stream)
    flip = (mine ^ carry) & (mine ^ theirs) & (coin | earlier)
    store(cells, i, mine ^ flip)
    store(cells, j, theirs ^ flip)
    return carry ^ flip, coin, stream


@portable
def _trade(
    cells: Array, rows: Span, next_rows: Span, walk: Array, steps: Span, stream: Stream
) -> Stream:
    """Rotate the values along the active columns: three in four of those where the rows differ.

    That keeps both margins and the set of differing columns, so for any coins it can be undone.
    """
    a, b = rows
    next_a, next_b = next_rows
    first_step, end_step = steps
    replay, carry = stream, splat(cells, 0)
    earlier, stream = next_word(stream)
    walked, rotation = first_step, (carry, earlier, stream)
    while is_gpu() and walked + 4 <= end_step:  # its loads overlap only if no store is between
        c0, c1 = i64(walk[u64(walked)]), i64(walk[u64(walked + 1)])
        c2, c3 = i64(walk[u64(walked + 2)]), i64(walk[u64(walked + 3)])
        m0, t0, m1, t1 = (
            load(cells, a + c0),
            load(cells, b + c0),
            load(cells, a + c1),
            load(cells, b + c1),
        )
        m2, t2, m3, t3 = (
            load(cells, a + c2),
            load(cells, b + c2),
            load(cells, a + c3),
            load(cells, b + c3),
        )
        rotation = _rotate(cells, (a + c0, b + c0), m0, t0, rotation)
        rotation = _rotate(cells, (a + c1, b + c1), m1, t1, rotation)
        rotation = _rotate(cells, (a + c2, b + c2), m2, t2, rotation)
        rotation = _rotate(cells, (a + c3, b + c3), m3, t3, rotation)
        walked = unknown(walked + 4)
    for step in range(walked, end_step):
        column = i64(walk[u64(step)])
        mine, theirs = load(cells, a + column), load(cells, b + column)
        prefetch(cells, next_a + column)
        prefetch(cells, next_b + column)
        rotation = _rotate(cells, (a + column, b + column), mine, theirs, rotation)
    carry, _, stream = rotation
    # The first active column got a 0, and is owed the carry. The same coins find it again.
    earlier, replay = next_word(replay)
    step = first_step
    while any_set(carry):
        column = i64(walk[u64(step)])
        mine, theirs = load(cells, a + column), load(cells, b + column)
        coin, replay = next_word(replay)
        flip = carry & (mine ^ theirs) & (coin | earlier)
        carry, earlier = carry ^ flip, coin
        store(cells, a + column, mine ^ flip)
        store(cells, b + column, theirs ^ flip)
        step += 1
    return stream


@portable
def _rows_of(pairs: Array, pair: Int) -> Span:
    return i64(pairs[u64(pair), 0]), i64(pairs[u64(pair), 1])


@portable
def trade_sliced(
    vector: Int, item: Int, key: Key, states: Array, schedule: Schedule, chosen: Array
) -> Int:
    """Kernel: the trades of one of the chosen tasks."""
    tasks, pairs, walk = schedule
    cells, task = state_of(states, vector), i64(chosen[item])
    stream = open_lane_streams(key, cells, vector, task)
    steps = (i64(tasks[task, 2]), i64(tasks[task, 3]))
    for pair in range(i64(tasks[task, 0]), i64(tasks[task, 1])):
        following = _rows_of(pairs, min(pair + 1, pairs.shape[0] - 1))
        stream = _trade(cells, _rows_of(pairs, pair), following, walk, steps, stream)
    return 0


@portable
def _swap_blocks(tiles: Array, first: Int, side: Int, left_columns: Lanes) -> None:
    for pair in range(16):
        upper = first + pair + (pair & -side)
        x, y = load(tiles, upper), load(tiles, upper + side)
        differing = ((x >> u32(side)) ^ y) & left_columns
        store(tiles, upper, x ^ (differing << u32(side)))
        store(tiles, upper + side, y ^ differing)


@portable
def _transpose(tiles: Array, first: Int) -> None:
    """From 32 cells of all chains to a word of 32 cells for each chain."""
    side, left_columns = i64(16), i64(0xFFFF)
    while side > 0:
        _swap_blocks(tiles, first, side, splat(tiles, left_columns))
        side >>= 1
        left_columns ^= (left_columns << side) & 0xFFFFFFFF


@portable
def list_members(tiles: Tiles, nodes: Array, work: Array, output: Sample, places: Span) -> None:
    """One chain's nodes, from its word in each tile. A GPU has its own."""
    (words, n_tiles, chain), (members, row, _), (first, end) = tiles, output, places
    count, first_node = i64(0), i64(0)
    for tile in range(n_tiles):
        word = load_lane(words, 32 * tile + (chain & 31), chain >> 5)
        count = append_bits(work, count, word, first_node)
        first_node = first_node + 32 if first_node + 32 < nodes.shape[0] else i64(0)
    ahead = min(row + 2, members.shape[0] - 1) * members.shape[1]
    for place in range(first, end, 16):  # the rows lie far apart, in memory that is not cached
        prefetch_element(members, ahead + place)
    for place in range(end - first):
        members[u64(row), u64(first + place)] = nodes[work[u64(place)]]


@portable
def pack_sliced(
    vector: Int,
    item: Int,
    states: Array,
    layout: Layout,
    output: tuple[Array, Int, Int, Int],
    scratch: tuple[Array, Array],
) -> Int:
    """Kernel: list a few edges into (rows or a sheet, samples, chains to skip, edges an item)."""
    edge_cells, places, node_cells, nodes = layout
    members, n_samples, skipped, edges_per_item = output
    all_tiles, all_words = scratch
    n_nodes = nodes.shape[0]
    tiles_per_edge = (n_nodes + 31) >> 5
    first_edge = item * edges_per_item
    end_edge = min(first_edge + edges_per_item, edge_cells.shape[0])
    cells = state_of(states, vector)
    tiles = scratch_of(all_tiles, vector, 32 * first_edge * tiles_per_edge)
    words = scratch_of(all_words, vector, first_edge * tiles_per_edge + item)

    n_tiles = i64(0)
    for edge in range(first_edge, end_edge):
        row = i64(edge_cells[edge])
        for node in range(n_nodes):
            store(tiles, 32 * n_tiles + node, load(cells, row + i64(node_cells[u64(node)])))
        for node in range(n_nodes, 32 * tiles_per_edge):
            store(tiles, 32 * n_tiles + node, splat(cells, 0))
        n_tiles += tiles_per_edge
    for tile in range(n_tiles):
        _transpose(tiles, 32 * tile)

    first_row = 32 * vector * width_of(cells) - skipped
    end_row = min(first_row + 32 * width_of(cells), n_samples)
    for row in range(max(first_row, i64(0)), end_row):
        chain = row - first_row
        sample = (members, row, chain * states.shape[1] + vector)
        span = (i64(places[first_edge]), i64(places[end_edge]))
        list_members((tiles, n_tiles, chain), nodes, words, sample, span)
    return 0
