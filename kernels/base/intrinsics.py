"""Instructions of a CPU that Numba has no words for.

A `portable` function may call `prefetch_element`, which a GPU skips, and none of the others.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from .primitives import typed_intrinsic

_I32, _BYTES = ir.IntType(32), ir.IntType(8).as_pointer()


def _address(context: Any, builder: Any, kind: Any, array: Any, place: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [place])


def target_has(context: Any, feature: str) -> bool:
    """Whether the processor that is compiled for has these instructions."""
    return f"+{feature}" in context.codegen().magic_tuple()[-1].split(",")


def emit_call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    """LLVM code that calls one of LLVM's own functions."""
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def emit_splat(builder: Any, scalar: Any, width: int) -> Any:
    """LLVM code for a vector with this value in every lane."""
    first = builder.insert_element(ir.VectorType(scalar.type, width)(None), scalar, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, width)(None))


def emit_prefetch(builder: Any, address: Any, n_bytes: int, level: int) -> None:
    """LLVM code that starts loading these bytes into the cache of this level, 1 or 2."""
    kind = ir.FunctionType(ir.VoidType(), [_BYTES, _I32, _I32, _I32])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    start, for_reading, locality, of_data = builder.bitcast(address, _BYTES), 0, 4 - level, 1
    for offset in range(0, n_bytes, 64):
        flags = map(_I32, (for_reading, locality, of_data))
        builder.call(hint, [builder.gep(start, [_I32(offset)]), *flags])


@typed_intrinsic
def prefetch_element(_: Any, array: Any, place: Any) -> Any:
    """Start loading an element into the cache."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        emit_prefetch(builder, _address(context, builder, array, *arguments), 1, level=1)

    return types.void(array, types.int64), generate


@typed_intrinsic
def is_raised(_: Any, flag: Any) -> Any:
    """Whether another thread has set a flag of one byte. A plain read could be moved out of its
    loop."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        address = _address(context, builder, flag, arguments[0], _I32(0))
        return cgutils.is_not_null(builder, builder.load_atomic(address, "monotonic", 1))

    return types.boolean(flag), generate


@typed_intrinsic
def holds_among_eight(_: Any, array: Any, first: Any, count: Any, value: Any) -> Any:
    """1 if any of up to `count` uint32 from `first` on is the value. It reads eight all the
    same."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        vector = ir.VectorType(_I32, 8)
        counts, values = (emit_splat(builder, each, 8) for each in arguments[2:])
        address = _address(context, builder, array, *arguments[:2])
        held = builder.load(builder.bitcast(address, vector.as_pointer()), align=4)
        inside = builder.icmp_signed("<", vector([*range(8)]), counts)
        hits = builder.and_(inside, builder.icmp_unsigned("==", held, values))
        found = builder.icmp_unsigned("!=", builder.bitcast(hits, ir.IntType(8)), ir.IntType(8)(0))
        return builder.zext(found, ir.IntType(64))

    return types.int64(array, types.int64, types.int32, types.uint32), generate


def _compressed(builder: Any, values: Any, flags: Any) -> Any:
    """The values whose bits are set, and then anything."""
    kind = values.type
    mask = builder.bitcast(flags, ir.VectorType(ir.IntType(1), kind.count))
    name = f"llvm.x86.avx512.mask.compress.v{kind.count}i{kind.element.width}"
    return emit_call(builder, name, kind, values, values, mask)


def _places_by_table(builder: Any, byte: Any) -> Any:
    """Where the set bits of a byte are, and then anything."""
    eight = ir.VectorType(ir.IntType(8), 8)
    if (table := builder.module.globals.get("bits_of_bytes")) is None:
        rows = [eight(sorted(range(8), key=lambda k: ~each >> k & 1)) for each in range(256)]
        table = cgutils.global_constant(builder, "bits_of_bytes", ir.ArrayType(eight, 256)(rows))
    return builder.load(builder.gep(table, [_I32(0), builder.zext(byte, _I32)]))


@typed_intrinsic
def append_bits(_: Any, places: Any, count: Any, word: Any, first: Any) -> Any:
    """Add `first + k` to a list of uint16 or uint32 for each bit k of a 32-bit word, and return the
    new count. It writes up to 32 places beyond the end."""
    element = ir.IntType(places.dtype.bitwidth)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        array, end, bits, first = arguments
        compresses = target_has(context, "avx512vbmi2")
        width = 512 // element.width if compresses else 8
        base = emit_splat(builder, builder.trunc(first, element), width)
        for shift in range(0, 32, width):
            flags = builder.trunc(builder.lshr(bits, bits.type(shift)), ir.IntType(width))
            if compresses:
                every = builder.add(base, base.type([*range(shift, shift + width)]))
                found = _compressed(builder, every, flags)
            else:
                found = builder.zext(_places_by_table(builder, flags), base.type)
                found = builder.add(found, builder.add(base, base.type([shift] * width)))
            address = _address(context, builder, places, array, end)
            builder.store(found, builder.bitcast(address, base.type.as_pointer()), align=1)
            end = builder.add(end, builder.ctpop(builder.zext(flags, end.type)))
        return end

    return types.int64(places, types.int64, types.int64, types.int64), generate
