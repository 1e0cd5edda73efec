"""Labelled 0/1 matrices: a header of edge ids, and a first column of node labels."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from .._core.annotations import Annotations
from .._core.building import distinct_labels, side_from_matrix
from .._core.errors import InputError, warn
from .._core.hypergraph import Hypergraph
from .._core.memory import require_memory
from ._headers import MOST_TITLE_LINES
from ._options import ReadOptions
from ._rows import NUMBER, Rows

_WORDS = {"true": 1.0, "false": 0.0, "": 0.0}


def _titles(rows: Rows) -> int:
    """Lines of one cell, above a wider one."""
    widths = [len(cells) for cells in rows.cells[:MOST_TITLE_LINES]]
    return next((index for index, width in enumerate(widths) if width > 1), 0)


def _is_unlabelled(cells: list[list[str]]) -> bool:
    return set(chain.from_iterable(cells)) <= {"0", "1"}


def looks_like_matrix(rows: Rows) -> bool:
    cells = rows.cells[_titles(rows) :][:1000]
    if len(cells) < 2 or rows.declared or not all(cells):
        return False
    header, body = cells[0], cells[1:]
    if header[0] == "":
        return True
    # A few bad cells must not turn a matrix into an edge list; the reader will name them.
    width = max(map(len, body))
    full = [row for row in body if len(row) >= width - 1]
    if width < 3 or len(full) < 0.7 * len(body):
        return False
    if sum(max(row.count("0"), row.count("1")) > 1 for row in body) > len(body) / 2:
        return True  # no edge list repeats its nodes so
    values = [value for row in body for value in row[1:]]
    numeric = sum(bool(NUMBER.fullmatch(value)) or value.lower() in _WORDS for value in values)
    labelled = not any(NUMBER.fullmatch(row[0]) for row in cells)
    return len(header) >= width - 1 and (
        numeric > 0.7 * len(values) if labelled else set(values) <= {"0", "1"}
    )


def read_matrix(rows: Rows, options: ReadOptions) -> Hypergraph:
    if not rows.cells:
        raise InputError(f"{rows.path} is empty")
    rows = rows.below_title(_titles(rows))
    labelled = not _is_unlabelled(rows.cells) if options.header is None else options.header
    if labelled:
        header, body = rows.cells[0], rows.after(1)
        # R writes no corner cell.
        cornerless = header and header[0] and {*map(len, body.cells)} == {len(header) + 1}
        column_labels = header if cornerless else header[1:]
        row_labels = [cells[0] if cells else "" for cells in body.cells]
        if "" in row_labels or "" in column_labels:
            where = rows.at(0) if "" in column_labels else body.at(row_labels.index(""))
            raise InputError(f"{where}: a row or column has no label")
    else:
        body = rows
        column_labels = [str(k + 1) for k in range(len(rows.cells[0]))]
        row_labels = [str(k + 1) for k in range(len(rows.cells))]

    values = _values(body, int(labelled), column_labels)
    nodes = distinct_labels(row_labels, f"{rows.path}: the first column")
    edges = distinct_labels(column_labels, f"{rows.at(0)}: the header")
    flipped = options.nodes_in == "columns"

    def place(node: int, edge: int) -> str:
        row, column = (edge, node) if flipped else (node, edge)
        return f"{body.at(row)}, column {column_labels[column]!r}"

    if flipped:
        values, nodes, edges = values.T, edges, nodes
    side, _ = side_from_matrix(values, options.threshold, place)
    return Hypergraph(nodes, (side,), Annotations(edges))


def _values(body: Rows, first: int, columns: list[str]) -> Any:
    require_memory(8 * len(body.cells) * len(columns), f"{body.path}: the cells", "use a table")
    values, known, blank_row = np.zeros((len(body.cells), len(columns))), dict(_WORDS), None
    for index, row in enumerate(body.cells):
        cells = row[first:]
        if len(cells) > len(columns):
            raise InputError(f"{body.at(index)}: {len(cells)} values for {len(columns)} columns")
        for cell in sorted(set(cells) - known.keys(), key=cells.index):
            if not NUMBER.fullmatch(cell) and cell.lower() not in _WORDS:
                column = columns[cells.index(cell)]
                raise InputError(f"{body.at(index)}, column {column!r}: {cell!r} is not a number")
            known[cell] = _WORDS[cell.lower()] if cell.lower() in _WORDS else float(cell)
        values[index, : len(cells)] = [known[cell] for cell in cells]
        if blank_row is None and (len(cells) < len(columns) or "" in cells):
            blank_row = index
    if blank_row is not None:
        warn(f"{body.at(blank_row)}: blank cells are read as 0")
    return values


def matrix_rows(
    hypergraph: Hypergraph, nodes: Sequence[str], edges: Sequence[str]
) -> list[list[Any]]:
    if not nodes or not edges:
        raise InputError("a matrix needs at least one node and one edge; write HIF (.json)")
    require_memory(20 * len(nodes) * len(edges), "the matrix's cells", "write a table or .mtx")
    cells = hypergraph.incidence().astype(np.int8).toarray().tolist()
    return [["", *edges], *([node, *row] for node, row in zip(nodes, cells, strict=True))]
