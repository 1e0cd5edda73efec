"""What a table means. A row with no node declares an edge, and a row with no edge a node."""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core.annotations import Annotations, Record
from ..._core.building import warn_of_repeats
from ..._core.errors import InputError, warn
from ..._core.hypergraph import Hypergraph
from ..._core.side import Side
from .._formats.columns import plain
from .._formats.text import NUMBER, cell_text, is_missing_mark
from .._formats.values import UNMEASURED, weight_reader
from .._options import ReadOptions, option, require_room
from .._shapes import Matrix, Table, Where
from .matrices import counts_of
from .weights import repeat_edges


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


def _weights(table: Table, options: ReadOptions) -> dict[int, float]:
    cells, used, weights = table.columns["weight"], table.memberships, {}
    read = weight_reader(cells, options, table.at(used[0]) if used else "")
    for row in used:
        weight = 0.0 if cells[row] is None and options.absent is not None else read(cells[row])
        if weight is None or (weight < 0 and options.weights == "rca"):
            text = cell_text(cells[row])
            more = "" if weight is None else " from 0 up"
            if not text or is_missing_mark(text):
                more = f"; to count a missing one as 0, give {option('absent', text)}"
                more += "" if options.weights else f". {UNMEASURED}"
            raise InputError(f"{table.at(row)}: the weight {text!r} is not a number{more}")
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


def as_matrix(table: Table, weights: dict[int, float]) -> Matrix:
    """Nodes x edges, with a cell for each of these rows."""
    (edges, nodes), rows = table.numbers, [*weights]
    places = [
        np.array([numbers[table.columns[job][row]] for row in rows], np.int64)
        for job, numbers in [("node", nodes), ("edge", edges)]
    ]

    def name(node: int, edge: int) -> str:
        return table.at(rows[np.argmax((places[0] == node) & (places[1] == edge))])

    values, labels = np.array([*weights.values()], float), (tuple(nodes), tuple(edges))
    return Matrix(places[0], places[1], values, labels, table.where, name)


def _counted(table: Table, options: ReadOptions) -> Hypergraph:
    """Without a column of counts, each row is one individual."""
    if "weight" in table.columns:
        return counts_of(as_matrix(table, _weights(table, options)))
    for name, cells in () if options.weight_column is False else table.unused.items():
        if all(NUMBER.fullmatch(cell_text(cell)) for cell in cells):
            raise InputError(
                f"{table.where}: if {name!r} holds the counts, give "
                f"{option('weight_column', name)}; if each row is one individual, give "
                f"{option('weight_column', False)}"
            )
    return counts_of(as_matrix(table, dict.fromkeys(table.memberships, 1.0)))


def _records(table: Table, job: str) -> dict[int, Record]:
    numbers, records = table.numbers[job == "node"], dict[int, Record]()
    attributes = table.attributes.get(job, {})
    if n_values := sum(map(len, attributes.values())):
        require_room(430 * len(numbers) + 30 * n_values, table.where, f"{n_values:,} attributes")
    for name, values in attributes.items():
        for label, value in values.items():
            records.setdefault(numbers[label], {"attrs": {}})["attrs"][name] = value
    return records


def from_table(table: Table, options: ReadOptions) -> Hypergraph:
    columns, at, used, numbers = table.columns, table.at, table.memberships, table.numbers
    edges, nodes, weights = columns["edge"], columns["node"], {}
    if options.weights == "counts":
        return _counted(table, options)
    if options.threshold is not None or options.weights in ("repeat", "rca"):
        if "weight" not in columns or options.weights == "ignore":
            raise InputError(
                f"{at(used[0]) + ': ' if used else ''}threshold and weights need "
                f"{option('weight_column')}"
            )
        weights = _weights(table, options)
    ignored = not weights and bool(ignored_weights(table))
    if "weight" not in columns:
        ignored = any(re.search("value|export|usd", plain(name)) for name in table.unused)
    if options.weights == "rca":
        least = 1 if options.threshold is None else options.threshold
        used = _with_advantage(columns, weights, least, at)
    elif options.threshold is not None:
        used = [row for row in used if weights[row] >= options.threshold]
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
    of_edges, of_nodes = (_records(table, job) for job in ("edge", "node"))
    notes = Annotations(tuple(numbers[0]), of_nodes, of_edges, values_ignored=ignored)
    hypergraph = Hypergraph(tuple(numbers[1]), tuple(sides), notes)
    if options.weights != "repeat":
        return hypergraph
    first_row: dict[int, int] = {}
    for row, edge in zip(used, edge_numbers.tolist(), strict=True):
        if weights[first_row.setdefault(edge, row)] != weights[row]:
            raise InputError(f"{at(row)}: edge {edges[row]!r} has two different weights")
    by_edge = {edge: weights[row] for edge, row in first_row.items()}
    return repeat_edges(hypergraph, by_edge, lambda edge: at(first_row[edge]))


def ignored_weights(table: Table) -> list[int]:
    """The rows whose weight is not 1."""
    if (cells := table.columns.get("weight")) is None:
        return []
    ones = {cell for cell in set(cells) if re.fullmatch(r"|1([.,]0*)?", cell_text(cell))}
    return [row for row in table.memberships if cells[row] not in ones]
