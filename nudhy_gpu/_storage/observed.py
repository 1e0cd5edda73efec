"""The observed hypergraph with its labels, attributes and strata, as the arrays that are stored."""

import json
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from .._core.annotations import Annotations
from .._core.constraints import STRATA, Constraints
from .._core.errors import InputError
from .._core.hypergraph import Hypergraph, annotations_of, sides_of
from .._core.side import Array, Side
from ..io._formats.json_values import json_text, label_from_json

_WHERE_SET = ("is_graph", "table_labels", "values_ignored")  # annotations, stored only then


def encode_labels(labels: Sequence[Hashable]) -> str:
    """JSON, in which a tuple is a list."""
    try:
        return json_text(labels)
    except InputError:
        raise InputError("labels must be strings, numbers or tuples of them to be stored") from None


def array_names(directed: bool) -> tuple[str, ...]:
    return ("source", "target") if directed else ("members",)


def _describe(hypergraph: Hypergraph) -> bytes:
    notes = annotations_of(hypergraph)
    encode_labels(notes.edge_ids or ())
    description: dict[str, Any] = {
        "nodes": hypergraph.nodes,
        "edge_ids": notes.edge_ids,
        "metadata": notes.metadata,
    }
    description |= {name: getattr(notes, name) for name in _WHERE_SET if getattr(notes, name)}
    records = {
        f"{kind}_records": [*getattr(notes, kind + "s").items()]
        for kind in ("node", "edge", "incidence")
    }
    return json_text({**description, **records, "simplicial": notes.simplicial}).encode()


def observed_arrays(hypergraph: Hypergraph, constraints: Constraints) -> dict[str, Array]:
    arrays = {"description": np.frombuffer(_describe(hypergraph), np.uint8)}
    for name, side in zip(array_names(hypergraph.directed), sides_of(hypergraph), strict=True):
        arrays |= {name: side.listed, f"{name}_offsets": side.offsets}
    for name in STRATA:
        if (codes := getattr(constraints, name)) is not None:
            arrays[name] = np.frombuffer(codes, "<i4")
    return arrays


def observed_from(array: Callable[[str], Array], directed: bool) -> Hypergraph:
    found, sides = json.loads(array("description").tobytes()), []
    for name in array_names(directed):
        offsets, members = array(f"{name}_offsets"), array(name)
        if offsets[0] != 0 or offsets[-1] != len(members):
            raise ValueError("a chunk is missing")
        edges = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        sides.append(Side.from_pairs(edges, members, len(offsets) - 1)[0])
    records = [
        {label_from_json(k): v for k, v in found[f"{kind}_records"]}
        for kind in ("node", "edge", "incidence")
    ]
    notes: Any = [
        label_from_json(found["edge_ids"]),
        *records,
        found["metadata"],
        found["simplicial"],
    ]
    kinds: Any = {name: label_from_json(found[name]) for name in _WHERE_SET if name in found}
    return Hypergraph(
        tuple(map(label_from_json, found["nodes"])), tuple(sides), Annotations(*notes, **kinds)
    )
