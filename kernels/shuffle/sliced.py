"""The default chain of a dense side: trades on a bit-sliced matrix.

A cell of the 0/1 matrix is a 32-bit word, and each of its bits belongs to another chain. These
kernels' first argument counts vectors of such words: a GPU thread has one word, and so 32 chains.
A line or a member is given as its offset into the cells, so that one kernel serves both axes.
"""

from typing import NamedTuple

from ..base.bitsets import Bitsets, transpose_tile
from ..base.on_gpu import gpu_form_of
from ..base.primitives import (
    BLOCK,
    Array,
    Int,
    block_of,
    cpu_inline,
    i64,
    portable,
    scratch_of,
    state_of,
    u64,
)
from ..base.random import Key, Stream, next_word, open_lane_streams
from ..base.tables import Pair, Span, pair_in
from ..base.vectors import (
    Lanes,
    any_set,
    is_gpu,
    load,
    load_as,
    prefetch,
    regroup_by_lane,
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
    node_cells: Array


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
    unused_chains: Int,
    output: Bitsets,
    all_tiles: Array,
) -> Int:
    """Kernel: one thread writes a few edges as bitsets, for each chain of one vector.

    It transposes their cells in tiles, so that each chain has words of its own. The
    `unused_chains` come before the first sample, and only fill its word.
    """
    n_nodes, first_edge = cell_map.node_cells.shape[0], item * edges_per_item
    end_edge = min(first_edge + edges_per_item, cell_map.edge_cells.shape[0])
    cells, first_word = state_of(states, vector), first_edge * output.n_words
    tiles, n_tiles = scratch_of(all_tiles, vector, 32 * first_word), i64(0)
    for edge in range(first_edge, end_edge):
        line = i64(cell_map.edge_cells[edge])
        next_line = i64(cell_map.edge_cells[min(edge + 1, cell_map.edge_cells.shape[0] - 1)])
        for node in range(n_nodes):
            member = i64(cell_map.node_cells[u64(node)])
            store(tiles, 32 * n_tiles + node, load(cells, line + member))
            prefetch(cells, next_line + member)
        for node in range(n_nodes, 32 * output.n_words):
            store(tiles, 32 * n_tiles + node, splat(cells, 0))
        n_tiles += output.n_words
    for tile in range(n_tiles):
        transpose_tile(tiles, 32 * tile, 1)

    first_lane = 32 * vector * width_of(cells) - unused_chains + output.skipped
    _hand_out(tiles, n_tiles, output, first_lane, first_word)
    return 0


@cpu_inline
def _hand_out(
    tiles: Array, n_tiles: Int, output: Bitsets, first_lane: Int, first_word: Int
) -> None:
    """Write each chain's word of each tile into its lane. Whole blocks are written, so two bundles
    may meet only at a multiple of 16."""
    for half_tile in range(2 * n_tiles):
        regroup_by_lane(tiles, BLOCK * half_tile)
    first_block = first_lane // BLOCK
    end_block = min(first_block + 2 * width_of(tiles), output.blocks.shape[0])
    for number in range(max(first_block, 0), end_block):
        block, (word, half) = (
            block_of(output.blocks, number, output.size),
            divmod(number - first_block, 2),
        )
        for tile in range(n_tiles):
            lanes = load_as(block, tiles, 32 * tile + BLOCK * half, BLOCK * word, 0)
            store(block, first_word + tile, lanes)


@gpu_form_of(_hand_out)
def _hand_out_on_gpu(
    tiles: Array, n_tiles: Int, output: Bitsets, first_lane: Int, first_word: Int
) -> None:
    """A thread's 32 chains fill whole sectors, one word after another."""
    first = max(first_lane, output.skipped)
    end = min(first_lane + 32, output.skipped + output.n_samples)
    for tile in range(n_tiles):
        for lane in range(first, end):
            block = block_of(output.blocks, lane, output.size)
            block[u64(first_word + tile)] = tiles[u64(32 * tile + lane - first_lane)]
