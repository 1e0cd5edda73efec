"""GML: keys with a number, a quoted text or a list of more keys in brackets."""

import html
import re
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from ..._core.errors import InputError, warn
from .._options import DEEPEST_NESTING, ReadOptions, require_room
from .._shapes import Basis, Links
from .graphs import Link, Listing, chosen_graph, in_order_of_sources
from .text import NUMBER

START = r'(?im)^(?:[ \t]*+(?:creator|version) ++(?:"[^"]*+"|\S++))*+[ \t]*+graph\s*+\[\s*+[\w#]'
_TOKEN = re.compile(r'"[^"]*+"|[][\n"]|#.*|[^][\s"]++')
_KEYWORDS = {"graph", "node", "edge", "id", "label", "source", "target", "directed"}
_GRAPH = re.compile(r"(?im)^[ \t]*+graph\s*+\[")
_LIST_OF_ONE = "_networkx_list_start"  # NetworkX writes this before a list's only item


class _Pair(NamedTuple):
    key: str
    value: Any  # a list of more pairs, if it stood in brackets
    line: int


def _value(token: str) -> Any:
    if token[0] == '"':
        return re.sub(r"&#?\w{1,32};", lambda entity: html.unescape(entity[0]), token[1:-1])
    if re.fullmatch("[-+]?[0-9]{1,100}", token):
        return int(token)
    is_number = NUMBER.fullmatch(token) or re.fullmatch("(?ai)[-+]?(inf|nan)", token)
    return float(token) if is_number else token


def _parse(path: Path, text: str, start: int) -> list[_Pair]:
    opened: list[list[_Pair]] = [[]]
    key, line = None, text.count("\n", 0, start) + 1
    for token in (found[0] for found in _TOKEN.finditer(text, start)):
        if token == "\n" or token[0] == "#":
            pass
        elif key is None and token == "]" and len(opened) > 1:
            opened.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token.lower() if token.lower() in _KEYWORDS else token
        elif key is None or token in ("]", '"'):
            expected = "a key" if key is None else f"the value of {key[:40]!r}"
            raise InputError(f"{path}, line {line}: in GML, {token[:40]!r} cannot be {expected}")
        elif len(opened) > DEEPEST_NESTING:
            raise InputError(f"{path}, line {line}: the GML is nested over {DEEPEST_NESTING} deep")
        else:
            opened[-1].append(pair := _Pair(key, [] if token == "[" else _value(token), line))
            opened += [pair.value] * (token == "[")
            key = None
        line += token.count("\n")
    if key is not None or len(opened) > 1:
        raise InputError(f"{path}, line {line}: the GML ends before its brackets are closed")
    return opened[0]


def _as_dict(pairs: list[_Pair]) -> dict[str, Any]:
    """A key that is repeated has a list."""
    values = defaultdict[str, list[Any]](list)
    for key, value, _ in pairs:
        values[key].append(_as_dict(value) if isinstance(value, list) else value)
    return {
        key: each[0] if len(each) == 1 else [x for x in each if x != _LIST_OF_ONE]
        for key, each in values.items()
    }


def _taken_from(path: Path, pair: _Pair, *keys: str) -> tuple[list[Any], dict[str, Any]]:
    """The values of these keys in a node or an edge, and its other attributes."""
    attributes = _as_dict(pair.value) if isinstance(pair.value, list) else {}
    for key in keys:
        if not isinstance(attributes.get(key), str | int | float):
            raise InputError(f"{path}, line {pair.line}: this {pair.key} needs one {key}")
    return [attributes.pop(key) for key in keys], attributes


def _says_yes(value: Any) -> bool:
    return str(value).lower() not in ("0", "0.0", "false")


def _graphs_in(path: Path, text: str) -> list[list[_Pair]]:
    n_tokens = sum(map(text.count, " \t\n")) - text.count("  ")
    require_room(900 * text.count("[") + 80 * n_tokens + len(text), path, "its nodes and links")
    start = found.start() if (found := _GRAPH.search(text)) else 0
    if title := re.search(r"(?im)^[ \t]*+(?!#|creator|version)(\S.*)", text[:start]):
        warn(f"{path}: {title[1][:60]!r} is above the graph, and taken as a title")
    pairs = _parse(path, text, start)
    return [each.value for each in pairs if each.key == "graph" and isinstance(each.value, list)]


def read_gml(path: Path, text: str, options: ReadOptions) -> Links:
    graphs = _graphs_in(path, text)
    headers = [_as_dict([x for x in each if x.key not in ("node", "edge")]) for each in graphs]
    names = [str(each.get("label", each.get("name", ""))) for each in headers]
    chosen = chosen_graph(path, names, options)
    listing = Listing(path, metadata=(metadata := headers[chosen]))
    listing.basis = Basis.STATED if "directed" in metadata else Basis.UNSAID
    listing.directed = _says_yes(metadata.pop("directed", 0))
    metadata.pop("multigraph", None)
    for pair in (each for each in graphs[chosen] if each.key == "node"):
        (id,), attributes = _taken_from(path, pair, "id")
        if listing.nodes.setdefault(id, attributes) is not attributes:
            raise InputError(f"{path}, line {pair.line}: a second node has the id {id!r}")
        if "graph" in attributes:
            warn(f"{path}: the graphs that are nested in its nodes are not read")
    numbers = {id: k for k, id in enumerate(listing.nodes)}
    for pair in (each for each in graphs[chosen] if each.key == "edge"):
        ends, attributes = _taken_from(path, pair, "source", "target")
        if strangers := [id for id in ends if id not in numbers]:
            raise InputError(f"{path}, line {pair.line}: no node has the id {strangers[0]!r}")
        directed = _says_yes(attributes.pop("directed", listing.directed))
        attributes.pop("key", None)  # which numbers a multigraph's repeats
        listing.links.append(
            Link(numbers[ends[0]], numbers[ends[1]], directed, pair.line, attributes)
        )
    if listing.basis is Basis.STATED or not options.directed:
        listing.links = in_order_of_sources(listing.links)
    return listing.as_graph(listing.names(("label", "name")), options)
