"""The default chain of a sparse side: lists in lanes.

A slot is a vector, and each of its lanes belongs to another chain. These kernels' first argument
counts vectors: a GPU thread has one lane, and so one chain.

A lane holds a *cell*, `member << place_bits | place`, so two cells have the same member unless
their XOR exceeds the place's bits. The place is where the other axis has this incidence in the
member's own list, counted from 1, or 0 if that list is not kept.
"""

from typing import NamedTuple

from ..base.intrinsics import prefetch_element
from ..base.on_gpu import cuda, gpu_form_of
from ..base.primitives import Array, Int, cpu_inline, i64, lowest_bit, portable, state_of, u64
from ..base.random import Key, Stream, below, next_word, open_schedule, open_stream
from ..base.tables import END, FIRST, Span, span_in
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

# The columns of the grouped lines, behind the span of their slots. Lines of both sides exchange
# only one side's slots at a time, and have a further span, of all that they hold.
RING_PLACE, WHOLE_SPAN = 2, 3
FIRST_LINE, N_SLOTS = 0, 1  # the columns of the groups


class LaneLists(NamedTuple):
    """The lists of one axis in every chain."""

    states: Array
    place_bits: Int
    first_lane: Int  # of the first vector, within its word of 32 chains


class Rings(NamedTuple):
    """The groups of lines that exchange in one launch. A group's slots form a ring."""

    lines: Array  # group after group
    groups: Array  # with one more row, to close the last
    whole_span: Int  # the column of the lines at which that span starts


class Cursor(NamedTuple):
    """A slot on a ring."""

    slot: Int
    line: Int  # its row among the grouped lines
    moving: Span  # that line's slots on the ring
    whole: Span


class CellPacking(NamedTuple):
    """How an element of the states holds several chains. On a GPU it is a uint64 of cells."""

    n_lanes: Int
    cell_bits: Int
    member_mask: Int  # the bits of every cell that are not its place
    lowest_bits: Int  # the lowest bit of every cell
    spread: Int  # the factor that moves coin k to the lowest bit of cell k


class Mirror(NamedTuple):
    """The other axis, as `transpose_lists` needs it."""

    states: Array
    line_starts: Array  # the first slot of each of its lines
    names: Array  # the cell by which it knows each slot of this axis


def slots_per_item(at_once: bool) -> int:
    """The slots in an item, on a device that runs its items at once or in order."""
    return _ON_A_GPU if at_once else _ON_A_CPU


@portable
def slots_of_item(item: Int, n_slots: Int) -> Span:
    size = _ON_A_GPU if is_gpu() else _ON_A_CPU
    return item * size, min(item * size + size, n_slots)


@portable
def fill_lanes(vector: Int, item: Int, states: Array, template: Array) -> Int:
    """Kernel: one thread puts a few cells of the observed state in every lane of one vector."""
    cells, (first, end) = state_of(states, vector), slots_of_item(item, template.shape[0])
    for slot in range(first, end):
        store(cells, slot, splat(cells, i64(template[u64(slot)])))
    return 0


@portable
def exchange_lanes(
    vector: Int,
    item: Int,
    key: Key,
    lists: LaneLists,
    rings: Rings,
    packing: CellPacking,
    rounds: Int,
) -> Int:
    """Kernel: one thread runs rounds of swap-or-not (Hoang, Morris and Rogaway, 2012) in one group
    of lines, for one vector of chains. On a GPU, that is the up to four chains of a uint64.

    Two cursors leave a shared pivot in opposite directions round the group's ring. Their slots
    exchange if the chain's coin says so, and neither line holds the other's member.
    """
    cells, lines, groups = state_of(lists.states, vector), rings.lines, rings.groups
    first_line, end_line = i64(groups[item, FIRST_LINE]), i64(groups[item + 1, FIRST_LINE])
    group, size = (first_line, end_line), i64(groups[item, N_SLOTS])
    lane = lists.first_lane + vector * packing.n_lanes
    stream, first_bit = open_stream(key, lane >> 5, item), lane & 31
    schedule = open_schedule(key, item)
    for line in range(first_line, end_line if _is_beyond_caches(cells) else first_line):
        for slot in range(i64(lines[u64(line), FIRST]), i64(lines[u64(line), END])):
            prefetch(cells, slot)
    pivot = i64(0)  # in half slots
    for number in range(rounds):
        pivot, schedule = next_pivot(pivot, size, number, schedule)
        on_a_slot = pivot & i64(size > 2)  # which then sits the round out
        down = _cursor_at(rings, group, pivot >> 1)
        up = _forwards(down, rings, group) if on_a_slot != 0 else down
        for _ in range((size - on_a_slot) >> 1):
            down = _backwards(down, rings, group)
            coins, stream = next_word(stream)
            _exchange_cells(cells, up, down, packing, i64(coins) >> first_bit)
            up = _forwards(up, rings, group)
    return 0


