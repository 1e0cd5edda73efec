"""The statistics' kernels in CUDA C, and their arguments. Those in pair_tiles.cu are a GPU's form
of bit_pairs.py, for all pairs of many lines; nested.cu has its form of `sum_nested_by_bits`."""

from typing import NamedTuple

from ..base.bitsets import Bitsets
from ..base.cuda_c import BlockKernel
from ..base.primitives import BLOCK, Array, Int

TILE = 16  # lines along either side
TILE_THREADS = (BLOCK, 16)


class Triangle(NamedTuple):
    """The pairs of some consecutive *own* lines with every later line, in rows of tiles."""

    lines: Array  # among the bitsets
    n_lines: Int
    first_own: Int
    end_own: Int
    n_tiles: Int


class ClassedLines(NamedTuple):
    """Lines from the largest, in classes of equal size."""

    offsets: Array  # of the classes
    lines: Array  # among the bitsets
    n_lines: Int


class Results(NamedTuple):
    """A row for each sample."""

    rows: Array
    pitch: Int


_SOURCE = "statistics/pair_tiles.cu"
count_by_tiles: BlockKernel[Bitsets, Triangle, Results] = BlockKernel(_SOURCE, "count_by_tiles")
profile_by_tiles: BlockKernel[Bitsets, Triangle, Results] = BlockKernel(_SOURCE, "profile_by_tiles")
checkerboards_by_tiles: BlockKernel[Bitsets, Triangle, Results, Array] = BlockKernel(
    _SOURCE, "checkerboards_by_tiles"
)
sum_nested_in_registers: BlockKernel[Bitsets, ClassedLines, Results] = BlockKernel(
    "statistics/nested.cu", "sum_nested_in_registers"
)
