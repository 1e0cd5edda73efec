"""What the analyses share, and what they tell `null_test` of themselves."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..._core.ensemble import Ensemble
from ..._core.errors import InputError
from ..._core.hypergraph import Hypergraph, annotations_of, require_hypergraph, sides_of
from ..._core.side import Array, Side

Data = Hypergraph | Ensemble
Function = TypeVar("Function", bound=Callable[..., Any])

NOISE = 1e-10  # what eigenvectors and iterations leave, in values of about 1


class Declaration(NamedTuple):
    """What `null_test` must know of a built-in, and could only guess."""

    axis: str | tuple[str, ...] | None = None  # "node", "edge", "pair", or the entries' names
    noise: float = NOISE  # values this close are equal in exact arithmetic, or cannot be told apart
    portable: bool = False  # whether it reads a batch on a GPU without copying it back


def declares(
    axis: str | tuple[str, ...] | None = None, noise: float = NOISE, portable: bool = False
) -> Callable[[Function], Function]:
    def declare(function: Function) -> Function:
        vars(function)["declaration"] = Declaration(axis, noise, portable)
        return function

    return declare


def unwrapped(function: Any) -> Any:
    while isinstance(function, functools.partial):
        function = function.func
    return function


def declaration_of(function: Any) -> Declaration | None:
    """None for a user's own function."""
    function = unwrapped(function)
    if not str(getattr(function, "__module__", "")).startswith("nudhy_gpu.analysis"):
        return None
    return getattr(function, "declaration", Declaration())


def without_noise(values: Array) -> Array:
    """On a grid coarser than rounding errors, so that equal values are equal, and zeros are 0."""
    return np.round(values, 12) + 0.0


def observed_of(data: Data, counts: bool = False) -> Hypergraph:
    """Unless it is meant for `counts`, an analysis must not take individuals for edges."""
    hypergraph = data.observed if isinstance(data, Ensemble) else require_hypergraph(data)
    if annotations_of(hypergraph).table_labels and not counts:
        raise InputError(
            "this is a table of counts, whose statistics are weighted_nodf, links and "
            "interaction_entropy. For one of its presences, apply it to "
            "Hypergraph.from_incidence(table.to_counts() > 0)"
        )
    return hypergraph


def require_kind(data: Data, name: str, directed: bool) -> Hypergraph:
    hypergraph = observed_of(data)
    if hypergraph.directed != directed:
        raise InputError(f"{name} needs {'a directed' if directed else 'an undirected'} hypergraph")
    return hypergraph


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
