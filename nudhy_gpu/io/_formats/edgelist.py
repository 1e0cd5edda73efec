"""Reading plain edge lists: one edge to a line, in cells."""

from dataclasses import replace

from ..._core.annotations import Annotations, Record
from ..._core.building import sides_from_lists
from ..._core.errors import InputError
from ..._core.hypergraph import Hypergraph
from .._options import ReadOptions, option, require_room
from .._shapes import Lists
from .cells import is_bracketed, members_of, separator_of_sides
from .columns import is_named
from .headers import leading_rows, names_sides, puts_targets_first
from .paper import keep_labels
from .text import Rows
from .values import number_reader


def read_edgelist(rows: Rows, options: ReadOptions) -> Lists:
    """Undirected, unless asked or headed source and target: then two cells, each a list."""
    directed, flipped, n_cells = options.directed, False, sum(map(len, rows.cells))
    require_room(110 * n_cells + 100 * len(rows.cells), rows.path, f"{n_cells:,} memberships")
    if rows.declared:
        options = replace(options, header=bool(options.header))
    if skipped := leading_rows(rows.cells[:5000], rows.at, options):
        header = rows.cells[skipped - 1]
        directed = names_sides(header) if directed is None else directed
        flipped = puts_targets_first(header, rows.at(skipped - 1))
        rows = rows.after(skipped).without(header)
    if not rows.cells and directed is None and not rows.declared:
        raise InputError(f"{rows.path} has no edges; if that is meant, give {option('directed')}")

    ids = None
    if options.id_first:
        ids, rows = edge_ids_of(rows), replace(rows, cells=[cells[1:] for cells in rows.cells])
    weights: dict[int, Record] = {}
    if is_named(options.weight_column):
        weights, rows = _weights_in(rows, options)
    if (
        directed is None
        and not options.given() & {"quotes", "split"}
        and not rows.declared
        and rows.cells
    ):
        _refuse_pairs_of_lists(rows)
    sides = _two_sides(rows, options) if directed else [_one_side(rows, options)]
    for edges in sides:
        for index, members in enumerate(edges):
            keep_labels(members, options, rows.at, index)
    nodes, built = sides_from_lists(sides[::-1] if flipped else sides, place=rows.at)
    hypergraph = Hypergraph(nodes, built, Annotations(ids, edges=weights))
    return Lists(hypergraph, rows.at, not rows.declared, bool(skipped), rows.quoted)


def _weights_in(rows: Rows, options: ReadOptions) -> tuple[dict[int, Record], Rows]:
    """And the rows without them."""
    if str(options.weight_column) not in ("0", "-1") or not all(rows.cells):
        raise InputError(f"{rows.path}: in an edge list, weight_column is 0 or -1, for the last")
    place = int(str(options.weight_column))
    cells = [row[place] for row in rows.cells]
    weights = [*map(number_reader(cells, options, str(rows.path)), cells)]
    if None in weights:
        index = weights.index(None)
        raise InputError(f"{rows.at(index)}: the weight {cells[index]!r} is not a number")
    rest = [row[:-1] if place else row[1:] for row in rows.cells]
    return {k: {"weight": weight} for k, weight in enumerate(weights)}, replace(rows, cells=rest)


def edge_ids_of(rows: Rows) -> tuple[str, ...]:
    """Each row's first cell."""
    seen: dict[str, int] = {}
    for index, cells in enumerate(rows.cells):
        if not cells or not cells[0]:
            raise InputError(f"{rows.at(index)}: the edge's id is missing")
        if seen.setdefault(cells[0], index) != index:
            raise InputError(
                f"{rows.at(index)}: the id {cells[0]!r} is on line {rows.numbers[seen[cells[0]]]} "
                f"too; for a row for each membership, give {option('edge_column')} and "
                f"{option('node_column')}"
            )
    return tuple(seen)


def _one_side(rows: Rows, options: ReadOptions) -> list[list[str]]:
    if not isinstance(separator := options.split, str):
        return rows.cells
    edges = []
    for index, cells in enumerate(rows.cells):
        whole = separator.join(cells)
        edges.append(members_of(whole, separator))
        if is_bracketed(whole) and edges[-1] and edges[-1][0].startswith(("[", "(", "{")):
            raise InputError(
                f"{rows.at(index)}: lists within a list; give them to Hypergraph.from_edges"
            )
    return edges


def _two_sides(rows: Rows, options: ReadOptions) -> list[list[list[str]]]:
    for index, cells in enumerate(rows.cells):
        if len(cells) > 2:
            raise InputError(
                f"{rows.at(index)}: {len(cells)} cells, but a directed edge has two; choose them "
                f"with {option('source_column')} and {option('target_column')}"
            )
    flat = [cell for cells in rows.cells for cell in [*cells, "", ""][:2]]
    split = False if options.quotes == "labels" and options.split is None else options.split
    separator = separator_of_sides(flat, split, lambda place: rows.at(place // 2))
    return [[members_of(cell or None, separator) for cell in flat[side::2]] for side in (0, 1)]


def _refuse_pairs_of_lists(rows: Rows) -> None:
    if max(map(len, rows.cells)) != 2:
        return
    for index, cells in enumerate(rows.cells):
        if listed := [cell for cell in cells if "," in cell.replace(", ", "")]:
            raise InputError(
                f"{rows.at(index)}: {listed[0][:40]!r} may be a label or one side of an edge; give "
                f"{option('quotes', 'labels')} or {option('directed', True)}"
            )
