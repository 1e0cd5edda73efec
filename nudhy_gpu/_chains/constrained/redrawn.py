"""`shuffle` with `distinct`: a freer chain, whose rare samples with a repeat are drawn again.

A uniform sample that is kept only if it is valid is uniform among the valid ones. Each attempt has
a seed of its own, so a sample still depends on its number alone. Where free samples often repeat
short edges, the chain guards those.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._backends import Device, allocating_on, tables_on
from ..._backends.cpu import CpuDevice
from ..._core.constraints import STRATA
from ..._core.errors import InputError
from ..._core.forms import on_host
from ..._core.hypergraph import Hypergraph, cached, sides_of
from ..._core.recipe import MAX_SAMPLES
from ..._core.side import Array, offsets_from, run_starts
from ..._core.tables import cuts_by_work, spans_between
from ...kernels.constrained.repeats import PLACES_PER_EDGE, LikeEdges, SampleSide, find_repeats
from ..plans import Bundle, Chains, Plan, StandIn, Terms
from ..shuffle.sides import ShufflePlan
from .guarded import GuardedPlan
from .planes import PlanesPlan
from .strata import StrataPlan
from .typed_lanes import TypedLanePlan
from .typed_lines import is_for_quick_moves

REDRAWS = "redraws"  # a kernel set

_TRIAL_SEED, _TRIAL_CHAINS = 0x747269616C, 32
_LOOKS = (4, 2, 2, 4)  # the sweeps before each look at the trial's chains
_TRIAL_FAILURES = 2  # over all looks. A redraw costs a vector of chains, so it must be rare.
_HUGE = 2**22  # incidences; above this, a trial has a quarter of the chains
_SLOTS_PER_ITEM = 1024
MOST_ATTEMPTS = 200


class RepeatFinder:
    """Looks for repeats among the edges that are longer than some size."""

    def __init__(self, hypergraph: Hypergraph, longer_than: int) -> None:
        sides = sides_of(hypergraph)
        self._offsets = {
            number: side.offsets.astype(np.uint32)
            for number, side in enumerate(sides)
            if len(side.members)
        }
        sizes = np.sum([side.sizes for side in sides], axis=0)
        kinds = -(sizes << 32 | sides[0].sizes)
        edges = np.argsort(kinds, kind="stable")[: np.count_nonzero(sizes > longer_than)]
        lengths = np.diff(np.append(run_starts(kinds[edges]), len(edges)))
        edges, starts = edges[np.repeat(lengths > 1, lengths)], offsets_from(lengths[lengths > 1])
        slots = offsets_from(sizes[edges])[starts]
        items = spans_between(starts[cuts_by_work(np.diff(slots), _SLOTS_PER_ITEM)])
        self._like = LikeEdges(edges.astype(np.uint32), sizes[edges].astype(np.uint32), items)
        self._n_slots, self.n_places = int(slots[-1]), PLACES_PER_EDGE * len(edges)

    def longest(self, device: Device, members: Sequence[Any]) -> Array:
        """The size of each sample's longest repeat, or 0."""
        count, items = len(members[0]), self._like.items
        if not len(items):
            return np.zeros(count, np.int32)
        # Without two sides that are not empty, one stands for both.
        sides = [SampleSide(members[k], device.table(each)) for k, each in self._offsets.items()]
        largest = PLACES_PER_EDGE * int(np.diff(items).max())
        scratch = device.scratch(count, self.n_places, largest, np.uint32)
        found, like = device.zeros((count, len(items)), np.int32), tables_on(device, self._like)
        device.launch(
            find_repeats, found.shape, self._n_slots, sides[0], sides[-1], like, found, scratch
        )
        return on_host(found).max(axis=1)


def _lists_for(plan: Plan, bundle: Bundle) -> list[Any]:
    allocate = allocating_on(bundle.device)
    return [allocate((bundle.count, width), np.int32) for width in plan.widths]


def _free_plan(terms: Terms) -> Plan:
    """The plan that would be taken without `distinct`."""
    free = replace(terms, constraints=replace(terms.constraints, distinct=False, penalty=0))
    plans: tuple[type[Plan], ...] = (ShufflePlan, StrataPlan, PlanesPlan, TypedLanePlan)
    return next(plan for plan in plans if plan.fits(free))(free)


