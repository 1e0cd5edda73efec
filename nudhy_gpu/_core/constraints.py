"""What every sample must respect, beside its model."""

import hashlib
from collections.abc import Collection, Hashable, Iterable, Sequence, Set
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from .building import is_missing
from .counts import TableLabels
from .errors import DefaultFalse, InputError, warn
from .hypergraph import Hypergraph, annotations_of, sides_of
from .side import Array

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


def _examples(names: Iterable[Any]) -> str:
    return ", ".join(str(name) for name, _ in zip(names, range(3), strict=False))


def _refuse_missing(missing: Sequence[Any], kind: str, what: str) -> None:
    if missing:
        raise InputError(
            f"{len(missing):,} {kind}s have no {what}, among them {_examples(map(repr, missing))}"
        )


def value_of_each(
    labels: Sequence[Hashable], given: Any, name: str, kind: str, what: str
) -> list[Any]:
    """From a sequence in order, or a mapping by label."""
    if isinstance(given, str | bytes | set | frozenset) or not isinstance(given, Iterable):
        raise InputError(
            f"{name} must give each {kind}'s {what}; read_classes reads them from a file"
        )
    if not hasattr(given, "items"):
        if len(listed := list(given)) != len(labels):
            raise InputError(f"{name} has {len(listed)} entries for {len(labels)} {kind}s")
        return listed
    exact: dict[Any, Any] = {}
    for label, value in given.items():
        if label in exact and str(exact[label]) != str(value):  # a pandas index may repeat
            raise InputError(f"{name} gives {kind} {label!r} both {exact[label]!r} and {value!r}")
        exact[label] = value
    as_text = {str(label): value for label, value in exact.items()}  # files give 7 as "7"
    _refuse_missing([x for x in labels if x not in exact and str(x) not in as_text], kind, what)
    return [exact[label] if label in exact else as_text[str(label)] for label in labels]


def _over_rows_and_columns(hypergraph: Hypergraph, labels: TableLabels, given: Any) -> list[Any]:
    """Strata of a table's rows, of its columns or of both, as one for each node."""
    n_rows, n_nodes = len(labels[0]), hypergraph.n_nodes
    nodes = (hypergraph.nodes[:n_rows], hypergraph.nodes[n_rows:])
    by_nodes = f"a mapping whose keys are nodes, such as {hypergraph.nodes[0]!r}"
    if hasattr(given, "items"):
        keys = {str(key) for key, _ in given.items()}
        names = nodes if keys & {*hypergraph.nodes} else labels
        known = [keys & {*map(str, each)} for each in names]
        # A label that both axes have belongs to the only one that the keys cover.
        is_whole = [len(own) == len(each) for own, each in zip(known, names, strict=True)]
        axes = [k for k in (0, 1) if known[k] and (is_whole[k] or known[k] - known[1 - k])]
        if len(axes) == 2 and known[0] & known[1]:
            raise InputError(f"node_strata has keys that are rows and columns too; give {by_nodes}")
        strata = {
            k: value_of_each(names[k], given, "node_strata", ("row", "column")[k], "stratum")
            for k in axes or [0]
        }
    else:
        listed = list(given)
        axes = [k for k in (0, 1) if len(labels[k]) == len(listed)]
        if len(listed) == n_nodes:
            return listed
        if len(axes) != 1:
            raise InputError(
                f"node_strata has {len(listed)} entries for a table of {n_rows} rows and "
                f"{n_nodes - n_rows} columns; give one for each row and then each column, or "
                + by_nodes
            )
        strata = {axes[0]: listed}
    any_one = next(iter(strata.values()))[:1]
    return [*strata.get(0, any_one * n_rows), *strata.get(1, any_one * (n_nodes - n_rows))]


def _strata(hypergraph: Hypergraph, given: Any, kind: str) -> bytes | None:
    if given is None:
        return None
    labels, name = hypergraph.edge_ids if kind == "edge" else hypergraph.nodes, f"{kind}_strata"
    table = annotations_of(hypergraph).table_labels
    if (
        table
        and labels
        and isinstance(given, Iterable)
        and not isinstance(given, str | bytes | Set)
    ):
        given = _over_rows_and_columns(hypergraph, table, given)
    if isinstance(given, str):
        attributes = getattr(hypergraph, f"{kind}_attrs")
        known = [*dict.fromkeys(key for each in attributes.values() for key in each)]
        if (kind, given) == ("edge", "size"):
            if given in known:
                warn('edge_strata="size" counts the nodes; for the attribute, give its values')
            given = zip(*(side.sizes.tolist() for side in sides_of(hypergraph)), strict=True)
        elif given in known:
            given = [attributes.get(label, {}).get(given) for label in labels]
        else:
            raise InputError(
                f"{name}: no {kind} has the attribute {given!r}; they have {known[:9]}"
            )
    values, numbers = value_of_each(labels, given, name, kind, "stratum"), dict[Any, int]()
    try:
        codes = [numbers.setdefault(value, len(numbers)) for value in values]
    except TypeError as error:
        raise InputError(
            f"{name}: a stratum must be a number, a text or a tuple ({error})"
        ) from None
    blank = {number for value, number in numbers.items() if is_missing(value) or value == ""}
    _refuse_missing(
        [x for x, code in zip(labels, codes, strict=True) if code in blank], kind, "stratum"
    )
    return np.array(codes, "<i4").tobytes()


def on_both_sides(hypergraph: Hypergraph) -> tuple[Array, Array]:
    """The edge and the node of each such membership."""
    sources, targets = (
        side.edge_of_slot.astype(np.int64) << 32 | side.members for side in sides_of(hypergraph)
    )
    return np.divmod(np.intersect1d(sources, targets, assume_unique=True), 2**32)


def repeated_edges(hypergraph: Hypergraph) -> list[tuple[int, int]]:
    """Each edge that equals an earlier one, with the first of those."""
    sides, rng = sides_of(hypergraph), np.random.default_rng(0)
    sums = np.zeros(hypergraph.n_edges, np.uint64)
    for side in sides:  # only edges whose nodes' random keys sum alike need to be compared
        keys = rng.integers(2**64, size=hypergraph.n_nodes, dtype=np.uint64)
        np.add.at(sums, side.edge_of_slot, keys[side.members])
    ordered = np.sort(sums)
    suspects = np.flatnonzero(np.isin(sums, ordered[1:][ordered[1:] == ordered[:-1]]))

    def content(edge: int) -> tuple[bytes, ...]:
        return tuple(s.members[s.offsets[edge] : s.offsets[edge + 1]].tobytes() for s in sides)

    firsts: dict[Hashable, int] = {}
    pairs = ((edge, firsts.setdefault(content(edge), edge)) for edge in suspects.tolist())
    return [(edge, first) for edge, first in pairs if edge != first]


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
            f"an edge, as {_examples(cases)}"
        )
    if distinct and (repeats := repeated_edges(hypergraph)):
        ids = hypergraph.edge_ids
        cases = (f"edge {ids[edge]!r} repeats {ids[first]!r}" for edge, first in repeats)
        raise InputError(
            f"the input's edges are not distinct themselves: {len(repeats):,} are repeats, as "
            f"{_examples(cases)}"
        )
    strata = _strata(hypergraph, edge_strata, "edge"), _strata(hypergraph, node_strata, "node")
    return Constraints(*strata, bool(disjoint), bool(distinct))
