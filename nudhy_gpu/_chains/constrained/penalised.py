"""`shuffle` with `disjoint` or `distinct`, where no quicker chain suits: one that pays to pass
through invalid states."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.constraints import STRATA, Penalty
from ..._core.errors import InputError
from ..._core.hypergraph import sides_of
from ..._core.side import Array, offsets_from, run_starts, stable_order
from ...kernels.base.bits import words_for
from ...kernels.base.tables import END, FIRST
from ...kernels.constrained.penalised import (
    COUNTED,
    DRAWN_AHEAD,
    N_COUNTERS,
    OWED,
    SINCE_VALID,
    PenalisedStates,
    count_tolls,
    penalised_sweeps,
)
from ...kernels.constrained.penalised_moves import Kinds, MoveRules
from ...kernels.constrained.penalised_state import NO_EDGE, HashIndex, SlotMap
from ..axes import axes_of
from ..packing import Repacker
from ..plans import Bundle, Chains, Plan, Terms
from ..schedules import scrambled
from ..streams import ONLY_PASS
from .penalised_passes import passes_and_places

_STEPS_PER_LAUNCH = 2**22
_WORDS_PER_SLOT = 8  # a line whose bitset would take more is scanned
_ALWAYS_SCANNED = 8  # slots
_BUCKETS_PER_EDGE = 4  # at least
# The cap on invalid sweeps in a row: this many, or on a small input this many exchanges' worth.
MOST_INVALID_SWEEPS, _MOST_INVALID_STEPS = 1000, 2**26


def _kinds(terms: Terms) -> Kinds:
    """The kernels compare kinds only within one stratum of edges."""
    hypergraph = terms.hypergraph
    if terms.model == "joint":
        both = [axes_of(hypergraph, k, "joint") for k in range(len(sides_of(hypergraph)))]
        sizes = [[axis.by_number(axis.sizes) for axis in axes] for axes in both]
        keys = (one << 32 | other for one, other in zip(sizes[0], sizes[-1], strict=True))
        of_edges, of_nodes = (np.unique(each, return_inverse=True)[1] for each in keys)
    else:
        of_edges, of_nodes = np.arange(hypergraph.n_edges), terms.constraints.strata(hypergraph)[1]
    return Kinds(of_edges.astype(np.uint32), of_nodes.astype(np.uint32))


def _bitsets(sizes: Array, lines: Array, nodes: Array, n_nodes: int) -> tuple[Array, Array]:
    """Each line's first word, or -1 if it is scanned instead; and the words of all."""
    width = words_for(n_nodes)
    has_bits = (width <= _WORDS_PER_SLOT * sizes) & (sizes > _ALWAYS_SCANNED)
    first_words = np.where(has_bits, (np.cumsum(has_bits) - 1) * width, -1)
    bits, marked = np.zeros(int(has_bits.sum()) * width, np.uint64), has_bits[lines]
    words = first_words[lines[marked]] + (nodes[marked] >> 6)
    np.bitwise_or.at(bits, words, np.uint64(1) << (nodes[marked] & 63).astype(np.uint64))
    return first_words, bits


def _index_of(hashes: Array) -> HashIndex:
    buckets = np.full(1 << (_BUCKETS_PER_EDGE * len(hashes)).bit_length(), NO_EDGE, np.int32)
    following = np.zeros(len(hashes), np.int32)
    own = (hashes & np.uint64(len(buckets) - 1)).astype(np.int64)
    order = stable_order(own)
    following[order[:-1]], firsts = order[1:], run_starts(own[order])
    following[order[firsts - 1]], buckets[own[order[firsts]]] = NO_EDGE, order[firsts]
    return HashIndex(hashes, following, buckets)


