"""GraphML and GEXF files that Gephi and NetworkX can read. NetworkX writes whatever it is given."""

import io
import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .._core.building import is_missing
from .._core.errors import InputError, optional, warn
from .._core.hypergraph import Hypergraph
from ..io._files import as_path, write_whole

Nodes = dict[str, dict[str, Any]]  # each one's attributes, by its label as text

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_TAKEN_IN_BOTH = {"", "id", "timeset", "self", "node_for_adding"}  # by Gephi, or by NetworkX
_TAKEN_NAMES = {
    "graphml": _TAKEN_IN_BOTH,
    "gexf": _TAKEN_IN_BOTH | {"pid", "parents", "start", "end", "spells", "slices", "viz"},
}


def _format_of(name: str) -> str:
    return Path(name).suffix[1:].lower()


def _require_fit_for_xml(texts: Iterable[Any]) -> None:
    for text in map(str, texts):
        if found := _NOT_XML.search(text):
            raise InputError(
                f"{text!a} has the control character {found[0]!a}, which GraphML and GEXF cannot "
                "hold"
            )


def _of_one_type(values: list[Any]) -> list[Any]:
    """These formats declare one plain type for all values of an attribute."""
    kinds = {*map(type, values)}
    largest = max((abs(each) for each in values if type(each) is int), default=0)
    if kinds in ({str}, {bool}) or (kinds == {int} and largest < 2**63):
        return values
    if kinds <= {int, float} and largest <= 2**53:
        return [*map(float, values)]
    return [each if isinstance(each, str) else json.dumps(each, default=str) for each in values]


def nodes_for_a_file(hypergraph: Hypergraph, name: str) -> Nodes:
    """Before the work, so that a refusal costs nothing."""
    nodes: Nodes = {str(node): {} for node in hypergraph.nodes}
    if len(nodes) < hypergraph.n_nodes:
        twice = Counter(map(str, hypergraph.nodes)).most_common(1)[0][0]
        raise InputError(f"{name}: two different labels would both be written as {twice!r}")
    columns = defaultdict[str, dict[str, Any]](dict)
    for node, attributes in hypergraph.node_attrs.items():
        for key, value in attributes.items():
            if not is_missing(value):
                columns[str(key)][str(node)] = value
    _require_fit_for_xml([*nodes, *columns])
    for key, column in columns.items():
        written = key
        while written.lower() in _TAKEN_NAMES[_format_of(name)] or key != written in columns:
            written += "_"
        if written != key:
            warn(f"{name}: the name {key!r} is taken there, so that attribute is {written!r}")
        _require_fit_for_xml(values := _of_one_type([*column.values()]))
        for node, value in zip(column, values, strict=True):
            nodes[node][written] = value
    return nodes


def _with_infinity_as_in_java(graphml: bytes) -> bytes:
    """GraphML's numbers are Java's, which does not read Python's "inf"."""
    keys = re.findall(rb'<key id="(\w+)"[^>]* attr.type="double"', graphml)
    infinite = rb'(<data key="(?:' + b"|".join(keys) + rb')">-?)inf<'
    return re.sub(infinite, rb"\1Infinity<", graphml)


def save_graph(nodes: Nodes, links: Iterable[tuple[Any, Any, dict[str, Any]]], name: str) -> None:
    networkx, data = optional("networkx", "networkx"), io.BytesIO()
    graph = networkx.Graph()
    graph.add_nodes_from(nodes.items())
    graph.add_edges_from((str(one), str(other), columns) for one, other, columns in links)
    getattr(networkx, f"write_{_format_of(name)}")(graph, data)
    is_graphml = _format_of(name) == "graphml"
    write_whole(
        as_path(name), (_with_infinity_as_in_java if is_graphml else bytes)(data.getvalue())
    )
