"""Rows of a table that are not memberships."""

from collections.abc import Iterator
from difflib import get_close_matches
from functools import partial
from itertools import permutations
from typing import Any

from ..._core.errors import InputError, silenced
from .._interpreting.tables import as_matrix, ignored_weights, weight_reader
from .._options import ReadOptions, option
from .._shapes import Matrix, Table
from .doubts import Doubt, missing_marks
from .matrices import harsh_threshold, total_columns


def _blanks(table: Table, job: str, other: str) -> Iterator[Doubt]:
    """A row with a blank declares an empty edge or an isolated node, but only if nothing else
    says more about it, and the declared nodes come last."""
    used, roles = table.memberships, table.columns.get("role")
    cells, beside = table.columns[job], table.columns[other]
    blanks = [row for row, cell in enumerate(cells) if cell is None and beside[row] is not None]
    if not blanks or not used:
        return
    busy = {beside[row] for row in used}
    gaps = [row for row in blanks if beside[row] in busy or (roles and roles[row] is not None)]
    is_ours = table.headings.get(job) == job and (job == "node" or blanks[0] > used[-1])
    merged = len({cells[row] for row in used}) == len(used) and used[0] < blanks[0]
    cause = f"{table.at((gaps or blanks)[0])}: the {job} is blank, so the row adds no membership"
    if merged and (gaps or not is_ours):
        yield Doubt(f"{cause}, but may mean the one above, as in merged cells", {"fill_down": True})
    elif gaps:
        yield Doubt(cause)


def _numbers(table: Table, cells: list[Any], options: ReadOptions) -> dict[int, float]:
    """By row; none if the column has anything else."""
    try:
        with silenced():
            read = weight_reader(distinct := list(dict.fromkeys(cells)), options, "")
    except (InputError, TypeError):
        return {}
    known: dict[Any, Any] = {cell: read(cell) for cell in distinct}
    found = {row: known[cells[row]] for row in table.memberships}
    return {} if None in found.values() else found


def _weights(table: Table, matrix: Matrix, options: ReadOptions) -> Iterator[Doubt]:
    is_ignored = options.threshold is None and options.weights is None
    if (zeros := matrix.values == 0).any() and (is_ignored or options.threshold == 0):
        cause = "weights are ignored, so this zero counts as a membership, but may be an absence"
        yield Doubt(f"{matrix.first_of(zeros)}: {cause}", {"threshold": "positive"})
    elif is_ignored and (ignored := ignored_weights(table)):
        yield Doubt(
            f"{table.at(ignored[0])}: weights are ignored, and every row counts as a membership; "
            f"see {option('threshold')}, and 'repeat', 'rca' or 'counts' for {option('weights')}"
        )
    elif not is_ignored and (matrix.values != 1).any():
        yield from harsh_threshold(matrix, options)


def _absences(table: Table, matrix: Matrix, options: ReadOptions) -> Iterator[Doubt]:
    """A melted matrix has a row for every cell, and a column that says which are empty."""
    if "weight" in table.columns or len(matrix.values) < 0.9 * matrix.shape[0] * matrix.shape[1]:
        return
    for name, cells in table.unused.items():
        if 0 in _numbers(table, cells, options).values():
            cause = f"every row counts, but those with a zero under {name!r} may be absences"
            yield Doubt(f"{table.where}: {cause}", {"weight_column": name, "threshold": "positive"})
            return


def _totals(table: Table, matrix: Matrix) -> Iterator[Doubt]:
    excluded = {}
    for job, turned in [("edge", matrix), ("node", matrix.transposed())]:
        if job in table.headings and len(matrix.values) and (found := total_columns(turned)):
            excluded[table.headings[job]] = {"not": [turned.labels[1][k] for k in found]}
    if excluded:
        labels = ", ".join(repr(label) for rule in excluded.values() for label in rule["not"])
        cause = f"{labels} may be the total, or sum, of the others, and not data"
        yield Doubt(f"{table.where}: {cause}", {"where": excluded})


def _first_with(table: Table, cells: list[Any], label: Any) -> str:
    return table.at(cells.index(label))


def doubts_of_table(table: Table, options: ReadOptions) -> Iterator[Doubt]:
    if table.unused:
        yield Doubt(f"{table.where}: the columns {[*table.unused]} are not used")
    for name, value, values in table.unmatched:
        close = get_close_matches(value, values, 1)
        hint = f"did you mean {close[0]!r}?" if close else f"the values are {values[:8]}"
        yield Doubt(f"{table.where}: no row has {name} {value!r}; {hint}")
    for (job, other), labels in zip(permutations(("edge", "node")), table.numbers, strict=True):
        if not options.given() & {"fill_down", "absent"}:
            yield from _blanks(table, job, other)
        at = partial(_first_with, table, table.columns[job])
        yield from missing_marks(
            labels.keys() - {*table.declared[job == "node"]}, table.quoted, options, at
        )
    weights = _numbers(table, table.columns["weight"], options) if "weight" in table.columns else {}
    matrix = as_matrix(table, weights or dict.fromkeys(table.memberships, 1.0))
    yield from _totals(table, matrix)
    yield from _weights(table, matrix, options)
    yield from _absences(table, matrix, options)
