"""Writing samples. A CPU writes each one's row itself. On a GPU, neighbouring threads would then
write far apart, so they fill the columns of a *sheet*, which another kernel transposes."""

from ..base.primitives import Array, Int, i64, portable, u64
from ..base.vectors import is_gpu

COLUMNS_PER_ITEM = 16


@portable
def put_member(output: Array, row: Int, column: Int, place: Int, node: Int) -> None:
    if is_gpu():
        output[u64(place), u64(column)] = node
    else:
        output[u64(row), u64(place)] = node


@portable
def transpose_sheet(
    place: Int, item: Int, sheet: Array, order: tuple[Int, Int, Int], members: Array
) -> Int:
    """Kernel: one place of a few samples. Places stand in for chains, so that a warp writes
    neighbours. The columns are `width` runs of `n_vectors`; the first `skipped` rows are none."""
    n_vectors, width, skipped = order
    first = item * COLUMNS_PER_ITEM
    lane, vector = first // n_vectors, first % n_vectors
    for column in range(first, min(first + COLUMNS_PER_ITEM, sheet.shape[1])):
        row = vector * width + lane - skipped
        if row >= 0 and row < members.shape[0]:
            members[u64(row), u64(place)] = sheet[u64(place), u64(column)]
        wraps = i64(vector + 1 == n_vectors)
        lane, vector = lane + wraps, (vector + 1) * (1 - wraps)
    return 0
