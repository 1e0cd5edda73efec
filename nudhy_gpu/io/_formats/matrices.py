"""Matrices, perhaps with a header of labels for the columns, and a column of them for the rows."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ..._core.building import distinct_labels
from ..._core.errors import InputError, TooLargeError, warn
from ..._core.memory import require_memory
from ..._core.side import Array
from .._options import ReadOptions, as_list, option, require_room
from .._shapes import Labels, Matrix
from .columns import required_position
from .headers import MOST_TITLE_LINES
from .numbered_nodes import counting_labels
from .text import NUMBER, Lines, Rows, is_missing_mark, split_rows
from .values import ABSENT, PRESENT, UNMEASURED, is_value, likely_absent, number_reader

OR_A_TABLE = (
    f"if each row is a membership, give {option('node_column')} and {option('edge_column')}, and "
    f"if it is a graph's link, {option('format', 'graph')}"
)
_QUICK_FROM = 100_000  # characters
# Small integers are parsed fastest, but before 2.3 NumPy reads 1.5 as 1, and 70000 as 4464.
_FIRST_TRY: Any = np.int16 if np.lib.NumpyVersion(np.__version__) >= "2.3.0" else float
# What tables of taxa and Roary's files have beside the cells, by how their headers start.
_ANNOTATIONS = {
    "otu": "taxonomy|consensus lineage",
    "gene,non-unique gene name,annotation": r"non-unique gene name|annotation|no\. .*|avg .*|qc|"
    r"(genome|accessory) fragment|.*order with.* fragment|(min|max) group size nuc",
}


def count_titles(rows: Rows) -> int:
    """Lines of one cell, above a wider one."""
    widths = [len(cells) for cells in rows.cells[:MOST_TITLE_LINES]]
    return next((index for index, width in enumerate(widths) if width > 1), 0)


def _are_values(cells: Sequence[str]) -> bool:
    """Whether these cannot be labels, which are distinct and rarely fractions."""
    if not all(map(is_value, cells)) or "" in cells[1:]:
        return False
    return len(set(cells)) < len(cells) or any(
        re.fullmatch(r".*\d[eE][-+]\d+|-?0[.,]\d+", cell) for cell in cells
    )


def _has_header(rows: Rows, options: ReadOptions) -> bool:
    top, header, labelled = rows.cells[0], options.header, options.row_labels
    if header is None and isinstance(labelled, str):
        return True
    if header is None:
        header = not (
            top
            and top[0]
            and (_are_values(top) or set(chain.from_iterable(rows.cells)) <= {"0", "1"})
        )
        if header and top and all(NUMBER.fullmatch(cell) for cell in top):
            if labelled is None and _are_values([cells[0] for cells in rows.cells if cells]):
                return False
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
    return header


@dataclass(frozen=True)
class _Layout:
    first_row: int  # of the cells
    header: list[str]
    label: int | None  # the position of the rows' labels
    kept: list[int]  # those of the cells

    @classmethod
    def of(cls, rows: Rows, options: ReadOptions) -> "_Layout":
        if not any(rows.cells):
            raise InputError(f"{rows.path} is empty")
        rows = rows.below_title(titles := count_titles(rows))
        headed, named = _has_header(rows, options), options.row_labels
        body, widths = rows.cells[headed:], {*map(len, rows.cells[headed:])}
        header = rows.cells[0] if headed else [str(k + 1) for k in range(max(widths))]
        if named is not False and (not header or (header[0] and widths == {len(header) + 1})):
            header = ["", *header]  # R writes no corner cell
        dropped = _dropped(header, rows, options)
        if not (kept := [k for k in range(len(header)) if k not in dropped]):
            raise InputError(f"{rows.path}: no column is left")
        label = kept[0] if named else None
        if named is None:
            firsts = [cells[kept[0]] if len(cells) > kept[0] else "" for cells in body]
            may_be_numbers = headed and (not header[kept[0]] or not _are_values(firsts))
            label = kept[0] if may_be_numbers or not all(map(is_value, firsts)) else None
        elif not isinstance(named, bool):
            label = required_position(header, named, str(rows.path), "row_labels")
        if not headed and label == 0:
            header = ["", *header[:-1]]
        return cls(titles + headed, header, label, [k for k in kept if k != label])

    def row_labels(self, body: Rows) -> list[str]:
        if (label := self.label) is None:
            return [*counting_labels(len(body.cells))]
        return [cells[label] if len(cells) > label else "" for cells in body.cells]


def _dropped(header: list[str], rows: Rows, options: ReadOptions) -> set[int]:
    if options.drop_columns is not None:
        named = as_list(options.drop_columns)
        return {required_position(header, each, str(rows.path), "drop_columns") for each in named}
    for start, pattern in _ANNOTATIONS.items():
        if ",".join(header[:3]).lower().startswith(start) and (
            found := [k for k, name in enumerate(header) if re.fullmatch(pattern, name, re.I)]
        ):
            warn(f"{rows.path}: the columns {[header[k] for k in found]} are not used")
            return set(found)
    return set()


def read_matrix_lines(lines: Lines, delimiter: str, options: ReadOptions) -> Matrix:
    """A large file of plain numbers is left to NumPy's parser."""
    is_plain = not options.given() & {"decimal", "absent", "drop_rows"}
    if is_plain and sum(map(len, lines.texts)) > _QUICK_FROM:
        try:
            return _read_quickly(lines, delimiter, options)
        except TooLargeError:
            raise
        except ValueError:
            pass
    return read_matrix(split_rows(lines, delimiter), options)


