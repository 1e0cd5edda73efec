"""The `swap` chain: the paper's NuDHy-Degs and NuDHy-JOINT, one chain to a work item."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.hypergraph import Hypergraph, sides_of
from ..._core.side import Array, offsets_from, ranges, words_for
from ...kernels.packing.pack import EDGES_PER_ITEM, copy_lists, pack_bits, pack_node_lists
from ...kernels.packing.transpose import transpose_bits
from ...kernels.paper.swap import (
    BOTH_AXES,
    EDGE_AXIS,
    NODE_AXIS,
    SAVED_WORDS,
    swap_bits,
    swap_lists,
)
from ..axes import Axis, axes_of
from ..plans import ChainBlock, Plan

_WORK_PER_CHAIN = 2**18  # in one launch: a single GPU thread is slow
_WORK_PER_LAUNCH = 2**24
_NEW_STREAMS = np.zeros(SAVED_WORDS, np.uint32)


def _pair_table(axis: Axis) -> tuple[Array, Array, Array]:
    sizes = axis.class_sizes
    classes = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > 1)]
    sizes = sizes[classes]
    rows = axis.rows[ranges(axis.class_starts[classes], sizes)]
    return rows, offsets_from(sizes).astype(np.uint32), offsets_from(sizes * (sizes - 1) // 2)


class _SidePlan:
    def __init__(self, hypergraph: Hypergraph, number: int, model: str, layout: str | None) -> None:
        side = sides_of(hypergraph)[number]
        self.number, self.n_slots = number, len(side.members)
        self.first_face = len(sides_of(hypergraph)[0].members) * number
        self.shape = (hypergraph.n_edges, hypergraph.n_nodes)
        # NuDHy-Degs draws two nodes on the source side, and two edges on the target side.
        by_node = hypergraph.directed and number == 0
        self.axes = BOTH_AXES if model == "joint" else NODE_AXIS if by_node else EDGE_AXIS
        axes = axes_of(hypergraph, number, model)
        self.pair_tables = [_pair_table(axis) for axis in axes]

        used = (0, 1) if self.axes == BOTH_AXES else (self.axes,)
        drawn = [k for k in used if axes[k].has_pairs]
        words = sum(words_for(self.shape[1 - k]) for k in drawn)
        slots = sum(self.n_slots / len(axes[k].rows) for k in drawn)
        self.bitset = words <= 2 * slots + 4 * len(drawn) if layout is None else layout == "bitset"
        self.work_per_step = 4 + int(words if self.bitset else slots) // 2

        matrices = [side, side.transposed(hypergraph.n_nodes)]
        self.offsets = [matrix.offsets.astype(np.uint32) for matrix in matrices]
        self.places = self.offsets[0][:-1]
        self.templates = []
        for k, matrix in enumerate(matrices):
            if k == 1 and self.axes == EDGE_AXIS:
                self.templates.append(np.zeros(1, np.uint64 if self.bitset else np.uint32))
            elif self.bitset:
                self.templates.append(
                    matrix.bits(self.shape[1 - k], in_tiles=self.axes == NODE_AXIS)
                )
            else:
                self.templates.append(matrix.members.astype(np.uint32))
        self.no_members_yet = np.zeros(hypergraph.n_edges, np.uint32)


class SwapPlan(Plan):
    """Bit matrices serve unless their rows are much longer than the lists, or `layout` says."""

    def __init__(self, hypergraph: Hypergraph, model: str, layout: str | None = None) -> None:
        self.faces = hypergraph.n_incidences + 1
        super().__init__(hypergraph)
        self.sides = [
            _SidePlan(hypergraph, number, model, layout)
            for number, side in enumerate(sides_of(hypergraph))
            if len(side.members)
        ]
        self.state_bytes = sum(each.nbytes for side in self.sides for each in side.templates)
        self.scratch_bytes = 4 * hypergraph.n_edges
        self.work_per_step = max((side.work_per_step for side in self.sides), default=1)

    def start(self, block: ChainBlock) -> "SwapChains":
        return SwapChains(self, block)


class SwapChains:
    def __init__(self, plan: SwapPlan, block: ChainBlock) -> None:
        self._plan, self._block = plan, block
        self._states = [
            [block.device.states(block.count, each) for each in (*side.templates, _NEW_STREAMS)]
            for side in plan.sides
        ]
        self._steps_done = self.accepted = self.proposed = 0

    def advance(self, steps: int) -> None:
        block, table = self._block, self._block.device.table
        most = min(_WORK_PER_CHAIN, max(_WORK_PER_LAUNCH // block.count, 2**12))
        stride, end = max(most // self._plan.work_per_step, 1), self._steps_done + steps
        for side, states in zip(self._plan.sides, self._states, strict=True):
            kernel: Any = swap_bits if side.bitset else swap_lists
            axes = [
                (
                    states[k],
                    side.shape[1 - k] if side.bitset else table(side.offsets[k]),
                    tuple(map(table, side.pair_tables[k])),
                )
                for k in (0, 1)
            ]
            for done in range(self._steps_done, end, stride):
                now = min(stride, end - done)
                schedule = (now, self._plan.faces, side.first_face, side.n_slots, side.axes)
                self.accepted += block.device.launch(
                    kernel, (block.count, 1), now, block.key(0, done), schedule, states[2], *axes
                )
        self._steps_done = end
        self.proposed += block.count * steps

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        device, count = self._block.device, self._block.count
        for side, (by_edge, by_node, _) in zip(self._plan.sides, self._states, strict=True):
            n_edges, n_nodes = side.shape
            output = (members[side.number], device.table(side.places), n_nodes)
            items = (count, -(-n_edges // EDGES_PER_ITEM))
            if side.bitset:
                if side.axes == NODE_AXIS:
                    tiles = words_for(n_edges) * words_for(n_nodes)
                    shape = (n_nodes, n_edges)
                    device.launch(
                        transpose_bits, (count, tiles), 64 * tiles, by_node, by_edge, shape
                    )
                device.launch(pack_bits, items, side.n_slots, by_edge, output)
            elif side.axes == NODE_AXIS:
                lists = (by_node, device.table(side.offsets[1]))
                fill = device.states(count, side.no_members_yet)
                device.launch(pack_node_lists, (count, 1), side.n_slots, lists, output, fill)
            else:
                lists = (by_edge, device.table(side.offsets[0]))
                device.launch(copy_lists, items, side.n_slots, lists, output[0])
