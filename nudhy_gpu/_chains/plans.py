"""What every chain provides: a plan, which describes itself and starts bundles of chains."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._backends import Allocate, Arguments, Device
from .._core.constraints import Constraints
from .._core.hypergraph import Hypergraph, sides_of, widths_of
from .._core.side import Array, ceil_div, stable_order
from ..kernels.base.random import PASS_SHIFT, Key
from .axes import UNION, SideAxes
from .streams import StreamRules

WORD = 32  # chains that take their coins from the bits of one stream


@dataclass(frozen=True)
class Terms:
    """What a plan is to draw."""

    hypergraph: Hypergraph
    model: str
    constraints: Constraints
    rules: StreamRules

    @property
    def model_allows_strata(self) -> bool:
        """Whether there are no strata, or the one model that is drawn within them."""
        return self.model == "degs" or not self.constraints.stratified


@dataclass(frozen=True)
class Bundle:
    """The chains of consecutive samples, which run together on one device."""

    device: Device
    seed: int
    first: int
    count: int

    def key(self, pass_number: int, sweep: int) -> Key:
        """The key for kernels in which each chain has a stream."""
        return self._key_from(self.first, pass_number, sweep)

    def word_key(self, pass_number: int, sweep: int) -> Key:
        """The key for kernels in which each word of 32 chains has a stream."""
        return self._key_from(self.first // WORD, pass_number, sweep)

    def aligned_key(self, unit: int, pass_number: int, sweep: int) -> Key:
        """The key for kernels that give a stream to each chain of whole vectors, of `unit` each."""
        return self._key_from(self.first - self.first % unit, pass_number, sweep)

    def _key_from(self, first: int, pass_number: int, sweep: int) -> Key:
        signed_seed = self.seed - (self.seed >> 63 << 64)  # an int64, so nothing compiles twice
        return Key(signed_seed, pass_number << PASS_SHIFT | first, sweep)

    def reseeded(self, salt: object) -> "Bundle":
        """The same samples, with coins that are independent of these and of any other salt's."""
        digest = hashlib.sha256(f"{self.seed} {salt}".encode()).digest()
        return replace(self, seed=int.from_bytes(digest[:8]))

    def spanned(self, unit: int) -> int:
        """How many aligned runs of `unit` chains it touches."""
        return ceil_div(self.first % unit + self.count, unit)


class Chains(ABC):
    """The states of one bundle."""

    accepted = proposed = 0  # moves, summed over the chains; only some count them, on the CPU

    def __init__(self, bundle: Bundle) -> None:
        self._bundle, self._device = bundle, bundle.device
        self._n_vectors = bundle.count  # fewer, for chains that share vectors

    @abstractmethod
    def advance(self, steps: int) -> None:
        """Take more steps. Two calls give what one call for their sum would."""

    @abstractmethod
    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        """Write the states into each side's lists, or into the room that the plan makes for it.
        Unless `ordered`, the nodes of an edge may be left unsorted."""

    def unpacked(self, side: int) -> Any:
        """One side's states as they lie, if the plan has `sliced_cells` or `lane_starts`."""
        return None

    def _launch(
        self,
        kernel: Callable[[Any, Any, *Arguments], Any],
        items: int,
        work: int,
        *arguments: *Arguments,
    ) -> int:
        """Run so many items of a kernel in every chain, or in every vector of them."""
        return self._device.launch(kernel, (self._n_vectors, items), work, *arguments)


class SweptChains(Chains):
    """Chains that take a sweep at a time."""

    _sweeps_done = 0

    def advance(self, steps: int) -> None:
        for sweep in range(self._sweeps_done, self._sweeps_done + steps):
            self._sweep(sweep)
        self._sweeps_done += steps

    @abstractmethod
    def _sweep(self, sweep: int) -> None: ...


class DirectDraw(Chains):
    """Samples that need no chain: packing draws them."""

    def __init__(self, bundle: Bundle, draw: Callable[[Bundle, Sequence[Any]], None]) -> None:
        super().__init__(bundle)
        self._draw = draw

    def advance(self, steps: int) -> None:
        """There is nothing to advance."""

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        self._draw(self._bundle, members)


class SlicedCells(NamedTuple):
    """How a bit-sliced state is laid out."""

    outer_axis: int  # whose lines are the matrix's rows
    lines: tuple[Array, Array]  # the edges' numbers and the nodes', in the matrix's order
    observed: Array  # a word for each cell, with all bits set or none


class PilotView(NamedTuple):
    """Another hypergraph, of one side, as whose samples calibration follows a plan's chains."""

    hypergraph: Hypergraph
    plan: "Plan"  # the same chains, giving samples of it
    axes: SideAxes
    is_rigid: bool
    stands_for: int | None = None  # the side of the input, if just one
    # For a graph's adjacency matrix, whose edges are nodes too:
    node_classes: Array | None = None  # a number that exchangeable nodes share
    is_hollow: bool = False  # whether the diagonal stays empty


