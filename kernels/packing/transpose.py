"""Transposing bit matrices whose rows come in whole tiles of 64.

A tile is transposed by swapping its two off-diagonal quarters, then those of each quarter, and so
on down to single bits. The six levels commute, and three of them involve only eight words at a
time, so two passes do it with everything in registers.
"""

from typing import NamedTuple

from ..base.bits import words_for
from ..base.primitives import Array, Int, portable, state_of, u64

_WORDS_AT_ONCE = 8


class EightWords(NamedTuple):
    """Evenly spaced words of a matrix."""

    words: Array
    first: Int
    step: Int  # from each to the next


@portable
def _swap_quarters(upper: Int, lower: Int, side: Int, left_columns: Int) -> tuple[Int, Int]:
    differing = ((upper >> u64(side)) ^ lower) & left_columns
    return upper ^ (differing << u64(side)), lower ^ differing


@portable
def _three_levels(
    source: EightWords, target: EightWords, side: Int, small: Int, medium: Int, large: Int
) -> None:
    """Swap the quarters whose sides are 1, 2 and 4 times `side`. The last three arguments are the
    masks of their left columns."""
    words, at, step = source.words, source.first, source.step
    a, b = _swap_quarters(words[u64(at)], words[u64(at + step)], side, small)
    c, d = _swap_quarters(words[u64(at + 2 * step)], words[u64(at + 3 * step)], side, small)
    e, f = _swap_quarters(words[u64(at + 4 * step)], words[u64(at + 5 * step)], side, small)
    g, h = _swap_quarters(words[u64(at + 6 * step)], words[u64(at + 7 * step)], side, small)
    a, c = _swap_quarters(a, c, 2 * side, medium)
    b, d = _swap_quarters(b, d, 2 * side, medium)
    e, g = _swap_quarters(e, g, 2 * side, medium)
    f, h = _swap_quarters(f, h, 2 * side, medium)
    out, at, step = target.words, target.first, target.step
    out[u64(at)], out[u64(at + 4 * step)] = _swap_quarters(a, e, 4 * side, large)
    out[u64(at + step)], out[u64(at + 5 * step)] = _swap_quarters(b, f, 4 * side, large)
    out[u64(at + 2 * step)], out[u64(at + 6 * step)] = _swap_quarters(c, g, 4 * side, large)
    out[u64(at + 3 * step)], out[u64(at + 7 * step)] = _swap_quarters(d, h, 4 * side, large)


@portable
def transpose_bits(
    chain: Int, item: Int, sources: Array, targets: Array, n_rows: Int, n_columns: Int
) -> Int:
    """Kernel: one thread transposes one 64 x 64 tile of one chain's bit matrix."""
    source, target = state_of(sources, chain), state_of(targets, chain)
    source_width, target_width = words_for(n_columns), words_for(n_rows)
    row_word = item // source_width
    column_word = item - row_word * source_width
    source_tile = 64 * row_word * source_width + column_word
    target_tile = 64 * column_word * target_width + row_word

    of_1, of_2, of_4 = u64(0x5555555555555555), u64(0x3333333333333333), u64(0x0F0F0F0F0F0F0F0F)
    of_8, of_16, of_32 = u64(0x00FF00FF00FF00FF), u64(0x0000FFFF0000FFFF), u64(0x00000000FFFFFFFF)
    for row in range(_WORDS_AT_ONCE):
        neighbours = EightWords(source, source_tile + 8 * row * source_width, source_width)
        placed = EightWords(target, target_tile + 8 * row * target_width, target_width)
        _three_levels(neighbours, placed, 1, of_1, of_2, of_4)
    for row in range(_WORDS_AT_ONCE):
        every_eighth = EightWords(target, target_tile + row * target_width, 8 * target_width)
        _three_levels(every_eighth, every_eighth, 8, of_8, of_16, of_32)
    return 0
