"""From the traces of several chains to the number of steps after which the start is forgotten."""

import math
from dataclasses import dataclass

import numpy as np

from .._side import Array

# A faster decay is never extrapolated: slower modes can hide under the noise.
_FASTEST_DECAY = 0.25


@dataclass(frozen=True)
class Decay:
    checkpoints: float  # after which the bias is within the tolerance
    settled: bool  # whether the trace was long enough to tell


def estimate_decay(trace: Array, tolerance: float, least_deviation: float = 0.0) -> Decay:
    """Judge one statistic. `trace` has the axes (checkpoint, chain), and starts at step 0.

    The second half gives the stationary mean and standard deviation. The bias is followed until
    it sinks into the noise, and from there extrapolated geometrically, at the slower of its own
    last rate and that of the autocorrelation. `tolerance` is in standard deviations.
    """
    trace = (trace - trace[0, 0]).astype(float)
    if not trace.any():
        return Decay(0, True)
    length, n_chains = len(trace) - 1, trace.shape[1]
    tail = trace[length // 2 + 1 :]
    deviation = max(tail.std(), least_deviation, 1e-9 * np.abs(trace).max())
    signed = (trace.mean(axis=1) - tail.mean()) / deviation
    bias, noise = np.abs(signed), math.sqrt((1 + 1 / len(tail)) / n_chains)

    # The last checkpoint of the first descent that stands out, or of a later overshoot.
    visible = signed * np.sign(signed[0]) > 2.5 * noise
    overshoots = np.flatnonzero(bias[: length // 2 + 1] > 5 * noise)
    last = int(overshoots.max(initial=max(np.argmin(visible) - 1, 0)))
    rates = [_FASTEST_DECAY]
    if last > 0:
        earlier = last - max(last // 3, 1)
        rates.append((bias[last] / max(bias[earlier], noise)) ** (1 / (last - earlier)))
    if bias[last] > 2.5 * noise:
        rates.append((bias[last + 1] - noise) / bias[last])
    # A trace cannot show a relaxation time longer than itself.
    rate = min(max(*rates, _autocorrelation_decay(tail - tail.mean())), 1 - 1 / length)

    relaxation = -1 / math.log(rate)
    hidden = bias[last + 1] + 2 * noise  # the most that the next checkpoint plausibly holds
    needed = last + 1 + relaxation * math.log(max(hidden, 1) / tolerance)
    return Decay(needed, length >= 2 * (last + 2 * relaxation))


def _autocorrelation_decay(centred: Array) -> float:
    """The slowest decay per checkpoint among the lags whose correlation is beyond doubt."""
    variance, slowest, lag, inflation = np.mean(centred**2), 0.0, 1, 1.0
    while variance > 0 and lag <= len(centred) // 2:
        products = centred[lag:] * centred[:-lag]
        correlation = products.mean() / variance
        if correlation < 3 * math.sqrt(inflation / products.size):
            break
        slowest = max(slowest, correlation ** (1 / lag))
        inflation += 2 * lag * correlation**2  # Bartlett's formula, over the lags up to the next
        lag *= 2
    return slowest
