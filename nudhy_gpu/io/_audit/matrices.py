"""Lines of a matrix that are not data, and thresholds that leave all or nothing.

The content decides. A name only tips a case that the content leaves open.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ..._core.side import Array
from .._formats.matrices import OR_A_TABLE
from .._interpreting.graphs import are_the_same, is_symmetric
from .._options import ReadOptions, as_list, option
from .._shapes import Matrix
from .doubts import Doubt

TOTAL = re.compile(
    r"(?i)((grand|row|col|column|sub)[ _-]?)?(totals?|sums?)\b.*|all|any|overall|world"
)
_ID = re.compile(r"(?i).*(id|no|nr|num|number|code|site|plot|station|sample|index|year|node)\.?")
_DESCRIBING = re.compile(
    r"(?i)(year|date|month|day|age|lat|latitude|long?|lng|longitude|alt|altitude|elev|elevation|"
    r"depth|area|ph|temp|temperature|rating|score|length|id)([ _.(].*)?"
)
_CANDIDATES = 3  # the fullest lines; a total is among them
_MOST_NAMED = 64  # each takes a pass over the matrix


def unlike_columns(matrix: Matrix) -> list[int]:
    """Those that describe the rows, as a year or an altitude does, and so have hardly a zero."""
    (n_rows, n_columns), columns, values = matrix.shape, matrix.columns, matrix.values
    filled = np.bincount(columns, minlength=n_columns)
    unusual = np.bincount(columns[values != 1], minlength=n_columns)
    is_suspect = (unusual > 0.6 * n_rows) & (filled >= 0.75 * n_rows)
    suspects, n_others = np.flatnonzero(is_suspect), np.count_nonzero(~is_suspect)
    if n_rows < 3 or n_others < 2 or not len(suspects):
        return []
    if not 2 < len(rest := values[~is_suspect[columns]]) < 0.8 * n_rows * n_others:
        return []
    are_whole, largest, found = (rest % 1 == 0).all(), np.abs(rest).max(), []
    for column in suspects[:64].tolist():
        own = values[columns == column]
        least, spread, is_full = np.abs(own).min(), np.ptp(own), len(own) == n_rows > 4
        if (
            (largest == 1 and are_whole and (len(rest) > 12 or least > 3))
            or (are_whole and 2 * np.count_nonzero(own % 1) > len(own))
            or (is_full and least > 5 * largest)
            or (is_full and least > 50 and spread * spread < least)
            or (is_full and (np.diff(own) == 1).all())
            or _DESCRIBING.fullmatch(str(matrix.labels[1][column]))
        ):
            found.append(column)
    return found


def total_columns(matrix: Matrix, unlike: Sequence[int] = ()) -> list[int]:
    """Those that are the sum of the others, their mean, their number or their union."""
    (n_rows, n_columns), rows, values, found = matrix.shape, matrix.rows, matrix.values, list[int]()
    filled = np.bincount(matrix.columns[values != 0], minlength=n_columns)
    sizes = np.bincount(matrix.columns, np.abs(values), n_columns)
    named = [k for k, label in enumerate(matrix.labels[1]) if TOTAL.fullmatch(str(label))]
    named = named[-_MOST_NAMED:]
    fullest = np.lexsort((-sizes, -filled))[: _CANDIDATES + len(unlike)]
    occupied = np.count_nonzero(np.bincount(rows))
    for column in dict.fromkeys([*named, *fullest[2 * filled[fullest] > occupied].tolist()]):
        own = np.bincount(rows[mine := matrix.columns == column], values[mine], n_rows)
        if column in named and n_columns > 2 and sizes[column] == sizes.max() > filled[column]:
            found.append(column)
            continue
        for left_out in [[column], [column, *unlike, *found]][: 1 + bool([*unlike, *found])]:
            others = ~np.isin(matrix.columns, left_out) & (values != 0)
            counts = np.bincount(rows[others], minlength=n_rows)
            if not np.array_equal(own != 0, counts > 0) or counts.max() < 2:
                continue
            sums = np.bincount(rows[others], values[others], n_rows)
            means = sums / (n_columns - len({*left_out}))
            is_sum = any(np.allclose(own, each, 1e-4) for each in (sums, counts, means))
            # Each row that adds up several cells is evidence, and a large sum more so.
            is_sure = column in named or np.log2(np.abs(own[counts > 1]) + 1).sum() > 5
            stands_out = 30 < 3 * np.delete(filled, column).max() < filled[column] < n_rows - 2
            if (is_sum and is_sure) or ((own <= 1).all() and (column in named or stands_out)):
                found.append(column)
                break
    return found


def _lines_that_are_not_data(
    matrix: Matrix, options: ReadOptions, only_totals: bool
) -> Iterator[Doubt]:
    for kind, turned in [("column", matrix), ("row", matrix.transposed())]:
        name, unlike = f"drop_{kind}s", [] if only_totals else unlike_columns(turned)
        totals, labels = total_columns(turned, unlike), turned.labels[1]
        causes = {
            "looks like a total, or sum, of the others": totals,
            "is unlike the rest": [k for k in unlike if k not in totals],
        }
        said = [f"the {kind} {labels[k]!r} {what}" for what, each in causes.items() for k in each]
        if said:
            gone = as_list(getattr(options, name)) + [labels[k] for k in sorted({*totals, *unlike})]
            yield Doubt(f"{matrix.where}: {', '.join(said[:4])}, and may not be data", {name: gone})


def too_high(values: Array, threshold: float, where: str) -> Iterator[Doubt]:
    """`values` are those above zero."""
    kept = np.count_nonzero(values >= threshold)
    are_shares = threshold >= 1 >= values.max(initial=0) and kept < len(values)
    if 50 * kept < len(values) or are_shares:
        yield Doubt(
            f"{where}: the threshold keeps {kept:,} of the {len(values):,} values above "
            f"zero, the largest of which is {values.max():g}, and may be too high",
            {"threshold": "positive"},
        )


def harsh_threshold(matrix: Matrix, options: ReadOptions) -> Iterator[Doubt]:
    if options.threshold is not None and options.weights != "rca":
        values = np.abs(matrix.values[matrix.values != 0])
        yield from too_high(values, options.threshold, matrix.where)


def _is_a_table(matrix: Matrix, options: ReadOptions) -> Iterator[Doubt]:
    (n_rows, n_columns), values = matrix.shape, matrix.values
    share = np.count_nonzero(np.abs(values) >= (options.threshold or 0)) / (n_rows * n_columns)
    if options.weights or n_rows < 4 or (values == 1).all() or share <= 0.9:
        return
    if n_columns <= min(n_rows, 8) or (options.threshold is not None and share == 1):
        yield Doubt(f"{matrix.where} is read as a matrix, but has hardly any zeros; {OR_A_TABLE}")


def _labels_are_values(matrix: Matrix) -> Iterator[Doubt]:
    """Ids count evenly, have a heading that says so, or are unlike the cells."""
    if (heading := matrix.label_heading) is None:
        return
    numbers, largest = np.array(matrix.labels[0], float), np.abs(matrix.values).max()
    is_even = len(np.unique(np.diff(numbers))) < 2
    are_ids = _ID.fullmatch(heading) or is_even or largest <= 1 or numbers.min() > 3 * largest
    if not are_ids or (numbers % 1).any():
        cause = f"the numbers under {heading!r} are taken as labels, but may be values"
        yield Doubt(f"{matrix.where}: {cause}", {"row_labels": False}, option("row_labels", True))


def _sign_of_a_graph(matrix: Matrix) -> str | None:
    (n_rows, n_columns), rows, (labels, others) = matrix.shape, matrix.rows, matrix.labels
    if n_rows != n_columns or n_rows < 3:
        return None
    if matrix.has_one_mode:
        return "starts with a single % sign, as Network Repository's graphs do"
    are_names = not all(str(label).isdecimal() for label in labels)
    if are_names and are_the_same(labels, others):
        return "has the same labels on both axes"
    n_off = np.count_nonzero(rows != matrix.columns)
    is_hollow, density = n_off == len(rows), n_off / (n_rows * (n_rows - 1))
    is_patterned = n_rows > 3 and n_off > (5 if is_hollow else 9) and (is_hollow or density < 1)
    if is_patterned and is_symmetric(np.c_[rows, matrix.columns], matrix.values):
        return "is symmetric, which its samples will not be"
    if is_hollow and n_rows > 4 and (1 - density) ** n_rows < 1e-3:
        return "is square with an empty diagonal, which its samples will not keep"
    return None


def _is_a_graph(matrix: Matrix, options: ReadOptions) -> Iterator[Doubt]:
    if options.weights or options.signed or options.nodes_in:
        return
    if sign := _sign_of_a_graph(matrix):
        yield Doubt(
            f"{matrix.where} {sign}. If it is a graph's adjacency matrix, give "
            f"{option('format', 'graph')}, or use Hypergraph.from_graph; and if not, "
            f"{option('nodes_in', 'rows')}"
        )


def doubts_of_matrix(matrix: Matrix, options: ReadOptions) -> Iterator[Doubt]:
    if not len(matrix.values) or not np.isfinite(matrix.values).all():
        return
    if matrix.is_adjacency:
        is_square = matrix.shape[0] == matrix.shape[1]
        if not is_square or (matrix.values != 1).any():
            yield from _lines_that_are_not_data(matrix, options, only_totals=is_square)
        return
    yield from _is_a_graph(matrix, options)
    yield from _labels_are_values(matrix)
    yield from _lines_that_are_not_data(matrix, options, only_totals=bool(options.signed))
    yield from harsh_threshold(matrix, options)
    yield from _is_a_table(matrix, options)
