"""What symmetry says about a uniform sample of one side.

Rows of one class are exchangeable, so all cells of a *block*, an edge class by a node class, are
equally likely to be filled. `joint` fixes each block's count; under `degs`, a class is the rows of
one size, and the counts are averaged over pilots.
"""

import numpy as np

from .._chains.axes import SideAxes
from .._core.side import Array


class Symmetry:
    """Arrays over rows list the edges, and then the nodes."""

    def __init__(self, side: SideAxes) -> None:
        self._side = side
        self.sizes = [axis.by_number(axis.sizes) for axis in side.axes]
        self._counts_are_fixed = side.needs_both_axes
        self._classes = []
        for axis, sizes in zip(side.axes, self.sizes, strict=True):
            keys = axis.class_by_number() << 32 | sizes
            self._classes.append(np.unique(keys, return_inverse=True)[1])
        self._class_sizes = [np.bincount(classes) for classes in self._classes]
        n_edge_classes, n_node_classes = map(len, self._class_sizes)
        # An edge's and a node's parts add up to their block's number, where blocks are counted.
        counted = not self._counts_are_fixed
        self.block_parts = (self._classes[0] * n_node_classes * counted, self._classes[1] * counted)
        self.n_counted_blocks = n_edge_classes * n_node_classes if counted else 1

    def expected(self, mean_counts: Array) -> tuple[Array, Array]:
        """For each row: how many of its observed incidences a uniform sample holds, and how many
        two uniform samples share."""
        rows, n_node_classes = self._side.incidences(0), len(self._class_sizes[1])
        observed = self._classes[0][rows[0]] * n_node_classes + self._classes[1][rows[1]]
        if self._counts_are_fixed:
            blocks, observed, counts = np.unique(observed, return_inverse=True, return_counts=True)
        else:
            blocks, counts = np.arange(len(mean_counts)), mean_counts
        classes = np.divmod(blocks, n_node_classes)
        chances = counts / (self._class_sizes[0][classes[0]] * self._class_sizes[1][classes[1]])
        kept, shared = [], []
        for k in (0, 1):
            kept.append(np.bincount(rows[k], chances[observed], len(self.sizes[k])))
            in_class = np.bincount(classes[k], counts * chances, len(self._class_sizes[k]))
            shared.append((in_class / self._class_sizes[k])[self._classes[k]])
        return np.concatenate(kept), np.concatenate(shared)
