"""Choosing the penalised sweep's penalty, from the hypergraph, the model and the constraints alone.

The weight of a violation starts at half the inverse of the violations that free chains have, and is
halved until three sweeps in four end valid. A lower one would make the way round a violation rarer.
"""

from dataclasses import replace

import numpy as np

from .._backends.cpu import CpuDevice
from .._chains.constrained.penalised import PenalisedChains, PenalisedPlan
from .._chains.plans import Bundle, Terms
from .._core.constraints import Constraints, Penalty
from .._core.ensemble import pieces_of
from .._core.hypergraph import cached
from .._core.side import Array, ceil_div
from .calibration import PILOT_SEED

_PILOT_STEPS = 2**20  # for each penalty that is tried, unless the fewest sweeps take more
_FEWEST_CHAINS, _FEWEST_SWEEPS = 4, 10
_HIGHEST = 32  # the bits of one random word
_STILL_FALLING = 0.8  # of what was owed one stage before


class _PenaltyPilots:
    """Chains that start at the input, by default with no penalty at all."""

    def __init__(self, plan: PenalisedPlan, threads: int, penalty: int = 0) -> None:
        affordable = _PILOT_STEPS // (sum(plan.widths) + 1)
        n_chains = min(max(affordable // 64, _FEWEST_CHAINS), 64)
        self.half = min(max(affordable // n_chains, _FEWEST_SWEEPS), 256) / 2  # of a stage's sweeps
        self._device, self._strata = CpuDevice(), plan.passes.edge_strata
        self.shares = [
            PenalisedChains(plan, Bundle(self._device, PILOT_SEED, each.start, len(each)), penalty)
            for each in pieces_of(range(n_chains), ceil_div(n_chains, threads))
        ]

    def run(self, n_sweeps: float) -> Array:
        """What each chain owes after each sweep."""

        def trace(chains: PenalisedChains) -> Array:
            return np.array([chains.sweep_once() for _ in range(int(n_sweeps))])

        return np.hstack(self._device.map(trace, self.shares, len(self.shares)))

    def by_stratum(self) -> Array:
        """What a chain now owes there, on average."""
        owed = np.concatenate([chains.owed() for chains in self.shares])
        return np.bincount(self._strata, owed.sum(axis=0)) / (2 * len(owed))


def _is_mostly_valid(owed: Array) -> bool:
    return 4 * int(np.count_nonzero(owed)) <= owed.size


def _for_each_stratum(plan: PenalisedPlan, threads: int) -> Penalty:
    """Choose a penalty for each stratum of edges.

    The pilots come back from where free chains go, since valid ones can take very long to find the
    invalid states that then hold them.
    """
    pilots = _PenaltyPilots(plan, threads)
    pilots.run(pilots.half)
    free, before = pilots.by_stratum(), np.inf
    penalties = np.clip(np.frexp(2 * np.count_nonzero(free) * free)[1], 1, _HIGHEST)
    while True:
        penalty = int(penalties[0]) if len(penalties) == 1 else tuple(penalties.tolist())
        for chains in pilots.shares:
            chains.go_on_with(penalty)
        pilots.run(pilots.half)
        stages = [(pilots.run(pilots.half / 4), pilots.by_stratum()) for _ in range(4)]
        blame = np.mean([each for _, each in stages], axis=0) / penalties
        guilty = (2 * blame >= blame.max()) & (penalties < _HIGHEST)
        if _is_mostly_valid(np.concatenate([owed for owed, _ in stages])) or not guilty.any():
            return penalty
        violations = float(blame @ penalties if len(penalties) == 1 else blame.sum())
        if violations < 1 or violations > _STILL_FALLING * before:
            penalties += guilty
        before = violations


def _as_in_version_2(plan: PenalisedPlan, threads: int) -> int:
    """Choose one penalty for all strata, trying each from the observed state."""

    def later_half(penalty: int) -> Array:
        pilots = _PenaltyPilots(plan, threads, penalty)
        owed = pilots.run(pilots.half * (2 if penalty else 1))
        return owed[len(owed) // 2 :]

    free = later_half(0)
    penalty = max((2 * int(free.sum()) // free.size).bit_length(), 1)
    while penalty < _HIGHEST and not _is_mostly_valid(later_half(penalty)):
        penalty += 1
    return min(penalty, _HIGHEST)


def with_penalty(terms: Terms, threads: int) -> Constraints:
    """The constraints of the penalised chain, with their penalty."""

    def run_pilots() -> Penalty:
        if not terms.hypergraph.n_edges:  # so there is no stratum, and any penalty will do
            return 1
        choose = _for_each_stratum if terms.rules.has_compound_moves else _as_in_version_2
        return choose(PenalisedPlan(terms), threads)

    key = ("penalty", terms.model, terms.constraints, terms.rules)
    return replace(terms.constraints, penalty=cached(terms.hypergraph, key, run_pilots))
