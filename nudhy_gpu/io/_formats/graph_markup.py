"""GraphML and GEXF. What is not read is named, unless it only tells how to draw."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from ..._core.errors import InputError, warn
from .._options import DEEPEST_NESTING, ReadOptions, require_little_padding
from .._shapes import Basis, Links
from .graphs import Link, Listing, chosen_graph, in_order_of_sources
from .xml import Element, parse_xml

_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_HAS_DIRECTION = _BOOLEANS | {"directed": True, "undirected": False, "mutual": False}
_TYPES: dict[str, Any] = {
    **dict.fromkeys(["int", "integer", "long", "short", "byte"], int),
    **dict.fromkeys(["float", "double"], float),
    "boolean": lambda text: _BOOLEANS[text.strip().lower()],
}
_PASSED_OVER = {"desc", "color", "position", "size", "shape", "thickness"}


class _Key(NamedTuple):
    name: str
    type: str

    def value(self, text: str) -> Any:
        try:
            return _TYPES.get(self.type.lower(), str)(text)
        except (KeyError, ValueError):
            return text


class _Markup:
    """Gathers the nodes and links of one graph, and of the graphs within its nodes."""

    def __init__(self, path: Path, text: str) -> None:
        self.path, self._n_characters, self.listing = path, len(text), Listing(path)
        self.keys: dict[tuple[str, str], _Key] = {}  # by what they describe, and by id
        self.defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}, "graph": {}}
        self.unread, self.n_nested = Counter[str](), 0
        self._numbers: dict[str, int] = {}
        self._n_defaults = 0

    def declare(self, domain: str, element: Element, key: _Key) -> None:
        for each in self.defaults:
            self.keys.setdefault((each, id := element.required(self.path, "id")), key)
            if domain in (each, "all"):
                self.keys[each, id] = key
                for default in element.below("default"):
                    self.defaults[each][key.name] = key.value(default.text)

    def start_of(self, element: Element, parts: Iterable[str]) -> dict[str, Any]:
        """Its attributes by default. Of its children, only `parts` are going to be read."""
        known = {*parts, *_PASSED_OVER}
        self.unread.update(f"<{each.tag}>" for each in element.children if each.tag not in known)
        self._n_defaults += len(defaults := self.defaults[element.tag])
        require_little_padding(self._n_defaults, self._n_characters // 100, self.path)
        return dict(defaults)

    def key(self, domain: str, element: Element, *names: str) -> _Key:
        id = element.required(self.path, *names)
        return self.keys.get((domain, id)) or _Key(id, "string")

    def node(self, id: str, attributes: dict[str, Any]) -> int:
        self.listing.nodes.setdefault(id, {}).update(attributes)
        return self._numbers.setdefault(id, len(self._numbers))

    def link(self, edge: Element, directed: bool, attributes: dict[str, Any]) -> None:
        source, target = (self.node(edge.required(self.path, k), {}) for k in ("source", "target"))
        self.listing.links.append(Link(source, target, directed, edge.line, attributes))

    def direction(self, element: Element, name: str, otherwise: bool) -> bool:
        word = element.attributes.get(name, "").strip().lower()
        if word not in ("", "mixed", *_HAS_DIRECTION):
            raise InputError(f"{self.path}, line {element.line}: {name} is {word[:40]!r}")
        return _HAS_DIRECTION.get(word, otherwise)

    def nest(self, element: Element, depth: int) -> int:
        if depth == DEEPEST_NESTING:
            raise InputError(f"{self.path}, line {element.line}: graphs nest over {depth} deep")
        self.n_nested += 1
        return depth + 1

    def links(self, graph: Element, default: str, options: ReadOptions) -> Links:
        listing = self.listing
        listing.basis = Basis.STATED if default in graph.attributes else Basis.UNSAID
        listing.directed = self.direction(graph, default, False)
        if self.n_nested:
            warn(
                f"{self.path}: its nested graphs ({self.n_nested:,}) are read as part of it, "
                "and the nodes that hold them stay nodes"
            )
        if self.unread:
            parts = ", ".join(f"{name} ({count:,})" for name, count in self.unread.most_common(8))
            warn(f"{self.path}: these parts are not read: {parts}")
        return listing.as_graph(listing.names(("label", "name")), options)


def _drawn_by_yed(data: Element) -> dict[str, Any]:
    """yEd keeps a label among the drawing instructions."""
    found: dict[str, Any] = {}
    for part in data.descendants():
        if part.tag in ("NodeLabel", "EdgeLabel") and part.text.strip():
            found.setdefault("label", part.text)
        elif part.tag == "Geometry":
            found |= {axis: part.attributes.get(axis) for axis in "xy"}
        elif part.tag in ("Shape", "GenericNode"):
            found["shape_type"] = part.attributes.get("type", part.attributes.get("configuration"))
    return found


def _graphml_data(markup: _Markup, element: Element, *parts: str) -> dict[str, Any]:
    attributes = markup.start_of(element, ("data", *parts))
    for data in element.below("data"):
        key = markup.key(element.tag, data, "key")
        if not data.children:
            attributes[key.name] = key.value(data.text)
        elif key.type == "yfiles":
            attributes |= _drawn_by_yed(data)
        else:
            markup.unread[f"the markup within {key.name!r}"] += 1
    return attributes


def _add_graphml(markup: _Markup, graph: Element, directed: bool, depth: int = 0) -> None:
    for hyperedge in graph.below("hyperedge"):
        raise InputError(
            f"{markup.path}, line {hyperedge.line}: GraphML is read as an ordinary graph, which "
            "has no <hyperedge>; list the memberships in a table, or in HIF"
        )
    directed = markup.direction(graph, "edgedefault", directed)
    markup.listing.metadata |= _graphml_data(markup, graph, "node", "edge")
    for element in [*graph.below("node"), *graph.below("edge")]:
        for inner in element.below("graph"):
            _add_graphml(markup, inner, directed, markup.nest(inner, depth))
        attributes = _graphml_data(markup, element, "graph")
        if element.tag == "node":
            markup.node(element.required(markup.path, "id"), attributes)
        else:
            markup.link(element, markup.direction(element, "directed", directed), attributes)


def read_graphml(path: Path, text: str, options: ReadOptions) -> Links:
    root, markup = parse_xml(path, text, "graphml"), _Markup(path, text)
    for key in root.below("key"):
        about = key.attributes
        kind = "yfiles" if "yfiles.type" in about else about.get("attr.type", "string")
        name = key.required(path, "yfiles.type", "attr.name", "id")
        markup.declare(about.get("for", "all"), key, _Key(name, kind))
    graphs = [*root.below("graph")]
    graph = graphs[chosen_graph(path, [each.attributes.get("id", "") for each in graphs], options)]
    _add_graphml(markup, graph, False)
    if "edgedefault" in graph.attributes or not options.directed:
        markup.listing.links = in_order_of_sources(markup.listing.links)
    return markup.links(graph, "edgedefault", options)


def _gexf_data(markup: _Markup, element: Element, *parts: str) -> dict[str, Any]:
    attributes, own = markup.start_of(element, ("attvalues", *parts)), element.attributes
    values = [*element.below("attvalues", "attvalue")]
    for value in values:
        key = markup.key(element.tag, value, "for", "id")
        attributes[key.name] = key.value(value.required(markup.path, "value"))
    for each in (element, *values):
        if each.attributes.keys() & {"start", "end", "timestamp", "timestamps", "intervals"}:
            markup.unread["times"] += 1
    return attributes | {
        name: own[name] for name in ("label", "kind", "pid", "weight") if name in own
    }


def _add_gexf(markup: _Markup, holder: Element, directed: bool, depth: int = 0) -> None:
    for node in holder.below("nodes", "node"):
        markup.node(node.required(markup.path, "id"), _gexf_data(markup, node, "nodes", "edges"))
        if any(node.below("nodes")) or any(node.below("edges")):
            _add_gexf(markup, node, directed, markup.nest(node, depth))
    for edge in holder.below("edges", "edge"):
        markup.link(edge, markup.direction(edge, "type", directed), _gexf_data(markup, edge))


def read_gexf(path: Path, text: str, options: ReadOptions) -> Links:
    graphs, markup = [*parse_xml(path, text, "gexf").below("graph")], _Markup(path, text)
    graph = graphs[
        chosen_graph(path, [each.attributes.get("name", "") for each in graphs], options)
    ]
    for group in graph.below("attributes"):
        for each in group.below("attribute"):
            key = _Key(each.required(path, "title", "id"), each.attributes.get("type", "string"))
            markup.declare(group.attributes.get("class", "node"), each, key)
    markup.start_of(graph, ("attributes", "nodes", "edges"))
    _add_gexf(markup, graph, markup.direction(graph, "defaultedgetype", False))
    return markup.links(graph, "defaultedgetype", options)
