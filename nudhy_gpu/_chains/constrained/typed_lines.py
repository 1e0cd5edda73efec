"""Both sides as one matrix, for the chains that keep `disjoint` or `distinct` in lists.

Its lines lie in blocks, as within strata. Under `disjoint` a line holds both sides, its sources
first, and each slot keeps its *role*. Otherwise the sides are blocks apart, and there is one role.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._core.hypergraph import sides_of
from ..._core.side import Array, Side, ceil_div, offsets_from, run_starts, stable_order
from ...kernels.constrained.strata import place_piece
from ...kernels.shuffle.exact import VALUES_PER_ITEM
from ...kernels.shuffle.lane_lists import LaneLists
from ..axes import UNION, Axis, SideAxes
from ..packing import Repacker
from ..plans import Bundle, Terms
from ..shuffle.lane_schedule import MovingLines
from ..shuffle.lane_states import LanePacker, ListedAxis

MOST_PENALISED, _MOST_FOLLOWED = 256, 2**13  # incidences


def is_for_quick_moves(terms: Terms) -> bool:
    """Whether to keep to moves between valid states. A small input can afford the penalised sweep,
    which alone is proven to reach them all."""
    has_model = terms.model == "degs" or not terms.constraints.stratified
    return has_model and terms.hypergraph.n_incidences > MOST_PENALISED


def is_cheap_to_follow(terms: Terms) -> bool:
    """Whether pilots can afford to follow every line as a set."""
    return terms.hypergraph.n_incidences <= _MOST_FOLLOWED


def ranks_of(keys: Array) -> Array:
    """Equal keys get one number, from 0 up and in their order."""
    order, ranks = stable_order(keys), np.zeros(len(keys), np.int64)
    ranks[order[1:]] = np.cumsum(np.diff(keys[order]) != 0)
    return ranks


def _of_each(lines: Array, values: Array) -> Array:
    """For each line, the value that all its incidences share."""
    shared = np.zeros(lines.max() + 1, np.int64)
    shared[lines] = values
    return shared


class _Lines(NamedTuple):
    """What each line of one axis stands for."""

    originals: Array  # its edge or node
    sides: Array  # the side of its first role
    n_sources: Array  # its slots in that role


class TypedLines:
    """`whole` is the matrix, whose members are lines of the other axis."""

    def __init__(self, terms: Terms) -> None:
        hypergraph, constraints = terms.hypergraph, terms.constraints
        self._sides, self._n_nodes = sides_of(hypergraph), hypergraph.n_nodes
        self._has_node_strata = constraints.node_strata is not None
        edges = np.concatenate([side.edge_of_slot for side in self._sides]).astype(np.int64)
        nodes = np.concatenate([side.members for side in self._sides]).astype(np.int64)
        on_side = np.repeat(range(len(self._sides)), [len(side.members) for side in self._sides])
        roles = on_side * constraints.disjoint
        edge_strata, node_strata = constraints.strata(hypergraph)
        tiles = edge_strata[edges] * (node_strata.max() + 1) + node_strata[nodes]
        blocks = ranks_of(2 * tiles + on_side - roles)
        counts, numbers = (hypergraph.n_edges, hypergraph.n_nodes), (edges, nodes)
        lines = [ranks_of(blocks * counts[k] + numbers[k]) for k in (0, 1)]
        self.lines = [
            _Lines(
                _of_each(lines[k], numbers[k]),
                _of_each(lines[k], on_side - roles),
                np.bincount(lines[k], roles == 0).astype(np.int64),
            )
            for k in (0, 1)
        ]
        axes = []
        for k, own in enumerate(self.lines):
            classes, sizes = _of_each(lines[k], blocks), np.bincount(lines[k])
            for side in self._sides if terms.model == "joint" else ():
                degrees = side.degrees(hypergraph.n_nodes) if k else side.sizes
                classes = ranks_of(classes * (degrees.max() + 1) + degrees[own.originals])
            order = np.lexsort((-own.n_sources, -sizes, classes))
            offsets = offsets_from(sizes[order]).astype(np.uint32)
            starts = np.r_[run_starts(classes[order]), len(order)]
            axes.append(Axis(order.astype(np.uint32), offsets, starts, len(order)))
        order = stable_order(2 * lines[0] + roles)
        matrix = Side(offsets_from(np.bincount(lines[0])), lines[1][order].astype(np.int32))
        self.whole = SideAxes(UNION, matrix, (axes[0], axes[1]), terms.model == "joint")
        self.roles, self.n_roles = roles[order], 1 + constraints.disjoint
        self._refusals = [
            [self.whole.refusals_among(k, self.roles == role) for role in range(self.n_roles)]
            for k in (0, 1)
        ]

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

    @property
    def names(self) -> Array:
        """For each line of the nodes, the first one that has its node and side. Only strata of
        edges give a node more than one."""
        nodes = self.lines[1]
        keys = 2 * nodes.originals + nodes.sides
        _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
        return firsts[places]

    def writers(self, edges: ListedAxis) -> dict[int, "SideWriter"]:
        """For each side that is not empty."""
        writers, own, nodes = {}, self.lines[0], self.lines[1]
        for number, side in enumerate(self._sides):
            role = number % self.n_roles
            before, sizes = self._role_spans(0, role, edges.lines)
            lines = edges.lines.lines.astype(np.int64)
            chosen = np.flatnonzero((own.sides[lines] == number - role) & (sizes > 0))
            chosen = chosen[stable_order(own.originals[lines[chosen]])]
            if len(chosen):
                firsts = (edges.lines.offsets[:-1] + before)[chosen]
                packer = LanePacker(firsts, sizes[chosen], len(nodes.originals))
                slots = np.arange(len(side.members), dtype=np.uint32)
                merger = Repacker(side, self._n_nodes, slots) if self._has_node_strata else None
                is_renamed = (nodes.originals != np.arange(len(nodes.originals))).any()
                names = nodes.originals.astype(np.uint32) if is_renamed else None
                writers[number] = SideWriter(packer, names, merger)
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
