"""Transposing bit matrices whose rows come in whole tiles of 64.

A tile is transposed by swapping its two off-diagonal blocks, then those of each quarter, and so
on down to single bits. The six levels commute, and three of them involve only eight words at a
time, so two passes do it with everything in registers.
"""

from ..base.bits import words_for
from ..base.primitives import Array, Int, portable, state_of, u64

_WORDS_AT_ONCE = 8

Words = tuple[Array, Int, Int]  # a matrix, the first of eight words, and the step between them


@portable
def _swap_blocks(upper: Int, lower: Int, side: Int, left_columns: Int) -> tuple[Int, Int]:
    differing = ((upper >> u64(side)) ^ lower) & left_columns
    return upper ^ (differing << u64(side)), lower ^ differing


@portable
def _three_levels(source: Words, target: Words, side: Int, masks: tuple[Int, Int, Int]) -> None:
    """For blocks of 1, 2 and 4 times `side`, whose left columns are in `masks`."""
    words, at, step = source
    small, medium, large = masks
    a, b = _swap_blocks(words[u64(at)], words[u64(at + step)], side, small)
    c, d = _swap_blocks(words[u64(at + 2 * step)], words[u64(at + 3 * step)], side, small)
    e, f = _swap_blocks(words[u64(at + 4 * step)], words[u64(at + 5 * step)], side, small)
    g, h = _swap_blocks(words[u64(at + 6 * step)], words[u64(at + 7 * step)], side, small)
    a, c = _swap_blocks(a, c, 2 * side, medium)
    b, d = _swap_blocks(b, d, 2 * side, medium)
    e, g = _swap_blocks(e, g, 2 * side, medium)
    f, h = _swap_blocks(f, h, 2 * side, medium)
    out, at, step = target
    out[u64(at)], out[u64(at + 4 * step)] = _swap_blocks(a, e, 4 * side, large)
    out[u64(at + step)], out[u64(at + 5 * step)] = _swap_blocks(b, f, 4 * side, large)
    out[u64(at + 2 * step)], out[u64(at + 6 * step)] = _swap_blocks(c, g, 4 * side, large)
    out[u64(at + 3 * step)], out[u64(at + 7 * step)] = _swap_blocks(d, h, 4 * side, large)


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
    source_tile = 64 * row_word * source_width + column_word
    target_tile = 64 * column_word * target_width + row_word

    within_bytes = (u64(0x5555555555555555), u64(0x3333333333333333), u64(0x0F0F0F0F0F0F0F0F))
    between_bytes = (u64(0x00FF00FF00FF00FF), u64(0x0000FFFF0000FFFF), u64(0x00000000FFFFFFFF))
    for row in range(_WORDS_AT_ONCE):
        neighbours = (source, source_tile + 8 * row * source_width, source_width)
        placed = (target, target_tile + 8 * row * target_width, target_width)
        _three_levels(neighbours, placed, 1, within_bytes)
    for row in range(_WORDS_AT_ONCE):
        every_eighth = (target, target_tile + row * target_width, 8 * target_width)
        _three_levels(every_eighth, every_eighth, 8, between_bytes)
    return 0
