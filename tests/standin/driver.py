"""Loads the stand-in into this process. Import it before any CUDA library."""

import ctypes as c
import functools
import hashlib
import importlib.util
import math
import os
import re
import sys
import traceback
from pathlib import Path

from ..ptx import execute
from ..ptx.translate import entry_in
from . import streams

BUILD = Path(__file__).parents[2] / ".standin"
DEVICES = os.environ.setdefault("STANDIN_DEVICES", "80:512,120:512")  # capability:MiB
_CAPABILITIES = [int(each.partition(":")[0]) for each in DEVICES.split(",")]
_ILLEGAL_ADDRESS, _TIMED_OUT, _UNKNOWN = 700, 702, 999

# CuPy's documented switches: PTX rather than machine code, and no precompiled CUB kernels.
os.environ.update(
    CUPY_COMPILE_WITH_PTX="1", CUPY_ACCELERATORS="", CUPY_CACHE_DIR=str(BUILD / "cupy")
)
# The user's own cache must get nothing from here.
os.environ["XDG_CACHE_HOME"] = str(BUILD / "cache")

library = c.CDLL(str(BUILD / "libcuda.so.1"), c.RTLD_GLOBAL)
c.CDLL(str(BUILD / "libcublas.so.13"), c.RTLD_GLOBAL)
executing = True  # turn off to time the host alone
_images, _kernels = [None], [None]  # handles count from 1


def is_doomed(label):
    """Replace it, to have the watchdog end a launch. `library.standin_mend` then mends the card."""
    return False


class _Allocation(c.Structure):
    _fields_ = [("start", c.c_uint64), ("size", c.c_uint64), ("device", c.c_long)]


def _hook(name, failure, *signature):
    def install(function):
        def guarded(*arguments):
            try:
                return function(*arguments)
            except Exception:
                traceback.print_exc()
                return failure

        function.pointer = c.CFUNCTYPE(*signature)(guarded)
        c.c_void_p.in_dll(library, name).value = c.cast(function.pointer, c.c_void_p).value
        return function

    return install


