"""Gene sets (GMT), and KONECT's files."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.annotations import Annotations
from ..._core.building import sides_from_lists
from ..._core.errors import InputError, warn
from ..._core.hypergraph import Hypergraph
from .._options import ReadOptions, require_room
from .._shapes import Links, Lists, Table
from .edgelist import edge_ids_of
from .graphs import with_weights
from .text import Lines, Rows, data_lines, require_room_for_lines, split_rows


def _unquoted_lines(path: Path, text: str) -> Lines:
    require_room_for_lines(path, text)
    require_room(180 * text.count("\t") + 500 * text.count("\n"), path, "its genes")
    numbered = [(k, line) for k, line in enumerate(text.split("\n"), 1) if line.strip()]
    return Lines(path, [k for k, _ in numbered], [line for _, line in numbered])


def read_gmt(path: Path, text: str, options: ReadOptions) -> Lists:
    """A set is an edge, and its description an attribute."""
    lines = _unquoted_lines(path, text)
    cells = [[cell.strip().strip('"') for cell in line.split("\t")] for line in lines.texts]
    kept = [k for k, row in enumerate(cells) if len(row) > 1 or not row[0].startswith("#")]
    rows = Rows(path, [lines.numbers[k] for k in kept], [cells[k] for k in kept])
    if not rows.cells:
        raise InputError(f"{path} is empty")
    for index, row in enumerate(rows.cells):
        if len(row) < 2:
            raise InputError(f"{rows.at(index)}: expected a set's name, a tab and a description")
    described = {
        k: {"attrs": {"description": row[1]}}
        for k, row in enumerate(rows.cells)
        if row[1].lower() not in ("", "na")
    }
    genes = [[gene for gene in row[2:] if gene] for row in rows.cells]
    notes = Annotations(edge_ids_of(rows), edges=described)
    return Lists(Hypergraph(*sides_from_lists([genes], place=rows.at), notes), rows.at)


def read_konect(path: Path, text: str, options: ReadOptions) -> Table:
    """Of two modes, the left ids are nodes and the right ones edges. With one, links are edges."""
    if not (banner := re.match(r"\s*+%\s*+(bip|sym|asym)\b", text[:4096].lower())):
        raise InputError(f"{path}, line 1: a KONECT file starts with % bip, % sym or % asym")
    lines = data_lines(path, text, ReadOptions(comments=True))
    is_spaced = not any("," in line for line in lines.texts[:1])
    rows = split_rows(lines, " " if is_spaced else ",")
    require_room(1000 * len(rows.cells), path, f"{len(rows.cells):,} rows")
    for index, cells in enumerate(rows.cells):
        if not 2 <= len(cells) <= 4 or not (cells[0] + cells[1]).isdecimal():
            raise InputError(f"{rows.at(index)}: expected two ids, and perhaps a weight and a time")
    left, right = ([cells[k] for cells in rows.cells] for k in (0, 1))
    columns: dict[str, list[Any]] = {
        "node": left,
        "edge": right,
        "weight": [[*cells, "1"][2] for cells in rows.cells],
    }
    if banner[1] == "bip":
        return Table(columns, rows.at, str(path))
    if any(len(cells) > 3 for cells in rows.cells):
        warn(f"{path}: the times are not used")
    columns = {
        "edge": [k // 2 for k in range(2 * len(left))],
        "weight": [each for each in columns["weight"] for _ in "ab"],
    }
    columns["node"] = [node for cells in rows.cells for node in cells[:2]]
    if banner[1] == "asym" and options.directed is not False:
        columns["role"] = ["source", "target"] * len(left)
    return Table(columns, lambda row: rows.at(row // 2), str(path))


def konect_links(table: Table, options: ReadOptions) -> Links | None:
    """Of a one-mode file, whose table has two rows for each link, under the link's number."""
    if table.columns["edge"][:1] not in ([], [0]):
        return None
    number = table.numbers[1]
    ends = np.array([*map(number.__getitem__, table.columns["node"])], np.int64).reshape(-1, 2)
    directed = "role" in table.columns
    links = Links(tuple(number), ends, directed, lambda k: table.at(2 * k), table.where)
    return with_weights(links, table.columns["weight"][::2], options)
