"""Lists in lanes as they lie: along one axis or both, and how they are packed."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._backends import tables_on
from ..._core.side import Array, ceil_div, offsets_from
from ..._core.tables import cuts_by_work, table_of
from ...kernels.base.bits import words_for
from ...kernels.base.tables import END, FIRST, Workspace
from ...kernels.shuffle.lane_lists import (
    LaneLists,
    Mirror,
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
from ..axes import Axis, SideAxes
from ..packing import write_sheet
from ..plans import WORD, Bundle, Plan, SweptChains
from .lane_cells import AxisCells, observed_cells


class ListedAxis(NamedTuple):
    """The lines of one axis whose lists are kept."""

    lines: Axis
    cells: AxisCells
    line_starts: Array  # by edge or node number
    n_crossing: int  # the lines of the other axis


def listed_axes(
    side: SideAxes, kept_nodes: Array, least_bytes: tuple[int, int], roles: Array | None = None
) -> list[ListedAxis]:
    """All edges, and the nodes of this mask if there are any."""
    kept = [side.axes[0], *([side.axes[1].restricted(kept_nodes)] if kept_nodes.any() else [])]
    all_cells = observed_cells(side, kept, least_bytes, roles)
    return [
        ListedAxis(own, cells, own.by_number(own.offsets[:-1]), crossing.n_lines_in_all)
        for own, cells, crossing in zip(kept, all_cells, side.axes[::-1], strict=False)
    ]


class ListedChains(SweptChains):
    """Lists along each axis, of which one is up to date at a time."""

    def __init__(self, plan: Plan, axes: Sequence[ListedAxis], bundle: Bundle) -> None:
        super().__init__(bundle)
        few, device = bundle.spanned(plan.narrow_lanes) == 1, bundle.device
        width = device.width(plan.narrow_lanes if few else plan.lanes)
        # A GPU exchanges the cells of up to four chains in one word.
        unit = 4 if device.runs_items_at_once else width
        self._axes, self._width, self._unit = axes, width, unit
        self._n_vectors = bundle.spanned(unit) * unit // width
        first_lane = (bundle.first - bundle.first % unit) % WORD
        self._lists = []
        for cells in (axis.cells for axis in axes):
            kind = device.lanes(cells.template.dtype, width)
            states = device.empty(self._n_vectors, len(cells.template), kind)
            self._lists.append(LaneLists(states, cells.place_bits, first_lane))
        # The other axis is filled when it is first brought up to date.
        self._current, observed = 0, device.table(axes[0].cells.template)
        self._launch(fill_lanes, *self._all_slots(0), self._lists[0].states, observed)

    def _all_slots(self, axis: int) -> tuple[int, int]:
        """The items and the work of a launch over all slots of an axis."""
        n_slots = len(self._axes[axis].cells.template)
        return ceil_div(n_slots, slots_per_item(self._device.runs_items_at_once)), 4 * n_slots

    def _bring_up_to_date(self, axis: int) -> None:
        if axis != self._current:
            source, table, axes = 1 - axis, self._device.table, self._axes
            starts, names = table(axes[axis].line_starts), table(axes[source].cells.names)
            mirror = Mirror(self._lists[axis].states, starts, names)
            self._launch(transpose_lists, *self._all_slots(source), self._lists[source], mirror)
            self._current = axis

    def unpacked(self, side: int) -> LaneLists:
        """The edges' lists, brought up to date."""
        resumed = self._current
        self._bring_up_to_date(0)
        self._current = resumed  # which transposing leaves as it was
        return self._lists[0]


class LanePacker:
    """Writes runs of the edges' slots one after another, and sorts each."""

    def __init__(self, first_slots: Array, sizes: Array, n_nodes: int) -> None:
        self._first_slots, self._n_nodes = first_slots.astype(np.uint32), n_nodes
        self._places = offsets_from(sizes).astype(np.uint32)
        self._edge_runs: dict[bool, tuple[EdgeRuns, int]] = {}
        long = np.flatnonzero(is_sorted_apart(sizes, n_nodes))
        self._long_edges = table_of({FIRST: self._places[long], END: self._places[long + 1]})

    def _items(self, at_once: bool) -> tuple[EdgeRuns, int]:
        """The items of `pack_lanes` on a device that runs them at once, or in order; and the slots
        of the largest."""
        if at_once not in self._edge_runs:
            cuts = cuts_by_work(np.diff(self._places), slots_per_item(at_once) // 2)
            runs = EdgeRuns(cuts.astype(np.uint32), self._first_slots, self._places)
            self._edge_runs[at_once] = runs, int(np.diff(self._places[cuts]).max())
        return self._edge_runs[at_once]

    def pack(self, bundle: Bundle, lists: LaneLists, rows: Any) -> None:
        device, n_slots = bundle.device, int(self._places[-1])
        n_vectors = lists.states.shape[1 if device.runs_items_at_once else 0]
        skipped = bundle.first % WORD - lists.first_lane
        runs, largest = self._items(device.runs_items_at_once)
        scratch = device.scratch(n_vectors, n_slots, largest, lists.states.dtype)
        shape, output = (
            (n_vectors, len(runs.first_edges) - 1),
            LaneOutput(rows, skipped, self._n_nodes),
        )
        device.launch(
            pack_lanes, shape, 4 * n_slots, lists, tables_on(device, runs), output, scratch
        )
        if device.runs_items_at_once:
            write_sheet(device, scratch, rows, skipped)
        if n_long := len(self._long_edges):
            n_chains, words = bundle.count, words_for(self._n_nodes)
            space = Workspace(device.scratch(n_chains, n_long * words, words, "u8"), words)
            spans = device.table(self._long_edges)
            device.launch(sort_long_edges, (n_chains, n_long), n_slots, rows, spans, space)
