"""`sample_to`: streaming an ensemble to disk, so that a run can be resumed and extended."""

import os
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from .._core.constraints import UNLESS_A_GRAPH
from .._core.ensemble import Ensemble
from .._core.errors import InputError
from .._core.hypergraph import Hypergraph
from .._core.progress import progress_bar
from .._core.recipe import STREAM_VERSION
from .._sampling.executors import ask_workers
from .._sampling.job import Job
from .._sampling.request import Request
from ..io._files import as_path, flush_folder, named_in_errors, try_writing
from ..io._options import option
from .folder_writer import FolderWriter
from .record import difference, fingerprint
from .staging import File, Staged, Staging, discard_leftovers, staging_in
from .store_writer import StoreWriter


class Destination(Protocol):
    fixed: dict[str, Any]  # its own settings, which a rerun must repeat
    lock_file: Path

    def record(self) -> dict[str, Any] | None:
        """What an earlier run wrote down."""

    def require_vacant(self) -> None: ...

    def require_room(self, n: int) -> None:
        """Refuses an `n` that would be recorded, but could never be held."""

    def erase(self) -> None: ...

    def prepare(self, record: dict[str, Any], job: Job, staging: Staging) -> range:
        """Write the record, and return the samples that this run is to leave intact."""

    def missing(self, numbers: range, batch_sizes: Iterable[int]) -> Iterator[range]: ...

    def files(self, batch: Ensemble) -> Iterator[File]: ...


@dataclass(frozen=True)
class Report:
    job: Job
    drawn: int
    backend: str | None  # None if nothing was left to draw


def _resumed(
    path: Path, request: Request, expected: dict[str, Any], record: dict[str, Any]
) -> Request:
    """The request with the recorded seed, steps and stream, unless it asks for something else."""
    if request.stream_version is None:
        if (version := record["stream_version"]) > STREAM_VERSION:
            raise InputError(f"{path} has stream version {version}; upgrade nudhy-gpu")
        if version > 1 or not request.constraints():  # which version 1 did not have
            request = replace(request, stream_version=version)
    asked = {**expected, "stream_version": request.version}
    asked["constraints"] = request.constraints().record or None
    if request.seed is not None:
        asked["seed"] = request.seed
    if request.steps is not None:
        asked["steps"] = request.resolved_steps()
    for name, value in asked.items():
        if record.get(name) != value:
            what = (
                "another hypergraph"
                if name == "hypergraph"
                else f"{name} {difference(name, record.get(name), value, ', not ')}"
            )
            raise InputError(
                f"{path} holds a run with {what}; write elsewhere, or give "
                f"{option('overwrite', True)} to replace it"
            )
    return replace(request, **{name: record[name] for name in ("seed", "steps", "stream_version")})


@contextmanager
def _sole_writer(path: Path, lock_file: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    with named_in_errors(path):
        path.mkdir(parents=True, exist_ok=True)
        flush_folder(path.parent)
        try:
            lock = FileLock(lock_file).acquire(timeout=0)
        except Timeout:
            raise InputError(f"{path} is being written by another run") from None
    with lock:
        discard_leftovers(path)
        yield


def _stage(destination: Destination, staging: Staging, batch: Ensemble) -> tuple[Staged, str]:
    return staging.put(destination.files(batch)), batch.backend


def _written(
    job: Job, destination: Destination, staging: Staging, pieces: Iterable[range]
) -> Generator[tuple[range, str], None, None]:
    """Each piece once it is in place, with the backend that drew it."""
    stage = partial(_stage, destination, staging)

    def commit(staged: Staged, backend: str) -> str:
        staging.commit(staged)
        return backend

    if job.executor is None:
        yield from job.map(lambda batch: commit(*stage(batch)), pieces=pieces, read_aside=True)
    else:  # workers only stage, so that none can move a file into place after the run has ended
        for numbers, staged in job.map(stage, pieces=pieces):
            yield numbers, commit(*staged)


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
        destination = FolderWriter(path, request.hypergraph, format or "tsv")
    expected: dict[str, Any] = {
        "hypergraph": fingerprint(request.hypergraph),
        "model": request.model,
    }
    expected |= {"method": request.effective_method}
    expected |= destination.fixed

    try_writing(next(each for each in (path, *path.parents) if each.exists()), path)
    destination.require_room(request.n)
    record = None if overwrite else destination.record()
    if record is None and not overwrite:
        destination.require_vacant()
    job = (request if record is None else _resumed(path, request, expected, record)).job()
    batch_sizes = job.batch_sizes()

    with _sole_writer(path, destination.lock_file), staging_in(path) as staging:
        if job.executor is not None:
            staging.require_shared(all(ask_workers(job.executor, staging.is_visible)))
        if overwrite:
            destination.erase()
        elif destination.record() != record:
            raise InputError(f"{path} was changed by another run just now; try again")
        record = record or {
            **expected,
            **job.recipe.settings(),
            "default_steps": request.steps is None,
        }
        numbers = destination.prepare(record, job, staging)
        drawn, backend = 0, None
        written = _written(job, destination, staging, destination.missing(numbers, batch_sizes))
        # Closed here, so that nothing is moved into place once the lock is given up.
        with progress_bar(len(numbers), progress) as advance, closing(written):
            shown = numbers.start
            for piece, used in written:
                drawn, backend = drawn + len(piece), used
                advance(piece.stop - shown)
                shown = piece.stop
            advance(numbers.stop - shown)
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
    edge_strata: Any = None,
    node_strata: Any = None,
    disjoint: bool = UNLESS_A_GRAPH,
    distinct: bool = UNLESS_A_GRAPH,
) -> int:
    """Stream the samples of `sample`, with its options, to a `.zarr` store or a folder of files.

    Calling it again draws only what is missing or damaged, and a larger `n` extends the ensemble.

    Parameters
    ----------
    hypergraph
        The Hypergraph.
    path
        A store, if it ends in ``.zarr``, or else a folder.
    n
        How many samples it is to hold.
    format
        Of the files in a folder: as in `write`, perhaps with ".gz". The default is "tsv".
    overwrite
        Whether to erase an earlier run and start afresh.
    progress
        Show a progress bar.
    model, method, steps, seed, start, backend, threads, devices, on_device, executor
        As in `sample`.
    stream_version, edge_strata, node_strata, disjoint, distinct
        As in `sample`.

    Returns
    -------
    int
        How many samples this call drew.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> nd.sample_to(H, "samples", 10, seed=1), nd.sample_to(H, "samples", 15)
    (10, 5)
    """
    return run_to_disk(Request.among(locals()), as_path(path), format, overwrite, progress).drawn
