"""The observed hypergraph inside a Zarr store, with its labels and attributes."""

import json
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._core.annotations import Annotations
from .._core.errors import InputError, optional
from .._core.hypergraph import Hypergraph, annotations_of, digest_of, sides_of
from .._core.side import Side
from ..io._hif import json_text
from .record import HOW_TO_MEND


def encode_labels(labels: Sequence[Hashable]) -> str:
    """JSON, in which a tuple is a list."""
    try:
        return json_text(labels)
    except InputError:
        raise InputError("labels must be strings, numbers or tuples of them to be stored") from None


def _label(value: Any) -> Hashable:
    return tuple(map(_label, value)) if isinstance(value, list) else value


def array_names(directed: bool) -> tuple[str, ...]:
    return ("source", "target") if directed else ("members",)


def create_array(group: Any, name: str, **layout: Any) -> Any:
    codecs = optional("zarr.codecs", "zarr")
    compressors = [codecs.BloscCodec(cname="lz4", shuffle="bitshuffle"), codecs.Crc32cCodec()]
    return group.create_array(name, compressors=compressors, overwrite=True, **layout)


def write_observed(root: Any, hypergraph: Hypergraph, description: bytes) -> None:
    group = root.create_group("observed", overwrite=True)
    arrays = {"description": np.frombuffer(description, np.uint8)}
    for name, side in zip(array_names(hypergraph.directed), sides_of(hypergraph), strict=True):
        arrays |= {name: side.listed, f"{name}_offsets": side.offsets}
    for name, values in arrays.items():
        chunks = (min(max(len(values), 1), 2**24),)
        fill = np.iinfo(values.dtype).max
        create_array(
            group, name, shape=values.shape, chunks=chunks, dtype=values.dtype, fill_value=fill
        )[:] = values


def describe(hypergraph: Hypergraph) -> bytes:
    notes = annotations_of(hypergraph)
    encode_labels(notes.edge_ids or ())
    description = {
        "nodes": hypergraph.nodes,
        "edge_ids": notes.edge_ids,
        "metadata": notes.metadata,
    }
    records = {
        f"{kind}_records": [*getattr(notes, kind + "s").items()]
        for kind in ("node", "edge", "incidence")
    }
    return json_text({**description, **records, "simplicial": notes.simplicial}).encode()


def read_observed(path: Path, record: dict[str, Any]) -> Hypergraph:
    zarr = optional("zarr", "zarr")
    try:
        group = zarr.open_group(path / "observed", mode="r")
        found = json.loads(group["description"][:].tobytes())
        sides = []
        for name in array_names(record["directed"]):
            offsets, members = group[f"{name}_offsets"][:], group[name][:]
            if offsets[0] != 0 or offsets[-1] != len(members):
                raise ValueError("a chunk is missing")
            edges = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
            sides.append(Side.from_pairs(edges, members, len(offsets) - 1)[0])
        records = [
            {_label(k): v for k, v in found[f"{kind}_records"]}
            for kind in ("node", "edge", "incidence")
        ]
        notes: Any = [_label(found["edge_ids"]), *records, found["metadata"], found["simplicial"]]
        hypergraph = Hypergraph(
            tuple(map(_label, found["nodes"])), tuple(sides), Annotations(*notes)
        )
        if digest_of(hypergraph) != record["structure"]:
            raise ValueError("its checksum differs")
    except Exception as error:  # each codec has its own kinds
        raise InputError(
            f"{path}: the observed hypergraph is damaged ({error}); {HOW_TO_MEND}"
        ) from None
    return hypergraph
