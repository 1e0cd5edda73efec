"""How long a launch would take on a V100. This is a projection, and no measurement.

A few chains of every item are executed, and stand for the rest. The constants were fitted once, to
GPGPU-Sim's times for the kernels of release 0.2.0, and are frozen.
"""

import functools
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from nudhy_gpu._backends import cuda_device, item_ranges
from nudhy_gpu._backends.cuda_abi import flatten, kind_of
from nudhy_gpu._backends.cuda_device import THREADS_PER_BLOCK

from .compile import ptx_of, resources
from .device import PtxDevice
from .execute import profile

# The card.
SMS, HERTZ, WARPS_PER_SM, REGISTERS_PER_SM = 80, 1.132e9, 64, 65536
MEMORY_BYTES, L2_BYTES, LAUNCH = 16 * 2**30, 6 * 2**20, 5000
# Fitted, in cycles.
ALONE = 3.0  # from one instruction of a lone warp to its next
HIT, MISS = 20, 330  # a wait for L1, and what a miss adds
ISSUED = 2.0  # 32-bit warp instructions in a cycle of one SM
DRAM, L2 = 550, 1800  # bytes in a cycle
SCATTERED = 10  # single stores in a cycle

_FOLLOWED = 3
_registers = functools.cache(lambda ptx: resources(ptx, 80)[0])


def cycles_of(costs, chains, registers, footprint):
    """From the profile of a launch, and the bytes of its arrays."""
    issued, waits, misses = costs[..., :3].max(axis=1).T
    moved, missed, scattered = chains * costs[:, -1, 3:].sum(axis=0)
    latencies, warps = ALONE * issued + HIT * waits + MISS * misses, chains / 32
    resident = SMS * min(WARPS_PER_SM, REGISTERS_PER_SM // (32 * -(-registers // 8) * 8))
    busy = min(SMS, -(-chains * len(costs) // THREADS_PER_BLOCK))
    return LAUNCH + max(
        latencies.max(),
        warps * latencies.sum() / resident,
        warps * issued.sum() / (busy * ISSUED),
        moved / (busy * 128),
        missed / (DRAM if footprint > L2_BYTES else L2),
        scattered / SCATTERED,
    )


@dataclass
class KernelTime:
    launches: int = 0
    seconds: float = 0.0
    most_threads: int = 0
    seconds_with_one_item: float = 0.0  # in launches that have a single thread for each chain


class ProjectingDevice(PtxDevice):
    """It cuts launches as the real launcher does, and adds them up as if on one stream."""

    def __init__(self):
        self.times = defaultdict(KernelTime)

    def empty(self, chains, size, dtype):
        return np.zeros((max(size, 1), chains), dtype)

    def table(self, array):
        return np.ascontiguousarray(array)

    def launch(self, kernel, shape, work, *arguments):
        ptx, flat = ptx_of(kernel, kind_of(arguments)), list(flatten(arguments))
        footprint, chains = sum(getattr(each, "nbytes", 0) for each in flat), shape[0]
        for first, count in item_ranges(shape, work, cuda_device._STEPS_PER_LAUNCH):
            launched, followed = [chains, first, count, *flat], min(_FOLLOWED, chains)
            costs = profile(ptx, (chains, count), followed, THREADS_PER_BLOCK, launched)
            seconds = cycles_of(costs, chains, _registers(ptx), footprint) / HERTZ
            time = self.times[kernel.__name__]
            time.launches, time.seconds = time.launches + 1, time.seconds + seconds
            time.most_threads = max(time.most_threads, chains * count)
            time.seconds_with_one_item += seconds * (count == 1)
        return 0
