"""From the traces of several chains to the number of steps after which the start is forgotten."""

import math
from dataclasses import dataclass

import numpy as np

from .._core.side import Array

# A faster decay is never extrapolated, since the first sweeps also remove the fastest modes.
_FASTEST_DECAY = 1 / 16
_EVIDENT = 3.5  # standard errors; dozens of statistics and checkpoints are looked at
LEAST_DEVIATION = 0.25  # of a count; a rare one may show no spread in a short run
MARGIN = 1.15  # on an estimated relaxation time, which is noisy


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
    visible = signed * np.sign(signed[0]) > _EVIDENT * noise
    overshoots = np.flatnonzero(bias[: length // 2 + 1] > 5 * noise)
    last = int(overshoots.max(initial=max(int(np.argmin(visible)) - 1, 0)))
    rates = [_autocorrelation_decay(tail - tail.mean())]
    if last > 0:
        earlier = last - max(last // 3, 1)
        seen = (bias[last] / max(bias[earlier], noise)) ** (1 / (last - earlier))
        following = signed[last + 1 :][: max(last, 4)] / signed[last]
        slack = 2.5 * noise / bias[last] / math.sqrt(len(following))
        rates.append(min(seen, _slowest_that_fits(following, slack)))
    if bias[last] > _EVIDENT * noise:
        rates.append((bias[last + 1] - noise) / bias[last])
    # A trace cannot show a relaxation time longer than itself.
    rate = min(max(max(rates) ** (1 / MARGIN), _FASTEST_DECAY), 1 - 1 / length)

    relaxation = -1 / math.log(rate)
    hidden = bias[last + 1] + 2 * noise  # the most that the next checkpoint plausibly holds
    needed = last + 1 + relaxation * math.log(max(hidden, 0.5) / tolerance)
    return Decay(needed, length >= 2 * (last + 1.75 * relaxation))


def _slowest_that_fits(following: Array, slack: float) -> float:
    """The slowest decay from 1 that the following values allow. Without this bound, two noisy
    checkpoints that happen to be level would pass for no decay at all."""
    rates = 1 - np.geomspace(1e-4, 1, 200)
    means = rates * (1 - rates ** len(following)) / (1 - rates) / len(following)
    return float(rates[np.argmax(means <= max(following.mean(), 0) + slack)])


def _autocorrelation_decay(centred: Array) -> float:
    """The slowest decay per checkpoint among the lags whose correlation is beyond doubt."""
    variance, slowest, lag, inflation = np.mean(centred**2), 0.0, 1, 1.0
    while variance > 0 and lag <= len(centred) // 2:
        products = centred[lag:] * centred[:-lag]
        correlation = products.mean() / variance
        if correlation < _EVIDENT * math.sqrt(inflation / products.size):
            break
        slowest = max(slowest, correlation ** (1 / lag))
        inflation += 2 * lag * correlation**2  # Bartlett's formula, over the lags up to the next
        lag *= 2
    return slowest
