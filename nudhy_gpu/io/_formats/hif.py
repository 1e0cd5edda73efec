"""The Hypergraph Interchange Format. Its `tail` is our source, and its `head` our target."""

import json
import math
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.annotations import Annotations, Record, flat_attributes
from ..._core.building import warn_of_repeats
from ..._core.constraints import is_made_of_links
from ..._core.counts import TableLabels, nodes_of_table
from ..._core.errors import InputError, warn
from ..._core.hypergraph import Hypergraph, annotations_of, sides_of
from ..._core.side import Side
from .._options import DEEPEST_NESTING, ReadOptions, require_room
from .._shapes import Lists
from .json_values import json_text, label_from_json, with_table_labels_for_json

_DIRECTIONS = ("tail", "head")
_IDS = {"incidences": ("edge", "node"), "nodes": ("node",), "edges": ("edge",)}
# HIF has no word for a graph or a table of counts, so this key of its metadata says so.
_KIND = "nudhy_kind"


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{text} is not a finite number")
    return number


def parse_json(path: Path, text: str) -> Any:
    too_deep = InputError(f"{path}: the JSON is nested more than {DEEPEST_NESTING} deep")
    n_values, n_containers = text.count(","), text.count("{") + text.count("[")
    require_room(90 * n_values + 260 * n_containers + len(text), path, f"{n_values:,} JSON values")
    try:
        document = json.loads(text, parse_constant=_finite, parse_float=_finite)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg})") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON ({error})") from None
    except RecursionError:
        raise too_deep from None
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(DEEPEST_NESTING):
        children = (part.values() if isinstance(part, dict) else part for part in level)
        level = [each for values in children for each in values if isinstance(each, dict | list)]
    if level:
        raise too_deep
    return document


def _problem(record: Any, kind: str) -> str | None:
    if not isinstance(record, dict):
        return "must be an object"
    for key in _IDS[kind]:
        if key not in record:
            return f"has no {key!r}"
    for key, value in record.items():
        if key in _IDS[kind]:
            if type(value) is float and value.is_integer():
                record[key] = int(value)
            elif type(value) not in (str, int):
                return f"has {key} {value!r}, but an id must be a string or an integer"
        elif key == "weight":
            if type(value) not in (int, float):
                return f"has weight {value!r}, which is not a number"
        elif key == "attrs":
            if not isinstance(value, dict):
                return "has attrs that are not an object"
        elif key != "direction" or kind != "incidences":
            return f"has the unknown key {key!r}"
        elif value not in _DIRECTIONS:
            return f"has direction {value!r}, which is neither 'head' nor 'tail'"
    return None


def _validate(path: Path, document: Any) -> None:
    if not isinstance(document, dict) or "incidences" not in document:
        raise InputError(f"{path}: a HIF file is a JSON object with the key 'incidences'")
    if unknown := document.keys() - {*_IDS, "network-type", "metadata"}:
        raise InputError(f"{path}: unknown top-level key {min(unknown)!r}")
    if document.get("network-type", "asc") not in ("undirected", "directed", "asc"):
        raise InputError(f"{path}: unknown network-type {document['network-type']!r}")
    if not isinstance(document.get("metadata", {}), dict):
        raise InputError(f"{path}: 'metadata' must be an object")
    for kind in _IDS:
        if not isinstance(document.get(kind, []), list):
            raise InputError(f"{path}: {kind!r} must be a list")
        for index, record in enumerate(document.get(kind, [])):
            if problem := _problem(record, kind):
                raise InputError(f"{path}: {kind}[{index}] {problem}")


def _is_directed(path: Path, document: Any, wanted: bool | None) -> bool:
    stated = document.get("network-type")
    given = ["direction" in record for record in document["incidences"]]
    if wanted is False:
        return False
    if any(given) and not wanted and stated not in (None, "directed"):
        warn(f"{path}: its network-type is {stated!r}, so the directions are ignored")
        return False
    if not all(given) and (wanted or any(given)):
        raise InputError(f"{path}: incidences[{given.index(False)}] has no direction")
    if given and not any(given) and stated == "directed":
        warn(f"{path} says it is directed but gives no directions, so it is read as undirected")
    return any(given) if given else bool(wanted) or stated == "directed"


def _merge(records: dict[Any, Record], key: Any, record: Record, where: str) -> None:
    """Repeated records are valid, and add to each other."""
    new: Record = {name: record[name] for name in ("weight", "attrs") if name in record}
    if not new:
        return
    if old := records.get(key):
        after, attrs = flat_attributes(new), old.get("attrs", {})
        before = flat_attributes(old | {"attrs": {k: attrs[k] for k in after if k in attrs}})
        if any(before[name] != after[name] for name in before.keys() & after.keys()):
            warn(f"{where} contradicts an earlier record, and replaces its values")
        if "attrs" in old and "attrs" in new:
            attrs.update(new.pop("attrs"))
    records[key] = (old or {}) | new