def _read_quickly(lines: Lines, delimiter: str, options: ReadOptions) -> Matrix:
    """Raises ValueError at anything that needs a closer look."""
    start = split_rows(lines.start(), delimiter)
    layout = _Layout.of(start, options)
    first, texts = min(layout.kept), lines.texts[layout.first_row :]
    n_characters = sum(map(len, texts))
    n_cells = min(len(texts) * len(layout.kept), n_characters // 2)
    require_room(2 * n_characters + 18 * n_cells, lines.path, f"{n_cells:,} cells")
    if (layout.label or 0) > first or len(texts) < 2:
        raise ValueError
    between = r"\s" if delimiter == " " else re.escape(delimiter)
    cell = rf' *+(?:"(?:[^"]++|"")*+" *?|[^"{between}]*+){between}'
    leading = re.compile(f"(?:{cell}){{{first}}}")
    cuts = [found.end() if (found := leading.match(text)) else len(text) for text in texts]
    heads = [text[:cut] for text, cut in zip(texts, cuts, strict=True)]
    body = split_rows(Lines(lines.path, lines.numbers[layout.first_row :], heads), delimiter)
    cells = [text[cut:] for text, cut in zip(texts, cuts, strict=True)]
    settings: Any = {"delimiter": delimiter.strip(" ") or None, "comments": None, "ndmin": 2}
    if layout.kept != [*range(first, len(layout.header))]:
        settings["usecols"] = [k - first for k in layout.kept]
        if {each.count(delimiter) for each in cells} != {len(layout.header) - first - 1}:
            raise ValueError
    sample = {cell for row in start.cells[layout.first_row :] for cell in row[first:]}
    number_reader(sorted(sample), options, str(lines.path))  # for its doubts
    try:
        values = np.loadtxt(cells, _FIRST_TRY, **settings)
    except ValueError:
        values = np.loadtxt(cells, float, **settings)
    if values.shape != (len(texts), len(layout.kept)) or not np.isfinite(values).all():
        raise ValueError
    return _labelled(start, body, layout, options, lambda _: values)


def read_matrix(rows: Rows, options: ReadOptions) -> Matrix:
    layout = _Layout.of(rows, options)
    body = rows.after(layout.first_row)
    header = rows.cells[layout.first_row - 1] if layout.first_row else []
    if not all(map(NUMBER.fullmatch, header)):
        body = body.without(header)
    if options.drop_rows is not None:
        labels, gone = layout.row_labels(body), {*map(str, as_list(options.drop_rows))}
        if unknown := gone.difference(labels):
            raise InputError(f"{rows.path}: no row {min(unknown)!r}; check {option('drop_rows')}")
        body = body.taken([k for k, label in enumerate(labels) if label not in gone])
    return _labelled(rows, body, layout, options, partial(_values, body, layout, options))


def _labelled(
    rows: Rows,
    body: Rows,
    layout: _Layout,
    options: ReadOptions,
    values: Callable[[Callable[[int, int], str]], Array],
) -> Matrix:
    row_labels, column_labels = layout.row_labels(body), [layout.header[k] for k in layout.kept]
    top = rows.at(max(layout.first_row - 1, 0))
    if "" in row_labels or "" in column_labels:
        where = top if "" in column_labels else body.at(row_labels.index(""))
        raise InputError(f"{where}: a row or column has no label")

    def name(row: int, column: int) -> str:
        return (
            f"{rows.path}, row {row_labels[row]!r} on line {body.numbers[row]}, column "
            f"{column_labels[column]!r}"
        )

    cells = values(name)
    others = f"{option('row_labels', False)}, or the name of the labels' column; {OR_A_TABLE}"
    labels = (
        _distinct(row_labels, f"{rows.path}: the first column", others),
        _distinct(column_labels, f"{top}: the header", option("header", False)),
    )
    is_unsure = options.row_labels is None and all(map(NUMBER.fullmatch, row_labels))
    heading = layout.header[layout.label] if is_unsure and layout.label is not None else None
    return replace(matrix_of(cells, labels, str(rows.path), name), label_heading=heading or None)


def _distinct(labels: list[str], what: str, advice: str) -> Labels:
    try:
        return distinct_labels(labels, what)
    except InputError as error:
        raise InputError(f"{error}; if it holds values, give {advice}") from None


def _meanings(distinct: set[str], options: ReadOptions, where: str) -> dict[str, float | None]:
    """None for a cell that has none."""
    absent = {*map(str, as_list(options.absent))}
    read = number_reader(others := sorted(distinct - absent), options, where)
    known = {
        cell: 1.0 if cell.lower() in PRESENT else 0.0 if cell.lower() in ABSENT else read(cell)
        for cell in others
    }
    if {cell.lower() for cell in others} - PRESENT - ABSENT - {"0"}:
        # Among numbers, a single sign may mean anything.
        known |= {cell: None for cell in known if len(cell) == 1 and not cell.isdigit()}
    codes = [cell for cell in known if cell and read(cell) is None and not is_missing_mark(cell)]
    if absent and None in known.values() and 2 * len(codes) > len(known.keys() - {""}):
        known |= {cell: 1.0 for cell in codes if known[cell] is None}
    return known | dict.fromkeys(absent, 0.0)


def _values(
    body: Rows, layout: _Layout, options: ReadOptions, name: Callable[[int, int], str]
) -> Array:
    width, kept = len(layout.header), layout.kept
    body.require_filled(width)
    require_memory(26 * len(body.cells) * len(kept), f"{body.path}: the cells", "use a table")
    for index, row in enumerate(body.cells):
        if (extra := len(row) - width) > 0:
            raise InputError(
                f"{body.at(index)}: {len(kept) + extra} values for {len(kept)} columns"
            )
    cells = [[*map((row + [""] * (width - len(row))).__getitem__, kept)] for row in body.cells]
    known = _meanings(set(chain.from_iterable(cells)), options, str(body.path))
    values = np.array([[*map(known.__getitem__, row)] for row in cells], float)
    values = values.reshape(len(cells), len(kept))
    if len(unread := np.argwhere(np.isnan(values))):
        cell = cells[unread[0][0]][unread[0][1]]
        raise InputError(f"{name(*unread[0])}: {cell!r} {_why_unread(cell, cells, values, layout)}")
    full = np.flatnonzero(values.all(axis=0) & (options.absent is not None))
    tally = Counter(chain.from_iterable(cells) if len(full) else ())
    for column in full:
        own = {row[column] for row in cells}
        are_its_own = sum(map(tally.__getitem__, own)) == len(cells)
        if len(cells) > 2 and not any(map(NUMBER.fullmatch, own)) and are_its_own:
            cure = option(
                "drop_columns", [*as_list(options.drop_columns), layout.header[kept[column]]]
            )
            first = name(0, int(column))
            warn(f"{first} and those below are unlike the rest; if not data, give {cure}")
            break
    if "" in known and options.absent is None and not {*map(str.lower, known)} <= PRESENT | {""}:
        where = body.at(next(k for k, row in enumerate(cells) if "" in row))
        cure = option("absent", "")
        warn(f"{where}: blank cells are read as 0; if that is meant, give {cure}. {UNMEASURED}")
    return values


def _why_unread(cell: str, cells: list[list[str]], values: Array, layout: _Layout) -> str:
    if is_missing_mark(cell) or cell == "?":
        return (
            f"is not a number, but a missing value; to count such cells as 0, give "
            f"{option('absent', cell)}. {UNMEASURED}"
        )
    of_text = np.isnan(values).any(axis=0)
    if 2 * of_text.sum() > of_text.size > 2:
        codes = likely_absent(chain.from_iterable(cells))
        return (
            f"is not a number. If this is a matrix of codes, name those for absence, as in "
            f"{option('absent', codes)}; {OR_A_TABLE}"
        )
    names = [layout.header[layout.kept[k]] for k in np.flatnonzero(of_text)]
    labelling = f"name the labels' column with {option('row_labels', names[0])}, "
    return (
        f"is not a number; {labelling if layout.label is None else ''}leave out text with "
        f"{option('drop_columns', names)}, or {OR_A_TABLE}"
    )


def matrix_of(
    cells: Any, labels: tuple[Labels, Labels], where: str, name: Callable[[int, int], str]
) -> Matrix:
    """From a dense or a sparse array, column after column."""
    if hasattr(cells, "tocsc"):
        cells = cells.astype(float, copy=True).tocsc()
        cells.sum_duplicates()
        cells.eliminate_zeros()
        cells = cells.tocoo()
        return Matrix(cells.row, cells.col, cells.data, labels, where, name)
    by_column = np.ascontiguousarray(cells.T)
    n_filled = int(np.count_nonzero(filled := by_column != 0))
    require_room(70 * n_filled, where, f"{n_filled:,} cells that are not zero")
    places = np.flatnonzero(filled)
    columns = np.repeat(np.arange(len(filled)), np.count_nonzero(filled, axis=1))
    values = by_column.take(places).astype(float)
    return Matrix(places - len(cells) * columns, columns, values, labels, where, name)
