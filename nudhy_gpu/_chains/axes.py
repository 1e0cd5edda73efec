"""The rows of a side along one axis (its edges, or its nodes), sorted into classes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.hypergraph import Hypergraph, cached, sides_of
from .._core.side import Array, Side, offsets_from, run_starts


@dataclass(frozen=True, eq=False)
class Axis:
    """The non-empty rows, class by class, largest first. Only rows of one class may exchange
    columns."""

    rows: Array  # uint32: the edge or node number of each row
    offsets: Array  # uint32: where each row's slots start
    class_starts: Array  # where each class starts in `rows`, and where the last one ends
    n_rows_in_all: int  # empty ones included

    @classmethod
    def from_sizes(cls, sizes: Array, other_side: Array, by_class: bool) -> "Axis":
        rows = np.flatnonzero(sizes)
        keys = -(sizes[rows] << 32 | other_side[rows])
        order = np.argsort(keys, kind="stable")
        rows = rows[order]
        starts = run_starts(keys[order] if by_class else np.zeros(len(rows), bool))
        offsets = offsets_from(sizes[rows]).astype(np.uint32)
        return cls(rows.astype(np.uint32), offsets, np.r_[starts, len(rows)], len(sizes))

    @classmethod
    def in_blocks(cls, sizes: Array, blocks: Array) -> "Axis":
        """A class for each block, of rows of any size."""
        rows = np.lexsort((-sizes, blocks))
        starts = np.r_[run_starts(blocks[rows]), len(rows)]
        return cls(
            rows.astype(np.uint32), offsets_from(sizes[rows]).astype(np.uint32), starts, len(rows)
        )

    @cached_property
    def sizes(self) -> Array:
        return np.diff(self.offsets).astype(np.int64)

    @cached_property
    def class_sizes(self) -> Array:
        return np.diff(self.class_starts)

    @cached_property
    def class_of_row(self) -> Array:
        return np.repeat(np.arange(len(self.class_sizes)), self.class_sizes)

    @cached_property
    def has_pairs(self) -> bool:
        return bool((self.class_sizes > 1).any())

    def restricted(self, kept: Array) -> "Axis":
        """Only the rows of this mask."""
        starts = np.r_[run_starts(self.class_of_row[kept]), np.count_nonzero(kept)]
        offsets = offsets_from(self.sizes[kept]).astype(np.uint32)
        return Axis(self.rows[kept], offsets, starts, self.n_rows_in_all)

    def has_partner(self, among: Array | None = None) -> Array:
        """The mask of those rows, of all or of a mask, whose class has another such."""
        among = np.ones(len(self.rows), bool) if among is None else among
        return among & (np.bincount(self.class_of_row, among)[self.class_of_row] > 1)

    def by_number(self, values: Array, absent: int = 0) -> Array:
        """From a value for each row to one for each edge or node number."""
        spread = np.full(self.n_rows_in_all, absent, values.dtype)
        spread[self.rows] = values
        return spread

    def class_by_number(self) -> Array:
        """The class of each edge or node number; -1 for empty rows."""
        return self.by_number(self.class_of_row, -1)


def axes_of(hypergraph: Hypergraph, number: int, model: str) -> tuple[Axis, Axis]:
    """The edge axis and the node axis of a side. Under `degs` each is a single class."""

    def build() -> tuple[Axis, Axis]:
        side, other = sides_of(hypergraph)[number], sides_of(hypergraph)[number - 1]
        n_nodes, by_class = hypergraph.n_nodes, model == "joint"
        return (
            Axis.from_sizes(side.sizes, other.sizes, by_class),
            Axis.from_sizes(side.degrees(n_nodes), other.degrees(n_nodes), by_class),
        )

    return cached(hypergraph, ("axes", number, model), build)


@dataclass(frozen=True, eq=False)
class SideAxes:
    """One side as its chains see it. Axis 0 is the edges, and axis 1 the nodes."""

    number: int
    matrix: Side
    axes: tuple[Axis, Axis]
    needs_both_axes: bool  # to reach every state

    @classmethod
    def of(cls, hypergraph: Hypergraph, number: int, model: str) -> "SideAxes":
        axes = axes_of(hypergraph, number, model)
        return cls(number, sides_of(hypergraph)[number], axes, model == "joint")

    def incidences(self, axis: int) -> tuple[Array, Array]:
        """The row along this axis, and the column, of each incidence in the output's order."""
        edges, nodes = self.matrix.edge_of_slot, self.matrix.members
        return (nodes, edges) if axis else (edges, nodes)

    def refusals(self, axis: int) -> Array:
        """For each of the axis's rows, the share of the other slots in its class whose columns it
        holds already. That is how often it would refuse an exchange, in the observed state."""
        return self._refusals[axis]

    @cached_property
    def _refusals(self) -> list[Array]:
        return [self._observed_refusals(axis) for axis in (0, 1)]

    def _observed_refusals(self, axis: int) -> Array:
        own, (rows, columns) = self.axes[axis], self.incidences(axis)
        if len(own.class_sizes) > 1:
            keys = own.class_by_number()[rows] << 32 | columns
            columns = np.unique(keys, return_inverse=True)[1]
        held = np.bincount(rows, np.bincount(columns)[columns] - 1)[own.rows]
        class_slots = np.diff(own.offsets[own.class_starts]).astype(np.int64)
        return held / np.maximum(class_slots[own.class_of_row] - own.sizes, 1)


def is_rigid(hypergraph: Hypergraph, number: int, model: str) -> bool:
    """Whether the model leaves this side no other state than the observed one."""
    side = sides_of(hypergraph)[number]
    edges, nodes = axes_of(hypergraph, number, model)
    if model == "degs":
        # No swap exists only in a nested matrix, whose degrees are the conjugate of its sizes.
        larger_than = np.searchsorted(-edges.sizes, -np.arange(len(nodes.rows)))
        return bool(np.array_equal(larger_than, nodes.sizes))
    return _classes_are_uniform(edges, side) and _classes_are_uniform(
        nodes, side.transposed(hypergraph.n_nodes)
    )


def _classes_are_uniform(axis: Axis, matrix: Side) -> bool:
    """Whether the rows of each class all hold the same columns."""
    leaders = np.arange(axis.n_rows_in_all)
    leaders[axis.rows] = axis.rows[axis.class_starts[axis.class_of_row]]
    shift = np.repeat(matrix.offsets[leaders] - matrix.offsets[:-1], matrix.sizes)
    return bool(np.array_equal(matrix.members, matrix.members[np.arange(len(shift)) + shift]))
