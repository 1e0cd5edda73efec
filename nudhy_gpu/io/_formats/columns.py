"""Which column of a table is which."""

import re
from collections.abc import Sequence
from typing import Any

from ..._core.errors import InputError, warn
from .._options import Column, ReadOptions, option
from .headers import MOST_TITLE_LINES, puts_targets_first, side_columns
from .text import Rows

_USUAL_NAMES = {
    "edge": ("edge", "edgeid", "edges", "hyperedge", "hyperedgeid"),
    "node": ("node", "nodeid", "nodes", "vertex", "member", "members"),
    "role": ("role", "side", "direction"),
    "weight": ("weight", "count", "value"),
    "source": (),
    "target": (),
}
_IN_TRADE = {
    "edge": ("product", "productcode", "hsproductcode", "productid", "commodity"),
    "node": ("country", "countrycode", "exporter", "locationcode", "origin"),
    "weight": ("exportvalue", "exports", "tradevalue"),
}
COLUMN_OPTIONS = {f"{name}_column" for name in _USUAL_NAMES}
WEIGHT_NAMES = _USUAL_NAMES["weight"]
ROW_NUMBERS = re.compile(r"|Unnamed: 0|\.\.\.1|X")  # as R and pandas head them


def plain(name: Any) -> str:
    return str(name).strip().lower().replace("_", "").replace(" ", "")


def is_named(column: Any) -> bool:
    """False says that there is no such column, and must not pass for position 0."""
    return column is not None and column is not False


def named_columns(options: ReadOptions) -> dict[str, Column]:
    """By job."""
    given = {job: getattr(options, f"{job}_column") for job in _USUAL_NAMES}
    return {job: column for job, column in given.items() if is_named(column)}


def position_of(header: Sequence[Any], column: Column) -> int | None:
    """An integer is a position unless a frame has it as a label; so is a numeral that heads
    nothing."""
    if column in header:
        return list(header).index(column)
    names = [plain(name) for name in header]
    if isinstance(column, str) and plain(column) in names:
        return names.index(plain(column))
    is_position = re.fullmatch("[0-9]{1,9}", str(column)) and int(column) < len(header)
    return int(column) if is_position else None


def required_position(header: Sequence[Any], column: Column, where: str, name: str) -> int:
    if (position := position_of(header, column)) is None:
        raise InputError(
            f"{where}: no column {column!r} among {list(header)[:12]}; check {option(name)}"
        )
    return position


def find_columns(header: Sequence[Any], options: ReadOptions) -> dict[str, int]:
    named = {name: getattr(options, f"{name}_column") for name in _USUAL_NAMES}
    found = {
        name: k
        for name, column in named.items()
        if is_named(column) and (k := position_of(header, column)) is not None
    }
    names = [plain(name) for name in header]
    for name, usual in _USUAL_NAMES.items():
        in_trade = _IN_TRADE.get(name, ()) if options.weights == "rca" else ()
        for candidate in (*usual, *in_trade):
            if (
                named[name] is None
                and candidate in names
                and names.index(candidate) not in found.values()
            ):
                found.setdefault(name, names.index(candidate))
    sides = side_columns([*map(str, header)])
    if sides and not {"edge", "node"} <= found.keys() and named["node"] is None:
        flipped = plain(header[sides[0]]) != "tail" and puts_targets_first(
            [str(header[k]) for k in sides], ""
        )
        for name, position in zip(
            ("source", "target"), sides[:: -1 if flipped else 1], strict=True
        ):
            if named[name] is None and position not in found.values():
                found[name] = position
    return found


def is_complete(found: dict[str, int]) -> bool:
    return {"edge", "node"} <= found.keys() or {"source", "target"} <= found.keys()


def header_row(rows: Rows, options: ReadOptions) -> int | None:
    for index, cells in enumerate(rows.cells[:MOST_TITLE_LINES]):
        if is_complete(find_columns(cells, options)):
            return index
    return None


def checked_columns(header: Sequence[Any], options: ReadOptions, where: str) -> dict[str, int]:
    found = find_columns(header, options)
    sided = (
        "source" in found
        or "target" in found
        or bool(options.given() & {"source_column", "target_column"})
    )
    needed = ("source", "target") if sided else ("node",) if options.split else ("edge", "node")
    for name in _USUAL_NAMES:
        named = getattr(options, f"{name}_column")
        if name not in found and (is_named(named) or name in needed):
            raise InputError(
                f"{where}: no column {name if named is None else named!r} among "
                f"{list(header)[:12]}; name it with {option(name + '_column')}"
            )
    if len(set(found.values())) < len(found):
        raise InputError(f"{where}: one column is given two jobs")
    if sided:
        found = {name: k for name, k in found.items() if name not in ("node", "role")}
        if plain(header[found["source"]]) in ("head", "tail") and options.source_column is None:
            warn(
                f"{where}: {header[found['source']]!r} is taken as the sources. XGI and HIF call "
                f"them the tail, and the NuDHy paper the head; {option('source_column')} and "
                f"{option('target_column')} settle it"
            )
    elif options.directed is False:
        found.pop("role", None)
    elif (options.directed or options.source_role is not None) and "role" not in found:
        raise InputError(f"{where}: a directed table needs {option('role_column')}")
    return found


def other_columns(header: Sequence[Any], used: set[int]) -> dict[Any, int]:
    """Their positions, by heading; or by position, where a heading is blank or taken."""
    others: dict[Any, int] = {}
    for k, name in enumerate(header):
        if k not in used and (k or not ROW_NUMBERS.fullmatch(str(name))):
            others[k if name == "" or name in others else name] = k
    return others
