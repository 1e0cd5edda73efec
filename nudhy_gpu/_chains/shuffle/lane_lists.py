"""`shuffle` on a sparse side: lists whose slots hold a lane for each chain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ..._backends import tables_on
from ..._core.side import Array, ceil_div
from ...kernels.base.random import Key
from ...kernels.shuffle.lane_lists import CellPacking, LaneLists, Rings, exchange_lanes
from ...kernels.shuffle.lane_trades import (
    ACTIVE_AT,
    Meetings,
    MeetingSpace,
    exchange_long_lines,
    trade_lanes,
)
from ...kernels.shuffle.near_repeats import (
    END_MOVING,
    END_USUAL,
    FIRST_MOVING,
    FIRST_SLOT,
    FIRST_USUAL,
    LINE_SIZE,
    N_EXTRAS,
    N_LINES,
    RepeatClasses,
    shuffle_listed_extras,
)
from ..axes import Axis, SideAxes
from ..plans import WORD, Bundle, Plan, Terms
from ..schedules import OFTEN_REFUSED
from ..streams import NEAR_REPEATS_STAGE, pass_number
from .lane_schedule import LaneSchedule, MovingLines
from .lane_states import LanePacker, ListedAxis, ListedChains, listed_axes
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


USUAL_TUNING = LaneTuning()


def _sweep_cost(axis: Axis, member_refusals: Array, longest_exchanged: int) -> float:
    """The vector comparisons in a sweep: a scan for each slot of a short line, and a bitset for the
    others. A member that most lines hold makes them refuse, which takes more sweeps."""
    sizes, accepting = axis.sizes, max(1 - float(member_refusals.max()), 1 / 8)
    comparisons = int((sizes * np.where(sizes > longest_exchanged, 200, 10 + sizes)).sum())
    return comparisons / (accepting * accepting)


def thorough_axes(side: SideAxes, tuning: LaneTuning) -> list[bool]:
    """For each axis, whether all its lines move. On the other, only often refused ones do."""
    if side.needs_both_axes:
        return [True, True]
    by_edge, by_node = (
        _sweep_cost(side.axes[k], side.refusals(1 - k), tuning.longest_exchanged) for k in (0, 1)
    )
    # The nodes' lists need wider cells, and must be transposed before they are packed.
    main = int(3 * by_node < by_edge) if tuning.main_axis is None else tuning.main_axis
    return [main == 0, main == 1]


def _listed_repeats(classes: list[NearRepeats], moving: MovingLines) -> RepeatClasses:
    usual, cuts = joined([each.usual for each in classes])
    places = moving.axis.by_number(np.arange(len(moving.firsts)))
    leaders = places[[each.lines[0] for each in classes]]
    first_moving = (moving.firsts - moving.whole_firsts)[leaders]
    columns = {
        FIRST_SLOT: moving.whole_firsts[leaders],
        N_LINES: [len(each.lines) for each in classes],
        LINE_SIZE: moving.whole_sizes[leaders],
        FIRST_USUAL: cuts[:-1],
        END_USUAL: cuts[1:],
        FIRST_MOVING: first_moving,
        END_MOVING: first_moving + moving.axis.sizes[leaders],
    }
    return RepeatClasses(classes_table(classes, columns), usual)


class _Moves(NamedTuple):
    """What some lines of one axis do in a sweep."""

    schedule: LaneSchedule
    repeats: RepeatClasses | None


class PlanOfLanes(Plan):
    """The lists of all edges and of some nodes, and the moves along each axis."""

    lanes, narrow_lanes = WORD, 8
    number = 0  # the side in the numbers of its passes

    def __init__(self, terms: Terms, axes: list[ListedAxis], tuning: LaneTuning) -> None:
        super().__init__(terms)
        self.axes, self._tuning, self._rules = axes, tuning, terms.rules
        self.moves: dict[int, list[_Moves]] = {}  # by axis
        templates = [axis.cells.template for axis in axes]
        self.n_slots, self.scratch_bytes = len(templates[0]), templates[0].nbytes
        self.state_bytes = sum(each.nbytes for each in templates)
        self.work_per_step = sum(map(len, templates)) // _LANES_PER_EXCHANGE + 1
        self.kernel_sets |= {LISTS_IN_LANES[templates[0].itemsize, templates[-1].itemsize]}

    def _add_moves(
        self, axis: int, lines: MovingLines, thorough: bool, classes: list[NearRepeats]
    ) -> None:
        schedule = LaneSchedule(
            lines,
            thorough,
            self.axes[axis].n_crossing,
            self._tuning.longest_exchanged,
            self._tuning.group_slots or self._rules.item_size(self.n_slots),
            self.n_slots,
            self._rules,
        )
        if schedule.exchanged_slots or schedule.traded_slots:
            repeats = _listed_repeats(classes, lines) if classes else None
            self.moves.setdefault(axis, []).append(_Moves(schedule, repeats))
        if traded := schedule.traded_slots:
            self.scratch_bytes += 12 * traded + 8 * int(lines.whole_sizes.sum())
            self.work_per_step += traded // 2
        if classes:
            self.kernel_sets |= {NEAR_REPEATS}


class LanePlan(PlanOfLanes):
    """One side, with the lists of those nodes that move along their own axis."""

    name = "lists in lanes"

    def __init__(self, terms: Terms, side: SideAxes, tuning: LaneTuning = USUAL_TUNING) -> None:
        nodes, thorough = side.axes[1], thorough_axes(side, tuning)
        kept_nodes = nodes.has_partner(thorough[1] | (side.refusals(1) >= OFTEN_REFUSED))
        super().__init__(terms, listed_axes(side, kept_nodes, tuning.least_cell_bytes), tuning)
        for k, axis in enumerate(self.axes):
            lines = MovingLines.whole(axis.lines, side.refusals(k)[kept_nodes if k else ...])
            self._add_moves(k, lines, thorough[k], near_repeats(side, k, terms.rules))
        self.number, self.lane_starts = side.number, self.axes[0].line_starts
        self.packer = LanePacker(self.lane_starts, side.matrix.sizes, nodes.n_lines_in_all)

    @property
    def side_numbers(self) -> list[int]:
        return [self.number]

    def start(self, bundle: Bundle) -> "SideLaneChains":
        return SideLaneChains(self, bundle)


class LaneChains(ListedChains):
    """Vectors of chains, which exchange and trade along each axis in turn."""

    def __init__(self, plan: PlanOfLanes, bundle: Bundle) -> None:
        super().__init__(plan, plan.axes, bundle)
        self._moves, self._side = plan.moves, plan.number
        self._marks: dict[int, tuple[int, Any]] = {}  # by axis, with the items that they serve

    def _sweep(self, sweep: int) -> None:
        # Every other sweep takes the axes in reverse, which saves half of the transpositions.
        for axis in sorted(self._moves, reverse=sweep % 2 == 0):
            self._bring_up_to_date(axis)
            self._sweep_along(axis, sweep)

    def _sweep_along(self, axis: int, sweep: int) -> None:
        for place, moves in enumerate(all_moves := self._moves[axis]):
            self._make(moves, axis, sweep, turn=sweep * len(all_moves) + place)

    def _make(self, moves: _Moves, axis: int, sweep: int, turn: int) -> None:
        """One sweep of some lines. No others along this axis have their `turn`, or their coins."""
        schedule, side = moves.schedule, self._side
        keys = (self._bundle.word_key(pass_number(stage, axis, side), turn) for stage in count())
        if moves.repeats:
            self._shuffle_extras(axis, turn, moves.repeats)
        work = 4 * schedule.traded_slots
        for meetings in schedule.trades(sweep):
            self._meet(trade_lanes, axis, next(keys), meetings, work)
        # Long lines hardly ever refuse, so the short ones must hide where their cells went.
        long_rounds = schedule.long_exchanges(sweep)
        n_parts = max(len(long_rounds), 1)
        for part in range(n_parts):
            if long_rounds:
                self._meet(exchange_long_lines, axis, next(keys), long_rounds[part], work)
            if rings := schedule.rings(sweep * n_parts + part):
                n_rounds = _ROUNDS // n_parts
                self._exchange(axis, next(keys), rings, n_rounds, 4 * schedule.exchanged_slots)

    def _exchange(self, axis: int, key: Key, rings: Rings, rounds: int, work: int) -> None:
        device, lists, own = self._device, self._lists[axis], self._axes[axis]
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
        rings = tables_on(device, rings)
        device.launch(exchange_lanes, shape, work, key, lists, rings, packing, rounds)

    def _shuffle_extras(self, axis: int, turn: int, repeats: RepeatClasses) -> None:
        counts = repeats.classes[:, N_EXTRAS]
        number = pass_number(NEAR_REPEATS_STAGE, axis, self._side)
        self._launch(
            shuffle_listed_extras,
            len(counts),
            4 * len(self._axes[0].cells.template),
            self._bundle.aligned_key(self._unit, number, turn),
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
        work: int,
    ) -> None:
        n_items = len(meetings.items) - 1
        space, meetings = self._space_for(axis, meetings.items), tables_on(self._device, meetings)
        self._launch(kernel, n_items, work, key, self._lists[axis], meetings, space)

    def _space_for(self, axis: int, items: Array) -> MeetingSpace:
        device, n_items = self._device, len(items) - 1
        words = ceil_div(self._axes[axis].n_crossing * self._width, 32)
        served, marks = self._marks.get(axis, (0, None))
        if served < n_items:
            marks = device.scratch(self._n_vectors, 2 * words * n_items, 2 * words, "u4")
            marks.fill(0)
            self._marks[axis] = n_items, marks
        total, largest = int(items[-1, ACTIVE_AT]), int(np.diff(items[:, ACTIVE_AT]).max())
        return MeetingSpace(marks, words, device.scratch(self._n_vectors, total, largest, "u4"))


class SideLaneChains(LaneChains):
    def __init__(self, plan: LanePlan, bundle: Bundle) -> None:
        super().__init__(plan, bundle)
        self._packer = plan.packer

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        self._packer.pack(self._bundle, self.unpacked(self._side), members[self._side])
