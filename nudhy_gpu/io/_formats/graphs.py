"""What the readers of graphs share: from links with attributes to a shape."""

import copy
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._core.annotations import Annotations, Record
from ..._core.errors import InputError, warn
from ..._core.side import Array
from .._options import ReadOptions, option
from .._shapes import Attributes, Basis, Labels, Links, Table, Unmatched, Where
from .columns import WEIGHT_NAMES, is_named, plain, required_position
from .tables import chosen_rows
from .values import weight_reader

RELATION = "relation"  # the attribute that tells a file's kinds of link apart


def records_of(attributes: Iterable[Mapping[str, Any]], but: str = "") -> dict[int, Record]:
    kept = ({key: value for key, value in each.items() if key != but} for each in attributes)
    return {k: {"attrs": each} for k, each in enumerate(kept) if each}


def with_weights(links: Links, cells: Sequence[Any], options: ReadOptions) -> Links:
    """None is a link without one."""
    texts = [*dict.fromkeys(cell for cell in cells if isinstance(cell, str))]
    read = weight_reader(texts, options, links.where)
    of_text = {text: read(text) for text in texts}

    def number(cell: Any) -> float | None:
        if cell is None:
            return math.nan if options.absent is None else 0.0
        if isinstance(cell, str):
            return of_text[cell]
        is_number = isinstance(cell, float | Real | np.bool_) and cell == cell
        return float(str(cell) if type(cell) is int else cell) if is_number else None  # no overflow

    numbers, unread = [*map(number, cells)], ""
    if None in numbers:
        link = numbers.index(None)
        unread = f"{links.at(link)}: the weight {str(cells[link])[:40]!r} is not a number"
    weights = np.array(numbers, float)
    if not unread and np.isnan(weights).all():
        return links
    return replace(links, weights=weights, unread_weight=unread)


def links_of_object(
    nodes: Labels,
    ends: Array,
    directed: bool,
    attributes: tuple[Iterable[Mapping[str, Any]], Sequence[Mapping[str, Any]], Mapping[str, Any]],
) -> Links:
    """The attributes are of every node, of every link, and of the whole."""
    of_nodes, of_links, metadata = attributes
    records = records_of(of_nodes), records_of(of_links, but="weight")
    notes = copy.deepcopy(Annotations(None, *records, metadata=dict(metadata)))

    def at(link: int) -> str:
        return f"link {tuple(nodes[k] for k in ends[link])}"

    links = Links(nodes, ends, directed, at, "the graph", notes=notes)
    return with_weights(links, [each.get("weight") for each in of_links], ReadOptions())


class Link(NamedTuple):
    source: int
    target: int
    directed: bool
    line: int
    attributes: dict[str, Any]


def in_order_of_sources(links: list[Link]) -> list[Link]:
    """As NetworkX lists them, so that a seed gives the same samples by either way in."""
    pairs = [
        each._replace(source=each.target, target=each.source)
        if each.target < each.source and not each.directed
        else each
        for each in links
    ]
    first_seen = {pair: k for k, pair in enumerate(dict.fromkeys(each[:2] for each in pairs))}
    return sorted(pairs, key=lambda link: (link.source, first_seen[link[:2]]))


def chosen_graph(path: Path, names: Sequence[str], options: ReadOptions) -> int:
    """Of the several in a file, by its name or its number from 1."""
    numbers = [str(k + 1) for k in range(len(names))]
    if not names:
        raise InputError(f"{path} holds no graph")
    choices = [name or number for name, number in zip(names, numbers, strict=True)]
    choices = choices if len({*choices}) == len(choices) else numbers
    if options.sheet is None:
        if len(names) > 1:
            warn(
                f"{path} holds {len(names):,} graphs, {choices[:8]}, and only the first is read; "
                f"choose one, as with {option('sheet', choices[1])}"
            )
        return 0
    for each in (choices, numbers):
        if str(options.sheet) in each:
            return each.index(str(options.sheet))
    raise InputError(f"{path} has the graphs {choices[:8]}; choose one with {option('sheet')}")


