"""Taking some of a hypergraph's edges: those that a user chooses, or one copy of each."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import count
from numbers import Real
from typing import Any

import numpy as np

from .annotations import Annotations, Record, flat_attributes
from .building import Labels, value_of_each
from .errors import InputError, whole_number
from .side import Array, Side, total_sizes

COPIES = "copies"


def first_copies(sides: tuple[Side, ...], n_nodes: int) -> Array:
    """For each edge, the first one with the same nodes on each side."""
    for seed in count():  # until no two different edges' random keys sum alike
        rng, sums = np.random.default_rng(seed), np.zeros(sides[0].n_edges, np.uint64)
        for side in sides:
            keys = rng.integers(2**64, size=n_nodes, dtype=np.uint64)
            np.add.at(sums, side.edge_of_slot, keys[side.members])
        _, places, kinds = np.unique(sums, return_index=True, return_inverse=True)
        firsts = places[kinds]
        repeats = np.flatnonzero(firsts != np.arange(len(firsts)))
        both = ((side.taken(repeats), side.taken(firsts[repeats])) for side in sides)
        if all(
            np.array_equal(one.offsets, other.offsets)
            and np.array_equal(one.members, other.members)
            for one, other in both
        ):
            break
    return firsts


def repeats_among(sides: tuple[Side, ...], n_nodes: int) -> Array:
    """The edges that equal an earlier one."""
    firsts = first_copies(sides, n_nodes)
    return np.flatnonzero(firsts != np.arange(len(firsts)))


def chosen_edges(sides: tuple[Side, ...], ids: Labels, mask: Any, size: Any) -> Array:
    if mask is None and size is None:
        raise InputError("select_edges needs a mask, or size=")
    chosen = np.ones(len(ids), bool)
    if mask is not None:
        marks = value_of_each(ids, mask, "the mask", "edge", "True or False")
        if others := [each for each in marks if not isinstance(each, bool | np.bool_)]:
            raise InputError(
                f"the mask must be True or False for each edge, not {others[0]!r}; for sizes, give "
                "size="
            )
        chosen &= np.array(marks, bool)
    if size is not None:
        sizes, places = np.unique(total_sizes(sides), return_inverse=True)
        if not isinstance(size, range):
            listed = size if isinstance(size, Iterable) and not isinstance(size, str) else [size]
            size = {whole_number("size", each) for each in listed}
        chosen &= np.array([each in size for each in sizes.tolist()], bool)[places]
    return np.flatnonzero(chosen)


def _summed(notes: Annotations, ids: Labels, firsts: Array, name: str) -> dict[int, Any]:
    """An attribute whose default is 1, over the copies of each edge."""
    totals: dict[int, Any] = dict(enumerate(np.bincount(firsts).tolist()))
    for edge, record in notes.edges.items():
        value = flat_attributes(record).get(name, 1)
        if isinstance(value, bool) or not isinstance(value, Real):
            raise InputError(f"merged adds up the {name}, but edge {ids[edge]!r} has {value!r}")
        totals[int(firsts[edge])] += value - 1
    return totals


def with_copies(notes: Annotations, ids: Labels, firsts: Array) -> Annotations:
    """The first copy of each edge gets their number, and their weights if any edge has one."""
    copies = _summed(notes, ids, firsts, COPIES)
    has_weights = any("weight" in flat_attributes(each) for each in notes.edges.values())
    weights = _summed(notes, ids, firsts, "weight") if has_weights else {}
    records: dict[int, Record] = {}
    for edge in np.unique(firsts).tolist():
        attributes = flat_attributes(notes.edges.get(edge, {})) | {COPIES: copies[edge]}
        attributes.pop("weight", None)
        records[edge] = {"attrs": attributes} | ({"weight": weights[edge]} if weights else {})
    return replace(notes, edges=records)
