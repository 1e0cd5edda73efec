"""Bringing samples back from a GPU, while it goes on drawing."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.current_gpu import using_gpu
from .._core.side import Array
from .cuda import Gpu
from .cuda_device import wait_for

_BUFFER_BYTES = 2**24  # pinned memory is scarce


def _unload(event: Any, pinned: Array, destination: Array, first: int) -> None:
    wait_for(event)
    flat = destination.reshape(-1) if destination.flags.c_contiguous else destination.flat
    flat[first : first + len(pinned)] = pinned


def copy_back(gpu: Gpu, ready: Any, arrays: Sequence[Any], destinations: Sequence[Array]) -> None:
    """Copy arrays to the host once the event is ready, on a stream of their own.

    Two pinned buffers take turns: one is widened into its destination while the other fills.
    """
    cuda = gpu.cupy.cuda
    with using_gpu(gpu.number):
        try:
            buffers = gpu.idle_buffers.pop()
        except IndexError:
            buffers = [cuda.alloc_pinned_memory(_BUFFER_BYTES) for _ in range(2)]
        stream, arriving = cuda.Stream(non_blocking=True), None
        stream.wait_event(ready)
        for array, destination in zip(arrays, destinations, strict=True):
            size = _BUFFER_BYTES // array.itemsize
            for first in range(0, array.size, size):
                pinned = np.frombuffer(buffers[0], array.dtype, min(size, array.size - first))
                source = array.data + first * array.itemsize
                source.copy_to_host_async(pinned.ctypes.data, pinned.nbytes, stream)
                arrived, arriving = arriving, (stream.record(), pinned, destination, first)
                if arrived:
                    _unload(*arrived)
                buffers.reverse()
        if arriving:
            _unload(*arriving)
        gpu.idle_buffers.append(buffers)
