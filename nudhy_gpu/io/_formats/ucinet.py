"""UCINET's DL: a header of settings and labels, and below "data:" matrices or lists of links."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._core.errors import InputError, warn
from .._options import ReadOptions, check_declared, require_room
from .._shapes import Basis, Links, Table
from .graphs import RELATION, Link, Listing
from .pajek import VERTEX_BYTES, matrix_cells, shape_of, vertex_number
from .text import Lines, Rows, require_room_for_lines, split_rows

START = (
    r"(?im)^[ \t]*+dl[\s,]++(?:(?:n[rcm]?|format)\s*+=|n[rcm]? ++[0-9]|labels\s*+(?::|embedded))"
)
_SETTING = re.compile(r"(?i)\b(n[rcm]?|format|diagonal)\b\s*+=?\s*+(\w+)")
_HEADING = re.compile(
    r"(?i)\b(?:(row|col(?:umn)?|level|matrix) ++)?(labels|data)\s*+(?::|(embedded):?)"
)
_LAYOUTS = {
    "fm": "fullmatrix",
    "lh": "lowerhalf",
    "uh": "upperhalf",
    "el1": "edgelist1",
    "nl1": "nodelist1",
    "el2": "edgelist2",
    "nl2": "nodelist2",
}


class _Header(NamedTuple):
    settings: dict[str, str]
    labels: dict[str, list[str]]  # of "row", "col" or "matrix", or of "" for both axes
    embedded: set[str]  # the axes whose labels stand among the data
    data: Rows

    @property
    def lacks_diagonal(self) -> bool:
        return self.settings.get("diagonal") == "absent"


def _rows(path: Path, text: str, first_line: int) -> Rows:
    lines = re.sub(r'("[^"\n]*+")|,', lambda found: found[1] or " ", text).split("\n")
    filled = [k for k, line in enumerate(lines) if line.strip()]
    rows = split_rows(
        Lines(path, [first_line + k for k in filled], [lines[k] for k in filled]), " "
    )
    return rows.taken([k for k, cells in enumerate(rows.cells) if cells])


def _header(path: Path, text: str) -> _Header:
    require_room_for_lines(path, text)
    labels, embedded, axis, end = dict[str, list[str]](), set[str](), None, 0
    settings, line = dict[str, str](), 1
    for heading in _HEADING.finditer(text):
        part = text[end : heading.start()]
        if axis is None:
            settings |= {name.lower(): value.lower() for name, value in _SETTING.findall(part)}
        else:
            labels[axis] = [cell for cells in _rows(path, part, line).cells for cell in cells]
        line, end = line + text.count("\n", end, heading.end()), heading.end()
        axis = {"column": "col", "level": "matrix"}.get(name := (heading[1] or "").lower(), name)
        if heading[2].lower() == "data":
            return _Header(settings, labels, embedded, _rows(path, text[end:], line))
        if heading[3]:
            embedded |= {axis} if axis else {"row", "col"}
            axis = None
    raise InputError(f"{path}: a UCINET DL file has a line 'data:'")


def _count(path: Path, header: _Header, *names: str) -> int:
    text = next((header.settings[name] for name in names if name in header.settings), "")
    if not re.fullmatch("[0-9]{1,18}", text):
        raise InputError(f"{path}: a UCINET DL file gives its size, as n=5, or as nr=5 nc=3")
    return check_declared(int(text), "vertices", str(path), 2 * VERTEX_BYTES)


class _Axis:
    """The labels of the rows, or of the columns. One mode has the same axis for both."""

    def __init__(self, path: Path, size: int, labels: list[str]) -> None:
        if len(labels) not in (0, size):
            raise InputError(
                f"{path}: {len(labels):,} labels for {size:,} vertices; quote any with a space"
            )
        self.size, self.labels = size, labels
        self._numbers = {label.upper(): k for k, label in enumerate(labels)}

    def number(self, cell: str, is_label: bool, where: str) -> int:
        if not is_label:
            return vertex_number(cell, self.size, where)
        if (key := cell.upper()) not in self._numbers:  # UCINET ignores case
            if len(self.labels) == self.size:
                raise InputError(f"{where}: {cell[:40]!r} is one vertex more than {self.size:,}")
            self._numbers[key] = len(self.labels)
            self.labels.append(cell)
        return self._numbers[key]

    def all_labels(self) -> list[str]:
        return self.labels + [str(k + 1) for k in range(len(self.labels), self.size)]


class _Cell(NamedTuple):
    matrix: int
    row: int
    column: int
    line: int
    value: str | None


def _in_lists(header: _Header, axes: tuple[_Axis, _Axis], are_pairs: bool) -> Iterator[_Cell]:
    rows, matrix = header.data, 0
    for index, (line, cells) in enumerate(zip(rows.numbers, rows.cells, strict=True)):
        if cells == ["!"]:
            matrix += 1
            continue
        if are_pairs and len(cells) > 3:
            raise InputError(f"{rows.at(index)}: expected two vertices, and perhaps a weight")
        row = axes[0].number(cells[0], "row" in header.embedded, rows.at(index))
        for cell in cells[1 : 2 if are_pairs else None]:
            column = axes[1].number(cell, "col" in header.embedded, rows.at(index))
            yield _Cell(matrix, row, column, line, cells[2] if are_pairs and cells[2:] else None)


def _in_matrices(header: _Header, axes: tuple[_Axis, _Axis], count: int) -> Iterator[_Cell]:
    rows, (height, width), where = header.data, (each.size for each in axes), str(header.data.path)
    tops, starts = [*range(width)], list[int]()
    if "col" in header.embedded and rows.cells:
        tops = [axes[1].number(cell, True, rows.at(0)) for cell in rows.cells[0]]
        rows = rows.taken([k for k, cells in enumerate(rows.cells) if cells != rows.cells[0]])
    if "row" in header.embedded:
        starts = [axes[0].number(x[0], True, rows.at(k)) for k, x in enumerate(rows.cells)]
        rows.cells = [cells[1:] for cells in rows.cells]
    if len(tops) != width or len(starts) not in (0, count * height):
        raise InputError(f"{where}: the labels among the data do not fit {height} by {width}")
    for row, column, line, value in matrix_cells(rows, count * height, width, where):
        yield _Cell(
            row // height, starts[row] if starts else row % height, tops[column], line, value
        )


def _in_partial_matrices(header: _Header, size: int, count: int, layout: str) -> Iterator[_Cell]:
    """Half of a symmetric matrix, or a matrix without its diagonal."""
    rows, gap = header.data, header.lacks_diagonal
    is_half, n_cells = layout != "fullmatrix", sum(map(len, rows.cells))
    n_each = size * (size - 1) // (1 + is_half) + size * (not gap)
    if n_cells != max(count, 1) * n_each:
        raise InputError(f"{rows.path}: the header calls for {n_each:,} cells, not {n_cells:,}")
    require_room(20 * n_each, rows.path, "its cells")
    lower = np.tri(size, k=-gap, dtype=bool)
    places = np.argwhere({"lowerhalf": lower, "upperhalf": lower.T}.get(layout, lower | lower.T))
    for matrix, place, line, value in matrix_cells(rows, count, n_each, str(rows.path)):
        row, column = places[place].tolist()
        yield _Cell(matrix, row, column, line, value)
        if is_half and row != column:
            yield _Cell(matrix, column, row, line, value)


def read_dl(path: Path, text: str, options: ReadOptions) -> Table | Links:
    header = _header(path, text)
    if (start := re.search(START, text)) and (title := text[: start.start()].strip()):
        warn(f"{path}: {title[:60]!r} is taken as a title")
    layout = header.settings.get("format", "fm")
    layout = _LAYOUTS.get(layout, layout)
    if layout not in _LAYOUTS.values():
        raise InputError(
            f"{path}: of UCINET's DL, only these formats are read: "
            f"{', '.join(_LAYOUTS.values())}; export it from UCINET as one of them"
        )
    height, width = (_count(path, header, name, "n") for name in ("nr", "nc"))
    labels, shared = header.labels, header.labels.get("", [])
    of_rows, of_columns = (labels.get(axis, shared) for axis in ("row", "col"))
    if of_rows and of_columns:
        has_two_modes = of_rows != of_columns or height != width
    else:
        has_two_modes = "n" not in header.settings or height != width or layout.endswith("2")
    first = _Axis(path, height, [*(of_rows if has_two_modes else of_rows or of_columns)])
    axes = first, _Axis(path, width, [*of_columns]) if has_two_modes else first
    n_cells = sum(len(cells) - cells.count("0") for cells in header.data.cells)
    require_room(500 * n_cells * (1 + layout.endswith("half")), path, f"up to {n_cells:,} links")
    count = _count(path, header, "nm") if "nm" in header.settings else 1
    if layout.endswith("half") or (layout == "fullmatrix" and header.lacks_diagonal):
        if has_two_modes or header.embedded:
            raise InputError(
                f"{path}: part of a UCINET matrix is read only with one mode, and with its labels "
                "in the header; export it as fullmatrix, with the diagonal"
            )
        cells = _in_partial_matrices(header, height, count, layout)
    elif layout == "fullmatrix":
        cells = _in_matrices(header, axes, count)
    else:
        cells = _in_lists(header, axes, are_pairs=layout.startswith("edge"))

    names, n_nodes = dict(enumerate(labels.get("matrix", []))), height * has_two_modes
    found = [*cells]
    listing, are_several = Listing(path, basis=Basis.SYMMETRY), any(each.matrix for each in found)
    for matrix, row, column, line, value in found:
        attributes = {"weight": value} if value else {}
        attributes |= {RELATION: names.get(matrix, str(matrix + 1))} if are_several else {}
        listing.links.append(Link(row, n_nodes + column, True, line, attributes))
    all_labels = [label for axis in axes[: 1 + has_two_modes] for label in axis.all_labels()]
    listing.nodes = {k: {} for k in range(len(all_labels))}
    return shape_of(listing, all_labels, n_nodes, options)
