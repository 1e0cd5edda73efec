"""Signs that rows which were taken for edges are something else. These are judged before any shape
is made, and most are refused, with the readings to choose from."""

import re
from collections.abc import Sequence
from itertools import chain, combinations

from ..._core.errors import InputError, warn
from .._formats.arrangements import AS_EDGES, Guess, most
from .._formats.cells import is_bracketed
from .._formats.columns import is_named
from .._formats.headers import MOST_TITLE_LINES, is_header
from .._formats.matrices import count_titles
from .._formats.text import DECIMAL_COMMA, NUMBER, Rows, is_missing_mark
from .._options import ReadOptions, option
from .link_signs import signs_of_links, weigh_one_each

_BESIDE_LINKS = {"directed", "encoding", "delimiter", "skip_rows", "comments", "sheet"}
_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ].*)?|\d\d?/\d\d?/\d{2,4}( .*)?")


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

    whole = most(lambda cells: is_bracketed(",".join(cells)), rows.cells)
    if options.split is None and (
        most(has_a_list, rows.cells) or (whole and any(map(has_a_list, rows.cells)))
    ):
        index = next(k for k, cells in enumerate(rows.cells) if has_a_list(cells))
        lists = (
            f"if each line is a list, give {option('split', ',')}"
            if whole
            else f"for lists in columns, give {option('node_column')} and {option('split', ',')}"
        )
        raise InputError(f"{rows.at(index)}: brackets would end up in labels; {lists}; {AS_EDGES}")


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
    if not most(lambda cells: len(cells) == len(header), rows.cells[1:]) or max(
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
            f"{option('source_column')} and {option('target_column')}, and for a graph's links "
            f"{option('format', 'graph')} too; for a matrix of counts, "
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


def borne_out(guess: Guess, options: ReadOptions, is_text: bool) -> str:
    """The guessed format, unless its rows speak against it."""
    if (rows := guess.unproven) is None or rows.declared or not rows.cells:
        return guess.format
    if not options.given() - _BESIDE_LINKS and weigh_one_each(rows.cells):
        warn(
            f"{rows.at(0)}: each line ends with 1, so is read as a graph's link and its weight; "
            f"if it is, give {option('format', 'graph')}, and {AS_EDGES}"
        )
        return "graph"
    signs = [each.spelt(None) for each in signs_of_links(rows.cells, rows.at(0), options)]
    try:
        if not options.id_first and not is_named(options.weight_column):
            if not guess.directed:
                _refuse_brackets(rows, options)
            _refuse_columns(rows, options, guess.directed)
    except InputError as error:
        raise InputError(". ".join([*signs, str(error)])) from None
    for sign in signs:
        warn(sign)
    splits_nothing = is_text and guess.directed and options.split is None
    if splits_nothing and most(lambda cells: cells and all(map(is_bracketed, cells)), rows.cells):
        raise InputError(
            f"{rows.at(0)}: brackets would end up in labels; give {option('split', ',')} and "
            f"{option('directed', True)}"
        )
    return guess.format
