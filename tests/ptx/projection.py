"""How long a launch would take on a V100. This is a projection, and no measurement.

A few chains of every item are executed, and stand for the rest. The constants were fitted once, to
GPGPU-Sim's times for the kernels of release 0.2.0, and are frozen.

Where threads meet at barriers, a whole block is executed instead, as block_profile.c describes.
"""

import functools
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from nudhy_gpu._backends import cuda_device, item_ranges
from nudhy_gpu._backends.cuda_abi import flatten, kind_of, structs_of
from nudhy_gpu._backends.cuda_device import THREADS_PER_BLOCK

from .compile import ptx_of, resources
from .device import PtxDevice, name_of
from .execute import address_of, profile, profile_block
from .translate import entry_in

# The card.
SMS, HERTZ, WARPS_PER_SM, REGISTERS_PER_SM = 80, 1.132e9, 64, 65536
BLOCKS_PER_SM, SHARED_PER_SM, SCHEDULERS = 32, 96 * 2**10, 4
MEMORY_BYTES, L2_BYTES, LAUNCH = 16 * 2**30, 6 * 2**20, 5000
# Fitted, in cycles.
ALONE = 3.0  # from one instruction of a lone warp to its next
HIT, MISS = 20, 330  # a wait for L1, and what a miss adds
ISSUED = 2.0  # 32-bit warp instructions in a cycle of one SM
DRAM, L2 = 550, 1800  # bytes in a cycle
SCATTERED = 10  # single stores in a cycle
# For blocks. Their waits are followed one by one, so a lone warp gets its scheduler's full rate.
BARRIER = 30
_LATENCIES = round(SCHEDULERS / ISSUED), HIT, MISS, BARRIER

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


def cycles_of_blocks(ptx, blocks, parameters, footprint):
    """The first block stands for all. Each multiprocessor works through its share, with as many
    at once as it has room for. Whatever a block misses comes from L2, and each byte once from DRAM.
    """
    cost = profile_block(ptx, 0, blocks.threads, blocks.shared_bytes, parameters, _LATENCIES)
    warps, registers = -(-np.prod(blocks.threads) // 32), -(-_registers(ptx) // 8) * 8
    resident = min(
        BLOCKS_PER_SM,
        WARPS_PER_SM // warps,
        REGISTERS_PER_SM // (32 * warps * registers),
        SHARED_PER_SM // max(blocks.shared_bytes + entry_in(ptx).static_bytes, 1),
    )
    share, missed = -(-blocks.n_blocks // SMS), blocks.n_blocks * cost.missed_bytes
    return LAUNCH + max(
        -(-share // resident) * cost.cycles,
        share * cost.issued / ISSUED,
        share * cost.wavefronts,
        missed / L2,
        min(missed, footprint) / DRAM if footprint > L2_BYTES else 0,
        blocks.n_blocks * cost.scattered_stores / SCATTERED,
    )


def _bytes_in(arguments):
    return sum(getattr(each, "nbytes", 0) for each in flatten(arguments))


@dataclass
class KernelTime:
    launches: int = 0
    seconds: float = 0.0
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
        footprint, chains = _bytes_in(flat), shape[0]
        for first, count in item_ranges(shape, work, cuda_device._STEPS_PER_LAUNCH):
            launched, followed = [chains, first, count, *flat], min(_FOLLOWED, chains)
            costs = profile(ptx, (chains, count), followed, THREADS_PER_BLOCK, launched)
            seconds = cycles_of(costs, chains, _registers(ptx), footprint) / HERTZ
            time = self.times[kernel.__name__]
            time.launches, time.seconds = time.launches + 1, time.seconds + seconds
            time.seconds_with_one_item += seconds * (count == 1)
        return 0

    def launch_blocks(self, kernel, blocks, work, *arguments):
        for some in blocks.cut(work, SMS):
            structs = structs_of([some.start, *arguments], address_of)
            footprint = _bytes_in(arguments) * len(some) / blocks.n_blocks
            launched = blocks._replace(n_blocks=len(some))
            time = self.times[name_of(kernel)]
            time.launches += 1
            time.seconds += cycles_of_blocks(ptx_of(kernel), launched, structs, footprint) / HERTZ
