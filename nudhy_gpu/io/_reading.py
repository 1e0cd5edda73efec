"""`read`: a format gives a file's shape, which is then interpreted and audited."""

import gc
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from .._core.errors import InputError, one_of
from .._core.hypergraph import Hypergraph
from ._archives import read_content
from ._audit import audited
from ._audit.cells import borne_out
from ._files import as_path, decode
from ._formats import arrangements, detection
from ._formats.columns import COLUMN_OPTIONS, header_row
from ._formats.edgelist import read_edgelist
from ._formats.graphs import links_of_table, read_graph_markup, read_links
from ._formats.hif import parse_json, read_hif
from ._formats.matrices import read_matrix, read_matrix_lines
from ._formats.networks import read_gmt, read_konect, read_pajek
from ._formats.numbered_nodes import read_benson, read_hmetis, read_hyperedges
from ._formats.paper import read_tsv
from ._formats.reactions import read_cobra, read_equations, read_sbml
from ._formats.sheets import READERS, sheet_rows
from ._formats.sparse_matrices import read_biom, read_matrix_market
from ._formats.tables import read_table
from ._formats.text import LINE_BREAK, Rows, data_lines, detect_delimiter, split_rows, without_fence
from ._interpreting.graphs import links_of
from ._options import Column, ReadOptions, option
from ._shapes import Links, Shape

_TEXT = {"delimiter", "skip_rows", "comments"}
_VALUES = {"threshold", "weights"}
_CELLS = _TEXT | _VALUES | {"header", "sheet", "decimal", "absent"}
_MATRIX = _VALUES | {"nodes_in", "signed"}
_LABELLED = {"row_labels", "drop_columns", "drop_rows"}


def _graph_in_cells(rows: Rows, options: ReadOptions) -> Links:
    """Three columns are links with their weights, unless they look like a matrix of three nodes."""
    height, width = len(rows.cells), max(map(len, rows.cells), default=0)
    is_wide = width > 3 or (
        width > 2 and rows.cells[0][0] in ("", "0") and arrangements.is_matrix(rows)
    )
    is_square = abs(height - width) <= 1 and is_wide and header_row(rows, options) is None
    if is_square or options.given() & _LABELLED:
        return links_of(read_matrix(rows, options), options)
    return read_links(rows, options)


def _graph_in_text(path: Path, name: str, text: str, options: ReadOptions) -> Links:
    match kind := detection.by_start(path, name, text):
        case "graph":
            return read_graph_markup(path, text)
        case "mtx":
            return links_of(read_matrix_market(path, text, options), options)
        case "konect" if not re.match(r"\s*%\s*bip", text):
            return links_of_table(read_konect(path, text, options))
        case "pajek" if isinstance(links := read_pajek(path, text, options), Links):
            return links
        case None:
            lines = data_lines(path, text, options)
            if all(re.fullmatch(r"\S+ \S+ \{.*\}", line) for line in lines.start().texts):
                return read_links(split_rows(lines, " "), options)  # as NetworkX writes them
            return _graph_in_cells(split_rows(lines, detect_delimiter(lines, options)), options)
    raise InputError(f"{path} is a {kind} file that holds no ordinary graph; leave out the format")


class Format(NamedTuple):
    """A format's options, beside `encoding` and `directed`, and its reader. Each reader starts
    from one form of the file; those that have none here are in `_shape_of`."""

    options: set[str]
    from_json: Callable[[Path, Any, ReadOptions], Shape] | None = None
    from_text: Callable[[Path, str, ReadOptions], Shape] | None = None
    from_cells: Callable[[Rows, ReadOptions], Shape] | None = None


