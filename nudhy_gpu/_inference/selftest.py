"""Comparing a GPU's statistics and tallies with the CPU's."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._backends.cuda import Gpu
from .._core.ensemble import Ensemble, Packed, numbers_of, recipe_of
from .._core.forms import on_host
from .._core.hypergraph import Hypergraph
from .._sampling.request import Request
from .._sampling.selftest import require_same_bits
from ..analysis import assortativity, beta_diversity, exclusivity, mntd, motifs, mpd, reciprocity
from ..analysis._engine.declarations import DECLARED, Runs, tried_on
from ..analysis._engine.pair_counts import Pairs
from .pair_tally import PairTallier, observed_counts
from .residence import moved_to

Reader = Callable[[Ensemble], Any]


def probe_batches(count: int) -> list[Ensemble]:
    """A dense one as bitsets, and as lists; a sparse one, which is read as lists; and one with too
    few nodes for tiles."""

    def drawn(n_nodes: int, n_edges: int) -> Ensemble:
        rng = np.random.default_rng(0)
        sides = [rng.choice(n_nodes, 1 + k % 7 % 4, replace=False) for k in range(2 * n_edges)]
        hypergraph = Hypergraph.from_edges(zip(sides[::2], sides[1::2], strict=True))
        job = Request(hypergraph, count, start=14, steps=2, seed=1, backend="cpu").job()
        return job.draw(job.numbers)

    dense = drawn(20, 70)
    lists = Packed(dense.start, [dense.members(side).copy() for side in ("source", "target")])
    as_lists = Ensemble(recipe_of(dense), numbers_of(dense), lists, "cpu")
    return [dense, as_lists, drawn(500, 600), drawn(9, 11)]


def _tallies(batch: Ensemble) -> Any:
    """With tails that stop, as a backbone's do."""
    hypergraph, pairs = batch.observed, Pairs.among(np.arange(min(batch.observed.n_nodes, 20)))
    observed, wanted = observed_counts(hypergraph, "target", pairs), np.full((2, pairs.size), 2)
    sums = PairTallier(hypergraph, "target", pairs, observed, 1, wanted=wanted)([batch])
    return np.r_[sums.table, sums.rings]


def probe_readers(hypergraph: Hypergraph) -> dict[str, Reader]:
    """Together they launch every portable kernel of the statistics."""
    portable = (function for function, each in DECLARED.items() if each.runs is Runs.ON_GPU)
    readers = {function.__name__: tried_on(function, hypergraph) for function in portable}
    extremes = tried_on(assortativity, hypergraph, kind="top-bottom")
    large_sets = partial(
        exclusivity, side="target", nodes=[hypergraph.nodes[k::7] for k in range(7)]
    )
    readers["motifs of four"] = tried_on(motifs, hypergraph, order=4)
    readers["strong reciprocity"] = tried_on(reciprocity, hypergraph, kind="strong")
    places = np.sqrt(np.arange(hypergraph.n_nodes) * 7 % 31)
    matrix = np.abs(places[:, None] - places)
    for function in (mpd, mntd):
        readers[f"{function.__name__} from a matrix"] = tried_on(
            function, hypergraph, distances=matrix
        )
    for kind in ("unifrac", "mntd"):
        readers[f"{kind} between edges"] = tried_on(beta_diversity, hypergraph, kind=kind)
    readers["the same from a matrix"] = partial(readers["mntd between edges"], tree=matrix)
    return {**readers, "extremes": extremes, "sets": large_sets, "tallies": _tallies}


def verify_statistics(gpu: Gpu, count: int) -> None:
    """Raise BackendError unless the device gives the CPU's values."""

    def values(read: Reader, batch: Ensemble) -> list[Any]:
        return [on_host(read(batch))]

    for batch in probe_batches(count):
        for name, read in probe_readers(batch.observed).items():
            both = partial(values, read, moved_to(batch, gpu)), partial(values, read, batch)
            require_same_bits(gpu, f"values of {name}", *both)
