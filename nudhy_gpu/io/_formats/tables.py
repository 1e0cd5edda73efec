"""Long tables: a row for each membership, or for each link."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core.errors import InputError
from .._options import ReadOptions, as_list, option, require_little_padding, require_room
from .._shapes import Table, Unmatched
from .attributes import attributes_among
from .cells import announce_lists, members_of, separator_of_sides
from .columns import (
    checked_columns,
    find_columns,
    header_row,
    is_complete,
    named_columns,
    other_columns,
    plain,
    required_position,
)
from .directions import stated_directions
from .text import Rows, cell_text

Columns = Callable[[int], list[Any]]  # the cells at a position, with None for a blank


def read_table(rows: Rows, options: ReadOptions) -> Table:
    if not rows.cells:
        raise InputError(f"{rows.path} is empty")
    if options.header is False:
        return table_under([*range(max(map(len, rows.cells)))], rows, options, rows.at(0))
    rows = rows.below_title(header_row(rows, options) or 0)
    header, body = rows.cells[0], rows.after(1).without(rows.cells[0])
    _require_a_known_header(header, options, rows.at(0))
    if has_row_names(header, body):
        header = ["", *header]
    return table_under(header, body, options, rows.at(0))


def has_row_names(header: list[str], body: Rows) -> bool:
    """R writes no heading over them."""
    is_one_wider = {*map(len, body.cells)} == {len(header) + 1} and len(body.cells) > 1
    return is_one_wider and len({cells[0] for cells in body.cells}) == len(body.cells)


def table_under(
    header: list[Any], body: Rows, options: ReadOptions, where: str, of_links: bool = False
) -> Table:
    width = max(map(len, body.cells), default=0)
    if len(header) < width <= body.even_width:  # the last headings are blank
        header = header + [""] * (width - len(header))
    if width > len(header):
        index, cells = next(each for each in enumerate(body.cells) if len(each[1]) > len(header))
        raise InputError(f"{body.at(index)}: {len(cells)} cells under {len(header)} headings")
    body.require_filled(len(header))
    n_rows = len(body.cells)
    require_room(n_rows * (450 + 24 * len(header)), body.path, f"{n_rows:,} rows")

    def column(position: int) -> list[Any]:
        return [cells[position] or None if position < len(cells) else None for cells in body.cells]

    return replace(table_of(header, column, options, where, body.at, of_links), quoted=body.quoted)


def _require_a_known_header(header: list[str], options: ReadOptions, where: str) -> None:
    named = named_columns(options).values()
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


def chosen_rows(
    header: Sequence[Any], column: Columns, n_rows: int, options: ReadOptions, where: str
) -> tuple[Sequence[int], set[int], list[Unmatched]]:
    """The rows that `where` picks, the columns that it looks at, and its values that no row has."""
    rows: Sequence[int] = range(n_rows)
    used, unmatched = set(), []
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
        unmatched += [Unmatched(name, each, [*spellings]) for each in strays]
        rows = kept
    return rows, used, unmatched


def _mended(given: Columns, labelling: set[int], options: ReadOptions) -> Columns:
    absent = as_list(options.absent)

    def column(position: int) -> list[Any]:
        cells = given(position)
        if options.fill_down and position in labelling:
            cells = [*itertools.accumulate(cells, lambda above, x: above if x is None else x)]
        return (
            [None if isinstance(x, str) and x in absent else x for x in cells] if absent else cells
        )

    return column


def table_of(
    header: Sequence[Any],
    given: Columns,
    options: ReadOptions,
    where: str,
    at: Callable[[int], str],
    of_links: bool = False,
) -> Table:
    found, are_counts = checked_columns(header, options, where), options.weights == "counts"
    has_sides = "source" in found
    if has_sides and (of_links or are_counts):
        found["node"], found["edge"] = found.pop("source"), found.pop("target")
    labelling = {k for job, k in found.items() if job in ("edge", "node", "role")}
    column = _mended(given, labelling, options)
    whole = {job: column(k) for job, k in found.items()}
    n_rows = len(whole["source" if "source" in whole else "node"])
    rows, filtering, unmatched = chosen_rows(header, column, n_rows, options, where)
    if has_sides and (said := stated_directions(other_columns(header, {*found.values()}), column)):
        found["directed"], whole["directed"] = said

    def picked(cells: list[Any]) -> list[Any]:
        return cells if len(rows) == n_rows else [*map(cells.__getitem__, rows)]

    positions = other_columns(header, {*found.values()})
    others = {name: picked(column(k)) for name, k in positions.items()}
    others = {name: cells for name, cells in others.items() if any(x is not None for x in cells)}
    table = Table(
        {job: picked(cells) for job, cells in whole.items()},
        lambda row: at(rows[row]),
        where,
        headings={job: header[k] if header[k] != "" else k for job, k in found.items()},
        unused={name: cells for name, cells in others.items() if positions[name] not in filtering},
        unmatched=unmatched,
        is_of_links=of_links,
    )
    if of_links:
        return _row_for_each_link(table, options)
    table = _row_for_each_member(table, options)
    # Beside a list of nodes, a cell cannot describe each of them.
    written, jobs = (table.unsplit, ["edge"]) if table.unsplit else (table, ["edge", "node"])
    attributes = {
        job: attributes_among(others, written.columns[job], bool(options.fill_down), where)
        for job in (() if are_counts else jobs)
    }
    return replace(table, attributes=attributes)


def _spread(table: Table, origins: list[int], **columns: list[Any]) -> Table:
    """With these new columns, and the others' cells from the row that each came from."""

    def spread(given: dict[Any, list[Any]]) -> dict[Any, list[Any]]:
        return {name: [*map(cells.__getitem__, origins)] for name, cells in given.items()}

    kept = {job: x for job, x in table.columns.items() if job not in ("source", "target", *columns)}
    return replace(
        table,
        columns=spread(kept) | columns,
        unused=spread(table.unused),
        at=lambda row: table.at(origins[row]),
        unsplit=table,
    )


