"""`shuffle` on a side whose edges, or whose nodes, all have one incidence.

No line can then hold a member twice, so one Fisher-Yates pass within the edge classes, and for
`joint` another within the node classes, is exactly uniform. More sweeps would add nothing.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.side import Array, ceil_div, ranges
from ..._core.tables import table_of
from ...kernels.packing.pack import SORT_WORDS_PER_SLOT
from ...kernels.shuffle.exact import (
    END_OF_RUN,
    END_STEP,
    FIRST_STEP,
    N_BUCKETS,
    VALUES_PER_ITEM,
    deal_to_buckets,
    pack_in_order,
    permute_runs,
    rearrange,
    shuffle_buckets,
    start_cursors,
)
from ..axes import Axis, SideAxes
from ..packing import ListPacker, write_sheet
from ..plans import Bundle, Chains, Plan, Terms
from ..streams import BUCKET_STAGES, StreamRules, pass_number

EXACT_SHUFFLES = "exact shuffles"  # a kernel set

_STEPS_PER_PIECE = 2**18  # a single GPU thread takes them all
_MOST_BUCKET_BITS = 7


def _bucket_items(firsts: Array, ends: Array, longest: int) -> Array:
    """A work item for each piece of each long run. A run has as many pieces as buckets, and a
    cursor for each pair of them."""
    items, first_cursor = [], 0
    for first, end in zip(firsts.tolist(), ends.tolist(), strict=True):
        length = end - first
        n_buckets = 1 << min((2 * length // longest).bit_length(), _MOST_BUCKET_BITS)
        items += [(first, length, first_cursor, n_buckets, piece) for piece in range(n_buckets)]
        first_cursor += n_buckets**2
    return np.array(items, np.uint32).reshape(-1, 5)


def _stages_of_pieces(firsts: Array, ends: Array) -> list[Array]:
    """The tables of `permute_runs`, to be launched in turn. Only stream version 2 has runs here
    that are long enough for more than one."""
    stages = []
    while (unfinished := ends - firsts > 1).any():
        firsts, ends = firsts[unfinished], ends[unfinished]
        stops = np.minimum(firsts + _STEPS_PER_PIECE, ends - 1)
        stages.append(table_of({FIRST_STEP: firsts, END_STEP: stops, END_OF_RUN: ends}))
        firsts = stops
    return stages


class Permutation:
    """A uniform shuffle within each of some runs of a state."""

    def __init__(self, firsts: Array, ends: Array, rules: StreamRules) -> None:
        is_long = ends - firsts > rules.longest_shuffled
        self._n_steps = int((ends - firsts).sum())
        self._buckets = _bucket_items(firsts[is_long], ends[is_long], rules.longest_shuffled)
        self._n_cursors = int(self._buckets[:, N_BUCKETS].sum())
        self._stages = _stages_of_pieces(firsts[~is_long], ends[~is_long])

    @classmethod
    def within_classes(cls, axis: Axis, rules: StreamRules) -> "Permutation":
        cuts, has_pairs = axis.offsets[axis.class_starts].astype(np.int64), axis.class_sizes > 1
        return cls(cuts[:-1][has_pairs], cuts[1:][has_pairs], rules)

    def apply(self, bundle: Bundle, states: Any, first_pass: int, sweep: int) -> None:
        """Shuffle each chain's state. The first stage has this pass, and the others follow it."""
        for stage, pieces in enumerate(self._stages):
            key = bundle.key(first_pass + pass_number(stage), sweep)
            shape, table = (bundle.count, len(pieces)), bundle.device.table(pieces)
            bundle.device.launch(permute_runs, shape, self._n_steps, key, states, table)
        if self._n_cursors:
            self._through_buckets(bundle, states, first_pass, sweep)

    def _through_buckets(self, bundle: Bundle, states: Any, first_pass: int, sweep: int) -> None:
        device, items = bundle.device, bundle.device.table(self._buckets)
        shape, work = (bundle.count, len(items)), self._n_steps
        dealing, shuffling = (bundle.key(first_pass + pass_number(k), sweep) for k in BUCKET_STAGES)
        counts, cursors = (device.empty(bundle.count, self._n_cursors, np.uint32) for _ in range(2))
        counts.fill(0)
        buckets = np.empty_like(states)  # on the same device
        device.launch(deal_to_buckets, shape, work, dealing, items, states, buckets, counts, 0)
        device.launch(start_cursors, shape, work, items, counts, cursors)
        device.launch(deal_to_buckets, shape, work, dealing, items, states, buckets, cursors, 1)
        device.launch(shuffle_buckets, shape, work, shuffling, items, states, buckets, cursors)


