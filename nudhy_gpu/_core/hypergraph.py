"""The immutable hypergraph."""

import copy
import hashlib
import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import fields
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from .._pickles import restore
from .annotations import Annotations, Record, flat_attributes
from .building import Labels
from .counts import (
    FilledCells,
    Individuals,
    Table,
    empty_tables,
    labels_of_table,
    shape_of,
    sides_of_table,
    table_behind,
)
from .errors import InputError, optional
from .selecting import chosen_edges, first_copies, with_copies
from .side import Array, Side, frozen

SIDE_NAMES = ("source", "target")
_BYTES_PER_OBJECT = 40  # of Python, with a reference to it
_CELLS_PER_INDIVIDUAL = 32
T = TypeVar("T")


class Hypergraph:
    """A directed or undirected hypergraph with labelled nodes.

    Build one with `nudhy_gpu.read`, or with one of the `from_` methods. Repeated edges, isolated
    nodes, empty sides and a node on both sides of an edge are all kept. Wherever a method takes
    a `side`, that is "source" or "target", or None for an undirected hypergraph.

    Two hypergraphs are equal if they have the same nodes and edges, in the same order.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([(["ann"], ["bo", "cy"]), (["bo"], ["cy"])])
    >>> H.nodes, H.degrees("target").tolist()
    (('ann', 'bo', 'cy'), [0, 1, 2])
    """

    def __init__(
        self, nodes: Labels, sides: tuple[Side, ...], annotations: Annotations | None = None
    ) -> None:
        if not sides or not isinstance(sides[0], Side):
            raise InputError("build a Hypergraph with from_edges, from_incidence or read")
        self._nodes = nodes
        self._sides = sides
        self._annotations = annotations or Annotations()
        self._derived: dict[Hashable, Any] = {}

    @classmethod
    def from_edges(
        cls, edges: Iterable[Any], nodes: Iterable[Hashable] | None = None, *, directed: bool = True
    ) -> "Hypergraph":
        """From (sources, targets) pairs, or from lists of members if `directed` is false.

        Parameters
        ----------
        edges
            The edges. Labels may be anything hashable.
        nodes
            The labels in order, which may add isolated nodes. By default, as they first appear.
        directed
            Whether each edge has two sides.
        """
        return _in_memory().from_edges(cls, edges, nodes, directed)

    @classmethod
    def from_incidence(
        cls,
        matrix: Any,
        targets: Any = None,
        *,
        nodes: Iterable[Hashable] | None = None,
        threshold: float | str | None = None,
        signed: bool = False,
        nodes_in: str | None = None,
    ) -> "Hypergraph":
        """From a nodes x edges 0/1 matrix: NumPy, SciPy, pandas or nested lists.

        Parameters
        ----------
        matrix, targets
            With `targets`, the first matrix holds the sources. A frame's labels are kept.
        nodes
            A label for each node.
        threshold
            The least value that counts as 1, or "positive". Without it, other values than 0 and 1
            are refused.
        nodes_in
            "rows", the default, or "columns", as for vegan's sites x species.
        signed
            Whether negative entries are sources, and positive ones targets.
        """
        options = {"threshold": threshold, "signed": signed, "nodes_in": nodes_in}
        return _in_memory().from_incidence(cls, matrix, targets, nodes, options)

    @classmethod
    def from_graph(
        cls,
        graph: Any,
        *,
        directed: bool | None = None,
        simplify: bool = False,
        weights: str | None = None,
        threshold: float | str | None = None,
    ) -> "Hypergraph":
        """From an ordinary graph, with an edge for each link. Its samples are simple graphs too.

        Parameters
        ----------
        graph
            Of NetworkX or igraph; or an adjacency matrix, of NumPy, SciPy or pandas.
        directed
            By default as the graph says, and for a matrix, unless it is symmetric.
        simplify
            Whether to drop loops and merge repeated links, which are otherwise refused.
        weights, threshold
            "ignore" drops the links' weights without a warning; or the least weight of a link.
        """
        options = {"directed": directed, "weights": weights, "threshold": threshold}
        return _in_memory().from_graph(cls, graph, options | {"simplify": simplify})

    @classmethod
    def from_counts(cls, table: Any) -> "Hypergraph":
        """From a table of whole numbers, with an edge for each of up to 2 billion individuals.

        Its samples keep the row and column totals, as R's `r2dtable` does. They are uniform over
        the individuals, not over tables, and do not keep the zeros. Time and memory follow the
        cells, unless you ask for the edges.

        Parameters
        ----------
        table
            Rows x columns: NumPy, SciPy, pandas or nested lists.
        """
        return _in_memory().from_counts(cls, table)

    @property
    def nodes(self) -> Labels:
        """The labels, in the order of the node numbers."""
        return self._nodes

    @property
    def n_nodes(self) -> int:
        """Isolated ones included."""
        return len(self._nodes)

    @property
    def n_edges(self) -> int:
        """Repeated and empty ones included."""
        return self._sides[0].n_edges

    @property
    def n_incidences(self) -> int:
        """The sizes of all sides of all edges, summed: the paper's w."""
        return sum(side.n_slots for side in self._sides)

    @property
    def directed(self) -> bool:
        """Whether edges have sources and targets."""
        return len(self._sides) == 2

    @property
    def edge_ids(self) -> Labels:
        """The names that the input gave its edges, or else their numbers."""
        if isinstance(side := self._sides[0], Individuals):
            side.require_room(_BYTES_PER_OBJECT)
        return self._annotations.edge_ids or tuple(range(self.n_edges))

    @property
    def node_attrs(self) -> dict[Hashable, dict[str, Any]]:
        """A copy of the attributes of the nodes that have any, by label."""
        return _attributes(self._annotations.nodes, self._nodes)

    @property
    def edge_attrs(self) -> dict[Hashable, dict[str, Any]]:
        """A copy of the attributes of the edges that have any, by id."""
        records = self._annotations.edges
        return _attributes(records, self.edge_ids) if records else {}

    @property
    def metadata(self) -> dict[str, Any]:
        """A copy of the file's metadata. A sample's has its origin under "nudhy"."""
        return copy.deepcopy(self._annotations.metadata)

    def edges(self) -> list[Any]:
        """Each edge as (sources, targets) tuples of labels, or as one tuple if undirected."""
        if isinstance(first := self._sides[0], Individuals):
            first.require_room(6 * _BYTES_PER_OBJECT)
        sides = []
        for side in self._sides:
            labels = tuple(map(self._nodes.__getitem__, side.listed.tolist()))
            sides.append([labels[first:end] for first, end in pairwise(side.offsets.tolist())])
        return list(zip(*sides, strict=True)) if self.directed else sides[0]

    def members(self, side: str | None = None) -> Array:
        """Node numbers, edge after edge, sorted within an edge."""
        return frozen(side_of(self, side).members)

    def offsets(self, side: str | None = None) -> Array:
        """Where each edge starts in `members`, and where the last one ends."""
        return frozen(side_of(self, side).offsets)

    def degrees(self, side: str | None = None) -> Array:
        """For each node, the number of edges that hold it on this side."""
        return side_of(self, side).degrees(self.n_nodes)

    def sizes(self, side: str | None = None) -> Array:
        """For each edge, the number of nodes on this side."""
        return side_of(self, side).sizes

    def incidence(self, side: str | None = None) -> Any:
        """The nodes x edges 0/1 matrix, as a SciPy sparse array."""
        from scipy.sparse import csc_array

        chosen = side_of(self, side)
        parts = (np.ones(len(chosen.members), np.int64), chosen.members, chosen.offsets)
        return csc_array(parts, shape=(self.n_nodes, self.n_edges), copy=True)

    def to_graph(self) -> Any:
        """A graph's links and all its nodes, with their attributes, as a NetworkX graph. That is a
        multigraph only if a link is repeated."""
        return _in_memory().to_graph(self)

    def to_counts(self, labelled: bool = False) -> Any:
        """A table of counts as rows x columns; if `labelled`, as a pandas frame."""
        labels = labels_of_table(self._annotations)
        (table,), (places, counts) = empty_tables(1, shape_of(labels)), filled_cells_of(self)
        table.ravel()[places] = counts
        if not labelled:
            return table
        return optional("pandas", "pandas").DataFrame(table, *map(list, labels))

    def joint_tensor(self) -> dict[tuple[Any, ...], int]:
        """The non-zero counts of incidences, by the degrees of their node and edge.

        A key is (node's source degree, node's target degree, edge's source size, edge's target
        size, side), or (degree, size) if undirected.
        """
        degrees = np.column_stack([side.degrees(self.n_nodes) for side in self._sides])
        sizes = np.column_stack([side.sizes for side in self._sides])
        node_kinds, node_class = np.unique(degrees, axis=0, return_inverse=True)
        edge_kinds, edge_class = np.unique(sizes, axis=0, return_inverse=True)
        tensor = {}
        for name, side in zip(side_names(self), self._sides, strict=True):
            tiles = node_class.ravel()[side.members] << 32 | edge_class.ravel()[side.edge_of_slot]
            tiles, counts = np.unique(tiles, return_counts=True)
            keys = np.hstack([node_kinds[tiles >> 32], edge_kinds[tiles & 0xFFFFFFFF]])
            for key, count in zip(keys.tolist(), counts.tolist(), strict=True):
                tensor[(*key, name) if name else tuple(key)] = count
        return tensor

    def reversed(self) -> "Hypergraph":
        """With each edge's sources and targets exchanged."""
        if not self.directed:
            raise InputError("an undirected hypergraph has no direction to reverse")
        return Hypergraph(self._nodes, self._sides[::-1], self._annotations.reversed())

    def dual(self) -> "Hypergraph":
        """With nodes and edges exchanged: the transpose of each side's matrix."""
        sides = tuple(side.transposed(self.n_nodes) for side in self._sides)
        return Hypergraph(self.edge_ids, sides, self._annotations.dual(self._nodes))

    def merged(self) -> "Hypergraph":
        """With each edge listed once, however its nodes are ordered.

        The first copy stays, with its id and attributes. The attribute "copies" says how many there
        were, and weights are added up.
        """
        self._require_edges("merged")
        firsts, ids = first_copies(self._sides, self.n_nodes), self.edge_ids
        return self._with_edges(np.unique(firsts), with_copies(self._annotations, ids, firsts))

    def select_edges(
        self, mask: Any = None, *, size: int | Iterable[int] | None = None
    ) -> "Hypergraph":
        """With only some edges, which keep their ids and attributes. All nodes stay.

        Parameters
        ----------
        mask
            True or False for each edge: a sequence in order, or a mapping by id.
        size
            The sizes to keep, such as 3 or range(2, 6). A directed edge's is its sources plus its
            targets.
        """
        self._require_edges("select_edges")
        edges = chosen_edges(self._sides, self.edge_ids, mask, size)
        return self._with_edges(edges, self._annotations)

    def _require_edges(self, name: str) -> None:
        if self._annotations.table_labels:
            raise InputError(
                f"{name} cannot take a table of counts; change its to_counts() instead"
            )

    def _with_edges(self, edges: Array, notes: Annotations) -> "Hypergraph":
        sides = tuple(side.taken(edges) for side in self._sides)
        return Hypergraph(self._nodes, sides, notes.of_edges(edges.tolist(), self.edge_ids))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Hypergraph):
            return NotImplemented
        if self._nodes != other._nodes:
            return False
        mine, theirs = table_behind(self._sides), table_behind(other._sides)
        if mine and theirs and mine.shape == theirs.shape:  # then no individual need be listed
            if not np.array_equal((mine.places, mine.counts), (theirs.places, theirs.counts)):
                return False
            if np.array_equal(mine.key, theirs.key):
                return True
        return digest_of(self) == digest_of(other)

    def __hash__(self) -> int:
        return hash(digest_of(self))

    def __repr__(self) -> str:
        kind = "directed" if self.directed else "undirected"
        drawn = self._annotations.metadata.get("nudhy")
        origin = ""
        if isinstance(drawn, dict) and {"sample", "model", "seed"} <= drawn.keys():
            origin = f"; {drawn['model']} sample {drawn['sample']}, seed {drawn['seed']}"
        if labels := self._annotations.table_labels:
            shape = " x ".join(f"{len(each):,}" for each in labels)
            return f"<Hypergraph: a {shape} table of counts, {self.n_edges:,} individuals{origin}>"
        return (
            f"<Hypergraph: {kind}, {self.n_nodes:,} nodes, {self.n_edges:,} edges, "
            f"{self.n_incidences:,} incidences{origin}>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        sides: Any
        if table := table_behind(self._sides):
            sides = {field.name: getattr(table, field.name) for field in fields(table)}
        else:
            sides = [{f.name: getattr(side, f.name) for f in fields(Side)} for side in self._sides]
        return restore, ("Hypergraph", self._nodes, sides, vars(self._annotations))

    @classmethod
    def _from_plain(cls, nodes: Labels, sides: Any, annotations: dict[str, Any]) -> "Hypergraph":
        if isinstance(sides, dict):
            return cls(nodes, sides_of_table(Table(**sides)), Annotations(**annotations))
        return cls(nodes, tuple(Side(**side) for side in sides), Annotations(**annotations))


# The package's own way in. These are functions, so that users see none of them on the class.


def sides_of(hypergraph: Hypergraph) -> tuple[Side, ...]:
    return hypergraph._sides


def widths_of(hypergraph: Hypergraph) -> list[int]:
    """The incidences on each side."""
    return [side.n_slots for side in hypergraph._sides]


def annotations_of(hypergraph: Hypergraph) -> Annotations:
    return hypergraph._annotations


def filled_cells_of(hypergraph: Hypergraph) -> FilledCells:
    """Of a table of counts."""
    shape = shape_of(labels_of_table(hypergraph._annotations))
    if table := table_behind(hypergraph._sides):
        return FilledCells(table.places, table.counts)
    sources, targets = (side.members[None] for side in hypergraph._sides)
    return FilledCells.of_individuals(sources, targets, shape)


def has_few_cells(hypergraph: Hypergraph) -> bool:
    """Whether it is a table of counts whose cells cost less than its individuals."""
    labels, most = hypergraph._annotations.table_labels, _CELLS_PER_INDIVIDUAL * hypergraph.n_edges
    return labels is not None and 0 < math.prod(shape_of(labels)) <= most


def side_names(hypergraph: Hypergraph) -> tuple[str | None, ...]:
    return SIDE_NAMES if hypergraph.directed else (None,)


def side_number(hypergraph: Hypergraph, side: str | None) -> int:
    if side not in side_names(hypergraph):
        kind, allowed = (
            ("directed", '"source" or "target"') if hypergraph.directed else ("undirected", "None")
        )
        raise InputError(f"the hypergraph is {kind}, so side must be {allowed}, not {side!r}")
    return side_names(hypergraph).index(side)


def side_of(hypergraph: Hypergraph, side: str | None) -> Side:
    return hypergraph._sides[side_number(hypergraph, side)]


def isolated_nodes(hypergraph: Hypergraph) -> Array:
    return np.flatnonzero(np.sum([*map(hypergraph.degrees, side_names(hypergraph))], axis=0) == 0)


def digest_of(hypergraph: Hypergraph) -> str:
    """Identifies the structure, whatever the labels."""

    def compute() -> str:
        shape = f"{hypergraph.n_nodes} {hypergraph.n_edges} {hypergraph.directed}"
        digest = hashlib.sha256(shape.encode())
        for side in hypergraph._sides:
            digest.update(np.ascontiguousarray(side.offsets, "<i8").data)
            digest.update(np.ascontiguousarray(side.members, "<i4").data)
        return digest.hexdigest()

    return cached(hypergraph, "digest", compute)


def cached(hypergraph: Hypergraph, key: Hashable, compute: Callable[[], T]) -> T:
    """Computed once, and kept for as long as the hypergraph lives."""
    if key not in hypergraph._derived:
        hypergraph._derived[key] = compute()
    return hypergraph._derived[key]


def _in_memory() -> Any:
    """Objects are read as files are, by a layer above this one."""
    from ..io import _in_memory as readers

    return readers


def _attributes(records: dict[int, Record], labels: Labels) -> dict[Hashable, dict[str, Any]]:
    return {labels[k]: copy.deepcopy(flat_attributes(record)) for k, record in records.items()}


def library_of(definition: Any) -> str | None:
    """Which of the libraries that we convert from and to defines this class or function."""
    for each in getattr(definition, "__mro__", [definition]):
        library = str(getattr(each, "__module__", "")).partition(".")[0]
        if library in ("xgi", "hypergraphx", "networkx"):
            return library
    return None


def require_hypergraph(value: Any) -> Hypergraph:
    if not isinstance(value, Hypergraph):
        if (library := library_of(type(value))) is not None:
            or_graph = ", or an ordinary graph with Hypergraph.from_graph"
            raise InputError(
                f"this {type(value).__name__} is {library}'s; convert it with "
                f"nudhy_gpu.from_{library} first{or_graph if library == 'networkx' else ''}"
            )
        raise InputError(
            f"expected a Hypergraph, not a {type(value).__name__}; make one with nudhy_gpu.read, "
            "or Hypergraph.from_edges, from_incidence, from_graph or from_counts"
        )
    return value
