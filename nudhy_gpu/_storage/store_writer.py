"""Creating, extending and mending a Zarr store."""

import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._core.constraints import UNCONSTRAINED
from .._core.ensemble import Ensemble, samples_per_batch
from .._core.errors import InputError, optional, warn
from .._core.forms import on_host
from .._core.hypergraph import annotations_of, digest_of, side_names, sides_of
from .._core.models import Kept, keeps
from .._core.side import Array
from .._sampling.job import Job
from .._sampling.request import Request
from ..io._files import ExistingFileError, flush_folder
from ..io._formats.json_values import warn_of_json_changes
from .observed import array_names, observed_arrays
from .record import FORMAT_VERSION, gaps
from .staging import File, Staging
from .store import StoredSamples, read_recipe, read_record

_CHUNK_BYTES = 2**23  # as int32; each chunk costs a folder and two flushes
_BEST_COMPRESSION = 255  # that LZ4 can reach


def _array(files: dict[str, Any], name: str, dtype: Any, **layout: Any) -> Any:
    """Zarr encodes into memory, so that we decide how files reach the disk."""
    zarr = optional("zarr", "zarr")
    return zarr.create_array(
        zarr.storage.MemoryStore(files),
        name=name,
        dtype=dtype,
        fill_value=np.iinfo(dtype).max,
        compressors=[
            zarr.codecs.BloscCodec(cname="lz4", shuffle="bitshuffle"),
            zarr.codecs.Crc32cCodec(),
        ],
        **layout,
    )


def _chunk(members: Array, rows: int, dtype: np.dtype[Any]) -> bytes:
    """What an `_array` would store. Zarr's own path to these codecs takes several times as long."""
    values = np.empty((rows, members.shape[1]), dtype.newbyteorder("<"))
    values[: len(members)], values[len(members) :] = members, np.iinfo(dtype).max
    blosc = optional("numcodecs", "zarr").Blosc
    packed: bytes = blosc("lz4", shuffle=blosc.BITSHUFFLE).encode(values)
    return packed + int(optional("google_crc32c", "zarr").value(packed)).to_bytes(4, "little")


def _below(files: dict[str, Any], prefix: str) -> list[File]:
    return [(name, data.to_bytes()) for name, data in files.items() if name.startswith(prefix)]