_EDGE_CELLS = {"quotes", "split", "id_first", "weight_column"}
_TABLE_CELLS = COLUMN_OPTIONS | {"source_role", "split", "where", "quotes", "fill_down"}
_LINK_CELLS = {"simplify", "source_column", "target_column", "weight_column"}
FORMATS = {
    "tsv": Format(_TEXT | {"header", "quotes", "absent", "id_first"}),
    "edgelist": Format(_CELLS | _EDGE_CELLS, from_cells=read_edgelist),
    "hif": Format({"weights"}, from_json=read_hif),
    "table": Format(_CELLS | _TABLE_CELLS, from_cells=read_table),
    "matrix": Format(_CELLS | _MATRIX | _LABELLED, from_cells=read_matrix),
    "graph": Format(_CELLS | _LABELLED | _LINK_CELLS, from_cells=_graph_in_cells),
    "mtx": Format(_MATRIX, from_text=read_matrix_market),
    "biom": Format(_MATRIX, from_json=read_biom),
    "hmetis": Format({"weights"}, from_text=read_hmetis),
    "benson": Format(set()),
    "hyperedges": Format(_TEXT),
    "gmt": Format(set(), from_text=read_gmt),
    "konect": Format(_VALUES, from_text=read_konect),
    "pajek": Format(_VALUES | {"simplify"}, from_text=read_pajek),
    "cobra": Format(set(), from_json=lambda path, document, _: read_cobra(path, document)),
    "sbml": Format(set(), from_text=read_sbml),
    "reactions": Format({"skip_rows", "comments"}, from_text=read_equations),
}
_FROM_JSON = {name: each.from_json for name, each in FORMATS.items() if each.from_json}
_FROM_CELLS = {name: each.from_cells for name, each in FORMATS.items() if each.from_cells}


