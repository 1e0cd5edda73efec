"""A graph in lines or cells, which is either a list of links or an adjacency matrix."""

import re
from dataclasses import replace

from .._options import ReadOptions
from .._shapes import Basis, Links, Matrix
from .arrangements import is_matrix, most
from .columns import named_columns
from .link_columns import SAMPLE, names_ends
from .link_lists import end_in_attributes, read_attributed_links, read_links
from .matrices import count_titles, read_matrix
from .source import Source
from .text import Lines, Rows, is_missing_mark
from .values import is_value

MATRIX_OPTIONS = {"row_labels", "drop_columns", "drop_rows"}
LIST_OPTIONS = {"id_first", "where", "split", "fill_down"}


def _is_adjacency(rows: Rows, options: ReadOptions) -> bool:
    """Three columns are links with their weights, unless they look like a matrix of three nodes."""
    if options.given() & MATRIX_OPTIONS:
        return True
    rows = rows.after(count_titles(rows))
    height, width = len(rows.cells), max(map(len, rows.cells), default=0)
    if width < 3 or named_columns(options) or options.given() & LIST_OPTIONS:
        return False
    start = rows.taken(range(min(height, SAMPLE if width < 100 else 20)))
    first, *below = start.cells
    if names_ends(first, below) or not first:
        return False
    is_square = abs(height - width) <= 1
    if width == 3:
        diagonal = ["".join(row[k : k + 1]) for k, row in enumerate(start.cells[-3:])]
        is_hollow = height > 2 and {*diagonal} <= {"0", "0.0"}
        return is_square and (is_hollow or (first[0] in ("", "0") and is_matrix(start)))
    seconds = ["".join(row[1:2]) for row in below]
    are_cells = not first[0] or most(lambda x: is_value(x) or is_missing_mark(x), seconds)
    is_rectangle = 2 * sum(len(row) >= width - 1 for row in start.cells) > len(start.cells)
    if is_square:
        return are_cells and (
            is_rectangle or not first[0] or is_matrix(start) or _repeat_cells(below)
        )
    return are_cells and is_matrix(start)


def _repeat_cells(cells: list[list[str]]) -> bool:
    """No list of neighbours has the same one twice, as half a matrix does."""
    return any(len({*row}) < len(row) for row in cells)


def _read_adjacency(rows: Rows, options: ReadOptions) -> Matrix:
    matrix = replace(read_matrix(rows, options), is_adjacency=True)
    (n_rows, n_columns), headings = matrix.shape, matrix.labels[1]
    if n_rows == n_columns == max(map(len, rows.cells)):  # so the rows have no labels of their own
        return replace(matrix, labels=(headings, headings))
    return matrix


def _with_hint_from_comments(links: Links, text: str) -> Links:
    """SNAP's files start with "# Directed graph" or "# Undirected graph"."""
    said = re.search(r"(?im)^[#%].{0,200}?\b(un)?directed\b", text[:2000])
    if said and links.basis is not Basis.STATED and links.directed == bool(said[1]):
        has = "no" if said[1] else "a"
        return replace(links, hint=f"a comment suggests that its links have {has} direction")
    return links


def _are_piped(lines: Lines) -> bool:
    """Elsewhere a | is within a cell, but a link needs two."""
    texts = lines.start().texts
    return most(lambda text: "|" in text, texts) and not most(re.compile(r"[,;\t ]").search, texts)


def read_graph_cells(source: Source) -> Matrix | Links:
    options, is_text = source.options, source.container is None
    if is_text and options.source_column is None and end_in_attributes(source.lines):
        return read_attributed_links(source.lines, options)
    if is_text and not options.given() & {"delimiter", "split"} and _are_piped(source.lines):
        source.delimiter = "|"
    if _is_adjacency(source.rows, options):
        return _read_adjacency(source.rows, options)
    links = read_links(source.rows, options)
    return _with_hint_from_comments(links, source.text) if is_text else links
