"""Pilot chains, and the statistics that are followed along them."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from .._backends.cpu import CpuDevice
from .._chains.contract import ChainBlock, Plan
from .._core.hypergraph import Hypergraph, sides_of
from .._core.side import Array, Side, offsets_from
from ..kernels.traces import N_STATISTICS, trace_statistics

_TIER_SHARES = (0.1, 0.01)  # of the incidences: the large rows, and the very largest


def _tiers(sizes: Array) -> Array:
    order = np.argsort(-sizes, kind="stable")
    before = offsets_from(sizes[order])[:-1]
    tiers = np.zeros(len(sizes), np.uint8)
    for bit, share in enumerate(_TIER_SHARES):
        tiers[order[before < share * sizes.sum()]] |= 1 << bit
    return tiers


class _Tracer:
    def __init__(self, side: Side, n_nodes: int) -> None:
        self._observed = side.lists()
        self._degrees = side.degrees(n_nodes)
        self._tiers = (_tiers(side.sizes), _tiers(self._degrees))

    def measure(self, device: CpuDevice, members: Array) -> Array:
        totals = np.zeros((len(members), N_STATISTICS), np.int64)
        last_edge = np.full(len(self._degrees), -1, np.int32)
        arguments = (members, self._observed, self._tiers, self._degrees, last_edge, totals)
        device.launch(trace_statistics, (len(members), 1), members.shape[1], *arguments)
        return totals


class Pilots:
    """Chains on the CPU. `traces` has the axes (checkpoint, chain, side, statistic)."""

    def __init__(
        self, hypergraph: Hypergraph, plan: Plan, n_chains: int, seed: int, threads: int
    ) -> None:
        self._device, self._threads, self._sides = CpuDevice(), threads, sides_of(hypergraph)
        self._tracers = [_Tracer(side, hypergraph.n_nodes) for side in self._sides]
        bounds = np.linspace(0, n_chains, min(threads, n_chains) + 1).astype(int).tolist()
        self._blocks = [ChainBlock(self._device, seed, a, b - a) for a, b in pairwise(bounds)]
        self.chains = [plan.start(block) for block in self._blocks]
        observed = self._measure([np.array(side.members[None]) for side in self._sides])
        self.traces = np.repeat(observed, n_chains, axis=0)[None]

    def _measure(self, members: list[Array]) -> Array:
        pairs = zip(self._tracers, members, strict=True)
        return np.stack([tracer.measure(self._device, each) for tracer, each in pairs], axis=1)

    def extend(
        self, checkpoints: int, stride: int, look: Callable[[int, list[Array]], None] | None = None
    ) -> None:
        """Add checkpoints, `stride` steps apart. `look` is shown (first chain, members)."""

        def follow(number: int) -> Array:
            block, chains = self._blocks[number], self.chains[number]
            members = [np.empty((block.count, len(side.members)), np.int32) for side in self._sides]
            trace = []
            for _ in range(checkpoints):
                chains.advance(stride)
                chains.pack(members, ordered=look is not None)
                trace.append(self._measure(members))
                if look:
                    look(block.first, members)
            return np.array(trace)

        parts = self._device.map(follow, range(len(self._blocks)), self._threads)
        self.traces = np.concatenate([self.traces, np.concatenate(parts, axis=1)])
