"""Lists in lanes: a slot is a vector, and each of its lanes belongs to another chain.

These kernels' first argument counts vectors, not chains. A cell is `column << bits | place`, so two
cells hold the same column unless their XOR exceeds the place's bits. The place is where the other
axis has this incidence in that column's row, counted from 1, or 0 if that row is not kept.
"""

from ..base.intrinsics import prefetch_element
from ..base.primitives import Array, Int, i64, lowest_bit, portable, state_of, u64
from ..base.random import Key, Stream, below, next_word, open_schedule, open_stream
from ..base.sorted_lines import Span
from ..base.vectors import (
    Lanes,
    choose,
    exceeds,
    is_gpu,
    lesser,
    load,
    load_lane,
    prefetch,
    prefetch_lane,
    splat,
    store,
    store_lane,
    unknown,
    width_of,
)

_ON_A_CPU, _ON_A_GPU = 512, 32  # slots in an item, where that changes no bits
_LEAST_SHIFT = 4
_CELLS_IN_CACHE, _STARTS_IN_CACHE = 2**23, 2**19
_FETCHED_AHEAD = 64  # cells

Lists = tuple[Array, Int, Int]  # states, bits of a place, the first vector's first lane in its word
Cursor = tuple[
    Int, Int, Int, Int
]  # a slot, its row in the group, and that row's first and end slots


# (the chains in an element of the states, the bits of a cell; and for a GPU's word of such cells:
# the bits of the columns, each cell's lowest bit, the factor that moves coin k to cell k)
Packing = tuple[Int, Int, Int, Int, Int]


def slots_per_item(at_once: bool) -> int:
    return _ON_A_GPU if at_once else _ON_A_CPU


@portable
def slots_of_item(item: Int, n_slots: Int) -> Span:
    size = _ON_A_GPU if is_gpu() else _ON_A_CPU
    return item * size, min(item * size + size, n_slots)


@portable
def fill_lanes(vector: Int, item: Int, states: Array, template: Array) -> Int:
    """Kernel: put a few cells of the observed state in every lane."""
    cells, (first, end) = state_of(states, vector), slots_of_item(item, template.shape[0])
    for slot in range(first, end):
        store(cells, slot, splat(cells, i64(template[u64(slot)])))
    return 0


@portable
def open_coins(key: Key, lists: Lists, vector: Int, item: Int) -> tuple[Stream, Int]:
    """The stream of this vector's word of 32 chains, and the bit that its first lane takes."""
    states, _, first_lane = lists
    lane = first_lane + vector * width_of(state_of(states, vector))
    return open_stream(key, lane >> 5, item), lane & 31


@portable
def nearest_in(cells: Array, row: Span, offered: Lanes) -> Lanes:
    """The least XOR of the offered cell with any of the row's."""
    first, end = row
    nearest = load(cells, first) ^ offered
    slot = first + 1
    while slot < end:  # a few steps, for which unrolling only adds branches
        nearest = lesser(nearest, load(cells, slot) ^ offered)
        slot = unknown(slot + 1)
    return nearest


@portable
def _is_beyond_caches(cells: Array) -> Int:
    """Never on a GPU, where other warps hide the wait."""
    return width_of(cells) > 1 and cells.shape[0] * width_of(cells) > _CELLS_IN_CACHE


@portable
def _cursor_at(spans: Array, rows: Span, place: Int) -> Cursor:
    row, end_row = rows
    while end_row - row > 1:
        middle = (row + end_row) >> 1
        beyond = i64(spans[u64(middle), 2]) > place
        row, end_row = (row if beyond else middle), (middle if beyond else end_row)
    first = i64(spans[u64(row), 0])
    return first + place - i64(spans[u64(row), 2]), row, first, i64(spans[u64(row), 1])


@portable
def _forwards(cursor: Cursor, spans: Array, rows: Span) -> Cursor:
    slot, row, first, end = cursor
    first_row, end_row = rows
    slot += 1
    if slot == end:
        row = row + 1 if row + 1 < end_row else first_row
        first, end = i64(spans[u64(row), 0]), i64(spans[u64(row), 1])
        slot = first
    return slot, row, first, end


@portable
def _backwards(cursor: Cursor, spans: Array, rows: Span) -> Cursor:
    slot, row, first, end = cursor
    first_row, end_row = rows
    if slot == first:
        row = row - 1 if row > first_row else end_row - 1
        first, end = i64(spans[u64(row), 0]), i64(spans[u64(row), 1])
        slot = end
    return slot - 1, row, first, end


