"""Building a translated kernel, and running it over NumPy arrays."""

import ctypes as c
import functools
import hashlib
import subprocess
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nudhy_gpu._backends.cuda_abi import flatten, parameters_of, structs_of

from .translate import entry_in, kernel_in_c

CAUSES = ["", "out-of-bounds access", "misaligned access", "data race", "division by zero", "trap"]
CAUSES += ["out-of-bounds access to shared memory", "race in shared memory"]
CAUSES += ["read of unwritten shared memory", "barrier that not all threads reach"]
CHECKING, COUNTING_SECTORS, PROFILING_THREADS, PROFILING_BLOCKS = range(4)
_RUNTIME = ["runtime.h", "profile.c", "block_profile.c", "checks.c", "threads.c"]
_FLAGS = ["-O1", "-w", "-fno-strict-aliasing", "-shared", "-fPIC"]
_BUILT = Path(__file__).parents[2] / "build" / "executors"


class KernelFault(Exception):
    pass


class Launch(c.Structure):
    """As in runtime.h."""

    _fields_ = [
        ("parameters", c.c_void_p),
        *((name, c.c_uint32 * 3) for name in ("grid", "block")),
        *((name, c.c_uint64) for name in ("first_block", "end_block", "dynamic_bytes", "mode")),
        ("regions", c.c_void_p),
        ("n_regions", c.c_uint64),
        ("find_allocation", c.c_void_p),
        ("device", c.c_long),
    ]

    def may_touch(self, regions):
        """Each region is (start, end, log2 of an element's bytes, its visitors or 0)."""
        self.table = np.array(regions, np.uint64)
        self.regions, self.n_regions = self.table.ctypes.data, len(regions)


class BlockCost(NamedTuple):
    """As in block_profile.c."""

    cycles: float
    issued: float
    wavefronts: float
    missed_bytes: float
    scattered_stores: float


@functools.cache
def built(ptx, name=r"\w+", timed=False):
    """The kernel with its runtime, and its `entry`."""
    entry = entry_in(ptx, name)
    runtime = "".join(Path(__file__).with_name(each).read_text() for each in _RUNTIME)
    source = runtime + kernel_in_c(entry, timed)
    path = _BUILT / f"{hashlib.sha256(source.encode()).hexdigest()[:24]}.so"
    if not path.exists():
        _BUILT.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=_BUILT) as folder:
            Path(folder, "kernel.c").write_text(source)
            subprocess.run(
                ["cc", *_FLAGS, "kernel.c", "-o", "kernel.so", "-lm"], cwd=folder, check=True
            )
            Path(folder, "kernel.so").replace(path)
    library = c.PyDLL(str(path))  # holding the GIL guards the runtime's statics
    library.entry = entry
    return library


def carry_out(library, launch):
    """Returns the counts of instructions and of global memory traffic."""
    report = (c.c_uint64 * 6)()
    if cause := library.run(c.byref(launch), report):
        raise KernelFault(f"{CAUSES[cause]} in thread {report[-1]}")
    names = ["instructions", "loads", "stores", "bytes", "sectors"]
    return Counter(dict(zip(names, report, strict=False)))


def address_of(array):
    assert array.flags.c_contiguous
    return array.ctypes.data


def _as_numba_takes_them(arguments):
    words = []
    for each in arguments:
        words += [each] if isinstance(each, int) else parameters_of(each, address_of(each))
    return [*np.array([word % 2**64 for word in words], np.uint64)[:, None]]


def _launch(library, parameters, blocks, threads, mode, shared_bytes=0):
    sizes = [size for _, size in library.entry.parameters]
    assert [each.nbytes for each in parameters] == sizes, "the calling convention has changed"
    pointers = np.array([each.ctypes.data for each in parameters], np.uint64)
    grid, block = (blocks.stop, 1, 1), (*threads, 1, 1)[:3]
    span = blocks.start, blocks.stop
    launch = Launch(pointers.ctypes.data, grid, block, *span, shared_bytes, mode)
    launch.kept_alive = [pointers, parameters]
    return launch


def _checked(library, launch, arguments, check_races):
    regions = []
    for each in flatten(arguments):
        if not isinstance(each, int):
            launch.kept_alive.append(visitors := np.zeros(each.size * check_races, np.uint64))
            start, shift = address_of(each), each.itemsize.bit_length() - 1
            regions.append((start, start + each.nbytes, shift, address_of(visitors) * check_races))
    launch.may_touch(regions)
    return carry_out(library, launch)


def run(ptx, blocks, block_size, arguments, check_races=True, count_sectors=False):
    """Run a range of blocks of a kernel that Numba compiled, with flat arguments."""
    library, mode = built(ptx), COUNTING_SECTORS if count_sectors else CHECKING
    launch = _launch(library, _as_numba_takes_them(arguments), blocks, (block_size,), mode)
    return _checked(library, launch, arguments, check_races)


def run_blocks(ptx, blocks, threads, shared_bytes, arguments):
    """The same for a kernel in CUDA C, whose arguments are structs."""
    library, parameters = built(ptx), structs_of(arguments, address_of)
    launch = _launch(library, parameters, blocks, threads, CHECKING, shared_bytes)
    return _checked(library, launch, arguments, True)


def profile(ptx, shape, followed, block_size, arguments):
    """(items, followed chains, the fields of profile.c's Profile), for (chains, items)."""
    library, parameters = built(ptx), _as_numba_takes_them(arguments)
    launch = _launch(library, parameters, range(1), (block_size,), PROFILING_THREADS)
    lines = np.zeros((shape[1], followed, 6), np.uint64)
    library.profile(c.byref(launch), *map(c.c_uint64, [*shape, followed, lines.ctypes.data]))
    return lines.astype(float)


def profile_block(ptx, block, threads, shared_bytes, parameters, latencies):
    """`parameters` has an array of bytes for each of the entry's."""
    library, blocks = built(ptx, timed=True), range(block, block + 1)
    (c.c_uint64 * 4).in_dll(library, "latencies")[:] = latencies
    carry_out(
        library, _launch(library, parameters, blocks, threads, PROFILING_BLOCKS, shared_bytes)
    )
    return BlockCost(*(c.c_uint64 * 5).in_dll(library, "block_cost"))
