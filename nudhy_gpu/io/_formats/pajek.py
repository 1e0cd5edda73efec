"""Pajek's networks and projects. Of two modes, the first is the nodes and the second the edges."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..._core.errors import InputError, warn
from .._options import ReadOptions, check_declared, require_room
from .._shapes import Basis, Labels, Links, Table
from .graphs import RELATION, Link, Listing, chosen_graph
from .numbered_nodes import counting_labels
from .text import NUMBER, Rows, spaced_rows

VERTEX_BYTES = 500  # with its label and its attributes
_OF_LINKS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
_OF_VALUES = ("partition", "vector")
_OBJECTS = ("network", *_OF_VALUES, "permutation", "cluster", "hierarchy")


class _Section(NamedTuple):
    keyword: str
    arguments: list[str]
    where: str
    rows: Rows


def _sections(rows: Rows) -> Iterator[_Section]:
    starts = [k for k, cells in enumerate(rows.cells) if cells and cells[0].startswith("*")]
    if starts and starts[0]:
        warn(f"{rows.at(0)}: {' '.join(rows.cells[0])[:60]!r} is taken as a title")
    for start, end in zip(starts, [*starts[1:], len(rows.cells)], strict=False):
        first, *arguments = rows.cells[start]
        keyword, colon, number = first[1:].lower().partition(":")
        body = rows.taken([k for k in range(start + 1, end) if rows.cells[k]])
        yield _Section(keyword, [colon + number] * bool(colon) + arguments, rows.at(start), body)


def _objects(rows: Rows) -> list[list[_Section]]:
    """A project's networks, partitions and so on. Each starts with the section that names it."""
    found: list[list[_Section]] = []
    for section in _sections(rows):
        is_second = found and section.keyword == "vertices" and len(found[-1]) > 1
        if section.keyword not in _OBJECTS and (not found or is_second):
            found.append([section._replace(keyword="network", arguments=[])])
        if section.keyword in _OBJECTS:
            found.append([])
        found[-1].append(section)
    return found


def vertex_number(text: str, n_vertices: int, where: str) -> int:
    if not re.fullmatch("[0-9]{1,18}", text) or not 1 <= int(text) <= n_vertices:
        raise InputError(f"{where}: {text[:40]!r} is not a vertex's number, from 1 to {n_vertices}")
    return int(text) - 1


def _sizes(network: list[_Section]) -> tuple[int, int]:
    """The vertices, and those of them in the first of two modes."""
    first = network[min(1, len(network) - 1)]
    sizes = re.fullmatch("([0-9]{1,18})( [0-9]{1,18})?", " ".join(first.arguments))
    if first.keyword != "vertices" or not sizes or int(sizes[2] or 0) > int(sizes[1]):
        raise InputError(
            f"{first.where}: a Pajek network starts with *Vertices and their number, and a "
            "two-mode one adds how many are in the first mode"
        )
    return check_declared(int(sizes[1]), "vertices", first.where, VERTEX_BYTES), int(sizes[2] or 0)


def matrix_cells(
    rows: Rows, height: int, width: int, where: str
) -> Iterator[tuple[int, int, int, str]]:
    """The row, column, line and value of each cell that is not zero. A row may span lines."""
    n_cells = sum(map(len, rows.cells))
    if n_cells != height * width:
        raise InputError(
            f"{where}: the matrix must be {height} by {width}, and has {n_cells:,} cells"
        )
    lines = zip(rows.numbers, rows.cells, strict=True)
    for place, (line, cell) in enumerate((line, cell) for line, cells in lines for cell in cells):
        if cell != "0" and not NUMBER.fullmatch(cell):
            raise InputError(f"{rows.path}, line {line}: {cell[:40]!r} is not a number")
        if cell != "0" and float(cell):
            yield place // width, place % width, line, cell


def _links(section: _Section, sizes: tuple[int, int], names: dict[str, str]) -> Iterator[Link]:
    """`names` are those of the relations, by number. A line may start with its own, as in "2:"."""
    (n_vertices, n_nodes), rows, keyword = sizes, section.rows, section.keyword
    own = _relation_of(section)[0]

    def link(ends: tuple[int, int], line: int, weight: str | None, relation: str) -> Link:
        attributes = {"weight": weight} if weight else {}
        attributes |= {RELATION: names.get(relation, relation)} if relation else {}
        return Link(*ends, not keyword.startswith("edges"), line, attributes)

    if keyword == "matrix":
        shape = n_nodes or n_vertices, n_vertices - n_nodes
        for row, column, line, cell in matrix_cells(rows, *shape, section.where):
            yield link((row, n_nodes + column), line, cell, own)
        return
    for index, (line, cells) in enumerate(zip(rows.numbers, rows.cells, strict=True)):
        relation, cells = (cells[0][:-1], cells[1:]) if cells[0].endswith(":") else (own, cells)
        is_list, where = keyword.endswith("list"), rows.at(index)
        if len(cells) < 2 - is_list:
            raise InputError(f"{where}: expected a link's two vertices")
        first, *others = (
            vertex_number(x, n_vertices, where) for x in cells[: None if is_list else 2]
        )
        has_weight = not is_list and len(cells) > 2 and re.match(r"[-+.]*[0-9]", cells[2])
        for other in others:
            yield link((first, other), line, cells[2] if has_weight else None, relation)


