"""Compiled CUDA kernels on disk. A damaged or unwritable cache only costs time."""

import contextlib
import functools
import hashlib
import importlib.metadata
import os
import re
import threading
import uuid
from pathlib import Path

from . import Kernel, kernel_sources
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


def _path(name: str, capability: int) -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or home, "nudhy-gpu")
    return root / f"{_toolchain()}-sm_{capability}" / hashlib.sha256(name.encode()).hexdigest()[:24]


def load(name: str, capability: int) -> bytes | None:
    try:
        stored = _path(name, capability).read_bytes()
    except OSError:
        return None
    return stored[32:] if hashlib.sha256(stored[32:]).digest() == stored[:32] else None


def save(name: str, capability: int, content: bytes) -> None:
    path = _path(name, capability)
    unfinished = path.with_suffix(f".{uuid.uuid4().hex}")
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            unfinished.write_bytes(hashlib.sha256(content).digest() + content)
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)


def machine_code(kernel: Kernel, kinds: Kind, capability: int) -> tuple[str, bytes]:
    """The name of the entry, and the cubin."""
    name = f"{kernel.__name__}{kinds}"
    with _compiling:
        if (content := load(name, capability)) is None:
            from .cuda_compiler import assemble, compile_to_ptx

            ptx = compile_to_ptx(kernel, kinds, capability)
            (entry,) = re.findall(r"\.entry (\w+)", ptx)
            save(name, capability, content := entry.encode() + b"\n" + assemble(ptx, capability))
    entry_name, _, cubin = content.partition(b"\n")
    return entry_name.decode(), cubin
