"""Which format a file has. Each needs signs of its own, and an edge list needs there to be no signs
of anything else. Nothing here parses; what is ambiguous is refused, with its readings."""

import re
from collections.abc import Callable, Sequence
from itertools import chain, combinations
from pathlib import Path
from typing import Any

from ..._core.errors import InputError, warn
from .._archives import ZIP
from .._options import ReadOptions, option
from .cells import is_bracketed
from .columns import COLUMN_OPTIONS, find_columns, header_row
from .headers import MOST_TITLE_LINES, is_header
from .matrices import count_titles
from .reactions import ARROW
from .text import (
    DECIMAL_COMMA,
    NUMBER,
    Lines,
    Rows,
    detect_delimiter,
    is_missing_mark,
    outside_quotes,
    split_rows,
)
from .values import ABSENT, PRESENT, is_value

BY_NAME = {
    r".*\.(json|hif)": "hif",
    r".*\.(mtx|mm)": "mtx",
    r".*\.(hgr|hmetis)": "hmetis",
    r".*(nverts|simplices)\.txt": "benson",
    r"hyperedges(-.*)?\.txt": "hyperedges",
}
_READ_BY_NAME = BY_NAME | {r".*\.gmt": "gmt", r".*\.sbml": "sbml"}
_CONTAINERS = {ZIP: "xlsx", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1": "xls"}
_BINARY = {
    rb"%PDF-": "a PDF",
    rb"\x89PNG|\xff\xd8\xff": "an image",
    rb"\x89HDF": "HDF5; a BIOM file in that form needs biom convert --to-json",
    rb"\x93NUMPY": "a NumPy array; use numpy.load and Hypergraph.from_incidence",
    rb"RD[XA][23]\n|X\n\0\0\0": "R data; save it with write.csv",
    rb"MATLAB 5": "MATLAB data; use scipy.io.loadmat and Hypergraph.from_incidence",
    rb"SQLite format": "an SQLite database",
    rb"\x80[\x02-\x05]": "a pickle",
    rb"(?s:.{257})ustar[\0 ]": "a tar archive; unpack the file to read",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "an archive of a kind that is not read; unpack it",
}
_BY_START = {
    r"\s*%%MatrixMarket": "mtx",
    r"\s*%\s*(bip|sym|asym)( +[a-z]+)? *\n": "konect",
    r"(?i)(\s*%.*\n)*\s*\*(vertices\s+\d|network\b)": "pajek",
    r"(\s*(#|Creator|Version).*\n)*\s*graph\s*\[\s*\w+\s": "graph",
    r'\s*(\{\s*"[^"\n]*"\s*:|\[\s*\{\s*")': "hif",
}
_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ].*)?|\d\d?/\d\d?/\d{2,4}( .*)?")
_SAMPLE = 1000  # lines
_AS_EDGES = f"if each line is an edge as it stands, give {option('format', 'edgelist')}"


def by_name(name: str, patterns: dict[str, str] = _READ_BY_NAME) -> str | None:
    return next((kind for pattern, kind in patterns.items() if re.fullmatch(pattern, name)), None)


def container_of(path: Path, data: bytes, stated: str | None) -> str | None:
    """The kind of workbook or Parquet; None for text."""
    if data[:4] == b"PAR1" and b"\0" in data[:4096]:
        return "parquet"
    for magic, kind in _CONTAINERS.items():
        if data.startswith(magic):
            return kind
    for magic, what in _BINARY.items():
        if stated is None and re.match(magic, data):
            raise InputError(f"{path} is binary content, not text: it looks like {what}")
    return None


def by_start(path: Path, name: str, text: str) -> str | None:
    """The formats that a name or the first characters tell."""
    start = text[:4096]
    if re.match(r"version https://\S*git-lfs\S*\noid ", start):
        raise InputError(f"{path} is a Git LFS pointer, not the data; fetch that with git lfs pull")
    if len(set(codes := re.findall("[\x01-\x08\x0e-\x19]", start))) > 5:  # a label may hold a few
        line = start.count("\n", 0, start.index(codes[0])) + 1
        raise InputError(
            f"{path}, line {line}: control codes, so this looks like binary content; {_AS_EDGES}"
        )
    if re.match(r"\s*<([?!]|[A-Za-z][\w:.-]*(\s[^<>]*=|\s*/?>\s*(<|$)|://))", start):
        if re.search(r"<(\w+:)?sbml\b", text[: 2**16]):
            return "sbml"
        if re.search(r"<graphml\b", text[: 2**16]):
            return "graph"
        raise InputError(
            f"{path} is markup (HTML or XML, but not SBML or GraphML); was a web page saved in "
            "place of the data?"
        )
    return by_name(name) or next(
        (kind for sign, kind in _BY_START.items() if re.match(sign, start)), None
    )


