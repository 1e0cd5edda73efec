"""Kernels in CUDA C, whose threads work together in a block's shared memory. No CPU runs them."""

from dataclasses import dataclass, replace
from typing import Generic, Self, TypeVarTuple

Arguments = TypeVarTuple("Arguments")


@dataclass(frozen=True)
class BlockKernel(Generic[*Arguments]):
    """Where such a kernel is. It takes the number of its launch's first block, and then a struct
    for each named tuple, with the same fields. Each field is an address or a 64-bit integer."""

    source: str  # within this package
    name: str
    cell_bytes: int = 4  # of the source's type `Cell`

    def for_cells_of(self, cell_bytes: int) -> Self:
        return replace(self, cell_bytes=cell_bytes)
