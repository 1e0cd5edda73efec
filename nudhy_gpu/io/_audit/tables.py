"""Rows of a table that are not memberships."""

from collections.abc import Iterator
from difflib import get_close_matches
from functools import partial
from itertools import permutations
from typing import Any

import numpy as np

from ..._core.errors import InputError, silenced
from .._formats.values import weight_reader
from .._interpreting.graphs import weights_of
from .._interpreting.tables import as_matrix, ignored_weights
from .._options import ReadOptions, option
from .._shapes import Links, Matrix, Table, Unmatched
from .doubts import Doubt, missing_marks
from .matrices import TOTAL, harsh_threshold, total_columns

_ENDS = {"node": "source", "edge": "target"}


def _lone_rows(table: Table, job: str, other: str) -> list[int]:
    """Those whose `job` is blank."""
    pairs = enumerate(zip(table.columns[job], table.columns[other], strict=True))
    return [row for row, (cell, beside) in pairs if cell is None and beside is not None]


def _lone_totals(table: Table) -> Iterator[Doubt]:
    """A row that says Total, and has nothing under the other heading."""
    jobs = [job for job in ("edge", "node", "source", "target") if job in table.columns][-2:]
    for job, other in permutations(jobs, 2):
        labels = (table.columns[other][row] for row in _lone_rows(table, job, other))
        totals = [*dict.fromkeys(x for x in labels if isinstance(x, str) and TOTAL.fullmatch(x))]
        if totals and other in table.headings:
            row = next(
                k
                for k, x in enumerate(table.columns[other])
                if isinstance(x, str) and x == totals[0]
            )
            cause = f"{totals[0]!r} stands beside a blank, and may be a total, or sum, and not data"
            yield Doubt(
                f"{table.at(row)}: {cause}", {"where": {table.headings[other]: {"not": totals}}}
            )


def _blanks(table: Table, job: str, other: str) -> Iterator[Doubt]:
    """A row with a blank declares an empty edge or an isolated node. That passes in silence only
    as we write it: under our headings, with nothing else in the row, and with the nodes last."""
    used, cells, beside = table.memberships, table.columns[job], table.columns[other]
    if not used or len(used) == len(cells) or not (blanks := _lone_rows(table, job, other)):
        return
    nodes_come_first = table.is_of_links and job == "edge" and blanks[-1] < used[0]
    busy = set() if nodes_come_first else {beside[row] for row in used}
    more = [table.columns[each] for each in ("role", "weight") if each in table.columns]
    gaps = [k for k in blanks if beside[k] in busy or any(each[k] is not None for each in more)]
    is_ours = table.headings.get(job) == job and (job == "node" or blanks[0] > used[-1])
    if not gaps and (job == "edge" if table.is_of_links else is_ours):
        return
    row, name = (gaps or blanks)[0], _ENDS[job] if table.is_of_links else job
    cause = f"{table.at(row)}: the {name} is blank, so the row only declares {beside[row]!r}"
    if len({cells[row] for row in used}) == len(used) and used[0] < blanks[0]:
        cause += ", but may mean the one above, as in merged cells"
        yield Doubt(cause, {"fill_down": True}, option("absent", ""))
    else:
        cure = {"where": {table.headings.get(job, job): {"not": ""}}}
        yield Doubt(f"{cause}, and may not be data", cure, option("absent", ""))


def _unlabelled_weights(table: Table) -> Iterator[Doubt]:
    edges, nodes, weights = (table.columns.get(job, []) for job in ("edge", "node", "weight"))
    for row, weight in enumerate(weights if len(table.memberships) < len(nodes) else ()):
        if weight is not None and edges[row] is None and nodes[row] is None:
            cause = f"both labels are blank, so {weight!r} is left out, as a total should be"
            yield Doubt(f"{table.at(row)}: {cause}; if that is meant, give {option('absent', '')}")
            return


