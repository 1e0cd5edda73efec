"""`shuffle` on a sparse side: lists whose slots hold a lane for each chain."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from ..._core.hypergraph import Hypergraph
from ..._core.side import Array, ranges, run_starts, stable_order, words_for
from ...kernels.shuffle.lane_lists import (
    exchange_lanes,
    fill_lanes,
    slots_per_item,
    transpose_lists,
)
from ...kernels.shuffle.lane_pack import is_sorted_apart, pack_lanes, sort_long_edges
from ...kernels.shuffle.lane_trades import exchange_long_rows, trade_lanes
from ...kernels.shuffle.near_repeats import N_EXTRAS, shuffle_listed_extras
from ..axes import Axis, SideAxes
from ..plans import WORD, ChainBlock, SidePlan, SweptChains
from ..schedules import OFTEN_REFUSED
from ..streams import CURRENT, StreamRules
from .lane_schedule import LaneSchedule
from .near_repeats import VARIANTS_PASS, NearRepeats, joined, near_repeats, variants_table

_ROUNDS = 8
_LANES_PER_EXCHANGE = 8  # a sweep of this many slots costs about one scalar exchange


@dataclass(frozen=True)
class LaneTuning:
    """All but `least_cell_bytes` shape the samples."""

    longest_exchanged: int = 96
    group_slots: int | None = None  # None takes the stream's own
    main_axis: int | None = None  # where one axis is enough; None decides from the hypergraph
    least_cell_bytes: tuple[int, int] = (2, 2)  # on each axis


def _sweep_cost(axis: Axis, column_refusals: Array, longest_exchanged: int) -> float:
    """In vector comparisons: a scan for each slot of a short row, and a bitset for the others.
    A column that most rows hold makes them refuse, which takes more sweeps."""
    sizes, accepting = axis.sizes, max(1 - float(column_refusals.max()), 1 / 8)
    return int((sizes * np.where(sizes > longest_exchanged, 200, 10 + sizes)).sum()) / (
        accepting * accepting
    )


def _thorough_axes(side: SideAxes, refusals: list[Array], tuning: LaneTuning) -> list[bool]:
    if side.needs_both_axes:
        return [True, True]
    by_edge, by_node = (
        _sweep_cost(side.axes[k], refusals[1 - k], tuning.longest_exchanged) for k in (0, 1)
    )
    # The nodes' lists need wider cells, and must be transposed before they are packed.
    main = int(3 * by_node < by_edge) if tuning.main_axis is None else tuning.main_axis
    return [main == 0, main == 1]


@dataclass
class _Lists:
    """The kept rows of one axis. kernels/lane_lists.py explains the cells."""

    template: Array
    bits: int
    row_starts: Array  # by edge or node number
    names: Array  # each slot as a cell of the other axis
    n_columns: int
    schedule: LaneSchedule
    variants: tuple[Array, Array] | None  # the tables of `shuffle_listed_extras`


def _variants(classes: list[NearRepeats], row_starts: Array) -> tuple[Array, Array] | None:
    if not classes:
        return None
    usual, spans = joined([each.usual for each in classes])
    slots = [(row_starts[c.rows[0]], row_starts[c.rows[-1]] + c.size, c.size) for c in classes]
    return variants_table(classes, np.array(slots), spans), usual


class LanePlan(SidePlan):
    lanes, narrow_lanes = WORD, 8

    def __init__(
        self,
        hypergraph: Hypergraph,
        side: SideAxes,
        tuning: LaneTuning,
        rules: StreamRules = CURRENT,
    ) -> None:
        super().__init__(hypergraph, side)
        refusals = [side.refusals(k) for k in (0, 1)]
        thorough = _thorough_axes(side, refusals, tuning)
        edges, nodes = side.axes
        kept_nodes = nodes.has_partner(thorough[1] | (refusals[1] >= OFTEN_REFUSED))
        axes = [edges, nodes.restricted(kept_nodes)][: 1 + kept_nodes.any()]
        refusals[1] = refusals[1][kept_nodes]
        cells, bits, names = _cells(side, axes, tuning.least_cell_bytes)
        self.lists = []
        for k, axis in enumerate(axes):
            n_columns = side.axes[1 - k].n_rows_in_all
            schedule = LaneSchedule(
                axis,
                refusals[k],
                thorough[k],
                n_columns,
                tuning.longest_exchanged,
                tuning.group_slots or rules.item_size(self.n_slots),
                self.n_slots,
                rules,
            )
            starts = axis.by_number(axis.offsets[:-1])
            variants = _variants(near_repeats(side, k) if rules.shuffles_variants else [], starts)
            self.lists.append(
                _Lists(cells[k], bits[k], starts, names[k], n_columns, schedule, variants)
            )
        self.cell_bytes = (cells[0].itemsize, cells[-1].itemsize)

        places = side.matrix.offsets
        self.packs = {}  # the tables of `pack_lanes`, by whether items run at once
        for at_once in (False, True):
            firsts = np.r_[
                run_starts(places[:-1] // (slots_per_item(at_once) // 2)), len(places) - 1
            ]
            self.packs[at_once] = (
                firsts.astype(np.uint32),
                self.lists[0].row_starts,
                places.astype(np.uint32),
            )
        self.n_nodes = nodes.n_rows_in_all
        long = np.flatnonzero(is_sorted_apart(side.matrix.sizes, self.n_nodes))
        self.long_edges = np.c_[places[long], places[long + 1]].astype(np.uint32)
        self.largest_packed = int(np.diff(places[self.packs[False][0]]).max())

        schedules = [each.schedule for each in self.lists]
        self.moving = [
            k for k, each in enumerate(schedules) if each.exchanged_slots or each.traded_slots
        ]
        self.trades = any(each.traded_slots for each in schedules)
        traded = sum(each.traded_slots for each in schedules)
        self.state_bytes = sum(each.nbytes for each in cells)
        self.scratch_bytes = cells[0].nbytes + 12 * traded + 8 * self.n_slots * self.trades
        self.work_per_step = sum(map(len, cells)) // _LANES_PER_EXCHANGE + traded // 2 + 1

    def start(self, block: ChainBlock) -> "LaneChains":
        return LaneChains(self, block)


def _cells(
    side: SideAxes, axes: list[Axis], least_bytes: tuple[int, int]
) -> tuple[list[Array], list[int], list[Array]]:
    """For each axis: its observed cells, the bits of their places, and its slots' names."""
    edges, matrix = axes[0], side.matrix
    nodes_held = matrix.members[ranges(matrix.offsets[edges.rows], edges.sizes)]
    n_edges, n_nodes = (axis.n_rows_in_all for axis in side.axes)
    if len(axes) == 1:
        kind = _cell_type(n_nodes, least_bytes[0])
        return [nodes_held.astype(kind)], [0], [np.zeros(0, kind)]

    nodes = axes[1]
    bits = [int(axis.sizes.max()).bit_length() for axis in (nodes, edges)]
    kinds = [_cell_type(n << bits[k], least_bytes[k]) for k, n in enumerate((n_nodes, n_edges))]
    # Few pairs of types, since each is compiled apart; but 64 bits are slow enough to avoid.
    kinds[1] = np.promote_types(*kinds)
    kinds[0] = np.promote_types(kinds[0], f"u{min(kinds[1].itemsize, 4)}")
    names = [
        np.repeat(axis.rows.astype(kind) << shift, axis.sizes)
        | ranges(np.ones(len(axis.rows), np.int64), axis.sizes).astype(kind)
        for axis, shift, kind in zip(axes, bits[::-1], kinds[::-1], strict=True)
    ]
    ranks = nodes.by_number(np.arange(len(nodes.rows)), -1)[nodes_held]
    linked = np.flatnonzero(ranks >= 0)
    slot_of_stub = linked[stable_order(ranks[linked])]
    by_edge = nodes_held.astype(kinds[0]) << bits[0]
    by_edge[slot_of_stub] = names[1]
    return [by_edge, names[0][slot_of_stub]], bits, names


