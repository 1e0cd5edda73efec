"""`read` and `write`: which format a file has, and who handles it."""

import gc
import os
import unicodedata
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from .._core.errors import InputError, one_of, warn
from .._core.hypergraph import Hypergraph, require_hypergraph
from . import _detection as detection
from ._archives import read_content
from ._columns import COLUMN_OPTIONS
from ._edgelist import read_edgelist
from ._encoders import benson_bytes, encoder_for
from ._files import as_path, decode, plain_name, require_writable, write_whole
from ._hif import parse_json, read_hif
from ._lists import list_among
from ._matrix import read_matrix
from ._networks import read_gmt, read_konect, read_pajek
from ._numbered import benson_pair, read_benson, read_hmetis, read_hyperedges, read_matrix_market
from ._options import Column, ReadOptions, option
from ._reactions import read_cobra, read_equations, read_sbml
from ._rows import LINE_BREAK, data_lines, detect_delimiter, split_rows, without_fence
from ._sheets import READERS, sheet_rows
from ._table import read_table
from ._tsv import read_tsv

# The file ending of each format that can be written.
ENDINGS = {
    "tsv": ".tsv",
    "edgelist": ".txt",
    "hif": ".hif.json",
    "table": ".csv",
    "matrix": ".csv",
    "mtx": ".mtx",
    "hmetis": ".hgr",
    "benson": "-nverts.txt",
    "hyperedges": ".txt",
}
_TEXT = {"delimiter", "skip_rows", "comments"}
_VALUES = {"threshold", "weights"}
_CELLS = _TEXT | _VALUES | {"header", "sheet", "decimal"}
# Each format's options, beside `encoding` and `directed`.
_OPTIONS = {
    "tsv": _TEXT | {"header", "quotes"},
    "edgelist": _TEXT | {"header", "quotes", "sheet", "split", "id_first"},
    "hif": {"weights"},
    "table": _CELLS | COLUMN_OPTIONS | {"source_role", "split", "where", "quotes"},
    "matrix": _CELLS | {"nodes_in", "row_labels", "drop_columns", "signed"},
    "mtx": {"threshold", "nodes_in", "signed"},
    "hmetis": {"weights"},
    "benson": set(),
    "hyperedges": _TEXT,
    "gmt": set(),
    "konect": _VALUES,
    "pajek": _VALUES,
    "cobra": set(),
    "sbml": set(),
    "reactions": {"skip_rows", "comments"},
}
_FROM_CELLS = {"edgelist": read_edgelist, "table": read_table, "matrix": read_matrix}
_FROM_TEXT = {
    "mtx": read_matrix_market,
    "hmetis": read_hmetis,
    "gmt": read_gmt,
    "konect": read_konect,
    "pajek": read_pajek,
    "sbml": read_sbml,
    "reactions": read_equations,
}
_WRITTEN_BY_NAME = detection.BY_NAME | {
    r".*\.tsv": "tsv",
    r".*\.(csv|xlsx)": "table",
    r".*\.(txt|edges|edgelist)": "edgelist",
}


class Reading(NamedTuple):
    hypergraph: Hypergraph
    format: str
    details: dict[str, str]  # how else the file was understood


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Parsing makes millions of small lists, which the cycle collector would scan over and over."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _parse(path: Path, format: str | None, options: ReadOptions) -> Reading:
    def checked(found: str) -> str:
        if extra := options.given() - _OPTIONS[found] - {"encoding", "directed"}:
            raise InputError(
                f"{path} is read as {found}, where {option(min(extra))} does not apply"
            )
        return found

    data, name, packing = read_content(path)
    details = {"packed in": ", ".join(packing)} if packing else {}
    if (format or detection.by_name(name)) == "benson":
        return Reading(read_benson(path, options), checked("benson"), details)
    container = format if format in READERS else detection.container_of(path, data, format)
    if container is not None:
        rows = sheet_rows(path, data, container, options)
        if format is None or format in READERS:
            format = detection.of_cells(rows, options, always_headed=container == "parquet")
        format = checked(one_of(f"format for {container}", format, _FROM_CELLS))
        return Reading(
            _FROM_CELLS[format](rows, options), format, details | {"stored as": container}
        )

    text = without_fence(decode(path, data, options.encoding))
    del data
    stated, lines = format, None
    if (format := format or detection.by_start(path, name, text)) is None:
        format = detection.of_lines(lines := data_lines(path, text, options), name, options)
    if format in ("hif", "cobra"):
        document = parse_json(path, text)
        format = checked(stated or detection.of_json(path, document))
        return Reading(
            read_hif(path, document, options) if format == "hif" else read_cobra(path, document),
            format,
            details,
        )
    if checked(format) in _FROM_TEXT:
        return Reading(_FROM_TEXT[format](path, text, options), format, details)
    lines = lines or data_lines(path, text, options)
    if format == "tsv":
        return Reading(read_tsv(lines, options), format, details)
    delimiter = detect_delimiter(lines, options)
    details["separator"] = {"\t": "tab", " ": "spaces"}.get(delimiter, delimiter)
    reader = (_FROM_CELLS | {"hyperedges": read_hyperedges})[format]
    return Reading(reader(split_rows(lines, delimiter), options), format, details)


