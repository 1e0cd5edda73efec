"""Tables of counts with given totals, as if their individuals paired up at random."""

from typing import NamedTuple

from ..base.hypergeometric import hypergeometric
from ..base.primitives import Array, Int, i64, portable, scratch_of, state_of, u64
from ..base.random import Key, Stream, below, next_word, open_stream
from ..base.tables import Span

# The columns of the items, each of which is a block. One with an urn deals its individuals.
FIRST_ROW, END_ROW, FIRST_COLUMN, END_COLUMN, URN_SIZE, WORK_AT = range(6)
NUMBER, TOTAL = 0, 1  # the columns of the lines
_KEY_WORDS = 4


class TableBlocks(NamedTuple):
    items: Array
    rows: Array  # lines, block after block
    columns: Array
    n_columns: Int  # of the whole table


@portable
def draw_tables(
    chain: Int, item: Int, key: Key, blocks: TableBlocks, tables: Array, scratch: Array
) -> Int:
    """Kernel: one thread draws one block of one table, which it finds clear. The first also draws
    the key behind the cells, which is never all zeros."""
    table, items, stream = state_of(tables, chain), blocks.items, open_stream(key, chain, item)
    work = scratch_of(scratch, chain, items[item, WORK_AT])
    for place in range(_KEY_WORDS * i64(item == 0)):
        word, stream = next_word(stream)
        table[u64(table.shape[0] - 1 - place)] = i64(word) >> 1 | i64(place == 0)
    rows = (items[item, FIRST_ROW], items[item, END_ROW])
    columns = (items[item, FIRST_COLUMN], items[item, END_COLUMN])
    if items[item, URN_SIZE] != 0:
        _deal_individuals(table, blocks, rows, columns, work, stream)
    else:
        _draw_cells(table, blocks, rows, columns, work, stream)
    return 0


@portable
def _deal_individuals(
    table: Array, blocks: TableBlocks, rows: Span, columns: Span, urn: Array, stream: Stream
) -> None:
    """Each row draws its total from an urn of the columns' individuals."""
    (first_row, end_row), (first_column, end_column), left = rows, columns, i64(0)
    for column in range(first_column, end_column):
        number, total = blocks.columns[u64(column), NUMBER], i64(blocks.columns[u64(column), TOTAL])
        for place in range(left, left + total):
            urn[u64(place)] = number
        left += total
    for row in range(first_row, end_row):
        first_cell = i64(blocks.rows[u64(row), NUMBER]) * blocks.n_columns
        for _ in range(i64(blocks.rows[u64(row), TOTAL])):
            drawn, stream = below(stream, left)
            left -= 1
            table[u64(first_cell + i64(urn[u64(drawn)]))] += 1
            urn[u64(drawn)] = urn[u64(left)]


@portable
def _draw_cells(
    table: Array, blocks: TableBlocks, rows: Span, columns: Span, unused: Array, stream: Stream
) -> None:
    """Each row draws how many it takes of one column's unused individuals, and then of the next
    (Patefield, 1981)."""
    (first_row, end_row), (first_column, end_column), in_all = rows, columns, i64(0)
    for column in range(first_column, end_column):
        unused[u64(column - first_column)] = blocks.columns[u64(column), TOTAL]
        in_all += i64(blocks.columns[u64(column), TOTAL])
    for row in range(first_row, end_row):
        first_cell = i64(blocks.rows[u64(row), NUMBER]) * blocks.n_columns
        wanted, offered, place = i64(blocks.rows[u64(row), TOTAL]), in_all, i64(0)
        in_all -= wanted
        while wanted > 0:
            own = i64(unused[u64(place)])
            taken = min(own, wanted)
            if own != 0 and own != offered and wanted != offered:
                taken, stream = hypergeometric(stream, wanted, own, offered)
            table[u64(first_cell + i64(blocks.columns[u64(first_column + place), NUMBER]))] = taken
            unused[u64(place)] = own - taken
            wanted, offered, place = wanted - taken, offered - own, place + 1
