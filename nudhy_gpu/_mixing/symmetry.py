"""What symmetry says about a uniform sample of one side.

Lines of one class are exchangeable, so all cells of a *tile*, an edge class by a node class, are
equally likely to be filled. `joint` fixes each tile's count. Under `degs`, a class is the lines of
one size that the constraints treat alike, and the counts are averaged over pilots.
"""

import numpy as np

from .._chains.axes import SideAxes
from .._chains.plans import PilotView
from .._chains.schedules import scrambled
from .._core.constraints import STRATA, Constraints
from .._core.hypergraph import Hypergraph, sides_of
from .._core.side import Array, offsets_from, ranges

_MOST_TILES = 2**22
_HONOURED = (*STRATA, "disjoint", "distinct")  # the last two treat all lines alike


def likenesses_of(hypergraph: Hypergraph, constraints: Constraints) -> list[Array]:
    """Along both axes, a number that lines share if they have the same stratum and, on each side,
    the same count in each stratum of the other axis."""
    constraints.require_among(_HONOURED, "calibration")
    strata = constraints.strata(hypergraph)
    keys = [each.copy() for each in strata]
    for number, side in enumerate(sides_of(hypergraph)):
        lines = (side.edge_of_slot, side.members)
        for k in (0, 1):
            high, low = (scrambled(len(strata[1 - k]), 2 * number + salt) for salt in (0, 1))
            np.add.at(keys[k], lines[k], (high << 32 | low)[strata[1 - k][lines[1 - k]]])
    return [np.unique(each, return_inverse=True)[1] for each in keys]


class Symmetry:
    """Arrays over lines list the edges, and then the nodes."""

    def __init__(
        self, side: SideAxes, likenesses: list[Array] | None = None, hollow: bool = False
    ) -> None:
        """A `hollow` matrix is square, and its diagonal stays empty."""
        self._hollow = hollow
        self.side, self.sizes = side, [axis.by_number(axis.sizes) for axis in side.axes]
        self.classes, blocks = [], []
        for axis, alike in zip(side.axes, likenesses or self.sizes, strict=True):
            keys, classes = np.unique(axis.class_by_number() << 32 | alike, return_inverse=True)
            self.classes.append(classes)
            blocks.append(keys >> 32)
        self._class_sizes = [np.bincount(classes) for classes in self.classes]
        # Only classes of one block meet. A tile's number is its edge's part plus its node's.
        self._firsts = np.searchsorted(blocks[1], blocks[0])
        self._widths = np.searchsorted(blocks[1], blocks[0], "right") - self._firsts
        starts = offsets_from(self._widths)
        few = starts[-1] <= max(_MOST_TILES, 4 * len(side.matrix.members))
        self._counted = bool(few) and not side.needs_both_axes
        in_block = np.arange(len(blocks[1])) - np.searchsorted(blocks[1], blocks[1])
        if not self._counted:
            starts, in_block = np.zeros_like(starts), np.zeros_like(in_block)
        self.tile_parts = (starts[self.classes[0]], in_block[self.classes[1]])
        self.n_counted_tiles = int(starts[-1])

    @classmethod
    def of_view(cls, view: PilotView) -> "Symmetry":
        likenesses = None if view.node_classes is None else [view.node_classes] * 2
        return cls(view.axes, likenesses, view.is_hollow)

    @classmethod
    def of(
        cls, hypergraph: Hypergraph, number: int, model: str, constraints: Constraints
    ) -> "Symmetry":
        likenesses = likenesses_of(hypergraph, constraints) if constraints else None
        return cls(SideAxes.of(hypergraph, number, model), likenesses)

    def expected(self, counts: Array) -> tuple[Array, Array]:
        """From the tiles' mean counts. For each line: how many of its observed incidences a uniform
        sample holds, and how many two uniform samples share."""
        lines, n_node_classes = self.side.incidences(0), len(self._class_sizes[1])
        if self.side.needs_both_axes:
            observed = self.classes[0][lines[0]] * n_node_classes + self.classes[1][lines[1]]
            tiles, counts = np.unique(observed, return_counts=True)
            observed = np.searchsorted(tiles, observed)
            classes = np.divmod(tiles, n_node_classes)
        elif self._counted:
            observed = self.tile_parts[0][lines[0]] + self.tile_parts[1][lines[1]]
            edge_classes = np.repeat(np.arange(len(self._widths)), self._widths)
            classes = (edge_classes, ranges(self._firsts, self._widths))
        else:  # too many to count, so no line can be shown to keep too much
            return np.concatenate(self.sizes), np.concatenate(self.sizes)
        cells = self._class_sizes[0][classes[0]] * self._class_sizes[1][classes[1]]
        if self._hollow:
            diagonal = np.add(*self.tile_parts)[np.minimum(*self.sizes) > 0]
            cells = np.maximum(cells - np.bincount(diagonal, minlength=len(cells)), 1)
        chances = counts / cells
        kept, shared = [], []
        for k in (0, 1):
            kept.append(np.bincount(lines[k], chances[observed], len(self.sizes[k])))
            in_class = np.bincount(classes[k], counts * chances, len(self._class_sizes[k]))
            shared.append((in_class / self._class_sizes[k])[self.classes[k]])
        return np.concatenate(kept), np.concatenate(shared)
