"""Choosing the weighted sweep's penalty, from the hypergraph, the model and the constraints
alone."""

from dataclasses import replace

import numpy as np

from .._backends.cpu import CpuDevice
from .._chains.contract import ChainBlock
from .._chains.weighted import WeightedChains, WeightedPlan
from .._core.constraints import Constraints
from .._core.ensemble import pieces_of
from .._core.hypergraph import Hypergraph, cached
from .._core.side import Array
from .calibration import PILOT_SEED

_PILOT_STEPS = 2**20  # for each penalty that is tried, unless the fewest sweeps take more
_FEWEST_CHAINS, _FEWEST_SWEEPS = 4, 10
_HIGHEST = 32  # the bits of one random word


def _violations(plan: WeightedPlan, penalty: int, threads: int) -> Array:
    """After each of the later sweeps of some pilots."""
    affordable = _PILOT_STEPS // (sum(plan.widths) + 1)
    n_chains = min(max(affordable // 64, _FEWEST_CHAINS), 64)
    n_sweeps, device = min(max(affordable // n_chains, _FEWEST_SWEEPS), 256), CpuDevice()

    def run(numbers: range) -> Array:
        chains = WeightedChains(
            plan, ChainBlock(device, PILOT_SEED, numbers.start, len(numbers)), penalty
        )
        trace = [chains.sweep_once() for _ in range(n_sweeps if penalty else n_sweeps // 2)]
        return np.concatenate(trace[len(trace) // 2 :])

    shares = list(pieces_of(range(n_chains), -(-n_chains // threads)))
    return np.concatenate(device.map(run, shares, threads))


def with_penalty(
    hypergraph: Hypergraph, model: str, constraints: Constraints, threads: int
) -> Constraints:
    """The weight starts at half the inverse of the violations that free chains have, and is halved
    until three sweeps in four end valid. A lower one would make the way round a violation rarer."""

    def run_pilots() -> int:
        plan = WeightedPlan(hypergraph, model, constraints)
        free = _violations(plan, 0, threads)
        penalty = max((2 * int(free.sum()) // len(free)).bit_length(), 1)
        while penalty < _HIGHEST:
            found = _violations(plan, penalty, threads)
            if 4 * np.count_nonzero(found) <= len(found):
                break
            penalty += 1
        return min(penalty, _HIGHEST)

    if not constraints.weighted:
        return constraints
    return replace(
        constraints, penalty=cached(hypergraph, ("penalty", model, constraints), run_pilots)
    )
