"""Tables and matrices, as CSV or as a workbook."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..._core.errors import InputError, optional
from ..._core.hypergraph import Hypergraph, annotations_of, isolated_nodes, side_names, sides_of
from ..._core.memory import require_memory
from .._formats.text import as_text_cell


def table_rows(
    hypergraph: Hypergraph, nodes: Sequence[Any], edges: Sequence[Any], blank: Any
) -> list[list[Any]]:
    """With the header, and with the given labels."""
    roles = [[name] for name in side_names(hypergraph)] if hypergraph.directed else [[]]
    no_role = [blank] if hypergraph.directed else []
    rows: list[list[Any]] = [["edge", "node", "role"] if hypergraph.directed else ["edge", "node"]]
    sides = [(side.offsets.tolist(), side.listed.tolist()) for side in sides_of(hypergraph)]
    for number, edge in enumerate(edges):
        memberships = [
            [edge, nodes[node], *role]
            for role, (offsets, members) in zip(roles, sides, strict=True)
            for node in members[offsets[number] : offsets[number + 1]]
        ]
        rows += memberships or [[edge, blank, *no_role]]
    return rows + [[blank, nodes[node], *no_role] for node in isolated_nodes(hypergraph)]


def matrix_rows(
    hypergraph: Hypergraph, nodes: Sequence[str], edges: Sequence[str]
) -> list[list[Any]]:
    if not nodes or not edges:
        raise InputError("a matrix needs at least one node and one edge; write HIF (.json)")
    require_memory(20 * len(nodes) * len(edges), "the matrix's cells", "write a table or .mtx")
    if annotations_of(hypergraph).table_labels:
        cells = hypergraph.to_counts().tolist()
    else:
        cells = hypergraph.incidence().astype(np.int8).toarray().tolist()
    return [["", *edges], *([node, *row] for node, row in zip(nodes, cells, strict=True))]


def csv_bytes(rows: Iterable[Sequence[Any]], errors: str = "strict") -> bytes:
    """Numbers are bare. Text is quoted, and never a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([as_text_cell(c) if isinstance(c, str) else c for c in row] for row in rows)
    return text.getvalue().encode(errors=errors)


def xlsx_bytes(rows: Sequence[Sequence[Any]]) -> bytes:
    openpyxl = optional("openpyxl", "xlsx")
    if len(rows) > 2**20 or len(rows[0]) > 2**14:
        raise InputError("a sheet holds 1,048,576 rows and 16,384 columns at most; write .csv")
    for text in {cell for row in rows for cell in row if isinstance(cell, str)}:
        if text != text.strip() or len(text) > 32767 or re.search("[\0-\x1f\ufffe\uffff]", text):
            raise InputError(f"a sheet cannot hold the label {text[:80]!r}; write HIF (.json)")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows:
        cells = [openpyxl.cell.WriteOnlyCell(sheet, value) for value in row]
        for cell in cells:
            if isinstance(cell.value, str):
                cell.data_type = "s"  # never a formula
        sheet.append(cells)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
