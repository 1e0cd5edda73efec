"""The GPU's versions of the kernels' primitives. A vector there has one lane, and is an integer."""

from collections.abc import Callable
from typing import Any

from ..shuffle import lane_lists, sliced
from ..shuffle.lane_lists import Cursor, Packing
from ..shuffle.sliced import Sample, Tiles
from . import intrinsics as cpu_only
from . import primitives
from . import vectors as lanes
from .primitives import Array, Function, Int, i64, u32, u64
from .sorted_lines import Span

cuda: Any = None  # the compiler puts its own module here

ON_GPU: dict[Any, Any] = {}


def _replaces(primitive: Any) -> Callable[[Function], Function]:
    return lambda function: ON_GPU.setdefault(primitive, function)


@_replaces(primitives.popcount)
def _popcount(word: Int) -> Int:
    return i64(cuda.popc(word))


@_replaces(primitives.lowest_bit)
def _lowest_bit(word: Int) -> Int:
    return i64(cuda.ffs(word)) - 1


@_replaces(primitives.add_to)
def _add_to(counts: Array, index: Int, value: Int) -> None:
    if value != 0:
        cuda.atomic.add(counts, index, value)


@_replaces(primitives.state_of)
def _state_of(states: Array, chain: Int) -> Array:
    return states[:, chain]


@_replaces(primitives.scratch_of)
def _scratch_of(scratch: Array, chain: Int, offset: Int) -> Array:
    return scratch[offset:, chain]


@_replaces(lanes.width_of)
def _width_of(cells: Array) -> Int:
    return i64(1)


@_replaces(lanes.load)
def _load(cells: Array, index: Int) -> Int:
    return u64(cells[u64(index)])


@_replaces(lanes.load_as)
def _load_as(like: Array, cells: Array, index: Int, first_lane: Int, shift: Int) -> Int:
    return u64(cells[u64(index)]) >> u64(shift)


@_replaces(lanes.store)
def _store(cells: Array, index: Int, values: Int) -> None:
    cells[u64(index)] = values


@_replaces(lanes.prefetch)
def _prefetch(cells: Array, index: Int) -> None:
    """Other warps hide the wait."""


@_replaces(lanes.prefetch_lane)
def _prefetch_lane(cells: Array, index: Int, lane: Int) -> None:
    """Likewise."""


@_replaces(cpu_only.prefetch_element)
def _prefetch_element(array: Array, place: Int) -> None:
    """Likewise."""


@_replaces(cpu_only.shared_by_eights)
def _shared_by_eights(words: Array, one: Int, other: Int, n_words: Int) -> Int:
    """Never reached, but its caller must compile."""
    return i64(0)


@_replaces(lanes.load_lane)
def _load_lane(cells: Array, index: Int, lane: Int) -> Int:
    return i64(cells[u64(index)])


@_replaces(lanes.store_lane)
def _store_lane(cells: Array, index: Int, lane: Int, value: Int) -> None:
    cells[u64(index)] = value


@_replaces(lanes.splat)
def _splat(cells: Array, value: Int) -> Int:
    return u64(value)


@_replaces(lanes.with_lane)
def _with_lane(vector: Int, lane: Int, value: Int) -> Int:
    return u32(value)


@_replaces(lanes.lane_of)
def _lane_of(vector: Int, lane: Int) -> Int:
    return i64(vector)


@_replaces(lanes.next_lanes)
def _next_lanes(vector: Int, following: Int) -> Int:
    return following


@_replaces(lanes.lesser)
def _lesser(one: Int, other: Int) -> Int:
    return one if one < other else other


@_replaces(lanes.greater)
def _greater(one: Int, other: Int) -> Int:
    return other if one < other else one


@_replaces(lanes.exceeds)
def _exceeds(one: Int, other: Int) -> Int:
    return i64(one > other)


@_replaces(lanes.choose)
def _choose(mask: Int, one: Int, other: Int) -> Int:
    return one if mask & 1 != 0 else other


@_replaces(lanes.any_set)
def _any_set(vector: Int) -> Int:
    return u32(vector) != u32(0)


@_replaces(lanes.wrap32)
def _wrap32(value: Int) -> Int:
    return u32(value)


@_replaces(lanes.unknown)
def _unknown(value: Int) -> Int:
    return value - 1 + i64(cuda.gridDim.y)  # which is 1


@_replaces(lanes.wide_product)
def _wide_product(value: Int, factor: Int) -> tuple[Int, Int]:
    product = u64(u32(value)) * u64(factor)
    return u32(product >> u64(32)), u32(product)


@_replaces(lanes.like)
def _like(model: Int, value: Int) -> Int:
    return u32(value)


@_replaces(lanes.is_gpu)
def _is_gpu() -> Int:
    return True


@_replaces(lane_lists.exchange_cells)
def _exchange_cells(cells: Array, one: Cursor, other: Cursor, packing: Packing, coins: Int) -> None:
    """A word holds the cells of several chains. A lane's top bit stays set while all that it is
    compared with have another column."""
    i, _, slot, my_end = one
    j, _, their_slot, their_end = other
    n_lanes, cell_bits, column_bits, lowest_bits, spread = packing
    columns, lowest, top = u64(column_bits), u64(lowest_bits), u64(cell_bits - 1)
    below_top, step = (lowest << top) - lowest, i64(cuda.gridDim.y)
    mine, theirs, unlike = cells[u64(i)], cells[u64(j)], ~u64(0)
    while slot < my_end or their_slot < their_end:  # both rows at once, so that the loads overlap
        x = (cells[u64(min(slot, my_end - 1))] ^ theirs) & columns
        y = (cells[u64(min(their_slot, their_end - 1))] ^ mine) & columns
        unlike &= ((x & below_top) + below_top | x) & ((y & below_top) + below_top | y)
        slot, their_slot = slot + step, their_slot + step
    moving = u64(coins & (1 << n_lanes) - 1) * u64(spread) & unlike >> top & lowest
    change = (mine ^ theirs) & ((moving << top) - moving | moving << top)
    cells[u64(i)], cells[u64(j)] = mine ^ change, theirs ^ change


@_replaces(sliced.list_members)
def _list_members(tiles: Tiles, nodes: Array, work: Array, output: Sample, places: Span) -> None:
    """The words that are not zero are gathered, with their first node's place in the upper half.
    Their bits' count is known, so no branch depends on them, and a warp stays in step."""
    words, n_tiles, chain = tiles
    sheet, _, column = output
    first, end = places
    count, first_node = i64(0), i64(0)
    for tile in range(n_tiles):
        bits = i64(words[u64(32 * tile + (chain & 31))])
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