class PenalisedPlan(Plan):
    """Both sides in one array of slots, with each edge's sources before its targets."""

    name, honours = "penalised", frozenset({*STRATA, "disjoint", "distinct"})
    runs_on_gpu, has_penalty = False, True
    pilot_unit, ties_sides, follows_all_lines = 8, True, True

    @classmethod
    def suits(cls, terms: Terms) -> bool:
        return terms.constraints.restricts_edges and terms.model_allows_strata

    def __init__(self, terms: Terms) -> None:
        super().__init__(terms)
        hypergraph, sides = terms.hypergraph, sides_of(terms.hypergraph)
        self.constraints, self.rules = terms.constraints, terms.rules
        sizes = np.zeros(2 * hypergraph.n_edges, np.int64)
        for number, side in enumerate(sides):
            sizes[number::2] = side.sizes
        starts = offsets_from(sizes)
        lines, nodes = np.repeat(np.arange(len(sizes)), sizes), np.zeros(starts[-1], np.uint32)
        slots = {k: np.flatnonzero(lines & 1 == k).astype(np.uint32) for k in self.side_numbers}
        self.repackers = {k: Repacker(sides[k], hypergraph.n_nodes, slots[k]) for k in slots}
        for number in slots:
            nodes[slots[number]] = sides[number].members

        first_words, bits = _bitsets(sizes, lines, nodes, hypergraph.n_nodes)
        high, low = (scrambled(2 * hypergraph.n_nodes, salt).astype(np.uint64) for salt in (0, 1))
        tokens, tolls = high << np.uint64(32) | low, np.ones(hypergraph.n_edges, np.uint32)
        self.slot_map = SlotMap(
            lines.astype(np.uint32), starts.astype(np.uint32), first_words, tokens, tolls
        )
        hashes = np.zeros(0, np.uint64)
        if terms.constraints.distinct:
            hashes = np.zeros(hypergraph.n_edges, np.uint64)
            np.bitwise_xor.at(hashes, lines >> 1, tokens[2 * nodes.astype(np.int64) + (lines & 1)])
        self.kinds, (self.passes, places) = _kinds(terms), passes_and_places(terms, slots)
        self.templates = PenalisedStates(
            counters=np.zeros(N_COUNTERS, np.int64),
            nodes=np.pad(nodes, (0, 8)),  # since lines are scanned eight slots at a time
            bits=bits,
            **places._asdict(),
            **_index_of(hashes)._asdict(),
        )
        listed = np.concatenate([self.passes.traders, self.passes.repeats])
        self.most_listed = 2 * int((listed[:, END] - listed[:, FIRST]).max(initial=0)) + 1
        self.state_bytes = sum(each.nbytes for each in self.templates)
        self.scratch_bytes, self.work_per_step = 0, 4 * len(nodes) + 1
        self.most_invalid = max(MOST_INVALID_SWEEPS, _MOST_INVALID_STEPS // (len(nodes) + 64))

    def start(self, bundle: Bundle) -> "PenalisedChains":
        return PenalisedChains(self, bundle, self.constraints.penalty)


class PenalisedChains(Chains):
    """A step is a sweep that ends valid."""

    def __init__(self, plan: PenalisedPlan, bundle: Bundle, penalty: Penalty) -> None:
        super().__init__(bundle)
        self._plan, self._wanted = plan, 0
        self._set_penalty(penalty)
        self._states = PenalisedStates(
            *(bundle.device.states(bundle.count, each) for each in plan.templates)
        )
        self._listed = np.zeros(plan.most_listed, np.uint32)
        self._partners = np.zeros(DRAWN_AHEAD, np.uint32)

    def _set_penalty(self, penalty: Penalty) -> None:
        """One penalty for all edges goes with tolls of 1. Those of strata are tolls themselves."""
        plan, self._slot_map = self._plan, self._plan.slot_map
        if not isinstance(penalty, int):
            tolls = np.array(penalty, np.uint32)[plan.passes.edge_strata]
            penalty, self._slot_map = 1, self._slot_map._replace(tolls=tolls)
        disjoint, compound = plan.constraints.disjoint, plan.rules.has_compound_moves
        self._rules = MoveRules(int(disjoint), penalty, int(compound))

    def owed(self) -> Array:
        """Twice the tolls of each chain's edges."""
        owed = np.empty((self._bundle.count, len(self._slot_map.tolls)), np.int64)
        self._launch(count_tolls, 1, 1, self._rules.disjoint, self._slot_map, self._states, owed)
        return owed

    def go_on_with(self, penalty: Penalty) -> None:
        self._set_penalty(penalty)
        self._states.counters[:, OWED] = self.owed().sum(axis=1) // 2

    def _sweep(self, wanted: int, most: int) -> None:
        """Sweep until each chain has `wanted` valid sweeps in all, but at most `most` times."""
        key = self._bundle.key(ONLY_PASS, 0)  # the kernel puts in each chain's own sweep
        shared = (self._rules, self._plan.kinds, self._slot_map, self._plan.passes)
        own = (self._states, self._listed, self._partners)
        self._launch(penalised_sweeps, 1, 1, key, wanted, most, *shared, *own)

    def sweep_once(self) -> Array:
        """Take one sweep, whether it ends valid or not. Returns what each chain then owes."""
        self._sweep(2**62, 1)
        return self._states.counters[:, OWED].copy()

    def advance(self, steps: int) -> None:
        plan, counters = self._plan, self._states.counters
        self._wanted += steps
        most = max(_STEPS_PER_LAUNCH // (plan.work_per_step * self._bundle.count), 1)
        while (counters[:, COUNTED] < self._wanted).any():
            # Never past the cap, so that whether a chain reaches it does not depend on its bundle.
            if not (room := plan.most_invalid - int(counters[:, SINCE_VALID].max())):
                raise InputError(
                    f"sample {self._bundle.first + int(counters[:, SINCE_VALID].argmax())} did not "
                    f"return to a valid state within the cap of {plan.most_invalid:,} sweeps; the "
                    "constraints leave this hypergraph too little room"
                )
            self._sweep(self._wanted, min(most, room))

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        nodes = self._states.nodes.view(np.int32)
        for number, repacker in self._plan.repackers.items():
            repacker.repack(self._bundle, nodes, members[number], ordered)
