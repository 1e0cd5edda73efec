"""Writing samples. A CPU writes each one's row itself. On a GPU, neighbouring threads would then
write far apart, so they fill the columns of a *sheet*, which another kernel transposes."""

from typing import NamedTuple

from ..base.primitives import Array, Int, i64, portable, u64

COLUMNS_PER_ITEM = 16


class SheetOrder(NamedTuple):
    """Which sample each column of a sheet holds: lane 0 of every vector, then lane 1, and so on."""

    n_vectors: Int
    width: Int  # the lanes in a vector
    skipped: Int  # the chains before the first sample, which only fill its vector


@portable
def transpose_sheet(place: Int, item: Int, sheet: Array, order: SheetOrder, members: Array) -> Int:
    """Kernel: one thread copies one place of a few samples from the sheet to their rows.

    Places stand in for chains, so that a warp writes neighbours.
    """
    n_vectors = order.n_vectors
    first = item * COLUMNS_PER_ITEM
    lane, vector = first // n_vectors, first % n_vectors
    for column in range(first, min(first + COLUMNS_PER_ITEM, sheet.shape[1])):
        row = vector * order.width + lane - order.skipped
        if row >= 0 and row < members.shape[0]:
            members[u64(row), u64(place)] = sheet[u64(place), u64(column)]
        wraps = i64(vector + 1 == n_vectors)
        lane, vector = lane + wraps, (vector + 1) * (1 - wraps)
    return 0
