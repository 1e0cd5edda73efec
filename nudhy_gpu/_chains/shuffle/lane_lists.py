"""`shuffle` on a sparse side: lists whose slots hold a lane for each chain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ..._backends import tables_on
from ..._core.side import Array, ceil_div
from ..._core.tables import cuts_by_work, table_of
from ...kernels.base.bits import words_for
from ...kernels.base.random import Key
from ...kernels.base.tables import END, FIRST, Workspace
from ...kernels.shuffle.lane_lists import (
    CellPacking,
    LaneLists,
    Mirror,
    Rings,
    exchange_lanes,
    fill_lanes,
    slots_per_item,
    transpose_lists,
)
from ...kernels.shuffle.lane_pack import (
    EdgeRuns,
    LaneOutput,
    is_sorted_apart,
    pack_lanes,
    sort_long_edges,
)
from ...kernels.shuffle.lane_trades import (
    ACTIVE_AT,
    Meetings,
    MeetingSpace,
    exchange_long_lines,
    trade_lanes,
)
from ...kernels.shuffle.near_repeats import (
    END_SLOT,
    END_USUAL,
    FIRST_SLOT,
    FIRST_USUAL,
    LINE_SIZE,
    N_EXTRAS,
    RepeatClasses,
    shuffle_listed_extras,
)
from ..axes import Axis, SideAxes
from ..packing import write_sheet
from ..plans import WORD, Bundle, SidePlan, SweptChains, Terms
from ..schedules import OFTEN_REFUSED
from ..streams import NEAR_REPEATS_STAGE, pass_number
from .lane_cells import AxisCells, observed_cells
from .lane_schedule import LaneSchedule
from .near_repeats import NEAR_REPEATS, NearRepeats, classes_table, joined, near_repeats

# The kernel sets, by the bytes in a cell of the edges' lists and of the nodes'.
LISTS_IN_LANES = {
    (by_edge, by_node): f"lists in lanes of {8 * by_edge} and {8 * by_node} bits"
    for by_edge, by_node in [(2, 2), (4, 4), (4, 8), (8, 8)]
}

_ROUNDS = 8
_LANES_PER_EXCHANGE = 8  # a sweep of this many slots costs about one scalar exchange


@dataclass(frozen=True)
class LaneTuning:
    """What the tests and the self-test vary. All but `least_cell_bytes` shape the samples."""

    longest_exchanged: int = 96
    group_slots: int | None = None  # None takes the stream's own
    main_axis: int | None = None  # where one axis is enough; None decides from the hypergraph
    least_cell_bytes: tuple[int, int] = (2, 2)  # on each axis


_USUAL_TUNING = LaneTuning()


def _sweep_cost(axis: Axis, member_refusals: Array, longest_exchanged: int) -> float:
    """The vector comparisons in a sweep: a scan for each slot of a short line, and a bitset for the
    others. A member that most lines hold makes them refuse, which takes more sweeps."""
    sizes, accepting = axis.sizes, max(1 - float(member_refusals.max()), 1 / 8)
    comparisons = int((sizes * np.where(sizes > longest_exchanged, 200, 10 + sizes)).sum())
    return comparisons / (accepting * accepting)


def _thorough_axes(side: SideAxes, tuning: LaneTuning) -> list[bool]:
    """For each axis, whether all its lines move. On the other, only often refused ones do."""
    if side.needs_both_axes:
        return [True, True]
    by_edge, by_node = (
        _sweep_cost(side.axes[k], side.refusals(1 - k), tuning.longest_exchanged) for k in (0, 1)
    )
    # The nodes' lists need wider cells, and must be transposed before they are packed.
    main = int(3 * by_node < by_edge) if tuning.main_axis is None else tuning.main_axis
    return [main == 0, main == 1]


def _listed_repeats(classes: list[NearRepeats], line_starts: Array) -> RepeatClasses:
    usual, cuts = joined([each.usual for each in classes])
    columns = {
        FIRST_SLOT: [line_starts[each.lines[0]] for each in classes],
        END_SLOT: [line_starts[each.lines[-1]] + each.size for each in classes],
        LINE_SIZE: [each.size for each in classes],
        FIRST_USUAL: cuts[:-1],
        END_USUAL: cuts[1:],
    }
    return RepeatClasses(classes_table(classes, columns), usual)


class _LaneAxis(NamedTuple):
    """The lines of one axis whose lists are kept."""

    cells: AxisCells
    line_starts: Array  # by edge or node number
    n_crossing: int  # the lines of the other axis
    schedule: LaneSchedule
    repeats: RepeatClasses | None


class LanePlan(SidePlan):
    """The lists of all edges, and of those nodes that move along their own axis."""

    name = "lists in lanes"
    lanes, narrow_lanes = WORD, 8

    def __init__(self, terms: Terms, side: SideAxes, tuning: LaneTuning = _USUAL_TUNING) -> None:
        super().__init__(terms, side)
        (edges, nodes), thorough = side.axes, _thorough_axes(side, tuning)
        kept, refusals = [edges], [side.refusals(0)]
        kept_nodes = nodes.has_partner(thorough[1] | (side.refusals(1) >= OFTEN_REFUSED))
        if kept_nodes.any():
            kept.append(nodes.restricted(kept_nodes))
            refusals.append(side.refusals(1)[kept_nodes])
        self.axes: list[_LaneAxis] = []
        for k, cells in enumerate(observed_cells(side, kept, tuning.least_cell_bytes)):
            n_crossing = side.axes[1 - k].n_lines_in_all
            schedule = LaneSchedule(
                kept[k],
                refusals[k],
                thorough[k],
                n_crossing,
                tuning.longest_exchanged,
                tuning.group_slots or terms.rules.item_size(self.n_slots),
                self.n_slots,
                terms.rules,
            )
            starts = kept[k].by_number(kept[k].offsets[:-1])
            classes = near_repeats(side, k, terms.rules)
            repeats = _listed_repeats(classes, starts) if classes else None
            self.axes.append(_LaneAxis(cells, starts, n_crossing, schedule, repeats))
        self.lane_starts, self.n_nodes = self.axes[0].line_starts, nodes.n_lines_in_all

        self._places = side.matrix.offsets.astype(np.uint32)
        self._edge_runs: dict[bool, tuple[EdgeRuns, int]] = {}
        long = np.flatnonzero(is_sorted_apart(side.matrix.sizes, self.n_nodes))
        self.long_edges = table_of({FIRST: self._places[long], END: self._places[long + 1]})

        schedules = [axis.schedule for axis in self.axes]
        self.moving = [
            k for k, each in enumerate(schedules) if each.exchanged_slots or each.traded_slots
        ]
        templates = [axis.cells.template for axis in self.axes]
        traded = sum(each.traded_slots for each in schedules)
        self.state_bytes = sum(each.nbytes for each in templates)
        self.scratch_bytes = templates[0].nbytes
        if traded:
            self.scratch_bytes += 12 * traded + 8 * self.n_slots
        self.work_per_step = sum(map(len, templates)) // _LANES_PER_EXCHANGE + traded // 2 + 1
        self.kernel_sets |= {LISTS_IN_LANES[templates[0].itemsize, templates[-1].itemsize]}
        if any(axis.repeats for axis in self.axes):
            self.kernel_sets |= {NEAR_REPEATS}

    def edge_runs(self, at_once: bool) -> tuple[EdgeRuns, int]:
        """The items of `pack_lanes` on a device that runs them at once, or in order; and the slots
        of the largest."""
        if at_once not in self._edge_runs:
            cuts = cuts_by_work(np.diff(self._places), slots_per_item(at_once) // 2)
            runs = EdgeRuns(cuts.astype(np.uint32), self.lane_starts, self._places)
            self._edge_runs[at_once] = runs, int(np.diff(self._places[cuts]).max())
        return self._edge_runs[at_once]

    def start(self, bundle: Bundle) -> "LaneChains":
        return LaneChains(self, bundle)


class LaneChains(SweptChains):
    """Lists along each axis, of which one is up to date at a time."""

    def __init__(self, plan: LanePlan, bundle: Bundle) -> None:
        super().__init__(bundle)
        self._plan, device = plan, bundle.device
        few = bundle.spanned(plan.narrow_lanes) == 1
        self._width = device.width(plan.narrow_lanes if few else plan.lanes)
        # A GPU exchanges the cells of up to four chains in one word.
        self._unit = 4 if device.runs_items_at_once else self._width
        self._n_vectors = bundle.spanned(self._unit) * self._unit // self._width
        self._skipped = bundle.first % self._unit
        first_lane = (bundle.first - self._skipped) % WORD
        self._lists = []
        for cells in (axis.cells for axis in plan.axes):
            kind = device.lanes(cells.template.dtype, self._width)
            states = device.empty(self._n_vectors, len(cells.template), kind)
            self._lists.append(LaneLists(states, cells.place_bits, first_lane))
        # The other axis is filled when it is first brought up to date.
        self._current, observed = 0, device.table(plan.axes[0].cells.template)
        self._launch(fill_lanes, *self._all_slots(0), self._lists[0].states, observed)
        self._marks: dict[int, tuple[int, Any]] = {}  # by axis, with the items that they serve

    def _all_slots(self, axis: int) -> tuple[int, int]:
        """The items and the work of a launch over all slots of an axis."""
        n_slots = len(self._plan.axes[axis].cells.template)
        return ceil_div(n_slots, slots_per_item(self._device.runs_items_at_once)), 4 * n_slots

    def _bring_up_to_date(self, axis: int) -> None:
        if axis != self._current:
            source, table, axes = 1 - axis, self._device.table, self._plan.axes
            starts, names = table(axes[axis].line_starts), table(axes[source].cells.names)
            mirror = Mirror(self._lists[axis].states, starts, names)
            self._launch(transpose_lists, *self._all_slots(source), self._lists[source], mirror)
            self._current = axis

    def _sweep(self, sweep: int) -> None:
        # Every other sweep takes the axes in reverse, which saves half of the transpositions.
        for axis in self._plan.moving if sweep % 2 else reversed(self._plan.moving):
            self._bring_up_to_date(axis)
            self._sweep_along(axis, sweep)

    def _sweep_along(self, axis: int, sweep: int) -> None:
        own, side = self._plan.axes[axis], self._plan.number
        keys = (self._bundle.word_key(pass_number(stage, axis, side), sweep) for stage in count())
        if own.repeats:
            self._shuffle_extras(axis, sweep, own.repeats)
        for meetings in own.schedule.trades(sweep):
            self._meet(trade_lanes, axis, next(keys), meetings)
        # Long lines hardly ever refuse, so the short ones must hide where their cells went.
        long_rounds = own.schedule.long_exchanges(sweep)
        n_parts = max(len(long_rounds), 1)
        for part in range(n_parts):
            if long_rounds:
                self._meet(exchange_long_lines, axis, next(keys), long_rounds[part])
            if rings := own.schedule.rings(sweep * n_parts + part):
                self._exchange(axis, next(keys), rings, _ROUNDS // n_parts)

    def _exchange(self, axis: int, key: Key, rings: Rings, rounds: int) -> None:
        device, lists, own = self._device, self._lists[axis], self._plan.axes[axis]
        cell_bits, n_lanes = 8 * own.cells.template.itemsize, self._width
        if device.runs_items_at_once:
            lists, n_lanes = lists._replace(states=lists.states.view(np.uint64)), 64 // cell_bits
        lowest = sum(1 << lane for lane in range(0, 64, cell_bits))
        packing = CellPacking(
            n_lanes,
            cell_bits,
            member_mask=~(lowest * ((1 << lists.place_bits) - 1)),
            lowest_bits=lowest,
            spread=sum(1 << lane * (cell_bits - 1) for lane in range(64 // cell_bits)),
        )
        shape = (self._n_vectors * self._width // n_lanes, len(rings.groups) - 1)
        work, rings = 4 * own.schedule.exchanged_slots, tables_on(device, rings)
        device.launch(exchange_lanes, shape, work, key, lists, rings, packing, rounds)

    def _shuffle_extras(self, axis: int, sweep: int, repeats: RepeatClasses) -> None:
        counts = repeats.classes[:, N_EXTRAS]
        number = pass_number(NEAR_REPEATS_STAGE, axis, self._plan.number)
        self._launch(
            shuffle_listed_extras,
            len(counts),
            4 * self._plan.n_slots,
            self._bundle.aligned_key(self._unit, number, sweep),
            self._lists[axis],
            tables_on(self._device, repeats),
            self._device.scratch(self._n_vectors, int(counts.sum()), int(counts.max()), "u4"),
        )

    def _meet(
        self,
        kernel: Callable[[Any, Any, Key, LaneLists, Meetings, MeetingSpace], Any],
        axis: int,
        key: Key,
        meetings: Meetings,
    ) -> None:
        n_items, work = len(meetings.items) - 1, 4 * self._plan.axes[axis].schedule.traded_slots
        space, meetings = self._space_for(axis, meetings.items), tables_on(self._device, meetings)
        self._launch(kernel, n_items, work, key, self._lists[axis], meetings, space)

    def _space_for(self, axis: int, items: Array) -> MeetingSpace:
        device, n_items = self._device, len(items) - 1
        words = ceil_div(self._plan.axes[axis].n_crossing * self._width, 32)
        served, marks = self._marks.get(axis, (0, None))
        if served < n_items:
            marks = device.scratch(self._n_vectors, 2 * words * n_items, 2 * words, "u4")
            marks.fill(0)
            self._marks[axis] = n_items, marks
        total, largest = int(items[-1, ACTIVE_AT]), int(np.diff(items[:, ACTIVE_AT]).max())
        return MeetingSpace(marks, words, device.scratch(self._n_vectors, total, largest, "u4"))

    def unpacked(self) -> LaneLists:
        """The edges' lists, brought up to date."""
        resumed = self._current
        self._bring_up_to_date(0)
        self._current = resumed  # which transposing leaves as it was
        return self._lists[0]

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        plan, device, lists = self._plan, self._device, self.unpacked()
        runs, largest = plan.edge_runs(device.runs_items_at_once)
        scratch = device.scratch(self._n_vectors, plan.n_slots, largest, lists.states.dtype)
        rows, items = members[plan.number], len(runs.first_edges) - 1
        runs, output = tables_on(device, runs), LaneOutput(rows, self._skipped, plan.n_nodes)
        self._launch(pack_lanes, items, 4 * plan.n_slots, lists, runs, output, scratch)
        if device.runs_items_at_once:
            write_sheet(device, scratch, rows, self._skipped)
        if n_long := len(plan.long_edges):
            n_chains, words = self._bundle.count, words_for(plan.n_nodes)
            space = Workspace(device.scratch(n_chains, n_long * words, words, "u8"), words)
            spans = device.table(plan.long_edges)
            device.launch(sort_long_edges, (n_chains, n_long), plan.n_slots, rows, spans, space)