def refuses_nothing(side: SideAxes) -> bool:
    return len(side.matrix.members) in (len(axis.lines) for axis in side.axes)


class ExactPlan(Plan):
    """One permutation of the side's members within the edges' classes, and perhaps one before it
    within the nodes'."""

    name = "exact"
    kernel_sets = frozenset({EXACT_SHUFFLES})

    def __init__(self, terms: Terms, side: SideAxes) -> None:
        super().__init__(terms)
        self.number, self.n_slots = side.number, len(side.matrix.members)
        (edges, nodes), matrix = side.axes, side.matrix
        places = ranges(matrix.offsets[edges.lines], edges.sizes)
        self.template = matrix.members[places].astype(np.uint32)
        self.permutations = [Permutation.within_classes(edges, terms.rules)]
        self.moves_nodes = side.needs_both_axes and nodes.has_pairs
        if self.moves_nodes:
            self.permutations.append(Permutation.within_classes(nodes, terms.rules))
            ranks = nodes.by_number(np.arange(len(nodes.lines)))[self.template]
            slot_of_stub = np.argsort(ranks, kind="stable")
            self.template = self.template[slot_of_stub]
            self.stub_of_slot = np.argsort(slot_of_stub).astype(np.uint32)
        self.needs_sorting = len(edges.lines) < self.n_slots
        self.slot_of_place = np.argsort(places).astype(np.uint32)
        edge_places = matrix.offsets[edges.lines].astype(np.uint32)
        self.packer = ListPacker(edges.offsets, edge_places, nodes.n_lines_in_all)
        self.state_bytes = self.template.nbytes * 2
        self.scratch_bytes = 4 * self.n_slots * (SORT_WORDS_PER_SLOT if self.needs_sorting else 1)
        self.work_per_step = self.n_slots // 32 + 1

    @property
    def side_numbers(self) -> list[int]:
        return [self.number]

    @property
    def is_exact(self) -> bool:
        return True

    def start(self, bundle: Bundle) -> "ExactChains":
        return ExactChains(self, bundle)


class ExactChains(Chains):
    """Chains that hold no state: `pack` draws afresh for each number of sweeps."""

    def __init__(self, plan: ExactPlan, bundle: Bundle) -> None:
        super().__init__(bundle)
        self._plan, self._sweeps = plan, 0

    def advance(self, steps: int) -> None:
        self._sweeps += steps

    def _permute(self, states: Any, axis: int) -> None:
        if self._sweeps:
            first_pass = pass_number(0, axis, self._plan.number)
            self._plan.permutations[axis].apply(self._bundle, states, first_pass, self._sweeps)

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        plan, device, count = self._plan, self._device, self._bundle.count
        items, rows = ceil_div(plan.n_slots, VALUES_PER_ITEM), members[plan.number]
        states = device.states(count, plan.template)
        if plan.moves_nodes:
            self._permute(states, 1)
            by_node, states = states, device.empty(count, plan.n_slots, np.uint32)
            order = device.table(plan.stub_of_slot)
            self._launch(rearrange, items, plan.n_slots, by_node, order, states)
            del by_node
        self._permute(states, 0)
        if plan.needs_sorting:
            plan.packer.pack(self._bundle, states, rows, ordered)
            return
        written = np.empty_like(states) if device.runs_items_at_once else rows
        order = device.table(plan.slot_of_place)
        self._launch(pack_in_order, items, plan.n_slots, states, order, written)
        if device.runs_items_at_once:
            write_sheet(device, written, rows)
