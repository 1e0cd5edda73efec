"""What a format makes of a file or an object, before anyone asks what it means."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._core.annotations import Annotations
from .._core.building import Labels
from .._core.hypergraph import Hypergraph
from .._core.side import Array

Where = Callable[[int], str]  # names an edge or a row in messages


@dataclass(frozen=True)
class Lists:
    """Edges that list their nodes."""

    hypergraph: Hypergraph
    at: Where
    are_lines: bool = False  # whether each is the fields of a line, which might not all be nodes
    is_headed: bool = False
    quoted: frozenset[str] = frozenset()  # marks of missing values that stood in quotes


@dataclass(frozen=True)
class Matrix:
    """The cells that are not zero."""

    rows: Array
    columns: Array
    values: Array
    labels: tuple[Labels, Labels]
    where: str
    name_of_cell: Callable[[int, int], str]
    label_heading: str | None = None  # over row labels that are numbers, unless they are sure
    has_ids: bool = True  # whether its labels are worth keeping as the edges' ids
    is_adjacency: bool = False  # whether it is read as a graph
    has_one_mode: bool = False  # whether its file says that rows and columns are the same things

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.labels[0]), len(self.labels[1])

    def transposed(self) -> "Matrix":
        turned: Any = {"rows": self.columns, "columns": self.rows, "labels": self.labels[::-1]}
        return replace(self, **turned, name_of_cell=lambda a, b: self.name_of_cell(b, a))

    def first_of(self, cells: Array) -> str:
        """Names the first of a mask, row by row, with its value."""
        at = np.flatnonzero(cells)[self.rows[cells].argmin()]
        name = self.name_of_cell(int(self.rows[at]), int(self.columns[at]))
        return f"{name}: {self.values[at]:g}"


class Unmatched(NamedTuple):
    """A value of `where` that no row has."""

    column: Any
    value: str
    present: list[str]


Attributes = dict[str, dict[Hashable, Any]]  # by name, and then by label


@dataclass(frozen=True)
class Table:
    """A row for each membership. None is a blank cell.

    A list of links is one too, with each source as the node and each target as the edge.
    """

    columns: dict[str, list[Any]]  # by their jobs: edge, node, perhaps role, weight and directed
    at: Where
    where: str
    declared: tuple[Sequence[Any], Sequence[Any]] = ((), ())  # edges and nodes that need no row
    headings: dict[str, Any] = field(default_factory=dict)  # by job
    unused: dict[Any, list[Any]] = field(default_factory=dict)  # by heading
    unmatched: list[Unmatched] = field(default_factory=list)
    quoted: frozenset[str] = frozenset()
    attributes: dict[str, Attributes] = field(default_factory=dict)  # of "edge" and of "node"
    is_of_links: bool = False
    unsplit: "Table | None" = None  # as it was written, where a row has become several

    @cached_property
    def memberships(self) -> list[int]:
        pairs = enumerate(zip(self.columns["edge"], self.columns["node"], strict=True))
        return [row for row, (edge, node) in pairs if edge is not None and node is not None]

    @cached_property
    def numbers(self) -> list[dict[Hashable, int]]:
        """Of the edges, and of the nodes. Those that were declared come first."""
        both = zip(self.declared, (self.columns["edge"], self.columns["node"]), strict=True)
        labels = (dict.fromkeys(x for x in chain(*each) if x is not None) for each in both)
        return [{label: k for k, label in enumerate(each)} for each in labels]


class Basis(Enum):
    """How it is known whether a graph is directed."""

    STATED = auto()
    SYMMETRY = auto()  # its links are a matrix's cells, so it is unless they are symmetric
    HEADINGS = auto()  # it is, since its ends are called source and target
    UNSAID = auto()  # it is taken not to be


@dataclass(frozen=True)
class Links:
    """An ordinary graph."""

    nodes: Labels
    ends: Array  # (links, 2) node numbers
    directed: bool
    at: Where
    where: str
    weights: Array | None = None  # NaN for a link that has none
    notes: Annotations = field(default_factory=Annotations)
    basis: Basis = Basis.STATED
    hint: str = ""  # what speaks against `directed`, as a clause
    both_ways: Array | None = None  # a mask of the links without direction, among arcs
    unread_weight: str = ""  # the place and the text of the first that is no number
    unmatched: list[Unmatched] = field(default_factory=list)
    table: Table | None = None  # that it was listed in
    may_be_headed: bool = False  # whether its first link may be a header

    def taken(self, kept: Array) -> "Links":
        """With these links alone, by their numbers."""
        old = self.notes.edges
        records = {
            k: old[link] for k, link in enumerate(kept.tolist() if old else ()) if link in old
        }
        return replace(
            self,
            ends=self.ends[kept],
            at=lambda link: self.at(int(kept[link])),
            weights=None if self.weights is None else self.weights[kept],
            notes=replace(self.notes, edges=records),
            both_ways=None if self.both_ways is None else self.both_ways[kept],
        )


Shape = Lists | Matrix | Table | Links
