"""Pilot chains, and the statistics that are followed along them."""

from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from .._backends.cpu import CpuDevice
from .._chains.contract import ChainBlock, Plan
from .._core.ensemble import pieces_of
from .._core.side import Array, offsets_from, words_for
from ..kernels.traces import N_STATISTICS, trace_statistics
from .rows import RowCounts
from .symmetry import Symmetry

_TIER_SHARES = (0.1, 0.01)  # of the incidences: the large rows, and the very largest
_WORTH_THREADS = 2**18  # incidences over all chains


def _tiers(sizes: Array) -> Array:
    order = np.argsort(-sizes, kind="stable")
    before = offsets_from(sizes[order])[:-1]
    tiers = np.zeros(len(sizes), np.uint8)
    for bit, share in enumerate(_TIER_SHARES):
        tiers[order[before < share * sizes.sum()]] |= 1 << bit
    return tiers


class _Tracer:
    """Follows one side."""

    def __init__(self, symmetry: Symmetry, n_chains: int) -> None:
        self._symmetry = symmetry
        offsets, self._observed = symmetry.side.matrix.lists()
        edges, nodes = (
            (_tiers(sizes), sizes << 32 | parts)
            for sizes, parts in zip(symmetry.sizes, symmetry.tile_parts, strict=True)
        )
        self._rows = (offsets, edges, nodes)
        self._sizes = np.concatenate(symmetry.sizes, dtype=np.int32)
        self.members = np.tile(self._observed, (n_chains, 1))
        self._previous = self.members.copy()
        self._kept: list[Array] = []
        self._tiles: list[Array] = []
        self._stayed = np.zeros(len(self._sizes), np.int64)

    def _count(self, device: CpuDevice, totals: Array, chains: range) -> list[Array]:
        counts = [np.zeros(n, np.int32) for n in (len(self._sizes), len(self._sizes))]
        counts.append(np.zeros(self._symmetry.n_counted_tiles, np.int64))
        marks = np.zeros(words_for(len(self._symmetry.sizes[1])), np.uint64)
        samples = (self.members, self._previous, self._observed)
        arguments = (chains.start, samples, self._rows, marks, (totals, *counts))
        device.launch(trace_statistics, (len(chains), 1), len(self._observed), *arguments)
        return counts

    def at_start(self, device: CpuDevice) -> Array:
        totals = np.zeros((len(self.members), N_STATISTICS), np.int64)
        self._count(device, totals, range(1))
        return totals[[0] * len(totals)]

    def make_room(self) -> None:
        self.members, self._previous = self._previous, self.members

    def measure(self, device: CpuDevice, threads: int) -> Array:
        totals = np.zeros((len(self.members), N_STATISTICS), np.int64)
        shares = list(pieces_of(range(len(totals)), -(-len(totals) // threads)))
        parts = device.map(partial(self._count, device, totals), shares, threads)
        kept, stayed, tiles = (reduce(np.add, each) for each in zip(*parts, strict=True))
        self._stayed += stayed * bool(self._kept)
        self._kept.append(kept)
        self._tiles.append(tiles)
        return totals

    def row_counts(self) -> RowCounts:
        tail, n_chains = self._tiles[len(self._tiles) // 2 :], len(self.members)
        expected = self._symmetry.expected(reduce(np.add, tail) / (len(tail) * n_chains))
        return RowCounts(n_chains, self._sizes, self._kept, self._stayed, *expected)


class Pilots:
    """Chains on the CPU, for the sides that a plan draws. `traces` has, for each side's number,
    the axes (checkpoint, chain, statistic)."""

    def __init__(
        self,
        plan: Plan,
        symmetry_of: Callable[[int], Symmetry],
        n_chains: int,
        seed: int,
        threads: int,
    ) -> None:
        self._device, self._widths, self._n_chains = CpuDevice(), plan.widths, n_chains
        self._threads = threads if n_chains * sum(plan.widths) > _WORTH_THREADS else 1
        size = -(-n_chains // (self._threads * plan.lanes)) * plan.lanes
        self._blocks = [
            ChainBlock(self._device, seed, each.start, len(each))
            for each in pieces_of(range(n_chains), size)
        ]
        self.chains = [plan.start(block) for block in self._blocks]
        self._tracers = {
            number: _Tracer(symmetry_of(number), n_chains) for number in plan.side_numbers
        }
        self.traces = {
            k: tracer.at_start(self._device)[None] for k, tracer in self._tracers.items()
        }

    def row_counts(self, side_number: int) -> RowCounts:
        return self._tracers[side_number].row_counts()

    def extend(
        self, checkpoints: int, stride: int, look: Callable[[list[Array]], None] | None = None
    ) -> None:
        """Add checkpoints, `stride` steps apart. `look` is shown each side's members."""
        members = [np.empty((self._n_chains, 0), np.int32) for _ in self._widths]

        def advance(number: int) -> None:
            block, chains = self._blocks[number], self.chains[number]
            chains.advance(stride)
            chains.pack([side[block.first :][: block.count] for side in members], look is not None)

        added = {number: [trace] for number, trace in self.traces.items()}
        for _ in range(checkpoints):
            for number, tracer in self._tracers.items():
                tracer.make_room()
                members[number] = tracer.members
            self._device.map(advance, range(len(self._blocks)), self._threads)
            for number, tracer in self._tracers.items():
                added[number].append(tracer.measure(self._device, self._threads)[None])
            if look:
                look(members)
        self.traces = {number: np.concatenate(parts) for number, parts in added.items()}
