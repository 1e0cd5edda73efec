"""The *projection* of some samples, which links any two nodes that share an edge."""

import math

import numpy as np

from ..._core.errors import TooLargeError
from ..._core.forms import on_host
from ..._core.memory import require_memory
from ..._core.side import MAX_COUNT, Array
from ...kernels.statistics import projection as kernels
from ...kernels.statistics.lines import BothAxes, LineLists
from .portions import Portion
from .sample_lines import SampleLines

BYTES_PER_NODE = 24


def most_links(sizes: Array, n_nodes: int) -> int:
    """Beside those within the largest edge, which are not listed."""
    sizes = sizes.astype(np.int64)
    meetings = int(sizes @ (sizes - 1)) // 2 - math.comb(int(sizes.max(initial=0)), 2)
    return min(meetings, math.comb(n_nodes, 2))


class Projection:
    """Edges and nodes are both numbered from the largest. If `closing`, the triples that lie in an
    edge are counted too."""

    def __init__(
        self, portion: Portion, edges: SampleLines, nodes: SampleLines, closing: bool = False
    ) -> None:
        n_nodes, sizes = nodes.layout.n_lines, edges.layout.sizes[0]
        n_links = most_links(sizes, n_nodes)
        what, advice = f"the projection's {n_links:,} links", "drop large edges with select_edges"
        if n_links > MAX_COUNT:
            raise TooLargeError(f"{what} are too many; {advice}")
        require_memory(4 * n_links, what, advice)
        starts, lengths = (portion.zeros(n_nodes, np.uint32) for _ in range(2))
        self.tables = kernels.ProjectionTables(
            links=LineLists(portion.zeros(n_links, np.int32), starts, lengths),
            in_giant=portion.zeros(n_nodes),
            into_giant=portion.zeros(n_nodes),
            totals=portion.zeros(kernels.N_TOTALS),
        )
        others = sizes[1:].astype(float)
        met = nodes.layout.sizes[0] * (others @ others / max(others.sum(), 1))
        self._portion, self._links = portion, np.minimum(met, np.arange(n_nodes))  # roughly
        work = 1 + 2 * met * (1 + closing * (1 + self._links / 64))
        size = kernels.PER_NODE * n_nodes + 1
        arguments = (BothAxes(edges.lines, nodes.lines), self.tables, int(closing))
        portion.launch_by_work(kernels.list_links, work, size, np.int64, *arguments)

    def closed_and_linked(self) -> tuple[Array, Array]:
        """Of each sample's triples that are not within its largest edge. Ask only once."""
        links, n_nodes = self._links, len(self._links)
        work = 1 + links * (1 + np.cumsum(links) / np.arange(1, n_nodes + 1))
        arguments = (n_nodes + 1, np.int64, self.tables)
        self._portion.launch_by_work(kernels.count_triangles, work, *arguments)
        totals = on_host(self.tables.totals)
        return totals[:, kernels.CLOSED], totals[:, kernels.TRIANGLES]
