"""Filling, extending and mending a folder of sample files."""

import gzip
import io
import json
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._core.constraints import Constraints
from .._core.ensemble import Ensemble, as_sample, numbers_of
from .._core.errors import InputError, one_of, silenced
from .._core.hypergraph import Hypergraph, annotations_of, sides_of
from .._core.models import MARGINS, OBSERVED, keeps
from .._sampling.job import Job
from ..io._files import UNFINISHED, ExistingFileError, flush_folder, packed_for
from ..io._formats.catalogue import ENDINGS
from ..io._formats.json_values import warn_of_json_changes, within_json
from ..io._options import option
from ..io._writing.encoders import Encoder, encoder_for
from .folder import OBSERVED_NAME, RECORD_NAME, file_name, read_recipe, read_record, sample_files
from .observed import observed_arrays
from .record import FORMAT_VERSION, gaps
from .staging import File, Staging


def _count_lines(data: bytes) -> int:
    return data.count(b"\n") - data.startswith(b"# nudhy:")


class FolderWriter:
    def __init__(self, path: Path, observed: Hypergraph, format: str) -> None:
        one_of("format", format.removesuffix(".gz"), ENDINGS)
        self._path, self._observed, self._format = path, observed, format
        self.fixed: dict[str, Any] = {"format": format}
        self.lock_file = path / ".nudhy.lock"
        self._encode: Encoder | None = None
        self._n_lines: int | None = None  # of every sample, if they all have the same
        self._encoder()(as_sample(observed, OBSERVED))  # refuses, or warns, before any work

    def _encoder(self) -> Encoder:
        if self._encode is None:
            format = self._format.removesuffix(".gz")
            self._encode = encoder_for(self._observed, format, ENDINGS[format])
        return self._encode

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_encode": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        with silenced():  # the sender has been warned
            self._encoder()

    def record(self) -> dict[str, Any] | None:
        return read_record(self._path)

    def require_vacant(self) -> None:
        if sample_files(self._path):
            raise ExistingFileError(
                f"{self._path} already holds sample files; write elsewhere, or give "
                f"{option('overwrite', True)} to replace them"
            )

    def require_room(self, n: int) -> None:
        """A folder records no n."""

    def erase(self) -> None:
        for path in [*sample_files(self._path), self._path / OBSERVED_NAME]:
            path.unlink(missing_ok=True)
        flush_folder(self._path)
        (self._path / RECORD_NAME).unlink(missing_ok=True)

    def _observed_file(self, constraints: Constraints) -> File:
        observed, data = self._observed, io.BytesIO()
        notes = within_json(annotations_of(observed), f"the record in {self._path}")
        if not self._format.startswith("hif"):  # whose encoder has said so
            warn_of_json_changes(notes)
        storable = Hypergraph(observed.nodes, sides_of(observed), notes)
        arrays: dict[str, Any] = observed_arrays(storable, constraints)
        np.savez(data, **arrays)
        return OBSERVED_NAME, data.getvalue()

    def prepare(self, record: dict[str, Any], job: Job, staging: Staging) -> range:
        for leftover in self._path.glob(f".*{UNFINISHED}"):  # of release 0.1
            leftover.unlink(missing_ok=True)
        if "format_version" not in record:
            text = json.dumps({"format_version": FORMAT_VERSION, **record}, indent=2)
            staging.write([(RECORD_NAME, text.encode())])
        try:
            read_recipe(self._path, record)
        except InputError:
            staging.write([self._observed_file(job.recipe.constraints)])
        if keeps(record["model"], MARGINS) and not self._format.startswith("hif"):
            self._n_lines = _count_lines(bytes(self._encoder()(self._observed)))
        return job.numbers

    def _is_whole(self, one: range) -> bool:
        """A power cut leaves a file that was not flushed empty, short or with zeros in it."""
        try:
            data = (self._path / file_name(one.start, self._format)).read_bytes()
            data = gzip.decompress(data) if self._format.endswith(".gz") else data
        except (FileNotFoundError, gzip.BadGzipFile, EOFError, zlib.error):
            return False
        ended = data.endswith(b"\n") and b"\0" not in data
        return ended and self._n_lines in (None, _count_lines(data))

    def missing(self, numbers: range, batch_sizes: Iterable[int]) -> Iterator[range]:
        return gaps(numbers, 1, batch_sizes, self._is_whole)

    def files(self, batch: Ensemble) -> Iterator[File]:
        for number, sample in zip(numbers_of(batch), batch, strict=True):
            name = file_name(number, self._format)
            yield name, packed_for(name, self._encoder()(sample))
