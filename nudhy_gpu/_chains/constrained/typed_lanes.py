"""`shuffle` with `disjoint` on a sparse input: lists in lanes whose lines hold both sides.

Each side's slots exchange as on a plain side, but a line refuses what it holds on either. Lines
with little room also trade by type.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, ClassVar

import numpy as np

from ..._backends import tables_on
from ..._core.constraints import STRATA
from ..._core.side import Array
from ...kernels.constrained.guard import Guard, GuardTables
from ...kernels.constrained.typed_trades import WORDS_PER_SLOT
from ..axes import SideAxes
from ..plans import Bundle, Terms
from ..shuffle.lane_lists import (
    LISTS_IN_LANES,
    USUAL_TUNING,
    LaneChains,
    LaneTuning,
    PlanOfLanes,
    thorough_axes,
)
from ..shuffle.lane_schedule import MovingLines
from ..shuffle.lane_states import listed_axes
from ..shuffle.near_repeats import NearRepeats, near_repeats
from ..streams import FIRST_TYPED_STAGE, pass_number
from .typed_lines import TypedLines, is_cheap_to_follow, is_for_quick_moves
from .typed_trades import TypedSchedule, has_little_room

# The kernel sets, by the bytes in a cell of the edges' lists and of the nodes'.
TYPED_LANES = {sizes: f"typed {name}" for sizes, name in LISTS_IN_LANES.items()}

_NO_GUARD = GuardTables.off()


def _apart(lines: MovingLines, longest_exchanged: int) -> Iterator[MovingLines]:
    """Long lines meet short ones in a way that knows one class only. So each class that has both is
    on its own, and all others are together."""
    axis = lines.axis
    longest, shortest = (
        each.reduceat(lines.whole_sizes, axis.class_starts[:-1])
        for each in (np.maximum, np.minimum)
    )
    is_uneven = (longest > longest_exchanged) & (longest > shortest)
    for own in np.flatnonzero(is_uneven).tolist():
        yield lines.restricted(axis.class_of_line == own)
    if not is_uneven.all():
        yield lines.restricted(~is_uneven[axis.class_of_line])


def _near_repeats(terms: Terms, typed: TypedLines, axis: int, role: int) -> list[NearRepeats]:
    """One side's, in the numbers of the typed lines. There are some only where those are a
    block."""
    side = SideAxes.of(terms.hypergraph, role, terms.model)
    own, crossing = typed.lines[axis].originals, typed.lines[1 - axis].originals
    return [
        each._replace(lines=own.searchsorted(each.lines), usual=crossing.searchsorted(each.usual))
        for each in near_repeats(side, axis, terms.rules)
    ]


class PlanOfTypedLines(PlanOfLanes):
    """Both sides, with the lists of those nodes that move along their own axis."""

    pilot_unit, ties_sides = 8, True
    sets_by_cells: ClassVar[dict[tuple[int, int], str]]  # its kernel sets
    trades_in_order: ClassVar[bool] = False

    def __init__(
        self,
        terms: Terms,
        typed: TypedLines,
        cramped: list[Array],
        all_nodes: bool,
        tuning: LaneTuning,
    ) -> None:
        """Along each axis, the `cramped` lines trade in every sweep. Unless `all_nodes` move along
        their own axis, only those do."""
        nodes = typed.whole.axes[1]
        kept_nodes = nodes.has_partner(all_nodes | cramped[1][nodes.lines])
        axes = listed_axes(typed.whole, kept_nodes, tuning.least_cell_bytes, typed.roles)
        super().__init__(terms, axes, tuning)
        self.moves = {k: [] for k in range(len(axes))}
        self.typed_schedules = [
            TypedSchedule(typed, k, axis.lines, cramped[k], self.trades_in_order)
            for k, axis in enumerate(axes)
        ]
        traded = sum(each.n_slots for each in self.typed_schedules)
        self.scratch_bytes += 4 * WORDS_PER_SLOT * traded
        self.work_per_step += traded
        self.writers = typed.writers(axes[0])
        sizes = (axes[0].cells.template.itemsize, axes[-1].cells.template.itemsize)
        self.kernel_sets = frozenset({self.sets_by_cells[sizes]})

    def _add_role(
        self, axis: int, lines: MovingLines, thorough: bool, classes: list[NearRepeats]
    ) -> None:
        for some in _apart(lines, self._tuning.longest_exchanged) if len(lines.firsts) else ():
            self._add_moves(axis, some, thorough, classes)


class TypedLanePlan(PlanOfTypedLines):
    """All lines exchange, without a guard."""

    name, honours = "typed lanes", frozenset({*STRATA, "disjoint"})
    sets_by_cells = TYPED_LANES

    @classmethod
    def suits(cls, terms: Terms) -> bool:
        return terms.constraints.disjoint and is_for_quick_moves(terms)

    def __init__(self, terms: Terms, tuning: LaneTuning = USUAL_TUNING) -> None:
        typed = TypedLines(terms)
        thorough = thorough_axes(typed.whole, tuning)
        cramped = [has_little_room(typed, k) for k in (0, 1)]
        super().__init__(terms, typed, cramped, thorough[1], tuning)
        self.follows_all_lines = is_cheap_to_follow(terms)
        for (k, axis), role in product(enumerate(self.axes), self.side_numbers):
            lines, classes = typed.moving_lines(k, role, axis), _near_repeats(terms, typed, k, role)
            self._add_role(k, lines, thorough[k], classes)

    def start(self, bundle: Bundle) -> "TypedLaneChains":
        return TypedLaneChains(self, bundle)


class TypedLaneChains(LaneChains):
    """After its exchanges, each axis trades by type."""

    def __init__(self, plan: PlanOfTypedLines, bundle: Bundle) -> None:
        super().__init__(plan, bundle)
        self._typed_schedules, self._writers = plan.typed_schedules, plan.writers

    def _guard(self, axis: int) -> Guard:
        """One that is off."""
        device = self._device
        hashes = device.empty(self._n_vectors, 1, device.lanes("u4", self._width))
        bitmap = device.empty(self._n_vectors, 1, np.uint8)
        return Guard(hashes, bitmap, tables_on(device, _NO_GUARD))

    def _sweep_along(self, axis: int, sweep: int) -> None:
        super()._sweep_along(axis, sweep)
        for stage, each in enumerate(self._typed_schedules[axis].rounds(sweep), FIRST_TYPED_STAGE):
            key = self._bundle.aligned_key(self._unit, pass_number(stage, axis), sweep)
            each.launch(self._device, self._n_vectors, key, self._lists[axis], self._guard(axis))

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        lists = self.unpacked(0)
        for number, writer in self._writers.items():
            writer.write(self._bundle, lists, members[number])
