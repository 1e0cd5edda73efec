"""What a penalised sweep goes over: the runs, traders, near repeats and triples of both sides."""

from typing import NamedTuple

import numpy as np

from ..._core.hypergraph import sides_of
from ..._core.side import Array, ranges
from ..._core.tables import table_of
from ...kernels.base.tables import END, FIRST
from ...kernels.constrained.penalised import (
    AXIS,
    END_USUAL,
    FIRST_OF_CLASS,
    FIRST_USUAL,
    N_IN_CLASS,
    Passes,
)
from ...kernels.constrained.penalised_state import Places
from ..axes import SideAxes
from ..plans import Terms
from ..schedules import OFTEN_REFUSED
from ..shuffle.near_repeats import joined, near_repeats
from .blocks import blocks_of
from .graphs import like_triples

_MOST_PASSES = 6  # over a small side, which a large other side hems in, and which costs little


class _Stretch(NamedTuple):
    """The places of one side along one axis."""

    side: SideAxes
    axis: int
    slots: Array  # of each place
    starts: Array  # each line's first place, counted through all stretches, and the last one's end


def _stretches(terms: Terms, slots_of_sides: dict[int, Array]) -> list[_Stretch]:
    """Each side by its edges, and then each side by its nodes."""
    sides = []
    for number, slots in slots_of_sides.items():
        if terms.constraints.stratified:
            blocks = blocks_of(terms.hypergraph, number, terms.constraints)
            sides.append((blocks.whole, slots[blocks.order]))
        else:
            sides.append((SideAxes.of(terms.hypergraph, number, terms.model), slots))
    stretches, n_places = [], 0
    for axis in (0, 1):
        for side, slots in sides:
            own, matrix = side.axes[axis], side.matrix
            if axis == 0:
                order = ranges(matrix.offsets[own.lines], own.sizes)
            else:
                ranks = own.by_number(np.arange(len(own.lines)))[matrix.members]
                order = np.argsort(ranks, kind="stable")
            starts = n_places + own.offsets.astype(np.int64)
            stretches.append(_Stretch(side, axis, slots[order], starts))
            n_places += len(slots)
    return stretches


def _runs(stretches: list[_Stretch], n_slots: int) -> Array:
    tables = [np.zeros((0, 2), np.int64)]
    for side, axis, slots, starts in stretches:
        if axis == 0 or side.needs_both_axes:
            cuts = starts[side.axes[axis].class_starts]
            runs = table_of({FIRST: cuts[:-1], END: cuts[1:]}, np.int64)
            n_passes = min(max(n_slots // (4 * len(slots)), 1), _MOST_PASSES)
            tables += [runs[side.axes[axis].class_sizes > 1]] * n_passes
    return np.concatenate(tables)


def _traders(stretches: list[_Stretch]) -> Array:
    tables = [np.zeros((0, 5), np.int64)]
    for each in stretches:
        own = each.side.axes[each.axis]
        lines = np.flatnonzero(own.has_partner(each.side.refusals(each.axis) >= OFTEN_REFUSED))
        classes = own.class_of_line[lines]
        firsts, ends = (np.searchsorted(classes, classes, end) for end in ("left", "right"))
        columns = {
            FIRST: each.starts[lines],
            END: each.starts[lines + 1],
            AXIS: each.axis,
            FIRST_OF_CLASS: firsts + sum(map(len, tables)),
            N_IN_CLASS: ends - firsts,
        }
        tables.append(table_of(columns, np.int64))
    return np.concatenate(tables)


def _repeats(stretches: list[_Stretch], terms: Terms) -> tuple[Array, Array]:
    """The classes of near repeats, and their usual members."""
    firsts, ends, axes, usual = [], [], [], []
    for each in stretches:
        for found in near_repeats(each.side, each.axis, terms.rules):
            first = int(each.side.axes[each.axis].by_number(each.starts[:-1])[found.lines[0]])
            firsts.append(first)
            ends.append(first + found.size * len(found.lines))
            axes.append(each.axis)
            usual.append(found.usual)
    members, cuts = joined(usual)
    columns = {FIRST: firsts, END: ends, AXIS: axes, FIRST_USUAL: cuts[:-1], END_USUAL: cuts[1:]}
    return table_of(columns, np.int64), members


def _triples(terms: Terms) -> Array:
    """Like triples among the arcs of each stratum of edges, within each stratum of nodes."""
    hypergraph, constraints = terms.hypergraph, terms.constraints
    if not (terms.rules.has_compound_moves and constraints.disjoint and constraints.distinct):
        return np.zeros((0, 3), np.uint32)
    sides, (edge_strata, node_strata) = sides_of(hypergraph), constraints.strata(hypergraph)
    arcs = np.flatnonzero((sides[0].sizes == 1) & (sides[1].sizes == 1))
    ends = [edge_strata[arcs] << 32 | side.members[side.offsets[arcs]] for side in sides]
    keys, lines = np.unique(np.concatenate(ends), return_inverse=True)
    degrees = [np.bincount(each, minlength=len(keys)) for each in np.split(lines, 2)]
    nodes = keys & 0xFFFFFFFF
    return like_triples(keys - nodes | node_strata[nodes], nodes, degrees)


def passes_and_places(terms: Terms, slots_of_sides: dict[int, Array]) -> tuple[Passes, Places]:
    """A sweep's tables and the observed places, from each side's slots in its edges' order."""
    stretches, n_slots = _stretches(terms, slots_of_sides), terms.hypergraph.n_incidences
    repeats, usual = _repeats(stretches, terms)
    strata = terms.constraints.strata(terms.hypergraph)[0].astype(np.uint32)
    runs, traders = _runs(stretches, n_slots), _traders(stretches)
    passes = Passes(runs, traders, repeats, usual, np.ascontiguousarray(_triples(terms)), strata)
    slots = np.concatenate([np.zeros(0, np.uint32), *(each.slots for each in stretches)])
    if terms.model != "joint" and not traders[:, AXIS].any():  # nothing goes by nodes
        return passes, Places(slots[:n_slots], np.zeros(0, np.uint32))
    return passes, Places(slots, (n_slots + np.argsort(slots[n_slots:])).astype(np.uint32))
