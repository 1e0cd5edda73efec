"""The format of a file that only its lines or cells can tell.

Each format needs signs of its own, and an edge list needs there to be no signs of anything else.
"""

import re
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple

from ..._core.errors import InputError
from .._options import ReadOptions, option
from .columns import COLUMN_OPTIONS, find_columns, header_row, is_named
from .link_lists import end_in_attributes
from .matrices import count_titles
from .reactions import ARROW
from .text import NUMBER, Lines, Rows, detect_delimiter, is_missing_mark, outside_quotes, split_rows
from .values import ABSENT, PRESENT, is_value

_SAMPLE = 1000  # lines
AS_EDGES = f"if each line is an edge as it stands, give {option('format', 'edgelist')}"


class Guess(NamedTuple):
    """A format. If rows were taken for edges for want of other signs, the audit must see them."""

    format: str
    unproven: Rows | None = None
    directed: bool = False


def most(test: Callable[[Any], Any], items: Sequence[Any]) -> bool:
    return 2 * sum(bool(test(item)) for item in items) > len(items)


def _are_gene_sets(lines: Lines) -> bool:
    rows = [line.split("\t") for line in lines.texts]
    if (
        not rows
        or not all(len(row) > 2 for row in rows)
        or len({row[0] for row in rows}) < len(rows)
    ):
        return False
    if all(re.match("https?://", row[1]) for row in rows):
        return not any(re.match("https?://", cell) for row in rows for cell in (row[0], *row[2:]))
    return len({*map(len, rows)}) > 1 and all(
        re.fullmatch(r"https?://\S+|na|NA|", row[1]) for row in rows
    )


def _are_equations(lines: Lines) -> bool:
    if not most(lambda line: re.search("[-=]>|<[-=]|[→⇌↔]", line), lines.texts):
        return False
    sides = [
        side.strip()
        for line in lines.texts
        for side in ARROW.split(re.sub(r"^[^\t]*?(:\s|\t)", "", line, count=1))[::2]
    ]
    summed = any(" + " in side for side in sides) or not any(
        re.search(r"[,;]|[^\d\s]\s", side) for side in sides
    )
    in_cells = all(re.match(r'[^\s,;]+[,;]|"', line) for line in lines.texts)
    if most(ARROW.search, lines.texts) and summed and not in_cells:
        return True
    raise InputError(
        f"{lines.at(0)}: the lines have arrows, but are not plain equations such as 'R1: 2 a + b "
        f"-> c'. If they are equations all the same, give {option('format', 'reactions')}; "
        f"{AS_EDGES}"
    )


def _has_row_numbers(cells: list[list[str]]) -> bool:
    firsts = [row[0] for row in cells[1:]]
    return (
        cells[0][0] == ""
        and all(map(str.isdecimal, firsts))
        and firsts == sorted({*firsts}, key=lambda number: (len(number), number))
    )


def _is_coded(header: list[str], body: list[list[str]]) -> bool:
    """Labelled rows of codes, which repeat or leave gaps as an edge's members never do."""
    width, firsts = (
        len(header),
        [[row[k : k + 1] for row in body] for k in (0, 1, 2, len(header) - 1)],
    )
    labels = max(({*chain(*cells)} - {""} for cells in firsts), key=len)
    codes = {cell for row in body for cell in row} - labels
    if not (3 < width == len({*header}) and 1 < len(labels) == len(body)):
        return False
    recur = sum(cell in labels for row in body for cell in row) > len(body)
    if recur or codes & {*header[1:]} or most(NUMBER.fullmatch, [*codes]):
        return False
    rows = [[cell for cell in row if not is_missing_mark(cell)] for row in body]
    odd = sum("" in row or len({*row}) < len(row) for row in rows)
    return max(map(len, body)) <= width + 1 and 2 * odd >= len(body)


def is_matrix(rows: Rows) -> bool:
    cells = rows.cells[count_titles(rows) :]
    if len(cells) < 2 or not all(cells):
        return False
    header, body = cells[0], cells[1:]
    values = [value for row in body for value in row[1:]]
    if header[0] == "":
        return not _has_row_numbers(cells) or not values or most(is_value, values)
    if _is_coded(header, body):
        return True
    words = {value.lower() for value in values}
    has_gaps = words & ABSENT or any(len(row) < len(header) for row in body)
    if len(header) > 2 and words & PRESENT and words <= PRESENT | ABSENT and has_gaps:
        return (
            not words & {label.lower() for label in header[1:]}
            and max(map(len, body)) <= len(header) + 1
        )
    marked = [
        marks
        for column in zip(*body, strict=False)
        if (marks := {cell.lower() for cell in column}) <= PRESENT | ABSENT
    ]
    if len(marked) > 1 and any(marks & PRESENT and marks & ABSENT for marks in marked):
        return True  # beside columns of text
    # A few bad cells must not turn a matrix into an edge list; the reader will name them.
    width = max(map(len, body))
    if all(re.fullmatch(r"-?\d\.\d++e[-+]\d++", cell) for row in cells for cell in row):
        return width > 1  # as numpy.savetxt writes
    if width < 3 or sum(len(row) >= width - 1 for row in body) < 0.7 * len(body):
        return False
    if most(lambda row: any(row.count(value) > 1 for value in ("0", "1", "0.0", "1.0")), body):
        return True  # no edge list repeats its nodes so
    numeric = sum((is_value(value) and len(value) != 1) or value.isdigit() for value in values)
    labelled = not any(NUMBER.fullmatch(row[0]) for row in cells)
    return len(header) >= width - 1 and (
        numeric > 0.7 * len(values) if labelled else set(values) <= {"0", "1"}
    )


