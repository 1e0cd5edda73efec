"""A table of counts as a hypergraph: an edge for each individual, from its row to its column."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .annotations import Annotations
from .errors import InputError
from .memory import require_memory
from .models import Kind, kinds_in_words
from .side import Array, Side

MOST_INDIVIDUALS = 10**7
TableLabels = tuple[tuple[Hashable, ...], tuple[Hashable, ...]]


def nodes_of_table(labels: TableLabels) -> tuple[str, ...]:
    return (*(f"row {each}" for each in labels[0]), *(f"column {each}" for each in labels[1]))


def individuals(
    cells: tuple[Array, Array, Array], labels: TableLabels
) -> tuple[tuple[str, ...], tuple[Side, ...], Annotations]:
    """From the row, the column and the count of each cell."""
    rows, columns, counts = cells
    if (total := counts.sum(dtype=float)) > MOST_INDIVIDUALS:
        raise InputError(
            f"the table counts {total:,.0f} individuals, and the limit is {MOST_INDIVIDUALS:,}, "
            "since each is shuffled; scipy.stats.random_table draws larger tables cell by cell"
        )
    nodes = nodes_of_table(labels)
    if len(set(nodes)) < len(nodes):
        raise InputError("two rows, or two columns, have labels that are spelt alike")
    order, offsets = np.lexsort((columns, rows)), np.arange(int(total) + 1)
    sides = tuple(
        Side(offsets, np.repeat(each[order].astype(np.int32), counts[order].astype(np.int64)))
        for each in (rows, columns + len(labels[0]))
    )
    return nodes, sides, Annotations(table_labels=labels)


def labels_of_table(notes: Annotations) -> TableLabels:
    if notes.table_labels is None:
        raise InputError(f"this needs {kinds_in_words(Kind.COUNTS)}")
    return notes.table_labels


def tables_of(members: Sequence[Any], labels: TableLabels) -> Array:
    """(samples, rows, columns), from both sides' members."""
    (sources, targets), (n_rows, n_columns) = members, map(len, labels)
    shape = (len(sources), n_rows, n_columns)
    require_memory(8 * int(np.prod(shape)), f"{len(sources):,} tables", "use smaller batches")
    tables = np.empty(shape, np.int64)
    for table, rows, columns in zip(tables, sources, targets, strict=True):
        cells = rows.astype(np.intp) * n_columns + (columns - n_rows)
        table[:] = np.bincount(cells, minlength=table.size).reshape(table.shape)
    return tables