@portable
def exchange_cells(cells: Array, one: Cursor, other: Cursor, packing: Packing, coins: Int) -> None:
    """A GPU has its own."""
    _, _, columns, _, _ = packing
    i, _, slot, my_end = one
    j, _, their_slot, their_end = other
    mine, theirs = load(cells, i), load(cells, j)
    if my_end - slot == their_end - their_slot:  # as within a class; then the two scans overlap
        nearest = their_nearest = splat(cells, -1)
        while slot < my_end:
            nearest = lesser(nearest, load(cells, slot) ^ theirs)
            their_nearest = lesser(their_nearest, load(cells, their_slot) ^ mine)
            slot, their_slot = unknown(slot + 1), their_slot + 1
    else:
        nearest = nearest_in(cells, (slot, my_end), theirs)
        their_nearest = nearest_in(cells, (their_slot, their_end), mine)
    nearest = lesser(nearest, their_nearest)
    moving = coins & exceeds(nearest, splat(cells, ~columns))
    store(cells, i, choose(moving, theirs, mine))
    store(cells, j, choose(moving, mine, theirs))


@portable
def exchange_lanes(
    vector: Int,
    item: Int,
    key: Key,
    lists: Lists,
    grouped: tuple[Array, Array],
    packing: Packing,
    rounds: Int,
) -> Int:
    """Kernel: rounds of swap-or-not (Hoang, Morris and Rogaway, 2012) in one group of rows.

    The group's slots form a ring. Two cursors leave a shared pivot in opposite directions, and
    their slots exchange if the chain's coin says so and neither row holds the other's column.
    `grouped` is (each row's first slot, end slot and place on the ring; each group's first row
    and number of slots).
    """
    states, _, first_lane = lists
    spans, groups = grouped
    cells = state_of(states, vector)
    first_row, end_row, size = i64(groups[item, 0]), i64(groups[item + 1, 0]), i64(groups[item, 1])
    n_lanes, _, _, _, _ = packing
    rows, lane = (first_row, end_row), first_lane + vector * n_lanes
    stream, first_bit = open_stream(key, lane >> 5, item), lane & 31
    schedule = open_schedule(key, item)
    for row in range(first_row, end_row if _is_beyond_caches(cells) else first_row):
        for slot in range(i64(spans[u64(row), 0]), i64(spans[u64(row), 1])):
            prefetch(cells, slot)
    pivot = i64(0)  # in half slots
    for number in range(rounds):
        # Shifts by a half, a quarter and so on spread each slot evenly over the ring.
        shift = size >> number
        if number == 0 or shift < _LEAST_SHIFT:
            shift, schedule = below(schedule, size)
        pivot += shift - size * i64(pivot + shift >= size)
        on_a_slot = pivot & i64(size > 2)  # which then sits the round out
        down = _cursor_at(spans, rows, pivot >> 1)
        up = _forwards(down, spans, rows) if on_a_slot != 0 else down
        for _ in range((size - on_a_slot) >> 1):
            down = _backwards(down, spans, rows)
            coins, stream = next_word(stream)
            exchange_cells(cells, up, down, packing, i64(coins) >> first_bit)
            up = _forwards(up, spans, rows)
    return 0


@portable
def _kept_lanes(cells: Array, slot: Int, bits: Int) -> Int:
    return exceeds(load(cells, slot) & splat(cells, (1 << bits) - 1), splat(cells, 0))


@portable
def _mirrored(cells: Array, slot: Int, lane: Int, bits: Int, row_starts: Array) -> Int:
    """The other axis's slot for this incidence."""
    cell = load_lane(cells, slot, lane)
    return i64(row_starts[u64(cell >> bits)]) + (cell & (1 << bits) - 1) - 1


@portable
def transpose_lists(
    vector: Int, item: Int, lists: Lists, other_axis: tuple[Array, Array, Array]
) -> Int:
    """Kernel: tell the other axis where a few slots' incidences are now. That axis is given as
    (states, each of its rows' first slot, the cell by which it knows each slot of this one)."""
    states, bits, _ = lists
    mirrors, row_starts, names = other_axis
    cells, mirror = state_of(states, vector), state_of(mirrors, vector)
    (first, end), ahead = slots_of_item(item, names.shape[0]), _FETCHED_AHEAD // width_of(cells)
    fetching_end = names.shape[0] - 2 * ahead if _is_beyond_caches(mirror) else i64(0)
    n_fetched = width_of(cells) * i64(row_starts.shape[0] > _STARTS_IN_CACHE)
    for slot in range(first, end):
        for lane in range(n_fetched if slot < fetching_end else i64(0)):
            prefetch_element(row_starts, load_lane(cells, slot + 2 * ahead, lane) >> bits)
        kept = _kept_lanes(cells, slot + ahead, bits) if slot < fetching_end else i64(0)
        while kept != 0:  # stores, unlike loads, wait for memory one after another
            lane = lowest_bit(u64(kept))
            prefetch_lane(mirror, _mirrored(cells, slot + ahead, lane, bits, row_starts), lane)
            kept &= kept - 1
        kept, name = _kept_lanes(cells, slot, bits), i64(names[u64(slot)])
        while kept != 0:
            lane = lowest_bit(u64(kept))
            store_lane(mirror, _mirrored(cells, slot, lane, bits, row_starts), lane, name)
            kept &= kept - 1
    return 0