def _is_table(rows: Rows, options: ReadOptions) -> bool:
    if asked := options.given() & (COLUMN_OPTIONS | {"source_role", "where", "fill_down"}):
        return asked != {"weight_column"} or header_row(rows, options) is not None
    if rows.declared or options.header is False or (index := header_row(rows, options)) is None:
        return False
    header, below = rows.cells[index], rows.cells[index + 1 :]
    if "source" not in (found := find_columns(header, options)):
        return True
    # Two plain sides are an edge list's. Words such as "to" and "from" may be nodes or labels too.
    as_nodes = {header[found["source"]], header[found["target"]]} & set(chain.from_iterable(below))
    return (
        len(header) > 2
        and not as_nodes
        and not (len(header) > 4 and is_matrix(rows))
        and all(len(row) <= len(header) + 1 for row in below)
        and not (index and len(rows.cells[0]) > 1)
    )


def _laid_out(rows: Rows, options: ReadOptions) -> str:
    if options.simplify is not None:
        return "graph"
    if _is_table(rows, options):
        return "table"
    if options.id_first or rows.declared or is_named(options.weight_column):
        return "edgelist"
    asked = {"threshold", "nodes_in", "row_labels", "drop_columns", "drop_rows", "signed"}
    is_asked = options.given() & asked or options.weights in ("rca", "counts")
    return "matrix" if is_asked or is_matrix(rows) else "edgelist"


def of_cells(rows: Rows, options: ReadOptions, always_headed: bool) -> Guess:
    start = Rows(rows.path, rows.numbers[:_SAMPLE], rows.cells[:_SAMPLE])
    if (kind := _laid_out(start, options)) != "edgelist":
        return Guess(kind)
    return Guess("table") if always_headed else Guess(kind, start, bool(options.directed))


def _is_paper_tsv(lines: Lines, named: bool, options: ReadOptions) -> bool:
    """For a file whose cells are not a table's or a matrix's."""
    if options.id_first or options.given() & {"split", "weight_column"}:
        return False
    if lines.declared or options.delimiter:
        return lines.declared == "directed" or (named and options.delimiter not in ("\t", " "))
    sample = lines.texts[:10_000]
    tabs = [outside_quotes(line).rstrip().count("\t") for line in sample]
    if any('","' in line for line in sample) and not any(tabs):
        return False  # a CSV file, whatever its name
    if any("," in line for line in sample):
        return named or max(tabs) == 1
    # A single odd line is more likely a mistake than a list of edges of several sizes.
    odd = sum(count != 1 for count in tabs)
    return named and not (max(tabs, default=0) > 1 and odd >= max(2, len(tabs) / 10))


def of_lines(lines: Lines, name: str, options: ReadOptions) -> Guess:
    start = lines.start()
    if not lines.declared and not options.split and end_in_attributes(start):
        return Guess("graph")
    named, rows, kind = name.endswith(".tsv"), None, "edgelist"
    try:
        rows = split_rows(start, detect_delimiter(start, options))
        kind = _laid_out(rows, options)
    except InputError:
        if options.given() & COLUMN_OPTIONS:
            raise
    if (
        kind == "matrix"
        and named
        and not options.given() - {"delimiter", "skip_rows", "comments", "encoding"}
    ):
        # An empty source side looks like a matrix's blank corner.
        kind = (
            "matrix" if any(line.rstrip().count("\t") > 1 for line in start.texts) else "edgelist"
        )
    if kind != "edgelist":
        return Guess(kind)
    if not lines.declared and not options.id_first:
        if _are_gene_sets(start):
            return Guess("gmt")
        if _are_equations(start):
            return Guess("reactions")
    paper = _is_paper_tsv(lines, named, options)
    sided = bool(options.directed) or (paper and any("\t" in line for line in start.texts))
    return Guess("tsv" if paper else kind, rows, sided)  # without rows, the reader will say why
