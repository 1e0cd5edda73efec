"""Devices: each allocates arrays, launches a kernel over work items, and copies back."""

import functools
import hashlib
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Protocol, TypeVar, TypeVarTuple

import numpy as np

from .. import kernels
from .._core.side import Array
from ..kernels.base.tables import Workspace

Kernel = Callable[..., Any]
Allocate = Callable[[tuple[int, ...], Any], Any]  # makes an array of a shape and a type
Arguments = TypeVarTuple("Arguments")  # a kernel's, behind its chain and its item
Tables = TypeVar("Tables", bound=tuple[Any, ...])


class Device(Protocol):
    """The CPU or a GPU, as the host code of a chain or a statistic uses it."""

    runs_items_at_once: bool  # each with scratch of its own; or else in order, sharing one

    def width(self, wanted: int) -> int:
        """The lanes in a vector: those wanted on a CPU, and one on a GPU."""

    def lanes(self, dtype: Any, width: int) -> Any:
        """The type of an array's elements, if each is a vector."""

    def table(self, array: Array) -> Any:
        """A read-only host array, where kernels can read it."""

    def states(self, chains: int, template: Array) -> Any:
        """A copy of the template for each chain."""

    def empty(self, chains: int, size: int, dtype: Any) -> Any:
        """Room for each chain's state."""

    def zeros(self, shape: int | tuple[int, int], dtype: Any) -> Any:
        """A plain array, laid out alike on every device."""

    def scratch(self, chains: int, total: int, largest: int, dtype: Any) -> Any:
        """Working space: `total` for all of a chain's items at once, `largest` for any one."""

    def items_at_once(self, n_items: int, bytes_each: int) -> int:
        """How many can have their own working space."""

    def launch(
        self,
        kernel: Callable[[Any, Any, *Arguments], Any],
        shape: tuple[int, int],
        work: int,
        *arguments: *Arguments,
    ) -> int:
        """Run (chains, items). `work` is roughly the steps of one chain, over all its items."""


def tables_on(device: Device, tables: Tables) -> Tables:
    """A named tuple of read-only host arrays and numbers, where kernels can read them."""
    moved: list[Any] = [each if isinstance(each, int) else device.table(each) for each in tables]
    return type(tables)(*moved)


def allocating_on(device: Device) -> Allocate:
    """Arrays that are laid out alike on every device, and aligned for its vectors."""

    def allocate(shape: tuple[int, ...], dtype: Any) -> Any:
        size = math.prod(shape)
        return device.empty(1, size, dtype).reshape(-1)[:size].reshape(shape)

    return allocate


@functools.cache
def kernel_sources() -> str:
    """A digest of all of them, by which caches tell stale code."""
    digest = hashlib.sha256()
    for path in sorted(Path(kernels.__file__).parent.rglob("*")):
        if path.suffix in (".py", ".cu", ".cuh"):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def item_ranges(shape: tuple[int, int], work: int, limit: int) -> Iterator[tuple[int, int]]:
    """Cut a launch into (first item, count) pieces of about `limit` steps at most."""
    chains, items = shape
    if not chains:
        return
    count = max(1, items * limit // max(chains * work, 1))
    for first in range(0, items, count):
        yield first, min(count, items - first)


def launch_in_waves(
    device: Device,
    kernel: Callable[[Any, Any, Any, Workspace, *Arguments], Any],
    chains: int,
    items: Array,
    work: int,
    size: int,
    dtype: Any,
    *arguments: *Arguments,
) -> None:
    """Launch a table of items that each need a working space of this size and type.

    The space starts as zeros. As many items run at once as there is room for, and the next ones
    find it as those left it.
    """
    table, bytes_each = device.table(items), chains * size * np.dtype(dtype).itemsize
    wave = max(device.items_at_once(len(items), bytes_each), 1)
    space = Workspace(device.scratch(chains, wave * size, size, dtype), size)
    space.scratch.fill(0)
    for first in range(0, len(items), wave):
        some = table[first : first + wave]
        share = work * len(some) // len(items)
        device.launch(kernel, (chains, len(some)), share, some, space, *arguments)
