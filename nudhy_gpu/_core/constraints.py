"""What every sample must respect, beside its model."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from .building import examples_of
from .errors import DefaultFalse, InputError
from .hypergraph import Hypergraph, annotations_of, sides_of
from .selecting import first_copies, repeats_among
from .side import Array
from .strata import strata_of

STRATA = ("edge_strata", "node_strata")
# Each violation divides a state's weight by 2 to this power, or to that of its edge's stratum.
Penalty = int | tuple[int, ...]
UNLESS_A_GRAPH: Any = DefaultFalse()  # of `disjoint` and `distinct`
_FEWEST_LINKS = 12


def _numbers_in(strata: bytes | None, count: int) -> Array:
    return np.frombuffer(strata or bytes(4 * count), "<i4").astype(np.int64)


@dataclass(frozen=True)
class Constraints:
    """Strata are numbered as they first appear, so their names change no sample."""

    edge_strata: bytes | None = None  # an int32 for each edge
    node_strata: bytes | None = None
    disjoint: bool = False
    distinct: bool = False
    penalty: Penalty = 0

    @property
    def stratified(self) -> bool:
        return self.edge_strata is not None or self.node_strata is not None

    @property
    def restricts_edges(self) -> bool:
        return self.disjoint or self.distinct

    @cached_property
    def asked(self) -> tuple[str, ...]:
        """The names of those that are in force. A new field counts by itself."""
        limits = (field for field in fields(self) if field.name != "penalty")
        return tuple(field.name for field in limits if getattr(self, field.name) != field.default)

    def require_among(self, honoured: Collection[str], by: str) -> None:
        """Refuse any constraint that some code was not written for, and would silently ignore."""
        if others := [name for name in self.asked if name not in honoured]:
            raise InputError(f"{by} does not honour {' or '.join(others)}")

    def __bool__(self) -> bool:
        return bool(self.asked)

    def strata(self, hypergraph: Hypergraph) -> tuple[Array, Array]:
        """Of each edge, and of each node."""
        edges = _numbers_in(self.edge_strata, hypergraph.n_edges)
        return edges, self.strata_of_nodes(hypergraph)

    def strata_of_nodes(self, hypergraph: Hypergraph) -> Array:
        return _numbers_in(self.node_strata, hypergraph.n_nodes)

    @cached_property
    def record(self) -> dict[str, Any]:
        """For a store: the strata by their number and digest."""
        record: dict[str, Any] = {}
        for name in STRATA:
            if (codes := getattr(self, name)) is not None:
                record[name] = int(np.frombuffer(codes, "<i4").max(initial=-1)) + 1
                record[f"{name}_digest"] = hashlib.sha256(codes).hexdigest()
        record |= {name: True for name in ("disjoint", "distinct") if getattr(self, name)}
        penalty = self.penalty if isinstance(self.penalty, int) else list(self.penalty)
        return record | ({"penalty": penalty} if self.restricts_edges else {})

    def shown(self) -> dict[str, int | bool]:
        return _shown(self.record)


UNCONSTRAINED = Constraints()


def _shown(record: dict[str, Any]) -> dict[str, int | bool]:
    return {name: record[name] for name in (*STRATA, "disjoint", "distinct") if name in record}


def spelt_out(record: dict[str, Any]) -> str:
    """Such as "3 edge strata, disjoint"."""
    words = (
        f"{value:,} {name.replace('_', ' ')}" if name in STRATA else name
        for name, value in _shown(record).items()
    )
    return ", ".join(words) or "none"


def model_name(model: str, record: dict[str, Any]) -> str:
    return f"{model} ({spelt_out(record)})" if record else model


def on_both_sides(hypergraph: Hypergraph) -> tuple[Array, Array]:
    """The edge and the node of each such membership."""
    sources, targets = (
        side.edge_of_slot.astype(np.int64) << 32 | side.members for side in sides_of(hypergraph)
    )
    return np.divmod(np.intersect1d(sources, targets, assume_unique=True), 2**32)


def repeated_edges(hypergraph: Hypergraph) -> Array:
    return repeats_among(sides_of(hypergraph), hypergraph.n_nodes)


def is_made_of_links(hypergraph: Hypergraph) -> bool:
    """Whether every edge is two nodes, or one source and one target."""
    return all((side.sizes == 2 - hypergraph.directed).all() for side in sides_of(hypergraph))


def is_plainly_a_graph(hypergraph: Hypergraph) -> bool:
    """A simple one, with too many links for that to be chance."""
    if hypergraph.n_edges < _FEWEST_LINKS or not is_made_of_links(hypergraph):
        return False
    ones, others = ends_of_links(hypergraph).astype(np.int64).T
    return bool((ones != others).all()) and len(np.unique(ones << 32 | others)) == len(ones)


def ends_of_links(hypergraph: Hypergraph) -> Array:
    return np.column_stack([side.members for side in sides_of(hypergraph)]).reshape(-1, 2)


def checked_constraints(
    hypergraph: Hypergraph, edge_strata: Any, node_strata: Any, disjoint: Any, distinct: Any
) -> Constraints:
    """The input must be one of the ensemble's own members."""
    is_graph = annotations_of(hypergraph).is_graph
    disjoint = is_graph and hypergraph.directed if disjoint is UNLESS_A_GRAPH else disjoint
    distinct = is_graph if distinct is UNLESS_A_GRAPH else distinct
    for name, value in [("disjoint", disjoint), ("distinct", distinct)]:
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} must be True or False, not {value!r}")
    if annotations_of(hypergraph).table_labels and (
        disjoint or distinct or edge_strata is not None
    ):
        name = "disjoint" if disjoint else "distinct" if distinct else "edge_strata"
        raise InputError(
            "a table of counts takes no constraints but node_strata, for its rows or columns; "
            f"not {name}"
        )
    if disjoint and not hypergraph.directed:
        raise InputError("disjoint needs a directed hypergraph, whose edges have two sides")
    if disjoint and len((found := on_both_sides(hypergraph))[0]):
        ids, nodes = hypergraph.edge_ids, hypergraph.nodes
        cases = (
            f"{nodes[node]!r} in edge {ids[edge]!r}" for edge, node in zip(*found, strict=True)
        )
        raise InputError(
            f"the input is not disjoint itself: {len(found[0]):,} times a node is on both sides of "
            f"an edge, as {examples_of(cases)}"
        )
    if distinct and len(repeats := repeated_edges(hypergraph)):
        ids, firsts = hypergraph.edge_ids, first_copies(sides_of(hypergraph), hypergraph.n_nodes)
        cases = (f"edge {ids[edge]!r} repeats {ids[firsts[edge]]!r}" for edge in repeats)
        raise InputError(
            f"the input's edges are not distinct themselves: {len(repeats):,} are repeats, as "
            f"{examples_of(cases)}. H.merged() (--merged) lists each edge once"
        )
    strata = strata_of(hypergraph, edge_strata, "edge"), strata_of(hypergraph, node_strata, "node")
    return Constraints(*strata, bool(disjoint), bool(distinct))