class StandIn(NamedTuple):
    """A freer chain, whose calibrated sweeps a plan takes."""

    plan: "Plan"
    constraints: Constraints  # that its pilots are to assume


class PlanBase:
    """What a way of drawing says of itself before any of its tables are built."""

    name: ClassVar[str]
    honours: ClassVar[frozenset[str]] = frozenset()  # constraints; it refuses every other
    runs_on_gpu: ClassVar[bool] = True
    has_penalty: ClassVar[bool] = False  # which pilots must choose first

    def __init__(self, terms: Terms) -> None:
        terms.constraints.require_among(self.honours, f"the {self.name} chain")

    @classmethod
    def suits(cls, terms: Terms) -> bool:
        """Whether it is the chain for this hypergraph, given that it honours the constraints."""
        return True

    @classmethod
    def fits(cls, terms: Terms) -> bool:
        return cls.honours.issuperset(terms.constraints.asked) and cls.suits(terms)


class Plan(PlanBase, ABC):
    """The tables that all chains of one kind share, and what others need to know of them."""

    # For choosing sizes and hardware.
    state_bytes: int  # of one chain
    scratch_bytes: int  # of one chain on a GPU, where all its items run at once
    work_per_step: int  # roughly, in exchanges
    lanes = 1  # chains that a CPU advances together, at little more than the cost of one
    narrow_lanes = 1  # the same with the narrowest vectors
    bundle_bytes = 2**21  # of the states that a CPU thread advances together, within its cache
    kernel_sets: frozenset[str] = frozenset()  # which a GPU must pass the self-test of
    needs_finishing = False  # whether `finish` does anything

    # For calibration.
    pilot_unit = WORD  # pilots come in multiples of this; fewer where each chain costs in full
    ties_sides = False  # whether what one side may hold depends on the other
    stand_in: StandIn | None = None
    keeps_edge_numbers = True  # or else they are drawn afresh whenever a sample is packed
    follows_all_lines = False  # as sets, and not only those that hide among near repeats
    sliced_cells: Mapping[int, SlicedCells] | None = None  # by side, if its state is bit-sliced
    lane_starts: Array | None = None  # each edge's first slot, if its state is lists in lanes

    def __init__(self, terms: Terms) -> None:
        super().__init__(terms)
        self.widths = widths_of(terms.hypergraph)  # the incidences on each side
        self.packing_work = sum(self.widths) // 8  # of a sample, like `work_per_step`
        self._follows_union = terms.rules.follows_unions and terms.constraints.disjoint
        self._hypergraph = terms.hypergraph
        self.node_type = np.min_scalar_type(terms.hypergraph.n_nodes)

    @property
    def parts(self) -> Sequence["Plan"]:
        """Plans that can be drawn apart, and together give this one's samples."""
        return [self]

    @property
    def side_numbers(self) -> list[int]:
        """The sides that its chains pack."""
        return [number for number, width in enumerate(self.widths) if width]

    @property
    def followed_sides(self) -> list[int]:
        """Those that pilots follow. Under `disjoint`, nodes may change roles freely while the few
        that an edge lacks stay the same, which only the union of both sides shows."""
        has_union = self._follows_union and self.ties_sides and all(self.widths)
        return [*self.side_numbers, *([UNION] if has_union else [])]

    def union_columns(self) -> Array:
        """For each slot of the union, a slot of the same edge in both sides' lists end to end."""
        edges = [side.edge_of_slot for side in sides_of(self._hypergraph)]
        return stable_order(np.concatenate(edges, dtype=np.int64))

    @property
    def is_exact(self) -> bool:
        """Whether one sweep is already uniform, so that calibration needs no pilots."""
        return False

    def pilot_views(self) -> list[PilotView]:
        """What calibration is to follow. With none, it follows the parts on the input itself."""
        return []

    def rooms(self, numbers: range, allocate: Allocate, in_passing: bool) -> list[Any]:
        """For each side of these samples."""
        return [self.room(side, numbers, allocate, in_passing) for side in range(len(self.widths))]

    def room(self, side: int, numbers: range, allocate: Allocate, in_passing: bool) -> Any:
        """For one side of these samples, in the smallest form. Samples that are read `in_passing`,
        where they are drawn and a few at a time, take the form that is quickest to make."""
        return allocate((len(numbers), self.widths[side]), np.int32)

    @abstractmethod
    def start(self, bundle: Bundle) -> Chains:
        """Chains at the observed hypergraph."""

    def finish(self, bundle: Bundle, members: Sequence[Any]) -> None:
        """Do what is left once each of the parts has packed."""
