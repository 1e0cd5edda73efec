"""The cells of workbooks and of Parquet files."""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..._core.errors import InputError, optional
from ..._core.memory import require_memory
from .._archives import too_large
from .._options import MOST_TEXT_BYTES, ReadOptions, check_declared, option
from .text import Rows, cell_text, without_trailing_blanks


def _chosen(path: Path, filled: list[str], names: list[str], name: str | None) -> str:
    if name is None and len(filled) <= 1:
        return (filled or names)[0]
    if name not in names:
        raise InputError(f"{path} has the sheets {filled}; choose one with {option('sheet')}")
    return name


def _xlsx(path: Path, data: bytes, name: str | None) -> Iterable[Iterable[Any]]:
    book = optional("openpyxl", "xlsx").load_workbook(
        io.BytesIO(data), read_only=True, data_only=True
    )
    filled = [
        each.title for each in book.worksheets if any(map(any, each.iter_rows(values_only=True)))
    ]
    sheet = book[_chosen(path, filled, book.sheetnames, name)]
    sheet.reset_dimensions()
    return sheet.iter_rows(values_only=True)


def _xls(path: Path, data: bytes, name: str | None) -> Iterable[Iterable[Any]]:
    book = optional("xlrd", "xls").open_workbook(
        file_contents=data, logfile=io.StringIO(), ragged_rows=True
    )
    filled = [each.name for each in book.sheets() if each.nrows]
    sheet = book.sheet_by_name(_chosen(path, filled, book.sheet_names(), name))
    return map(sheet.row_values, range(sheet.nrows))


def _parquet(path: Path, data: bytes, name: str | None) -> Iterable[Iterable[Any]]:
    file = optional("pyarrow.parquet", "parquet").ParquetFile(io.BytesIO(data))
    about = file.metadata
    groups = map(about.row_group, range(about.num_row_groups))
    if sum(group.total_byte_size for group in groups) > MOST_TEXT_BYTES:
        raise too_large(path)
    n_values = check_declared(about.num_rows, "rows", str(path)) * about.num_columns
    require_memory(
        240 * n_values,
        f"{path}: {n_values:,} values",
        "read some columns with pandas, and use from_frame",
    )
    table = file.read()
    # pandas stores its index last; as row labels it belongs first.
    labels: dict[str, Any] = {}
    for each in (table.schema.pandas_metadata or {}).get("index_columns", []):
        if isinstance(each, str):
            labels[each] = table[each].to_pylist()
        elif each["name"] is not None or (each["start"], each["step"]) != (0, 1):
            # An evenly spaced one is only described.
            labels[str(each["name"] or "")] = range(each["start"], each["stop"], each["step"])
    rest = [name for name in table.column_names if name not in labels]
    headings = ["" if name.startswith("__index_level_") else name for name in (*labels, *rest)]
    stored = (*labels.values(), *(table[name].to_pylist() for name in rest))
    columns = ([None if x != x else x for x in cells] for cells in stored)
    return [headings, *zip(*columns, strict=True)]


READERS = {"xlsx": _xlsx, "xls": _xls, "parquet": _parquet}


def sheet_rows(path: Path, data: bytes, kind: str, options: ReadOptions) -> Rows:
    rows = Rows(path, [], [])
    try:
        for number, values in enumerate(READERS[kind](path, data, options.sheet), 1):
            cells = without_trailing_blanks([cell_text(value) for value in values])
            if cells and number > (options.skip_rows or 0):
                rows.numbers.append(number)
                rows.cells.append(cells)
    except (InputError, ImportError):
        raise
    except Exception as error:  # the libraries pass on whatever their parsers raise
        what = "Parquet file" if kind == "parquet" else f"{kind} workbook"
        raise InputError(f"{path}: not a readable {what} ({error})") from None
    while rows.cells and not any(cells[0] for cells in rows.cells):  # a table from column B on
        rows.cells = [cells[1:] for cells in rows.cells]
    return rows
