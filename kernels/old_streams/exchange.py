"""The heart of `shuffle`: one Fisher-Yates pass over the slots of a group of rows.

The group is a contiguous copy in scratch space:

    cells[slot]     the column that the slot holds (low half) and a payload that travels with it
    rows[slot]      the slot's row, numbered within the group
    partners[slot]  the slot that it offers to exchange with
    starts[row]     the row's first slot
    marks           bits that answer "does this row hold this column?"

Slot i draws j uniformly from i to the end, and the two exchange cells unless a row would then
hold a column twice. Each step is an involution chosen without looking at the state, so it keeps
the uniform distribution exactly. That is why a refused exchange is never retried.
"""

from ..base.bits import bit_at, clear_words, set_bit, words_for
from ..base.primitives import Array, Int, i64, portable, scratch_of, u32, u64
from ..base.random import Stream, below

Slots = tuple[Array, Array, Array]  # cells, rows, partners
Group = tuple[Array, Array, Array, Array, Array]  # those, then starts and marks
# (columns in the matrix, words of marks per slot, whether a bitset may be used, the length up to
# which rows are scanned without marks: 0 unless a group's rows are all equally long)
Marking = tuple[Int, Int, Int, Int]


@portable
def group_in(scratch: Group, chain: Int, offset: Int, words_per_slot: Int) -> Group:
    cells, rows, partners, starts, marks = scratch
    return (
        scratch_of(cells, chain, offset),
        scratch_of(rows, chain, offset),
        scratch_of(partners, chain, offset),
        scratch_of(starts, chain, offset),
        scratch_of(marks, chain, offset * words_per_slot),
    )


@portable
def column_of(cell: Int) -> Int:
    return i64(u32(cell))


@portable
def draw_partners(partners: Array, size: Int, stream: Stream) -> None:
    """All in advance, which keeps the generator out of the registers of the exchange loops."""
    for i in range(size - 1):
        ahead, stream = below(stream, size - i)
        partners[i] = u32(i + ahead)


@portable
def _exchange_freely(cells: Array, partners: Array, size: Int) -> Int:
    """Rows of one slot cannot hold a column twice, so nothing is refused."""
    moved = i64(0)
    for i in range(size - 1):
        j = partners[i]
        cells[i], cells[j] = cells[j], cells[i]
        moved += i64(i64(j) != i)
    return moved


@portable
def _exchange_over_short_rows(slots: Slots, size: Int, length: Int) -> Int:
    """Rows that are all short and equally long are quicker to scan than to mark."""
    cells, rows, partners = slots
    moved = i64(0)
    for i in range(size - 1):
        j = partners[i]
        mine, theirs = cells[i], cells[j]
        a, b = i64(rows[i]) * length, i64(rows[j]) * length
        free, place = True, i64(0)
        while free and place < length:
            free = (u32(cells[u64(a + place)]) != u32(theirs)) & (
                u32(cells[u64(b + place)]) != u32(mine)
            )
            place += 1
        if free or a == b:
            cells[i], cells[j] = theirs, mine
            moved += i64(free)
    return moved


@portable
def exchange_over_bitset(slots: Slots, size: Int, words: Array, width: Int) -> Int:
    """One bit test in the adjacency matrix, with `width` words in a row, gives the answer."""
    cells, rows, partners = slots
    moved = i64(0)
    for i in range(size - 1):
        j = partners[i]
        mine, theirs = cells[i], cells[j]
        a, b = u64(rows[i]) * u64(width), u64(rows[j]) * u64(width)
        u_word, u_bit = u64(u32(mine)) >> u64(6), u64(1) << (mine & u64(63))
        v_word, v_bit = u64(u32(theirs)) >> u64(6), u64(1) << (theirs & u64(63))
        # A branch beats masking here: masked stores chain each step to the one before.
        if (words[a + v_word] & v_bit) | (words[b + u_word] & u_bit) == u64(0):
            words[a + v_word] ^= v_bit
            words[b + u_word] ^= u_bit
            words[a + u_word] ^= u_bit
            words[b + v_word] ^= v_bit
            moved += 1
        elif a != b:
            continue
        cells[i], cells[j] = theirs, mine
    return moved


@portable
def _row_holds(group: Group, row: Int, column: Int) -> Int:
    cells, _, _, starts, _ = group
    matches = i64(0)  # counted to the end, which vectorises
    for slot in range(i64(starts[row]), i64(starts[row + 1])):
        matches += i64(column_of(cells[slot]) == column)
    return matches != 0


@portable
def _exchange_over_lists(group: Group, size: Int) -> Int:
    """The marks are a filter that is never cleared: 0 means no, and 1 means scan the row."""
    cells, rows, partners, _, marks = group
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
        j = partners[i]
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
def exchange_slots(group: Group, size: Int, marking: Marking, stream: Stream) -> Int:
    """Run the pass, and count the exchanges between rows. Every way gives the same cells."""
    n_columns, words_per_slot, bitset_allowed, longest_scanned = marking
    cells, rows, partners, starts, marks = group
    n_rows = i64(rows[size - 1]) + 1
    draw_partners(partners, size, stream)
    if n_rows == size:
        return _exchange_freely(cells, partners, size)
    if size <= longest_scanned * n_rows:
        return _exchange_over_short_rows((cells, rows, partners), size, i64(starts[1]))
    width = words_for(n_columns)
    if bitset_allowed != 0 and n_rows * width <= words_per_slot * size:
        clear_words(marks, 0, n_rows * width)
        for slot in range(size):
            set_bit(marks, i64(rows[slot]) * 64 * width + column_of(cells[slot]))
        return exchange_over_bitset((cells, rows, partners), size, marks, width)
    return _exchange_over_lists(group, size)