def _gaps(table: Table, options: ReadOptions) -> Iterator[Doubt]:
    yield from (totals := [*_lone_totals(table.unsplit or table)])
    settled = options.fill_down is not None or options.absent is not None
    for job, other in () if totals or settled else permutations(("edge", "node")):
        yield from _blanks(table, job, other)
    if options.absent is None:
        yield from _unlabelled_weights(table)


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


def _absences(table: Table, n_cells: float, options: ReadOptions) -> Iterator[Doubt]:
    """A melted matrix has a row for every cell, and a column that says which are empty."""
    if "weight" in table.columns or options.weight_column is False or not table.unused:
        return
    edges, nodes = table.columns["edge"], table.columns["node"]
    if len({(edges[row], nodes[row]) for row in table.memberships}) < 0.9 * n_cells:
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


def unmatched_values(unmatched: list[Unmatched], where: str) -> Iterator[Doubt]:
    for column, value, present in unmatched:
        close = get_close_matches(value, present, 1)
        hint = f"did you mean {close[0]!r}?" if close else f"the values are {present[:8]}"
        yield Doubt(f"{where}: no row has {column} {value!r}; {hint}")


def _unused(table: Table) -> Iterator[Doubt]:
    """A column that is the same in an edge's several rows, or a node's, evidently describes it."""
    kept, evident = {*map(str, table.unused)} if table.is_of_links else set(), set[str]()
    for job, attributes in table.attributes.items():
        kept |= attributes.keys()
        if not table.unsplit and len(table.numbers[job == "node"]) < len(table.memberships):
            evident |= attributes.keys()
    if lost := [name for name in table.unused if str(name) not in kept]:
        yield Doubt(f"{table.where}: the columns {lost} are not used")
    if idle := [name for name in table.unused if str(name) in kept and str(name) not in evident]:
        yield Doubt(f"{table.where}: the columns {idle} are not used, but are kept as attributes")


def _mixed_directions(table: Table, options: ReadOptions) -> Iterator[Doubt]:
    if options.directed is None and {True, False} <= {*table.columns.get("directed", ())}:
        cause = "every row is read as directed, but some say that they are not, as in a mixed graph"
        yield Doubt(f"{table.where}: {cause}", {"format": "graph"}, option("directed", True))


def _sources_by_targets(links: Links) -> Matrix:
    (sources, rows), (targets, columns) = (np.unique(k, return_inverse=True) for k in links.ends.T)
    labels = tuple(links.nodes[k] for k in sources), tuple(links.nodes[k] for k in targets)
    return Matrix(rows, columns, weights_of(links), labels, links.where, lambda *_: links.where)


def doubts_of_link_table(table: Table, links: Links, options: ReadOptions) -> Iterator[Doubt]:
    yield from _gaps(table, options)
    if ((weights := weights_of(links)) != weights[:1]).any():
        yield from _totals(table, _sources_by_targets(links))
    yield from _absences(table, len(links.nodes) * (len(links.nodes) - 1) / 2, options)
    yield from _unused(table)
    yield from unmatched_values(table.unmatched, table.where)


def doubts_of_table(table: Table, options: ReadOptions) -> Iterator[Doubt]:
    yield from _unused(table)
    yield from unmatched_values(table.unmatched, table.where)
    yield from _mixed_directions(table, options)
    yield from _gaps(table, options)
    for job, labels in zip(("edge", "node"), table.numbers, strict=True):
        at = partial(_first_with, table, table.columns[job])
        yield from missing_marks(
            labels.keys() - {*table.declared[job == "node"]}, table.quoted, options, at
        )
    weights = _numbers(table, table.columns["weight"], options) if "weight" in table.columns else {}
    matrix = as_matrix(table, weights or dict.fromkeys(table.memberships, 1.0))
    yield from _totals(table, matrix)
    yield from _weights(table, matrix, options)
    yield from _absences(table, matrix.shape[0] * matrix.shape[1], options)
