"""Bit operations, and bit matrices: flat uint64 arrays whose rows are padded to whole words."""

from .primitives import Array, Int, i64, popcount, portable, u64


@portable
def words_for(n_bits: Int) -> Int:
    """How many uint64 hold this many bits."""
    return (n_bits + 63) >> 6


@portable
def bit_at(words: Array, position: Int) -> Int:
    """The bit at a position, as a uint64."""
    return (words[u64(position) >> u64(6)] >> u64(position & 63)) & u64(1)


@portable
def set_bit(words: Array, position: Int) -> None:
    words[u64(position) >> u64(6)] |= u64(1) << u64(position & 63)


@portable
def xor_bit(words: Array, position: Int, value: Int) -> None:
    """Flip a bit if the uint64 `value` is 1, and leave it if 0, without a branch."""
    words[u64(position) >> u64(6)] ^= value << u64(position & 63)


@portable
def clear_words(words: Array, first: Int, count: Int) -> None:
    for index in range(count):
        words[u64(first + index)] = u64(0)


@portable
def select_bit(word: Int, rank: Int) -> Int:
    """Where the set bit of this rank (from 0) is, found by halving."""
    position = i64(0)
    for level in range(6):
        width = 32 >> level
        below_middle = popcount((word >> u64(position)) & ((u64(1) << u64(width)) - u64(1)))
        upper = i64(rank >= below_middle)
        rank -= upper * below_middle
        position += upper * width
    return position