@portable
def next_pivot(pivot: Int, size: Int, round_number: Int, schedule: Stream) -> tuple[Int, Stream]:
    """Shifts by a half, a quarter and so on spread each slot evenly over the ring."""
    shift = size >> round_number
    if round_number == 0 or shift < _LEAST_SHIFT:
        shift, schedule = below(schedule, size)
    return pivot + shift - size * i64(pivot + shift >= size), schedule


@cpu_inline
def _exchange_cells(
    cells: Array, one: Cursor, other: Cursor, packing: CellPacking, coins: Int
) -> None:
    """Exchange two slots, in the lanes whose coin is set and whose lines both accept."""
    (slot, end), (their_slot, their_end) = one.whole, other.whole
    mine, theirs = load(cells, one.slot), load(cells, other.slot)
    if end - slot == their_end - their_slot:  # as within a class; then the two scans overlap
        nearest = their_nearest = splat(cells, -1)
        while slot < end:
            nearest = lesser(nearest, load(cells, slot) ^ theirs)
            their_nearest = lesser(their_nearest, load(cells, their_slot) ^ mine)
            slot, their_slot = unknown(slot + 1), their_slot + 1
    else:
        nearest = nearest_in(cells, one.whole, theirs)
        their_nearest = nearest_in(cells, other.whole, mine)
    nearest = lesser(nearest, their_nearest)
    moving = coins & exceeds(nearest, splat(cells, ~packing.member_mask))
    store(cells, one.slot, choose(moving, theirs, mine))
    store(cells, other.slot, choose(moving, mine, theirs))


@gpu_form_of(_exchange_cells)
def _exchange_cells_on_gpu(
    cells: Array, one: Cursor, other: Cursor, packing: CellPacking, coins: Int
) -> None:
    """Exchange two slots for all chains whose cells share a uint64.

    A cell's top bit stays set in `unlike` while all that it is compared with have another member.
    """
    (slot, end), (their_slot, their_end) = one.whole, other.whole
    members, lowest = u64(packing.member_mask), u64(packing.lowest_bits)
    top = u64(packing.cell_bits - 1)
    below_top, step = (lowest << top) - lowest, i64(cuda.gridDim.y)  # 1, but not to the compiler
    mine, theirs, unlike = cells[u64(one.slot)], cells[u64(other.slot)], ~u64(0)
    while slot < end or their_slot < their_end:  # both at once, so that the loads overlap
        x = (cells[u64(min(slot, end - 1))] ^ theirs) & members
        y = (cells[u64(min(their_slot, their_end - 1))] ^ mine) & members
        unlike &= ((x & below_top) + below_top | x) & ((y & below_top) + below_top | y)
        slot, their_slot = slot + step, their_slot + step
    moving = u64(coins & (1 << packing.n_lanes) - 1) * u64(packing.spread) & unlike >> top & lowest
    change = (mine ^ theirs) & ((moving << top) - moving | moving << top)
    cells[u64(one.slot)], cells[u64(other.slot)] = mine ^ change, theirs ^ change


@portable
def open_coins(key: Key, lists: LaneLists, vector: Int, item: Int) -> tuple[Stream, Int]:
    """The stream of this vector's word of 32 chains, and the bit that its first lane takes."""
    lane = lists.first_lane + vector * width_of(state_of(lists.states, vector))
    return open_stream(key, lane >> 5, item), lane & 31


@portable
def nearest_in(cells: Array, line: Span, offered: Lanes) -> Lanes:
    """The least XOR of the offered cell with any of the line's."""
    first, end = line
    nearest = load(cells, first) ^ offered
    slot = first + 1
    while slot < end:  # a few steps, for which unrolling only adds branches
        nearest = lesser(nearest, load(cells, slot) ^ offered)
        slot = unknown(slot + 1)
    return nearest


