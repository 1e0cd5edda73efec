"""hMETIS and Benson's formats, which number their nodes from 1."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._core.annotations import Annotations, Record
from ..._core.building import sides_from_lists
from ..._core.errors import InputError, warn
from ..._core.hypergraph import Hypergraph, annotations_of, sides_of
from .._archives import read_text
from .._options import ReadOptions, check_declared, require_room
from .._shapes import Lists
from .edgelist import read_edgelist
from .text import Rows, spaced_rows

_TIME = re.compile(r"[-+]?+[0-9]{1,30}+(?:\.[0-9]*+)?+(?:[eE][-+]?+[0-9]{1,2}+)?+")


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


def benson_times(path: Path) -> Path:
    """Where the pair's times would be."""
    sizes, _ = benson_pair(path)
    start, _, ending = sizes.name.rpartition("nverts")
    return sizes.with_name(f"{start}times{ending}")


def _times(rows: Rows, n_edges: int) -> dict[int, Record]:
    """Edges of one time share their record, since a log may have millions."""
    if len(rows.cells) != n_edges:
        raise InputError(f"{rows.path}: there are {len(rows.cells):,} times for {n_edges:,} edges")
    require_room(400 * n_edges, rows.path, f"{n_edges:,} times")
    records: dict[str, Record] = {}
    for index, (text, *more) in enumerate(cells or [""] for cells in rows.cells):
        if more or not _TIME.fullmatch(text):
            raise InputError(f"{rows.at(index)}: {' '.join([text, *more])[:40]!r} is not a number")
        if text not in records:
            time = int(text) if text.lstrip("+-").isdecimal() else float(text)
            records[text] = {"attrs": {"time": time}}
    return {edge: records[cells[0]] for edge, cells in enumerate(rows.cells)}


def _times_beside(path: Path, options: ReadOptions, n_edges: int) -> dict[int, Record]:
    if not (file := benson_times(path)).exists():
        return {}
    try:
        return _times(spaced_rows(file, read_text(file, options.encoding)), n_edges)
    except InputError as error:  # the edges are sound without them
        warn(f"{error}, so the edges are read without their times")
        return {}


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

    notes = Annotations(edges=_times_beside(path, options, len(edges)))
    return Lists(Hypergraph(*sides_from_lists([edges], place=at), notes), at)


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
