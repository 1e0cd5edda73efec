"""Signs that rows which were taken for edges are a graph's links."""

from collections.abc import Iterator

from .._formats.link_columns import (
    Cells,
    are_interactions,
    are_neighbours,
    are_numbers,
    column_of,
    likeliest_ends,
    names_ends,
)
from .._options import ReadOptions, option
from .doubts import Doubt


def _ends_and_extras(cells: Cells) -> tuple[set[str], set[str], list[list[str]]] | None:
    """The labels of two columns that share some, and the one or two columns of numbers beside."""
    if len(cells) < 3 or {*map(len, cells)} not in ({3}, {4}):
        return None
    sources, targets, *extras = (column_of(cells, k) for k in range(len(cells[0])))
    if all(map(are_numbers, extras)) and likeliest_ends(cells, (0, 1)):
        return {*sources}, {*targets}, extras
    return None


def weigh_one_each(cells: Cells) -> bool:
    found = _ends_and_extras(cells)
    return bool(found and len(found[2]) == 1 and {*found[2][0]} <= {"1", "1.0"})


def _end_in_values(cells: Cells) -> bool:
    """Weights are few, or repeat a node of their line. Times are far from any node's number."""
    if not (found := _ends_and_extras(cells)):
        return False
    sources, targets, extras = found
    thirds = extras[0]
    if not are_numbers([*sources, *targets]):
        return {*thirds}.isdisjoint(sources | targets)
    if not all(map(str.isdecimal, thirds)):
        return all(map(str.isdecimal, sources | targets))
    are_few = 4 * len({*thirds}) <= min(len(sources), len(targets))
    repeat = 50 * sum(row[2] in row[:2] for row in cells) > len(cells)
    longest = max(map(len, sources | targets))
    are_far = any(min(map(len, each)) > longest + 2 for each in extras)
    return are_few or repeat or are_far


def signs_of_links(cells: Cells, where: str, options: ReadOptions) -> Iterator[Doubt]:
    graph, otherwise = {"format": "graph"}, option("format", "edgelist")
    if not cells or options.given() & {"id_first", "weight_column", "split"}:
        return
    if options.header is None and len(cells[0]) > 2 and names_ends(cells[0], cells[1:]):
        yield Doubt(f"{where}: by its header, each line may be a graph's link", graph)
    elif _end_in_values(cells[1:] if len(cells) > 3 else cells):
        yield Doubt(
            f"{where}: each line may be a graph's link, with its weight or time", graph, otherwise
        )
    elif len(cells) > 3 and are_interactions(cells):
        cause = "each line may be a node, a kind of link and its targets, as in SIF"
        yield Doubt(f"{where}: {cause}", {"format": "sif"}, otherwise)
    elif len(cells) > 4 and are_neighbours(cells):
        cause = "each line may be a graph's node and its neighbours"
        yield Doubt(f"{where}: {cause}", graph | {"id_first": True}, otherwise)
