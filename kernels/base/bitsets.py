"""The lines of some samples as bitsets, in words of 32 bits, with the sample as the fastest axis.

A *block* has one word of 16 samples, then the next word of those, and so on, line after line. That
is a vector on a CPU, and half a warp on a GPU. Lanes that hold no sample may hold anything.
"""

from typing import NamedTuple

from .cuda_c import BlockKernel
from .primitives import BLOCK, Array, Int, add_to, block_of, cpu_inline, i64, portable, u32, u64
from .tables import Span
from .vectors import Lanes, lane_of, load, splat, store, unknown, width_of


class Bitsets(NamedTuple):
    """The lines of one axis. Kernels on them count vectors of samples in place of chains."""

    blocks: Array
    size: Int  # the words of a sample
    n_words: Int  # in a line
    skipped: Int  # the lanes before the first sample
    n_samples: Int


@portable
def samples_in(bits: Bitsets, vector: Int) -> Span:
    width = width_of(bits.blocks)
    first = vector * width - bits.skipped
    return max(first, i64(0)), min(first + width, bits.n_samples)


@portable
def add_lanes(rows: Array, column: Int, values: Lanes, bits: Bitsets, vector: Int) -> None:
    """Add each sample's value to a column of its row."""
    first, end = samples_in(bits, vector)
    for sample in range(first, end):
        add_to(rows[u64(sample)], column, lane_of(values, (sample + bits.skipped) & (BLOCK - 1)))


@portable
def transpose_tile(words: Array, first: Int, step: Int) -> None:
    """Transpose 32 evenly spaced words of 32 bits, in each lane."""
    side, left_columns = i64(16), i64(0xFFFF)
    while side > 0:  # swaps the off-diagonal quarters of ever smaller squares
        row, mask = i64(0), splat(words, left_columns)
        while row < 32:
            upper = first + row * step
            x, y = load(words, upper), load(words, upper + side * step)
            differing = ((x >> u32(side)) ^ y) & mask
            store(words, upper, x ^ (differing << u32(side)))
            store(words, upper + side * step, y ^ differing)
            row = (row + side + 1) & ~side
        side = unknown(side >> 1)
        left_columns ^= (left_columns << side) & 0xFFFFFFFF


@cpu_inline
def transpose_bitsets(
    vector: Int, item: Int, source: Bitsets, lines: Array, target: Bitsets
) -> Int:
    """Kernel: one call fills one word of every crossing line, from 32 of the chosen `lines`.
    The target has one more line, which is empty."""
    given = block_of(source.blocks, vector, source.size)
    made = block_of(target.blocks, vector, target.size)
    n_chosen, step = min(lines.shape[0] - 32 * item, i64(32)), target.n_words
    for word in range(source.n_words):
        tile = 32 * word * step + item
        k = i64(0)
        while k < 32:
            held = splat(made, 0)
            if k < n_chosen:
                held = load(given, i64(lines[u64(32 * item + k)]) * source.n_words + word)
            store(made, tile + k * step, held)
            k = unknown(k + 1)
        transpose_tile(made, tile, step)
    store(made, 32 * source.n_words * step + item, splat(made, 0))
    return 0


# A GPU's form of that. It is also told how many lines are chosen.
transpose_in_registers: BlockKernel[Bitsets, Array, int, Bitsets] = BlockKernel(
    "base/bitsets.cu", "transpose_in_registers"
)
