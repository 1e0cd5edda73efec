"""How a run's files reach their place.

Whoever draws a batch writes its files, flushed, into a folder that only this run knows. Only the
holder of the lock moves them into place. So a worker that outlives its run can spoil nothing, and
a file counts once the caller has it.
"""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from .._core.errors import InputError
from ..io._files import flush_folder, named_in_errors, write_to_disk

File = tuple[str, bytes | memoryview]  # its name within the output, and its content
Staged = list[tuple[str, str]]  # each file's temporary name, and its own
_PREFIX = ".nudhy-staging-"
_FLUSHED_AT_ONCE = 16  # a disk takes about as long for these as for one


@dataclass(frozen=True)
class Staging:
    output: Path
    folder: Path

    def is_visible(self) -> bool:
        return self.folder.is_dir()

    def require_shared(self, visible: bool) -> None:
        if not visible:
            raise InputError(
                f"{self.output} is not the same folder for the workers as it is here; write to a "
                "file system that they share"
            )

    def put(self, files: Iterable[File]) -> Staged:
        self.require_shared(self.is_visible())
        staged, writes = [], []
        with named_in_errors(self.output), ThreadPoolExecutor(_FLUSHED_AT_ONCE) as pool:
            for name, data in files:
                staged.append((temporary := uuid.uuid4().hex, name))
                writes.append(pool.submit(write_to_disk, self.folder / temporary, data))
                if len(writes) > _FLUSHED_AT_ONCE:
                    writes.pop(0).result()
            for write in writes:
                write.result()
        return staged

    def commit(self, staged: Staged) -> None:
        """In order."""
        changed = {folder for _, name in staged for folder in Path(name).parents}
        with named_in_errors(self.output):
            for folder in changed:
                (self.output / folder).mkdir(parents=True, exist_ok=True)
            for temporary, name in staged:
                try:
                    os.replace(self.folder / temporary, self.output / name)
                except FileNotFoundError:
                    self.require_shared(False)
        with ThreadPoolExecutor(_FLUSHED_AT_ONCE) as pool:
            list(pool.map(flush_folder, (self.output / folder for folder in changed)))

    def write(self, files: Iterable[File]) -> None:
        """Each is in place for good before the next."""
        for file in files:
            self.commit(self.put([file]))


def _discard(folder: Path) -> None:
    with suppress(OSError):  # under another name, stray workers cannot add to it meanwhile
        folder = folder.rename(folder.with_name(_PREFIX + uuid.uuid4().hex))
    shutil.rmtree(folder, ignore_errors=True)


def discard_leftovers(output: Path) -> None:
    """For the holder of the output's lock."""
    for leftover in list(output.glob(_PREFIX + "*")):
        _discard(leftover)


@contextmanager
def staging_in(output: Path) -> Iterator[Staging]:
    with named_in_errors(output):
        (folder := output / (_PREFIX + uuid.uuid4().hex)).mkdir()
    try:
        yield Staging(output, folder)
    finally:
        _discard(folder)