@portable
def _is_beyond_caches(cells: Array) -> Int:
    """Whether fetching ahead pays. On a GPU it never does, since other warps hide the wait."""
    return width_of(cells) > 1 and cells.shape[0] * width_of(cells) > _CELLS_IN_CACHE


@portable
def _whole_span(rings: Rings, line: Int) -> Span:
    lines, column = rings.lines, u64(rings.whole_span)
    return i64(lines[u64(line), column]), i64(lines[u64(line), column + u64(END)])


@portable
def _cursor_at(rings: Rings, group: Span, place: Int) -> Cursor:
    lines, (line, end_line) = rings.lines, group
    while end_line - line > 1:
        middle = (line + end_line) >> 1
        beyond = i64(lines[u64(middle), RING_PLACE]) > place
        line, end_line = (line if beyond else middle), (middle if beyond else end_line)
    slot = i64(lines[u64(line), FIRST]) + place - i64(lines[u64(line), RING_PLACE])
    return Cursor(slot, line, span_in(lines, line), _whole_span(rings, line))


@portable
def _forwards(cursor: Cursor, rings: Rings, group: Span) -> Cursor:
    slot, line, (first, end) = cursor.slot + 1, cursor.line, cursor.moving
    (first_line, end_line), (whole_first, whole_end) = group, cursor.whole
    if slot == end:
        line = line + 1 if line + 1 < end_line else first_line
        first, end = span_in(rings.lines, line)
        whole_first, whole_end = _whole_span(rings, line)
        slot = first
    return Cursor(slot, line, (first, end), (whole_first, whole_end))


@portable
def _backwards(cursor: Cursor, rings: Rings, group: Span) -> Cursor:
    slot, line, (first, end) = cursor.slot, cursor.line, cursor.moving
    (first_line, end_line), (whole_first, whole_end) = group, cursor.whole
    if slot == first:
        line = line - 1 if line > first_line else end_line - 1
        first, end = span_in(rings.lines, line)
        whole_first, whole_end = _whole_span(rings, line)
        slot = end
    return Cursor(slot - 1, line, (first, end), (whole_first, whole_end))


@portable
def transpose_lists(vector: Int, item: Int, lists: LaneLists, mirror: Mirror) -> Int:
    """Kernel: one thread tells the other axis where the incidences of a few slots are now, for one
    vector of chains."""
    bits, starts, names = lists.place_bits, mirror.line_starts, mirror.names
    cells, mirrored = state_of(lists.states, vector), state_of(mirror.states, vector)
    (first, end), ahead = slots_of_item(item, names.shape[0]), _FETCHED_AHEAD // width_of(cells)
    fetching_end = names.shape[0] - 2 * ahead if _is_beyond_caches(mirrored) else i64(0)
    n_fetched = width_of(cells) * i64(starts.shape[0] > _STARTS_IN_CACHE)
    for slot in range(first, end):
        for lane in range(n_fetched if slot < fetching_end else i64(0)):
            prefetch_element(starts, load_lane(cells, slot + 2 * ahead, lane) >> bits)
        kept = _kept_lanes(cells, slot + ahead, bits) if slot < fetching_end else i64(0)
        while kept != 0:  # stores, unlike loads, wait for memory one after another
            lane = lowest_bit(u64(kept))
            prefetch_lane(mirrored, _mirrored_slot(cells, slot + ahead, lane, bits, starts), lane)
            kept &= kept - 1
        kept, name = _kept_lanes(cells, slot, bits), i64(names[u64(slot)])
        while kept != 0:
            lane = lowest_bit(u64(kept))
            store_lane(mirrored, _mirrored_slot(cells, slot, lane, bits, starts), lane, name)
            kept &= kept - 1
    return 0


@portable
def _kept_lanes(cells: Array, slot: Int, bits: Int) -> Int:
    """The mask of the lanes in which the other axis keeps the list of this slot's member."""
    return exceeds(load(cells, slot) & splat(cells, (1 << bits) - 1), splat(cells, 0))


@portable
def _mirrored_slot(cells: Array, slot: Int, lane: Int, bits: Int, line_starts: Array) -> Int:
    """The other axis's slot for this incidence."""
    cell = load_lane(cells, slot, lane)
    return i64(line_starts[u64(cell >> bits)]) + (cell & (1 << bits) - 1) - 1
