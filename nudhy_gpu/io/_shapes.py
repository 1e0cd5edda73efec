"""What a format makes of a file or an object, before anyone asks what it means."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any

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


@dataclass(frozen=True)
class Table:
    """A row for each membership. None is a blank cell."""

    columns: dict[str, list[Any]]  # by their jobs: edge, node, and perhaps role and weight
    at: Where
    where: str
    declared: tuple[Sequence[Any], Sequence[Any]] = ((), ())  # edges and nodes that need no row
    headings: dict[str, Any] = field(default_factory=dict)  # by job
    unused: dict[Any, list[Any]] = field(default_factory=dict)  # by heading
    unmatched: list[tuple[Any, str, list[str]]] = field(default_factory=list)  # values of `where`
    quoted: frozenset[str] = frozenset()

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


@dataclass(frozen=True)
class Links:
    """An ordinary graph."""

    nodes: Labels
    ends: Array  # (links, 2) node numbers
    directed: bool
    at: Where
    weights: Sequence[Any] | Array | None = None
    notes: Annotations = field(default_factory=Annotations)
    are_lines: bool = False


Shape = Lists | Matrix | Table | Links