@dataclass
class Listing:
    """A file's nodes and links, as it lists them."""

    path: Path
    nodes: dict[Hashable, dict[str, Any]] = field(default_factory=dict)  # attributes, by id
    links: list[Link] = field(default_factory=list)
    metadata: dict[str, Any] = field(default_factory=dict)
    basis: Basis = Basis.STATED
    directed: bool = False  # if there is no link to tell

    def names(self, keys: Sequence[str], part: slice = slice(None)) -> Labels:
        """By the first of these attributes that tells all nodes apart, or else by their ids."""
        ids, attributes = [*self.nodes][part], [*self.nodes.values()][part]
        for values in [*([each.get(key) for each in attributes] for key in keys), ids]:
            if None not in values and len({*map(str, values)}) == len(ids):
                return tuple(map(str, values))
        return tuple(ids)

    def _chosen(self, options: ReadOptions) -> tuple[list[Link], list[Any], list[Unmatched]]:
        """The links that `where` picks, with their weights."""
        keys = [*dict.fromkeys(key for link in self.links for key in link.attributes)]

        def column(position: int) -> list[Any]:
            return [link.attributes.get(keys[position]) for link in self.links]

        rows, _, unmatched = chosen_rows(keys, column, len(self.links), options, str(self.path))
        links, named = [self.links[row] for row in rows], options.weight_column
        relations = [*dict.fromkeys(str(link.attributes.get(RELATION, "")) for link in links)]
        if len(relations) > 1 and RELATION not in (options.where or {}):
            warn(
                f"{self.path}: its {len(relations):,} relations, {relations[:8]}, are merged; name "
                f"those to read, as in {option('where', {RELATION: relations[0]})}"
            )
        usual = [key for name in WEIGHT_NAMES for key in keys if plain(key) == name]
        if is_named(named):
            usual = [keys[required_position(keys, named or 0, str(self.path), "weight_column")]]
        key = usual[0] if usual and named is not False else None
        return links, [link.attributes.get(key or "") for link in links], unmatched

    def _at(self, links: list[Link]) -> Where:
        return lambda link: f"{self.path}, line {links[link].line}"

    def as_graph(self, nodes: Labels, options: ReadOptions) -> Links:
        chosen, weights, unmatched = self._chosen(options)
        are_arcs = np.array([link.directed for link in chosen], bool)
        records = records_of((link.attributes for link in chosen), but="weight")
        links = Links(
            nodes,
            np.array([link[:2] for link in chosen], np.int64).reshape(-1, 2),
            bool(are_arcs.any()) if chosen else self.directed,
            self._at(chosen),
            str(self.path),
            notes=Annotations(None, records_of(self.nodes.values()), records, {}, self.metadata),
            basis=self.basis,
            both_ways=~are_arcs if are_arcs.any() and not are_arcs.all() else None,
            unmatched=unmatched,
        )
        return with_weights(links, weights, options)

    def as_table(self, nodes: Labels, edges: Labels, options: ReadOptions) -> Table:
        """Of two modes: the nodes come first, and the edges follow them."""
        links, weights, unmatched = self._chosen(options)
        at, labels = self._at(links), nodes + edges
        for number, link in enumerate(links):
            if (link.source < len(nodes)) == (link.target < len(nodes)):
                raise InputError(f"{at(number)}: a link within one mode")
        columns: dict[str, list[Any]] = {
            "node": [labels[min(link[:2])] for link in links],
            "edge": [labels[max(link[:2])] for link in links],
            "weight": ["1" if each is None else each for each in weights],
        }
        described: dict[str, Attributes] = {"node": {}, "edge": {}}
        for k, attributes in enumerate(self.nodes.values()):
            of_mode = described["node" if k < len(nodes) else "edge"]
            for name, value in attributes.items():
                of_mode.setdefault(name, {})[labels[k]] = value
        where = str(self.path)
        return Table(columns, at, where, (edges, nodes), unmatched=unmatched, attributes=described)
