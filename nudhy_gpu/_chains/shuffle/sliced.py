"""`shuffle` on a dense side: trades on a matrix whose cells hold a bit for each chain."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..._backends import Allocate, allocating_on, tables_on
from ..._backends.cpu import vector_bytes
from ..._backends.cuda_device import CudaDevice
from ..._core.side import Array, ceil_div
from ...kernels.base.random import Key
from ...kernels.packing.listing import ListPlaces
from ...kernels.shuffle.lane_lists import fill_lanes, slots_per_item
from ...kernels.shuffle.near_repeats import (
    END_LINE,
    END_UNUSUAL,
    FIRST_LINE,
    FIRST_UNUSUAL,
    N_EXTRAS,
    RepeatClasses,
    shuffle_sliced_extras,
)
from ...kernels.shuffle.sliced import CellMap, pack_sliced, trade_sliced
from ..axes import SideAxes
from ..bitsets import BitLayout, LineBits, SideBits
from ..plans import WORD, Bundle, SidePlan, SlicedCells, SweptChains, Terms
from ..schedules import TableCache
from ..streams import NEAR_REPEATS_STAGE, pass_number
from .near_repeats import NEAR_REPEATS, NearRepeats, classes_table, joined, near_repeats
from .shared_matrix import SharedMatrix, SharedTuning
from .sliced_schedule import SlicedSchedule, SlicedSweep

BIT_SLICED = "bit-sliced trades"  # a kernel set

_FEWEST_WORDS = 2  # one alone would compete for the registers that hold the addresses
_TILES_PER_ITEM = 16
_TUNING = SharedTuning()
_STEPS_PER_EXCHANGE = 1024  # one chain's share of this many steps costs about a scalar exchange


def _sliced_repeats(classes: list[NearRepeats], own: Array, crossing: Array) -> RepeatClasses:
    """The tables of these classes. The last two are both axes' offsets into the cells."""
    lists = [part for each in classes for part in (own[each.lines], crossing[each.unusual])]
    offsets, cuts = joined(lists)
    spans = {FIRST_LINE: cuts[:-1:2], END_LINE: cuts[1::2]}
    spans |= {FIRST_UNUSUAL: cuts[1::2], END_UNUSUAL: cuts[2::2]}
    return RepeatClasses(classes_table(classes, spans), offsets)


class SlicedPlan(SidePlan):
    """A matrix of the edges and nodes that are not empty, and the trades of each sweep."""

    name = "bit-sliced"
    kernel_sets = frozenset({BIT_SLICED})
    narrow_lanes = _FEWEST_WORDS * WORD
    bundle_bytes = 2**25  # only a band need be cached, and longer launches need the GIL less often

    def __init__(
        self, terms: Terms, side: SideAxes, band_lines: int = 128, tuning: SharedTuning = _TUNING
    ) -> None:
        super().__init__(terms, side)
        (edges, nodes), matrix = side.axes, side.matrix
        self._schedule = SlicedSchedule(side, band_lines, terms.rules)
        self._remembered = TableCache()
        edge_cells, node_cells = cells = [
            axis.by_number(offsets)
            for axis, offsets in zip(side.axes, self._schedule.offsets, strict=True)
        ]
        self.template = np.zeros(len(edges.lines) * len(nodes.lines), np.uint32)
        self.template[edge_cells[matrix.edge_of_slot] + node_cells[matrix.members]] = 2**32 - 1
        self.sliced_cells = SlicedCells(self._schedule.outer, self.template)
        edge_numbers, node_numbers = np.sort(edges.lines), np.sort(nodes.lines)
        self.cell_map = CellMap(
            edge_cells=edge_cells[edge_numbers].astype(np.uint32),
            node_cells=node_cells[node_numbers].astype(np.uint32),
        )
        edge_places = np.append(matrix.offsets[edge_numbers], self.n_slots).astype(np.uint32)
        self.layout = BitLayout(edge_numbers, ListPlaces(edge_places, node_numbers))
        self.n_edges, self.tiles_per_edge = len(edges.lines), ceil_div(len(nodes.lines), 32)

        self.lanes = WORD * vector_bytes() // 4
        self.state_bytes = self.template.nbytes // WORD + 1
        self._bits_are_smaller = (n_words := self.n_edges * self.tiles_per_edge) <= self.n_slots
        self.scratch_bytes = 4 * n_words
        if not self._bits_are_smaller:
            self.scratch_bytes += 12 * n_words + 4 * self.n_slots
        self.work_per_step = self._schedule.work // _STEPS_PER_EXCHANGE + 1
        self.moves = self._schedule.work > 0
        self.repeats: dict[int, RepeatClasses] = {}  # by axis
        for axis in (0, 1):
            if classes := near_repeats(side, axis, terms.rules):
                self.repeats[axis] = _sliced_repeats(classes, cells[axis], cells[1 - axis])
                self.kernel_sets |= {NEAR_REPEATS}
        self.tuning, self._n_rows = tuning, len(side.axes[self._schedule.outer].lines)

    @cached_property
    def shared_matrices(self) -> list[SharedMatrix]:
        observed, n_bands = self.template.reshape(self._n_rows, -1), self._schedule.n_bands
        sweep = self.sweep if self.moves else None
        return [
            SharedMatrix(observed, self.cell_map, sweep, n_bands, cell_bytes, self.tuning)
            for cell_bytes in self.tuning.cell_bytes
        ]

    def sweep(self, number: int) -> SlicedSweep:
        return self._remembered(number, lambda: self._schedule.sweep(number))

    def room(self, side: int, numbers: range, allocate: Allocate, in_passing: bool) -> Any:
        if side == self.number and (in_passing or self._bits_are_smaller):
            return self.layout.empty(allocate, numbers)
        return super().room(side, numbers, allocate, in_passing)

    def start(self, bundle: Bundle) -> "SlicedChains":
        if isinstance(bundle.device, CudaDevice):
            for matrix in self.shared_matrices:
                if matrix.suits(bundle.device, bundle.spanned(WORD), bool(self.repeats)):
                    return SharedChains(self, bundle, matrix)
        return SlicedChains(self, bundle)


