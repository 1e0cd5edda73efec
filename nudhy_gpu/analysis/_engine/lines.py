"""A side of some samples as the statistics' kernels read it, and the tables that they share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._backends import Device, Kernel, launch_in_waves
from ..._core.side import Array, offsets_from, run_starts
from ...kernels.statistics.lines import transpose_rows

_SLOTS_PER_PIECE = 512
_MOST_CURSORS = 64  # for each column, in a transposition on a GPU


def pieces_by_work(work: Array, each: int) -> Array:
    """(first, end) of runs of rows with about this much work."""
    firsts = run_starts(offsets_from(work)[:-1] // each)
    return np.c_[firsts, np.r_[firsts[1:], len(work)][: len(firsts)]].astype(np.uint32)


class Layout:
    """Where the rows of one axis lie in a sample. Both tables have a line for each sample, or only
    one, if the model keeps them."""

    def __init__(self, starts: Array, sizes: Array) -> None:
        self.starts = np.ascontiguousarray(starts, np.uint32)
        self.sizes = np.ascontiguousarray(sizes, np.uint32)
        self.n_rows = sizes.shape[1]

    @classmethod
    def packed(cls, sizes: Array) -> "Layout":
        return cls(np.cumsum(sizes, axis=1) - sizes, sizes)

    def taken(self, rows: Array) -> "Layout":
        return Layout(*(np.take_along_axis(each, rows, 1) for each in (self.starts, self.sizes)))

    @cached_property
    def order(self) -> Array:
        """The largest row first. Loops over rows of one size are predictable, and a warp's even."""
        return np.argsort(-self.sizes.astype(np.int64), axis=1, kind="stable")

    @cached_property
    def by_size(self) -> "Layout":
        return self.taken(self.order)

    @cached_property
    def classes(self) -> tuple[Array, Array]:
        """Of rows that are ordered by size: the class of each, and the size in each class."""
        sizes = np.unique(self.sizes)
        return (len(sizes) - 1 - sizes.searchsorted(self.sizes)).astype(np.uint32), sizes[::-1]

    @cached_property
    def pieces(self) -> Array:
        return pieces_by_work(self.sizes[0] + 1, _SLOTS_PER_PIECE)

    @cached_property
    def n_pairs(self) -> Array:
        """Of members that share a row, for each line."""
        sizes = self.sizes.astype(np.int64)
        return (sizes * (sizes - 1) // 2).sum(axis=1)

    @cached_property
    def with_pairs(self) -> "Layout":
        """The rows that have two members or more, in any line."""
        return self.taken(np.flatnonzero((self.sizes > 1).any(axis=0))[None])


@dataclass(frozen=True)
class Lists:
    device: Device
    members: Any  # (samples, incidences), on the device
    layout: Layout

    def __len__(self) -> int:
        return len(self.members)

    @property
    def rows(self) -> tuple[Any, Any, Any]:
        """As a kernel's argument."""
        return self.members, *map(self.device.table, (self.layout.starts, self.layout.sizes))

    def laid_out(self, layout: Layout) -> "Lists":
        """Some of the rows, or the same in another order."""
        return Lists(self.device, self.members, layout)

    def launch(self, kernel: Kernel, *arguments: Any) -> None:
        """A kernel of (sample, item, pieces, rows, *arguments), over all rows."""
        pieces, work = self.layout.pieces, self.members.shape[1] + self.layout.n_rows
        shape, table = (len(self), len(pieces)), self.device.table(pieces)
        self.device.launch(kernel, shape, work, table, self.rows, *arguments)

    def launch_with_space(
        self, kernel: Kernel, items: Array, work: int, space: tuple[int, Any], *arguments: Any
    ) -> None:
        launch_in_waves(self.device, kernel, len(self), items, work, space, *arguments)

    def transposed(self, layout: Layout) -> "Lists":
        """Each column's rows, in rising order."""
        device, n_slots, n_columns = self.device, self.members.shape[1], layout.n_rows
        columns = Lists(device, np.empty_like(self.members), layout)  # on the same device
        pieces = np.array([[0, self.layout.n_rows]], np.uint32)
        if device.runs_items_at_once and n_slots:
            each = max(n_columns // 4, n_slots // _MOST_CURSORS, _SLOTS_PER_PIECE)
            pieces = pieces_by_work(self.layout.sizes[0], each)
        cursors = device.zeros((len(self), len(pieces) * n_columns), np.uint32)
        arguments = (device.table(pieces), self.rows, columns.rows, cursors)
        if len(pieces) > 1:
            device.launch(transpose_rows, (len(self), len(pieces) - 1), n_slots, *arguments, 0)
            by_piece = cursors.reshape(len(self), len(pieces), n_columns)
            for piece in range(2, len(pieces)):
                by_piece[:, piece] += by_piece[:, piece - 1]
        device.launch(transpose_rows, (len(self), len(pieces)), n_slots, *arguments, 1)
        return columns
