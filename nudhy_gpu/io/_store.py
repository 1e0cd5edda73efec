"""The Zarr store of an ensemble. docs/large-ensembles.md has its layout."""

import json
import os
import shutil
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from .._annotations import Annotations
from .._ensemble import Ensemble, on_host, samples_per_batch
from .._errors import InputError, optional
from .._hypergraph import Hypergraph
from .._memory import require_memory
from .._recipe import GROWN_MODELS, Recipe
from .._side import Array, Side, frozen
from ._files import ExistingFileError, MissingFileError
from ._formats import as_path
from ._hif import json_text

FORMAT_VERSION = 1
_CHUNK_BYTES = 2**21  # as int32
_SETTINGS = {"model": str, "method": str, "steps": int, "seed": int, "stream_version": int}
_RESUME = "run the same sample command again to mend it"


def encode_labels(labels: Sequence[Hashable]) -> str:
    """JSON, in which a tuple is a list."""
    try:
        return json_text(labels)
    except InputError:
        raise InputError("labels must be strings, numbers or tuples of them to be stored") from None


def _label(value: Any) -> Hashable:
    return tuple(map(_label, value)) if isinstance(value, list) else value


def check_format_version(path: Path, record: dict[str, Any]) -> None:
    if record.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {record.get('format_version')}, and this release knows "
            f"version {FORMAT_VERSION}; upgrade nudhy-gpu"
        )


def checked_record(path: Path, record: Any) -> dict[str, Any]:
    if not isinstance(record, dict):
        raise InputError(f"{path} was not written by nudhy-gpu")
    check_format_version(path, record)
    for name, kind in (_SETTINGS | {"default_steps": bool}).items():
        if not isinstance(record.get(name), kind):
            raise InputError(f"{path} is damaged: its record has no {name}")
    return record


def _read_record(path: Path) -> dict[str, Any] | None:
    if not (path / "zarr.json").exists():
        return None
    try:
        record = json.loads((path / "zarr.json").read_bytes())["attributes"].get("nudhy")
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path / 'zarr.json'} is damaged") from None
    return checked_record(path, record)


def _names(directed: bool) -> tuple[str, ...]:
    return ("source", "target") if directed else ("members",)


def _create(group: Any, name: str, **layout: Any) -> Any:
    codecs = optional("zarr.codecs", "zarr")
    compressors = [codecs.BloscCodec(cname="lz4", shuffle="bitshuffle"), codecs.Crc32cCodec()]
    return group.create_array(name, compressors=compressors, overwrite=True, **layout)


def _write_observed(root: Any, hypergraph: Hypergraph, description: bytes) -> None:
    group = root.create_group("observed", overwrite=True)
    arrays = {"description": np.frombuffer(description, np.uint8)}
    for name, side in zip(_names(hypergraph.directed), hypergraph._sides, strict=True):
        arrays |= {name: side.listed, f"{name}_offsets": side.offsets}
    for name, values in arrays.items():
        chunks = (min(max(len(values), 1), 2**24),)
        fill = np.iinfo(values.dtype).max
        _create(
            group, name, shape=values.shape, chunks=chunks, dtype=values.dtype, fill_value=fill
        )[:] = values


def _describe(hypergraph: Hypergraph) -> bytes:
    notes = hypergraph._annotations
    encode_labels(notes.edge_ids or ())
    description = {
        "nodes": hypergraph.nodes,
        "edge_ids": notes.edge_ids,
        "metadata": notes.metadata,
    }
    records = {
        f"{kind}_records": [*getattr(notes, kind + "s").items()]
        for kind in ("node", "edge", "incidence")
    }
    return json_text({**description, **records, "simplicial": notes.simplicial}).encode()


def _read_observed(path: Path, record: dict[str, Any]) -> Hypergraph:
    zarr = optional("zarr", "zarr")
    try:
        group = zarr.open_group(path / "observed", mode="r")
        found = json.loads(group["description"][:].tobytes())
        sides = []
        for name in _names(record["directed"]):
            offsets, members = group[f"{name}_offsets"][:], group[name][:]
            if offsets[0] != 0 or offsets[-1] != len(members):
                raise ValueError("a chunk is missing")
            edges = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
            sides.append(Side.from_pairs(edges, members, len(offsets) - 1)[0])
        records = [
            {_label(k): v for k, v in found[f"{kind}_records"]}
            for kind in ("node", "edge", "incidence")
        ]
        notes: Any = [_label(found["edge_ids"]), *records, found["metadata"], found["simplicial"]]
        hypergraph = Hypergraph(
            tuple(map(_label, found["nodes"])), tuple(sides), Annotations(*notes)
        )
        if hypergraph._digest != record["structure"]:
            raise ValueError("its checksum differs")
    except Exception as error:  # each codec has its own kinds
        raise InputError(
            f"{path}: the observed hypergraph is damaged ({error}); {_RESUME}"
        ) from None
    return hypergraph


