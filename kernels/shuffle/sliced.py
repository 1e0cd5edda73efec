"""The default chain of a dense side: trades on a bit-sliced matrix.

A cell of the 0/1 matrix is a 32-bit word, and each of its bits belongs to another chain. These
kernels' first argument counts vectors of such words: a GPU thread has one word, and so 32 chains.
A line or a member is given as its offset into the cells, so that one kernel serves both axes.
"""

from typing import NamedTuple

from ..base.intrinsics import append_bits, prefetch_element
from ..base.on_gpu import cuda, gpu_form_of
from ..base.primitives import Array, Int, cpu_inline, i64, portable, scratch_of, state_of, u32, u64
from ..base.random import Key, Stream, next_word, open_lane_streams
from ..base.tables import Pair, Span, pair_in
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

FIRST_PAIR, END_PAIR, FIRST_STEP, END_STEP = range(4)  # the columns of the tasks


class SlicedTrades(NamedTuple):
    """The trades of one sweep."""

    tasks: Array  # each has a span of the pairs, which all take the same span of the walk
    pairs: Array  # of lines
    walk: Array  # of members, in the order in which a trade visits them


class Rotation(NamedTuple):
    """A trade that is under way."""

    carry: Lanes  # the value that is on its way to the next active member
    last_coin: Lanes
    stream: Stream


class CellMap(NamedTuple):
    """Where the edges and nodes that are not empty lie, in the order of their numbers."""

    edge_cells: Array  # each edge's offset into the cells
    edge_places: Array  # where it starts in a sample's row, and where the last one ends
    node_cells: Array
    node_numbers: Array


class SlicedOutput(NamedTuple):
    """Where the samples of a bit-sliced side are written."""

    members: Array  # the samples' rows, or on a GPU a sheet
    n_samples: Int
    skipped: Int  # the chains before the first sample, which only fill its word


class Tiles(NamedTuple):
    """Some edges' cells, transposed in tiles of 32 x 32, so that a word is 32 nodes of a chain."""

    words: Array
    n_tiles: Int
    nodes: Array  # the node of each bit of an edge's tiles


@portable
def trade_sliced(
    vector: Int, item: Int, key: Key, states: Array, trades: SlicedTrades, chosen: Array
) -> Int:
    """Kernel: one thread makes the trades of one of the `chosen` tasks, in one vector of chains.

    Each trade walks along two lines, and rotates the values in which they differ.
    """
    tasks, pairs = trades.tasks, trades.pairs
    cells, task = state_of(states, vector), i64(chosen[item])
    stream = open_lane_streams(key, cells, vector, task)
    steps = (i64(tasks[task, FIRST_STEP]), i64(tasks[task, END_STEP]))
    for pair in range(i64(tasks[task, FIRST_PAIR]), i64(tasks[task, END_PAIR])):
        following = pair_in(pairs, min(pair + 1, pairs.shape[0] - 1))
        stream = _trade(cells, pair_in(pairs, pair), following, trades.walk, steps, stream)
    return 0


@portable
def _trade(
    cells: Array, lines: Pair, next_lines: Pair, walk: Array, steps: Span, stream: Stream
) -> Stream:
    """Rotate the values along the *active* members: three in four of those in which the two lines
    differ. That keeps both margins and the set of differences, so for any coins it can be undone.
    """
    a, b = lines
    next_a, next_b = next_lines
    first_step, end_step = steps
    replay, carry = stream, splat(cells, 0)
    last_coin, stream = next_word(stream)
    walked, rotation = first_step, Rotation(carry, last_coin, stream)
    while is_gpu() and walked + 4 <= end_step:  # its loads overlap only if no store is between
        m0, m1 = i64(walk[u64(walked)]), i64(walk[u64(walked + 1)])
        m2, m3 = i64(walk[u64(walked + 2)]), i64(walk[u64(walked + 3)])
        mine0, theirs0 = load(cells, a + m0), load(cells, b + m0)
        mine1, theirs1 = load(cells, a + m1), load(cells, b + m1)
        mine2, theirs2 = load(cells, a + m2), load(cells, b + m2)
        mine3, theirs3 = load(cells, a + m3), load(cells, b + m3)
        rotation = _rotate(cells, (a + m0, b + m0), mine0, theirs0, rotation)
        rotation = _rotate(cells, (a + m1, b + m1), mine1, theirs1, rotation)
        rotation = _rotate(cells, (a + m2, b + m2), mine2, theirs2, rotation)
        rotation = _rotate(cells, (a + m3, b + m3), mine3, theirs3, rotation)
        walked = unknown(walked + 4)
    for step in range(walked, end_step):
        member = i64(walk[u64(step)])
        mine, theirs = load(cells, a + member), load(cells, b + member)
        prefetch(cells, next_a + member)
        prefetch(cells, next_b + member)
        rotation = _rotate(cells, (a + member, b + member), mine, theirs, rotation)
    # The first active member got a 0, and is owed the carry. The same coins find it again.
    last_coin, replay = next_word(replay)
    step, carry = first_step, rotation.carry
    while any_set(carry):
        member = i64(walk[u64(step)])
        mine, theirs = load(cells, a + member), load(cells, b + member)
        coin, replay = next_word(replay)
        flip = carry & (mine ^ theirs) & (coin | last_coin)
        carry, last_coin = carry ^ flip, coin
        store(cells, a + member, mine ^ flip)
        store(cells, b + member, theirs ^ flip)
        step += 1
    return rotation.stream


