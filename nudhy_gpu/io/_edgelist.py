"""Reading plain edge lists: one edge to a line, in cells."""

from dataclasses import replace
from itertools import chain

from .._core.building import sides_from_lists
from .._core.errors import InputError, warn
from .._core.hypergraph import Hypergraph
from ._headers import leading_rows, names_sides, puts_targets_first
from ._options import ReadOptions, option
from ._rows import Rows
from ._tsv import drop_trailing_blanks

_FEWEST_ROWS_OF_A_TABLE = 6


def read_edgelist(rows: Rows, options: ReadOptions) -> Hypergraph:
    """Undirected, unless asked or headed source and target: then two cells, each a list."""
    directed, flipped = options.directed, False
    if rows.declared:
        options = replace(options, header=bool(options.header))
    if skipped := leading_rows(rows.cells[:5000], rows.at, options):
        header = rows.cells[skipped - 1]
        directed = names_sides(header) if directed is None else directed
        flipped = puts_targets_first(header, rows.at(skipped - 1))
        rows = rows.after(skipped)
    elif options.header is None:
        _warn_if_a_table(rows)
    if not rows.cells and directed is None and not rows.declared:
        raise InputError(f"{rows.path} has no edges; if that is meant, give {option('directed')}")

    if directed is None and options.quotes is None and not rows.declared:
        _refuse_pairs_of_lists(rows)
    sides = _two_sides(rows, options) if directed else [rows.cells]
    for edges in sides:
        for index, members in enumerate(edges):
            if "" in members:
                drop_trailing_blanks(members, rows.at(index))
    return Hypergraph(*sides_from_lists(sides[::-1] if flipped else sides, place=rows.at))


def _two_sides(rows: Rows, options: ReadOptions) -> list[list[list[str]]]:
    sides: list[list[list[str]]] = [[], []]
    for index, cells in enumerate(rows.cells):
        if len(cells) > 2:
            raise InputError(f"{rows.at(index)}: {len(cells)} cells, but a directed edge has two")
        for side, cell in zip(sides, [*cells, "", ""], strict=False):
            side.append(
                [cell] if options.quotes == "labels" else [*map(str.strip, cell.split(","))]
            )
    return sides


def _refuse_pairs_of_lists(rows: Rows) -> None:
    if max(map(len, rows.cells)) != 2:
        return
    for index, cells in enumerate(rows.cells):
        if listed := [cell for cell in cells if "," in cell.replace(", ", "")]:
            raise InputError(
                f"{rows.at(index)}: {listed[0][:40]!r} may be a label or one side of an edge; give "
                f"{option('quotes', 'labels')} or {option('directed', True)}"
            )


def _warn_if_a_table(rows: Rows) -> None:
    cells = rows.cells[:5000]
    if len(cells) < _FEWEST_ROWS_OF_A_TABLE or len({*map(len, cells)}) > 1 or len(cells[0]) < 2:
        return
    if set(cells[0]).isdisjoint(chain.from_iterable(cells[1:])) and not "".join(cells[0]).isdigit():
        warn(
            f"{rows.at(0)}: {', '.join(cells[0])[:60]!r} is read as an edge; if it is a header, "
            f"give {option('header', True)}, or for a table {option('edge_column')} and "
            f"{option('node_column')}"
        )
