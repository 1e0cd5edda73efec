"""Both sides as one matrix, for the chains that keep `disjoint` or `distinct` in lists.

Its lines lie in blocks, as within strata. A line holds both sides, its sources first, and each slot
keeps its side, or *role*. Without `disjoint` a node has a line for each role, so that they never
meet.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._core.hypergraph import sides_of, widths_of
from ..._core.side import Array, Side, ceil_div, offsets_from, ranks_of, run_starts, stable_order
from ...kernels.constrained.strata import place_piece
from ...kernels.shuffle.exact import VALUES_PER_ITEM
from ...kernels.shuffle.lane_lists import LaneLists
from ..axes import UNION, Axis, SideAxes
from ..packing import Repacker
from ..plans import Bundle, Terms
from ..shuffle.lane_schedule import MovingLines
from ..shuffle.lane_states import LanePacker, ListedAxis

MOST_PENALISED = {"degs": 128, "joint": 512}  # incidences; `joint` leaves less room in as many
_MOST_FOLLOWED = 2**13


def is_for_quick_moves(terms: Terms) -> bool:
    """Whether to keep to moves between valid states. A small input can afford the penalised sweep,
    which alone is proven to reach them all."""
    return terms.model_allows_strata and terms.hypergraph.n_incidences > MOST_PENALISED[terms.model]


def is_cheap_to_follow(terms: Terms) -> bool:
    """Whether pilots can afford to follow every line as a set."""
    return terms.hypergraph.n_incidences <= _MOST_FOLLOWED


def _of_each(lines: Array, values: Array) -> Array:
    """For each line, the value that all its incidences share."""
    shared = np.zeros(lines.max() + 1, np.int64)
    shared[lines] = values
    return shared


class _Lines(NamedTuple):
    """What each line of one axis stands for."""

    originals: Array  # its edge or node
    n_sources: Array


class TypedLines:
    """`whole` is the matrix, whose members are lines of the other axis."""

    def __init__(self, terms: Terms) -> None:
        self._hypergraph = hypergraph = terms.hypergraph
        sides, self._constraints = sides_of(hypergraph), terms.constraints
        self.n_roles, self.is_disjoint = len(sides), terms.constraints.disjoint
        edges = np.concatenate([side.edge_of_slot for side in sides], dtype=np.int64)
        nodes = np.concatenate([side.members for side in sides], dtype=np.int64)
        roles = np.repeat(range(len(sides)), widths_of(hypergraph))
        edge_strata, node_strata = terms.constraints.strata(hypergraph)
        blocks = ranks_of(edge_strata[edges] * (node_strata.max() + 1) + node_strata[nodes])
        node_blocks = blocks if self.is_disjoint else 2 * blocks + roles
        edge_lines = ranks_of(blocks * hypergraph.n_edges + edges)
        node_lines = ranks_of(node_blocks * hypergraph.n_nodes + nodes)
        self.lines = [
            _Lines(_of_each(lines, numbers), np.bincount(lines, roles == 0).astype(np.int64))
            for lines, numbers in [(edge_lines, edges), (node_lines, nodes)]
        ]
        axes = (
            self._axis(0, edge_lines, blocks, terms.model),
            self._axis(1, node_lines, node_blocks, terms.model),
        )
        order = stable_order(2 * edge_lines + roles)
        matrix = Side(offsets_from(np.bincount(edge_lines)), node_lines[order].astype(np.int32))
        self.whole, self.roles = SideAxes(UNION, matrix, axes, terms.model == "joint"), roles[order]
        self._refusals = [
            [self.whole.refusals_among(k, self.roles == role) for role in range(self.n_roles)]
            for k in (0, 1)
        ]

    def _axis(self, number: int, lines: Array, blocks: Array, model: str) -> Axis:
        """From each incidence's line and block."""
        own, classes, sizes = self.lines[number], _of_each(lines, blocks), np.bincount(lines)
        for side in sides_of(self._hypergraph) if model == "joint" else ():
            degrees = side.degrees(self._hypergraph.n_nodes) if number else side.sizes
            classes = ranks_of(classes * (degrees.max() + 1) + degrees[own.originals])
        order = np.lexsort((-own.n_sources, -sizes, classes))
        offsets = offsets_from(sizes[order]).astype(np.uint32)
        starts = np.r_[run_starts(classes[order]), len(order)]
        return Axis(order.astype(np.uint32), offsets, starts, len(order))

    def _role_spans(self, axis: int, role: int, lines: Axis) -> tuple[Array, Array]:
        """How far into each of these lines its slots of a role start, and how many it has."""
        n_sources = self.lines[axis].n_sources[lines.lines]
        return (n_sources, lines.sizes - n_sources) if role else (0 * n_sources, n_sources)

    def refusals(self, axis: int) -> Array:
        """By line number, the most that any of its slots refuses."""
        own = self.whole.axes[axis]
        has_slots = [self._role_spans(axis, role, own)[1] > 0 for role in range(self.n_roles)]
        return own.by_number(np.max(np.multiply(self._refusals[axis], has_slots), axis=0))

    def moving_lines(self, axis: int, role: int, listed: ListedAxis) -> MovingLines:
        """The listed lines that have slots of this role."""
        own, (before, sizes) = listed.lines, self._role_spans(axis, role, listed.lines)
        offsets, firsts = offsets_from(sizes).astype(np.uint32), own.offsets[:-1].astype(np.int64)
        refusals = self.whole.axes[axis].by_number(self._refusals[axis][role])[own.lines]
        resized = Axis(own.lines, offsets, own.class_starts, own.n_lines_in_all)
        lines = MovingLines(resized, refusals, firsts + before, firsts, own.sizes)
        return lines.restricted(sizes > 0)

    @cached_property
    def names(self) -> Array:
        """For each line of the nodes, the first one that could stand in its place in an edge. Only
        strata of edges give a node several."""
        nodes = self.lines[1]
        keys = 2 * nodes.originals + (nodes.n_sources == 0) * (not self.is_disjoint)
        _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
        return firsts[places]

    def writers(self, edges: ListedAxis) -> dict[int, "SideWriter"]:
        """For each side that is not empty."""
        writers, nodes = {}, self.lines[1].originals.astype(np.uint32)
        names = None if np.array_equal(nodes, np.arange(len(nodes))) else nodes
        order = stable_order(self.lines[0].originals[edges.lines.lines])
        for role, side in enumerate(sides_of(self._hypergraph)):
            if len(side.members):
                before, sizes = self._role_spans(0, role, edges.lines)
                firsts, merger = edges.lines.offsets[:-1] + before, None
                if self._constraints.node_strata is not None:
                    slots = np.arange(len(side.members), dtype=np.uint32)
                    merger = Repacker(side, self._hypergraph.n_nodes, slots)
                packer = LanePacker(firsts[order], sizes[order], len(nodes))
                writers[role] = SideWriter(packer, names, merger)
        return writers


class SideWriter(NamedTuple):
    """How one side's samples come out of the edges' lists."""

    packer: LanePacker
    names: Array | None  # the node that each member stands for, unless that is itself
    merger: Repacker | None  # if an edge has a line for each stratum of nodes

    def write(self, bundle: Bundle, lists: LaneLists, rows: Any) -> None:
        self.packer.pack(bundle, lists, rows)
        device, n_slots = bundle.device, rows.shape[1]
        if self.names is not None:
            shape = (bundle.count, ceil_div(n_slots, VALUES_PER_ITEM))
            device.launch(place_piece, shape, n_slots, rows, device.table(self.names), 0, rows)
        if self.merger is not None:
            self.merger.repack(bundle, rows, rows, sort=True)
