"""Reading the Zarr store of an ensemble. docs/large-ensembles.md has its layout."""

import json
from bisect import bisect_left
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from .._core.ensemble import Ensemble, room_for_samples
from .._core.errors import InputError, optional
from .._core.hypergraph import Hypergraph, sides_of
from .._core.recipe import Recipe
from .._core.side import Array, Side, frozen
from .observed import array_names
from .record import (
    HOW_TO_MEND,
    checked_record,
    require_same_run,
    stored_recipe,
)


def read_record(path: Path) -> dict[str, Any] | None:
    if not (path / "zarr.json").exists():
        return None
    try:
        record = json.loads((path / "zarr.json").read_bytes())["attributes"].get("nudhy")
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path / 'zarr.json'} is damaged") from None
    return checked_record(path, record)


def read_recipe(path: Path, record: dict[str, Any]) -> Recipe:
    def array(name: str) -> Array:
        return optional("zarr", "zarr").open_array(path / "observed" / name, mode="r")[:]

    return stored_recipe(path, record, array, lambda: record["directed"])


class StoredSamples:
    """Reads whole chunks, and never passes on one that is damaged or holds the fill value."""

    def __init__(self, path: Path, record: dict[str, Any]) -> None:
        self._path, self._record = path, record
        self._first, self._rows = record["start"], record["chunk_samples"]
        self._latest: dict[int, tuple[int, Array]] = {}
        try:
            group = optional("zarr", "zarr").open_group(path / "samples", mode="r")
            self._arrays = [group[name] for name in array_names(record["directed"])]
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"{path}: the samples are damaged ({error}); {HOW_TO_MEND}") from None

    def plain(self, numbers: range) -> tuple[str, Any]:
        return "stored", str(self._path)

    def _chunk(self, side: int, index: int) -> Array:
        latest = self._latest.get(side)
        if latest is None or latest[0] != index:
            try:
                rows = self._arrays[side][index * self._rows : (index + 1) * self._rows]
            except Exception as error:  # each codec has its own kinds
                first = self._first + index * self._rows
                cause = str(error).partition(".")[0]
                raise InputError(
                    f"{self._path}: the chunk at sample {first} is damaged ({cause}); {HOW_TO_MEND}"
                ) from None
            finally:
                require_same_run(self._path, self._record, read_record(self._path))
            latest = self._latest[side] = index, rows
        return latest[1]

    def members(self, side: int, numbers: range) -> Array:
        array = self._arrays[side]
        members = room_for_samples(len(numbers), array.shape[1])
        chunk_of, row_of = np.divmod(
            np.arange(len(numbers)) * numbers.step + numbers.start - self._first, self._rows
        )
        done = 0
        for index, run in groupby(chunk_of.tolist() if members.size else []):
            place = slice(done, done + len(list(run)))
            rows = self._chunk(side, index)[row_of[place]]
            if (unwritten := rows[:, 0] == array.fill_value).any():
                number = numbers[done + int(unwritten.argmax())]
                raise InputError(
                    f"{self._path}: sample {number} is unfinished or was deleted; {HOW_TO_MEND}"
                )
            members[place], done = rows, place.stop
        return frozen(members)

    def sides(self, observed: Hypergraph, number: int) -> tuple[Side, ...]:
        return tuple(
            Side(side.offsets, self.members(k, range(number, number + 1))[0].copy())
            for k, side in enumerate(sides_of(observed))
        )

    def _chunks_on_disk(self) -> list[range]:
        """Their samples, in order. A record may claim far too many to try each."""
        numbers = range(self._first, self._first + self._record["n_samples"])
        filled = [array for array in self._arrays if array.shape[1]]
        if not filled:  # such samples need no file
            return [numbers] if numbers else []
        files = (self._path / "samples" / filled[0].basename / "c").glob("*/0")
        indices = sorted(int(file.parent.name) for file in files if file.parent.name.isdecimal())
        chunks = (numbers[index * self._rows : (index + 1) * self._rows] for index in indices)
        return [chunk for chunk in chunks if chunk]

    def count_intact(self) -> int:
        return sum(len(chunk) for chunk in self._chunks_on_disk() if self.holds(chunk[-1:]))

    def count_begun(self) -> int:
        """The samples up to the last that was written. A damaged chunk counts in full."""
        for last in self._chunks_on_disk()[-1:]:
            held = bisect_left(last, True, key=lambda k: not self.holds(range(k, k + 1)))
            return last.start - self._first + (held or len(last))
        return 0

    def holds(self, numbers: range) -> bool:
        try:
            for side in range(len(self._arrays)):
                self.members(side, numbers)
        except InputError:
            return False
        return True


def open_store(path: Path, record: dict[str, Any]) -> Ensemble:
    if not all(
        isinstance(record.get(name), int) for name in ("start", "n_samples", "chunk_samples")
    ):
        raise InputError(f"{path} is damaged: its record is incomplete")
    numbers = range(record["start"], record["start"] + record["n_samples"])
    return Ensemble(read_recipe(path, record), numbers, StoredSamples(path, record), "stored")
