"""Vectors: several chains' values, each in a *lane*, moving in step. These are the CPU's forms.

On a CPU, an array of `lane_type` records holds a vector in each element, and LLVM cuts it into
AVX-512, AVX2 or NEON registers, or into plain words. On a GPU there is one lane, which is an
integer. Vectors take `^ & | + - *` with each other and `<< >>` with an integer. A *mask* is an
integer with a bit for each lane; bits beyond the lanes are ignored.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from .intrinsics import emit_call, emit_prefetch, emit_splat, target_has
from .primitives import BLOCK, typed_intrinsic

Lanes = Any  # inside compiled code: a vector, or on a GPU an integer

MOST_PARTIAL_COUNTS = 31  # that may be added up, before a byte could overflow

_INDEX = ir.IntType(64)


@functools.cache
def lane_type(dtype: Any, width: int) -> np.dtype[Any]:
    """The width is part of the type, so that each kernel is compiled for it."""
    return np.dtype([("lanes", dtype, (width,))], align=True)


class _Vector(types.Type):
    """Numba's type of a vector of unsigned integers."""

    def __init__(self, bits: int, width: int) -> None:
        self.bits, self.width = bits, width
        super().__init__(f"uint{bits}x{width}")

    @classmethod
    def within(cls, cells: Any) -> "_Vector":
        lanes = cells.dtype.typeof("lanes")
        return cls(lanes.dtype.bitwidth, lanes.nitems)

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ir.IntType(self.bits), self.width)

    def narrowed(self, builder: Any, value: Any) -> Any:
        return builder.trunc(value, self.llvm.element)

    def filled(self, builder: Any, value: Any) -> Any:
        return emit_splat(builder, self.narrowed(builder, value), self.width)


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    """Tells Numba to hold such a vector as an LLVM vector."""

    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


def _address(context: Any, builder: Any, cells: Any, array: Any, index: Any, *lane: Any) -> Any:
    vector = _Vector.within(cells).llvm
    data = context.make_array(cells)(context, builder, array).data
    address = builder.gep(builder.bitcast(data, vector.as_pointer()), [index])
    if lane:
        return builder.gep(builder.bitcast(address, vector.element.as_pointer()), [*lane])
    return address


def _emitting(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, arguments: emit(builder, *arguments)


@typed_intrinsic
def width_of(_: Any, cells: Any) -> Any:
    return types.int64(cells), _emitting(lambda *_: _INDEX(_Vector.within(cells).width))


@typed_intrinsic
def load(_: Any, cells: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, cells, *arguments), align=1)

    return _Vector.within(cells)(cells, types.int64), emit


@typed_intrinsic
def load_as(_: Any, like: Any, cells: Any, index: Any, first_lane: Any, shift: Any) -> Any:
    """Some lanes of a cell, shifted right, as a vector like those in `like`."""
    wanted = _Vector.within(like)
    part = _Vector(_Vector.within(cells).bits, wanted.width)

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        address = _address(context, builder, cells, *arguments[1:4])
        values = builder.load(builder.bitcast(address, part.llvm.as_pointer()), align=1)
        values = builder.lshr(values, part.filled(builder, arguments[4]))
        return (builder.trunc if part.bits > wanted.bits else builder.zext)(values, wanted.llvm)

    return wanted(like, cells, types.int64, types.int64, types.int64), emit


