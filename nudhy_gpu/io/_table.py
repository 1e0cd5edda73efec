"""Long incidence tables: a row for each membership.

A row with no node declares an edge, and a row with no edge declares a node.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from .._core.annotations import Annotations
from .._core.building import warn_of_repeats
from .._core.errors import InputError, warn
from .._core.hypergraph import Hypergraph, isolated_nodes, side_names, sides_of
from .._core.side import Side
from ._headers import MOST_TITLE_LINES
from ._options import ReadOptions, option
from ._rows import NUMBER, Rows
from ._weights import repeat_edges

_USUAL_NAMES = {
    "edge": ("edge", "edgeid", "edges", "hyperedge", "hyperedgeid"),
    "node": ("node", "nodeid", "nodes", "vertex", "member"),
    "role": ("role", "side", "direction"),
    "weight": ("weight", "count", "value"),
}


def _plain(name: Any) -> str:
    return str(name).strip().lower().replace("_", "").replace(" ", "")


def find_columns(header: Sequence[Any], options: ReadOptions) -> dict[str, int]:
    names = [_plain(name) for name in header]
    found: dict[str, int] = {}
    for column, usual in _USUAL_NAMES.items():
        named = getattr(options, f"{column}_column")
        for candidate in usual if named is None else [_plain(named)]:
            if candidate in names and names.index(candidate) not in found.values():
                found.setdefault(column, names.index(candidate))
    return found


def header_row(rows: Rows, options: ReadOptions) -> int | None:
    for index, cells in enumerate(rows.cells[:MOST_TITLE_LINES]):
        if {"edge", "node"} <= find_columns(cells, options).keys():
            return index
    return None


def checked_columns(header: Sequence[Any], options: ReadOptions, where: str) -> dict[str, int]:
    found = find_columns(header, options)
    for column in _USUAL_NAMES:
        named = getattr(options, f"{column}_column")
        if column not in found and (named is not None or column in ("edge", "node")):
            raise InputError(
                f"{where}: no column {named or column!r} among {list(header)[:12]}; name it with "
                f"{option(column + '_column')}"
            )
    if options.directed is False:
        found.pop("role", None)
    elif (options.directed or options.source_role is not None) and "role" not in found:
        raise InputError(f"{where}: a directed table needs {option('role_column')}")
    if unused := [name for k, name in enumerate(header) if name and k not in found.values()]:
        warn(f"{where}: the columns {unused} are not used")
    return found


def read_table(rows: Rows, options: ReadOptions) -> Hypergraph:
    if not rows.cells:
        raise InputError(f"{rows.path} is empty")
    rows = rows.below_title(header_row(rows, options) or 0)
    header, body = rows.cells[0], rows.after(1)
    found = checked_columns(header, options, rows.at(0))
    for index, cells in enumerate(body.cells):
        if len(cells) > len(header):
            raise InputError(f"{body.at(index)}: {len(cells)} cells under {len(header)} headings")
    columns = {
        name: [cells[k] or None if k < len(cells) else None for cells in body.cells]
        for name, k in found.items()
    }
    return from_columns(columns, options, body.at)


def _sides(
    columns: dict[str, list[Any]], used: list[int], source: Any, at: Callable[[int], str]
) -> list[int]:
    roles = {}
    for row in used:
        if columns["role"][row] is None:
            raise InputError(f"{at(row)}: the role is missing")
        role = roles[row] = _plain(columns["role"][row])
        if source is None and role not in ("source", "target"):
            raise InputError(
                f"{at(row)}: is role {columns['role'][row]!r} a source or a target? Name the "
                f"sources' role with {option('source_role')}"
            )
    kinds, source = [*dict.fromkeys(roles.values())], _plain("source" if source is None else source)
    if len(set(kinds) - {source}) > 1:
        raise InputError(
            f"{at(used[0])} and below: the roles are {kinds[:6]}, but there can only be "
            f"{source!r} and one other"
        )
    return [int(role != source) for role in roles.values()]


def _number(value: Any, where: str) -> float:
    if not NUMBER.fullmatch(str(value)):
        raise InputError(f"{where}: the weight {value!r} is not a number")
    return float(value)


def from_columns(
    columns: dict[str, list[Any]], options: ReadOptions, at: Callable[[int], str]
) -> Hypergraph:
    """From the columns named edge, node, and perhaps role and weight. None is a blank cell."""
    edges, nodes = columns["edge"], columns["node"]
    numbers: list[dict[Hashable, int]] = [
        {label: k for k, label in enumerate(dict.fromkeys(x for x in column if x is not None))}
        for column in (edges, nodes)
    ]
    used = [row for row, pair in enumerate(zip(edges, nodes, strict=True)) if None not in pair]
    _warn_of_half_rows(columns, used, at)
    weights = {}
    if "weight" in columns and options.weights != "ignore":
        weights = {row: _number(columns["weight"][row], at(row)) for row in used}
    elif options.threshold is not None or options.weights == "repeat":
        raise InputError(f"threshold and weights need {option('weight_column')}")
    if options.threshold is not None:
        used = [row for row in used if weights[row] >= options.threshold]
    elif options.weights is None and (odd := [row for row in weights if weights[row] != 1]):
        warn(
            f"{at(odd[0])}: weights are ignored, and every row counts as a membership; see "
            f"{option('threshold')} and {option('weights', 'repeat')}"
        )

    edge_numbers = np.array([numbers[0][edges[row]] for row in used], np.int64)
    node_numbers = np.array([numbers[1][nodes[row]] for row in used], np.int64)
    directed = "role" in columns
    side_of_row = np.array(
        _sides(columns, used, options.source_role, at) if directed else [0] * len(used)
    )
    sides = []
    for number in range(1 + directed):
        chosen = np.flatnonzero(side_of_row == number)
        side, repeats = Side.from_pairs(edge_numbers[chosen], node_numbers[chosen], len(numbers[0]))
        if len(repeats):
            row = used[chosen[repeats[0]]]
            warn_of_repeats(at(row), nodes[row], len(repeats))
        sides.append(side)
    hypergraph = Hypergraph(tuple(numbers[1]), tuple(sides), Annotations(tuple(numbers[0])))
    if options.weights != "repeat":
        return hypergraph
    first_row: dict[int, int] = {}
    for row, edge in zip(used, edge_numbers.tolist(), strict=True):
        if weights[first_row.setdefault(edge, row)] != weights[row]:
            raise InputError(f"{at(row)}: edge {edges[row]!r} has two different weights")
    by_edge = {edge: weights[row] for edge, row in first_row.items()}
    return repeat_edges(hypergraph, by_edge, lambda edge: at(first_row[edge]))


def _warn_of_half_rows(
    columns: dict[str, list[Any]], used: list[int], at: Callable[[int], str]
) -> None:
    """Beside a role, or a label with memberships, a blank is more likely a gap than meant."""
    edges, nodes, roles = columns["edge"], columns["node"], columns.get("role")
    if len(used) == len(edges):
        return
    busy_edges, busy_nodes = {edges[row] for row in used}, {nodes[row] for row in used}
    for row, (edge, node) in enumerate(zip(edges, nodes, strict=True)):
        has_role = roles is not None and roles[row] is not None
        if (edge is None or node is None) and (
            has_role or node in busy_nodes or edge in busy_edges
        ):
            blank = "edge" if edge is None else "node"
            warn(f"{at(row)}: the {blank} is blank, so the row adds no membership")
            return


def table_rows(
    hypergraph: Hypergraph, nodes: Sequence[Any], edges: Sequence[Any], blank: Any
) -> list[list[Any]]:
    """With the header, and with the given labels."""
    roles = [[name] for name in side_names(hypergraph)] if hypergraph.directed else [[]]
    no_role = [blank] * hypergraph.directed
    rows: list[list[Any]] = [["edge", "node", *["role"] * hypergraph.directed]]
    sides = [(side.offsets.tolist(), side.listed.tolist()) for side in sides_of(hypergraph)]
    for number, edge in enumerate(edges):
        memberships = [
            [edge, nodes[node], *role]
            for role, (offsets, members) in zip(roles, sides, strict=True)
            for node in members[offsets[number] : offsets[number + 1]]
        ]
        rows += memberships or [[edge, blank, *no_role]]
    return rows + [[blank, nodes[node], *no_role] for node in isolated_nodes(hypergraph)]
