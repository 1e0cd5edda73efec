"""`shuffle` on a dense side: trades on a matrix whose cells hold a bit for each chain."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from ..._backends import Allocate, tables_on
from ..._backends.cpu import vector_bytes
from ..._backends.cuda_device import CudaDevice
from ..._core.side import ceil_div
from ...kernels.base.random import Key
from ...kernels.shuffle.lane_lists import fill_lanes, slots_per_item
from ...kernels.shuffle.near_repeats import N_EXTRAS, shuffle_sliced_extras
from ...kernels.shuffle.sliced import SlicedTrades, trade_sliced
from ..axes import SideAxes
from ..bitsets import LineBits
from ..plans import WORD, Bundle, Plan, SweptChains, Terms
from ..schedules import TableCache
from ..streams import NEAR_REPEATS_STAGE, pass_number
from .near_repeats import NEAR_REPEATS
from .shared_matrix import SharedMatrix, SharedTuning
from .sliced_schedule import SlicedSchedule, SlicedSweep
from .sliced_side import SlicedSide

BIT_SLICED = "bit-sliced trades"  # a kernel set

_FEWEST_WORDS = 2  # one alone would compete for the registers that hold the addresses
_TUNING = SharedTuning()
_STEPS_PER_EXCHANGE = 1024  # one chain's share of this many steps costs about a scalar exchange
_MOST_CELLS = 2**32 - 1  # offsets into them have 32 bits


def is_dense(side: SideAxes) -> bool:
    """Whether to slice it. Trades cost the same for every cell, full or not, in time and memory."""
    n_slots, (n_edges, n_nodes) = len(side.matrix.members), (len(axis.lines) for axis in side.axes)
    return n_edges * n_nodes <= min(48 * n_slots, max(16 * n_slots, 2**27), _MOST_CELLS)


class PlanOfPlanes(Plan):
    """A matrix of the edges and nodes that are not empty, and the trades of each sweep. It has a
    *plane* of cells for each of its sides."""

    narrow_lanes = _FEWEST_WORDS * WORD
    bundle_bytes = 2**25  # only a band need be cached, and longer launches need the GIL less often

    def __init__(self, terms: Terms, sides: Sequence[SideAxes], schedule: SlicedSchedule) -> None:
        super().__init__(terms)
        self._schedule, self._remembered = schedule, TableCache()
        self.sides = {side.number: SlicedSide(side, schedule, terms.rules) for side in sides}
        planes = self.sides.values()
        self.sliced_cells = {side.number: side.cells for side in planes}
        self.lanes = WORD * vector_bytes() // 4
        self.state_bytes = sum(side.template.nbytes for side in planes) // WORD + 1
        self.scratch_bytes = max(side.scratch_bytes for side in planes)
        self.work_per_step = len(planes) * schedule.work // _STEPS_PER_EXCHANGE + 1
        self.moves = schedule.work > 0
        self.has_repeats = any(side.repeats for side in planes)
        if self.has_repeats:
            self.kernel_sets |= {NEAR_REPEATS}

    @property
    def side_numbers(self) -> list[int]:
        return [*self.sides]

    def sweep(self, number: int) -> SlicedSweep:
        return self._remembered(number, lambda: self._schedule.sweep(number))

    def room(self, side: int, numbers: range, allocate: Allocate, in_passing: bool) -> Any:
        if side in self.sides and (in_passing or self.sides[side].bits_are_smaller):
            return self.sides[side].layout.empty(allocate, numbers)
        return super().room(side, numbers, allocate, in_passing)


class SlicedPlan(PlanOfPlanes):
    """The plane of one side, which is drawn apart."""

    name = "bit-sliced"
    kernel_sets = frozenset({BIT_SLICED})

    def __init__(
        self, terms: Terms, side: SideAxes, band_lines: int = 128, tuning: SharedTuning = _TUNING
    ) -> None:
        super().__init__(terms, [side], SlicedSchedule(side, band_lines, terms.rules))
        self.side, self.tuning = self.sides[side.number], tuning

    @cached_property
    def shared_matrices(self) -> list[SharedMatrix]:
        schedule, sweep = self._schedule, self.sweep if self.moves else None
        observed = self.side.template.reshape(len(schedule.axes[schedule.outer].lines), -1)
        return [
            SharedMatrix(observed, self.side.cell_map, sweep, schedule.n_bands, size, self.tuning)
            for size in self.tuning.cell_bytes
        ]

    def start(self, bundle: Bundle) -> "SlicedChains":
        if isinstance(bundle.device, CudaDevice):
            for matrix in self.shared_matrices:
                if matrix.suits(bundle.device, bundle.spanned(WORD), self.has_repeats):
                    return SharedChains(self, bundle, matrix)
        return SlicedChains(self, bundle)


class SlicedChains(SweptChains):
    """The planes of each vector of words, with 32 chains in each word."""

    def __init__(self, plan: PlanOfPlanes, bundle: Bundle) -> None:
        super().__init__(bundle)
        self._plan, device, words = plan, bundle.device, bundle.spanned(WORD)
        self._width = device.width(plan.lanes // WORD if words > _FEWEST_WORDS else _FEWEST_WORDS)
        self._n_vectors, self._type = ceil_div(words, self._width), device.lanes("u4", self._width)
        self._planes = {number: self._first_states(side) for number, side in plan.sides.items()}

    def _empty_states(self, side: SlicedSide) -> Any:
        return self._device.empty(self._n_vectors, len(side.template), self._type)

    def _first_states(self, side: SlicedSide) -> Any:
        device, states = self._device, self._empty_states(side)
        items = ceil_div(len(side.template), slots_per_item(device.runs_items_at_once))
        self._launch(fill_lanes, items, items, states, device.table(side.template))
        return states

    def unpacked(self, side: int) -> Any:
        return self._planes[side]

    def _key(self, sweep: int) -> Key:
        return self._bundle.word_key(pass_number(0, 0, min(self._planes)), sweep)

    def _launches(self, sweep: int) -> Iterator[tuple[int, int, SlicedTrades, Any]]:
        """For each launch of a sweep's trades: its items, its work, the trades and its tasks."""
        device, tables = self._device, self._plan.sweep(sweep)
        trades = tables_on(device, tables.trades)
        all_work = self._plan.work_per_step * _STEPS_PER_EXCHANGE
        for tasks in tables.by_round if device.runs_items_at_once else [tables.by_band]:
            work = all_work * len(tasks) // len(tables.by_band)
            yield len(tasks), work, trades, device.table(tasks)

    def _trade(self, sweep: int) -> None:
        key, (states,) = self._key(sweep), self._planes.values()
        for items, work, trades, tasks in self._launches(sweep):
            self._launch(trade_sliced, items, work, key, states, trades, tasks)

    def _sweep(self, sweep: int) -> None:
        if self._plan.moves:
            self._trade(sweep)
            self._shuffle_extras(sweep)

    def _shuffle_extras(self, sweep: int) -> None:
        for number, side in self._plan.sides.items():
            states = self._planes[number]
            for axis, repeats in side.repeats.items():
                room = WORD * (2 * repeats.classes[:, N_EXTRAS].astype(int) + 1)
                own_pass = pass_number(NEAR_REPEATS_STAGE, axis, number)
                self._launch(
                    shuffle_sliced_extras,
                    len(room),
                    len(side.template),
                    self._bundle.aligned_key(WORD, own_pass, sweep),
                    states,
                    self._planes.get(1 - number, states),
                    tables_on(self._device, repeats),
                    self._device.scratch(self._n_vectors, int(room.sum()), int(room.max()), "u4"),
                )

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        for number, side in self._plan.sides.items():
            bits = side.room_for_bits(self._bundle, members)
            self._write_bitsets(side, bits.edges)
            if bits is not members[number]:
                bits.write_lists(self._device, members[number])

    def _write_bitsets(self, side: SlicedSide, bits: LineBits) -> None:
        side.write_bitsets(self._bundle, self._n_vectors, self._planes[side.number], bits)


