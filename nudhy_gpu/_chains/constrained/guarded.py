"""Chains in lanes that never repeat a short edge, for `distinct`.

Long edges are left to the plain moves. Short ones exchange with each other and with the long ones
under a guard, which also watches the trades by type and, under `joint`, the nodes' exchanges.
"""

from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from ..._backends import tables_on
from ..._core.constraints import STRATA
from ..._core.hypergraph import sides_of, widths_of
from ..._core.side import Array, ceil_div, ranges, ranks_of, stable_order
from ...kernels.base.random import Key
from ...kernels.base.tables import END, FIRST, ONE, OTHER
from ...kernels.constrained.guard import OWNER, UNGUARDED, Guard, index_edges
from ...kernels.constrained.guarded_exchanges import LikeRows, exchange_guarded, renumber_edges
from ..axes import SideAxes
from ..plans import Bundle, Terms
from ..schedules import OFTEN_REFUSED, TableCache, dealt_evenly, pairs_within, scrambled
from ..shuffle.lane_lists import LISTS_IN_LANES, USUAL_TUNING, LaneTuning
from ..shuffle.near_repeats import near_repeats
from ..streams import FIRST_GUARDED_STAGE, pass_number
from .crowding import crowding_of
from .guard_tables import GuardedEdges
from .typed_lanes import PlanOfTypedLines, TypedLaneChains
from .typed_lines import TypedLines, is_for_quick_moves
from .typed_trades import SLOTS_IN_ORDER, has_little_room

# The kernel sets, by the bytes in a cell of the edges' lists and of the nodes'.
GUARDED = {sizes: f"guarded {name}" for sizes, name in LISTS_IN_LANES.items()}

_ROUNDS = (2, 6)  # in a sweep, along each axis
_GROUP_SLOTS, _STRIP = 1024, 8  # a strip's slots are neighbours, and go to one group together
_MOST_TRIES = 16  # of a crowded edge's slots in one round
_LONGEST_SCANS = 1024  # slots, on average; the penalised sweep has bitsets for such lines


class _Offered(NamedTuple):
    """The slots that are paired along one axis. One that needs more tries is repeated."""

    slots: Array
    kinds: Array  # a number for each class and role
    strips: Array