def _require_room_for(n_rows: int, n_listed: int, table: Table) -> None:
    """Each of the new rows repeats the other cells of the one that it came from."""
    n_written = n_listed + sum(map(len, table.unused.values()))
    require_little_padding(n_rows * (1 + len(table.unused)), 10 * n_written, table.where)
    require_room(n_rows * (450 + 8 * len(table.unused)), table.where, f"{n_rows:,} memberships")


def _row_for_each_link(table: Table, options: ReadOptions) -> Table:
    sources, targets = table.columns["node"], table.columns["edge"]
    if options.split is None and options.quotes != "labels":
        announce_lists(sources + targets, lambda k: table.at(k % len(sources)), may_refuse=False)
    if not options.split:
        return table
    absent = as_list(options.absent)
    listed = [
        [[x for x in members_of(cell, options.split) if x not in absent] or [None] for cell in ends]
        for ends in zip(sources, targets, strict=True)
    ]
    n_listed = sum(map(len, itertools.chain(*listed)))
    _require_room_for(sum(len(ones) * len(others) for ones, others in listed), n_listed, table)
    links = [(row, *ends) for row, each in enumerate(listed) for ends in itertools.product(*each)]
    origins, sources, targets = ([link[k] for link in links] for k in range(3))
    return _spread(table, origins, node=sources, edge=targets)


def _row_for_each_member(table: Table, options: ReadOptions) -> Table:
    columns, jobs, separator = table.columns, ["node"], options.split
    if "source" in columns:
        jobs, count = ["source", "target"], len(columns["source"])
        split = False if options.quotes == "labels" and separator is None else separator
        separator = separator_of_sides(
            columns["source"] + columns["target"], split, lambda place: table.at(place % count)
        )
    elif not separator and not any(isinstance(x, list | np.ndarray) for x in columns["node"]):
        if separator is None:
            one_row_each = len({*columns["edge"]}) == len(columns["edge"])
            one_row_each &= plain(table.headings["node"]) != "node"
            announce_lists(columns["node"], table.at, may_refuse=one_row_each)
        return table
    edges, absent = columns.setdefault("edge", [*range(len(columns[jobs[0]]))]), options.absent
    listed = [[members_of(cell, separator) for cell in columns[job]] for job in jobs]
    n_listed = sum(map(len, itertools.chain(*listed)))
    _require_room_for(n_listed, n_listed, table)
    members = [
        (row, job, member)
        for row in range(len(edges))
        for job, lists in zip(jobs, listed, strict=True)
        for member in lists[row]
        if absent is None or member not in as_list(absent)
    ]
    origins, nodes = [row for row, _, _ in members], [node for _, _, node in members]
    is_undirected = {*columns.get("directed", ())} - {None} == {False}
    directed = not is_undirected if options.directed is None else options.directed
    sides = {"role": [job for _, job, _ in members]} if len(jobs) == 2 and directed else {}
    return replace(_spread(table, origins, node=nodes, **sides), declared=(edges, ()))