class SharedChains(SlicedChains):
    """The same in a GPU's shared memory. Sweeps are put off until their result is asked for, so
    that one launch usually goes from the observed matrix to the samples, and no state is saved."""

    def __init__(self, plan: SlicedPlan, bundle: Bundle, matrix: SharedMatrix) -> None:
        super().__init__(plan, bundle)
        self._matrix, self._side, self._sweeps_saved = matrix, plan.side, 0
        self._sweeps_per_launch = plan.tuning.sweeps_per_launch

    def _first_states(self, side: SlicedSide) -> None:
        return None

    def _catch_up(self, bits: LineBits | None = None) -> None:
        """Take the sweeps that were put off. Without `bits` to write, the states are saved."""
        sweeps, number = range(self._sweeps_saved, self._sweeps_done), self._side.number
        if self._planes[number] is None and bits is None:
            self._planes[number] = self._empty_states(self._side)
        self._matrix.launch(self._bundle, self._key(0), sweeps, self._planes[number], bits)
        if self._planes[number] is not None:
            self._sweeps_saved = self._sweeps_done

    def advance(self, steps: int) -> None:
        if self._sweeps_saved < self._sweeps_done:  # so pilots do not start again at each packing
            self._catch_up()
        for _ in range(steps if self._plan.moves else 0):
            if self._sweeps_done - self._sweeps_saved == self._sweeps_per_launch:
                self._catch_up()
            self._sweeps_done += 1
            if self._plan.has_repeats:
                self._catch_up()
                self._shuffle_extras(self._sweeps_done - 1)

    def unpacked(self, side: int) -> Any:
        if self._planes[side] is None or self._sweeps_saved < self._sweeps_done:
            self._catch_up()
        return self._planes[side]

    def _write_bitsets(self, side: SlicedSide, bits: LineBits) -> None:
        self._catch_up(bits)
