"""The `swap` chain: the paper's NuDHy-Degs and NuDHy-JOINT, one chain to a work item."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._backends import tables_on
from ..._core.hypergraph import sides_of
from ..._core.side import Array, Side, ceil_div, offsets_from, ranges
from ...kernels.base.bits import words_for
from ...kernels.packing.pack import (
    EDGES_PER_ITEM,
    ChainLists,
    Output,
    copy_lists,
    pack_bits,
    pack_node_lists,
)
from ...kernels.packing.transpose import transpose_bits
from ...kernels.paper.swap import (
    BOTH_AXES,
    EDGE_AXIS,
    NODE_AXIS,
    SAVED_WORDS,
    BitAxis,
    ListAxis,
    PairTable,
    SwapSteps,
    swap_bits,
    swap_lists,
)
from ..axes import Axis, axes_of
from ..plans import Bundle, Chains, Plan, Terms
from ..streams import ONLY_PASS

SWAP_OVER_LISTS, SWAP_OVER_BITSETS = "swap over lists", "swap over bitsets"  # kernel sets

_WORK_PER_CHAIN = 2**18  # in one launch: a single GPU thread is slow
_WORK_PER_LAUNCH = 2**24
_NEW_STREAMS = np.zeros(SAVED_WORDS, np.uint32)


def _pair_table(axis: Axis) -> PairTable:
    sizes = axis.class_sizes
    classes = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > 1)]
    sizes = sizes[classes]
    return PairTable(
        lines=axis.lines[ranges(axis.class_starts[classes], sizes)],
        class_starts=offsets_from(sizes).astype(np.uint32),
        pairs_before=offsets_from(sizes * (sizes - 1) // 2),
    )


class _SwapSide:
    """The tables of one side. Those in lists have an entry for the edges, and one for the nodes."""

    def __init__(self, terms: Terms, number: int, layout: str | None) -> None:
        hypergraph, side = terms.hypergraph, sides_of(terms.hypergraph)[number]
        self.number, self.n_slots = number, len(side.members)
        self.first_face = sum(len(each.members) for each in sides_of(hypergraph)[:number])
        self.n_lines = (hypergraph.n_edges, hypergraph.n_nodes)
        if terms.model == "joint":
            self.axes = BOTH_AXES
        elif hypergraph.directed and number == 0:  # NuDHy-Degs draws two nodes on the source side
            self.axes = NODE_AXIS
        else:
            self.axes = EDGE_AXIS
        axes = axes_of(hypergraph, number, terms.model)
        self.pair_tables = [_pair_table(axis) for axis in axes]

        used = (EDGE_AXIS, NODE_AXIS) if self.axes == BOTH_AXES else (self.axes,)
        drawn = [k for k in used if axes[k].has_pairs]
        words = sum(words_for(self.n_lines[1 - k]) for k in drawn)
        slots = sum(self.n_slots / len(axes[k].lines) for k in drawn)
        self.bitset = words <= 2 * slots + 4 * len(drawn) if layout is None else layout == "bitset"
        self.work_per_step = 4 + int(words if self.bitset else slots) // 2

        matrices = [side, side.transposed(hypergraph.n_nodes)]
        self.offsets = [matrix.offsets.astype(np.uint32) for matrix in matrices]
        self.places = self.offsets[EDGE_AXIS][:-1]
        self.templates = [self._template(k, matrix) for k, matrix in enumerate(matrices)]
        self.no_members_yet = np.zeros(hypergraph.n_edges, np.uint32)

    def _template(self, axis: int, matrix: Side) -> Array:
        """The observed state along one axis."""
        if axis == NODE_AXIS and self.axes == EDGE_AXIS:  # it is never read
            return np.zeros(1, np.uint64 if self.bitset else np.uint32)
        if self.bitset:
            return matrix.bits(self.n_lines[1 - axis], in_tiles=self.axes == NODE_AXIS)
        return matrix.members.astype(np.uint32)


class SwapPlan(Plan):
    """Each side is a bitset, unless its rows would be much longer than lists, or `layout` says."""

    name = "swap"

    def __init__(self, terms: Terms, layout: str | None = None) -> None:
        super().__init__(terms)
        self.n_faces = terms.hypergraph.n_incidences + 1
        self.sides = [_SwapSide(terms, number, layout) for number in self.side_numbers]
        self.state_bytes = sum(each.nbytes for side in self.sides for each in side.templates)
        self.scratch_bytes = 4 * terms.hypergraph.n_edges
        self.work_per_step = max((side.work_per_step for side in self.sides), default=1)
        self.kernel_sets = frozenset(
            SWAP_OVER_BITSETS if side.bitset else SWAP_OVER_LISTS for side in self.sides
        )

    def start(self, bundle: Bundle) -> "SwapChains":
        return SwapChains(self, bundle)


class _SwapStates(NamedTuple):
    """One side in every chain."""

    by_edge: Any
    by_node: Any
    streams: Any


class SwapChains(Chains):
    """A step is one of the paper's. A long run takes several launches."""

    def __init__(self, plan: SwapPlan, bundle: Bundle) -> None:
        super().__init__(bundle)
        self._plan, self._steps_done = plan, 0
        self._states = [
            _SwapStates(
                *(bundle.device.states(bundle.count, x) for x in (*side.templates, _NEW_STREAMS))
            )
            for side in plan.sides
        ]

    def advance(self, steps: int) -> None:
        most = min(_WORK_PER_CHAIN, max(_WORK_PER_LAUNCH // self._bundle.count, 2**12))
        stride, end = max(most // self._plan.work_per_step, 1), self._steps_done + steps
        for side, states in zip(self._plan.sides, self._states, strict=True):
            for done in range(self._steps_done, end, stride):
                self.accepted += self._swap(side, states, done, min(stride, end - done))
        self._steps_done = end
        self.proposed += self._bundle.count * steps

    def _swap(self, side: _SwapSide, states: _SwapStates, done: int, n_steps: int) -> int:
        """One launch. Returns the number of swaps."""
        key = self._bundle.key(ONLY_PASS, done)
        steps = SwapSteps(n_steps, self._plan.n_faces, side.first_face, side.n_slots, side.axes)
        edge_pairs, node_pairs = (tables_on(self._device, each) for each in side.pair_tables)
        if side.bitset:
            n_edges, n_nodes = side.n_lines
            by_edge = BitAxis(states.by_edge, n_nodes, edge_pairs)
            by_node = BitAxis(states.by_node, n_edges, node_pairs)
            return self._launch(swap_bits, 1, n_steps, key, steps, states.streams, by_edge, by_node)
        edge_offsets, node_offsets = map(self._device.table, side.offsets)
        edges = ListAxis(states.by_edge, edge_offsets, edge_pairs)
        nodes = ListAxis(states.by_node, node_offsets, node_pairs)
        return self._launch(swap_lists, 1, n_steps, key, steps, states.streams, edges, nodes)

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        table = self._device.table
        for side, states in zip(self._plan.sides, self._states, strict=True):
            n_edges, n_nodes = side.n_lines
            output = Output(members[side.number], table(side.places), n_nodes)
            items = ceil_div(n_edges, EDGES_PER_ITEM)
            if side.bitset:
                if side.axes == NODE_AXIS:
                    tiles = words_for(n_edges) * words_for(n_nodes)
                    matrices = (states.by_node, states.by_edge)
                    self._launch(transpose_bits, tiles, 64 * tiles, *matrices, n_nodes, n_edges)
                self._launch(pack_bits, items, side.n_slots, states.by_edge, output)
            elif side.axes == NODE_AXIS:
                lists = ChainLists(states.by_node, table(side.offsets[NODE_AXIS]))
                fill = self._device.states(self._bundle.count, side.no_members_yet)
                self._launch(pack_node_lists, 1, side.n_slots, lists, output, fill)
            else:
                lists = ChainLists(states.by_edge, table(side.offsets[EDGE_AXIS]))
                self._launch(copy_lists, items, side.n_slots, lists, output.members)
