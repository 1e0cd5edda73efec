"""How often two nodes share an edge."""

from typing import Any

import numpy as np

from .._core.hypergraph import Hypergraph, cached, side_number
from .._core.memory import require_memory
from .._core.side import Array
from ._engine.common import Data, observed_of
from ._engine.declarations import Axis, Declaration, Runs, declares, require_fit
from ._engine.pair_counts import PairCounter, Pairs
from ._engine.portions import ByBits, Portion, evaluate


def all_pairs(hypergraph: Hypergraph) -> Pairs:
    return cached(hypergraph, "all pairs", lambda: Pairs.among(np.arange(hypergraph.n_nodes)))


def places_in_square(n: int) -> Array:
    """For each cell of a symmetric matrix: its place among the pairs, followed by the diagonal."""
    places, upper = np.diag(n * (n - 1) // 2 + np.arange(n)), ~np.tri(n, dtype=bool)
    places[upper] = places.T[upper] = np.arange(n * (n - 1) // 2)
    return places


@declares(Declaration(title="shared edges", axis=Axis.PAIR, runs=Runs.ON_GPU, counts_pairs=True))
def cooccurrence(data: Data, side: str | None = None, *, condensed: bool = False) -> Any:
    """For each pair of nodes, the number of edges that hold both on this side.

    Higher than in the samples means that the two attract each other, and lower that they avoid each
    other. `nudhy_gpu.backbone` tests that for many pairs at once.

    The result is nodes x nodes, with degrees on the diagonal. `condensed` gives each pair once, in
    the order of `numpy.triu_indices(n, 1)`, which is what a test of all pairs needs.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.
    condensed
        Whether to give each pair once.

    Returns
    -------
    numpy.ndarray
        Of counts.

    References
    ----------
    Zweig and Kaufmann (2011), Social Network Analysis and Mining 1, 187-218.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.cooccurrence(H, condensed=True).tolist()
    [2, 1, 1, 1, 0, 1]
    """
    require_fit(cooccurrence, data)
    hypergraph = observed_of(data)
    side_number(hypergraph, side)
    n = hypergraph.n_nodes
    require_memory(
        24 * n * n, f"co-occurrence counts of {n:,} nodes", "use fewer nodes, or backbone"
    )
    pairs, places = all_pairs(hypergraph), None if condensed else places_in_square(n)

    def measure(portion: Portion) -> Any:
        counts = PairCounter(portion, side, pairs).count(pairs.runs, pairs.size)
        if places is None:
            return counts
        both = portion.zeros(pairs.size + n, np.int32)
        both[:, : pairs.size] = counts
        both[:, pairs.size :] = portion.device.table(portion.node_layout(side).sizes)
        return both.take(portion.device.table(places), axis=1)

    n_bytes = pairs.size * (4 if condensed else 16)
    return evaluate(
        data, measure, portable=True, stays=True, sample_bytes=n_bytes, by_bits=ByBits(side)
    )
