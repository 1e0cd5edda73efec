"""`shuffle` on a table of counts. Its law is that of individuals who pair up at random, and so can
be drawn without them. Strata of rows and of columns cut it into blocks, which each keep their
totals.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._backends import Allocate, allocating_on, tables_on
from .._core.constraints import Constraints
from .._core.counts import KEY_WORDS, SideTables, labels_of_table, shape_of
from .._core.hypergraph import (
    Hypergraph,
    annotations_of,
    cached,
    filled_cells_of,
    has_few_cells,
    sides_of,
)
from .._core.side import Array, offsets_from
from .._core.tables import table_of
from ..kernels.shuffle.tables import (
    END_COLUMN,
    END_ROW,
    FIRST_COLUMN,
    FIRST_ROW,
    NUMBER,
    TOTAL,
    URN_SIZE,
    WORK_AT,
    TableBlocks,
    draw_tables,
)
from .constrained.strata import StrataPlan
from .packing import write_sheet
from .plans import Bundle, Chains, Plan, Terms
from .streams import ONLY_PASS

TABLES = "tables of counts"  # a kernel set

_INDIVIDUALS_PER_CELL = 12  # with more, drawing a cell is quicker than dealing its individuals
_STEPS_PER_CELL = 8


class _Lines(NamedTuple):
    """The rows, or the columns, that each block fills: block after block, the largest first."""

    table: Array
    starts: Array  # of each block's, and the end of the last


class Blocks:
    """Those that hold any individual."""

    def __init__(self, hypergraph: Hypergraph, constraints: Constraints) -> None:
        self.shape = n_rows, n_columns = shape_of(labels_of_table(annotations_of(hypergraph)))
        self.cells = places, counts = filled_cells_of(hypergraph)
        self._strata = constraints.strata_of_nodes(hypergraph)
        rows, columns = np.divmod(places, max(n_columns, 1))
        blocks = self.of(rows, n_rows + columns)
        self.rows, self.columns = (self._lines(blocks, each, counts) for each in (rows, columns))
        self.rigid_sides = [
            bool((np.diff(each.starts) == 1).all()) for each in (self.rows, self.columns)
        ]

    def of(self, sources: Array, targets: Array) -> Array:
        """The block of each cell or individual, from its two nodes."""
        keys = self._strata[sources] << 32 | self._strata[targets]
        return np.unique(keys, return_inverse=True)[1]

    @staticmethod
    def _lines(blocks: Array, numbers: Array, counts: Array) -> _Lines:
        keys, lines = np.unique(blocks << 32 | numbers, return_inverse=True)
        totals = np.bincount(lines, counts).astype(np.int64)
        order = np.lexsort((-totals, keys >> 32))
        table = table_of({NUMBER: keys[order] & 0xFFFFFFFF, TOTAL: totals[order]})
        return _Lines(table, offsets_from(np.bincount(keys >> 32)))


def blocks_of_table(hypergraph: Hypergraph, constraints: Constraints) -> Blocks:
    key = ("blocks of a table", constraints.node_strata)
    return cached(hypergraph, key, lambda: Blocks(hypergraph, constraints))


class TablePlan(Plan):
    """The totals of each block. Its samples are tables."""

    name, honours = "tables", frozenset({"node_strata"})
    kernel_sets = frozenset({TABLES})

    @classmethod
    def suits(cls, terms: Terms) -> bool:
        return terms.model_allows_strata and has_few_cells(terms.hypergraph)

    def __init__(self, terms: Terms, individuals_per_cell: int = _INDIVIDUALS_PER_CELL) -> None:
        super().__init__(terms)
        blocks = blocks_of_table(terms.hypergraph, terms.constraints)
        rows, columns, self.shape = blocks.rows, blocks.columns, blocks.shape
        self.observed = np.zeros(math.prod(self.shape) + KEY_WORDS, np.int32)
        self.observed[blocks.cells.places] = blocks.cells.counts
        totals = np.add.reduceat(rows.table[:, TOTAL].astype(np.int64), rows.starts[:-1])
        n_cells = np.diff(rows.starts) * np.diff(columns.starts)
        urn_sizes = totals * (totals < individuals_per_cell * n_cells)
        room = np.maximum(urn_sizes, np.diff(columns.starts))
        spans = {FIRST_ROW: rows.starts[:-1], END_ROW: rows.starts[1:]}
        spans |= {FIRST_COLUMN: columns.starts[:-1], END_COLUMN: columns.starts[1:]}
        items = table_of(spans | {URN_SIZE: urn_sizes, WORK_AT: offsets_from(room)[:-1]}, np.int64)
        self.blocks = TableBlocks(items, rows.table, columns.table, self.shape[1])
        self.working_space = int(room.sum()), int(room.max())
        self.state_bytes, self.scratch_bytes = self.observed.nbytes, 4 * int(room.sum())
        self.work_per_step = int(np.minimum(totals, _STEPS_PER_CELL * n_cells).sum())
        self.packing_work = len(self.observed) // 8

    @property
    def is_exact(self) -> bool:
        return True

    def rooms(self, numbers: range, allocate: Allocate, in_passing: bool) -> list[Any]:
        rows = allocate((len(numbers), len(self.observed)), np.int32)
        return SideTables.both(rows, self.shape, self.widths[0])

    def start(self, bundle: Bundle) -> "TableChains":
        return TableChains(self, bundle)


class TableChains(Chains):
    """Chains that hold no state: `pack` draws afresh for each number of sweeps."""

    def __init__(self, plan: TablePlan, bundle: Bundle) -> None:
        super().__init__(bundle)
        self._plan, self._sweeps = plan, 0

    def advance(self, steps: int) -> None:
        self._sweeps += steps

    def _draw(self, rows: Any) -> None:
        plan, device, count = self._plan, self._device, self._bundle.count
        if not self._sweeps:
            rows[...] = device.table(plan.observed)
            return
        written = (
            device.empty(count, rows.shape[1], np.int32) if device.runs_items_at_once else rows
        )
        written.fill(0)
        key, blocks = self._bundle.key(ONLY_PASS, self._sweeps), tables_on(device, plan.blocks)
        scratch = device.scratch(count, *plan.working_space, np.uint32)
        self._launch(
            draw_tables, len(blocks.items), plan.work_per_step, key, blocks, written, scratch
        )
        if device.runs_items_at_once:
            write_sheet(device, written, rows)

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        if isinstance(members[0], SideTables):
            self._draw(members[0].rows)
            return
        sides = self._plan.rooms(range(self._bundle.count), allocating_on(self._device), True)
        self._draw(sides[0].rows)
        for side, lists in zip(sides, members, strict=True):
            side.listed(into=lists)


class IndividualsPlan(StrataPlan):
    """For a table with far more cells than individuals: each block is a stratum of those."""

    name, honours = "individuals in strata", frozenset({"node_strata"})

    @classmethod
    def suits(cls, terms: Terms) -> bool:
        return terms.model == "degs" and bool(annotations_of(terms.hypergraph).table_labels)

    def _strata_of(self, terms: Terms) -> Constraints:
        sources, targets = (side.members for side in sides_of(terms.hypergraph))
        blocks = blocks_of_table(terms.hypergraph, terms.constraints).of(sources, targets)
        return Constraints(edge_strata=blocks.astype("<i4").tobytes())