def of_json(path: Path, document: Any) -> str:
    keys = set(document) if isinstance(document, dict) else set()
    if {"reactions", "metabolites"} <= keys:
        return "cobra"
    if {"rows", "columns", "data", "matrix_type"} <= keys:
        return "biom"
    if "edge-dict" in keys:
        raise InputError(
            f"{path} is XGI's own JSON; load it with nudhy_gpu.from_xgi(xgi.read_json(path))"
        )
    first = document[0] if isinstance(document, list) and document else None
    if isinstance(first, dict) and first.keys() & {"hypergraph_type", "interaction", "idx"}:
        raise InputError(
            f"{path} is Hypergraphx's own JSON; load it with "
            "nudhy_gpu.from_hypergraphx(hypergraphx.readwrite.load_hypergraph(path))"
        )
    return "hif"


def _most(test: Callable[[Any], Any], items: Sequence[Any]) -> bool:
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
    if not _most(lambda line: re.search("[-=]>|<[-=]|[→⇌↔]", line), lines.texts):
        return False
    sides = [
        side.strip()
        for line in lines.texts
        for side in ARROW.split(re.sub(r"^[^\t]*?(:\s|\t)", "", line))[::2]
    ]
    summed = any(" + " in side for side in sides) or not any(
        re.search(r"[,;]|[^\d\s]\s", side) for side in sides
    )
    in_cells = all(re.match(r'[^\s,;]+[,;]|"', line) for line in lines.texts)
    if _most(ARROW.search, lines.texts) and summed and not in_cells:
        return True
    raise InputError(
        f"{lines.at(0)}: the lines have arrows, but are not plain equations such as 'R1: 2 a + b "
        f"-> c'. If they are equations all the same, give {option('format', 'reactions')}; "
        f"{_AS_EDGES}"
    )


def _is_unbalanced(cell: str) -> bool:
    return cell in ("{}", "[]") or any(
        cell.count(one) != cell.count(other) for one, other in ("()", "[]", "{}")
    )


def _refuse_brackets(rows: Rows, options: ReadOptions) -> None:
    def has_a_list(cells: list[str]) -> bool:
        return any(
            _is_unbalanced(cell) or (is_bracketed(cell) and re.search("[, ]", cell))
            for cell in cells
        )

    whole = _most(lambda cells: is_bracketed(",".join(cells)), rows.cells)
    if options.split is None and (
        _most(has_a_list, rows.cells) or (whole and any(map(has_a_list, rows.cells)))
    ):
        index = next(k for k, cells in enumerate(rows.cells) if has_a_list(cells))
        lists = (
            f"if each line is a list, give {option('split', ',')}"
            if whole
            else f"for lists in columns, give {option('node_column')} and {option('split', ',')}"
        )
        raise InputError(f"{rows.at(index)}: brackets would end up in labels; {lists}; {_AS_EDGES}")


