"""A side of some samples as the statistics' kernels read it, and the tables that they share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._backends import Arguments, Device
from ..._core.side import Array
from ..._core.tables import cuts_by_work, spans_between
from ...kernels.statistics.lines import LineLists, transpose_lines

_SLOTS_PER_PIECE = 512
_MOST_CURSORS = 64  # for each crossing line, in a transposition on a GPU


def pieces_by_work(work: Array, each: int) -> Array:
    """The spans of runs of lines with about this much work."""
    return spans_between(cuts_by_work(work, each))


class Layout:
    """Where the lines of one axis lie in a sample. Both tables have a row for each sample, or only
    one, if the model keeps them."""

    def __init__(self, starts: Array, sizes: Array) -> None:
        self.starts = np.ascontiguousarray(starts, np.uint32)
        self.sizes = np.ascontiguousarray(sizes, np.uint32)
        self.n_lines = sizes.shape[1]
        self._between: dict[tuple[int, int], Layout] = {}

    @classmethod
    def packed(cls, sizes: Array) -> "Layout":
        return cls(np.cumsum(sizes, axis=1) - sizes, sizes)

    def taken(self, lines: Array) -> "Layout":
        return Layout(*(np.take_along_axis(each, lines, 1) for each in (self.starts, self.sizes)))

    def between(self, least: int, most: int) -> "Layout":
        """The lines with `least` to `most` members, if all samples have the same sizes."""
        if (least, most) not in self._between:
            lines = np.flatnonzero((self.sizes[0] >= least) & (self.sizes[0] <= most))
            self._between[least, most] = self.taken(lines[None])
        return self._between[least, most]

    @cached_property
    def emptied(self) -> "Layout":
        return Layout(self.starts, np.zeros_like(self.sizes))

    @cached_property
    def order(self) -> Array:
        """The lines from the largest. Loops over like sizes are predictable, and a warp's even."""
        return np.argsort(-self.sizes.astype(np.int64), axis=1, kind="stable")

    @cached_property
    def by_size(self) -> "Layout":
        return self.taken(self.order)

    @cached_property
    def classes(self) -> tuple[Array, Array]:
        """For lines that are ordered by size: the class of each, and the size in each class."""
        sizes = np.unique(self.sizes)
        return (len(sizes) - 1 - sizes.searchsorted(self.sizes)).astype(np.uint32), sizes[::-1]

    @cached_property
    def pieces(self) -> Array:
        return pieces_by_work(self.sizes[0] + 1, _SLOTS_PER_PIECE)

    @cached_property
    def n_pairs(self) -> Array:
        """For each row, the pairs of members that share a line."""
        sizes = self.sizes.astype(np.int64)
        return (sizes * (sizes - 1) // 2).sum(axis=1)

    @cached_property
    def n_slots(self) -> int:
        return int(self.sizes[0].sum())

    @cached_property
    def met_size(self) -> float:
        """The mean size of the line that a slot lies in."""
        sizes = self.sizes[0].astype(float)
        return float(sizes @ sizes) / max(self.n_slots, 1)

    @cached_property
    def not_empty(self) -> Array:
        """The lines that have a member, in any row."""
        return np.flatnonzero(self.sizes.any(axis=0))

    @cached_property
    def with_pairs(self) -> "Layout":
        """The lines that have two members or more, in any row."""
        return self.taken(np.flatnonzero((self.sizes > 1).any(axis=0))[None])


@dataclass(frozen=True)
class SampleLines:
    """The lines of one axis in some samples, as sorted lists."""

    device: Device
    members: Any  # (samples, incidences), on the device
    layout: Layout
    filled: Any = None  # (samples, lines), on the device: the sizes, if the layout only bounds them

    def __len__(self) -> int:
        return len(self.members)

    @property
    def lines(self) -> LineLists:
        """The same as a kernel's argument."""
        table = self.device.table
        sizes = table(self.layout.sizes) if self.filled is None else self.filled
        return LineLists(self.members, table(self.layout.starts), sizes)

    def laid_out(self, layout: Layout) -> "SampleLines":
        """Some of the lines, or the same in another order."""
        assert self.filled is None
        return SampleLines(self.device, self.members, layout)

    def launch(
        self, kernel: Callable[[Any, Any, Any, LineLists, *Arguments], Any], *arguments: *Arguments
    ) -> None:
        """Run a kernel of (sample, item, pieces, lines, *arguments) over all lines."""
        pieces, work = self.layout.pieces, self.members.shape[1] + self.layout.n_lines
        shape, table = (len(self), len(pieces)), self.device.table(pieces)
        self.device.launch(kernel, shape, work, table, self.lines, *arguments)

    def transposed(self, layout: Layout) -> "SampleLines":
        """The crossing lines, each with these lines as its members, in rising order."""
        device, n_slots, n_crossing = self.device, self.members.shape[1], layout.n_lines
        crossing = SampleLines(device, np.empty_like(self.members), layout)  # on the same device
        pieces = np.array([[0, self.layout.n_lines]], np.uint32)
        if device.runs_items_at_once and self.layout.n_slots:
            each = max(n_crossing // 4, n_slots // _MOST_CURSORS, _SLOTS_PER_PIECE)
            pieces = pieces_by_work(self.layout.sizes[0], each)
        cursors = device.zeros((len(self), len(pieces) * n_crossing), np.uint32)
        arguments = (device.table(pieces), self.lines, crossing.lines, cursors)
        if len(pieces) > 1:
            device.launch(transpose_lines, (len(self), len(pieces) - 1), n_slots, *arguments, 0)
            by_piece = cursors.reshape(len(self), len(pieces), n_crossing)
            for piece in range(2, len(pieces)):
                by_piece[:, piece] += by_piece[:, piece - 1]
        device.launch(transpose_lines, (len(self), len(pieces)), n_slots, *arguments, 1)
        if self.filled is None:
            return crossing
        return replace(crossing, filled=cursors[:, cursors.shape[1] - n_crossing :].copy())