@portable
def _rotate(cells: Array, places: Pair, mine: Lanes, theirs: Lanes, rotation: Rotation) -> Rotation:
    """One step of a trade, over two cells whose values are loaded already."""
    i, j = places
    coin, stream = next_word(rotation.stream)
    flip = (mine ^ rotation.carry) & (mine ^ theirs) & (coin | rotation.last_coin)
    store(cells, i, mine ^ flip)
    store(cells, j, theirs ^ flip)
    return Rotation(rotation.carry ^ flip, coin, stream)


@portable
def pack_sliced(
    vector: Int,
    item: Int,
    states: Array,
    cell_map: CellMap,
    edges_per_item: Int,
    output: SlicedOutput,
    all_tiles: Array,
    all_work: Array,
) -> Int:
    """Kernel: one thread writes a few edges, for each chain of one vector.

    It transposes their cells, so that each chain has words of its own, and lists the set bits.
    """
    n_nodes = cell_map.node_numbers.shape[0]
    tiles_per_edge = (n_nodes + 31) >> 5
    first_edge = item * edges_per_item
    end_edge = min(first_edge + edges_per_item, cell_map.edge_cells.shape[0])
    cells = state_of(states, vector)
    words = scratch_of(all_tiles, vector, 32 * first_edge * tiles_per_edge)
    work = scratch_of(all_work, vector, first_edge * tiles_per_edge + item)

    n_tiles = i64(0)
    for edge in range(first_edge, end_edge):
        line = i64(cell_map.edge_cells[edge])
        for node in range(n_nodes):
            cell = line + i64(cell_map.node_cells[u64(node)])
            store(words, 32 * n_tiles + node, load(cells, cell))
        for node in range(n_nodes, 32 * tiles_per_edge):
            store(words, 32 * n_tiles + node, splat(cells, 0))
        n_tiles += tiles_per_edge
    for tile in range(n_tiles):
        _transpose(words, 32 * tile)

    tiles = Tiles(words, n_tiles, cell_map.node_numbers)
    first_row = 32 * vector * width_of(cells) - output.skipped
    end_row = min(first_row + 32 * width_of(cells), output.n_samples)
    for row in range(max(first_row, i64(0)), end_row):
        chain = row - first_row
        sample = chain * states.shape[1] + vector if is_gpu() else row
        places = (i64(cell_map.edge_places[first_edge]), i64(cell_map.edge_places[end_edge]))
        _list_members(tiles, chain, work, output.members, sample, places)
    return 0


@portable
def _transpose(tiles: Array, first: Int) -> None:
    """Turn 32 cells of all chains into a word of 32 cells for each chain."""
    side, left_columns = i64(16), i64(0xFFFF)
    while side > 0:
        _swap_quarters(tiles, first, side, splat(tiles, left_columns))
        side >>= 1
        left_columns ^= (left_columns << side) & 0xFFFFFFFF


@portable
def _swap_quarters(tiles: Array, first: Int, side: Int, left_columns: Lanes) -> None:
    for pair in range(16):
        upper = first + pair + (pair & -side)
        x, y = load(tiles, upper), load(tiles, upper + side)
        differing = ((x >> u32(side)) ^ y) & left_columns
        store(tiles, upper, x ^ (differing << u32(side)))
        store(tiles, upper + side, y ^ differing)


@cpu_inline
def _list_members(
    tiles: Tiles, chain: Int, work: Array, members: Array, row: Int, places: Span
) -> None:
    """Write the nodes whose bits are set in one chain's tiles into these places of its row."""
    first, end = places
    count, first_node = i64(0), i64(0)
    for tile in range(tiles.n_tiles):
        word = load_lane(tiles.words, 32 * tile + (chain & 31), chain >> 5)
        count = append_bits(work, count, word, first_node)
        first_node = first_node + 32 if first_node + 32 < tiles.nodes.shape[0] else i64(0)
    ahead = min(row + 2, members.shape[0] - 1) * members.shape[1]
    for place in range(first, end, 16):  # the rows lie far apart, in memory that is not cached
        prefetch_element(members, ahead + place)
    for place in range(end - first):
        members[u64(row), u64(first + place)] = tiles.nodes[work[u64(place)]]


@gpu_form_of(_list_members)
def _list_members_on_gpu(
    tiles: Tiles, chain: Int, work: Array, sheet: Array, column: Int, places: Span
) -> None:
    """Write the nodes whose bits are set in one chain's tiles into its column of the sheet.

    The words that are not zero are gathered, with their first node's place in the upper half.
    Their bits' count is known, so no branch depends on them, and a warp stays in step.
    """
    (first, end), nodes = places, tiles.nodes
    count, first_node = i64(0), i64(0)
    for tile in range(tiles.n_tiles):
        bits = i64(tiles.words[u64(32 * tile + (chain & 31))])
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