def _table_labels(hypergraph: Hypergraph, kind: Any) -> TableLabels | None:
    """If the edges are indeed individuals, each from one of these rows to one of these columns."""
    match kind:
        case {"rows": list(rows), "columns": list(columns)} if hypergraph.directed:
            labels = tuple(map(label_from_json, rows)), tuple(map(label_from_json, columns))
            sources, targets = (side.members < len(rows) for side in sides_of(hypergraph))
            if hypergraph.nodes == nodes_of_table(labels) and sources.all() and not targets.any():
                return labels
    return None


def _of_kind(path: Path, hypergraph: Hypergraph, kind: Any) -> Hypergraph:
    """Another program may have changed the file, and kept its metadata."""
    notes, labels = annotations_of(hypergraph), _table_labels(hypergraph, kind)
    if is_made_of_links(hypergraph) and (labels or kind == "graph"):
        notes = replace(notes, is_graph=not labels, table_labels=labels)
    else:
        warn(
            f"{path}: its edges do not fit the {_KIND} in its metadata, so it is read as a plain "
            "hypergraph, and not as a graph or a table of counts"
        )
    return Hypergraph(hypergraph.nodes, sides_of(hypergraph), notes)


def read_hif(path: Path, document: Any, options: ReadOptions) -> Lists:
    _validate(path, document)
    directed, incidences = _is_directed(path, document, options.directed), document["incidences"]
    numbers, columns = {}, {}
    records: dict[str, dict[Any, Record]] = {"nodes": {}, "edges": {}, "incidences": {}}
    for kind, key in [("nodes", "node"), ("edges", "edge")]:
        listed = document.get(kind, [])
        ids = dict.fromkeys(record[key] for record in listed + incidences)
        number = numbers[kind] = {name: k for k, name in enumerate(ids)}
        columns[kind] = np.array([number[record[key]] for record in incidences], np.int64)
        for index, record in enumerate(listed):
            _merge(records[kind], number[record[key]], record, f"{path}: {kind}[{index}]")
    side_of = [int(directed and record["direction"] == "head") for record in incidences]
    for index, record in enumerate(incidences):
        if "weight" in record or "attrs" in record:
            place = (side_of[index], int(columns["edges"][index]), int(columns["nodes"][index]))
            _merge(records["incidences"], place, record, f"{path}: incidences[{index}]")
    weighted = (
        flat_attributes(each).get("weight", 1) != 1 for each in records["incidences"].values()
    )
    if options.weights != "ignore" and any(weighted):
        warn(f"{path}: incidence weights are kept as attributes, but sampling ignores them")

    sides, edge_ids = [], tuple(numbers["edges"])
    for side_number in range(1 + directed):
        chosen = np.flatnonzero(np.equal(side_of, side_number))
        side, repeats = Side.from_pairs(
            columns["edges"][chosen], columns["nodes"][chosen], len(edge_ids)
        )
        if len(repeats):
            index = chosen[repeats[0]]
            warn_of_repeats(f"{path}: incidences[{index}]", incidences[index]["node"], len(repeats))
        sides.append(side)
    simplicial = document.get("network-type") == "asc" and not directed
    metadata = document.get("metadata", {})
    annotations = Annotations(
        edge_ids,
        records["nodes"],
        records["edges"],
        records["incidences"],
        {key: value for key, value in metadata.items() if key != _KIND},
        simplicial,
    )
    hypergraph = Hypergraph(tuple(numbers["nodes"]), tuple(sides), annotations)
    if _KIND in metadata:
        hypergraph = _of_kind(path, hypergraph, metadata[_KIND])
    return Lists(hypergraph, lambda k: f"{path}: edge {edge_ids[k]!r}")


def _hif_id(label: Hashable) -> int | str:
    if isinstance(label, bool) or not isinstance(label, str | int | np.integer):
        raise InputError(f"HIF ids are strings or integers, so {label!r} cannot be written")
    return label if isinstance(label, str) else int(label)


def _metadata(notes: Annotations) -> dict[str, Any]:
    if labels := with_table_labels_for_json(notes).table_labels:
        return notes.metadata | {_KIND: {"rows": labels[0], "columns": labels[1]}}
    return notes.metadata | ({_KIND: "graph"} if notes.is_graph else {})


def hif_bytes(hypergraph: Hypergraph) -> bytes:
    notes = annotations_of(hypergraph)
    nodes, edges = [*map(_hif_id, hypergraph.nodes)], [*map(_hif_id, hypergraph.edge_ids)]
    incidences = []
    for number, side in enumerate(sides_of(hypergraph)):
        direction = {"direction": _DIRECTIONS[number]} if hypergraph.directed else {}
        incidences += [
            {
                "edge": edges[e],
                "node": nodes[v],
                **direction,
                **notes.incidences.get((number, e, v), {}),
            }
            for e, v in zip(side.edge_of_slot.tolist(), side.listed.tolist(), strict=True)
        ]
    kind = "directed" if hypergraph.directed else "asc" if notes.simplicial else "undirected"
    document = {
        "network-type": kind,
        "metadata": _metadata(notes),
        "nodes": [{"node": name, **notes.nodes.get(k, {})} for k, name in enumerate(nodes)],
        "edges": [{"edge": name, **notes.edges.get(k, {})} for k, name in enumerate(edges)],
        "incidences": incidences,
    }
    return (json_text(document) + "\n").encode()
