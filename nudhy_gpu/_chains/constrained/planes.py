"""`shuffle` with `disjoint` on a dense input: trades by type, on a plane of bits for each side."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ..._core.constraints import STRATA
from ..._core.side import Array, ranges, run_starts, stable_order
from ...kernels.constrained.planes import Planes, trade_planes
from ...kernels.shuffle.sliced import END_STEP, FIRST_STEP
from ..axes import UNION, SideAxes
from ..plans import Bundle, Terms
from ..schedules import NEIGHBOURS, OFTEN_REFUSED, wider_reach
from ..shuffle.sliced import PlanOfPlanes, SlicedChains, is_dense
from ..shuffle.sliced_schedule import Round, SlicedSchedule
from .typed_lines import is_cheap_to_follow, is_for_quick_moves

TWO_PLANES = "two planes"  # a kernel set

_FIRST_OWN_SALT = _FIRST_OWN_PHASE = 96  # behind those of a plain sweep's rounds
_FEW_IN_A_BAND = 2  # members of a line


class _Chosen(NamedTuple):
    """Lines that also trade along their whole length."""

    axis: int
    lines: Array  # their places along it, with likes together


class _PlanesSchedule(SlicedSchedule):
    """The rounds of the union of both sides, and some for lines that one side alone holds back. No
    trade crosses a stratum."""

    def __init__(self, terms: Terms, sides: list[SideAxes], band_lines: int) -> None:
        union, self._strata = SideAxes.of(terms.hypergraph, UNION, terms.model), None
        if terms.constraints.stratified:
            edges, nodes = self._strata = terms.constraints.strata(terms.hypergraph)
            union = replace(union, axes=(union.axes[0].within(edges), union.axes[1].within(nodes)))
        super().__init__(union, band_lines, terms.rules)
        if self._sizes_differ:
            self._own_rounds = [each for side in sides for each in self._held_back_by(side)]
        else:
            self._own_rounds = [*self._thin(sides)]

    def _held_back_by(self, side: SideAxes) -> Iterator[_Chosen]:
        """Its often refused lines. And if most rows of the matrix are empty on this side, the
        others, which would seldom meet."""
        for k, (own, axis) in enumerate(zip(side.axes, self.axes, strict=True)):
            sizes = own.by_number(own.sizes)[axis.lines]
            masks = [own.by_number(side.refusals(k) >= OFTEN_REFUSED)[axis.lines]]
            if k == self.outer and 2 * len(own.lines) < len(axis.lines):
                masks += [sizes > 0] * 2
            for chosen in (np.flatnonzero(axis.has_partner(mask)) for mask in masks):
                if len(chosen):
                    yield _Chosen(
                        k, chosen[np.lexsort((-sizes[chosen], axis.class_of_line[chosen]))]
                    )

    def _thin(self, sides: list[SideAxes]) -> Iterator[_Chosen]:
        """Under `joint`, the lines across the bands that have so few members on a side that two of
        them seldom differ twice within a band."""
        k, is_thin = 1 - self.outer, np.zeros(len(self.offsets[1 - self.outer]), bool)
        for own in (side.axes[k] for side in sides):
            is_thin |= own.by_number(own.sizes < _FEW_IN_A_BAND * self.n_bands)[self.axes[k].lines]
        if self.n_bands > 1 and len(chosen := np.flatnonzero(self.axes[k].has_partner(is_thin))):
            yield _Chosen(k, chosen)

    def _rounds_of_chosen(self, sweep: int) -> Iterator[Round]:
        salts, phases = count(128 * sweep + _FIRST_OWN_SALT, 2), count(_FIRST_OWN_PHASE)
        for axis, chosen in self._own_rounds:
            for reach in (wider_reach(len(chosen), sweep), NEIGHBOURS):
                yield self._among(chosen, axis, reach, next(salts), next(phases))

    def _within_strata(self, whole: Round, strata: Array) -> Round:
        """With each task's walk cut into one for each stratum. `strata` are of the walk's steps."""
        firsts = whole.tasks[:, FIRST_STEP]
        span_of_step = np.searchsorted(firsts, np.arange(len(strata)), "right")
        order = stable_order(keys := span_of_step << 32 | strata)
        cuts = np.append(run_starts(keys[order]), len(keys))
        first_cuts = cuts.searchsorted(firsts)
        n_cuts = cuts.searchsorted(whole.tasks[:, END_STEP]) - first_cuts
        tasks, own_cuts = np.repeat(whole.tasks, n_cuts, axis=0), ranges(first_cuts, n_cuts)
        tasks[:, FIRST_STEP], tasks[:, END_STEP] = cuts[own_cuts], cuts[own_cuts + 1]
        bands = np.repeat(whole.bands, n_cuts)
        return whole._replace(walk=whole.walk[order], tasks=tasks, bands=bands)

    def _rounds(self, sweep: int) -> Iterator[Round]:
        for each in (*super()._rounds(sweep), *self._rounds_of_chosen(sweep)):
            if self._strata is not None:
                crossing = 1 - each.axis
                lines = self.axes[crossing].lines[self.offsets[crossing].searchsorted(each.walk)]
                each = self._within_strata(each, self._strata[crossing][lines])
            yield each


class PlanesPlan(PlanOfPlanes):
    """The planes of both sides, over the edges and nodes that either has."""

    name, honours = "two planes", frozenset({*STRATA, "disjoint"})
    kernel_sets, ties_sides = frozenset({TWO_PLANES}), True

    @classmethod
    def suits(cls, terms: Terms) -> bool:
        return (
            terms.constraints.disjoint
            and is_for_quick_moves(terms)
            and all(len(terms.hypergraph.members(side)) for side in ("source", "target"))
            and is_dense(SideAxes.of(terms.hypergraph, UNION, terms.model))
        )

    def __init__(self, terms: Terms, band_lines: int = 128) -> None:
        sides = [SideAxes.of(terms.hypergraph, number, terms.model) for number in (0, 1)]
        super().__init__(terms, sides, _PlanesSchedule(terms, sides, band_lines))
        sources, targets = (side.cells for side in self.sides.values())
        either = sources._replace(observed=sources.observed | targets.observed)
        self.sliced_cells = {0: sources, 1: targets, UNION: either}
        self.follows_all_lines = is_cheap_to_follow(terms)

    def start(self, bundle: Bundle) -> "PlanesChains":
        return PlanesChains(self, bundle)


class PlanesChains(SlicedChains):
    def _trade(self, sweep: int) -> None:
        key, planes = self._key(sweep), Planes(*self._planes.values())
        for items, work, trades, tasks in self._launches(sweep):
            self._launch(trade_planes, items, work, key, planes, trades, tasks)

    def unpacked(self, side: int) -> Any:
        if side != UNION:
            return self._planes[side]
        sources, targets = self._planes.values()
        return (sources.view(np.uint32) | targets.view(np.uint32)).view(sources.dtype)
