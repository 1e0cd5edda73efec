"""`sample_to`: streaming an ensemble to disk, so that a run can be resumed and extended."""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

from .._core.ensemble import Ensemble
from .._core.errors import InputError
from .._core.hypergraph import Hypergraph, digest_of
from .._core.progress import progress_bar
from .._core.recipe import STREAM_VERSION
from .._sampling.job import Job
from .._sampling.request import Request
from ..io._formats import as_path
from ..io._options import option
from .folder import SampleFolder
from .store_observed import encode_labels
from .store_writer import StoreWriter


class Destination(Protocol):
    fixed: dict[str, Any]  # its own settings, which a rerun must repeat
    lock_file: Path

    def record(self) -> dict[str, Any] | None:
        """What an earlier run wrote down."""

    def require_vacant(self) -> None: ...

    def erase(self) -> None: ...

    def prepare(self, record: dict[str, Any], numbers: range) -> range:
        """Write the record, and return the samples that the destination is to hold."""

    def missing(self, numbers: range, batch_size: int) -> Iterator[range]: ...

    def write(self, batch: Ensemble) -> None: ...


@dataclass(frozen=True)
class Report:
    job: Job
    drawn: int
    backend: str | None  # None if nothing was left to draw


def _fingerprint(hypergraph: Hypergraph) -> str:
    labels = encode_labels(hypergraph.nodes).encode()
    return hashlib.sha256(digest_of(hypergraph).encode() + labels).hexdigest()


def _resumed(
    path: Path, request: Request, expected: dict[str, Any], record: dict[str, Any]
) -> Request:
    """The request with the recorded seed, steps and stream, unless it asks for something else."""
    asked = dict(expected)
    if request.stream_version is not None:
        asked["stream_version"] = request.stream_version
    elif record["stream_version"] > STREAM_VERSION:
        raise InputError(f"{path} has stream version {record['stream_version']}; upgrade nudhy-gpu")
    if request.seed is not None:
        asked["seed"] = request.seed
    if request.steps is not None or not record["default_steps"]:
        asked["steps"] = request.resolved_steps()
    for name, value in asked.items():
        if record.get(name) != value:
            what = (
                "another hypergraph"
                if name == "hypergraph"
                else f"{name} {record.get(name)}, not {value}"
            )
            raise InputError(
                f"{path} holds a run with {what}; write elsewhere, or give "
                f"{option('overwrite', True)} to replace it"
            )
    return replace(request, **{name: record[name] for name in ("seed", "steps", "stream_version")})


@contextmanager
def _sole_writer(path: Path, lock_file: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    path.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(lock_file).acquire(timeout=0)
    except Timeout:
        raise InputError(f"{path} is being written by another run") from None
    with lock:
        yield


@dataclass
class _WriteThere:
    destination: Destination

    def __call__(self, batch: Ensemble) -> str:
        self.destination.write(batch)
        return batch.backend


def _written(
    job: Job, write: Callable[[Ensemble], str], pieces: Iterable[range]
) -> Iterator[tuple[range, str]]:
    if job.executor is not None:
        yield from job.map(write, pieces)
        return
    with ThreadPoolExecutor(1) as writer:  # one batch is written while the next is drawn
        last = None
        for numbers in pieces:
            batch = job.draw(numbers)
            if last:
                yield last[0], last[1].result()
            last = numbers, writer.submit(write, batch)
        if last:
            yield last[0], last[1].result()


def run_to_disk(
    request: Request, path: Path, format: str | None, overwrite: bool, progress: bool
) -> Report:
    path = path.absolute()  # workers have folders of their own
    if path.is_file():
        raise InputError(f"{path} is a file; samples go in a folder or a .zarr store")
    destination: Destination
    if path.suffix.lower() == ".zarr":
        destination = StoreWriter(path, request, format)
    else:
        destination = SampleFolder(path, request.hypergraph, format or "tsv")
    expected: dict[str, Any] = {
        "hypergraph": _fingerprint(request.hypergraph),
        "model": request.model,
    }
    expected |= {"method": request.effective_method}
    expected |= destination.fixed

    record = None if overwrite else destination.record()
    if record is None and not overwrite:
        destination.require_vacant()
    job = (request if record is None else _resumed(path, request, expected, record)).job()
    batch_size = job.batch_size()  # a GPU that does not work fails here, before anything is written

    with _sole_writer(path, destination.lock_file):
        if overwrite:
            destination.erase()
        elif destination.record() != record:
            raise InputError(f"{path} was changed by another run just now; try again")
        record = record or {
            **expected,
            **job.recipe.settings(),
            "default_steps": request.steps is None,
        }
        numbers = destination.prepare(record, job.numbers)
        drawn, backend = 0, None
        with progress_bar(len(numbers), progress) as bar:
            pieces = destination.missing(numbers, batch_size)
            for piece, used in _written(job, _WriteThere(destination), pieces):
                drawn, backend = drawn + len(piece), used
                bar.update(piece.stop - numbers.start - bar.n)
            bar.update(len(numbers) - bar.n)
    return Report(job, drawn, backend)


def sample_to(
    hypergraph: Hypergraph,
    path: str | os.PathLike[str],
    n: int,
    *,
    format: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
    model: str = "degs",
    method: str = "shuffle",
    steps: int | None = None,
    seed: int | None = None,
    start: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    devices: Sequence[int] | None = None,
    on_device: bool = False,
    executor: Any = None,
    stream_version: int | None = None,
) -> int:
    """Stream the samples of `sample`, with its options, to a `.zarr` store or a folder of files.

    Calling it again draws only what is missing or damaged, and a larger `n` extends the ensemble.
    Returns how many samples this call drew. `format` is that of the files in a folder.
    """
    return run_to_disk(Request.among(locals()), as_path(path), format, overwrite, progress).drawn
