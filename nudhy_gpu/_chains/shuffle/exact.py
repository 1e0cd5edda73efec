"""`shuffle` on a side whose edges, or whose nodes, all have one incidence.

No row can then hold a column twice, so one Fisher-Yates pass within the edge classes, and for
`joint` another within the node classes, is exactly uniform. More sweeps would add nothing.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.hypergraph import Hypergraph
from ..._core.side import Array, offsets_from, ranges
from ...kernels.packing.pack import EDGES_PER_ITEM, SORT_WORDS_PER_SLOT, pack_lists
from ...kernels.shuffle.exact import (
    VALUES_PER_ITEM,
    deal_to_buckets,
    pack_in_order,
    permute_runs,
    rearrange,
    shuffle_buckets,
    start_cursors,
)
from ..axes import Axis, SideAxes
from ..plans import ChainBlock, SidePlan
from ..streams import CURRENT, StreamRules

_STEPS_PER_PIECE = 2**18  # a single GPU thread takes them all
_MOST_BUCKET_BITS = 7


class Permutation:
    """A uniform shuffle within each of some runs, which are (first, end)."""

    def __init__(self, runs: Array, rules: StreamRules = CURRENT) -> None:
        lengths = runs[:, 1] - runs[:, 0]
        self._n_steps, self._stages = int(lengths.sum()), []
        is_long = lengths > rules.longest_shuffled
        bits = np.frexp(2 * lengths[is_long] // rules.longest_shuffled)[1]
        buckets = 1 << np.minimum(bits, _MOST_BUCKET_BITS).astype(np.int64)
        cursors = offsets_from(buckets**2)
        items = np.c_[runs[is_long, 0], lengths[is_long], cursors[:-1], buckets].repeat(buckets, 0)
        self._buckets = np.c_[items, ranges(0 * buckets, buckets)].astype(np.uint32)
        self._n_cursors, runs = int(cursors[-1]), runs[~is_long]
        # Version 2 cuts a long run into pieces instead, which are shuffled in turn.
        while len(runs := runs[runs[:, 1] - runs[:, 0] > 1]):
            stops = np.minimum(runs[:, 0] + _STEPS_PER_PIECE, runs[:, 1] - 1)
            self._stages.append(np.c_[runs[:, 0], stops, runs[:, 1]].astype(np.uint32))
            runs[:, 0] = stops

    @classmethod
    def within_classes(cls, axis: Axis, rules: StreamRules) -> "Permutation":
        bounds = axis.offsets[axis.class_starts].astype(np.int64)
        return cls(np.c_[bounds[:-1], bounds[1:]][axis.class_sizes > 1], rules)

    def apply(self, block: ChainBlock, states: Any, first_pass: int, sweep: int) -> None:
        """It takes every fourth pass of the random streams."""
        for stage, pieces in enumerate(self._stages):
            key, shape = block.key(first_pass + 4 * stage, sweep), (block.count, len(pieces))
            table = block.device.table(pieces)
            block.device.launch(permute_runs, shape, self._n_steps, key, states, table)
        if self._n_cursors:
            self._through_buckets(block, states, first_pass, sweep)

    def _through_buckets(self, block: ChainBlock, states: Any, first_pass: int, sweep: int) -> None:
        device, items = block.device, block.device.table(self._buckets)
        dealing, shuffling = (block.key(first_pass + 4 * stage, sweep) for stage in (1, 2))
        counts, cursors = (device.empty(block.count, self._n_cursors, np.uint32) for _ in range(2))
        counts.fill(0)
        copies = np.empty_like(states)  # on the same device
        launches: list[tuple[Any, ...]] = [
            (deal_to_buckets, dealing, items, (states, copies, counts), 0),
            (start_cursors, items, counts, cursors),
            (deal_to_buckets, dealing, items, (states, copies, cursors), 1),
            (shuffle_buckets, shuffling, items, (states, copies, cursors)),
        ]
        for kernel, *arguments in launches:
            device.launch(kernel, (block.count, len(items)), self._n_steps, *arguments)


def refuses_nothing(side: SideAxes) -> bool:
    return len(side.matrix.members) in (len(axis.rows) for axis in side.axes)


class ExactPlan(SidePlan):
    def __init__(
        self, hypergraph: Hypergraph, side: SideAxes, rules: StreamRules = CURRENT
    ) -> None:
        super().__init__(hypergraph, side)
        (edges, nodes), matrix = side.axes, side.matrix
        places = ranges(matrix.offsets[edges.rows], edges.sizes)
        self.template = matrix.members[places].astype(np.uint32)
        self.moves_nodes = side.needs_both_axes and nodes.has_pairs
        self.permutations = [
            Permutation.within_classes(axis, rules) for axis in side.axes[: 1 + self.moves_nodes]
        ]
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
        self.state_bytes = self.template.nbytes * 2
        self.scratch_bytes = 4 * self.n_slots * (SORT_WORDS_PER_SLOT if self.needs_sorting else 1)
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
            del by_node
        self._permute(states, 0)
        if not plan.needs_sorting:
            rows = members[plan.number]
            written = np.empty_like(states) if device.runs_items_at_once else rows
            self._launch(pack_in_order, items, states, table(plan.slot_of_place), written)
            if written is not rows:
                self._block.write_sheet(written, (count, 1, 0), rows)
            return
        total, largest = (SORT_WORDS_PER_SLOT * n for n in (plan.n_slots, plan.largest_packed))
        lists, unmatched = (states, table(plan.offsets)), (0, table(plan.offsets))
        output = (members[plan.number], table(plan.places), plan.n_nodes)
        scratch = device.scratch(count, total, largest, "u4")
        items = -(-len(plan.places) // EDGES_PER_ITEM)
        self._launch(pack_lists, items, lists, unmatched, output, int(ordered), scratch)
