"""Compiled CUDA kernels on disk."""

import functools
import hashlib
import importlib.metadata
import os
import re
import threading
from pathlib import Path

from . import Kernel, kernel_sources
from .cache_files import load_checked, save_checked
from .cuda_abi import COMPILER, Kind

_TOOLS = (
    COMPILER,
    "numba",
    "cuda-core",
    "nvidia-nvvm",
    "nvidia-nvjitlink",
    "nvidia-nvjitlink-cu12",
)
_compiling = threading.Lock()


@functools.cache
def _toolchain() -> str:
    digest = hashlib.sha256(kernel_sources().encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    for tool in _TOOLS:
        for found in importlib.metadata.distributions(name=tool):
            digest.update(f"{tool} {found.version}".encode())
    return digest.hexdigest()[:16]


def path_for(name: str, capability: int) -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or home, "nudhy-gpu")
    return root / f"{_toolchain()}-sm_{capability}" / hashlib.sha256(name.encode()).hexdigest()[:24]


def machine_code(kernel: Kernel, kinds: Kind, capability: int) -> tuple[str, bytes]:
    """The name of the entry, and the cubin."""
    path = path_for(f"{kernel.__name__}{kinds}", capability)
    with _compiling:
        if (content := load_checked(path)) is None:
            from .cuda_compiler import assemble, compile_to_ptx

            ptx = compile_to_ptx(kernel, kinds, capability)
            (entry,) = re.findall(r"\.entry (\w+)", ptx)
            save_checked(path, content := entry.encode() + b"\n" + assemble(ptx, capability))
    entry_name, _, cubin = content.partition(b"\n")
    return entry_name.decode(), cubin
