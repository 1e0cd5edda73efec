"""Edges in a hash table, by which statistics merge repeats and look edges up."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._core.hypergraph import cached, sides_of
from ..._core.side import MAX_COUNT, total_sizes
from ...kernels.statistics.edge_index import EdgeIndex, chain_edges, find_reverses, keep_one_copy
from ...kernels.statistics.lines import BothAxes
from .portions import Portion
from .sample_lines import Layout, SampleLines

BYTES_PER_EDGE = 48  # of an index, with the lists that are made from it


class IndexedEdges:
    """The same edges of some samples on either side. Undirected ones have no targets."""

    def __init__(self, sources: SampleLines, targets: SampleLines) -> None:
        self.sources, self.targets = sources, targets
        device, n_samples, n_edges = sources.device, len(sources), sources.layout.n_lines
        heads = device.zeros((n_samples, 2 << n_edges.bit_length()), np.int32)
        following = device.zeros((n_samples, n_edges), np.int32)
        self.index = EdgeIndex(sources.lines, targets.lines, heads, following)
        self._launch(chain_edges)

    @classmethod
    def of_sizes(cls, edges: SampleLines, least: int, most: int = MAX_COUNT) -> "IndexedEdges":
        """Those with `least` to `most` nodes, as undirected edges."""
        layout = edges.layout.between(least, most)
        return cls(edges.laid_out(layout), edges.laid_out(layout.emptied))

    @classmethod
    def of_both_sides(cls, portion: Portion, most: int, least_side: int = 0) -> "IndexedEdges":
        """Those with 2 to `most` sources and targets together, from the largest."""

        def layouts() -> list[Layout]:
            both = [portion.natural_layout(side) for side in ("source", "target")]
            sizes = total_sizes(sides_of(portion.observed))
            is_used = (np.minimum(*(each.sizes[0] for each in both)) >= least_side) & (sizes >= 2)
            used = np.flatnonzero(is_used & (sizes <= most))
            return [
                each.taken(used[np.argsort(-sizes[used], kind="stable")][None]) for each in both
            ]

        sources, targets = cached(portion.observed, ("layouts by size", most, least_side), layouts)
        return cls(
            portion.edges("source").laid_out(sources), portion.edges("target").laid_out(targets)
        )

    def _launch(self, kernel: Callable[..., Any], *arguments: Any) -> None:
        device, pieces = self.sources.device, self.sources.layout.pieces
        work = 8 * (self.sources.layout.n_slots + self.targets.layout.n_slots)
        shape = (len(self.sources), len(pieces))
        device.launch(kernel, shape, work, device.table(pieces), self.index, *arguments)

    def _flags(self, kernel: Callable[..., Any], dtype: Any) -> Any:
        flags = self.sources.device.zeros(self.index.following.shape, dtype)
        self._launch(kernel, flags)
        return flags

    @cached_property
    def kept(self) -> Any:
        """For each sample, 1 for one copy of each edge."""
        return self._flags(keep_one_copy, np.uint32)

    def reverses(self) -> Any:
        """For each sample, 1 for each edge whose reverse is here too."""
        return self._flags(find_reverses, np.int64)

    def merged(self, side: SampleLines) -> SampleLines:
        """Its sources or its targets, with the size 0 for all copies of an edge but one."""
        return replace(side, filled=self.kept * side.device.table(side.layout.sizes))

    def merged_axes(self, degrees: Layout) -> BothAxes:
        """Of undirected edges."""
        edges = self.merged(self.sources)
        return BothAxes(edges.lines, edges.transposed(degrees).lines)