class _Kernel:
    """One of the product's if it was assembled, and otherwise one of CuPy's."""

    def __init__(self, ptx, assembled, name):
        self.ptx, self.assembled, self.name = ptx, assembled, name
        self.label = next(iter(re.findall(r"([a-z_]+)_entry", name)), name)
        self._target, self._suffix = re.search(r"\.target sm_(\d+)(\w?)", ptx).groups()

    def fits(self, capability):
        """The compatibility rules of the CUDA programming guide."""
        target = int(self._target)
        if self._suffix == "a":
            return capability == target
        return capability >= target and (not self.assembled or capability // 10 == target // 10)

    @functools.cached_property
    def _executor(self):
        return execute.built(self.ptx, self.name)

    def _regions(self, device, parameters):
        """Those of this device's allocations that its parameters point into."""
        found, regions = _Allocation(), set()
        sizes = [size for _, size in self._executor.entry.parameters]
        for word in {parameters[k][at] for k, size in enumerate(sizes) for at in range(size // 8)}:
            if library.standin_find(c.c_uint64(word), c.byref(found)) and found.device == device:
                regions.add((found.start, found.start + found.size, 0, 0))
        return [*regions]

    def run(self, device, shape, parameters):
        grid, block, shared_bytes = tuple(shape[:3]), tuple(shape[3:6]), shape[6]
        launch = execute.Launch(
            c.cast(parameters, c.c_void_p), grid, block, 0, math.prod(grid), shared_bytes
        )
        if self.assembled:
            launch.may_touch(self._regions(device, parameters))
        else:
            launch.find_allocation, launch.device = c.cast(library.standin_find, c.c_void_p), device
        execute.carry_out(self._executor, launch)


@_hook("standin_load", 0, c.c_long, c.c_void_p)
def _load(address):
    if c.string_at(address, 4) != b"\x7fELF":
        _images.append((c.string_at(address).decode(), False))
        return len(_images) - 1
    for path in BUILD.glob("assembled/*.cubin"):  # machine code is recognised, never looked into
        cubin = path.read_bytes()
        if not c.CDLL(None).memcmp(cubin, c.c_void_p(address), c.c_size_t(len(cubin))):
            _images.append((path.with_suffix(".ptx").read_text(), True))
            return len(_images) - 1
    return 0


@_hook("standin_lookup", 0, c.c_long, c.c_long, c.c_char_p)
def _lookup(image, name):
    _kernels.append(kernel := _Kernel(*_images[image], name.decode()))
    return _kernels.index(kernel) if f".entry {kernel.name}(" in kernel.ptx else 0


@_hook("standin_fits", 0, c.c_int, c.c_long, c.c_int)
def _fits(number, device):
    return _kernels[number].fits(_CAPABILITIES[device])


@_hook("standin_static_bytes", 0, c.c_int, c.c_long)
def _static_bytes(number):
    return entry_in(_kernels[number].ptx, _kernels[number].name).static_bytes


_SHAPE, _PARAMETERS = c.POINTER(c.c_uint), c.POINTER(c.POINTER(c.c_uint64))


@_hook("standin_launch", _UNKNOWN, c.c_int, c.c_long, c.c_int, c.c_void_p, _SHAPE, _PARAMETERS)
def _launch(number, device, stream, shape, parameters):
    kernel = _kernels[number]
    streams.note(streams.Operation("launch", stream, kernel.label, device))
    if is_doomed(kernel.label):
        return _TIMED_OUT
    try:
        if executing:
            kernel.run(device, shape, parameters)
    except execute.KernelFault as fault:
        print(f"stand-in: {kernel.label}: {fault}", file=sys.stderr)
        return _ILLEGAL_ADDRESS
    return 0


@_hook("standin_stream", 0, c.c_int, c.c_char_p, c.c_void_p, c.c_void_p, c.c_void_p, c.c_size_t)
def _stream(name, *details):
    return streams.note(streams.Operation(name.decode(), *details))


def _note(ptx, cubin):
    path = BUILD / "assembled" / hashlib.sha256(cubin).hexdigest()
    path.parent.mkdir(exist_ok=True)
    for suffix, content in [(".ptx", ptx.encode()), (".cubin", cubin)]:
        (unfinished := path.with_suffix(f".{os.getpid()}")).write_bytes(content)
        unfinished.replace(path.with_suffix(suffix))


def _watch_assembler(module):
    assemble = module.assemble

    def noted(ptx, capability):
        _note(ptx, cubin := assemble(ptx, capability))
        return cubin

    module.assemble = noted
    module.compile_to_ptx = _once(module.compile_to_ptx)


def _once(compile_to_ptx):
    """The launcher and the PTX executor ask for the same kernels, and so do later runs."""
    from nudhy_gpu._backends import cache_files, cuda_cache

    def compiled(kernel, kinds, capability):
        own = cuda_cache.path_for(f"{kernel.__name__}{kinds}", capability)
        path = BUILD / "ptx" / own.parent.name / own.name
        if (ptx := cache_files.load_checked(path)) is None:
            cache_files.save_checked(
                path, ptx := compile_to_ptx(kernel, kinds, capability).encode()
            )
        return ptx.decode()

    return compiled


def _watch_nvrtc(module):
    compile_source = module.compile_source

    def noted(source, capability):
        _note(*(compiled := compile_source(source, capability)))
        return compiled

    module.compile_source = noted


_WATCHERS = {
    "nudhy_gpu._backends.cuda_compiler": _watch_assembler,
    "nudhy_gpu._backends.cuda_c_compiler": _watch_nvrtc,
}


class _Imports:
    """Gives CuPy its rebuilt `runtime` module, and notes the PTX of the product's machine code."""

    @staticmethod
    def find_spec(name, path=None, target=None):
        if name == "cupy_backends.cuda.api.runtime":
            return importlib.util.spec_from_file_location(name, BUILD / "runtime.so")
        if name not in _WATCHERS:
            return None
        spec = importlib.machinery.PathFinder.find_spec(name, path)
        load = spec.loader.exec_module

        def load_and_watch(module):
            load(module)
            _WATCHERS[name](module)

        spec.loader.exec_module = load_and_watch
        return spec


sys.meta_path.insert(0, _Imports)
