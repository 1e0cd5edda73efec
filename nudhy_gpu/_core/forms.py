"""The forms in which one side of some samples is held: as lists, or as a chain left it.

*Lists* are a (samples, incidences) array of int32. Either form is sliced by sample.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from .current_gpu import using_gpu
from .side import Array


class Compact(ABC):
    """A form that is quicker to make than lists, and mostly smaller."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __getitem__(self, samples: slice) -> Self: ...

    @property
    @abstractmethod
    def nbytes(self) -> int: ...

    @abstractmethod
    def segments(self) -> list[Any]:
        """Views of all that these samples occupy, and of nothing else."""

    @abstractmethod
    def listed(self, threads: int | None = None, into: Any = None) -> Any:
        """The lists, on the same device."""

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(on_host(self.listed()), dtype)

    def matrices(self, n_nodes: int, n_edges: int) -> Array | None:
        """As (samples, nodes, edges) bytes, if it can give those without making lists."""
        return None


def on_host(array: Any) -> Array:
    if isinstance(array, np.ndarray):
        return array
    with using_gpu(array.device.id):
        return array.get()


def as_lists(held: Any, threads: int | None = None) -> Any:
    return held.listed(threads) if isinstance(held, Compact) else held


def segments_of(held: Any) -> list[Any]:
    return held.segments() if isinstance(held, Compact) else [held]


def all_segments(sides: Iterable[Any]) -> list[Any]:
    return [segment for side in sides for segment in segments_of(side)]


def gpu_holding(held: Any) -> int | None:
    """Its number."""
    array = segments_of(held)[0]
    return None if isinstance(array, np.ndarray) else int(array.device.id)


def copy_samples(held: Any, into: Any, threads: int | None = None) -> None:
    """Into lists, or into the same form with the same sample numbers."""
    if isinstance(held, Compact) and not isinstance(into, Compact):
        held.listed(threads, into)
        return
    for source, target in zip(segments_of(held), segments_of(into), strict=True):
        target[...] = source
