"""The product's CUDA device, with NumPy standing in for CuPy and launches that execute PTX."""

import contextlib
import math
from collections import Counter, defaultdict
from types import SimpleNamespace

import numpy as np

from nudhy_gpu._backends.cuda import CudaDevice

from .compile import ptx_of, signature_of
from .execute import run


class DeviceArray:
    """As with CuPy, the host cannot read this by accident."""

    def __init__(self, memory):
        self.memory = memory

    def __getattr__(self, name):
        if name in ("shape", "dtype", "size", "nbytes", "ndim"):
            return getattr(self.memory, name)
        raise AttributeError(name)

    def __array__(self, *args, **kwargs):
        raise TypeError("implicit conversion of a device array")

    def __len__(self):
        return len(self.memory)

    def __getitem__(self, index):
        return DeviceArray(self.memory[index])

    def __setitem__(self, index, value):
        self.memory[index] = value.memory

    def fill(self, value):
        self.memory.fill(value)

    def get(self, out=None):
        if out is None:
            return self.memory.copy()
        out[...] = self.memory
        return out


class PtxDevice(CudaDevice):
    def __init__(self, number=0, free_bytes=2**28, largest_allocation=math.inf):
        self.counts = defaultdict(Counter)
        self.signatures = {}
        self.refusals = 0
        self._largest_allocation = largest_allocation

        class Device(contextlib.nullcontext):
            mem_info = (free_bytes, free_bytes)

            def synchronize(self):
                pass

        properties = {"name": b"PTX on the CPU", "major": 8, "minor": 0}
        runtime = SimpleNamespace(
            getDeviceProperties=lambda _: properties, getDeviceCount=lambda: 1
        )
        cupy = SimpleNamespace(
            cuda=SimpleNamespace(Device=Device, runtime=runtime),
            get_default_memory_pool=lambda: SimpleNamespace(free_bytes=lambda: 0),
            asarray=lambda array: DeviceArray(np.array(array, order="K")),
            zeros=lambda shape, dtype: DeviceArray(np.zeros(shape, dtype)),
            empty=self._empty,
        )
        super().__init__(cupy, SimpleNamespace(empty_pinned=np.empty), number)

    def _empty(self, shape, dtype):
        if math.prod(shape) * np.dtype(dtype).itemsize > self._largest_allocation:
            self.refusals += 1
            raise MemoryError("out of device memory")
        return DeviceArray(np.full(shape, 0x5A5A5A5A).astype(dtype))  # fresh memory is not zero

    def _run(self, entry, blocks, threads, arguments):
        assert not any(isinstance(each, np.ndarray) for each in arguments), "a host array"
        assert 0 < blocks < 2**31
        arguments = [each.memory if isinstance(each, DeviceArray) else each for each in arguments]
        name = entry.__name__.removesuffix("_entry")
        self.signatures[name] = (entry, signature_of(arguments))
        self.counts[name].update(
            run(ptx_of(*self.signatures[name]), range(blocks), threads, arguments)
        )
        self.counts[name]["launches"] += 1
