"""Bit operations, and bit matrices: flat uint64 arrays whose rows are padded to whole words."""

from .primitives import Array, Int, i64, lowest_bit, popcount, portable, state_of, u64


@portable
def words_for(n_bits: Int) -> Int:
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


@portable
def transpose_bits(
    chain: Int, item: Int, sources: Array, targets: Array, shape: tuple[Int, Int]
) -> Int:
    """Kernel: transpose one 64 x 64 tile of a bit matrix of the given shape."""
    source, target = state_of(sources, chain), state_of(targets, chain)
    n_rows, n_columns = shape
    source_width, target_width = words_for(n_columns), words_for(n_rows)
    row_word = item // source_width
    column_word = item - row_word * source_width
    first_row, first_column = 64 * row_word, 64 * column_word

    for column in range(first_column, min(first_column + 64, n_columns)):
        target[u64(column * target_width + row_word)] = u64(0)
    for row in range(first_row, min(first_row + 64, n_rows)):
        word = source[u64(row * source_width + column_word)]
        row_bit = u64(1) << u64(row & 63)
        while word != u64(0):
            column = first_column + lowest_bit(word)
            target[u64(column * target_width + row_word)] |= row_bit
            word &= word - u64(1)
    return 0