def _cell_type(n_values: int, least_bytes: int) -> np.dtype[Any]:
    return np.promote_types(np.min_scalar_type(n_values - 1), f"u{least_bytes}")


class LaneChains(SweptChains):
    def __init__(self, plan: LanePlan, block: ChainBlock) -> None:
        super().__init__()
        self._plan, self._block, device = plan, block, block.device
        few = block.spanned(plan.narrow_lanes) == 1
        self._width = device.width(plan.narrow_lanes if few else plan.lanes)
        # A GPU exchanges the cells of up to four chains in one word.
        self._unit = 4 if device.runs_items_at_once else self._width
        self._vectors = block.spanned(self._unit) * self._unit // self._width
        self._skipped = block.first % self._unit
        self._types = [device.lanes(each.template.dtype, self._width) for each in plan.lists]
        first_lane = (block.first - self._skipped) % WORD
        self._lists = [
            (device.empty(self._vectors, len(each.template), kind), each.bits, first_lane)
            for each, kind in zip(plan.lists, self._types, strict=True)
        ]
        # The other axis is filled when it is first brought up to date.
        self._current, observed = 0, plan.lists[0].template
        self._over_slots(fill_lanes, 0, self._lists[0][0], device.table(observed))
        self._marks: dict[int, tuple[int, Any]] = {}

    def _launch(self, kernel: Any, items: int, slots: int, *arguments: Any) -> None:
        self._block.device.launch(kernel, (self._vectors, items), 4 * slots, *arguments)

    def _over_slots(self, kernel: Any, axis: int, *arguments: Any) -> None:
        slots = len(self._plan.lists[axis].template)
        self._launch(
            kernel,
            -(-slots // slots_per_item(self._block.device.runs_items_at_once)),
            slots,
            *arguments,
        )

    def _bring_up_to_date(self, axis: int) -> None:
        if axis != self._current:
            source, table, lists = 1 - axis, self._block.device.table, self._plan.lists
            target = (
                self._lists[axis][0],
                table(lists[axis].row_starts),
                table(lists[source].names),
            )
            self._over_slots(transpose_lists, source, self._lists[source], target)
            self._current = axis

    def _sweep(self, sweep: int) -> None:
        """Odd sweeps take the axes in reverse, which saves every other transposition."""
        for axis in self._plan.moving[:: 1 if sweep % 2 else -1]:
            self._bring_up_to_date(axis)
            schedule, stages = self._plan.lists[axis].schedule, count()
            if variants := self._plan.lists[axis].variants:
                self._shuffle_extras(axis, sweep, variants)
            for tables in schedule.trades(sweep):
                self._meet(trade_lanes, axis, next(stages), sweep, tables)
            # Long rows hardly ever refuse, so the short rows must hide where their cells went.
            long_rounds = schedule.long_exchanges(sweep) or [()]
            for part, tables in enumerate(long_rounds):
                if tables:
                    self._meet(exchange_long_rows, axis, next(stages), sweep, tables)
                if grouped := schedule.groups(sweep * len(long_rounds) + part):
                    self._exchange(axis, next(stages), sweep, grouped, _ROUNDS // len(long_rounds))

    def _exchange(
        self, axis: int, stage: int, sweep: int, grouped: tuple[Array, ...], rounds: int
    ) -> None:
        key, (states, bits, first_lane), tables = self._start_of(axis, stage, sweep, grouped)
        device, lists = self._block.device, self._plan.lists[axis]
        cell_bits, n_lanes = 8 * lists.template.itemsize, self._width
        if device.runs_items_at_once:
            states, n_lanes = states.view(np.uint64), 64 // cell_bits
        lowest = sum(1 << lane for lane in range(0, 64, cell_bits))
        spread = sum(1 << lane * (cell_bits - 1) for lane in range(64 // cell_bits))
        packing = (n_lanes, cell_bits, ~(lowest * ((1 << bits) - 1)), lowest, spread)
        shape = (self._vectors * self._width // n_lanes, len(grouped[1]) - 1)
        arguments = (key, (states, bits, first_lane), tables, packing, rounds)
        device.launch(exchange_lanes, shape, 4 * lists.schedule.exchanged_slots, *arguments)

    def _shuffle_extras(self, axis: int, sweep: int, tables: tuple[Array, Array]) -> None:
        device, counts = self._block.device, tables[0][:, N_EXTRAS]
        number = VARIANTS_PASS << 2 | axis << 1 | self._plan.number
        self._launch(
            shuffle_listed_extras,
            len(counts),
            self._plan.n_slots,
            self._block.aligned_key(self._unit, number, sweep),
            self._lists[axis],
            tuple(map(device.table, tables)),
            device.scratch(self._vectors, int(counts.sum()), int(counts.max()), "u4"),
        )

    def _meet(
        self, kernel: Any, axis: int, stage: int, sweep: int, tables: Sequence[Array]
    ) -> None:
        items, slots = tables[0], self._plan.lists[axis].schedule.traded_slots
        arguments = (*self._start_of(axis, stage, sweep, tables), self._trading_space(axis, items))
        self._launch(kernel, len(items) - 1, slots, *arguments)

    def _start_of(
        self, axis: int, stage: int, sweep: int, tables: Sequence[Array]
    ) -> tuple[Any, ...]:
        """The arguments with which every moving kernel starts."""
        key = self._block.word_key(stage << 2 | axis << 1 | self._plan.number, sweep)
        return key, self._lists[axis], tuple(map(self._block.device.table, tables))

    def _trading_space(self, axis: int, items: Array) -> tuple[Any, int, Any]:
        device, n_items = self._block.device, len(items) - 1
        words = -(-self._plan.lists[axis].n_columns * self._width // 32)
        if self._marks.get(axis, (0,))[0] < n_items:
            marks = device.scratch(self._vectors, 2 * words * n_items, 2 * words, "u4")
            marks.fill(0)
            self._marks[axis] = n_items, marks
        total, largest = int(items[-1, 1]), int(np.diff(items[:, 1]).max())
        return self._marks[axis][1], words, device.scratch(self._vectors, total, largest, "u4")

    def by_edge(self) -> tuple[Any, int, int]:
        """The edges' lists, brought up to date."""
        resumed = self._current
        self._bring_up_to_date(0)
        self._current = resumed  # which transposing leaves as it was
        return self._lists[0]

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        plan, device = self._plan, self._block.device
        scratch = device.scratch(self._vectors, plan.n_slots, plan.largest_packed, self._types[0])
        edges = plan.packs[device.runs_items_at_once]
        arguments = (self.by_edge(), tuple(map(device.table, edges)))
        output = (members[plan.number], self._skipped, plan.n_nodes)
        self._launch(pack_lanes, len(edges[0]) - 1, plan.n_slots, *arguments, output, scratch)
        if device.runs_items_at_once:
            self._block.write_sheet(scratch, (self._vectors, 1, self._skipped), output[0])
        if n_long := len(plan.long_edges):
            n_chains, words = self._block.count, words_for(plan.n_nodes)
            scratch = (device.scratch(n_chains, n_long * words, words, "u8"), words)
            arguments = (members[plan.number], device.table(plan.long_edges))
            device.launch(sort_long_edges, (n_chains, n_long), plan.n_slots, *arguments, scratch)
