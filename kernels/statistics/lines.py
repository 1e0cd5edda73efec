"""The edges or the nodes of a block of samples, each as a sorted list."""

from ..base.primitives import Array, Int, i64, portable, u64
from ..base.sorted_lines import Span

# (each sample's members; where each row starts; its size). The last two have a line for each
# sample, or only one, if all samples have the same.
Rows = tuple[Array, Array, Array]


@portable
def line_of(table: Array, sample: Int) -> Int:
    return u64(min(sample, table.shape[0] - 1))


@portable
def slots_of(rows: Rows, sample: Int, row: Int) -> Span:
    _, starts, sizes = rows
    first = i64(starts[line_of(starts, sample), u64(row)])
    return first, first + i64(sizes[line_of(starts, sample), u64(row)])


@portable
def member(rows: Rows, sample: Int, slot: Int) -> Int:
    members, _, _ = rows
    return i64(members[u64(sample), u64(slot)])


@portable
def save_clock(marks: Array, size: Int, clock: Int) -> None:
    """In the last of the marks, for the next item that gets this working space."""
    marks[size - 1] = clock


@portable
def transpose_rows(
    sample: Int, item: Int, pieces: Array, rows: Rows, columns: Rows, cursors: Array, writing: Int
) -> Int:
    """Kernel: deal a piece's rows out to their columns. The piece has a cursor for each column,
    which starts at what earlier pieces hold. Unless `writing`, it counts that for the next."""
    dealt, starts, _ = columns
    own = (item + 1 - writing) * starts.shape[1]
    for row in range(i64(pieces[item, 0]), i64(pieces[item, 1])):
        first, end = slots_of(rows, sample, row)
        for slot in range(first, end):
            column = member(rows, sample, slot)
            place = i64(cursors[u64(sample), u64(own + column)])
            cursors[u64(sample), u64(own + column)] = place + 1
            if writing != 0:
                place += i64(starts[line_of(starts, sample), u64(column)])
                dealt[u64(sample), u64(place)] = row
    return 0
