"""Ordinary graphs: lists of links, GraphML and GML, and NetworkX's objects."""

import copy
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.annotations import Annotations, Record
from ..._core.errors import InputError, optional, warn
from ..._core.side import Array
from .._options import ReadOptions, as_list, option
from .._shapes import Labels, Links, Table
from .columns import COLUMN_OPTIONS, find_columns, header_row, plain, unused_headings
from .headers import leading_rows
from .text import NUMBER, Rows
from .values import number_reader

_ATTRIBUTES = re.compile(r"\{(?:.*['\"]weight['\"]:\s*([^,}\s]+))?.*\}")  # as NetworkX writes them


def _numbered(labels: Iterable[Any], pairs: Sequence[Sequence[Any]]) -> tuple[Labels, Array]:
    number = {label: k for k, label in enumerate(dict.fromkeys(labels))}
    ends = np.array([number[label] for pair in pairs for label in pair[:2]], np.int64)
    return tuple(number), ends.reshape(-1, 2)


def records_of(attributes: Iterable[Mapping[str, Any]], but: str = "") -> dict[int, Record]:
    kept = ({key: value for key, value in each.items() if key != but} for each in attributes)
    return {k: {"attrs": copy.deepcopy(each)} for k, each in enumerate(kept) if each}


def links_of_networkx(graph: Any, where: str = "") -> Links:
    links = list(graph.edges(data=True))
    attributes = [each for *_, each in links]
    records = records_of(graph.nodes.values()), records_of(attributes, but="weight")
    notes = Annotations(None, *records, metadata=copy.deepcopy(dict(graph.graph)))
    weights, (nodes, ends) = [each.get("weight", 1) for each in attributes], _numbered(graph, links)
    return Links(
        nodes, ends, graph.is_directed(), lambda k: f"{where}link {links[k][:2]}", weights, notes
    )


def read_graph_markup(path: Path, text: str) -> Links:
    """Nodes are named by their labels or names if all differ, and else by their ids."""
    networkx, is_xml = optional("networkx", "networkx"), text.lstrip().startswith("<")
    if is_xml and "<!DOCTYPE" in text:
        raise InputError(f"{path}: a DOCTYPE is refused, so that no entity is expanded")
    try:
        if is_xml:
            body = re.sub(r"^\s*<\?xml[^>]*>", "", text)
            graph = networkx.parse_graphml(body, force_multigraph=True)
        else:  # so that repeated links get our message
            several = re.sub(r"\bmultigraph\s+[01]", "", text)
            several = re.sub(r"(?m)^\s*graph\s*\[", r"\g<0> multigraph 1 ", several, count=1)
            graph = networkx.parse_gml(several.encode("ascii", "xmlcharrefreplace").decode(), "id")
    except Exception as error:  # its parsers pass on whatever they meet
        kind = "GraphML" if is_xml else "GML"
        raise InputError(f"{path}: not readable {kind} ({error})") from None
    graph.graph = {key: value for key, value in graph.graph.items() if value != {}}
    links = links_of_networkx(graph, f"{path}, ")
    for key in ("label", "name", None):
        names = [attrs.get(key) if key else node for node, attrs in graph.nodes(data=True)]
        if None not in names and len(labels := tuple(dict.fromkeys(map(str, names)))) == len(names):
            return replace(links, nodes=labels)
    return links


def _columns_of_links(rows: Rows, options: ReadOptions) -> tuple[Rows, list[int], bool]:
    """The rows below any header, the places of both ends and the weight, and whether directed."""
    first = header_row(rows, options) if options.header is not False else None
    header = rows.cells[first or 0]
    if first is not None and "source" in (found := find_columns(header, options)):
        body = rows.below_title(first).after(1).without(header)
        kinds = [k for k, name in enumerate(header) if plain(name) == "type"]  # as Gephi writes it
        undirected = kinds and all(row[kinds[0] :][:1] == ["Undirected"] for row in body.cells)
        places = [found[job] for job in ("source", "target", "weight") if job in found]
        if unused := unused_headings(header, {*places, *kinds}):
            warn(f"{rows.at(first)}: the columns {unused} are not used")
        return body, places, not undirected
    if options.given() & COLUMN_OPTIONS:
        raise InputError(
            f"{rows.at(0)}: {option('source_column')} and {option('target_column')} must both name "
            f"one of {header[:12]}"
        )
    thirds = [bool(NUMBER.fullmatch(row[2])) for row in rows.cells[:2] if len(row) > 2]
    skipped = thirds == [False, True] and options.header is None
    pairs = [row[:2] for row in rows.cells[:5000]]
    body = rows.after(skipped or leading_rows(pairs, rows.at, options))
    return (
        replace(body, cells=[[*row[:2], " ".join(row[2:])] for row in body.cells]),
        [0, 1, 2],
        False,
    )


def read_links(rows: Rows, options: ReadOptions) -> Links:
    """A line has two nodes and perhaps a weight, or just a node."""
    if not any(rows.cells):
        raise InputError(f"{rows.path} is empty")
    (rows, places, directed), absent = _columns_of_links(rows, options), as_list(options.absent)
    picked = [
        [row[k] if k < len(row) and row[k] not in absent else "" for k in places] + [""]
        for row in rows.cells
    ]
    numbers = [k for k, row in enumerate(picked) if row[0] and row[1]]
    texts = [picked[k][2] for k in numbers]
    texts = [(found[1] if (found := _ATTRIBUTES.fullmatch(x)) else x) or "1" for x in texts]
    weights = [*map(number_reader(texts, options, str(rows.path)), texts)]
    if None in weights:
        link = weights.index(None)
        raise InputError(
            f"{rows.at(numbers[link])}: a link is two nodes and perhaps a weight, but "
            f"{texts[link][:40]!r} follows; name the ends with {option('source_column')} and "
            f"{option('target_column')}"
        )
    labels = (label for row in picked for label in row[:2] if label)
    nodes, ends = _numbered(labels, [picked[k] for k in numbers])
    directed = directed if options.directed is None else options.directed
    return Links(nodes, ends, directed, lambda k: rows.at(numbers[k]), weights, are_lines=True)


def links_of_table(table: Table) -> Links:
    """KONECT's one-mode files, which have two rows for each link."""
    labels = table.columns["node"]
    nodes, ends = _numbered(labels, [*zip(labels[::2], labels[1::2], strict=True)])
    weights = [float(x) if NUMBER.fullmatch(x) else x for x in table.columns["weight"][::2]]
    return Links(nodes, ends, "role" in table.columns, lambda k: table.at(2 * k), weights)
