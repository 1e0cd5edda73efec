"""`read` and `write`: which format a file has, and who handles it."""

import gc
import os
import re
import unicodedata
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._core.errors import InputError, one_of, warn
from .._core.hypergraph import Hypergraph, require_hypergraph
from ._edgelist import read_edgelist
from ._encoders import benson_bytes, encoder_for
from ._files import decode, plain_name, read_bytes, refuse_existing, write_whole
from ._hif import read_hif
from ._matrix import looks_like_matrix, read_matrix
from ._numbered import benson_pair, read_benson, read_hmetis, read_hyperedges, read_matrix_market
from ._options import ReadOptions, option
from ._rows import Lines, Rows, data_lines, detect_delimiter, outside_quotes, sheet_rows, split_rows
from ._table import header_row, read_table
from ._tsv import read_tsv

_TEXT = {"delimiter", "skip_rows", "comments"}
_COLUMNS = {"edge_column", "node_column", "role_column", "weight_column", "source_role"}
# Each format's file ending, and its options beside `encoding` and `directed`.
FORMATS = {
    "tsv": (".tsv", _TEXT | {"header", "quotes"}),
    "edgelist": (".txt", _TEXT | {"header", "quotes", "sheet"}),
    "hif": (".hif.json", {"weights"}),
    "table": (".csv", _TEXT | _COLUMNS | {"threshold", "weights", "sheet"}),
    "matrix": (".csv", _TEXT | {"header", "threshold", "nodes_in", "sheet"}),
    "mtx": (".mtx", {"threshold", "nodes_in"}),
    "hmetis": (".hgr", {"weights"}),
    "benson": ("-nverts.txt", set()),
    "hyperedges": (".txt", _TEXT),
}
_BY_NAME = {
    r".*\.(json|hif)": "hif",
    r".*\.(mtx|mm)": "mtx",
    r".*\.(hgr|hmetis)": "hmetis",
    r".*(nverts|simplices)\.txt": "benson",
    r"hyperedges(-.*)?\.txt": "hyperedges",
}
_WRITTEN_BY_NAME = _BY_NAME | {
    r".*\.tsv": "tsv",
    r".*\.(csv|xlsx)": "table",
    r".*\.(txt|edges|edgelist)": "edgelist",
}


def _by_name(path: Path, patterns: dict[str, str]) -> str | None:
    return next(
        (kind for name, kind in patterns.items() if re.fullmatch(name, plain_name(path))), None
    )


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a file's path, not {type(path).__name__}")
    return Path(path).expanduser()


def _by_cells(rows: Rows, options: ReadOptions) -> str:
    if options.given() & _COLUMNS or (not rows.declared and header_row(rows, options) is not None):
        return "table"
    if options.given() & {"threshold", "nodes_in"} or looks_like_matrix(rows):
        return "matrix"
    return "edgelist"


def _is_paper_tsv(lines: Lines, options: ReadOptions) -> bool:
    """For a file whose cells are not a table's or a matrix's."""
    named = plain_name(lines.path).endswith(".tsv")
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


def _detect_text(lines: Lines, options: ReadOptions) -> str:
    start = Lines(
        lines.path, lines.numbers[:1000], lines.texts[:1000], lines.declared, lines.delimiter
    )
    try:
        kind = _by_cells(split_rows(start, detect_delimiter(start, options)), options)
    except InputError:
        kind = "edgelist"  # whichever reader follows has the better message
    if kind == "matrix" and plain_name(lines.path).endswith(".tsv") and not options.given() - _TEXT:
        # An empty source side looks like a matrix's blank corner.
        kind = (
            "matrix" if any(line.rstrip().count("\t") > 1 for line in start.texts) else "edgelist"
        )
    return "tsv" if kind == "edgelist" and _is_paper_tsv(lines, options) else kind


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


def _parse(path: Path, format: str | None, options: ReadOptions) -> tuple[Hypergraph, str]:
    def checked(found: str) -> str:
        if extra := options.given() - FORMATS[found][1] - {"encoding", "directed"}:
            raise InputError(
                f"{path} is read as {found}, where {option(min(extra))} does not apply"
            )
        return found

    by_cells = {"edgelist": read_edgelist, "table": read_table, "matrix": read_matrix}
    if format == "benson":
        return read_benson(path, options), checked(format)
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        rows = sheet_rows(path, data, options)
        format = checked(
            one_of("format for a workbook", format or _by_cells(rows, options), by_cells)
        )
        return by_cells[format](rows, options), format
    text = decode(path, data, options.encoding)
    del data
    if format is None and re.match(r'\s*(\{\s*"[^"\n]*"\s*:|%%MatrixMarket)', text):
        format = "mtx" if text.lstrip()[0] == "%" else "hif"
    whole = {"hif": read_hif, "mtx": read_matrix_market, "hmetis": read_hmetis}
    if format in whole:
        return whole[checked(format)](path, text, options), format
    lines = data_lines(path, text, options)
    format = checked(format or _detect_text(lines, options))
    if format == "tsv":
        return read_tsv(lines, options), format
    rows = split_rows(lines, detect_delimiter(lines, options))
    return (by_cells | {"hyperedges": read_hyperedges})[format](rows, options), format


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


def read_with_format(
    path: Any, format: str | None, given: dict[str, Any]
) -> tuple[Hypergraph, str]:
    path, options = as_path(path), ReadOptions.checked(given)
    format = _by_name(path, _BY_NAME) if format is None else one_of("format", format, FORMATS)
    with _collector_paused():
        hypergraph, format = _parse(path, format, options)
    if options.directed and not hypergraph.directed:
        raise InputError(f"{path}: the {format} format has no directions")
    _warn_of_look_alikes(path, hypergraph.nodes)
    return hypergraph, format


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
    edge_column: str | None = None,
    node_column: str | None = None,
    role_column: str | None = None,
    weight_column: str | None = None,
    source_role: str | None = None,
    sheet: str | None = None,
) -> Hypergraph:
    """Read a hypergraph. The format is detected from the name and content, and gzip is unpacked.

    Formats: "tsv" (the paper's), "edgelist", "hif", "table", "matrix", "mtx", "hmetis", "benson"
    and "hyperedges". Labels in text files are kept as strings, exactly as written.

    Options, each needed only where an error or a warning asks for it: `directed`, `encoding`,
    `delimiter`, `header`, `skip_rows`, `comments`, `quotes`, `threshold`, `weights`, `nodes_in`,
    `edge_column`, `node_column`, `role_column`, `weight_column`, `source_role` and `sheet`.
    """
    return read_with_format(path, format, locals())[0]


def format_to_write(path: Path, format: str | None) -> str:
    if (format := format or _by_name(path, _WRITTEN_BY_NAME)) is None:
        raise InputError(
            f"{path}: the name does not say which format to write; give {option('format')}"
        )
    return one_of("format", format, FORMATS)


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
    """
    hypergraph, target = require_hypergraph(hypergraph), as_path(path)
    format = format_to_write(target, format)
    paths = benson_pair(target) if format == "benson" else (target,)
    for each in paths:
        refuse_existing(each, overwrite)
    if format == "benson":
        contents: tuple[bytes, ...] = benson_bytes(hypergraph)
    else:
        contents = (encoder_for(hypergraph, format, plain_name(target))(hypergraph),)
    for each, content in zip(paths, contents, strict=True):
        write_whole(each, content)
