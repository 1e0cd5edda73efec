"""Writing samples. A CPU writes each one's row itself. On a GPU, neighbouring threads would then
write far apart, so they fill the columns of a *sheet*, which the kernel in sheet.cu transposes."""

from typing import NamedTuple

from ..base.cuda_c import BlockKernel
from ..base.primitives import Array, Int

TILE_PLACES, TILE_SAMPLES = 32, 64  # of a block
THREADS = (32, 8)


class Sheet(NamedTuple):
    """With a row for each place in a sample, and a column for each chain."""

    cells: Array
    n_columns: Int
    skipped: Int  # the chains before the first sample, which only fill its vector


class SampleRows(NamedTuple):
    """The samples' lists."""

    members: Array
    n_samples: Int
    n_places: Int


transpose_tiled: BlockKernel[Sheet, SampleRows] = BlockKernel("packing/sheet.cu", "transpose_tiled")
