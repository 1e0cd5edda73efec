"""`shuffle` with `disjoint` or `distinct`. kernels/weighted.py explains the sweep."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.constraints import Constraints, Penalty
from ..._core.errors import InputError
from ..._core.hypergraph import Hypergraph, sides_of
from ..._core.side import Array, offsets_from, ranges, run_starts, stable_order, words_for
from ...kernels.constrained.penalised import (
    COUNTED,
    DRAWN_AHEAD,
    N_COUNTERS,
    OWED,
    SINCE_VALID,
    count_tolls,
    weighted_sweeps,
)
from ...kernels.constrained.penalised_state import NO_EDGE
from ..axes import Axis, SideAxes, axes_of
from ..plans import ChainBlock, Plan
from ..schedules import OFTEN_REFUSED, scrambled
from ..shuffle.near_repeats import joined, near_repeats
from ..streams import CURRENT, StreamRules
from .blocks import blocks_of
from .graphs import like_triples
from .strata import Repacking

_STEPS_PER_LAUNCH = 2**22
_WORDS_PER_SLOT = 8  # a row whose bitset would take more is scanned
_ALWAYS_SCANNED = 8  # slots
_MOST_PASSES = 6  # over a small side, which a large other side hems in, and which costs little
_BUCKETS_PER_EDGE = 4  # at least
# The cap on invalid sweeps in a row: this many, or on a small input this many exchanges' worth.
MOST_INVALID_SWEEPS, _MOST_INVALID_STEPS = 1000, 2**26


def _traders(axis: Axis, refusals: Array, first_place: int, number: int) -> Array:
    """The kernel's table, with each class's first trader counted from this axis's first."""
    rows = np.flatnonzero(axis.has_partner(refusals >= OFTEN_REFUSED))
    classes, starts = axis.class_of_row[rows], first_place + axis.offsets.astype(np.int64)
    firsts, ends = (np.searchsorted(classes, classes, end) for end in ("left", "right"))
    return np.c_[starts[rows], starts[rows + 1], np.full(len(rows), number), firsts, ends - firsts]


def _kinds(hypergraph: Hypergraph, model: str, constraints: Constraints) -> tuple[Array, Array]:
    """Those of the kernels. They are asked only of edges in one stratum."""
    kinds = [np.arange(hypergraph.n_edges), constraints.strata(hypergraph)[1]]
    if model == "joint":
        both = [axes_of(hypergraph, number, model) for number in range(len(sides_of(hypergraph)))]
        sizes = [[axis.by_number(axis.sizes) for axis in axes] for axes in both]
        keys = (one << 32 | other for one, other in zip(sizes[0], sizes[-1], strict=True))
        kinds = [np.unique(each, return_inverse=True)[1] for each in keys]
    return kinds[0].astype(np.uint32), kinds[1].astype(np.uint32)


def _triples(hypergraph: Hypergraph, constraints: Constraints) -> Array:
    """Among the arcs of each stratum of edges, within each of nodes."""
    sides, (edge_strata, node_strata) = sides_of(hypergraph), constraints.strata(hypergraph)
    arcs = np.flatnonzero((sides[0].sizes == 1) & (sides[1].sizes == 1))
    ends = [edge_strata[arcs] << 32 | side.members[side.offsets[arcs]] for side in sides]
    keys, rows = np.unique(np.concatenate(ends), return_inverse=True)
    degrees = [np.bincount(each, minlength=len(keys)) for each in np.split(rows, 2)]
    nodes = keys & 0xFFFFFFFF
    return like_triples(keys - nodes | node_strata[nodes], nodes, degrees)


