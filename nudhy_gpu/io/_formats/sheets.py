"""The cells of workbooks and of Parquet files."""

import io
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ..._core.errors import InputError, optional
from ..._core.memory import require_memory
from .._archives import too_large
from .._options import (
    MOST_TEXT_BYTES,
    ReadOptions,
    check_declared,
    option,
    require_little_padding,
    require_room,
)
from .text import Rows, cell_text, without_trailing_blanks


def _chosen(path: Path, filled: list[str], names: list[str], name: str | None) -> str:
    if name is None and len(filled) <= 1:
        return (filled or names)[0]
    if name not in names:
        raise InputError(f"{path} has the sheets {filled}; choose one with {option('sheet')}")
    return name


def _xlsx(path: Path, data: bytes, name: str | None) -> Iterable[Iterable[Any]]:
    sizes = {part.filename: part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()}
    n_bytes, n_cells = sum(sizes.values()), 0
    # Sheets are streamed, but the other parts are parsed whole.
    n_parsed = sum(size for part, size in sizes.items() if "worksheets/" not in part)
    require_room(4 * n_bytes + 16 * n_parsed, path, f"{n_bytes:,} unpacked bytes")

    def rows_of(sheet: Any) -> Iterator[Sequence[Any]]:
        """openpyxl makes up every row and cell before those that the file has."""
        nonlocal n_cells
        sheet.reset_dimensions()
        for row in sheet.iter_rows(values_only=True):
            n_cells += len(row) or 1
            require_little_padding(n_cells, n_bytes // 10, path)
            yield row

    book = optional("openpyxl", "xlsx").load_workbook(
        io.BytesIO(data), read_only=True, data_only=True
    )
    filled = [each.title for each in book.worksheets if any(map(any, rows_of(each)))]
    n_cells = 0
    return rows_of(book[_chosen(path, filled, book.sheetnames, name)])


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
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # the libraries pass on whatever their parsers raise
        what = "Parquet file" if kind == "parquet" else f"{kind} workbook"
        raise InputError(f"{path}: not a readable {what} ({error})") from None
    indents = (next(k for k, cell in enumerate(cells) if cell) for cells in rows.cells)
    if indent := min(indents, default=0):  # a table from column B on
        rows.cells = [cells[indent:] for cells in rows.cells]
    rows.even_width = max(map(len, rows.cells), default=0)
    return rows