def _check_listed_labels(path: Path, labels: Sequence[Hashable], options: ReadOptions) -> None:
    if broken := [label for label in labels if "\n" in str(label) or LINE_BREAK in str(label)]:
        raise InputError(f"{path}: a quote is not closed on its line, at {str(broken[0])[:30]!r}")
    if options.split is None and (found := list_among(labels, ";|")) and found[2]:
        warn(
            f"{path}: the label {found[0][:50]!r} looks like a list; if it is, give "
            f"{option('split', found[1])}"
        )


def _warn_of_look_alikes(path: Path, labels: Sequence[Hashable]) -> None:
    """Two spellings of one accent or space would split a node, and nobody could see why."""
    texts = [label for label in labels if isinstance(label, str)]
    if all(map(str.isascii, texts)):
        return
    by_look: dict[str, str] = {}
    for text in texts:
        look = unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u200b", "")
        if (other := by_look.setdefault(look, text)) != text:
            warn(f"{path}: {other!a} and {text!a} look alike, but are kept as two nodes")
            return


def read_in_detail(path: Any, format: str | None, given: dict[str, Any]) -> Reading:
    path, options = as_path(path), ReadOptions.checked(given)
    if format is not None:
        one_of("format", format, [*_OPTIONS, *READERS])
    with _collector_paused():
        hypergraph, format, _ = reading = _parse(path, format, options)
    if options.directed and not hypergraph.directed:
        raise InputError(f"{path}: the {format} format has no directions")
    if options.directed is False and hypergraph.directed:
        raise InputError(
            f"{path}: read as {format} it has directions, so {option('directed', False)} does not "
            "apply"
        )
    if format in ("tsv", "edgelist"):
        _check_listed_labels(path, hypergraph.nodes, options)
    _warn_of_look_alikes(path, hypergraph.nodes)
    return reading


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
    threshold: float | None = None,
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
    row_labels: bool | None = None,
    drop_columns: Column | Sequence[Column] | None = None,
    signed: bool | None = None,
    decimal: str | None = None,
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
        "hmetis", "benson", "hyperedges", "gmt", "konect", "pajek", "cobra", "sbml" or "reactions".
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
        The least value that counts as 1; and "repeat" for an edge's weight in copies, "rca" for
        revealed comparative advantage, or "ignore".
    edge_column, node_column, role_column, weight_column, source_column, target_column
        A table's columns, by heading or by position from 0.
    source_role, where
        The role that marks a source; the rows to read, as in ``{"year": "2019"}``.
    nodes_in, row_labels, drop_columns, signed
        Of a matrix: "rows" or "columns"; whether rows start with a label; columns to leave out;
        whether negative entries are sources and positive ones targets.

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


def format_to_write(path: Path, format: str | None) -> str:
    if (format := format or detection.by_name(plain_name(path), _WRITTEN_BY_NAME)) is None:
        raise InputError(
            f"{path}: the name does not say which format to write; give {option('format')}"
        )
    return one_of("format", format, ENDINGS)


def write(
    hypergraph: Hypergraph,
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    overwrite: bool = False,
) -> None:
    """Write a hypergraph in the format that the name suggests, compressed if it ends in .gz.

    What the format cannot hold is refused (labels, directions) or warned of (isolated nodes,
    edge ids, attributes). An existing file is kept unless `overwrite` is true.

    Parameters
    ----------
    hypergraph
        The Hypergraph.
    path
        The file.
    format
        "tsv", "edgelist", "hif", "table", "matrix", "mtx", "hmetis", "benson" or "hyperedges".
    overwrite
        Whether to replace what is there.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> nd.write(H, "mails.hif.json")
    >>> nd.read("mails.hif.json") == H
    True
    """
    hypergraph, target = require_hypergraph(hypergraph), as_path(path)
    format = format_to_write(target, format)
    paths = benson_pair(target) if format == "benson" else (target,)
    for each in paths:
        require_writable(each, overwrite)
    if format == "benson":
        contents: tuple[bytes, ...] = benson_bytes(hypergraph)
    else:
        contents = (encoder_for(hypergraph, format, plain_name(target))(hypergraph),)
    for each, content in zip(paths, contents, strict=True):
        write_whole(each, content)