class SlicedChains(SweptChains):
    """A matrix for each vector of words, with 32 chains in each word."""

    def __init__(self, plan: SlicedPlan, bundle: Bundle) -> None:
        super().__init__(bundle)
        self._plan, device, words = plan, bundle.device, bundle.spanned(WORD)
        self._width = device.width(plan.lanes // WORD if words > _FEWEST_WORDS else _FEWEST_WORDS)
        self._n_vectors, self._type = ceil_div(words, self._width), device.lanes("u4", self._width)
        self._states = self._first_states()

    def _empty_states(self) -> Any:
        return self._device.empty(self._n_vectors, len(self._plan.template), self._type)

    def _first_states(self) -> Any:
        device, template, states = self._device, self._plan.template, self._empty_states()
        items = ceil_div(len(template), slots_per_item(device.runs_items_at_once))
        self._launch(fill_lanes, items, items, states, device.table(template))
        return states

    def unpacked(self) -> Any:
        return self._states

    def _key(self, sweep: int) -> Key:
        return self._bundle.word_key(pass_number(0, 0, self._plan.number), sweep)

    def _sweep(self, sweep: int) -> None:
        plan, device = self._plan, self._device
        if not plan.moves:
            return
        tables, key = plan.sweep(sweep), self._key(sweep)
        trades, all_work = (
            tables_on(device, tables.trades),
            plan.work_per_step * _STEPS_PER_EXCHANGE,
        )
        for tasks in tables.by_round if device.runs_items_at_once else [tables.by_band]:
            work, chosen = all_work * len(tasks) // len(tables.by_band), device.table(tasks)
            self._launch(trade_sliced, len(tasks), work, key, self._states, trades, chosen)
        for axis, repeats in plan.repeats.items():
            self._shuffle_extras(axis, sweep, repeats)

    def _shuffle_extras(self, axis: int, sweep: int, repeats: RepeatClasses) -> None:
        room = WORD * (2 * repeats.classes[:, N_EXTRAS].astype(int) + 1)
        number = pass_number(NEAR_REPEATS_STAGE, axis, self._plan.number)
        self._launch(
            shuffle_sliced_extras,
            len(room),
            len(self._plan.template),
            self._bundle.aligned_key(WORD, number, sweep),
            self._states,
            tables_on(self._device, repeats),
            self._device.scratch(self._n_vectors, int(room.sum()), int(room.max()), "u4"),
        )

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        plan, device, bundle = self._plan, self._device, self._bundle
        bits = output = members[plan.number]
        if not isinstance(bits, SideBits):
            numbers = range(bundle.first, bundle.first + bundle.count)
            bits = plan.layout.empty(allocating_on(device), numbers)
        self._write_bitsets(bits.edges)
        if bits is not output:
            bits.write_lists(device, output)

    def _write_bitsets(self, bits: LineBits) -> None:
        plan, device = self._plan, self._device
        edges_per_item = max(_TILES_PER_ITEM // plan.tiles_per_edge, 1)
        if device.runs_items_at_once:
            edges_per_item = 1
        total, largest = plan.n_edges * plan.tiles_per_edge, edges_per_item * plan.tiles_per_edge
        self._launch(
            pack_sliced,
            ceil_div(plan.n_edges, edges_per_item),
            total * WORD,
            self._states,
            tables_on(device, plan.cell_map),
            edges_per_item,
            self._bundle.first % WORD,
            bits.on(device),
            device.scratch(self._n_vectors, 32 * total, 32 * largest, self._type),
        )


class SharedChains(SlicedChains):
    """The same in a GPU's shared memory. Sweeps are put off until their result is asked for, so
    that one launch usually goes from the observed matrix to the samples, and no state is saved."""

    def __init__(self, plan: SlicedPlan, bundle: Bundle, matrix: SharedMatrix) -> None:
        super().__init__(plan, bundle)
        self._matrix, self._sweeps_saved = matrix, 0

    def _first_states(self) -> None:
        return None

    def _catch_up(self, bits: LineBits | None = None) -> None:
        """Take the sweeps that were put off. Without `bits` to write, the states are saved."""
        sweeps = range(self._sweeps_saved, self._sweeps_done)
        if self._states is None and bits is None:
            self._states = self._empty_states()
        self._matrix.launch(self._bundle, self._key(0), sweeps, self._states, bits)
        if self._states is not None:
            self._sweeps_saved = self._sweeps_done

    def advance(self, steps: int) -> None:
        plan = self._plan
        if self._sweeps_saved < self._sweeps_done:  # so pilots do not start again at each packing
            self._catch_up()
        for _ in range(steps if plan.moves else 0):
            if self._sweeps_done - self._sweeps_saved == plan.tuning.sweeps_per_launch:
                self._catch_up()
            self._sweeps_done += 1
            if plan.repeats:
                self._catch_up()
            for axis, repeats in plan.repeats.items():
                self._shuffle_extras(axis, self._sweeps_done - 1, repeats)

    def unpacked(self) -> Any:
        if self._states is None or self._sweeps_saved < self._sweeps_done:
            self._catch_up()
        return self._states

    def _write_bitsets(self, bits: LineBits) -> None:
        self._catch_up(bits)
