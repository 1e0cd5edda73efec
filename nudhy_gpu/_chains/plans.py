"""What every method provides: a plan, which starts chains on a block of sample numbers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from .._backends import Device
from .._core.hypergraph import Hypergraph, widths_of
from ..kernels.packing.output import COLUMNS_PER_ITEM, transpose_sheet
from .axes import SideAxes

WORD = 32  # chains that take their coins from the bits of one stream


@dataclass(frozen=True)
class ChainBlock:
    """The chains of consecutive samples, which run together on one device."""

    device: Device
    seed: int
    first: int
    count: int

    def key(self, pass_number: int, sweep: int) -> tuple[int, int, int]:
        """The kernels' random key. All three fit an int64, so that nothing compiles twice."""
        signed_seed = self.seed - (self.seed >> 63 << 64)
        return signed_seed, pass_number << 48 | self.first, sweep

    def word_key(self, pass_number: int, sweep: int) -> tuple[int, int, int]:
        """The same for kernels in which each word of 32 chains has a stream."""
        return replace(self, first=self.first // WORD).key(pass_number, sweep)

    def aligned_key(self, unit: int, pass_number: int, sweep: int) -> tuple[int, int, int]:
        """The same for a stream for each chain of its whole vectors, of `unit` chains each."""
        return replace(self, first=self.first - self.first % unit).key(pass_number, sweep)

    def write_sheet(self, sheet: Any, order: tuple[int, int, int], members: Any) -> None:
        """On a GPU: see kernels/output.py."""
        shape = (members.shape[1], -(-sheet.shape[1] // COLUMNS_PER_ITEM))
        self.device.launch(transpose_sheet, shape, sheet.shape[1], sheet, order, members)

    def spanned(self, unit: int) -> int:
        """How many aligned runs of `unit` chains it touches."""
        return -(-(self.first % unit + self.count) // unit)


class Chains(Protocol):
    accepted: int  # moves, summed over the chains; counted on the CPU only
    proposed: int

    def advance(self, steps: int) -> None:
        """Take more steps. Two calls give what one call for their sum would."""

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        """Write the states into a (chains, incidences) array for each side. Unless `ordered`,
        the nodes of an edge may be left unsorted."""


class Plan(ABC):
    """The tables that all chains of one method share."""

    state_bytes: int  # of one chain
    scratch_bytes: int  # of one chain on a GPU, where all its items run at once
    work_per_step: int  # roughly, in exchanges
    lanes = 1  # chains that a CPU advances together, at little more than the cost of one
    narrow_lanes = 1  # the same with the narrowest vectors

    def __init__(self, hypergraph: Hypergraph) -> None:
        self.widths = widths_of(hypergraph)  # the incidences on each side
        self.node_type = np.min_scalar_type(hypergraph.n_nodes)

    @property
    def parts(self) -> Sequence["Plan"]:
        """Plans that can be drawn apart, and together give this one's samples."""
        return [self]

    @property
    def side_numbers(self) -> list[int]:
        """The sides that its chains pack."""
        return [number for number, width in enumerate(self.widths) if width]

    @abstractmethod
    def start(self, block: ChainBlock) -> Chains:
        """Chains at the observed hypergraph."""

    def finish(self, block: ChainBlock, members: Sequence[Any]) -> None:  # noqa: B027
        """What is left to do once each of the parts has packed."""


class SidePlan(Plan):
    """The part of the lock-step `shuffle` that draws one side."""

    def __init__(self, hypergraph: Hypergraph, side: SideAxes) -> None:
        super().__init__(hypergraph)
        self.number, self.n_slots = side.number, len(side.matrix.members)

    @property
    def side_numbers(self) -> list[int]:
        return [self.number]


class SweptChains(ABC):
    """Chains of one side, which take a sweep at a time. They do not count their moves."""

    accepted = proposed = 0

    def __init__(self) -> None:
        self._sweeps_done = 0

    def advance(self, steps: int) -> None:
        for sweep in range(self._sweeps_done, self._sweeps_done + steps):
            self._sweep(sweep)
        self._sweeps_done += steps

    @abstractmethod
    def _sweep(self, sweep: int) -> None: ...
