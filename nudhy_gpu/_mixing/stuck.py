"""Finding edges that the pilots only ever renumbered.

Such pilots settle every cell, and yet each is the input again. Either the constraints leave no
other set of edges, or the chain cannot reach one: under `distinct`, no move on a bounded number of
edges reaches them all.
"""

from dataclasses import replace

import numpy as np

from .._backends.cpu import CpuDevice
from .._chains.methods import built
from .._chains.plans import Bundle, Terms
from .._core.hypergraph import Hypergraph
from .._core.side import Array
from .unnumbered import LineHashes

_FEWEST_EDGES = 8  # a smaller stratum often has just one set of edges
_FREE_CHAINS, _FREE_SWEEPS = 8, 8


def _would_vary(terms: Terms, strata: Array) -> Array:
    """The mask of the strata whose edges change as sets without `disjoint` and `distinct`."""
    free = replace(terms.constraints, disjoint=False, distinct=False, penalty=0)
    plan = built(replace(terms, constraints=free), "shuffle")
    members = [np.empty((_FREE_CHAINS, width), np.int32) for width in plan.widths]
    chains = plan.start(Bundle(CpuDevice(), 0, 0, _FREE_CHAINS))
    chains.advance(_FREE_SWEEPS)
    chains.pack(members)
    hashes = LineHashes(terms.hypergraph, range(len(members)), 0)
    is_new = ~np.isin(hashes.of(members) + strata, hashes.of(hashes.observed) + strata)
    return np.bincount(strata, is_new.any(axis=0)) > 0


def unvaried_in_words(hypergraph: Hypergraph, edges: tuple[int, ...]) -> str:
    which, ids = "the input's edges", hypergraph.edge_ids
    if len(edges) < hypergraph.n_edges:
        which = f"{len(edges):,} of the input's edges, such as {ids[edges[0]]!r},"
    return (
        f"the pilot chains only renumbered {which} and never differed in them as sets, so no "
        "pattern in them can be significant. Either the constraints leave no other set of edges, "
        "or only a change of many edges at once leads to one, and then the samples are not uniform"
    )


def stuck_edges(terms: Terms, unvaried: tuple[int, ...]) -> tuple[int, ...]:
    """Of the edges whose like ones never varied: all if that is all, and else those that fill a
    stratum that only the constraints hold still."""
    if not terms.constraints.distinct:  # then the same edges may still differ in their repeats
        return ()
    if len(unvaried) in (0, terms.hypergraph.n_edges):
        return unvaried
    strata = terms.constraints.strata(terms.hypergraph)[0]
    sizes = np.bincount(strata)
    is_stuck = np.bincount(strata[[*unvaried]], minlength=len(sizes)) == sizes
    if (is_stuck := is_stuck & (sizes >= _FEWEST_EDGES)).any():
        is_stuck &= _would_vary(terms, strata)
    return tuple(np.flatnonzero(is_stuck[strata]).tolist())
