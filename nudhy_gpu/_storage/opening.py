"""`open_ensemble`: a store, a folder of sample files, or several as one."""

import contextlib
import os
from bisect import bisect_right
from collections.abc import Iterable
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._core.ensemble import Ensemble, numbers_of, recipe_of, samples_of
from .._core.errors import InputError
from .._core.hypergraph import Hypergraph, require_hypergraph, sides_of
from .._core.memory import require_memory
from .._core.side import Array, Side, frozen
from ..io._files import MissingFileError, as_path
from . import folder, store
from .record import SETTINGS, difference, fingerprint


class Part(NamedTuple):
    path: Path
    record: dict[str, Any]
    ensemble: Ensemble


class Joined:
    """Parts whose numbers follow each other."""

    def __init__(self, parts: list[Part]) -> None:
        self.parts, self._starts = parts, [part.ensemble.start for part in parts]

    def _holder(self, number: int) -> Any:
        return samples_of(self.parts[bisect_right(self._starts, number) - 1].ensemble)

    def plain(self, numbers: range) -> tuple[str, Any]:
        return "stored", [str(part.path) for part in self.parts]

    def sides(self, observed: Hypergraph, number: int) -> tuple[Side, ...]:
        return self._holder(number).sides(observed, number)

    def members(self, side: int, numbers: range) -> Array:
        width = len(sides_of(self.parts[0].ensemble.observed)[side].members)
        advice = "go through ensemble.batches()"
        require_memory(8 * len(numbers) * width, f"{len(numbers):,} samples", advice)
        pieces = [np.empty((0, width), np.int32)]
        for holder, run in groupby(numbers, self._holder):
            count = len(list(run))
            pieces.append(holder.members(side, numbers[:count]))
            numbers = numbers[count:]
        return frozen(np.concatenate(pieces))


def _open_part(given: Any, observed: Hypergraph | None) -> Part:
    if not (path := as_path(given).absolute()).exists():
        raise MissingFileError(f"{given}: no such store or folder")
    is_store = (path / "zarr.json").exists()
    if (record := (store if is_store else folder).read_record(path)) is None:
        what = "is a folder with no record of a run, and" if path.is_dir() else "is a file,"
        raise InputError(f"{given} {what} not a Zarr store")
    if observed is not None and fingerprint(observed) != record.get("hypergraph"):
        raise InputError(f"{given} was drawn from another hypergraph")
    if is_store:
        return Part(path, record, store.open_store(path, record))
    return Part(path, record, folder.open_folder(path, record, observed))


def _require_one_run(parts: list[Part]) -> None:
    for name in ("hypergraph", "model", "constraints", *SETTINGS):
        for one, other in pairwise(parts):
            if (this := one.record.get(name)) != (that := other.record.get(name)):
                what = (
                    "hypergraphs"
                    if name == "hypergraph"
                    else f"{name}: {difference(name, this, that, ' and ')}"
                )
                raise InputError(
                    f"{one.path} and {other.path} are not of one run; they have different {what}"
                )


def _require_no_gaps(parts: list[Part]) -> None:
    for one, other in pairwise(parts):
        end, following = numbers_of(one.ensemble).stop, numbers_of(other.ensemble)
        if end < following.start:
            raise InputError(
                f"there is a gap between {one.path} and {other.path}: no part has samples {end} to "
                f"{following.start - 1}"
            )
        if end > following.start:
            raise InputError(
                f"{one.path} and {other.path} overlap: both have samples {following.start} to "
                f"{min(end, following.stop) - 1}"
            )


def open_ensemble(
    path: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    observed: Hypergraph | None = None,
) -> Ensemble:
    """Open what `sample_to` wrote. Samples are read, and checked, when they are used.

    Parameters
    ----------
    path
        A ``.zarr`` store, a folder of sample files, or a list of such parts in any order. Parts
        must share a recipe, and have neither gaps nor overlaps.
    observed
        The hypergraph that was sampled. Only a folder of release 0.1 needs it, for anything
        beyond going through its samples; and one up to 0.3 that has lost its input's attributes.

    Returns
    -------
    Ensemble

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1]), ([1], [2]), ([2], [0])])
    >>> for start in (0, 10):
    ...     _ = nd.sample_to(H, f"part-{start}", 10, seed=1, start=start)
    >>> len(nd.open_ensemble(["part-0", "part-10"]))
    20
    """
    observed = None if observed is None else require_hypergraph(observed)
    several = isinstance(path, Iterable) and not isinstance(path, str | bytes)
    paths: Any = path if several else [path]
    if not (parts := [_open_part(each, observed) for each in paths]):
        raise InputError("the list of parts is empty")
    _require_one_run(parts)
    parts = (
        sorted((part for part in parts if part.ensemble), key=lambda part: part.ensemble.start)
        or parts[:1]
    )
    if len(parts) == 1:
        return parts[0].ensemble
    _require_no_gaps(parts)
    for part in parts:
        require_hypergraph(part.ensemble.observed)  # which a folder of 0.1 may lack
    numbers = range(parts[0].ensemble.start, numbers_of(parts[-1].ensemble).stop)
    return Ensemble(recipe_of(parts[0].ensemble), numbers, Joined(parts), "stored")


def count_intact(ensemble: Ensemble) -> int:
    """Of a whole opened ensemble."""
    samples, count = samples_of(ensemble), 0
    if isinstance(samples, store.StoredSamples):
        return samples.count_intact()
    if isinstance(samples, Joined):
        return sum(count_intact(part.ensemble) for part in samples.parts)
    for index in range(len(ensemble)):
        with contextlib.suppress(InputError):
            count += ensemble[index] is not None
    return count