def _has_row_numbers(cells: list[list[str]]) -> bool:
    firsts = [row[0] for row in cells[1:]]
    return (
        cells[0][0] == ""
        and all(map(str.isdecimal, firsts))
        and firsts == sorted({*firsts}, key=int)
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
    if recur or codes & {*header[1:]} or _most(NUMBER.fullmatch, [*codes]):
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
        return not _has_row_numbers(cells) or not values or _most(is_value, values)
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
    if all(re.fullmatch(r"-?\d\.\d+e[-+]\d+", cell) for row in cells for cell in row):
        return width > 1  # as numpy.savetxt writes
    if width < 3 or sum(len(row) >= width - 1 for row in body) < 0.7 * len(body):
        return False
    if _most(lambda row: any(row.count(value) > 1 for value in ("0", "1", "0.0", "1.0")), body):
        return True  # no edge list repeats its nodes so
    numeric = sum((is_value(value) and len(value) != 1) or value.isdigit() for value in values)
    labelled = not any(NUMBER.fullmatch(row[0]) for row in cells)
    return len(header) >= width - 1 and (
        numeric > 0.7 * len(values) if labelled else set(values) <= {"0", "1"}
    )


def _kind_of_column(cells: Sequence[str]) -> str:
    if all(NUMBER.fullmatch(cell) or DECIMAL_COMMA.fullmatch(cell) for cell in cells):
        return (
            "fractions"
            if any(not cell.isdecimal() and "," not in cell for cell in cells)
            else "integers"
        )
    return "dates" if all(map(_DATE.fullmatch, cells)) else "words"


def _refuse_columns(rows: Rows, options: ReadOptions, directed: bool) -> None:
    """Columns of different kinds, or a header over columns that share no label, mean a table."""
    rows = rows.after(
        count_titles(rows)
        if len({*map(len, rows.cells[MOST_TITLE_LINES:] or rows.cells[1:])}) == 1
        else 0
    )
    if len(rows.cells) < 3 or len(header := rows.cells[0]) < 2 or is_header(header):
        return
    if not _most(lambda cells: len(cells) == len(header), rows.cells[1:]) or max(
        map(len, rows.cells)
    ) > len(header):
        return
    columns = [
        [
            row[k]
            for row in rows.cells[1:]
            if len(row) > k and row[k] and not is_missing_mark(row[k])
        ]
        for k in range(len(header))
    ]
    kinds, sets = {*map(_kind_of_column, columns)}, [*map(set, columns)]
    regular = len({*map(len, rows.cells)}) == 1
    headed = (
        options.header is not False
        and not NUMBER.fullmatch(header[0])
        and set(header).isdisjoint(chain(*columns))
    )
    headed &= not any("," in cell for cell in header)
    apart = all(one.isdisjoint(other) for one, other in combinations(sets[:20], 2)) and any(
        len(s) < len(c) for s, c in zip(sets, columns, strict=True)
    )
    mixed = len(kinds) > 1 and (
        bool(kinds & {"fractions", "dates"}) or (regular and not directed and len(rows.cells) > 3)
    )
    numbers_below = headed and len(header) > 2 and "words" not in kinds and regular
    names = f"{option('node_column')} and {option('edge_column')}"
    if options.header and (apart or mixed):
        warn(f"{rows.at(0)}: each row is read as an edge; if each is one membership, give {names}")
    elif options.header is None and (
        mixed or numbers_below or (headed and (len(kinds) > 1 or (apart and len(rows.cells) > 3)))
    ):
        what = "a header over columns" if headed else "columns"
        raise InputError(
            f"{rows.at(0)}: {', '.join(header)[:60]!r} looks like {what} of different kinds. If "
            f"each row is a membership, give {names}; if it has sources and targets, "
            f"{option('source_column')} and {option('target_column')}; for a matrix of counts, "
            f"{option('format', 'matrix')} and {option('threshold')}; for an id and its members, "
            f"{option('id_first', True)}; and if each row is an edge, "
            f"{option('format', 'tsv' if directed else 'edgelist')} with {option('header', True)} "
            f"or {option('header', False)}"
        )
    elif options.header is None and headed and regular and len(rows.cells) > 5 and not directed:
        warn(
            f"{rows.at(0)}: {', '.join(header)[:60]!r} is read as an edge; if it is a header, "
            f"give {option('header', True)}, or for a table {names}"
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
    if _is_table(rows, options):
        return "table"
    if options.id_first or rows.declared or options.weight_column is not None:
        return "edgelist"
    asked = {"threshold", "nodes_in", "row_labels", "drop_columns", "drop_rows", "signed"}
    is_asked = options.given() & asked or options.weights in ("rca", "counts")
    return "matrix" if is_asked or is_matrix(rows) else "edgelist"


def _require_plain_edges(rows: Rows, options: ReadOptions, directed: bool) -> None:
    if not rows.declared and not options.id_first and options.weight_column is None:
        if not directed:
            _refuse_brackets(rows, options)
        _refuse_columns(rows, options, directed)


def of_cells(rows: Rows, options: ReadOptions, always_headed: bool) -> str:
    start = Rows(rows.path, rows.numbers[:_SAMPLE], rows.cells[:_SAMPLE])
    if (kind := _laid_out(start, options)) != "edgelist":
        return kind
    if always_headed:
        return "table"
    _require_plain_edges(start, options, bool(options.directed))
    return kind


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


def of_lines(lines: Lines, name: str, options: ReadOptions) -> str:
    start = lines.start()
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
        return kind
    if not lines.declared and not options.id_first:
        if _are_gene_sets(start):
            return "gmt"
        if _are_equations(start):
            return "reactions"
    paper = _is_paper_tsv(lines, named, options)
    if rows is not None:  # or else the reader has the better message
        sided = bool(options.directed) or (paper and any("\t" in line for line in start.texts))
        _require_plain_edges(rows, options, sided)
        if (
            sided
            and not lines.declared
            and options.split is None
            and _most(lambda cells: cells and all(map(is_bracketed, cells)), rows.cells)
        ):
            raise InputError(
                f"{rows.at(0)}: brackets would end up in labels; give {option('split', ',')} and "
                f"{option('directed', True)}"
            )
    return "tsv" if paper else kind
