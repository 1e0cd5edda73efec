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


class Permutation:
    """A uniform shuffle within each of some runs, which are (first, end)."""

    def __init__(self, runs: Array) -> None:
        self._n_steps, self._stages = int(np.diff(runs).sum()), []
        # A long run is cut into pieces, which are shuffled in turn.
        while len(runs := runs[runs[:, 1] - runs[:, 0] > 1]):
            stops = np.minimum(runs[:, 0] + _STEPS_PER_PIECE, runs[:, 1] - 1)
            self._stages.append(np.c_[runs[:, 0], stops, runs[:, 1]].astype(np.uint32))
            runs[:, 0] = stops

    @classmethod
    def within_classes(cls, axis: Axis) -> "Permutation":
        bounds = axis.offsets[axis.class_starts].astype(np.int64)
        return cls(np.c_[bounds[:-1], bounds[1:]][axis.class_sizes > 1])

    def apply(self, block: ChainBlock, states: Any, first_pass: int, sweep: int) -> None:
        """It takes every fourth pass of the random streams."""
        for stage, pieces in enumerate(self._stages):
            key, shape = block.key(first_pass + 4 * stage, sweep), (block.count, len(pieces))
            table = block.device.table(pieces)
            block.device.launch(permute_runs, shape, self._n_steps, key, states, table)


def refuses_nothing(side: SideAxes) -> bool:
    return len(side.matrix.members) in (len(axis.rows) for axis in side.axes)


class ExactPlan(SidePlan):
    def __init__(self, hypergraph: Hypergraph, side: SideAxes) -> None:
        super().__init__(hypergraph, side)
        (edges, nodes), matrix = side.axes, side.matrix
        places = ranges(matrix.offsets[edges.rows], edges.sizes)
        self.template = matrix.members[places].astype(np.uint32)
        self.moves_nodes = side.needs_both_axes and nodes.has_pairs
        self.permutations = [*map(Permutation.within_classes, side.axes[: 1 + self.moves_nodes])]
        if self.moves_nodes:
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
        self.state_bytes = self.template.nbytes * (1 + self.moves_nodes)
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

    def _permute(self, states: Any, axis: int) -> None:
        if self._sweeps:
            first_pass = axis << 1 | self._plan.number
            self._plan.permutations[axis].apply(self._block, states, first_pass, self._sweeps)

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        plan, device, count = self._plan, self._block.device, self._block.count
        table, items = device.table, -(-plan.n_slots // VALUES_PER_ITEM)
        states = device.states(count, plan.template)
        if plan.moves_nodes:
            self._permute(states, 1)
            by_node, states = states, device.empty(count, plan.n_slots, np.uint32)
            self._launch(rearrange, items, by_node, table(plan.stub_of_slot), states)
        self._permute(states, 0)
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