class Reading(NamedTuple):
    hypergraph: Hypergraph
    format: str
    details: dict[str, str]  # how else the file was understood


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Parsing makes millions of small lists, which the cycle collector would scan over and over."""
    if was_enabled := gc.isenabled():  # and otherwise another thread may be about to enable it
        gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _shape_of(
    path: Path, format: str | None, options: ReadOptions
) -> tuple[Shape, str, dict[str, str]]:
    def checked(found: str) -> str:
        if extra := options.given() - FORMATS[found].options - {"encoding", "directed"}:
            raise InputError(
                f"{path} is read as {found}, where {option(min(extra))} does not apply"
            )
        return found

    data, name, packing = read_content(path)
    details = {"packed in": ", ".join(packing)} if packing else {}
    if (format or detection.by_name(name)) == "benson":
        return read_benson(path, options), checked("benson"), details
    container = format if format in READERS else detection.container_of(path, data, format)
    if container is not None:
        rows = sheet_rows(path, data, container, options)
        if format is None or format in READERS:
            guess = arrangements.of_cells(rows, options, always_headed=container == "parquet")
            format = borne_out(guess, options, is_text=False)
        format = checked(one_of(f"format for {container}", format, _FROM_CELLS))
        return _FROM_CELLS[format](rows, options), format, details | {"stored as": container}
    text = without_fence(decode(path, data, options.encoding))
    del data
    stated, lines = format, None
    if (format := format or detection.by_start(path, name, text)) is None:
        lines = data_lines(path, text, options)
        format = borne_out(arrangements.of_lines(lines, name, options), options, is_text=True)
    if format in _FROM_JSON:
        document = parse_json(path, text)
        format = checked(stated or detection.of_json(path, document))
        return _FROM_JSON[format](path, document, options), format, details
    if checked(format) == "graph":
        return _graph_in_text(path, name, text, options), format, details
    if from_text := FORMATS[format].from_text:
        return from_text(path, text, options), format, details
    lines = lines or data_lines(path, text, options)
    if format == "tsv":
        if options.id_first:
            raise InputError(f"{option('id_first', True)} needs {option('format', 'edgelist')}")
        return read_tsv(lines, options), format, details
    delimiter = detect_delimiter(lines, options)
    details["separator"] = {"\t": "tab", " ": "spaces"}.get(delimiter, delimiter)
    if format == "matrix":
        return read_matrix_lines(lines, delimiter, options), format, details
    reader = read_hyperedges if format == "hyperedges" else _FROM_CELLS[format]
    return reader(split_rows(lines, delimiter), options), format, details


def read_in_detail(path: Any, format: str | None, given: dict[str, Any]) -> Reading:
    path, options = as_path(path), ReadOptions.checked(given)
    if format is not None:
        one_of("format", format, [*FORMATS, *READERS])
    with _collector_paused():
        shape, format, details = _shape_of(path, format, options)
        hypergraph = audited(shape, options, str(path))
    if options.directed and not hypergraph.directed:
        raise InputError(f"{path}: the {format} format has no directions")
    if options.directed is False and hypergraph.directed:
        raise InputError(
            f"{path}: read as {format} it has directions, so {option('directed', False)} does not "
            "apply"
        )
    for label in map(str, hypergraph.nodes) if format in ("tsv", "edgelist") else ():
        if "\n" in label or LINE_BREAK in label:
            raise InputError(f"{path}: a quote is not closed on its line, at {label[:30]!r}")
    return Reading(hypergraph, format, details)


def read(
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    directed: bool | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    skip_rows: int | None = None,
    comments: bool | None = None,
    quotes: str | None = None,
    threshold: float | str | None = None,
    weights: str | None = None,
    nodes_in: str | None = None,
    edge_column: Column | None = None,
    node_column: Column | None = None,
    role_column: Column | None = None,
    weight_column: Column | None = None,
    source_role: str | None = None,
    sheet: str | None = None,
    source_column: Column | None = None,
    target_column: Column | None = None,
    split: str | bool | None = None,
    id_first: bool | None = None,
    where: Mapping[Any, Any] | None = None,
    row_labels: bool | Column | None = None,
    drop_columns: Column | Sequence[Column] | None = None,
    signed: bool | None = None,
    decimal: str | None = None,
    drop_rows: Column | Sequence[Column] | None = None,
    absent: str | Sequence[str] | None = None,
    fill_down: bool | None = None,
    simplify: bool | None = None,
) -> Hypergraph:
    """Read a hypergraph from a file, which may be packed with gzip, bzip2, xz or zip.

    Labels in text files are kept as strings, exactly as written. An option is needed only where
    an error or a warning asks for it.

    Parameters
    ----------
    path
        The file.
    format
        Detected unless given: "tsv" (the paper's), "edgelist", "hif", "table", "matrix", "mtx",
        "biom", "hmetis", "benson", "hyperedges", "gmt", "konect", "pajek", "cobra", "sbml" or
        "reactions". "graph" reads an ordinary graph, as `Hypergraph.from_graph` does.
    directed
        Whether two columns are sources and targets.
    encoding, delimiter, decimal
        Of the text, of its cells and of its numbers.
    header, skip_rows, comments, sheet
        Whether the first row is a header; how many lines stand above it; whether a line that
        starts with # is a comment; which sheet of a workbook to read.
    quotes, split
        Whether a quoted "a,b" is two nodes ("cells") or one ("labels"); what separates the labels
        within a cell, or False to keep cells whole.
    id_first
        Whether each line of an edge list starts with the edge's id.
    threshold, weights
        The least value that counts as 1, or "positive"; and "counts" to keep a table's counts,
        "repeat" for an edge's weight in copies, "rca" for comparative advantage, or "ignore".
    edge_column, node_column, role_column, weight_column, source_column, target_column
        A table's columns, by heading or by position from 0.
    source_role, where
        The role that marks a source; the rows to read, as in ``{"year": "2019"}``, or to leave
        out, as in ``{"country": {"not": "World"}}``.
    nodes_in, row_labels, drop_columns, drop_rows, signed
        Of a matrix: "rows" or "columns"; whether rows start with a label, or which column has
        those; lines to leave out; whether negative entries are sources and positive ones targets.
    absent
        The marks that mean "nothing here", such as "NA" or "WT". Other codes then count as 1.
    fill_down
        Whether a blank in a table stands for the label above it, as in merged cells.
    simplify
        Whether to drop a graph's loops and repeated links.

    Returns
    -------
    Hypergraph

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> from pathlib import Path
    >>> _ = Path("bills.csv").write_text("bill,member\\nHR1,Ada\\nHR1,Ben\\nHR2,Ben\\n")
    >>> nd.read("bills.csv", edge_column="bill", node_column="member").edges()
    [('Ada', 'Ben'), ('Ben',)]
    """
    return read_in_detail(path, format, locals()).hypergraph
