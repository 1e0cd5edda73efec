"""`read`: a format gives a file's shape, which is then interpreted and audited."""

import gc
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from .._core.errors import InputError, TooLargeError, one_of, warn
from .._core.hypergraph import Hypergraph
from ._audit import audited, foreign
from ._audit.cells import borne_out
from ._files import as_path
from ._formats import arrangements, catalogue
from ._formats.catalogue import FORMATS
from ._formats.sheets import READERS
from ._formats.source import Source
from ._formats.text import LINE_BREAK
from ._options import Column, ReadOptions, option
from ._shapes import Shape

_FOR_ANY_FORMAT = {"encoding", "directed"}
# Since format="graph" takes several formats, a program may give these for files that lack them.
_IDLE_FOR_A_GRAPH = FORMATS["graph"].options - {"where", "split", "fill_down", "id_first"}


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


def _evident_format(source: Source) -> str | None:
    """The one that a file's name or its start tells."""
    foreign.refuse_bytes(source.path, source.data)
    if foreign.is_markup(text := source.text) and (found := catalogue.by_root(text)):
        return found
    foreign.refuse_text(source.path, source.name, text, source.options.source_column is not None)
    if (found := catalogue.by_name(source.name) or catalogue.by_sign(text)) != "hif":
        return found
    foreign.refuse_json(source.path, source.document)
    return catalogue.by_keys(source.document) or found


def _format_of(source: Source, stated: str | None) -> str:
    options = source.options
    if source.container and stated is not None:
        fitting = [name for name, each in FORMATS.items() if each.in_sheets]
        return one_of(f"format for {source.container}", stated, fitting)
    if source.container:
        guess = arrangements.of_cells(source.rows, options, source.container == "parquet")
        return borne_out(guess, options, is_text=False)
    if stated not in (None, "graph"):
        return str(stated)
    return (
        _evident_format(source)
        or stated
        or borne_out(arrangements.of_lines(source.lines, source.name, options), options, True)
    )


def _shape_of(source: Source, found: str, stated: str | None) -> Shape:
    format, path, options = FORMATS[found], source.path, source.options
    is_for_a_graph = stated == "graph" and found != "graph"
    extra = options.given() - format.options - _FOR_ANY_FORMAT
    for name in sorted(extra - {"simplify"} if is_for_a_graph else extra):
        complaint = f"{path} is read as {found}, where {option(name)} does not apply"
        if name not in _IDLE_FOR_A_GRAPH or not (is_for_a_graph or found in ("graphml", "gml")):
            raise InputError(complaint)
        warn(complaint)
    if not is_for_a_graph:
        return format.read(source)
    if format.as_graph and (graph := format.as_graph(format.read(source), options)):
        return graph
    raise InputError(f"{path} is a {found} file that holds no ordinary graph; leave out the format")


def read_in_detail(path: Any, format: str | None, given: dict[str, Any]) -> Reading:
    path, options = as_path(path), ReadOptions.checked(given)
    if format is not None:
        one_of("format", format, [*FORMATS, *READERS])
    container, stated = (format, None) if format in READERS else (None, format)
    try:
        with _collector_paused():
            source = Source(path, options, container)
            shape = _shape_of(source, format := _format_of(source, stated), stated)
            details = source.details
            del source
            hypergraph = audited(shape, options, str(path))
    except TooLargeError:
        raise
    except MemoryError:  # the checks go by estimates
        raise TooLargeError(f"{path} does not fit in the memory that is available") from None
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
        "biom", "hmetis", "benson", "hyperedges", "gmt", "konect", "pajek", "graphml", "gexf",
        "gml", "sif", "dl", "metis", "cobra", "sbml" or "reactions". "graph" reads an ordinary
        graph, as `Hypergraph.from_graph` does, from a list of links or any of these that has one.
    directed
        Whether two columns are sources and targets.
    encoding, delimiter, decimal
        Of the text, of its cells and of its numbers.
    header, skip_rows, comments, sheet
        Whether the first row is a header; how many lines stand above it; whether a line that
        starts with # is a comment; which sheet of a workbook to read, or which of a file's graphs.
    quotes, split
        Whether a quoted "a,b" is two nodes ("cells") or one ("labels"); what separates the labels
        within a cell, or False to keep cells whole.
    id_first
        Whether each line of an edge list starts with the edge's id; in a graph, whether it is a
        node and its neighbours.
    threshold, weights
        The least value that counts as 1, or "positive"; and "counts" to keep a table's counts,
        "repeat" for an edge's weight in copies, "rca" for comparative advantage, or "ignore".
    edge_column, node_column, role_column, weight_column, source_column, target_column
        A table's columns, by heading or by position from 0. ``weight_column=False`` says that
        there is none, as where each row is one individual.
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