@typed_intrinsic
def store(_: Any, cells: Any, index: Any, values: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        *place, vector = arguments
        builder.store(vector, _address(context, builder, cells, *place), align=1)

    return types.none(cells, types.int64, _Vector.within(cells)), emit


def _fetching(cells: Any, n_bytes: int) -> Callable[..., None]:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        emit_prefetch(builder, _address(context, builder, cells, *arguments), n_bytes, level=2)

    return emit


@typed_intrinsic
def prefetch(_: Any, cells: Any, index: Any) -> Any:
    return types.none(cells, types.int64), _fetching(cells, cells.dtype.size)


@typed_intrinsic
def prefetch_lane(_: Any, cells: Any, index: Any, lane: Any) -> Any:
    return types.none(cells, types.int64, types.int64), _fetching(cells, 1)


@typed_intrinsic
def load_lane(_: Any, cells: Any, index: Any, lane: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.zext(builder.load(_address(context, builder, cells, *arguments)), _INDEX)

    return types.int64(cells, types.int64, types.int64), emit


@typed_intrinsic
def store_lane(_: Any, cells: Any, index: Any, lane: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        *place, wide = arguments
        narrow = _Vector.within(cells).narrowed(builder, wide)
        builder.store(narrow, _address(context, builder, cells, *place))

    return types.none(cells, types.int64, types.int64, types.int64), emit


@typed_intrinsic
def splat(_: Any, cells: Any, value: Any) -> Any:
    """The value in every lane of a vector like those in `cells`."""
    vector = _Vector.within(cells)
    return vector(cells, types.int64), _emitting(lambda b, _, value: vector.filled(b, value))


@typed_intrinsic
def with_lane(_: Any, vector: Any, lane: Any, value: Any) -> Any:
    def emit(builder: Any, values: Any, lane: Any, value: Any) -> Any:
        return builder.insert_element(values, vector.narrowed(builder, value), lane)

    return vector(vector, types.int64, types.int64), _emitting(emit)


@typed_intrinsic
def lane_of(_: Any, vector: Any, lane: Any) -> Any:
    emit = _emitting(lambda b, values, lane: b.zext(b.extract_element(values, lane), _INDEX))
    return types.int64(vector, types.int64), emit


@typed_intrinsic
def next_lanes(_: Any, vector: Any, following: Any) -> Any:
    """In each lane, the next chain's value. The last lane's is in the following vector."""
    places = ir.VectorType(ir.IntType(32), vector.width)([*range(1, vector.width + 1)])
    return vector(vector, following), _emitting(lambda b, x, y: b.shuffle_vector(x, y, places))


@typed_intrinsic
def lesser(_: Any, one: Any, other: Any) -> Any:
    return one(one, other), _emitting(lambda b, x, y: b.select(b.icmp_unsigned("<", x, y), x, y))


@typed_intrinsic
def greater(_: Any, one: Any, other: Any) -> Any:
    return one(one, other), _emitting(lambda b, x, y: b.select(b.icmp_unsigned("<", x, y), y, x))


@typed_intrinsic
def exceeds(_: Any, one: Any, other: Any) -> Any:
    """The mask of the lanes in which the first is greater."""

    def emit(builder: Any, x: Any, y: Any) -> Any:
        flags = builder.icmp_unsigned(">", x, y)
        return builder.zext(builder.bitcast(flags, ir.IntType(one.width)), _INDEX)

    return types.int64(one, other), _emitting(emit)


@typed_intrinsic
def choose(_: Any, mask: Any, one: Any, other: Any) -> Any:
    """The first in the lanes of the mask, and the second elsewhere."""

    def emit(builder: Any, bits: Any, x: Any, y: Any) -> Any:
        flags = ir.VectorType(ir.IntType(1), one.width)
        return builder.select(
            builder.bitcast(builder.trunc(bits, ir.IntType(one.width)), flags), x, y
        )

    return one(types.int64, one, other), _emitting(emit)


@typed_intrinsic
def any_set(_: Any, vector: Any) -> Any:
    whole = ir.IntType(vector.bits * vector.width)
    emit = _emitting(lambda b, values: b.icmp_unsigned("!=", b.bitcast(values, whole), whole(0)))
    return types.boolean(vector), emit


@typed_intrinsic
def regroup_by_lane(_: Any, cells: Any, first: Any) -> Any:
    """Rewrite 16 vectors, so that their 16 values in lane 0 come first, then those in lane 1, and
    so on. Each interleaving of the two halves moves one binary digit of a value's place."""
    width = _Vector.within(cells).width
    places = [k // 2 + k % 2 * width for k in range(2 * width)]
    halves = [ir.VectorType(ir.IntType(32), width)(places[k : k + width]) for k in (0, width)]

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        start = _address(context, builder, cells, *arguments)
        addresses = [builder.gep(start, [_INDEX(k)]) for k in range(BLOCK)]
        rows = [builder.load(address, align=1) for address in addresses]
        for _ in range(BLOCK.bit_length() - 1):
            pairs = zip(rows[: BLOCK // 2], rows[BLOCK // 2 :], strict=True)
            rows = [builder.shuffle_vector(*pair, half) for pair in pairs for half in halves]
        for row, address in zip(rows, addresses, strict=True):
            builder.store(row, address, align=1)

    return types.none(cells, types.int64), emit


@typed_intrinsic
def widened(_: Any, vector: Any) -> Any:
    """With lanes of 64 bits."""
    wide = _Vector(64, vector.width)
    return wide(vector), _emitting(lambda b, values: b.zext(values, wide.llvm))


@typed_intrinsic
def lane_sum(_: Any, vector: Any) -> Any:
    def emit(builder: Any, values: Any) -> Any:
        name = f"llvm.vector.reduce.add.v{vector.width}i{vector.bits}"
        return builder.zext(emit_call(builder, name, vector.llvm.element, values), _INDEX)

    return types.int64(vector), _emitting(emit)


def _counts_whole_lanes(context: Any) -> bool:
    return target_has(context, "avx512vpopcntdq")


@typed_intrinsic
def partial_counts(_: Any, vector: Any) -> Any:
    """The set bits of each 32-bit lane, as counts that `whole_counts` finishes once several have
    been added up. Most processors count within bytes, and summing those costs as much again."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        bits = 32 if _counts_whole_lanes(context) else 8
        parts = _Vector(bits, vector.width * 32 // bits)
        name, values = f"llvm.ctpop.v{parts.width}i{bits}", builder.bitcast(*arguments, parts.llvm)
        return builder.bitcast(emit_call(builder, name, parts.llvm, values), vector.llvm)

    return vector(vector), emit


@typed_intrinsic
def whole_counts(_: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        (counts,) = arguments
        for shift, mask in () if _counts_whole_lanes(context) else ((8, 0xFF00FF), (16, 0xFFFF)):
            halves = counts, builder.lshr(counts, vector.filled(builder, _INDEX(shift)))
            masks = vector.filled(builder, _INDEX(mask))
            counts = builder.add(*(builder.and_(half, masks) for half in halves))
        return counts

    return vector(vector), emit


@typed_intrinsic
def add_weighted(_: Any, totals: Any, weight: Any, counts: Any) -> Any:
    """Add each lane's count times the weight to an array of as many floats."""
    floats = ir.VectorType(ir.DoubleType(), counts.width)

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        array, factor, values = arguments
        data = context.make_array(totals)(context, builder, array).data
        address = builder.bitcast(data, floats.as_pointer())
        terms = builder.fmul(
            builder.sitofp(values, floats), emit_splat(builder, factor, counts.width)
        )
        builder.store(builder.fadd(builder.load(address, align=8), terms), address, align=8)

    return types.none(totals, types.float64, counts), emit


@typed_intrinsic
def wrap32(_: Any, value: Any) -> Any:
    """Numba widens a uint32 at each operation, and this undoes it. Vectors are never widened."""
    kind = value if isinstance(value, _Vector) else types.uint32
    return kind(kind), _emitting(lambda _, value: value)


@typed_intrinsic
def wide_product(_: Any, value: Any, factor: Any) -> Any:
    """The high and the low 32 bits, in each lane or of a plain uint32."""
    is_vector = isinstance(value, _Vector)
    kind, wide = (value, _Vector(64, value.width)) if is_vector else (types.uint32, None)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (words, factors), shift = arguments, _INDEX(32)
        if wide:
            factors, shift = wide.filled(builder, factors), wide.filled(builder, shift)
        product = builder.mul(builder.zext(words, factors.type), factors)
        halves = (
            builder.trunc(each, words.type) for each in (builder.lshr(product, shift), product)
        )
        return context.make_tuple(builder, signature.return_type, list(halves))

    return types.UniTuple(kind, 2)(kind, types.int64), emit


@typed_intrinsic
def like(_: Any, model: Any, value: Any) -> Any:
    """The value as a uint32, in every lane if the model has lanes."""
    if isinstance(model, _Vector):
        return model(model, types.int64), _emitting(lambda b, _, value: model.filled(b, value))
    return types.uint32(model, types.int64), _emitting(lambda b, _, x: b.trunc(x, ir.IntType(32)))


@typed_intrinsic
def is_gpu(_: Any) -> Any:
    """Whether this runs on a GPU. It is a constant, so the other device's branch is dropped."""
    return types.boolean(), _emitting(lambda _: ir.IntType(1)(0))


@typed_intrinsic
def unknown(_: Any, value: Any) -> Any:
    """The value, hidden from the optimiser. A loop that steps by it is not unrolled."""
    kind = ir.FunctionType(_INDEX, [_INDEX])
    return types.int64(types.int64), _emitting(lambda b, x: b.asm(kind, "", "=r,0", [x], False))


def _define(symbol: Any, instruction: str, right: Any) -> None:
    @type_callable(symbol)
    def typing(_: Any) -> Any:
        return lambda x, y: x if isinstance(x, _Vector) and isinstance(y, right) else None

    @lower_builtin(symbol, _Vector, right)
    def lowering(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (x, y), (vector, kind) = arguments, signature.args
        if right is types.Integer:
            y = vector.filled(builder, context.cast(builder, y, kind, types.int64))
        return getattr(builder, instruction)(x, y)


for _name in ("xor", "and_", "or_", "add", "sub", "mul"):
    _define(getattr(operator, _name), _name, _Vector)
_define(operator.lshift, "shl", types.Integer)
_define(operator.rshift, "lshr", types.Integer)
