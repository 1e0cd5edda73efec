"""One record for each format: how it is recognised, its options, its reader and its file names."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..._core.errors import InputError
from .._options import ReadOptions, option
from .._shapes import Links, Matrix, Shape
from . import gml, ucinet
from .columns import COLUMN_OPTIONS
from .edgelist import read_edgelist
from .graph_cells import LIST_OPTIONS, MATRIX_OPTIONS, read_graph_cells
from .graph_markup import read_gexf, read_graphml
from .hif import read_hif
from .link_lists import read_sif
from .matrices import read_matrix, read_matrix_lines
from .metis import is_metis, read_metis
from .networks import konect_links, read_gmt, read_konect
from .numbered_nodes import read_benson, read_hmetis, read_hyperedges
from .pajek import read_pajek
from .paper import read_tsv
from .reactions import read_cobra, read_equations, read_sbml
from .source import Source
from .sparse_matrices import read_biom, read_matrix_market
from .tables import read_table
from .text import Rows

Reader = Callable[[Source], Shape]


class Format(NamedTuple):
    read: Reader
    options: set[str]  # beside `encoding` and `directed`
    root: str = ""  # its outermost XML element, which is surer than a name
    named: str = ""  # the names that tell it
    sign: Callable[[str], Any] | None = None  # in its text, if the name tells nothing
    keys: tuple[str, ...] = ()  # of its JSON object
    in_sheets: bool = False  # whether a workbook or a Parquet file may hold it
    as_graph: Callable[[Any, ReadOptions], Shape | None] | None = None  # for format="graph"
    ending: str = ""  # of the files that we write, if we do
    written_for: str = ""  # the names that choose it for writing, beside `named`


def _of_text(reader: Callable[[Path, str, ReadOptions], Shape]) -> Reader:
    return lambda source: reader(source.path, source.text, source.options)


def _of_json(reader: Callable[[Path, Any, ReadOptions], Shape]) -> Reader:
    return lambda source: reader(source.path, source.document, source.options)


def _of_cells(reader: Callable[[Rows, ReadOptions], Shape]) -> Reader:
    return lambda source: reader(source.rows, source.options)


def _read_tsv(source: Source) -> Shape:
    if source.options.id_first:
        raise InputError(f"{option('id_first', True)} needs {option('format', 'edgelist')}")
    return read_tsv(source.lines, source.options)


def _read_matrix(source: Source) -> Shape:
    if source.container:
        return read_matrix(source.rows, source.options)
    return read_matrix_lines(source.lines, source.delimiter, source.options)


def _read_sif(source: Source) -> Shape:
    """If it has any tab, its labels may have spaces."""
    if not source.container and not source.options.delimiter and "\t" in source.text.strip():
        source.delimiter = "\t"
    return read_sif(source.rows, source.options)


def _near_the_start(pattern: str) -> Callable[[str], Any]:
    return lambda text: re.search(pattern, text[:4096])


def _if_links(shape: Shape, _: ReadOptions) -> Links | None:
    return shape if isinstance(shape, Links) else None


def _adjacency(matrix: Matrix, _: ReadOptions) -> Matrix:
    return replace(matrix, is_adjacency=True)


_TEXT = {"delimiter", "skip_rows", "comments"}
_VALUES = {"threshold", "weights"}
_CELLS = _TEXT | _VALUES | {"header", "sheet", "decimal", "absent"}
_MATRIX = _VALUES | {"nodes_in", "signed"}
_LINKS = _VALUES | {"simplify", "weight_column", "where"}
_LINK_CELLS = _CELLS | _LINKS | {"source_column", "target_column"}
FORMATS = {
    "tsv": Format(
        _read_tsv,
        _TEXT | {"header", "quotes", "absent", "id_first"},
        ending=".tsv",
        written_for=r".*\.tsv",
    ),
    "edgelist": Format(
        _of_cells(read_edgelist),
        _CELLS | {"quotes", "split", "id_first", "weight_column"},
        in_sheets=True,
        ending=".txt",
        written_for=r".*\.(txt|edges|edgelist)",
    ),
    "hif": Format(
        _of_json(read_hif),
        {"weights"},
        named=r".*\.(json|hif)",
        sign=_near_the_start(r'\A\s*+(\{\s*+"[^"\n]*+"\s*+:|\[\s*+\{\s*+")'),
        ending=".hif.json",
    ),
    "table": Format(
        _of_cells(read_table),
        _CELLS | COLUMN_OPTIONS | {"source_role", "split", "where", "quotes", "fill_down"},
        in_sheets=True,
        ending=".csv",
        written_for=r".*\.(csv|xlsx)",
    ),
    "matrix": Format(
        _read_matrix, _CELLS | _MATRIX | MATRIX_OPTIONS, in_sheets=True, ending=".csv"
    ),
    "graph": Format(read_graph_cells, _LINK_CELLS | MATRIX_OPTIONS | LIST_OPTIONS, in_sheets=True),
    "mtx": Format(
        _of_text(read_matrix_market),
        _MATRIX,
        named=r".*\.(mtx|mm)",
        sign=_near_the_start(r"(?i)\A\s*+%%?MatrixMarket"),
        as_graph=_adjacency,
        ending=".mtx",
    ),
    "biom": Format(_of_json(read_biom), _MATRIX, keys=("rows", "columns", "data", "matrix_type")),
    "hmetis": Format(_of_text(read_hmetis), {"weights"}, named=r".*\.(hgr|hmetis)", ending=".hgr"),
    "benson": Format(
        lambda source: read_benson(source.path, source.options),
        set(),
        named=r".*(nverts|simplices)\.txt",
        ending="-nverts.txt",
    ),
    "hyperedges": Format(
        _of_cells(read_hyperedges), _TEXT, named=r"hyperedges(-.*)?\.txt", ending=".txt"
    ),
    "gmt": Format(_of_text(read_gmt), set(), named=r".*\.gmt"),
    "konect": Format(
        _of_text(read_konect),
        _VALUES,
        sign=_near_the_start(r"(?i)\A\s*+%\s*+(bip|sym|asym)([ \t]++[a-z]++)?[ \t,]*+\n"),
        as_graph=konect_links,
    ),
    "pajek": Format(
        _of_text(read_pajek),
        _LINKS | {"sheet", "skip_rows"},
        sign=_near_the_start(r"(?im)^[ \t]*+\*(vertices\s++\d|network\b)"),
        as_graph=_if_links,
    ),
    "graphml": Format(_of_text(read_graphml), _LINKS | {"sheet"}, "graphml", as_graph=_if_links),
    "gexf": Format(_of_text(read_gexf), _LINKS | {"sheet"}, "gexf", as_graph=_if_links),
    "gml": Format(
        _of_text(gml.read_gml),
        _LINKS | {"sheet"},
        sign=_near_the_start(gml.START),
        as_graph=_if_links,
    ),
    "sif": Format(_read_sif, _LINK_CELLS, named=r".*\.sif", in_sheets=True, as_graph=_if_links),
    "dl": Format(
        _of_text(ucinet.read_dl), _LINKS, sign=_near_the_start(ucinet.START), as_graph=_if_links
    ),
    "metis": Format(
        _of_text(read_metis), _LINKS, named=r".*\.metis", sign=is_metis, as_graph=_if_links
    ),
    "cobra": Format(_of_json(read_cobra), set(), keys=("reactions", "metabolites")),
    "sbml": Format(_of_text(read_sbml), set(), "sbml", named=r".*\.sbml"),
    "reactions": Format(_of_text(read_equations), {"skip_rows", "comments"}),
}
# The file ending of each format that can be written.
ENDINGS = {name: each.ending for name, each in FORMATS.items() if each.ending}


def _first(test: Callable[[Format], Any]) -> str | None:
    return next((name for name, each in FORMATS.items() if test(each)), None)


def by_name(name: str) -> str | None:
    return _first(lambda each: each.named and re.fullmatch(each.named, name))


def written_by_name(name: str) -> str | None:
    if (found := by_name(name)) in ENDINGS:
        return found
    return _first(lambda each: each.written_for and re.fullmatch(each.written_for, name))


def by_root(text: str) -> str | None:
    return _first(lambda each: each.root and re.search(rf"<(\w++:)?{each.root}\b", text[: 2**16]))


def by_sign(text: str) -> str | None:
    return _first(lambda each: each.sign and each.sign(text))


def by_keys(document: Any) -> str | None:
    keys = document.keys() if isinstance(document, dict) else set()
    return _first(lambda each: each.keys and keys >= {*each.keys})
