"""What lets each analysis take a Hypergraph or an Ensemble."""

import functools
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Concatenate, NamedTuple, ParamSpec, Protocol, TypeVar

import numpy as np

from .._backends import cuda
from .._backends.threads import allowed_threads, limiting_blas
from .._core.ensemble import Ensemble, recipe_of
from .._core.errors import InputError, warn
from .._core.hypergraph import Hypergraph, require_hypergraph, side_names, sides_of
from .._core.memory import require_memory
from .._core.side import Array, Side

Data = Hypergraph | Ensemble
Options = ParamSpec("Options")
Function = TypeVar("Function", bound=Callable[..., Any])

_LARGEST_FOR_ONE_THREAD = 1000  # nodes; below this, BLAS's threads mostly wait for each other
NOISE = 1e-10  # what eigenvectors and iterations leave, in values of about 1


class Declaration(NamedTuple):
    """What `null_test` must know of a built-in, and could only guess."""

    axis: str | tuple[str, ...] | None = None  # "node", "edge", "pair", or the entries' names
    noise: float = NOISE  # values this close are equal in exact arithmetic, or cannot be told apart


def declares(axis: str | tuple[str, ...], noise: float = NOISE) -> Callable[[Function], Function]:
    def declare(function: Function) -> Function:
        vars(function)["declaration"] = Declaration(axis, noise)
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


class UndefinedError(InputError):
    """Raised for a hypergraph. For a sample, the result is NaN instead."""

    def __init__(self, message: str, length: int = 0) -> None:
        super().__init__(message)
        self.length = length


def observed_of(data: Data) -> Hypergraph:
    return data.observed if isinstance(data, Ensemble) else require_hypergraph(data)


def require_kind(data: Data, name: str, directed: bool) -> Hypergraph:
    hypergraph = observed_of(data)
    if hypergraph.directed != directed:
        raise InputError(f"{name} needs {'a directed' if directed else 'an undirected'} hypergraph")
    return hypergraph


def stacked(results: list[Any]) -> Any:
    alike = all(isinstance(each, np.ndarray | float) for each in results)
    return (
        np.array(results) if alike and len({np.shape(each) for each in results}) <= 1 else results
    )


class Analysis(Protocol[Options]):
    def __call__(self, hypergraph: Data, *args: Options.args, **kwargs: Options.kwargs) -> Any: ...


def per_sample(function: Callable[Concatenate[Hypergraph, Options], Any]) -> Analysis[Options]:
    """Let a function whose first parameter is `hypergraph` take an Ensemble there too."""

    @functools.wraps(function)
    def wrapper(hypergraph: Data, *args: Options.args, **kwargs: Options.kwargs) -> Any:
        small = observed_of(hypergraph).n_nodes <= _LARGEST_FOR_ONE_THREAD
        with limiting_blas(1 if small else allowed_threads()):
            if not isinstance(hypergraph, Ensemble):
                return function(hypergraph, *args, **kwargs)
            results, undefined = [], []
            for sample in hypergraph:
                try:
                    results.append(function(sample, *args, **kwargs))
                except UndefinedError as error:
                    results.append(np.full(error.length, np.nan))
                    undefined.append(error)
        if undefined:
            warn(f"{len(undefined)} samples give NaN: {undefined[0]}", RuntimeWarning)
        return stacked(results)

    function.__annotations__["hypergraph"] = Data
    return wrapper


def _on_host(shape: tuple[int, ...], dtype: Any, what: str) -> Array:
    require_memory(math.prod(shape) * np.dtype(dtype).itemsize, what, "use smaller batches")
    return np.empty(shape, dtype)


@contextmanager
def _workplace(data: Ensemble, what: str) -> Iterator[tuple[Any, Callable[..., Any]]]:
    """NumPy, or CuPy on the batch's own GPU; and what allocates the result there."""
    members = data[:0].members(side_names(data.observed)[0])
    if isinstance(members, np.ndarray):
        with limiting_blas(allowed_threads()):
            yield np, _on_host
        return
    gpu = cuda.open_gpu(members.device.id)
    try:
        with gpu.working():
            yield gpu.cupy, gpu.lasting
    except gpu.cupy.cuda.memory.OutOfMemoryError:
        raise gpu.too_small_for(what) from None


def over_batches(
    data: Data, function: Callable[[Any, list[Any], list[Array]], Any], size: int | None = None
) -> Any:
    """Apply function(namespace, members of each side, offsets of each side) to whole batches."""
    if not isinstance(data, Ensemble):
        sides = sides_of(require_hypergraph(data))
        return function(
            np, [side.members[None] for side in sides], [side.offsets for side in sides]
        )[0]
    if not recipe_of(data).keeps_edges:
        return np.array([over_batches(sample, function) for sample in data])
    names, what = side_names(data.observed), f"the results of {len(data):,} samples"
    offsets, result, done = [data.offsets(name) for name in names], None, 0
    with _workplace(data, what) as (xp, allocate):
        for batch in data.batches(size) if len(data) else [data]:
            values = function(xp, [batch.members(name) for name in names], offsets)
            if result is None:
                result = allocate((len(data), *values.shape[1:]), values.dtype, what)
            result[done : done + len(batch)] = values
            done += len(batch)
            del values  # so that the pool can give its memory back
    return result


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
