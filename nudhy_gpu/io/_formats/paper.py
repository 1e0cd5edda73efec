"""Reading the paper's format: comma-separated sources, a tab, then targets; or one list."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import chain, count

import numpy as np

from ..._core.building import side_from_runs, sides_from_lists
from ..._core.errors import InputError
from ..._core.hypergraph import Hypergraph
from .._options import ReadOptions, as_list, option, require_room
from .._shapes import Lists, Where
from .headers import leading_rows, names_sides, puts_targets_first
from .text import Lines, outside_quotes, quoted_marks, without_repeats_of

Edge = list[list[str]]  # its cells, each a list of labels
_LOOKAHEAD = 2000
_LINES_AT_ONCE = 4096


def _separators(lines: Lines, bare: str, options: ReadOptions) -> tuple[str, str]:
    """What stands between the sides, and between the members of a side."""
    between_members = options.delimiter or ","
    if options.delimiter == "\t":
        raise InputError(f"for members separated by tabs, give {option('format', 'edgelist')}")
    if options.delimiter or lines.declared:
        return "\t", between_members
    if ";" in bare and "\t" not in bare:
        sided = [line.rstrip("; ").count(";") for line in bare.split("\n")]
        if max(sided) == 1 and all(sided[1:]) and options.directed is not False:
            return ";", ","
    if ";" in bare and "," not in bare:
        return "\t", ";"
    if "," not in bare and "\t" not in bare and re.search(r"\S +\S", bare):
        raise InputError(
            f"{lines.path} has spaces but no comma or tab; if they separate nodes give "
            f"{option('format', 'edgelist')}, and if they are in labels {option('delimiter', ',')}"
        )
    return "\t", between_members


def _split_quoted(line: str, marks: tuple[str, str], quotes: str | None, where: str) -> Edge:
    between = re.escape("".join(marks))
    token = re.compile(rf' *(?:"((?:[^"]|"")*)" *|([^" {between}][^{between}]*|))([{between}]|$)')
    cells: Edge = [[]]
    position, mark = 0, "start"
    while mark:
        if not (found := token.match(line, position)):
            raise InputError(f"{where}: a quote is not closed, or text follows it")
        quoted, bare, mark = found.groups()
        if quoted is None:
            cells[-1].append(bare.strip())
        elif quotes == "labels" or marks[1] not in quoted:
            cells[-1].append(quoted.replace('""', '"'))
        elif quotes is None and re.search(r"[^\W\d], ", quoted):
            raise InputError(
                f'{where}: "{quoted[:40]}" may be one label or several; give '
                f"{option('quotes', 'labels')} or {option('quotes', 'cells')}"
            )
        else:
            cells[-1] += map(str.strip, quoted.replace('""', '"').split(marks[1]))
        if mark == marks[0]:
            cells.append([])
        position = found.end()
    return cells


def _split(
    lines: Lines, marks: tuple[str, str], quotes: str | None, end: int | None = None
) -> list[Edge]:
    outer, inner = marks
    return [
        _split_quoted(line, marks, quotes, lines.at(index))
        if '"' in line
        else [[*map(str.strip, cell.split(inner))] for cell in line.split(outer)]
        for index, line in enumerate(lines.texts[:end])
    ]


def _read_tidy(lines: Lines, n_sides: int) -> Hypergraph | None:
    """The usual large file, without a list for each edge. None if anything needs a closer look."""
    number: defaultdict[str, int] = defaultdict(count().__next__)
    members, sizes, n_members = [], [], 0
    for first in range(0, len(lines.texts), _LINES_AT_ONCE):
        text = "\n".join(lines.texts[first : first + _LINES_AT_ONCE])
        codes = np.frombuffer(text.encode(errors="replace") + b"\n", np.uint8)
        marks = codes[(codes == ord(",")) | (codes == ord("\t")) | (codes == ord("\n"))]
        ends = np.flatnonzero(marks != ord(","))
        if '"' in text or marks[ends].tobytes() != b"\t\n"[-n_sides:] * (text.count("\n") + 1):
            return None
        tokens = text.replace("\t", ",").replace("\n", ",").split(",")
        members.append(np.fromiter(map(number.__getitem__, tokens), np.int32, len(tokens)))
        sizes.append(np.diff(ends, prepend=-1))
        n_members += len(tokens)
        require_room(60 * n_members + 60 * len(number), lines.path, f"{n_members:,} memberships")
    labels = tuple(number)
    if not labels or "" in number or labels != tuple(map(str.strip, labels)):
        return None
    nodes, counts = np.concatenate(members), np.concatenate(sizes)
    side_of = np.repeat((np.arange(len(counts)) % n_sides).astype(np.int8), counts)
    sides = (
        side_from_runs(counts[k::n_sides], nodes[side_of == k], labels, lines.at)
        for k in range(n_sides)
    )
    return Hypergraph(labels, tuple(sides))


def keep_labels(members: list[str], options: ReadOptions, at: Where, index: int) -> None:
    """Takes out the marks of absence, and blanks at the end."""
    if options.absent is not None:
        members[:] = [label for label in members if label not in as_list(options.absent)]
    while members and not members[-1]:
        members.pop()
    if "" in members:
        raise InputError(
            f"{at(index)}: a label is empty (two separators with nothing between them); to pass "
            f"over blanks, give {option('absent', '')}"
        )


def read_tsv(lines: Lines, options: ReadOptions) -> Lists:
    bare = outside_quotes("\n".join(lines.texts))
    marks = _separators(lines, bare, options)
    # A spreadsheet quotes every cell that has a comma, so a bare comma means quoted labels.
    quotes = options.quotes or ("labels" if marks[1] in bare else None)
    edges, directed, flipped = _split(lines, marks, quotes, _LOOKAHEAD), options.directed, False
    if lines.declared:
        directed = lines.declared == "directed" if directed is None else directed
        options = replace(options, header=bool(options.header))
    start = [[label for label in chain.from_iterable(edge) if label] for edge in edges]
    if skipped := leading_rows(start, lines.at, options):
        flipped = puts_targets_first(start[skipped - 1], lines.at(skipped - 1))
        if directed is None and names_sides(start[skipped - 1]) and len(edges[skipped - 1]) > 1:
            directed = True
        header = lines.texts[skipped - 1]
        lines.drop_first(skipped)
        lines = lines.taken(without_repeats_of(header, lines.texts, lines.at))

    def found(hypergraph: Hypergraph) -> Lists:
        return Lists(hypergraph, lines.at, not lines.declared, bool(skipped), quoted_marks(lines))

    if marks == ("\t", ",") and not flipped and options.absent is None:
        two_sides = "\t" in bare if directed is None else directed
        if tidy := _read_tidy(lines, 1 + two_sides):
            return found(tidy)
    n_members = sum(map(bare.count, marks)) + len(lines.texts)
    require_room(140 * n_members + 300 * len(lines.texts), lines.path, f"{n_members:,} memberships")
    edges = _split(lines, marks, quotes)
    if not edges and directed is None:
        raise InputError(f"{lines.path} has no edges; if that is meant, give {option('directed')}")
    if directed is None:
        directed = any(len(edge) > 1 and any(edge[1]) for edge in edges)

    n_sides = 1 + directed
    for index, edge in enumerate(edges):
        if not directed and len(edge) == 2:  # both sides are pooled
            edge[:] = [[label for label in chain(*edge) if label]]
        if len(edge) != n_sides:
            _check_columns(edge, n_sides, lines.at(index))
        for members in edge:
            keep_labels(members, options, lines.at, index)
    sides = [[edge[side] for edge in edges] for side in range(n_sides)]
    return found(Hypergraph(*sides_from_lists(sides[:: -1 if flipped else 1], place=lines.at)))


def _check_columns(edge: Edge, n_sides: int, where: str) -> None:
    if len(edge) < n_sides:
        raise InputError(
            f"{where}: no tab between sources and targets, though the file is directed (a title "
            f"needs {option('skip_rows')})"
        )
    if any(map(any, edge[n_sides:])):
        raise InputError(
            f"{where}: {len(edge)} tab-separated columns, where {n_sides} are expected (members "
            f"separated by tabs need {option('format', 'edgelist')})"
        )
