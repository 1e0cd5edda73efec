"""Machine operations for code that never runs on a GPU."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_intrinsic: Any = intrinsic  # its annotations do not allow for the hidden first argument
_I32, _BYTES = ir.IntType(32), ir.IntType(8).as_pointer()


def _address(context: Any, builder: Any, kind: Any, array: Any, place: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [place])


@_intrinsic
def prefetch_element(_: Any, array: Any, place: Any) -> Any:
    """Start loading an element into the cache."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        address = builder.bitcast(_address(context, builder, array, *arguments), _BYTES)
        kind = ir.FunctionType(ir.VoidType(), [_BYTES, _I32, _I32, _I32])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, _I32(0), _I32(3), _I32(1)])  # read, keep near, data

    return types.void(array, types.int64), generate


@_intrinsic
def holds_among_eight(_: Any, array: Any, first: Any, count: Any, value: Any) -> Any:
    """1 if any of up to `count` uint32 from `first` on is the value. It reads eight all the
    same."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        vector = ir.VectorType(_I32, 8)

        def splat(scalar: Any) -> Any:
            one = builder.insert_element(vector(None), scalar, _I32(0))
            return builder.shuffle_vector(one, one, vector(None))

        address = _address(context, builder, array, *arguments[:2])
        held = builder.load(builder.bitcast(address, vector.as_pointer()), align=4)
        inside = builder.icmp_signed("<", vector([*range(8)]), splat(arguments[2]))
        hits = builder.and_(inside, builder.icmp_unsigned("==", held, splat(arguments[3])))
        found = builder.icmp_unsigned("!=", builder.bitcast(hits, ir.IntType(8)), ir.IntType(8)(0))
        return builder.zext(found, ir.IntType(64))

    return types.int64(array, types.int64, types.int32, types.uint32), generate


@_intrinsic
def append_bits(_: Any, places: Any, count: Any, word: Any, first: Any) -> Any:
    """Add `first + k` to a list of uint32 for each bit k of a 32-bit word, and return the new
    count. It looks each byte up, and writes up to eight places beyond the end."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        array, end, bits, first = arguments
        eight, vector = ir.VectorType(ir.IntType(8), 8), ir.VectorType(_I32, 8)
        if (table := builder.module.globals.get("bits_of_bytes")) is None:
            rows = [eight(sorted(range(8), key=lambda k: ~byte >> k & 1)) for byte in range(256)]
            table = cgutils.global_constant(
                builder, "bits_of_bytes", ir.ArrayType(eight, 256)(rows)
            )
        base = builder.insert_element(vector(None), builder.trunc(first, _I32), _I32(0))
        base = builder.shuffle_vector(base, base, vector(None))
        for shift in range(0, 32, 8):
            byte = builder.and_(builder.lshr(bits, bits.type(shift)), bits.type(255))
            found = builder.zext(builder.load(builder.gep(table, [_I32(0), byte])), vector)
            address = _address(context, builder, places, array, end)
            found = builder.add(found, builder.add(base, vector([shift] * 8)))
            builder.store(found, builder.bitcast(address, vector.as_pointer()), align=4)
            end = builder.add(end, builder.ctpop(byte))
        return end

    return types.int64(places, types.int64, types.int64, types.int64), generate


@_intrinsic
def shared_by_eights(_: Any, words: Any, one: Any, other: Any, n_words: Any) -> Any:
    """The bits that two runs of uint64 share. It reads up to seven words beyond each."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        array, *firsts, length = arguments
        word = ir.IntType(64)
        vector = ir.VectorType(word, 8)

        def call(name: str, result: Any, value: Any) -> Any:
            kind = ir.FunctionType(result, [vector])
            return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [value])

        total = cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range_slice(builder, word(0), length, word(8)) as (done, _):
            left = builder.insert_element(vector(None), builder.sub(length, done), _I32(0))
            left = builder.shuffle_vector(left, left, ir.VectorType(_I32, 8)(None))
            both = builder.sext(builder.icmp_signed("<", vector([*range(8)]), left), vector)
            for first in firsts:
                address = _address(context, builder, words, array, builder.add(first, done))
                loaded = builder.load(builder.bitcast(address, vector.as_pointer()), align=8)
                both = builder.and_(both, loaded)
            counts = call("llvm.ctpop.v8i64", vector, both)
            builder.store(builder.add(builder.load(total), counts), total)
        return call("llvm.vector.reduce.add.v8i64", word, builder.load(total))

    return types.int64(words, types.int64, types.int64, types.int64), generate
