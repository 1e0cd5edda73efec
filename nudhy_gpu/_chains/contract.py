"""What every method provides: a plan, which starts chains on a block of sample numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from .._backends import Device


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


class Chains(Protocol):
    accepted: int  # moves, summed over the chains; counted on the CPU only
    proposed: int

    def advance(self, steps: int) -> None:
        """Take more steps. Two calls give what one call for their sum would."""

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        """Write the states into a (chains, incidences) array for each side. Unless `ordered`,
        the nodes of an edge may be left unsorted."""


class Plan(Protocol):
    """The tables that all chains of one method share."""

    widths: list[int]  # the incidences on each side
    state_bytes: int  # of one chain
    scratch_bytes: int  # of one chain on a GPU, where all its items run at once
    work_per_step: int  # roughly, in exchanges

    def start(self, block: ChainBlock) -> Chains:
        """Chains at the observed hypergraph."""
