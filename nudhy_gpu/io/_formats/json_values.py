"""Labels and attributes as JSON, which holds only some of what Python can."""

import json
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core.annotations import Annotations, Record
from ..._core.errors import InputError, warn


def json_text(document: Any) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, np.generic | np.ndarray):
            return value.tolist()
        raise TypeError(f"{value!r} is a {type(value).__name__}")

    try:
        return json.dumps(document, allow_nan=False, default=plain, separators=(",", ":"))
    except (TypeError, ValueError) as error:
        raise InputError(f"an attribute cannot be written as JSON: {error}") from None


def label_from_json(value: Any) -> Hashable:
    return tuple(map(label_from_json, value)) if isinstance(value, list) else value


def fits_json(value: Any) -> bool:
    try:
        json_text(value)
    except InputError:
        return False
    return True


def _changes(value: Any) -> Iterator[str]:
    if isinstance(value, tuple | np.ndarray):
        yield "tuples and arrays come back as lists"
    elif isinstance(value, dict) and not all(isinstance(key, str) for key in value):
        yield "keys come back as text"
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _changes(each)


def warn_of_json_changes(notes: Annotations) -> None:
    records = [*notes.nodes.values(), *notes.edges.values(), *notes.incidences.values()]
    if changes := sorted({*_changes([*records, notes.metadata])}):
        warn(f"attributes are written as JSON, so {' and '.join(changes)}")


def with_table_labels_for_json(notes: Annotations) -> Annotations:
    """The nodes are named by these labels' text, so that will do for any that JSON cannot hold."""
    if notes.table_labels is None or fits_json(notes.table_labels):
        return notes
    rows, columns = (
        tuple(label if fits_json(label) else f"{label}" for label in labels)
        for labels in notes.table_labels
    )
    return replace(notes, table_labels=(rows, columns))


def warn_of_table_labels(notes: Annotations) -> None:
    if not fits_json(notes.table_labels):
        warn("JSON cannot hold all the labels of the rows and columns, so some come back as text")


def within_json(notes: Annotations, where: str) -> Annotations:
    """Without the values that JSON cannot hold, which are warned of."""
    lost: list[str] = []

    def fitting(values: Record) -> Record:
        kept = {key: value for key, value in values.items() if fits_json({key: value})}
        lost.extend(repr(key) for key in values if key not in kept)
        return kept

    def of_record(record: Record) -> Record:
        return fitting(record | ({"attrs": fitting(record["attrs"])} if "attrs" in record else {}))

    changes: dict[str, Any] = {"metadata": fitting(notes.metadata)}
    for name in ("nodes", "edges", "incidences"):
        if not fits_json([*(records := getattr(notes, name)).values()]):
            changes[name] = {place: of_record(record) for place, record in records.items()}
    if not fits_json(notes.edge_ids):
        changes["edge_ids"] = None
        lost.append("the edge ids")
    if lost:
        names = ", ".join(dict.fromkeys(lost))
        warn(f"{where} leaves out what JSON cannot hold, such as NaN or a date, in: {names}")
    warn_of_table_labels(notes)
    return with_table_labels_for_json(replace(notes, **changes))
