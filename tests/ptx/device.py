"""A device whose launches execute the kernels' PTX over NumPy arrays, each checked on its own."""

from collections import Counter, defaultdict
from contextlib import contextmanager
from unittest import mock

import numpy as np

from nudhy_gpu._backends import allocating_on
from nudhy_gpu._backends.cpu import CpuDevice
from nudhy_gpu._backends.cuda_abi import flatten, kind_of
from nudhy_gpu._backends.cuda_device import THREADS_PER_BLOCK, CudaDevice
from nudhy_gpu._chains.bitsets import Listable
from nudhy_gpu._chains.plans import Bundle
from nudhy_gpu._inference import pair_tally
from nudhy_gpu._sampling.drawing import empty_samples, fill_bundle
from nudhy_gpu.analysis._engine import portions

from .compile import ptx_of
from .execute import run, run_blocks


def name_of(kernel):
    return kernel.name + ("" if kernel.cell_bytes == 4 else f"_{8 * kernel.cell_bytes}")


class PtxDevice(CudaDevice):
    """With `counting`, it counts sectors instead of looking for races."""

    multiprocessors, shared_bytes = 80, 96 * 2**10  # a V100's

    def __init__(self, counting=False):
        self.counts, self.kinds, self._counting = defaultdict(Counter), {}, counting

    def empty(self, chains, size, dtype):
        (memory,) = CpuDevice().empty(1, max(size, 1) * chains, dtype)  # aligned, as a GPU's is
        memory.view(np.uint8)[:] = 0x5A  # fresh memory is not zero
        return memory.reshape(-1, chains)

    def free_bytes(self):
        return 16 * 2**30

    def zeros(self, shape, dtype):
        return np.zeros(shape, dtype)

    def table(self, array):
        return np.array(array, order="K")

    def launch(self, kernel, shape, work, *arguments):
        (chains, items), name = shape, kernel.__name__
        self.kinds[name] = kernel, kind_of(arguments)
        thread_blocks, flat = (
            range(-(-chains * items // THREADS_PER_BLOCK)),
            [chains, 0, items, *flatten(arguments)],
        )
        checks = (not self._counting, self._counting)
        self.counts[name].update(
            run(ptx_of(*self.kinds[name]), thread_blocks, THREADS_PER_BLOCK, flat, *checks)
        )
        return 0

    def launch_blocks(self, kernel, blocks, work, *arguments):
        assert blocks.shared_bytes <= self.shared_bytes
        self.kinds[name := name_of(kernel)] = kernel, ()
        shape = range(blocks.n_blocks), blocks.threads, blocks.shared_bytes
        self.counts[name].update(run_blocks(ptx_of(kernel), *shape, [0, *arguments]))

    def read(self, reader, batch):
        """What a statistic makes of a batch here."""

        @contextmanager
        def here(data, *_):
            yield portions.Workplace(
                self, CpuDevice(), 1, [portions.Portion(self, data, data.start)]
            )

        with (
            mock.patch.object(portions, "workplace", here),
            mock.patch.object(pair_tally, "workplace", here),
            mock.patch.object(pair_tally.RunningPairs, "_room_for_meetings", lambda *_: None),
        ):
            return reader(batch)

    def draw(self, plan, steps, seed, numbers):
        allocate = allocating_on(self)
        sides = empty_samples(plan, numbers, allocate=allocate)
        fill_bundle(plan, steps, Bundle(self, seed, numbers.start, len(numbers)), sides)
        for number, side in enumerate(sides):
            if isinstance(side, Listable):
                sides[number] = allocate((len(side), side.n_slots), np.int32)
                side.write_lists(self, sides[number])
        return sides