class GuardedPlan(PlanOfTypedLines):
    """The plain moves of long edges, and the pairs of slots that exchange under the guard."""

    name, honours = "guarded", frozenset({*STRATA, "disjoint", "distinct"})
    sets_by_cells, trades_in_order, follows_all_lines = GUARDED, True, True

    @classmethod
    def suits(cls, terms: Terms) -> bool:
        if not is_for_quick_moves(terms):
            return False
        hypergraph, scanned = terms.hypergraph, 0
        for number in np.flatnonzero(widths_of(hypergraph)).tolist():
            side = SideAxes.of(hypergraph, number, terms.model)
            for k, axis in enumerate(side.axes[: 1 + side.needs_both_axes]):
                if near_repeats(side, k, terms.rules):
                    return False
                scanned += int(np.square(axis.sizes[axis.has_partner()]).sum())
        return scanned <= _LONGEST_SCANS * hypergraph.n_incidences

    def __init__(
        self, terms: Terms, longest_guarded: int, tuning: LaneTuning = USUAL_TUNING
    ) -> None:
        """`longest_guarded` counts an edge's nodes on both sides."""
        typed = TypedLines(terms)
        sizes = np.sum([side.sizes for side in sides_of(terms.hypergraph)], axis=0)
        is_guarded = (sizes <= longest_guarded)[typed.lines[0].originals]
        crowding = crowding_of(typed) * is_guarded
        cramped = [has_little_room(typed, k) for k in (0, 1)]
        if typed.is_disjoint:
            # A cycle among arcs that are nearly all taken turns only in a trade of its nodes.
            edges, nodes = typed.whole.incidences(0)
            cramped[1] |= np.bincount(nodes, crowding[edges]) >= OFTEN_REFUSED * np.bincount(nodes)
        super().__init__(terms, typed, cramped, typed.whole.needs_both_axes, tuning)
        for role in range(typed.n_roles):
            lines = typed.moving_lines(0, role, self.axes[0])
            self._add_role(0, lines.restricted(~is_guarded[lines.axis.lines]), True, [])
        self.edges, self._remembered = GuardedEdges(typed, self.axes, is_guarded), TableCache(2**28)
        tries = 1 / np.maximum(1 - crowding, 1 / _MOST_TRIES)
        self._offered = {0: self._offered_slots(0, tries.astype(int))}
        if typed.whole.needs_both_axes and len(self.axes) > 1:
            self._offered[1] = self._offered_slots(1, np.ones(len(typed.names), int))
        self.state_bytes += 4 * self.edges.n_rows + 2**self.edges.hash_bits // 8
        self.scratch_bytes += 8 * self.edges.n_rows
        self.work_per_step += sum(len(each.slots) for each in self._offered.values())

    def _offered_slots(self, axis: int, tries: Array) -> _Offered:
        """`tries` are by line number."""
        own, roles = self.axes[axis].lines, self.edges.tables[axis].slots[:, OWNER] % 2
        kinds = 2 * np.repeat(own.class_of_line, own.sizes) + roles
        counts = np.repeat(tries[own.lines] * own.has_partner(), own.sizes)
        slots, attempts = np.repeat(np.arange(len(kinds)), counts), ranges(0 * counts, counts)
        return _Offered(slots, kinds[slots], ranks_of(slots // _STRIP * _MOST_TRIES + attempts))

    def _pairs(self, axis: int, turn: int) -> list[Array]:
        """Of each launch of one round. Strips are dealt into groups that fit a cache, and a group's
        pairs go by size, so that the scans' lengths are predictable."""
        (slots, kinds, strips), table = self._offered[axis], self.edges.tables[axis].slots
        dealt = stable_order(kinds << 20 | scrambled(len(strips), 2 * turn)[strips] >> 12)
        groups = dealt_evenly(kinds[dealt], _GROUP_SLOTS)
        places = pairs_within(groups, scrambled(len(groups), 2 * turn + 1) >> 12, turn)
        pairs, groups = slots[dealt[places]], groups[places[:, ONE]]
        if axis == 0:  # the first must be guarded
            is_free = table[pairs, OWNER] >> 1 == UNGUARDED
            pairs = np.where(is_free[:, [ONE]], pairs[:, ::-1], pairs)
            pairs, groups = (each[~is_free.all(axis=1)] for each in (pairs, groups))
        sizes = np.minimum(table[pairs, END] - table[pairs, FIRST], 255).astype(np.int64)
        pairs = pairs[stable_order(groups << 16 | sizes[:, ONE] << 8 | sizes[:, OTHER])]
        n_launches = ceil_div(len(pairs), SLOTS_IN_ORDER)
        return np.array_split(pairs.astype(np.uint32), n_launches) if n_launches else []

    def rounds(self, axis: int, sweep: int) -> Iterator[tuple[LikeRows | None, list[Array]]]:
        """For each round of a sweep: the edges that are first renumbered, and the pairs."""
        for number in range(_ROUNDS[axis] if axis in self._offered else 0):
            turn = _ROUNDS[axis] * sweep + number
            rings = None if axis else self._remembered(turn, partial(self.edges.rings, ~turn))
            yield rings, self._remembered((axis, turn), partial(self._pairs, axis, turn))

    def start(self, bundle: Bundle) -> "GuardedChains":
        return GuardedChains(self, bundle)


class GuardedChains(TypedLaneChains):
    """Lists in lanes, with each vector's hashes and bitmap."""

    def __init__(self, plan: GuardedPlan, bundle: Bundle) -> None:
        super().__init__(plan, bundle)
        self._plan, device, width, n_rows = plan, bundle.device, self._width, plan.edges.n_rows
        self._hashes = device.empty(self._n_vectors, n_rows, device.lanes("u4", width))
        self._bitmap = device.empty(self._n_vectors, 2**plan.edges.hash_bits * width // 8, np.uint8)
        self._shared = device.scratch(self._n_vectors, n_rows, n_rows * width, np.int64)

    def _guard(self, axis: int) -> Guard:
        tables = tables_on(self._device, self._plan.edges.tables[axis])
        return Guard(self._hashes, self._bitmap, tables)

    def _index(self, own_pass: int, sweep: int) -> None:
        self._hashes.view(np.uint32).fill(0)
        self._bitmap.fill(0)
        key = self._bundle.aligned_key(self._unit, own_pass, sweep)
        lists, slots = self._lists[0], self._device.table(self._plan.edges.slots)
        self._launch(index_edges, 1, len(slots), key, lists, self._guard(0), slots, self._shared)

    def _renumber(self, rings: LikeRows, key: Key) -> None:
        n_items, work, rings = len(rings.rings), len(rings.slots), tables_on(self._device, rings)
        if n_items:
            self._launch(renumber_edges, n_items, work, key, self._lists[0], self._hashes, rings)

    def _sweep(self, sweep: int) -> None:
        """The edges come first, since they are hashed from their own lists."""
        passes = map(pass_number, count(FIRST_GUARDED_STAGE))
        keys = (self._bundle.word_key(number, sweep) for number in passes)
        for axis, lists in enumerate(self._lists):
            self._bring_up_to_date(axis)
            if axis == 0:
                self._index(next(passes), sweep)
            for rings, launches in self._plan.rounds(axis, sweep):
                if rings is not None:
                    self._renumber(rings, next(keys))
                for pairs in map(self._device.table, launches):
                    guard = self._guard(axis)
                    self._launch(exchange_guarded, 1, len(pairs), next(keys), lists, guard, pairs)
            self._sweep_along(axis, sweep)