def _relation_of(section: _Section) -> tuple[str, str]:
    """The number and the name in a heading such as `*Arcs :2 "helps"`."""
    found = re.fullmatch(r"(?s): ?([0-9]+) ?(.*)", " ".join(section.arguments))
    return (found[1], found[2]) if found else ("", "")


def _add_values(listing: Listing, sections: list[_Section]) -> bool:
    """A partition or a vector becomes an attribute, if it has a value for each vertex."""
    values = [cell for each in sections[1:] for cells in each.rows.cells for cell in cells]
    if sections[0].keyword not in _OF_VALUES or len(values) != len(listing.nodes):
        return False
    name = re.sub(r"(?i)\.(clu|vec)$", "", " ".join(sections[0].arguments)) or sections[0].keyword
    if any(name in each for each in listing.nodes.values()):
        return False
    for attributes, text in zip(listing.nodes.values(), values, strict=True):
        kind: Any = (
            int if re.fullmatch("[0-9]{1,18}", text) else float if NUMBER.fullmatch(text) else str
        )
        attributes[name] = kind(text)
    return True


def told_apart(listing: Listing, labels: list[str], part: slice) -> Labels:
    """These vertices' labels, or else their numbers."""
    if len({*labels[part]}) == len(labels[part]):
        return tuple(labels[part])
    warn(f"{listing.path}: some vertices share a label, so they are named by their numbers")
    for attributes, label in zip([*listing.nodes.values()][part], labels[part], strict=True):
        attributes["label"] = label
    return counting_labels(len(labels))[part]


def shape_of(
    listing: Listing, labels: list[str], n_nodes: int, options: ReadOptions
) -> Table | Links:
    """Of two modes if the first has `n_nodes` vertices, and of one if that is 0."""
    if not n_nodes:
        return listing.as_graph(told_apart(listing, labels, slice(None)), options)
    nodes, edges = (told_apart(listing, labels, x) for x in (slice(n_nodes), slice(n_nodes, None)))
    return listing.as_table(nodes, edges, options)


def read_pajek(path: Path, text: str, options: ReadOptions) -> Table | Links:
    objects = _objects(rows := spaced_rows(path, text, options.skip_rows))
    n_links = sum(len(cells) - cells.count("0") for cells in rows.cells) - len(rows.cells)
    require_room(500 * n_links, path, f"up to {n_links:,} links")
    if not (networks := [each for each in objects if each[0].keyword == "network"]):
        raise InputError(f"{path}: a Pajek network starts with *Vertices and their number")
    network = networks[chosen_graph(path, [" ".join(x[0].arguments) for x in networks], options)]
    n_vertices, n_nodes = sizes = _sizes(network)
    labels, vertices = [*counting_labels(n_vertices)], network[1].rows
    for index, cells in enumerate(vertices.cells):
        labels[vertex_number(cells[0], n_vertices, vertices.at(index))] = cells[len(cells) > 1]

    listing = Listing(path, {k: {} for k in range(n_vertices)})
    sections = [each for each in network[2:] if each.keyword in _OF_LINKS]
    names = {number: name for number, name in map(_relation_of, sections) if name}
    listing.links = [link for each in sections for link in _links(each, sizes, names)]
    if {each.keyword for each in sections if each.rows.cells} == {"matrix"}:
        listing.basis = Basis.SYMMETRY
    unread = [each for each in network[2:] if each.keyword not in _OF_LINKS]
    for each in objects:
        if each[0].keyword != "network" and not _add_values(listing, each):
            unread.append(each[0])
    if unread:
        parts = [" ".join([f"*{each.keyword}", *each.arguments]) for each in unread[:8]]
        warn(f"{unread[0].where}: these parts are not read: {parts}")
    lasts = (cells[-1] for each in network[1:] for cells in each.rows.cells if len(cells) > 2)
    if any(re.fullmatch(r"\[[-0-9,*]+\]", cell) for cell in lasts):
        warn(f"{path}: the times in brackets are not used")
    return shape_of(listing, labels, n_nodes, options)
