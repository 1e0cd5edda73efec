"""Lists of links. Once its header and its ends are found, such a list is read as a table."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, takewhile
from typing import Any

import numpy as np

from ..._core.annotations import Annotations
from ..._core.errors import InputError, warn
from .._options import ReadOptions, all_of, option, require_room
from .._shapes import Basis, Links, Table
from .columns import ROW_NUMBERS, find_columns, header_row, named_columns, position_of
from .graphs import Link, Listing, records_of, with_weights
from .headers import MOST_TITLE_LINES, leading_rows, names_sides
from .link_columns import (
    SAMPLE,
    Cells,
    alike_headings,
    are_interactions,
    are_neighbours,
    are_numbers,
    column_of,
    is_number,
    likeliest_ends,
    names_ends,
    ordered_headings,
)
from .tables import has_row_names, table_under
from .text import Lines, Rows, detect_delimiter, is_missing_mark, split_rows

_WITHOUT_DIRECTION = {"pp", "ppi", "binds", "interacts", "interacts with", "interacts-with"}
_ATTRIBUTE = re.compile(r"""['"]([^'"]*+)['"]: *+(?:np\.\w++\()?('[^']*+'|"[^"]*+"|[^,})]*+)""")


def _links_of(table: Table, basis: Basis, options: ReadOptions) -> Links:
    """A row that lacks one end declares a node."""
    columns, rows = table.columns, table.memberships
    labels = dict.fromkeys(chain.from_iterable(zip(columns["node"], columns["edge"], strict=True)))
    number = {label: k for k, label in enumerate(x for x in labels if x is not None)}

    def of_links(cells: list[Any]) -> list[Any]:
        return cells if len(cells) == len(rows) else [*map(cells.__getitem__, rows)]

    ends = [[*map(number.__getitem__, of_links(columns[job]))] for job in ("node", "edge")]
    require_room(
        len(rows) * (430 + 30 * len(table.unused)) * bool(table.unused),
        table.where,
        "the links' attributes",
    )
    names, others = [*map(str, table.unused)], map(of_links, table.unused.values())
    attributes = (
        {name: cell for name, cell in zip(names, cells, strict=True) if cell is not None}
        for cells in zip(*others, strict=True)
    )
    links = Links(
        tuple(number),
        np.array(ends, np.int64).T,
        basis is Basis.HEADINGS,
        lambda link: table.at(rows[link]),
        table.where,
        notes=Annotations(edges=records_of(attributes)),
        basis=basis,
        table=table,
    )
    if said := {*of_links(columns.get("directed", [None] * len(columns["node"])))} - {None}:
        both_ways = np.equal(of_links(columns["directed"]), False) if len(said) > 1 else None
        links = replace(links, directed=True in said, basis=Basis.STATED, both_ways=both_ways)
    return (
        with_weights(links, of_links(columns["weight"]), options) if "weight" in columns else links
    )


def _is_unlike(first: Sequence[str], below: Cells) -> bool:
    """A blank corner, or a word above the numbers that follow the ends."""
    if len(first) > 2 and not first[0] and all(row and row[0] for row in below):
        return True
    words = [k for k, cell in enumerate(first[:16]) if cell and not is_number(cell) and k > 1]
    return any(not is_missing_mark(first[k]) and are_numbers(column_of(below, k)) for k in words)


def _is_header_by_position(rows: Rows, ends: Sequence[int]) -> bool:
    first, below = rows.cells[0], rows.cells[1:SAMPLE]
    own = [first[k] for k in ends if k < len(first)]
    labels = [cell for k in ends for cell in column_of(below, k)]
    if are_numbers(labels) != are_numbers(own):
        return bool(labels)
    if are_numbers(own) or _share_labels([first], below):
        return False
    warn(
        f"{rows.at(0)}: {', '.join(first)[:60]!r} is taken as a header; if it is a link, give "
        f"{option('header', False)}, and if not, {option('header', True)}"
    )
    return True


def _share_labels(some: Cells, others: Cells) -> bool:
    return not {*chain.from_iterable(some)}.isdisjoint(chain.from_iterable(others))


def _header_row(rows: Rows, options: ReadOptions) -> int | None:
    if options.header is False or (rows.declared and not options.header):
        return None
    cells, named = rows.cells[:SAMPLE], [*map(str, named_columns(options).values())]
    headings = [name for name in named if not re.fullmatch("-?[0-9]{1,9}", name)]
    for index, first in enumerate(cells[:MOST_TITLE_LINES]):
        if headings and all(position_of(first, name) is not None for name in headings):
            return index
        if headings or not names_ends(first, cells[index + 1 :]):
            continue
        # Titles are not as wide as the rows below them, or else have other words.
        alike = [row for row in cells[:index] if len(row) in (1, len(first))]
        is_sure = "source" in find_columns(first, ReadOptions()) or all(len(x) < 2 for x in alike)
        if is_sure and not _share_labels(alike, cells[index:]):
            return index
    index = next((k for k, first in enumerate(cells[:MOST_TITLE_LINES]) if len(first) > 1), 0)
    if _is_unlike(cells[index], cells[index + 1 :]):
        return index
    if options.header or headings:
        return 0
    if options.source_column is not None:
        return 0 if _is_header_by_position(rows, [int(x) for x in named if x[0] != "-"]) else None
    top = header_row(rows, options)
    if top is not None and "edge" in find_columns(cells[top], options):
        raise InputError(
            f"{rows.at(top)}: this heads a table of memberships, so leave out the format; for "
            f"links, name their ends with {option('source_column')} and {option('target_column')}"
        )
    skipped = leading_rows([row[:2] for row in cells], rows.at, options)
    return skipped - 1 if skipped else None


def _below_titles(rows: Rows) -> Rows:
    """A title is a phrase above mere words or, split at its spaces, has more cells than a link."""
    cells = rows.cells[:SAMPLE]
    last = cells[min(MOST_TITLE_LINES, len(cells) // 2) :]
    width, has_phrases = max(map(len, last)), any(" " in cell for row in last for cell in row)

    def is_title(first: list[str]) -> bool:
        is_phrase = len(first) == 1 < width and " " in first[0] and not has_phrases
        is_long = len(first) > width and not is_number(first[-1]) and not names_ends(first, last)
        return len(last) > 1 and (is_phrase or is_long) and not _share_labels([first], last)

    if count := len([*takewhile(is_title, cells[: len(cells) - len(last)])]):
        warn(f"{rows.at(0)}: {' '.join(cells[0])[:60]!r} is taken as a title")
    return rows.after(count)


def _has_fractions(cells: Sequence[str]) -> bool:
    return are_numbers(cells) and not all(cell.lstrip("-").isdecimal() for cell in cells)


def _unnamed_columns(
    header: list[Any], body: Rows, options: ReadOptions, where: str
) -> ReadOptions:
    """The ends come first, after any row numbers, and a single column after them is the weight."""
    cells, is_headed = body.cells[:SAMPLE], isinstance(header[0], str)
    weight: Any = find_columns(header, options).get("weight", options.weight_column)
    places = [k for k in range(len(header)) if weight is False or k != weight]
    if is_headed and len(places) > 2 and ROW_NUMBERS.fullmatch(header[0]):
        numbers = column_of(cells, 0)
        places = places[all(map(str.isdecimal, numbers)) and len({*numbers}) == len(cells) :]
    places += [] if len(places) > 1 else [k for k in range(len(header)) if k not in places]
    named = is_headed and (alike_headings(header) or ordered_headings(header))
    ends, others = named or (places[0], places[1]), places[2:]
    if named:
        others = [k for k in places if k not in ends]
    following = column_of(cells, others[0]) if len(others) == 1 and others[0] > max(ends) else []
    has_weights = 2 * sum(map(is_number, following)) > len(following)
    one, other = (_has_fractions(column_of(cells, k)) for k in ends)
    whole = [k for k in places[:16] if not _has_fractions(column_of(cells, k))]
    likeliest = likeliest_ends(cells, whole) or (None if one == other else (*whole, *ends)[:2])
    are_unlike = one != other or (not has_weights and likeliest not in (None, ends))
    if others and not named and (are_unlike or not (has_weights or is_headed)):
        source, target = likeliest or ends
        cure = {"source_column": source, "target_column": target, "header": is_headed}
        raise InputError(
            f"{where}: a link is two nodes and perhaps a weight, but these lines have "
            f"{len(header)} cells. To name the ends, give {all_of(cure | {'directed': False})}; "
            f"for links with a direction, {option('directed', True)}; and if each line is a node "
            f"and its neighbours, just {option('id_first', True)}"
        )
    if has_weights and weight is None:
        options = replace(options, weight_column=others[0])
    return replace(options, source_column=ends[0], target_column=ends[1])


def _hint(table: Table, basis: Basis) -> str:
    ends = [str(table.headings[job]) for job in ("node", "edge")]
    if basis is Basis.UNSAID and ordered_headings(ends):
        return f"the headings {ends} suggest that its links have a direction"
    if basis is Basis.HEADINGS and not (names_sides(ends) or ordered_headings(ends)):
        return "only the options' names say so, and its links may have no direction"
    return ""


def read_links(rows: Rows, options: ReadOptions) -> Links:
    """A line has two nodes and perhaps a weight, or just a node; or else a header says more."""
    if not any(rows.cells):
        raise InputError(f"{rows.path} is empty")
    if options.id_first:
        return _read_neighbours(rows, options)
    rows = _below_titles(rows) if options.header is None else rows
    width, top = max(2, *map(len, rows.cells)), _header_row(rows, options)
    header: list[Any] = [*range(width)]
    body, where = rows, rows.at(top or 0)
    if top is not None:
        header = rows.below_title(top).cells[0]
        body = rows.after(top + 1).without(header)
        if has_row_names(header, body) and all(map(str.isdecimal, column_of(body.cells, 0))):
            header = ["", *header]
        if len(header) < 2 or len({*map(len, body.cells)}) == 1:
            header = header + [""] * (max([2, *map(len, body.cells)]) - len(header))
    if str(options.weight_column) == "-1":
        options = replace(options, weight_column=len(header) - 1)
    basis = Basis.HEADINGS
    if not {"source", "target"} & {*find_columns(header, options), *named_columns(options)}:
        if top is None and options.weight_column is None:
            if are_interactions(body.cells[:SAMPLE]):
                return _read_interactions(body, options)
            if options.id_first is None and are_neighbours(body.cells[:SAMPLE]):
                raise InputError(
                    f"{where}: each line may be a node and its neighbours; if so, give "
                    f"{option('id_first', True)}, and if not, {option('id_first', False)}"
                )
        basis, options = Basis.UNSAID, _unnamed_columns(header, body, options, where)
    table = table_under(header, body, options, where, of_links=True)
    links = _links_of(table, basis, options)
    if links.unread_weight and top is None and options.weights != "ignore":
        raise InputError(f"{links.unread_weight}; a link is two nodes and perhaps a weight")
    if rows.declared and links.basis is Basis.UNSAID:
        return replace(links, directed=rows.declared == "directed")
    hint = _hint(table, links.basis)
    return replace(links, hint=hint, may_be_headed=top is None and options.header is None)


def _one_to_many(rows: Rows, header: list[str], options: ReadOptions) -> Links:
    """Each row has a cell for every heading but the last, and any number of targets for that."""
    fixed, numbers, cells = len(header) - 1, [], []
    require_room(100 * sum(map(len, rows.cells)), rows.path, "its links")
    for number, row in zip(rows.numbers, rows.cells, strict=True):
        for target in row[fixed:] or [""]:
            numbers.append(number)
            cells.append([*row[:fixed], *[""] * (fixed - len(row)), target])
    body = Rows(rows.path, numbers, cells, quoted=rows.quoted)
    options = replace(options, source_column=None, target_column=None)
    table = table_under(header, body, options, str(rows.path), of_links=True)
    links = _links_of(table, Basis.UNSAID, options)
    return replace(links, table=None, unmatched=table.unmatched)


def _read_neighbours(rows: Rows, options: ReadOptions) -> Links:
    links = _one_to_many(rows.after(bool(options.header)), ["source", "target"], options)
    pairs = {*map(tuple, links.ends.tolist())}
    is_listed_twice = all(pair[::-1] in pairs for pair in pairs)
    return replace(links, basis=Basis.SYMMETRY) if is_listed_twice else links


def _read_interactions(rows: Rows, options: ReadOptions) -> Links:
    for index, cells in enumerate(rows.cells):
        if len(cells) == 2:
            raise InputError(f"{rows.at(index)}: in SIF, a node and a kind of link need a target")
    links = _one_to_many(rows, ["source", "interaction", "target"], options)
    kinds = [*dict.fromkeys(each["attrs"]["interaction"] for each in links.notes.edges.values())]
    if one_way := [kind for kind in kinds if kind.lower() not in _WITHOUT_DIRECTION]:
        links = replace(links, hint=f"links such as {one_way[0]!r} may have a direction")
    return replace(links, may_be_headed=options.header is None)


def read_sif(rows: Rows, options: ReadOptions) -> Links:
    """Cytoscape's: a node, a kind of link and its targets; or just a node."""
    if not any(rows.cells):
        raise InputError(f"{rows.path} is empty")
    cells = rows.cells[:SAMPLE]
    is_table = options.header is not False and names_ends(cells[0], cells[1:])
    if is_table or max(map(len, rows.cells)) < 3 or options.source_column is not None:
        return read_links(rows, options)
    return _read_interactions(rows.after(bool(options.header)), options)


def end_in_attributes(lines: Lines) -> bool:
    """As NetworkX writes links: `a b {'weight': 2}`."""
    texts = [line.rstrip() for line in lines.start().texts]
    marked = [re.match(r"""[^{]++(?<=[\s,;|])\{(\}$|['"])""", x) and x[-1] == "}" for x in texts]
    return bool(texts) and all(marked[len(texts) > 2 :])


def read_attributed_links(lines: Lines, options: ReadOptions) -> Links:
    if options.header or "{" not in lines.texts[0]:
        warn(f"{lines.at(0)}: {lines.texts[0][:60]!r} is not a link, and is left out")
        lines = lines.taken(range(1, len(lines.texts)))
    n_attributes = sum(line.count(":") for line in lines.texts)
    require_room(1000 * len(lines.texts) + 150 * n_attributes, lines.path, "its links")
    parts = [line.partition("{") for line in lines.texts]
    heads = replace(lines, texts=[head for head, _, _ in parts])
    rows, number = split_rows(heads, detect_delimiter(heads, options)), dict[str, int]()
    listing = Listing(lines.path, basis=Basis.UNSAID)
    for index, (cells, (_, brace, rest)) in enumerate(zip(rows.cells, parts, strict=True)):
        if len(cells) != 2 or (brace and not rest.rstrip().endswith("}")):
            raise InputError(f"{rows.at(index)}: expected two nodes, and attributes in braces")
        source, target = (number.setdefault(cell, len(number)) for cell in cells)
        attributes = {key: value.strip("'\" ") for key, value in _ATTRIBUTE.findall(rest)}
        listing.links.append(Link(source, target, False, rows.numbers[index], attributes))
    return listing.as_graph(tuple(number), options)
