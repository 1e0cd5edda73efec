"""Choosing the number of `shuffle` sweeps, from the hypergraph and the model alone."""

import math
from dataclasses import dataclass

from .._backends.cpu import available_threads
from .._chains.methods import has_single_member, plan_for, rigid_sides
from .._core.hypergraph import Hypergraph, cached
from .._core.side import Array
from ..kernels.traces import RETAINED
from .decay import Decay, estimate_decay
from .pilots import Pilots

_PILOT_SEED = 0x6E75646879
_PILOT_INCIDENCES = 2**18  # over all pilot chains, so that smaller inputs get more of them
_FIRST_SWEEPS = 10
_PILOT_WORK = 2**28  # the cap, in exchanges
_HUGE = 2**23  # incidences; above this, the pilots' memory matters
_TINY = 1024  # incidences; users draw millions of samples from these
TOLERANCE = 0.003  # the bias that may remain, in standard deviations of one sample


@dataclass(frozen=True)
class Calibration:
    steps: int
    settled: bool  # false if the cap on the work came first


def calibrate(hypergraph: Hypergraph, model: str, threads: int | None = None) -> Calibration:
    return cached(
        hypergraph, ("calibration", model), lambda: _run_pilots(hypergraph, model, threads)
    )


def slowest_decay(traces: Array, rigid: list[bool], tolerance: float) -> Decay:
    """Over all of `Pilots.traces`. A side that could move and has not is unsettled."""
    decays = []
    for side, is_rigid in enumerate(rigid):
        retained = traces[:, :, side, RETAINED]
        if not is_rigid and (retained == retained[0, 0]).all():
            decays.append(Decay(len(traces), False))
        # The statistics are counts, and a rare one may show no spread in a short run.
        decays += [
            estimate_decay(traces[:, :, side, k], tolerance, least_deviation=0.25)
            for k in range(traces.shape[-1])
        ]
    return Decay(max(each.checkpoints for each in decays), all(each.settled for each in decays))


def _run_pilots(hypergraph: Hypergraph, model: str, threads: int | None) -> Calibration:
    if has_single_member(hypergraph, model):
        return Calibration(0, True)
    size, plan = hypergraph.n_incidences, plan_for(hypergraph, model, "shuffle")
    n_chains = min(max(_PILOT_INCIDENCES // size, 8 if size <= _HUGE else 4), 512)
    tolerance, fewest = (1e-4, 32 if size <= 64 else 16) if size <= _TINY else (TOLERANCE, 4)
    longest = min(max(_PILOT_WORK // (n_chains * plan.work_per_step), 64), 4096)

    pilots = Pilots(hypergraph, plan, n_chains, _PILOT_SEED, threads or available_threads())
    done, goal = 0, _FIRST_SWEEPS
    while True:
        pilots.extend(goal - done, 1)
        decay = slowest_decay(pilots.traces, rigid_sides(hypergraph, model), tolerance)
        if decay.settled:
            return Calibration(max(math.ceil(decay.checkpoints), fewest), True)
        if goal == longest:
            return Calibration(min(max(math.ceil(decay.checkpoints), goal), 4 * goal), False)
        done, goal = goal, min(goal + goal // 2, longest)
