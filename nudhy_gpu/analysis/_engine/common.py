"""What the analyses share."""

from typing import Any

import numpy as np

from ..._core.ensemble import Ensemble
from ..._core.errors import InputError
from ..._core.hypergraph import Hypergraph, require_hypergraph, sides_of
from ..._core.side import Array, Side

Data = Hypergraph | Ensemble

NOISE = 1e-10  # what eigenvectors and iterations leave, in values of about 1


def without_noise(values: Array) -> Array:
    """On a grid coarser than rounding errors, so that equal values are equal, and zeros are 0."""
    return np.round(values, 12) + 0.0


def require_countable(bound: float, what: str) -> None:
    if bound >= 2**63:
        raise InputError(f"{what} could number {bound:.1e}, which is more than 64 bits can count")


def observed_of(data: Data) -> Hypergraph:
    return data.observed if isinstance(data, Ensemble) else require_hypergraph(data)


def stacked(results: Any) -> Any:
    """A list of like arrays or floats as one array, and anything else as it is."""
    if not isinstance(results, list):
        return results
    alike = all(isinstance(each, np.ndarray | np.generic | float) for each in results)
    return (
        np.array(results) if alike and len({np.shape(each) for each in results}) <= 1 else results
    )


def merged(hypergraph: Hypergraph) -> Side:
    """Each edge's sources and targets together."""
    if not hypergraph.directed:
        return sides_of(hypergraph)[0]
    keys = np.sort(
        np.concatenate(
            [s.edge_of_slot.astype(np.int64) << 32 | s.members for s in sides_of(hypergraph)]
        )
    )
    keys = keys[np.r_[True, keys[1:] != keys[:-1]][: len(keys)]]
    return Side.from_pairs(keys >> 32, keys & 0xFFFFFFFF, hypergraph.n_edges)[0]