def _longest_repeated(terms: Terms) -> int:
    """The size up to which free samples repeat edges more than rarely, from a trial on the CPU."""

    def run_trial() -> int:
        plan, finder = _free_plan(terms), RepeatFinder(terms.hypergraph, 0)
        count = _TRIAL_CHAINS // (4 if sum(plan.widths) > _HUGE else 1)
        bundle = Bundle(CpuDevice(), _TRIAL_SEED, 0, count)
        chains, members, sizes = plan.start(bundle), _lists_for(plan, bundle), []
        for sweeps in _LOOKS:
            chains.advance(sweeps)
            chains.pack(members)
            sizes += finder.longest(bundle.device, members).tolist()
        return sorted(sizes)[-1 - _TRIAL_FAILURES * count // _TRIAL_CHAINS]

    key = ("longest repeated", terms.model, terms.rules, replace(terms.constraints, penalty=0))
    return cached(terms.hypergraph, key, run_trial)


class RedrawnPlan(Plan):
    """The `inner` plan, and the edges that it may repeat."""

    name, honours = "redrawn", frozenset({*STRATA, "disjoint", "distinct"})
    pilot_unit, ties_sides = 8, True

    @classmethod
    def suits(cls, terms: Terms) -> bool:
        constraints = terms.constraints
        if not (constraints.distinct and terms.hypergraph.n_incidences):
            return False
        if not terms.model_allows_strata:
            return False
        if constraints.disjoint and not is_for_quick_moves(terms):
            return False
        return _longest_repeated(terms) == 0 or GuardedPlan.suits(terms)

    def __init__(self, terms: Terms, inner: Plan | None = None, longest_guarded: int = 0) -> None:
        """By default a trial chooses the last two."""
        super().__init__(terms)
        if inner is None:
            longest_guarded = _longest_repeated(terms)
            inner = GuardedPlan(terms, longest_guarded) if longest_guarded else _free_plan(terms)
        self.inner, self.finder = inner, RepeatFinder(terms.hypergraph, longest_guarded)
        self.stand_in = StandIn(inner, replace(terms.constraints, distinct=longest_guarded > 0))
        self.follows_all_lines = longest_guarded > 0
        self.state_bytes = inner.state_bytes + 4 * sum(self.widths)
        self.scratch_bytes = inner.state_bytes + inner.scratch_bytes + 4 * self.finder.n_places
        self.work_per_step, self.kernel_sets = inner.work_per_step, inner.kernel_sets | {REDRAWS}
        self.lanes, self.narrow_lanes = inner.lanes, inner.narrow_lanes

    def start(self, bundle: Bundle) -> "RedrawnChains":
        return RedrawnChains(self, bundle)


class RedrawnChains(Chains):
    """The chains of the first attempt. The others are made when samples are packed."""

    def __init__(self, plan: RedrawnPlan, bundle: Bundle) -> None:
        super().__init__(bundle)
        self._plan, self._first_attempt, self._steps = plan, plan.inner.start(bundle), 0

    def advance(self, steps: int) -> None:
        self._first_attempt.advance(steps)
        self._steps += steps

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        self._first_attempt.pack(members)
        wanted = np.flatnonzero(self._plan.finder.longest(self._device, members))
        # A CPU draws only the vectors that are wanted, and a GPU all at once.
        unit = MAX_SAMPLES if self._device.runs_items_at_once else self._plan.narrow_lanes
        cuts = run_starts((self._bundle.first + wanted) // unit)[1:]
        for rows in np.split(wanted, cuts) if len(wanted) else ():
            self._redraw(rows, members)

    def _redraw(self, rows: Array, members: Sequence[Any]) -> None:
        plan, bundle = self._plan, self._bundle
        for attempt in range(1, MOST_ATTEMPTS):
            first, count = int(rows[0]), int(rows[-1] - rows[0]) + 1
            again = replace(bundle, first=bundle.first + first, count=count).reseeded(attempt)
            chains, drawn = plan.inner.start(again), _lists_for(plan, again)
            chains.advance(self._steps)
            chains.pack(drawn)
            is_valid = plan.finder.longest(bundle.device, drawn)[rows - first] == 0
            for row in rows[is_valid].tolist():
                for side, own in zip(members, drawn, strict=True):
                    side[row] = own[row - first]
            if not len(rows := rows[~is_valid]):
                return
        raise InputError(
            f"sample {bundle.first + rows[0]} repeated an edge in each of {MOST_ATTEMPTS} "
            "attempts, though short chains rarely did; stream_version=3 does not redraw"
        )