class StoredSamples:
    """Reads whole chunks, and never passes on one that is damaged or holds the fill value."""

    def __init__(self, path: Path, record: dict[str, Any]) -> None:
        self._path, self._record = path, record
        self._first, self._rows = record["start"], record["chunk_samples"]
        self._latest: dict[int, tuple[int, Array]] = {}
        try:
            group = optional("zarr", "zarr").open_group(path / "samples", mode="r")
            self._arrays = [group[name] for name in _names(record["directed"])]
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"{path}: the samples are damaged ({error}); {_RESUME}") from None

    def __reduce__(self) -> tuple[Any, ...]:
        return StoredSamples, (self._path, self._record)

    def _chunk(self, side: int, index: int) -> Array:
        latest = self._latest.get(side)
        if latest is None or latest[0] != index:
            try:
                rows = self._arrays[side][index * self._rows : (index + 1) * self._rows]
            except Exception as error:  # each codec has its own kinds
                first = self._first + index * self._rows
                cause = str(error).partition(".")[0]
                raise InputError(
                    f"{self._path}: the chunk at sample {first} is damaged ({cause}); {_RESUME}"
                ) from None
            latest = self._latest[side] = index, rows
        return latest[1]

    def members(self, side: int, numbers: range) -> Array:
        array = self._arrays[side]
        advice = "go through ensemble.batches()"
        require_memory(4 * len(numbers) * array.shape[1], f"{len(numbers):,} samples", advice)
        members = np.empty((len(numbers), array.shape[1]), np.int32)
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
                    f"{self._path}: sample {number} is unfinished or was deleted; {_RESUME}"
                )
            members[place], done = rows, place.stop
        return frozen(members)

    def sides(self, observed: Hypergraph, number: int) -> tuple[Side, ...]:
        return tuple(
            Side(side.offsets, self.members(k, range(number, number + 1))[0].copy())
            for k, side in enumerate(observed._sides)
        )

    def count_intact(self, numbers: range) -> int:
        chunks = (numbers[k : k + self._rows] for k in range(0, len(numbers), self._rows))
        return sum(len(chunk) for chunk in chunks if self.holds(chunk[-1:]))

    def holds(self, numbers: range) -> bool:
        try:
            for side in range(len(self._arrays)):
                self.members(side, numbers)
        except InputError:
            return False
        return True


class StoreWriter:
    def __init__(self, path: Path, request: Any, format: str | None) -> None:
        optional("zarr", "zarr")
        if request.model in GROWN_MODELS:
            raise InputError("ReDi samples differ in shape, so they go in a folder, not in a store")
        if format is not None:
            raise InputError("format is for a folder of sample files, not for a .zarr store")
        self._path, self._observed = path, request.hypergraph
        self._description = _describe(self._observed)
        self.fixed: dict[str, Any] = {"start": request.start}
        # Beside the store, because Zarr warns of any file inside that is not its own.
        self.lock_file = path.resolve().with_name(f".{path.resolve().name}.lock")
        self._record: dict[str, Any] = {}
        self._earlier = range(0)  # the samples that earlier runs set out to draw

    def record(self) -> dict[str, Any] | None:
        return _read_record(self._path)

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
            record |= {"directed": observed.directed, "structure": observed._digest}
            record["chunk_samples"] = samples_per_batch(observed, _CHUNK_BYTES)
            zarr.create_group(self._path, attributes={"nudhy": record})
        root = zarr.open_group(self._path, mode="r+")
        try:
            _read_observed(self._path, record)
        except InputError:
            _write_observed(root, observed, self._description)

        total, group = max(record["n_samples"], len(numbers)), root.require_group("samples")
        dtype = np.min_scalar_type(observed.n_nodes)  # its largest value is no node's number
        for name, side in zip(_names(observed.directed), observed._sides, strict=True):
            shape = (total, len(side.members))
            if name not in group:
                chunks = (record["chunk_samples"], max(shape[1], 1))
                _create(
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
        stride = rows * max(batch_size // rows, 1)
        for first in range(0, len(numbers), stride):
            window = numbers[first : first + stride]
            chunks = (window[k : k + rows] for k in range(0, len(window), rows))
            for held, run in groupby(
                chunks, lambda c: c[-1] in self._earlier and stored.holds(c[-1:])
            ):
                if not held:
                    absent = list(run)
                    yield range(absent[0].start, absent[-1].stop)

    def write(self, batch: Ensemble) -> None:
        zarr, first = optional("zarr", "zarr"), batch.start - self._record["start"]
        for name, side in zip(
            _names(batch.observed.directed), batch.observed._side_names, strict=True
        ):
            array, members = (
                zarr.open_array(self._path / "samples" / name, mode="r+"),
                on_host(batch.members(side)),
            )
            if members.size:
                array[first : first + len(batch)] = members.astype(array.dtype)


def open_ensemble(path: str | os.PathLike[str]) -> Ensemble:
    """Open a `.zarr` store. Samples are read, and their checksums checked, when they are used."""
    folder = as_path(path).absolute()
    if not folder.exists():
        raise MissingFileError(f"{path}: no such store")
    if (record := _read_record(folder)) is None:
        raise InputError(f"{path} is not a Zarr store")
    if not all(
        isinstance(record.get(name), int) for name in ("start", "n_samples", "chunk_samples")
    ):
        raise InputError(f"{path} is damaged: its record is incomplete")
    recipe = Recipe(_read_observed(folder, record), **{name: record[name] for name in _SETTINGS})
    numbers = range(record["start"], record["start"] + record["n_samples"])
    return Ensemble(recipe, numbers, StoredSamples(folder, record), "stored")
