"""hMETIS and Benson's formats, which number their nodes from 1."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._core.annotations import Annotations
from ..._core.building import sides_from_lists
from ..._core.errors import InputError
from ..._core.hypergraph import Hypergraph, annotations_of, sides_of
from .._archives import read_text
from .._options import ReadOptions, check_declared, require_room
from .._shapes import Lists
from .edgelist import read_edgelist
from .text import Rows, spaced_rows


def counting_labels(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(1, count + 1)))


def _integer_rows(path: Path, text: str) -> Rows:
    rows = spaced_rows(path, text)
    require_room(100 * (rows.n_written + len(rows.cells)), path, f"{rows.n_written:,} numbers")
    for index, cells in enumerate(rows.cells):
        for cell in cells:
            if not (cell.isascii() and cell.isdigit() and len(cell) < 19):
                raise InputError(f"{rows.at(index)}: {cell[:40]!r} is not a whole number")
    return rows


def _over_numbered_nodes(
    edges: list[list[int]], n_nodes: int, at: Callable[[int], str]
) -> Hypergraph:
    for index, members in enumerate(edges):
        if members and not 1 <= min(members) <= max(members) <= n_nodes:
            raise InputError(f"{at(index)}: nodes must be numbered from 1 to {n_nodes}")
    _, sides = sides_from_lists([edges], range(1, n_nodes + 1), at)
    return Hypergraph(counting_labels(n_nodes), sides)


def read_hmetis(path: Path, text: str, options: ReadOptions) -> Lists:
    rows = _integer_rows(path, text)
    header = [*map(int, rows.cells[0])] if rows.cells else []
    if len(header) not in (2, 3) or header[2:] not in ([], [0], [1], [10], [11]):
        where = rows.at(0) if rows.cells else path
        raise InputError(f"{where}: the header must be edges, nodes, and perhaps 1, 10 or 11")
    n_edges, n_nodes, code = [*header, 0][:3]
    check_declared(n_nodes, "nodes", rows.at(0))
    body, weighted, expected = rows.after(1), code % 10, n_edges + n_nodes * (code // 10)
    if len(body.cells) != expected:
        raise InputError(
            f"{rows.at(0)}: the header calls for {expected:,} lines, not {len(body.cells):,}"
        )
    numbers = [[*map(int, cells)] for cells in body.cells]
    for index, cells in enumerate(numbers):
        if not cells or (index >= n_edges and len(cells) > 1):
            raise InputError(f"{body.at(index)}: expected one weight")
    plain = _over_numbered_nodes(
        [cells[weighted:] for cells in numbers[:n_edges]], n_nodes, body.at
    )
    annotations = Annotations(
        nodes={k: {"weight": cells[0]} for k, cells in enumerate(numbers[n_edges:])},
        edges={
            k: {"weight": numbers[k][0]} for k in range(n_edges) if weighted and numbers[k][0] != 1
        },
    )
    return Lists(Hypergraph(plain.nodes, sides_of(plain), annotations), body.at)


def benson_pair(path: Path) -> tuple[Path, Path]:
    """The sizes file and the members file, given either."""
    if not (
        found := re.fullmatch(r"(.*)(nverts|simplices)(\.txt(?:\.gz|\.bz2|\.xz|\.zip)?)", path.name)
    ):
        raise InputError(f"{path}: the name must end in nverts.txt or simplices.txt")
    sizes, members = (
        path.with_name(found[1] + part + found[3]) for part in ("nverts", "simplices")
    )
    return sizes, members


def read_benson(path: Path, options: ReadOptions) -> Lists:
    sizes, members = (
        _integer_rows(each, read_text(each, options.encoding)) for each in benson_pair(path)
    )
    for rows in (sizes, members):
        for index, cells in enumerate(rows.cells):
            if len(cells) != 1:
                raise InputError(f"{rows.at(index)}: expected one number")
    counts, flat = [int(cells[0]) for cells in sizes.cells], [cells[0] for cells in members.cells]
    if sum(counts) != len(flat):
        raise InputError(
            f"{sizes.path}: the sizes add up to {sum(counts):,}, but {members.path.name} has "
            f"{len(flat):,} members"
        )
    starts = np.cumsum([0, *counts]).tolist()
    edges = [flat[start : start + count] for start, count in zip(starts, counts, strict=False)]

    def at(edge: int) -> str:
        return members.at(starts[edge])

    return Lists(Hypergraph(*sides_from_lists([edges], place=at)), at)


def read_hyperedges(rows: Rows, options: ReadOptions) -> Lists:
    """An edge list. A node-labels file beside it gives the node count and each node's class."""

    def beside(kind: str) -> list[str] | None:
        path = rows.path.with_name(rows.path.name.replace("hyperedges", kind, 1))
        if path == rows.path or not path.exists():
            return None
        return [line.strip() for line in read_text(path, options.encoding).rstrip().split("\n")]

    lists, classes = read_edgelist(rows, options), beside("node-labels")
    listed, at = lists.hypergraph, lists.at
    if classes is None:
        return Lists(listed, at)
    names = {str(k): name for k, name in enumerate(beside("label-names") or [], 1)}
    nodes, sides = sides_from_lists([listed.edges()], counting_labels(len(classes)), at)
    records = {
        node: {"attrs": {"class": names.get(label.lstrip("0"), label)}}
        for node, label in enumerate(classes)
    }
    return Lists(Hypergraph(nodes, sides, replace(annotations_of(listed), nodes=records)), at)