class WeightedPlan(Plan):
    def __init__(
        self,
        hypergraph: Hypergraph,
        model: str,
        constraints: Constraints,
        rules: StreamRules = CURRENT,
    ) -> None:
        super().__init__(hypergraph)
        self.rules, self.kinds = rules, _kinds(hypergraph, model, constraints)
        self.edge_strata = constraints.strata(hypergraph)[0].astype(np.uint32)
        self.constraints, sides = constraints, sides_of(hypergraph)
        sizes = np.zeros(2 * hypergraph.n_edges, np.int64)
        for number, side in enumerate(sides):
            sizes[number::2] = side.sizes
        starts = offsets_from(sizes)
        rows, nodes = np.repeat(np.arange(len(sizes)), sizes), np.zeros(starts[-1], np.uint32)
        self.repackings = {}
        for number in self.side_numbers:
            slots = np.flatnonzero(rows & 1 == number).astype(np.uint32)
            nodes[slots] = sides[number].members
            self.repackings[number] = Repacking(sides[number], hypergraph.n_nodes), slots

        width = words_for(hypergraph.n_nodes)
        has_bits = (width <= _WORDS_PER_SLOT * sizes) & (sizes > _ALWAYS_SCANNED)
        first_words = np.where(has_bits, offsets_from(has_bits * width)[:-1], -1)
        bits, marked = np.zeros(int(has_bits.sum()) * width, np.uint64), has_bits[rows]
        words = first_words[rows[marked]] + (nodes[marked] >> 6)
        np.bitwise_or.at(bits, words, np.uint64(1) << (nodes[marked] & 63).astype(np.uint64))
        high, low = (scrambled(2 * hypergraph.n_nodes, salt).astype(np.uint64) for salt in (0, 1))
        tokens = high << np.uint64(32) | low
        self.layout = (rows.astype(np.uint32), starts.astype(np.uint32), first_words, tokens)

        hashes = np.zeros(hypergraph.n_edges * constraints.distinct, np.uint64)
        if constraints.distinct:
            np.bitwise_xor.at(hashes, rows >> 1, tokens[2 * nodes.astype(np.int64) + (rows & 1)])
        matching = self._plan_passes(hypergraph, model)
        self.templates = (
            np.zeros(N_COUNTERS, np.int64),
            np.pad(nodes, (0, 8)),
            bits,
            *matching,
            *_index(hashes),
        )
        _, traders, (variants, _), _ = self.schedule
        self.longest_trade = 2 * int(np.diff(np.r_[traders, variants][:, :2]).max(initial=0)) + 1
        self.state_bytes = sum(each.nbytes for each in self.templates)
        self.scratch_bytes, self.work_per_step = 0, 4 * len(nodes) + 1
        self.most_invalid = max(MOST_INVALID_SWEEPS, _MOST_INVALID_STEPS // (len(nodes) + 64))

    def _plan_passes(self, hypergraph: Hypergraph, model: str) -> tuple[Array, Array]:
        """Sets the schedule. Returns each place's slot, and each slot's stub."""
        sides = []
        for number, (_, slots) in self.repackings.items():
            if self.constraints.stratified:
                blocks = blocks_of(hypergraph, number, self.constraints)
                sides.append((blocks.whole, slots[blocks.order]))
            else:
                sides.append((SideAxes.of(hypergraph, number, model), slots))
        places: list[Array] = [np.zeros(0, np.int64)]
        runs = [np.zeros((0, 2), np.int64)]
        traders, n_places = [np.zeros((0, 5), np.int64)], 0
        variants, usual = [], []
        for k in (0, 1):
            for side, slots in sides:
                axis = side.axes[k]
                if k == 0:
                    places.append(slots[ranges(side.matrix.offsets[axis.rows], axis.sizes)])
                else:
                    ranks = axis.by_number(np.arange(len(axis.rows)))[side.matrix.members]
                    places.append(slots[np.argsort(ranks, kind="stable")])
                if k == 0 or side.needs_both_axes:
                    bounds = n_places + axis.offsets[axis.class_starts].astype(np.int64)
                    passes = min(max(sum(self.widths) // (4 * len(slots)), 1), _MOST_PASSES)
                    runs += [np.c_[bounds[:-1], bounds[1:]][axis.class_sizes > 1]] * passes
                table = _traders(axis, side.refusals(k), n_places, k)
                table[:, 3] += sum(map(len, traders))
                traders.append(table)
                for each in near_repeats(side, k) if self.rules.shuffles_variants else ():
                    first = n_places + int(axis.by_number(axis.offsets[:-1])[each.rows[0]])
                    variants.append((first, first + each.size * len(each.rows), k))
                    usual.append(each.usual)
                n_places += len(slots)
        columns, spans = joined(usual)
        triples = np.zeros((0, 3), np.uint32)
        if self.rules.has_compound_moves and self.constraints.disjoint & self.constraints.distinct:
            triples = _triples(hypergraph, self.constraints)
        self.schedule = (
            np.concatenate(runs),
            np.concatenate(traders),
            (np.c_[np.array(variants, np.int64).reshape(-1, 3), spans], columns),
            (np.ascontiguousarray(triples), self.edge_strata),
        )
        slot_of_place, n_slots = np.concatenate(places).astype(np.uint32), n_places // 2
        if model != "joint" and not self.schedule[1][:, 2].any():
            return slot_of_place[:n_slots], np.zeros(0, np.uint32)
        return slot_of_place, (n_slots + np.argsort(slot_of_place[n_slots:])).astype(np.uint32)

    def start(self, block: ChainBlock) -> "WeightedChains":
        return WeightedChains(self, block, self.constraints.penalty)


def _index(hashes: Array) -> tuple[Array, Array, Array]:
    """The hashes, each edge's next in its bucket, and each bucket's first."""
    buckets = np.full(1 << (_BUCKETS_PER_EDGE * len(hashes)).bit_length(), NO_EDGE, np.int32)
    following = np.zeros(len(hashes), np.int32)
    own = (hashes & np.uint64(len(buckets) - 1)).astype(np.int64)
    order = stable_order(own)
    following[order[:-1]], firsts = order[1:], run_starts(own[order])
    following[order[firsts - 1]], buckets[own[order[firsts]]] = NO_EDGE, order[firsts]
    return hashes, following, buckets


class WeightedChains:
    """A step is a counted sweep."""

    def __init__(self, plan: WeightedPlan, block: ChainBlock, penalty: Penalty) -> None:
        self._plan, self._block, self._wanted = plan, block, 0
        self._set_penalty(penalty)
        self._states = tuple(block.device.states(block.count, each) for each in plan.templates)
        self._counters = self._states[0]
        self._scratch = tuple(np.zeros(n, np.uint32) for n in (plan.longest_trade, DRAWN_AHEAD))
        self.accepted = self.proposed = 0

    def _set_penalty(self, penalty: Penalty) -> None:
        """One for all edges goes with tolls of 1, and those of the strata are tolls themselves."""
        plan, tolls = self._plan, np.ones_like(self._plan.edge_strata)
        if not isinstance(penalty, int):
            penalty, tolls = 1, np.array(penalty, np.uint32)[plan.edge_strata]
        rules = (int(plan.constraints.disjoint), penalty, int(plan.rules.has_compound_moves))
        self._model = (rules, plan.kinds, (*plan.layout, tolls))

    def owed(self) -> Array:
        """Twice the tolls of each chain's edges."""
        (disjoint, _, _), _, layout = self._model
        owed = np.empty((self._block.count, len(layout[-1])), np.int64)
        arguments = (disjoint, layout, self._states, owed)
        self._block.device.launch(count_tolls, (self._block.count, 1), 1, *arguments)
        return owed

    def go_on_with(self, penalty: Penalty) -> None:
        self._set_penalty(penalty)
        self._counters[:, OWED] = self.owed().sum(axis=1) // 2

    def _launch(self, wanted: int, most: int) -> None:
        block = self._block
        arguments = (block.key(0, 0), (wanted, most), self._model, self._plan.schedule)
        block.device.launch(
            weighted_sweeps, (block.count, 1), 1, *arguments, self._states, self._scratch
        )

    def sweep_once(self) -> Array:
        """Counted or not. Returns what each chain owes."""
        self._launch(2**62, 1)
        return self._counters[:, OWED].copy()

    def advance(self, steps: int) -> None:
        plan, counters = self._plan, self._counters
        self._wanted += steps
        most = max(_STEPS_PER_LAUNCH // (plan.work_per_step * self._block.count), 1)
        while (counters[:, COUNTED] < self._wanted).any():
            # Never past the cap, so that whether a chain reaches it does not depend on its block.
            if not (room := plan.most_invalid - int(counters[:, SINCE_VALID].max())):
                raise InputError(
                    f"sample {self._block.first + int(counters[:, SINCE_VALID].argmax())} did not "
                    f"return to a valid state within the cap of {plan.most_invalid:,} sweeps; the "
                    "constraints leave this hypergraph too little room"
                )
            self._launch(self._wanted, min(most, room))

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        nodes = self._states[1].view(np.int32)
        for number, (repack, slots) in self._plan.repackings.items():
            repack(self._block, nodes, slots, members[number], ordered)
