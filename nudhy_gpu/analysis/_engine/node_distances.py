"""Sums of distances within and between the edges of a portion, on a tree or from a matrix."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from ..._backends import tables_on
from ..._core.distances import Distances, NodesInMatrix, NodesOnTree
from ..._core.forms import on_host
from ..._core.hypergraph import Hypergraph
from ..._core.side import Array
from ...kernels.statistics import distances, trees
from .portions import Portion
from .sample_lines import SampleLines

_STEPS_PER_TIP = 8  # of a scan with a stack


def _sizes(edges: SampleLines) -> Array:
    return edges.layout.sizes[0].astype(np.int64)


def _work_between(edges: SampleLines, own: Any) -> Array:
    """Each edge takes so many steps of its own, and then reads all others."""
    return own + np.full(edges.layout.n_lines, edges.layout.n_slots + edges.layout.n_lines)


def _both_ways(sums: Any) -> Array:
    there, back = np.split(on_host(sums), 2, axis=1)
    return there + back


class DistanceSums(ABC):
    """Each sum has a row for each sample, on the host. Edges and their pairs are in order."""

    def __init__(self, side: str | None) -> None:
        self._side = side

    @abstractmethod
    def of_pairs(self, portion: Portion) -> Array:
        """For each edge, over its pairs of members."""

    @abstractmethod
    def to_nearest(self, portion: Portion) -> Array:
        """For each edge, from each member to the nearest other one."""

    @abstractmethod
    def to_nearest_between(self, portion: Portion) -> Array:
        """For each pair of edges, from each member of either to the nearest of the other."""


class MatrixSums(DistanceSums):
    def __init__(self, known: NodesInMatrix, side: str | None) -> None:
        super().__init__(side)
        self._matrix = known.matrix

    def _edges(self, portion: Portion) -> SampleLines:
        """A sample's members are sorted. The input's must be too, for the same rounding."""
        if isinstance(portion.data, Hypergraph):
            return portion.edges_renumbered(self._side, np.arange(len(self._matrix)))
        return portion.edges(self._side).laid_out(portion.natural_layout(self._side))

    def of_pairs(self, portion: Portion) -> Array:
        edges, matrix = self._edges(portion), portion.device.table(self._matrix)
        sums, work = portion.zeros(edges.layout.n_lines, float), _sizes(edges) ** 2 // 2 + 1
        portion.launch_by_work(distances.sum_distances, work, 1, float, edges.lines, matrix, sums)
        return on_host(sums)

    def to_nearest(self, portion: Portion) -> Array:
        edges, matrix = self._edges(portion), portion.device.table(self._matrix)
        sums, sizes = portion.zeros(edges.layout.n_lines, float), _sizes(edges)
        arguments = (int(sizes.max(initial=1)), float, edges.lines, matrix, sums)
        portion.launch_by_work(distances.sum_nearest, sizes**2 + 1, *arguments)
        return on_host(sums)

    def to_nearest_between(self, portion: Portion) -> Array:
        edges, matrix = self._edges(portion), portion.device.table(self._matrix)
        sums = portion.zeros(2 * math.comb(edges.layout.n_lines, 2), float)
        work = _work_between(edges, _sizes(edges) * len(matrix))
        arguments = (len(matrix) + 1, float, edges.lines, matrix, sums)
        portion.launch_by_work(distances.sum_nearest_between, work, *arguments)
        return _both_ways(sums)


class TreeSums(DistanceSums):
    def __init__(self, known: NodesOnTree, side: str | None) -> None:
        super().__init__(side)
        self._known, self._n_tips, self.unit = known, len(known.order), known.outline.unit

    @cached_property
    def _tips(self) -> trees.Tips:
        depths, forks, _ = self._known.outline
        levels = np.tile(forks, (max(len(forks).bit_length(), 1), 1))
        for level in range(1, len(levels)):
            half, below = 1 << level - 1, levels[level - 1]
            levels[level, :-half] = np.minimum(below[:-half], below[half:])
        return trees.Tips(depths, levels)

    def _read(self, portion: Portion) -> tuple[SampleLines, trees.Tips]:
        edges = portion.edges_renumbered(self._side, self._known.order)
        return edges, tables_on(portion.device, self._tips)

    def _branches(self, portion: Portion, forks: Any) -> Array:
        (edges, tips), sums = self._read(portion), portion.zeros(portion.observed.n_edges)
        edges.launch(trees.sum_branches, tips, forks, sums)
        return on_host(sums)

    def of_branches(self, portion: Portion) -> Array:
        """For each edge, the length between the root and its members."""
        return self.unit * self._branches(portion, portion.zeros(0))

    def of_shared_branches(self, portion: Portion) -> tuple[Array, Array]:
        """Those lengths, and what each pair of edges shares of them; in whole units."""
        edges, tips = self._read(portion)
        forks = portion.zeros(edges.layout.n_slots)
        own, sums = self._branches(portion, forks), portion.zeros(math.comb(len(_sizes(edges)), 2))
        arguments = (self._n_tips + 1, np.int64, edges.lines, tips, forks, sums)
        work = _work_between(edges, 3 * self._n_tips)
        portion.launch_by_work(trees.sum_shared_branches, work, *arguments)
        return own, on_host(sums)

    def _scanned(self, portion: Portion, kernel: Any, words_per_tip: int, dtype: Any) -> Array:
        edges, tips = self._read(portion)
        sums, sizes = portion.zeros(edges.layout.n_lines, dtype), _sizes(edges)
        space = (words_per_tip * (int(sizes.max(initial=0)) + 1), np.int64)
        portion.launch_by_work(kernel, _STEPS_PER_TIP * sizes + 1, *space, edges.lines, tips, sums)
        return self.unit * on_host(sums)

    def of_pairs(self, portion: Portion) -> Array:
        return self._scanned(portion, trees.sum_paths, trees.SUMMING_WORDS, float)

    def to_nearest(self, portion: Portion) -> Array:
        return self._scanned(portion, trees.sum_nearest_tips, 2 + trees.NEAREST_WORDS, np.int64)

    def to_nearest_between(self, portion: Portion) -> Array:
        edges, tips = self._read(portion)
        sums = portion.zeros(2 * math.comb(edges.layout.n_lines, 2), float)
        space = ((2 + trees.NEAREST_WORDS) * (self._n_tips + 1), np.int64)
        work = _work_between(edges, 2 * _STEPS_PER_TIP * self._n_tips)
        portion.launch_by_work(
            trees.sum_nearest_tips_between, work, *space, edges.lines, tips, sums
        )
        return self.unit * _both_ways(sums)


def sums_over(known: Distances, side: str | None) -> DistanceSums:
    return TreeSums(known, side) if isinstance(known, NodesOnTree) else MatrixSums(known, side)
