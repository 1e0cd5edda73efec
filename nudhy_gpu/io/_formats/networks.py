"""Gene sets (GMT), KONECT's files and Pajek's."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.annotations import Annotations
from ..._core.building import distinct_labels, sides_from_lists
from ..._core.errors import InputError, warn
from ..._core.hypergraph import Hypergraph
from .._options import ReadOptions, check_declared
from .._shapes import Labels, Links, Lists, Table, Where
from .edgelist import edge_ids_of
from .numbered_nodes import counting_labels
from .text import NUMBER, Lines, Rows, data_lines, split_rows


def _unquoted_lines(path: Path, text: str) -> Lines:
    numbered = [(k, line) for k, line in enumerate(text.split("\n"), 1) if line.strip()]
    return Lines(path, [k for k, _ in numbered], [line for _, line in numbered])


def read_gmt(path: Path, text: str, options: ReadOptions) -> Lists:
    """A set is an edge, and its description an attribute."""
    lines = _unquoted_lines(path, text)
    cells = [[cell.strip().strip('"') for cell in line.split("\t")] for line in lines.texts]
    kept = [k for k, row in enumerate(cells) if len(row) > 1 or not row[0].startswith("#")]
    rows = Rows(path, [lines.numbers[k] for k in kept], [cells[k] for k in kept])
    if not rows.cells:
        raise InputError(f"{path} is empty")
    for index, row in enumerate(rows.cells):
        if len(row) < 2:
            raise InputError(f"{rows.at(index)}: expected a set's name, a tab and a description")
    described = {
        k: {"attrs": {"description": row[1]}}
        for k, row in enumerate(rows.cells)
        if row[1].lower() not in ("", "na")
    }
    genes = [[gene for gene in row[2:] if gene] for row in rows.cells]
    notes = Annotations(edge_ids_of(rows), edges=described)
    return Lists(Hypergraph(*sides_from_lists([genes], place=rows.at), notes), rows.at)


def _rows_below_comments(path: Path, text: str) -> Rows:
    return split_rows(data_lines(path, text, ReadOptions(comments=True)), " ")


def read_konect(path: Path, text: str, options: ReadOptions) -> Table:
    """Of two modes, the left ids are nodes and the right ones edges. With one, links are edges."""
    if not (banner := re.match(r"\s*%\s*(bip|sym|asym)\b", text)):
        raise InputError(f"{path}, line 1: a KONECT file starts with % bip, % sym or % asym")
    rows = _rows_below_comments(path, text)
    for index, cells in enumerate(rows.cells):
        if not 2 <= len(cells) <= 4 or not (cells[0] + cells[1]).isdecimal():
            raise InputError(f"{rows.at(index)}: expected two ids, and perhaps a weight and a time")
    left, right = ([cells[k] for cells in rows.cells] for k in (0, 1))
    columns: dict[str, list[Any]] = {
        "node": left,
        "edge": right,
        "weight": [[*cells, "1"][2] for cells in rows.cells],
    }
    if banner[1] == "bip":
        return Table(columns, rows.at, str(path))
    if any(len(cells) > 3 for cells in rows.cells):
        warn(f"{path}: the times are not used")
    columns = {
        "edge": [k // 2 for k in range(2 * len(left))],
        "weight": [each for each in columns["weight"] for _ in "ab"],
    }
    columns["node"] = [node for cells in rows.cells for node in cells[:2]]
    if banner[1] == "asym" and options.directed is not False:
        columns["role"] = ["source", "target"] * len(left)
    return Table(columns, lambda row: rows.at(row // 2), str(path))


def _vertex(text: str, n_vertices: int, where: str) -> int:
    if not re.fullmatch("[0-9]{1,18}", text) or not 1 <= int(text) <= n_vertices:
        raise InputError(f"{where}: {text[:40]!r} is not a vertex's number, from 1 to {n_vertices}")
    return int(text) - 1


def _links(
    section: str, cells: list[str], row: int, shape: tuple[int, int], where: str
) -> list[tuple[int, int, str]]:
    """The two vertices and the weight of each link on one line of a section."""
    n_vertices, n_nodes = shape
    if section == "matrix":
        if row >= (height := n_nodes or n_vertices) or len(cells) != n_vertices - n_nodes:
            raise InputError(f"{where}: the matrix must be {height} by {n_vertices - n_nodes}")
        return [
            (row, n_nodes + k, cell)
            for k, cell in enumerate(cells)
            if not re.fullmatch(r"0(\.0*)?", cell)
        ]
    if section in ("edgeslist", "arcslist"):
        first, *others = (_vertex(cell, n_vertices, where) for cell in cells)
        return [(first, other, "1") for other in others]
    if section not in ("edges", "arcs") or len(cells) < 2:
        raise InputError(f"{where}: expected a link under *Edges, *Arcs, their lists or *Matrix")
    weight = cells[2] if len(cells) > 2 and NUMBER.fullmatch(cells[2]) else "1"
    return [(_vertex(cells[0], n_vertices, where), _vertex(cells[1], n_vertices, where), weight)]


def read_pajek(path: Path, text: str, options: ReadOptions) -> Table | Links:
    """Of two modes, the first is the nodes and the second the edges. One mode is a graph."""
    rows = _rows_below_comments(path, text)
    rows = rows.after(
        int(any(cells and cells[0].lower() == "*network" for cells in rows.cells[:1]))
    )
    first = " ".join(rows.cells[0]).lower() if rows.cells else ""
    sizes = re.fullmatch(r"\*vertices ([0-9]{1,18})( [0-9]{1,18})?", first)
    if not sizes or int(sizes[2] or 0) > int(sizes[1]):
        raise InputError(
            f"{rows.at(0) if rows.cells else path}: a Pajek file starts with *Vertices and their "
            "number, and a two-mode one adds how many are in the first mode"
        )
    n_nodes, n_vertices = int(sizes[2] or 0), check_declared(int(sizes[1]), "vertices", rows.at(0))
    labels, links = [*counting_labels(n_vertices)], []
    section, start, places = "vertices", 0, list[tuple[int, str]]()
    for index, cells in enumerate(rows.cells[1:], 1):
        if cells and cells[0].startswith("*"):
            section, start = cells[0][1:].lower(), index + 1
        elif cells and section == "vertices":
            labels[_vertex(cells[0], n_vertices, rows.at(index))] = cells[len(cells) > 1]
        elif cells:
            links += _links(section, cells, index - start, (n_vertices, n_nodes), rows.at(index))
            places += [(index, section)] * (len(links) - len(places))

    def at(link: int) -> str:
        return rows.at(places[link][0])

    if sizes[2] is None:
        sections = [section for _, section in places]
        return _one_mode(distinct_labels(labels, f"{path}: the vertices"), links, sections, at)
    for number, (one, other, _) in enumerate(links):
        if (one < n_nodes) == (other < n_nodes):
            raise InputError(f"{at(number)}: a link within one mode")
    nodes = distinct_labels(labels[:n_nodes], f"{path}: the first mode")
    edges = distinct_labels(labels[n_nodes:], f"{path}: the second mode")
    columns = {
        "node": [labels[min(link[:2])] for link in links],
        "edge": [labels[max(link[:2])] for link in links],
        "weight": [link[2] for link in links],
    }
    return Table(columns, at, str(path), (edges, nodes))


def _one_mode(
    nodes: Labels, links: list[tuple[int, int, str]], sections: list[str], at: Where
) -> Links:
    """Beside arcs, a link without direction is an arc each way."""
    cells = {link[:2] for link, each in zip(links, sections, strict=True) if each == "matrix"}
    directed = any(each.startswith("arcs") for each in sections)
    directed |= any(cell[::-1] not in cells for cell in cells)
    found = []
    for number, ((one, other, weight), section) in enumerate(zip(links, sections, strict=True)):
        if not NUMBER.fullmatch(weight):
            raise InputError(f"{at(number)}: {weight[:40]!r} is not a number")
        if directed or section != "matrix" or one <= other:
            found.append((one, other, float(weight), number))
        if directed and section.startswith("edges"):
            found.append((other, one, float(weight), number))
    ends = np.array([each[:2] for each in found], np.int64).reshape(-1, 2)
    return Links(nodes, ends, directed, lambda k: at(found[k][3]), [each[2] for each in found])
