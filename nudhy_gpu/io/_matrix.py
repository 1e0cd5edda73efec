"""Matrices, perhaps with a header of edge ids and a first column of node labels."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from .._core.annotations import Annotations
from .._core.building import Labels, comparative_advantage, distinct_labels, sides_from_matrix
from .._core.errors import InputError, warn
from .._core.hypergraph import Hypergraph
from .._core.memory import require_memory
from .._core.side import Array
from ._columns import required_position
from ._headers import MOST_TITLE_LINES
from ._options import ReadOptions, option
from ._rows import DECIMAL_COMMA, NUMBER, Rows, number_reader

PRESENT = {"true", "t", "yes", "y", "x", "present", "+", "✓"}
ABSENT = {"false", "f", "no", "n", "absent", "-", ""}
_TOTAL = re.compile(r"(grand |row |col(umn)? )?(totals?|sum)", re.I)


def count_titles(rows: Rows) -> int:
    """Lines of one cell, above a wider one."""
    widths = [len(cells) for cells in rows.cells[:MOST_TITLE_LINES]]
    return next((index for index, width in enumerate(widths) if width > 1), 0)


def is_value(cell: str) -> bool:
    return (
        bool(NUMBER.fullmatch(cell) or DECIMAL_COMMA.fullmatch(cell))
        or cell.lower() in PRESENT | ABSENT
    )


def _are_values(cells: Sequence[str]) -> bool:
    """Whether these cannot be labels, which are distinct and rarely fractions."""
    if not all(map(is_value, cells)) or "" in cells[1:]:
        return False
    return len(set(cells)) < len(cells) or any(
        re.fullmatch(r".*\d[eE][-+]\d+|-?0[.,]\d+", cell) for cell in cells
    )


def _labelling(rows: Rows, options: ReadOptions) -> tuple[bool, bool]:
    """Whether there is a header, and whether rows start with a label."""
    top, header, labelled = rows.cells[0], options.header, options.row_labels
    if header is None:
        header = not (
            top
            and top[0]
            and (_are_values(top) or set(chain.from_iterable(rows.cells)) <= {"0", "1"})
        )
        if header and top and all(NUMBER.fullmatch(cell) for cell in top):
            if labelled is None and _are_values([cells[0] for cells in rows.cells if cells]):
                return False, False
            raise InputError(
                f"{rows.at(0)}: are these numbers a header? Give {option('header', True)} or "
                f"{option('header', False)}"
            )
        if (
            header
            and top
            and top[0]
            and len(top) > 2
            and {*top[1:]} <= {"0", "1"}
            and not all(map(is_value, top[:1]))
            and labelled is not False
        ):
            raise InputError(
                f"{rows.at(0)}: is this a header? Give {option('header', True)} or "
                f"{option('header', False)}"
            )
    if labelled is not None:
        return header, labelled
    firsts = [cells[0] if cells else "" for cells in rows.cells[header:]]
    if not header:
        return False, not all(map(is_value, firsts))
    if (
        not top
        or not top[0]
        or max(map(len, rows.cells)) > len(top)
        or not all(map(is_value, firsts))
    ):
        return True, True
    if _are_values(firsts):
        return True, False
    if (
        not all(map(str.isdecimal, firsts))
        or "0" in firsts[1:]
        or firsts != sorted(firsts, key=int)
    ):
        warn(
            f"{rows.at(0)}: the numbers under {top[0]!r} are taken as labels; if they are values, "
            f"give {option('row_labels', False)}"
        )
    return True, True


def _without_columns(header: list[str], body: Rows, options: ReadOptions) -> tuple[list[str], Rows]:
    named = options.drop_columns
    listed = [] if named is None else [named] if isinstance(named, str | int) else named
    dropped = {required_position(header, each, str(body.path), "drop_columns") for each in listed}
    if (
        named is None
        and header[0].upper().startswith("OTU")
        and header[-1].lower() in ("taxonomy", "consensus lineage")
    ):
        warn(f"{body.path}: the column {header[-1]!r} is not used")
        dropped = {len(header) - 1}
    if not dropped:
        return header, body
    header, *cells = (
        [cell for k, cell in enumerate(row) if k not in dropped] for row in (header, *body.cells)
    )
    return header, replace(body, cells=cells)


def read_matrix(rows: Rows, options: ReadOptions) -> Hypergraph:
    if not any(rows.cells):
        raise InputError(f"{rows.path} is empty")
    rows = rows.below_title(count_titles(rows))
    has_header, labelled = _labelling(rows, options)
    body = rows.after(has_header)
    header = (
        rows.cells[0]
        if has_header
        else [str(k + 1 - labelled) for k in range(max(map(len, rows.cells)))]
    )
    # R writes no corner cell.
    if labelled and (not header or (header[0] and {*map(len, body.cells)} == {len(header) + 1})):
        header = ["", *header]
    header, body = _without_columns(header, body, options)
    column_labels = header[labelled:]
    row_labels = [
        (cells[0] if cells else "") if labelled else str(k + 1)
        for k, cells in enumerate(body.cells)
    ]
    if "" in row_labels or "" in column_labels:
        where = rows.at(0) if "" in column_labels else body.at(row_labels.index(""))
        raise InputError(f"{where}: a row or column has no label")

    def cell_name(row: int, column: int) -> str:
        return (
            f"{rows.path}, row {row_labels[row]!r} on line {body.numbers[row]}, column "
            f"{column_labels[column]!r}"
        )

    values = _values(body, int(labelled), len(column_labels), options, cell_name)
    nodes = _distinct(
        row_labels,
        f"{rows.path}: the first column",
        f"if it holds values, give {option('row_labels', False)}; {_OR_A_TABLE}",
    )
    edges = _distinct(
        column_labels,
        f"{rows.at(0)}: the header",
        f"if it holds values, give {option('header', False)}",
    )
    _warn_of_totals(rows, values, nodes, edges)
    threshold, flipped = options.threshold, options.nodes_in == "columns"
    if options.weights == "rca":
        if (values < 0).any():
            raise InputError(
                f"{cell_name(*np.argwhere(values < 0)[0])}: a trade value cannot be negative"
            )
        values, threshold = comparative_advantage(values), 1 if threshold is None else threshold
    elif options.weights is not None:
        raise InputError(
            f"{rows.path} is read as a matrix, whose weights can only be {option('weights', 'rca')}"
        )
    if flipped:
        values, nodes, edges = values.T, edges, nodes
    sides, _ = sides_from_matrix(
        values,
        threshold,
        bool(options.signed),
        lambda node, edge: cell_name(edge, node) if flipped else cell_name(node, edge),
    )
    if (
        threshold is not None
        and len(column_labels) <= 4 < len(row_labels)
        and np.count_nonzero(values) > 0.9 * values.size
    ):
        warn(f"{rows.path} is read as a matrix, but has hardly any zeros; {_OR_A_TABLE}")
    return Hypergraph(nodes, sides, Annotations(edges))


_OR_A_TABLE = (
    f"if each row is a membership, give {option('node_column')} and {option('edge_column')}"
)


def _distinct(labels: list[str], what: str, advice: str) -> Labels:
    try:
        return distinct_labels(labels, what)
    except InputError as error:
        raise InputError(f"{error}; {advice}") from None


def _warn_of_totals(rows: Rows, values: Array, row_labels: Labels, column_labels: Labels) -> None:
    for kind, labels, lines in [("row", row_labels, values), ("column", column_labels, values.T)]:
        totals = [label for label in labels if _TOTAL.fullmatch(str(label))]
        if (
            len(lines) > 3
            and lines[-1].max(initial=0) > 2
            and lines.shape[1] > 1
            and np.allclose(lines[-1], lines[:-1].sum(0))
        ):
            totals.append(labels[-1])
        if totals:
            cure = (
                "remove it from the file"
                if kind == "row"
                else f"leave it out with {option('drop_columns')}"
            )
            warn(
                f"{rows.path}: the {kind} {totals[0]!r} looks like a total, but is read as data; "
                f"{cure}"
            )


def _values(
    body: Rows, first: int, width: int, options: ReadOptions, cell_name: Callable[[int, int], str]
) -> Array:
    require_memory(8 * len(body.cells) * width, f"{body.path}: the cells", "use a table")
    distinct = {cell for row in body.cells for cell in row[first:]}
    read, words = (
        number_reader(sorted(distinct), options, str(body.path)),
        {cell.lower() for cell in distinct},
    )
    known = {
        cell: 1.0 if cell.lower() in PRESENT else 0.0 if cell.lower() in ABSENT else read(cell)
        for cell in distinct
    }
    if words - PRESENT - ABSENT - {"0"}:  # among numbers, a single sign may mean anything
        known |= {cell: None for cell in distinct if len(cell) == 1 and not cell.isdigit()}
    values, blank_row = np.zeros((len(body.cells), width)), None
    for index, row in enumerate(body.cells):
        if len(cells := row[first:]) > width:
            raise InputError(f"{body.at(index)}: {len(cells)} values for {width} columns")
        if None in (numbers := [known[cell] for cell in cells]):
            column = numbers.index(None)
            raise InputError(
                f"{cell_name(index, column)}: {cells[column]!r} is not a number; a column of text "
                f"is left out with {option('drop_columns')}, and {_OR_A_TABLE}"
            )
        values[index, : len(cells)] = numbers
        if blank_row is None and (len(cells) < width or "" in cells):
            blank_row = index
    if blank_row is not None and not words <= PRESENT | {""}:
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
