"""Getting text out of a file as people save it, and putting bytes in one safely."""

import codecs
import errno
import gzip
import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .._core.errors import InputError, warn
from ._options import option, require_room

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
Content = bytes | memoryview | Iterator[bytes | memoryview]  # of a file: whole, or in pieces

UNFINISHED = ".unfinished"


class MissingFileError(InputError, FileNotFoundError):
    pass


class ExistingFileError(InputError, FileExistsError):
    pass


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a file's path, not {type(path).__name__}")
    # A Path has already folded the two slashes into one. A drive has a single letter.
    if re.match(r"[A-Za-z][\w+.-]+(::[\w+.-]+)*:/", str(path)):
        raise InputError(f"{path} is a URL, and only local paths work; copy or mount the data")
    return Path(path).expanduser()


def plain_name(path: Path) -> str:
    return path.name.lower().removesuffix(".gz")


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    for encoding, high_bytes in [("utf-16-le", start[1::2]), ("utf-16-be", start[::2])]:
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    return None


def decode(path: Path, data: bytes, encoding: str | None) -> str:
    """Text with Unix line ends."""
    stated = encoding or _evident_encoding(data)
    # One wide character makes all take four bytes, and mending line ends makes a copy.
    n_bytes = len(data) * (1 if data.isascii() else 5) * (2 if b"\r" in data else 1)
    require_room(n_bytes, path, f"{len(data):,} bytes of text")
    try:
        text = data.decode(stated or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        problem = f"{path}, line {line}: not {stated or 'UTF-8'} text"
        text = data.decode("cp1252", "replace")
        # Valid UTF-8 beside the bad bytes means damage, not another encoding.
        if stated or "\ufffd" in text or "\0" in text or not data.decode(errors="ignore").isascii():
            raise InputError(f"{problem}; name its encoding with {option('encoding')}") from None
        warn(
            f"{problem}, so it is read as Windows-1252; if that is wrong, give {option('encoding')}"
        )
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if "\r" in text:
        text = re.sub("(?<!\r)\r++\n", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{path}, line {line}: a NUL byte; this is binary content, not a text file"
        )
    return text


def refuse_existing(path: Path, overwrite: bool) -> None:
    if path.exists() and not overwrite:
        raise ExistingFileError(f"{path} exists; give {option('overwrite', True)} to replace it")


@contextmanager
def named_in_errors(path: Path) -> Iterator[None]:
    """Users know an output by its own name, not by those of our temporary files."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None


def try_writing(folder: Path, output: Path) -> None:
    """Permissions do not tell of a quota, a full disk or a read-only mount. This is not left to
    `tempfile`, which on Windows takes a refusal for a name in use, and tries others for hours."""
    probe = folder / f".{uuid.uuid4().hex}"
    with named_in_errors(output):
        try:
            with probe.open("xb", buffering=0) as file:
                file.write(b"\0")
        finally:
            with suppress(OSError):
                probe.unlink()


def require_writable(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    refuse_existing(path, overwrite)
    try_writing(path.parent, path)


def _pieces(data: Content) -> Iterable[bytes | memoryview]:
    return [data] if isinstance(data, bytes | memoryview) else data


def write_to_disk(path: Path, data: Content) -> None:
    with path.open("wb") as file:
        file.writelines(_pieces(data))
        file.flush()
        os.fsync(file.fileno())


def flush_folder(folder: Path) -> None:
    """So that its new and removed names outlast a power cut."""
    with suppress(OSError):  # Windows and some network file systems cannot
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def packed_for(name: str, data: bytes | memoryview) -> bytes | memoryview:
    return gzip.compress(data, compresslevel=4, mtime=0) if name.lower().endswith(".gz") else data


def write_whole(path: Path, data: Content) -> None:
    """The file appears whole or not at all. A name that ends in .gz is compressed."""
    unfinished = path.with_name(f".{uuid.uuid4().hex[:12]}{UNFINISHED}")
    with named_in_errors(path):
        try:
            write_to_disk(unfinished, (packed_for(path.name, each) for each in _pieces(data)))
            os.replace(unfinished, path)
        finally:
            unfinished.unlink(missing_ok=True)
    flush_folder(path.parent)
