"""`shuffle` on a side whose edges, or whose nodes, all have one incidence.

No row can then hold a column twice, so one Fisher-Yates pass within the edge classes, and for
`joint` another within the node classes, is exactly uniform. More sweeps would add nothing.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.hypergraph import Hypergraph
from .._core.side import Array, ranges
from ..kernels.pack import EDGES_PER_ITEM, SORT_WORDS_PER_SLOT, pack_lists
from ..kernels.permute import VALUES_PER_ITEM, pack_in_order, permute_runs, rearrange
from .axes import Axis, SideAxes
from .contract import ChainBlock, SidePlan

_STEPS_PER_PIECE = 2**18  # a single GPU thread takes them all


def _stages(axis: Axis) -> list[Array]:
    """The tables of `permute_runs`. A long class is cut into pieces, which run in turn."""
    bounds = axis.offsets[axis.class_starts].astype(np.int64)
    runs = np.c_[bounds[:-1], bounds[1:]][axis.class_sizes > 1]
    stages = []
    while len(runs := runs[runs[:, 1] - runs[:, 0] > 1]):
        stops = np.minimum(runs[:, 0] + _STEPS_PER_PIECE, runs[:, 1] - 1)
        stages.append(np.c_[runs[:, 0], stops, runs[:, 1]].astype(np.uint32))
        runs[:, 0] = stops
    return stages


def refuses_nothing(side: SideAxes) -> bool:
    return len(side.matrix.members) in (len(axis.rows) for axis in side.axes)


class ExactPlan(SidePlan):
    def __init__(self, hypergraph: Hypergraph, side: SideAxes) -> None:
        super().__init__(hypergraph, side)
        (edges, nodes), matrix = side.axes, side.matrix
        places = ranges(matrix.offsets[edges.rows], edges.sizes)
        self.template = matrix.members[places].astype(np.uint32)
        self.edge_stages = _stages(edges)
        self.node_stages = _stages(nodes) if side.needs_both_axes else []
        if self.node_stages:
            ranks = nodes.by_number(np.arange(len(nodes.rows)))[self.template]
            slot_of_stub = np.argsort(ranks, kind="stable")
            self.template = self.template[slot_of_stub]
            self.stub_of_slot = np.argsort(slot_of_stub).astype(np.uint32)
        self.needs_sorting = len(edges.rows) < self.n_slots
        self.slot_of_place = np.argsort(places).astype(np.uint32)
        self.offsets, self.places = edges.offsets, matrix.offsets[edges.rows].astype(np.uint32)
        self.largest_packed = int(
            np.diff(np.r_[edges.offsets[::EDGES_PER_ITEM], self.n_slots]).max()
        )
        self.n_nodes = nodes.n_rows_in_all
        self.state_bytes = self.template.nbytes * (1 + bool(self.node_stages))
        self.scratch_bytes = 4 * SORT_WORDS_PER_SLOT * self.n_slots * self.needs_sorting
        self.work_per_step = self.n_slots // 32 + 1

    def start(self, block: ChainBlock) -> "ExactChains":
        return ExactChains(self, block)


class ExactChains:
    """They hold no state: `pack` draws afresh for each number of sweeps."""

    accepted = proposed = 0

    def __init__(self, plan: ExactPlan, block: ChainBlock) -> None:
        self._plan, self._block, self._sweeps = plan, block, 0

    def advance(self, steps: int) -> None:
        self._sweeps += steps

    def _launch(self, kernel: Any, items: int, *arguments: Any) -> None:
        shape = (self._block.count, items)
        self._block.device.launch(kernel, shape, self._plan.n_slots, *arguments)

    def _permute(self, states: Any, axis: int, stages: list[Array]) -> None:
        for stage, pieces in enumerate(stages if self._sweeps else []):
            key = self._block.key(stage << 2 | axis << 1 | self._plan.number, self._sweeps)
            self._launch(permute_runs, len(pieces), key, states, self._block.device.table(pieces))

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        plan, device, count = self._plan, self._block.device, self._block.count
        table, items = device.table, -(-plan.n_slots // VALUES_PER_ITEM)
        states = device.states(count, plan.template)
        if plan.node_stages:
            self._permute(states, 1, plan.node_stages)
            by_node, states = states, device.empty(count, plan.n_slots, np.uint32)
            self._launch(rearrange, items, by_node, table(plan.stub_of_slot), states)
        self._permute(states, 0, plan.edge_stages)
        if not plan.needs_sorting:
            self._launch(
                pack_in_order, items, states, table(plan.slot_of_place), members[plan.number]
            )
            return
        total, largest = (SORT_WORDS_PER_SLOT * n for n in (plan.n_slots, plan.largest_packed))
        lists, unmatched = (states, table(plan.offsets)), (0, table(plan.offsets))
        output = (members[plan.number], table(plan.places), plan.n_nodes)
        scratch = device.scratch(count, total, largest, "u4")
        items = -(-len(plan.places) // EDGES_PER_ITEM)
        self._launch(pack_lists, items, lists, unmatched, output, int(ordered), scratch)
