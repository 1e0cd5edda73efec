"""The lines of a side along one axis (its edges, or its nodes), sorted into classes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.hypergraph import Hypergraph, cached, sides_of
from .._core.side import Array, Side, offsets_from, run_starts, stable_order

UNION = 2  # the number of a third side: the nodes on either side of an edge, where none is on both


def matrix_of(hypergraph: Hypergraph, number: int) -> Side:
    """A side, or the union of both."""
    if number != UNION:
        return sides_of(hypergraph)[number]

    def build() -> Side:
        sides = sides_of(hypergraph)
        keys = [side.edge_of_slot.astype(np.int64) << 32 | side.members for side in sides]
        members = np.sort(np.concatenate(keys)).astype(np.int32)
        return Side(sides[0].offsets + sides[1].offsets, members)

    return cached(hypergraph, "union", build)


@dataclass(frozen=True, eq=False)
class Axis:
    """The non-empty lines, class by class, largest first. Only lines of one class may exchange
    members."""

    lines: Array  # uint32: the edge or node number of each line
    offsets: Array  # uint32: where each line's slots start
    class_starts: Array  # where each class starts in `lines`, and where the last one ends
    n_lines_in_all: int  # empty ones included

    @classmethod
    def from_sizes(cls, sizes: Array, other_side: Array, by_class: bool) -> "Axis":
        lines = np.flatnonzero(sizes)
        keys = -(sizes[lines] << 32 | other_side[lines])
        order = np.argsort(keys, kind="stable")
        lines = lines[order]
        starts = run_starts(keys[order] if by_class else np.zeros(len(lines), bool))
        offsets = offsets_from(sizes[lines]).astype(np.uint32)
        return cls(lines.astype(np.uint32), offsets, np.r_[starts, len(lines)], len(sizes))

    @classmethod
    def in_blocks(cls, sizes: Array, blocks: Array) -> "Axis":
        """A class for each block, of lines of any size."""
        lines = np.lexsort((-sizes, blocks))
        starts = np.r_[run_starts(blocks[lines]), len(lines)]
        return cls(
            lines.astype(np.uint32),
            offsets_from(sizes[lines]).astype(np.uint32),
            starts,
            len(lines),
        )

    @cached_property
    def sizes(self) -> Array:
        return np.diff(self.offsets).astype(np.int64)

    @cached_property
    def class_sizes(self) -> Array:
        return np.diff(self.class_starts)

    @cached_property
    def class_of_line(self) -> Array:
        return np.repeat(np.arange(len(self.class_sizes)), self.class_sizes)

    @cached_property
    def has_pairs(self) -> bool:
        return bool((self.class_sizes > 1).any())

    def restricted(self, kept: Array) -> "Axis":
        """Only the lines of this mask."""
        starts = np.r_[run_starts(self.class_of_line[kept]), np.count_nonzero(kept)]
        offsets = offsets_from(self.sizes[kept]).astype(np.uint32)
        return Axis(self.lines[kept], offsets, starts, self.n_lines_in_all)

    def within(self, strata: Array) -> "Axis":
        """The lines of a single class, with a class for each stratum. `strata` are by number."""
        order = stable_order(strata[self.lines])
        lines, offsets = self.lines[order], offsets_from(self.sizes[order]).astype(np.uint32)
        starts = np.r_[run_starts(strata[lines]), len(lines)]
        return Axis(lines, offsets, starts, self.n_lines_in_all)

    def has_partner(self, among: Array | None = None) -> Array:
        """The mask of those lines, of all or of a mask, whose class has another such."""
        among = np.ones(len(self.lines), bool) if among is None else among
        return among & (np.bincount(self.class_of_line, among)[self.class_of_line] > 1)

    def by_number(self, values: Array, absent: int = 0) -> Array:
        """Spread a value for each line out to one for each edge or node number."""
        spread = np.full(self.n_lines_in_all, absent, values.dtype)
        spread[self.lines] = values
        return spread

    def class_by_number(self) -> Array:
        """The class of each edge or node number; -1 for empty lines."""
        return self.by_number(self.class_of_line, -1)


def axes_of(hypergraph: Hypergraph, number: int, model: str) -> tuple[Axis, Axis]:
    """The edge axis and the node axis of a side. Under `degs` each is a single class."""

    def build() -> tuple[Axis, Axis]:
        side, other = matrix_of(hypergraph, number), sides_of(hypergraph)[number - 1]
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
        return cls(number, matrix_of(hypergraph, number), axes, model == "joint")

    def incidences(self, axis: int) -> tuple[Array, Array]:
        """The line along this axis, and its member, of each incidence in the output's order."""
        edges, nodes = self.matrix.edge_of_slot, self.matrix.members
        return (nodes, edges) if axis else (edges, nodes)

    def refusals(self, axis: int) -> Array:
        """For each of the axis's lines, the share of the other slots in its class whose members it
        holds already. That is how often it would refuse an exchange, in the observed state."""
        return self._refusals[axis]

    @cached_property
    def _refusals(self) -> list[Array]:
        everything = np.ones(len(self.matrix.members), bool)
        return [self.refusals_among(axis, everything) for axis in (0, 1)]

    def refusals_among(self, axis: int, offered: Array) -> Array:
        """The same, where only the slots of this mask exchange, and a line refuses all that it
        holds."""
        own, (lines, members) = self.axes[axis], self.incidences(axis)
        if len(own.class_sizes) > 1:
            keys = own.class_by_number()[lines] << 32 | members
            members = np.unique(keys, return_inverse=True)[1]
        held = np.bincount(lines, np.bincount(members, offered)[members] - offered)[own.lines]
        sizes = np.bincount(lines, offered)[own.lines]
        class_slots = np.bincount(own.class_of_line, sizes)
        return held / np.maximum(class_slots[own.class_of_line] - sizes, 1)


def is_rigid(hypergraph: Hypergraph, number: int, model: str) -> bool:
    """Whether the model leaves this side no other state than the observed one."""
    side = matrix_of(hypergraph, number)
    edges, nodes = axes_of(hypergraph, number, model)
    if model == "degs":
        # No swap exists only in a nested matrix, whose degrees are the conjugate of its sizes.
        larger_than = np.searchsorted(-edges.sizes, -np.arange(len(nodes.lines)))
        return bool(np.array_equal(larger_than, nodes.sizes))
    return _classes_are_uniform(edges, side) and _classes_are_uniform(
        nodes, side.transposed(hypergraph.n_nodes)
    )


def _classes_are_uniform(axis: Axis, matrix: Side) -> bool:
    """Whether the lines of each class all hold the same members."""
    leaders = np.arange(axis.n_lines_in_all)
    leaders[axis.lines] = axis.lines[axis.class_starts[axis.class_of_line]]
    shift = np.repeat(matrix.offsets[leaders] - matrix.offsets[:-1], matrix.sizes)
    return bool(np.array_equal(matrix.members, matrix.members[np.arange(len(shift)) + shift]))
