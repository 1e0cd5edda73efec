"""Matrix Market, and the JSON form of BIOM."""

import inspect
import io
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.building import distinct_labels
from ..._core.errors import InputError, warn
from .._options import ReadOptions, check_declared, option
from .._shapes import Matrix
from .matrices import matrix_of
from .numbered_nodes import counting_labels
from .text import NUMBER, Rows, spaced_rows


def read_matrix_market(path: Path, text: str, options: ReadOptions) -> Matrix:
    from scipy.io import mmread

    first_line = text.lstrip().partition("\n")[0]
    banner = first_line.lower().split()
    field = "((unsigned-)?integer|real|double)"
    kinds = f"(coordinate (pattern|{field})|array {field}) (general|(skew-)?symmetric)"
    if not re.fullmatch(f"%%?matrixmarket matrix {kinds}", " ".join(banner)):
        raise InputError(
            f"{path}, line 1: expected the banner of a real Matrix Market matrix; if the file only "
            f"lists links, end its name in .txt and give {option('format', 'graph')}"
        )
    rows = spaced_rows(path, text)
    _check_entries(rows, *banner[2:])
    # SciPy gets only lines that were checked: it skips some errors and allocates what is claimed.
    field = "pattern" if banner[3] == "pattern" else "real"
    lines = [
        f"%%MatrixMarket matrix {banner[2]} {field} {banner[4]}",
        *map(" ".join, rows.cells),
        "",
    ]
    shape = int(rows.cells[0][0]), int(rows.cells[0][1])
    # Newer releases of SciPy warn unless they are told which class to give.
    chosen: Any = {"spmatrix": False} if "spmatrix" in inspect.signature(mmread).parameters else {}
    try:
        matrix: Any = (
            mmread(io.StringIO("\n".join(lines).replace("+", "")), **chosen)
            if all(shape)
            else np.zeros(shape)
        )
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}: {error}") from None
    if banner[2] == "coordinate" and all(shape):
        matrix.eliminate_zeros()
        listed, all_ones = matrix.nnz, (matrix.data == 1).all()
        matrix.sum_duplicates()
        if matrix.nnz < listed:
            fate = "counted once" if all_ones else "added up"
            warn(f"{path}: {listed - matrix.nnz} entries repeat a cell, and are {fate}")
            matrix.data[:] = 1 if all_ones else matrix.data
    labels = counting_labels(shape[0]), counting_labels(shape[1])
    found = matrix_of(matrix, labels, str(path), lambda a, b: f"{path}, entry {(a + 1, b + 1)}")
    # Network Repository, which has only graphs, starts its files with a single percent sign.
    is_one_mode = not first_line.startswith("%%") and shape[0] == shape[1]
    return replace(found, has_ids=False, has_one_mode=is_one_mode)


def _check_entries(rows: Rows, layout: str, field: str, symmetry: str) -> None:
    sparse = layout == "coordinate"
    if not rows.cells or not re.fullmatch(
        " ".join(["[0-9]{1,18}"] * (3 if sparse else 2)), " ".join(rows.cells[0])
    ):
        raise InputError(f"{rows.path}: the matrix's size must follow the banner")
    n_rows, n_columns, *listed = map(int, rows.cells[0])
    check_declared(n_rows, "rows", rows.at(0))
    check_declared(n_columns, "columns", rows.at(0))
    if symmetry != "general" and n_rows != n_columns:
        raise InputError(f"{rows.at(0)}: a symmetric matrix must be square")
    below = n_rows * (n_rows - 1) // 2
    in_full = {"general": n_rows * n_columns, "symmetric": below + n_rows}.get(symmetry, below)
    expected = listed[0] if sparse else in_full
    if len(rows.cells) - 1 != expected:
        raise InputError(
            f"{rows.at(0)}: calls for {expected:,} entries, not {len(rows.cells) - 1:,}"
        )
    parts = ["[0-9]{1,18}"] * 2 if sparse else []
    if field != "pattern":
        parts.append(NUMBER.pattern)
    entry = re.compile(" ".join(parts))
    for index, cells in enumerate(rows.cells[1:], 1):
        if not entry.fullmatch(" ".join(cells)):
            raise InputError(f"{rows.at(index)}: not a {layout} {field} entry")
        if sparse and not (0 < int(cells[0]) <= n_rows and 0 < int(cells[1]) <= n_columns):
            raise InputError(f"{rows.at(index)}: the entry is outside the matrix")


def read_biom(path: Path, document: Any, options: ReadOptions) -> Matrix:
    """Taxa are the rows, and samples the columns."""
    from scipy.sparse import coo_array

    try:
        rows, columns = (
            distinct_labels([str(each["id"]) for each in document[axis]], f"the {axis}")
            for axis in ("rows", "columns")
        )
        cells: Any = np.array(document["data"], float)
        if document["matrix_type"] == "sparse":
            *places, values = cells.reshape(len(cells), 3).T
            if (np.mod(places, 1) != 0).any():
                raise ValueError("a cell's place is not a whole number")
            cells = coo_array((values, tuple(np.array(places, int))), (len(rows), len(columns)))
        if cells.shape != (len(rows), len(columns)):
            raise ValueError("its data do not fit its rows and columns")
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path}: not a valid BIOM table ({error})") from None

    def name(row: int, column: int) -> str:
        return f"{path}, row {rows[row]!r}, column {columns[column]!r}"

    return matrix_of(cells, (rows, columns), str(path), name)
