"""Pilot chains, which run where the samples will."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._backends import Device
from .._backends.cpu import CpuDevice
from .._chains.axes import UNION
from .._chains.plans import WORD, Bundle, Plan
from .._core.ensemble import pieces_of
from .._core.forms import on_host
from .._core.side import Array, ceil_div
from .lines import LineCounts
from .symmetry import Symmetry
from .tracers import ListTracer, SlicedTracer, Tracer
from .unnumbered import Turnover

_WORTH_THREADS = 2**18  # incidences over all chains


class Pilots:
    """Chains for the sides that a plan draws. Those in lock-step are read as they are, and all
    others are packed first."""

    def __init__(
        self,
        plan: Plan,
        symmetry_of: Callable[[int], Symmetry],
        n_chains: int,
        seed: int,
        threads: int,
        device: Device | None = None,
        turnovers: Sequence[Turnover] = (),
    ) -> None:
        self._host, self._checkpoints, self.turnovers = CpuDevice(), 0, turnovers
        self._reads_packed, numbers = False, plan.followed_sides
        device, self._members = device or self._host, list[Any]()
        self._tracers: dict[int, Tracer]
        if plan.sliced_cells is not None and n_chains % WORD == 0:
            cells = plan.sliced_cells
            self._tracers = {
                k: SlicedTracer(symmetry_of(k), device, n_chains, cells[k]) for k in numbers
            }
        elif plan.lane_starts is not None and n_chains % plan.narrow_lanes == 0:
            starts = plan.lane_starts
            self._tracers = {
                k: ListTracer(symmetry_of(k), device, n_chains, lane_starts=starts) for k in numbers
            }
        else:
            self._reads_packed = True
            columns = {UNION: plan.union_columns()} if UNION in numbers else {}
            self._tracers = {
                k: ListTracer(symmetry_of(k), device, n_chains, columns=columns.get(k))
                for k in numbers
            }
        if self._reads_packed or turnovers:
            self._members = [
                device.zeros((n_chains, width if k in numbers else 0), np.int32)
                for k, width in enumerate(plan.widths)
            ]
        shared = device is self._host and n_chains * sum(plan.widths) > _WORTH_THREADS
        self._threads = threads if shared and self._reads_packed else 1
        size = ceil_div(n_chains, self._threads * plan.lanes) * plan.lanes
        bundles = [
            Bundle(device, seed, each.start, len(each)) for each in pieces_of(range(n_chains), size)
        ]
        # Where the chains are too few to share out, the threads take the plan's parts.
        apart = len(bundles) < self._threads and not plan.needs_finishing
        parts = sorted(plan.parts, key=lambda part: -part.work_per_step) if apart else [plan]
        self._bundles = [bundle for _ in parts for bundle in bundles]
        self.chains = [part.start(bundle) for part in parts for bundle in bundles]

    @property
    def traces(self) -> dict[int, Array]:
        """Each side's trace by its number, with the axes (checkpoint, chain, statistic)."""
        return {number: np.array(tracer.trace) for number, tracer in self._tracers.items()}

    def line_counts(self, side_number: int) -> LineCounts:
        return self._tracers[side_number].line_counts()

    def _source(self, side_number: int) -> Any:
        """What that side's tracer reads."""
        if not self._reads_packed:
            return self.chains[0].unpacked(side_number)
        if side_number == UNION:
            return np.concatenate(self._members, axis=1)
        return self._members[side_number]

    def extend(
        self, checkpoints: int, stride: int, look: Callable[[list[Array]], None] | None = None
    ) -> None:
        """Add checkpoints, `stride` steps apart. `look` is shown each side's packed members."""

        def advance(packs: bool, number: int) -> None:
            bundle, chains = self._bundles[number], self.chains[number]
            chains.advance(stride)
            if packs:
                rows = [side[bundle.first :][: bundle.count] for side in self._members]
                chains.pack(rows, look is not None)

        first, self._checkpoints = self._checkpoints + 1, self._checkpoints + checkpoints
        for checkpoint in range(first, self._checkpoints + 1):
            turnovers = self.turnovers if checkpoint >= self._checkpoints // 2 else ()
            packs = self._reads_packed or bool(turnovers)
            self._host.map(partial(advance, packs), range(len(self._bundles)), self._threads)
            for number, tracer in self._tracers.items():
                tracer.measure(self._source(number), self._checkpoints)
            for turnover in turnovers:
                turnover.measure([*map(on_host, self._members)], checkpoint)
            if look:
                look(self._members)
