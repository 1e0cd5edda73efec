"""Long incidence tables: a row for each membership.

A row with no node declares an edge, and a row with no edge declares a node.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from .._core.annotations import Annotations
from .._core.building import warn_of_repeats
from .._core.errors import InputError, warn
from .._core.hypergraph import Hypergraph, annotations_of, isolated_nodes, side_names, sides_of
from .._core.side import Side
from ._columns import (
    COLUMN_OPTIONS,
    checked_columns,
    find_columns,
    header_row,
    is_complete,
    plain,
    required_position,
    unused_headings,
)
from ._lists import announce_lists, members_of, separator_of_sides
from ._options import ReadOptions, option
from ._rows import Rows, cell_text, number_reader
from ._weights import repeat_edges

Where = Callable[[int], str]  # names a row in messages


def read_table(rows: Rows, options: ReadOptions) -> Hypergraph:
    if not rows.cells:
        raise InputError(f"{rows.path} is empty")
    header: list[Any]
    if options.header is False:
        header, body = [*range(max(map(len, rows.cells)))], rows
    else:
        rows = rows.below_title(header_row(rows, options) or 0)
        header, body = rows.cells[0], rows.after(1)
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

    return from_table(header, column, options, rows.at(0), body.at)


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
) -> tuple[list[int], set[int]]:
    """The rows that `where` picks, and the columns that it looks at."""
    rows, used = list(range(len(column(0)))), set()
    for name, wanted in (options.where or {}).items():
        used.add(position := required_position(header, name, where, "where"))
        texts = {
            *map(cell_text, wanted if isinstance(wanted, list | tuple | set | range) else [wanted])
        }
        cells = [*map(cell_text, column(position))]
        if not (
            kept := [row for row in rows if {cells[row], cells[row].removesuffix(".0")} & texts]
        ):
            others = [*dict.fromkeys(cells[row] for row in rows)][:8]
            raise InputError(f"{where}: no row has {name} {wanted!r}; the values are {others}")
        rows = kept
    return rows, used


def from_table(
    header: Sequence[Any],
    column: Callable[[int], list[Any]],
    options: ReadOptions,
    where: str,
    at: Where,
) -> Hypergraph:
    """`column` gives the cells at a position, with None for a blank."""
    found = checked_columns(header, options, where)
    rows, used = _chosen_rows(header, column, options, where)
    if unused := unused_headings(header, used | set(found.values())):
        warn(f"{where}: the columns {unused} are not used")
    columns = {name: [*map(column(k).__getitem__, rows)] for name, k in found.items()}
    declared: list[Any] = []
    if (
        "source" in columns
        or options.split
        or any(isinstance(cell, list | np.ndarray) for cell in columns["node"])
    ):
        declared = columns.setdefault("edge", [*range(len(rows))])
        columns, origins = _row_for_each_member(columns, options, lambda row: at(rows[row]))
        rows = [rows[origin] for origin in origins]
    elif options.split is None:
        one_row_each = (
            len(set(columns["edge"])) == len(rows) and plain(header[found["node"]]) != "node"
        )
        announce_lists(columns["node"], lambda row: at(rows[row]), may_refuse=one_row_each)
    hypergraph = from_columns(columns, options, lambda row: at(rows[row]), (declared, ()))
    has_values = any(re.search("value|export|usd", plain(name)) for name in unused)
    return with_values_ignored(hypergraph) if has_values and "weight" not in found else hypergraph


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


def with_values_ignored(hypergraph: Hypergraph) -> Hypergraph:
    notes = replace(annotations_of(hypergraph), values_ignored=True)
    return Hypergraph(hypergraph.nodes, sides_of(hypergraph), notes)


def _sides(
    columns: dict[str, list[Any]], used: list[int], source: Any, at: Callable[[int], str]
) -> list[int]:
    roles = {}
    for row in used:
        if columns["role"][row] is None:
            raise InputError(f"{at(row)}: the role is missing")
        role = roles[row] = plain(columns["role"][row])
        if source is None and role not in ("source", "target"):
            raise InputError(
                f"{at(row)}: is role {columns['role'][row]!r} a source or a target? Name the "
                f"sources' role with {option('source_role')}"
            )
    kinds, source = [*dict.fromkeys(roles.values())], plain("source" if source is None else source)
    if len(set(kinds) - {source}) > 1:
        raise InputError(
            f"{at(used[0])} and below: the roles are {kinds[:6]}, but there can only be "
            f"{source!r} and one other"
        )
    return [int(role != source) for role in roles.values()]


def _weights(
    cells: list[Any], used: list[int], options: ReadOptions, at: Where
) -> dict[int, float]:
    read, weights = number_reader(cells, options, at(used[0]) if used else ""), {}
    for row in used:
        if (weight := read(cells[row])) is None or (weight < 0 and options.weights == "rca"):
            raise InputError(
                f"{at(row)}: the weight {cell_text(cells[row])!r} is not a number"
                + " from 0 up" * (weight is not None)
            )
        weights[row] = weight
    return weights


def _with_advantage(
    columns: dict[str, list[Any]], weights: dict[int, float], least: float, at: Where
) -> list[int]:
    """A row for each node and edge whose revealed comparative advantage is at least `least`."""
    roles = columns.get("role", [None] * len(columns["edge"]))
    totals: defaultdict[tuple[Any, ...], float] = defaultdict(float)
    first_rows: dict[tuple[Any, Any, Any], int] = {}
    repeats = []
    for row, weight in weights.items():
        role, node, edge = cell = plain(roles[row]), columns["node"][row], columns["edge"][row]
        if first_rows.setdefault(cell, row) != row:
            repeats.append(row)
        for key in (cell, (role, node, None), (role, None, edge), (role, None, None)):
            totals[key] += weight
    if repeats:
        warn(
            f"{at(repeats[0])}: {len(repeats):,} rows repeat a node and an edge, and their values "
            f"are added up; to pick one year, say, give {option('where')}"
        )
    return [
        row
        for (role, node, edge), row in first_rows.items()
        if (value := totals[role, node, edge])
        and value * totals[role, None, None] / (totals[role, node, None] * totals[role, None, edge])
        >= least
    ]


def from_columns(
    columns: dict[str, list[Any]],
    options: ReadOptions,
    at: Where,
    declared: tuple[Sequence[Any], Sequence[Any]] = ((), ()),
) -> Hypergraph:
    """From the columns named edge, node, and perhaps role and weight. None is a blank cell. The
    declared edges and nodes come first, and need no row."""
    edges, nodes = columns["edge"], columns["node"]
    numbers: list[dict[Hashable, int]] = [
        {
            label: k
            for k, label in enumerate(dict.fromkeys(x for x in chain(*each) if x is not None))
        }
        for each in zip(declared, (edges, nodes), strict=True)
    ]
    used = [row for row, pair in enumerate(zip(edges, nodes, strict=True)) if None not in pair]
    _warn_of_half_rows(columns, used, at)
    weights, ignored = {}, []
    if options.threshold is not None or options.weights in ("repeat", "rca"):
        if "weight" not in columns or options.weights == "ignore":
            raise InputError(
                f"{at(used[0]) + ': ' if used else ''}threshold and weights need "
                f"{option('weight_column')}"
            )
        weights = _weights(columns["weight"], used, options, at)
    elif "weight" in columns:
        ignored = [
            row
            for row in used
            if not re.fullmatch(r"|1([.,]0*)?", cell_text(columns["weight"][row]))
        ]
    if options.weights == "rca":
        used = _with_advantage(
            columns, weights, 1 if options.threshold is None else options.threshold, at
        )
    elif options.threshold is not None:
        used = [row for row in used if weights[row] >= options.threshold]
    elif ignored and options.weights is None:
        warn(
            f"{at(ignored[0])}: weights are ignored, and every row counts as a membership; see "
            f"{option('threshold')}, {option('weights', 'repeat')} and {option('weights', 'rca')}"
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
    hypergraph = Hypergraph(
        tuple(numbers[1]),
        tuple(sides),
        Annotations(tuple(numbers[0]), values_ignored=bool(ignored)),
    )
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