class StoreWriter:
    def __init__(self, path: Path, request: Request, format: str | None) -> None:
        optional("zarr", "zarr")
        if not keeps(request.model, Kept.SIZES):
            raise InputError("ReDi samples differ in shape, so they go in a folder, not in a store")
        if format is not None:
            raise InputError("format is for a folder of sample files, not for a .zarr store")
        self._path, self._observed = path, request.hypergraph
        # Its largest value is no node's number.
        self._node_type = np.min_scalar_type(self._observed.n_nodes)
        # Refuses what cannot be stored, before any work.
        observed_arrays(self._observed, UNCONSTRAINED)
        warn_of_json_changes(annotations_of(self._observed))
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

    def require_room(self, n: int) -> None:
        least = n * self._observed.n_incidences * self._node_type.itemsize // _BEST_COMPRESSION
        folder = next(each for each in (self._path, *self._path.parents) if each.exists())
        if least > (size := shutil.disk_usage(folder).total) > 0:  # some network drives say 0
            raise InputError(
                f"{self._path}: {n:,} samples need at least {least / 1e9:,.0f} GB, and the whole "
                f"disk has {size / 1e9:,.0f} GB; is n mistyped?"
            )

    def erase(self) -> None:
        metadata = self._path / "zarr.json"
        if not metadata.exists() or b'"nudhy"' not in metadata.read_bytes():
            self.require_vacant()  # overwriting never removes what is not ours
        for part in ("samples", "observed"):
            if (self._path / part).exists():
                shutil.rmtree(self._path / part)
        flush_folder(self._path)
        metadata.unlink(missing_ok=True)

    def _describe_samples(self, files: dict[str, Any]) -> None:
        observed, record = self._observed, self._record
        for name, side in zip(array_names(observed.directed), sides_of(observed), strict=True):
            _array(
                files,
                f"samples/{name}",
                self._node_type,
                shape=(record["n_samples"], len(side.members)),
                chunks=(record["chunk_samples"], max(len(side.members), 1)),
            )

    def _write_record(self, record: dict[str, Any], staging: Staging) -> None:
        metadata: dict[str, Any] = {"attributes": {}, "zarr_format": 3, "node_type": "group"}
        if (self._path / "zarr.json").exists():  # users may have added attributes
            metadata = json.loads((self._path / "zarr.json").read_bytes())
        if metadata["attributes"].get("nudhy") != record:
            metadata["attributes"]["nudhy"] = record
            staging.write([("zarr.json", json.dumps(metadata, indent=2).encode())])

    def _drop_consolidated(self, staging: Staging) -> None:
        """Zarr trusts a group's copy of its arrays' shapes, which would hide the new samples."""
        for name in ("zarr.json", "samples/zarr.json"):
            with suppress(FileNotFoundError, ValueError):  # a damaged one is written anew
                metadata = json.loads((self._path / name).read_bytes())
                if metadata.pop("consolidated_metadata", None):
                    staging.write([(name, json.dumps(metadata, indent=2).encode())])

    def _lowered(self, record: dict[str, Any], n: int, staging: Staging) -> dict[str, Any]:
        """Without the samples beyond `n` that an earlier run set out to draw, and never reached."""
        with suppress(InputError):  # the arrays are damaged, and about to be described anew
            begun = StoredSamples(self._path, record).count_begun()
            if max(begun, n) < record["n_samples"]:
                warn(
                    f"{self._path}: an earlier run set out for {record['n_samples']:,} samples, "
                    f"and reached {begun:,}; the store now ends after {max(begun, n):,}"
                )
                record = {**record, "n_samples": max(begun, n)}
                self._drop_consolidated(staging)
                self._write_record(record, staging)  # first, so it never claims more than they hold
        return record

    def prepare(self, record: dict[str, Any], job: Job, staging: Staging) -> range:
        """Every step can be repeated, so a run may be killed between any two."""
        observed, numbers = self._observed, job.numbers
        for leftover in self._path.rglob("*.partial"):  # of release 0.1
            leftover.unlink(missing_ok=True)
        if "format_version" not in record:
            rows = samples_per_batch(observed, _CHUNK_BYTES)
            record = {"format_version": FORMAT_VERSION, **record, "n_samples": 0}
            record |= {"directed": observed.directed, "structure": digest_of(observed)}
            # A power of two, so that chunks and vectors of chains end together.
            record["chunk_samples"] = 1 << rows.bit_length() - 1
            self._write_record(record, staging)
        files: dict[str, Any] = {}
        try:
            read_recipe(self._path, record)
        except InputError:
            for name, values in observed_arrays(observed, job.recipe.constraints).items():
                layout = {"shape": values.shape, "chunks": (min(max(len(values), 1), 2**24),)}
                _array(files, f"observed/{name}", values.dtype, **layout)[:] = values

        if len(numbers) < record["n_samples"]:
            record = self._lowered(record, len(numbers), staging)
        self._earlier = range(numbers.start, numbers.start + record["n_samples"])
        self._record = {**record, "n_samples": max(record["n_samples"], len(numbers))}
        if self._record != record:
            self._drop_consolidated(staging)
        self._describe_samples(files)
        staging.commit(staging.put(_below(files, "observed/") + _below(files, "samples/")))
        self._write_record(self._record, staging)
        whole_chunks = len(numbers) + -len(numbers) % record["chunk_samples"]
        return range(numbers.start, numbers.start + min(whole_chunks, self._record["n_samples"]))

    def missing(self, numbers: range, batch_sizes: Iterable[int]) -> Iterator[range]:
        stored, rows = StoredSamples(self._path, self._record), self._record["chunk_samples"]

        def is_held(chunk: range) -> bool:
            return chunk[-1] in self._earlier and stored.holds(chunk[-1:])

        return gaps(numbers, rows, batch_sizes, is_held)

    def files(self, batch: Ensemble) -> Iterator[File]:
        observed, rows = self._observed, self._record["chunk_samples"]
        for name, side in zip(array_names(observed.directed), side_names(observed), strict=True):
            for chunk in batch.batches(rows):
                if (members := on_host(chunk.members(side))).size:
                    index = (chunk.start - self._record["start"]) // rows
                    yield f"samples/{name}/c/{index}/0", _chunk(members, rows, self._node_type)
