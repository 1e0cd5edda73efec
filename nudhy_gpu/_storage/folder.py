"""A folder with one file for each sample, and a record of the run that fills it."""

import json
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._core.ensemble import Ensemble, numbers_of
from .._core.errors import InputError, InputWarning, one_of
from .._core.hypergraph import Hypergraph
from ..io._encoders import Encoder, encoder_for
from ..io._files import UNFINISHED, ExistingFileError, write_whole
from ..io._formats import ENDINGS
from ..io._options import option
from .record import FORMAT_VERSION, checked_record, gaps

RECORD_NAME = ".nudhy.json"
_SAMPLE_NAME = re.compile(r"sample-\d{6,}\..+")


class SampleFolder:
    """A format that ends in .gz, such as "tsv.gz", compresses the files."""

    def __init__(self, path: Path, observed: Hypergraph, format: str) -> None:
        self._path, self._observed = path, observed
        self._format = one_of("format", format.removesuffix(".gz"), ENDINGS)
        self._ending = ENDINGS[self._format] + ".gz" * format.endswith(".gz")
        self.fixed: dict[str, Any] = {"format": format}
        self.lock_file = path / ".nudhy.lock"
        self._encode: Encoder | None = None
        self._encoder()  # refuses, or warns, before any work

    def _encoder(self) -> Encoder:
        if self._encode is None:
            self._encode = encoder_for(self._observed, self._format, ENDINGS[self._format])
        return self._encode

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_encode": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # the sender has been warned
            self._encoder()

    def file_of(self, number: int) -> Path:
        return self._path / f"sample-{number:06d}{self._ending}"

    def _sample_files(self) -> list[Path]:
        return [path for path in self._path.glob("sample-*") if _SAMPLE_NAME.fullmatch(path.name)]

    def record(self) -> dict[str, Any] | None:
        path = self._path / RECORD_NAME
        try:
            return checked_record(path, json.loads(path.read_bytes())) if path.exists() else None
        except (json.JSONDecodeError, UnicodeDecodeError):
            raise InputError(f"{path} is damaged, so the run cannot be resumed") from None

    def require_vacant(self) -> None:
        if self._sample_files():
            raise ExistingFileError(
                f"{self._path} already holds sample files; write elsewhere, or give "
                f"{option('overwrite', True)} to replace them"
            )

    def erase(self) -> None:
        for path in [*self._sample_files(), self._path / RECORD_NAME]:
            path.unlink(missing_ok=True)

    def prepare(self, record: dict[str, Any], numbers: range) -> range:
        for leftover in self._path.glob(f".*{UNFINISHED}"):
            leftover.unlink(missing_ok=True)
        if "format_version" not in record:
            text = json.dumps({"format_version": FORMAT_VERSION, **record}, indent=2)
            write_whole(self._path / RECORD_NAME, text.encode())
        return numbers

    def missing(self, numbers: range, batch_size: int) -> Iterator[range]:
        return gaps(numbers, 1, batch_size, lambda one: self.file_of(one.start).exists())

    def write(self, batch: Ensemble) -> None:
        for number, sample in zip(numbers_of(batch), batch, strict=True):
            write_whole(self.file_of(number), self._encoder()(sample))
