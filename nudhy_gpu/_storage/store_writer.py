"""Creating, extending and mending a Zarr store."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._core.ensemble import Ensemble, on_host, samples_per_batch
from .._core.errors import InputError, optional
from .._core.hypergraph import digest_of, side_names, sides_of
from .._core.recipe import GROWN_MODELS
from .._sampling.request import Request
from ..io._files import ExistingFileError
from .record import FORMAT_VERSION, gaps
from .store import StoredSamples, read_record
from .store_observed import array_names, create_array, describe, read_observed, write_observed

_CHUNK_BYTES = 2**21  # as int32


class StoreWriter:
    def __init__(self, path: Path, request: Request, format: str | None) -> None:
        optional("zarr", "zarr")
        if request.model in GROWN_MODELS:
            raise InputError("ReDi samples differ in shape, so they go in a folder, not in a store")
        if format is not None:
            raise InputError("format is for a folder of sample files, not for a .zarr store")
        self._path, self._observed = path, request.hypergraph
        self._description = describe(self._observed)
        self.fixed: dict[str, Any] = {"start": request.start}
        # Beside the store, because Zarr warns of any file inside that is not its own.
        self.lock_file = path.resolve().with_name(f".{path.resolve().name}.lock")
        self._record: dict[str, Any] = {}
        self._earlier = range(0)  # the samples that earlier runs set out to draw

    def record(self) -> dict[str, Any] | None:
        return read_record(self._path)

    def require_vacant(self) -> None:
        if any(p.name[0] != "." and p.suffix != ".partial" for p in self._path.glob("*")):
            raise ExistingFileError(
                f"{self._path} exists and is not a nudhy-gpu store; write elsewhere"
            )

    def erase(self) -> None:
        metadata = self._path / "zarr.json"
        if not metadata.exists() or b'"nudhy"' not in metadata.read_bytes():
            self.require_vacant()  # overwriting never removes what is not ours
        for part in ("samples", "observed"):
            if (self._path / part).exists():
                shutil.rmtree(self._path / part)
        metadata.unlink(missing_ok=True)

    def prepare(self, record: dict[str, Any], numbers: range) -> range:
        """Every step can be repeated, so a run may be killed between any two."""
        zarr, observed = optional("zarr", "zarr"), self._observed
        for leftover in self._path.rglob("*.partial"):
            leftover.unlink(missing_ok=True)
        if "format_version" not in record:
            record = {"format_version": FORMAT_VERSION, **record, "n_samples": 0}
            record |= {"directed": observed.directed, "structure": digest_of(observed)}
            # A power of two, so that chunks and vectors of chains end together.
            record["chunk_samples"] = (
                1 << samples_per_batch(observed, _CHUNK_BYTES).bit_length() - 1
            )
            zarr.create_group(self._path, attributes={"nudhy": record})
        root = zarr.open_group(self._path, mode="r+")
        try:
            read_observed(self._path, record)
        except InputError:
            write_observed(root, observed, self._description)

        total, group = max(record["n_samples"], len(numbers)), root.require_group("samples")
        dtype = np.min_scalar_type(observed.n_nodes)  # its largest value is no node's number
        for name, side in zip(array_names(observed.directed), sides_of(observed), strict=True):
            shape = (total, len(side.members))
            if name not in group:
                chunks = (record["chunk_samples"], max(shape[1], 1))
                create_array(
                    group,
                    name,
                    shape=shape,
                    chunks=chunks,
                    dtype=dtype,
                    fill_value=np.iinfo(dtype).max,
                )
            elif group[name].shape != shape:
                group[name].resize(shape)
        self._earlier = range(numbers.start, numbers.start + record["n_samples"])
        self._record = {**record, "n_samples": total}
        if self._record != record:
            root.attrs["nudhy"] = self._record
        return range(numbers.start, numbers.start + total)

    def missing(self, numbers: range, batch_size: int) -> Iterator[range]:
        stored, rows = StoredSamples(self._path, self._record), self._record["chunk_samples"]

        def is_held(chunk: range) -> bool:
            return chunk[-1] in self._earlier and stored.holds(chunk[-1:])

        return gaps(numbers, rows, batch_size, is_held)

    def write(self, batch: Ensemble) -> None:
        zarr, rows = optional("zarr", "zarr"), self._record["chunk_samples"]
        names = array_names(batch.observed.directed)
        for name, side in zip(names, side_names(batch.observed), strict=True):
            array = zarr.open_array(self._path / "samples" / name, mode="r+")
            # One chunk at a time: Zarr would give each a thread, and each thread keeps a heap.
            for chunk in batch.batches(rows) if array.size else ():
                first = chunk.start - self._record["start"]
                array[first : first + len(chunk)] = on_host(chunk.members(side)).astype(array.dtype)
