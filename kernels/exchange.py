"""The heart of `shuffle`: one Fisher-Yates pass over the slots of a group of rows.

The group is a contiguous copy in scratch space:

    cells[slot]   the column that the slot holds (low half) and a payload that travels with it
    rows[slot]    the slot's row, numbered within the group
    starts[row]   the row's first slot
    marks         bits that answer "does this row hold this column?"

Slot i draws j uniformly from i to the end, and the two exchange cells unless a row would then
hold a column twice. Each step is an involution chosen without looking at the state, so it keeps
the uniform distribution exactly. That is why a refused exchange is never retried.
"""

from .bits import bit_at, clear_words, set_bit, words_for, xor_bit
from .primitives import Array, Int, i64, portable, scratch_of, u32, u64
from .random import Stream, below

Group = tuple[Array, Array, Array, Array]  # cells, rows, starts, marks
# (columns in the matrix, words of marks per slot, whether a bitset may be used)
Marking = tuple[Int, Int, Int]


@portable
def group_in(scratch: Group, chain: Int, offset: Int, marking: Marking) -> Group:
    cells, rows, starts, marks = scratch
    return (
        scratch_of(cells, chain, offset),
        scratch_of(rows, chain, offset),
        scratch_of(starts, chain, offset),
        scratch_of(marks, chain, offset * marking[1]),
    )


@portable
def column_of(cell: Int) -> Int:
    return i64(u32(cell))


@portable
def _exchange_freely(cells: Array, size: Int, stream: Stream) -> Int:
    """Rows of one slot cannot hold a column twice, so nothing is refused."""
    moved = i64(0)
    for i in range(size - 1):
        ahead, stream = below(stream, size - i)
        j = u64(i + ahead)
        cells[i], cells[j] = cells[j], cells[i]
        moved += i64(ahead != 0)
    return moved


@portable
def _exchange_over_bitset(group: Group, size: Int, shape: tuple[Int, Int], stream: Stream) -> Int:
    """The marks are the group's adjacency matrix, so one bit test gives the answer."""
    cells, rows, _, marks = group
    n_rows, n_columns = shape
    clear_words(marks, 0, words_for(n_rows * n_columns))
    for slot in range(size):
        set_bit(marks, i64(rows[slot]) * n_columns + column_of(cells[slot]))

    moved = u64(0)
    for i in range(size - 1):
        ahead, stream = below(stream, size - i)
        j = u64(i + ahead)
        mine, theirs = cells[i], cells[j]
        u, v = column_of(mine), column_of(theirs)
        a, b = i64(rows[i]) * n_columns, i64(rows[j]) * n_columns
        # No branch: on dense inputs it would be a coin toss for the predictor.
        free = (bit_at(marks, a + v) | bit_at(marks, b + u)) ^ u64(1)
        xor_bit(marks, a + v, free)
        xor_bit(marks, b + u, free)
        xor_bit(marks, a + u, free)
        xor_bit(marks, b + v, free)
        change = (mine ^ theirs) * (free | u64(a == b))
        cells[i] = mine ^ change
        cells[j] = theirs ^ change
        moved += free
    return i64(moved)


@portable
def _row_holds(group: Group, row: Int, column: Int) -> Int:
    cells, _, starts, _ = group
    matches = i64(0)  # counted to the end, which vectorises
    for slot in range(i64(starts[row]), i64(starts[row + 1])):
        matches += i64(column_of(cells[slot]) == column)
    return matches != 0


@portable
def _exchange_over_lists(group: Group, size: Int, stream: Stream) -> Int:
    """The marks are a filter that is never cleared: 0 means no, and 1 means scan the row."""
    cells, rows, _, marks = group
    n_bits = i64(64)
    while n_bits < 64 * size:
        n_bits *= 2
    mask = n_bits - 1
    stride = (n_bits * 633 >> 10) | 1  # the golden section spreads the rows evenly
    clear_words(marks, 0, n_bits >> 6)
    for slot in range(size):
        set_bit(marks, (i64(rows[slot]) * stride + column_of(cells[slot])) & mask)

    moved = i64(0)
    for i in range(size - 1):
        ahead, stream = below(stream, size - i)
        j = u64(i + ahead)
        mine, theirs = cells[i], cells[j]
        a, b = i64(rows[i]), i64(rows[j])
        if a != b:
            u, v = column_of(mine), column_of(theirs)
            v_in_a, u_in_b = (a * stride + v) & mask, (b * stride + u) & mask
            if bit_at(marks, v_in_a) != u64(0) and _row_holds(group, a, v):
                continue
            if bit_at(marks, u_in_b) != u64(0) and _row_holds(group, b, u):
                continue
            set_bit(marks, v_in_a)
            set_bit(marks, u_in_b)
            moved += 1
        cells[i], cells[j] = theirs, mine
    return moved


@portable
def exchange_slots(group: Group, size: Int, n_rows: Int, marking: Marking, stream: Stream) -> Int:
    """Run the pass, and count the exchanges between rows. All three ways give the same cells."""
    n_columns, words_per_slot, bitset_allowed = marking
    if n_rows == size:
        return _exchange_freely(group[0], size, stream)
    if bitset_allowed != 0 and words_for(n_rows * n_columns) <= words_per_slot * size:
        return _exchange_over_bitset(group, size, (n_rows, n_columns), stream)
    return _exchange_over_lists(group, size, stream)
