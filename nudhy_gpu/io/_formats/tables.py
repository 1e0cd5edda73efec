"""Long tables: a row for each membership."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core.errors import InputError
from .._options import ReadOptions, as_list, option
from .._shapes import Table, Where
from .cells import announce_lists, members_of, separator_of_sides
from .columns import (
    COLUMN_OPTIONS,
    checked_columns,
    find_columns,
    header_row,
    is_complete,
    plain,
    required_position,
    unused_headings,
)
from .text import Rows, cell_text


def read_table(rows: Rows, options: ReadOptions) -> Table:
    if not rows.cells:
        raise InputError(f"{rows.path} is empty")
    header: list[Any]
    if options.header is False:
        header, body = [*range(max(map(len, rows.cells)))], rows
    else:
        rows = rows.below_title(header_row(rows, options) or 0)
        header = rows.cells[0]
        body = rows.after(1).without(header)
        _require_a_known_header(header, options, rows.at(0))
        if {*map(len, body.cells)} == {len(header) + 1} and len(
            {cells[0] for cells in body.cells}
        ) == len(body.cells) > 1:
            header = ["", *header]  # R writes no heading over its row names
    for index, cells in enumerate(body.cells):
        if len(cells) > len(header):
            raise InputError(f"{body.at(index)}: {len(cells)} cells under {len(header)} headings")

    def column(position: int) -> list[Any]:
        return [cells[position] or None if position < len(cells) else None for cells in body.cells]

    return replace(table_of(header, column, options, rows.at(0), body.at), quoted=rows.quoted)


def _require_a_known_header(header: list[str], options: ReadOptions, where: str) -> None:
    named = [getattr(options, name) for name in options.given() & COLUMN_OPTIONS]
    by_position = named and all(
        str(column).isdecimal() and column not in header for column in named
    )
    if (
        options.header is None
        and by_position
        and not is_complete(find_columns(header, ReadOptions()))
    ):
        raise InputError(
            f"{where}: is {', '.join(header)[:60]!r} a header? With columns by position, give "
            f"{option('header', True)} or {option('header', False)}"
        )


def _chosen_rows(
    header: Sequence[Any], column: Callable[[int], list[Any]], options: ReadOptions, where: str
) -> tuple[list[int], set[int], list[tuple[Any, str, list[str]]]]:
    """The rows that `where` picks, the columns that it looks at, and its values that no row has."""
    rows, used, unmatched = list(range(len(column(0)))), set(), []
    for name, wanted in (options.where or {}).items():
        used.add(position := required_position(header, name, where, "where"))
        if (excludes := isinstance(wanted, Mapping)) and set(wanted) != {"not"}:
            raise InputError(f"where excludes values with {{'not': values}}, not with {wanted!r}")
        texts = {*map(cell_text, as_list(wanted["not"] if excludes else wanted) or [None])}
        cells = [cell_text(cell) for cell in column(position)]
        spellings = {cell: {cell, cell.removesuffix(".0")} for cell in dict.fromkeys(cells)}
        if not (kept := [row for row in rows if excludes != bool(spellings[cells[row]] & texts)]):
            others = [*dict.fromkeys(cells[row] for row in rows)][:8]
            raise InputError(f"{where}: no row has {name} {wanted!r}; the values are {others}")
        strays = [] if isinstance(wanted, range) else sorted(texts.difference(*spellings.values()))
        unmatched += [(name, each, [*spellings]) for each in strays]
        rows = kept
    return rows, used, unmatched


def table_of(
    header: Sequence[Any],
    given: Callable[[int], list[Any]],
    options: ReadOptions,
    where: str,
    at: Where,
) -> Table:
    """`given` has the cells at a position, with None for a blank."""
    found, absent = checked_columns(header, options, where), as_list(options.absent)
    if options.weights == "counts" and "source" in found:
        found["node"], found["edge"] = found.pop("source"), found.pop("target")
    labelling = {k for job, k in found.items() if job in ("edge", "node", "role")}

    def column(position: int) -> list[Any]:
        cells = given(position)
        if options.fill_down and position in labelling:
            cells = [*itertools.accumulate(cells, lambda above, x: above if x is None else x)]
        return (
            [None if isinstance(x, str) and x in absent else x for x in cells] if absent else cells
        )

    def at_row(row: int) -> str:
        return at(rows[row])

    rows, used, unmatched = _chosen_rows(header, column, options, where)
    columns = {name: [*map(column(k).__getitem__, rows)] for name, k in found.items()}
    declared: list[Any] = []
    has_lists = any(isinstance(cell, list | np.ndarray) for cell in columns.get("node", ()))
    if "source" in columns or options.split or has_lists:
        declared = columns.setdefault("edge", [*range(len(rows))])
        columns, origins = _row_for_each_member(columns, options, at_row)
        rows = [rows[origin] for origin in origins]
    elif options.split is None:
        one_row_each = (
            len(set(columns["edge"])) == len(rows) and plain(header[found["node"]]) != "node"
        )
        announce_lists(columns["node"], at_row, may_refuse=one_row_each)
    unused = {
        name: [*map(column(list(header).index(name)).__getitem__, rows)]
        for name in unused_headings(header, used | set(found.values()))
    }
    headings = {job: header[k] for job, k in found.items()}
    return Table(columns, at_row, where, (declared, ()), headings, unused, unmatched)


def _row_for_each_member(
    columns: dict[str, list[Any]], options: ReadOptions, at: Where
) -> tuple[dict[str, list[Any]], list[int]]:
    """Also returns the row that each came from."""
    names, separator = ["node"], options.split
    if "source" in columns:
        names, count = ["source", "target"], len(columns["source"])
        split = False if options.quotes == "labels" and separator is None else separator
        separator = separator_of_sides(
            columns["source"] + columns["target"], split, lambda place: at(place % count)
        )
    members = [
        (row, name, member)
        for row in range(len(columns["edge"]))
        for name in names
        for member in members_of(columns[name][row], separator)
        if member not in as_list(options.absent)
    ]
    origins = [row for row, _, _ in members]
    spread = {
        name: [cells[row] for row in origins]
        for name, cells in columns.items()
        if name not in names
    }
    spread["node"] = [member for _, _, member in members]
    if len(names) == 2 and options.directed is not False:
        spread["role"] = [name for _, name, _ in members]
    return spread, origins
