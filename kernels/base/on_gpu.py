"""The GPU's forms of the primitives. A vector there has one lane, and is a plain integer.

When a kernel is compiled for CUDA, each function that has a `gpu_form_of` it is replaced by that.
"""

from collections.abc import Callable
from typing import Any

from . import intrinsics, primitives, vectors
from .primitives import BLOCK, Array, Function, Int, i64, u32, u64

cuda: Any = None  # the CUDA compiler's module, which takes this name's place when it compiles

ON_GPU: dict[Any, Any] = {}


def gpu_form_of(cpu_form: Any) -> Callable[[Function], Function]:
    """Marks the function that a GPU runs in place of this one, for the same bits."""
    return lambda function: ON_GPU.setdefault(cpu_form, function)


@gpu_form_of(primitives.popcount)
def _popcount(word: Int) -> Int:
    return i64(cuda.popc(word))


@gpu_form_of(primitives.lowest_bit)
def _lowest_bit(word: Int) -> Int:
    return i64(cuda.ffs(word)) - 1


@gpu_form_of(primitives.highest_bit)
def _highest_bit(word: Int) -> Int:
    return 63 - i64(cuda.clz(word))


@gpu_form_of(primitives.add_to)
def _add_to(counts: Array, index: Int, value: Int) -> None:
    if value != 0:
        cuda.atomic.add(counts, index, value)


@gpu_form_of(primitives.claim)
def _claim(counts: Array, index: Int, value: Int) -> Int:
    return i64(cuda.atomic.add(counts, index, value))


@gpu_form_of(primitives.exchange)
def _exchange(cells: Array, index: Int, value: Int) -> Int:
    return i64(cuda.atomic.exch(cells, index, value))


@gpu_form_of(primitives.state_of)
def _state_of(states: Array, chain: Int) -> Array:
    return states[:, chain]


@gpu_form_of(primitives.scratch_of)
def _scratch_of(scratch: Array, chain: Int, offset: Int) -> Array:
    return scratch[offset:, chain]


@gpu_form_of(primitives.block_of)
def _block_of(blocks: Array, vector: Int, size: Int) -> Array:
    return blocks[i64(u64(vector) // u64(BLOCK)) * size :, vector & (BLOCK - 1)]


@gpu_form_of(vectors.width_of)
def _width_of(cells: Array) -> Int:
    return i64(1)


@gpu_form_of(vectors.load)
def _load(cells: Array, index: Int) -> Int:
    return u64(cells[u64(index)])


@gpu_form_of(vectors.load_as)
def _load_as(like: Array, cells: Array, index: Int, first_lane: Int, shift: Int) -> Int:
    return u64(cells[u64(index)]) >> u64(shift)


@gpu_form_of(vectors.store)
def _store(cells: Array, index: Int, values: Int) -> None:
    cells[u64(index)] = values


@gpu_form_of(vectors.prefetch)
def _prefetch(cells: Array, index: Int) -> None:
    """A GPU skips it, since other warps hide the wait."""


@gpu_form_of(vectors.prefetch_lane)
def _prefetch_lane(cells: Array, index: Int, lane: Int) -> None:
    """A GPU skips it, since other warps hide the wait."""


@gpu_form_of(intrinsics.prefetch_element)
def _prefetch_element(array: Array, place: Int) -> None:
    """A GPU skips it, since other warps hide the wait."""


@gpu_form_of(vectors.load_lane)
def _load_lane(cells: Array, index: Int, lane: Int) -> Int:
    return i64(cells[u64(index)])


@gpu_form_of(vectors.store_lane)
def _store_lane(cells: Array, index: Int, lane: Int, value: Int) -> None:
    cells[u64(index)] = value


@gpu_form_of(vectors.splat)
def _splat(cells: Array, value: Int) -> Int:
    return u64(value)


@gpu_form_of(vectors.with_lane)
def _with_lane(vector: Int, lane: Int, value: Int) -> Int:
    return u32(value)


@gpu_form_of(vectors.lane_of)
def _lane_of(vector: Int, lane: Int) -> Int:
    return i64(vector)


@gpu_form_of(vectors.next_lanes)
def _next_lanes(vector: Int, following: Int) -> Int:
    return following


@gpu_form_of(vectors.lesser)
def _lesser(one: Int, other: Int) -> Int:
    return one if one < other else other


@gpu_form_of(vectors.greater)
def _greater(one: Int, other: Int) -> Int:
    return other if one < other else one


@gpu_form_of(vectors.exceeds)
def _exceeds(one: Int, other: Int) -> Int:
    return i64(one > other)


@gpu_form_of(vectors.choose)
def _choose(mask: Int, one: Int, other: Int) -> Int:
    return one if mask & 1 != 0 else other


@gpu_form_of(vectors.any_set)
def _any_set(vector: Int) -> Int:
    return u32(vector) != u32(0)


@gpu_form_of(vectors.widened)
def _widened(vector: Int) -> Int:
    return u64(vector)


@gpu_form_of(vectors.lane_sum)
def _lane_sum(vector: Int) -> Int:
    return i64(vector)


@gpu_form_of(vectors.partial_counts)
def _partial_counts(vector: Int) -> Int:
    return u64(cuda.popc(u32(vector)))


@gpu_form_of(vectors.whole_counts)
def _whole_counts(vector: Int) -> Int:
    return u64(vector)


@gpu_form_of(vectors.wrap32)
def _wrap32(value: Int) -> Int:
    return u32(value)


@gpu_form_of(vectors.unknown)
def _unknown(value: Int) -> Int:
    return value - 1 + i64(cuda.gridDim.y)  # which is 1


@gpu_form_of(vectors.wide_product)
def _wide_product(value: Int, factor: Int) -> tuple[Int, Int]:
    product = u64(u32(value)) * u64(factor)
    return u32(product >> u64(32)), u32(product)


@gpu_form_of(vectors.like)
def _like(model: Int, value: Int) -> Int:
    return u32(value)


@gpu_form_of(vectors.is_gpu)
def _is_gpu() -> Int:
    return True
