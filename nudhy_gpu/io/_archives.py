"""A file's bytes, out of whatever it is packed in."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from .._core.errors import InputError
from ._files import MissingFileError, decode
from ._options import MOST_TEXT_BYTES, require_room

_MOST_LAYERS = 3
_STREAMS: dict[str, tuple[bytes, Any]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}
ZIP = b"PK\x03\x04"


class Content(NamedTuple):
    data: bytes
    name: str  # in lower case, and without the endings of its packing
    packing: list[str]


def too_large(path: Path) -> InputError:
    return InputError(f"{path} unpacks to over {MOST_TEXT_BYTES >> 30} GiB")


def _within_limit(path: Path, stream: IO[bytes]) -> bytes:
    pieces, size = [], 0
    with stream:
        while piece := stream.read(2**22):
            pieces.append(piece)
            if (size := size + len(piece)) > MOST_TEXT_BYTES:
                raise too_large(path)
            require_room(size, path, f"the first {size:,} bytes that it unpacks to")
    return b"".join(pieces)


def _out_of_zip(path: Path, content: Content) -> Content | None:
    """None for a workbook, which is a zip file too."""
    archive = zipfile.ZipFile(io.BytesIO(content.data))
    if sum(entry.file_size for entry in archive.infolist()) > MOST_TEXT_BYTES:
        raise too_large(path)
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        return None
    names = [
        name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/|(^|/)\.[^/.]", name)
    ]
    if len(names) != 1:
        raise InputError(
            f"{path} holds {len(names)} files ({', '.join(names[:5])}); unpack the one to read"
        )
    data = _within_limit(path, archive.open(names[0]))
    return Content(data, PurePosixPath(names[0]).name.lower(), [*content.packing, "zip"])


def _unpacked(path: Path, content: Content) -> Content | None:
    kind = (
        "zip"
        if content.data.startswith(ZIP)
        else next((k for k, (magic, _) in _STREAMS.items() if re.match(magic, content.data)), None)
    )
    if kind is None:
        return None
    try:
        if kind == "zip":
            return _out_of_zip(path, content)
        data = _within_limit(path, _STREAMS[kind][1](io.BytesIO(content.data)))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each codec has its own kinds
        what = (
            "not a readable xlsx workbook"
            if content.name.endswith(".xlsx")
            else f"damaged {kind} data"
        )
        raise InputError(f"{path}: {what} ({error})") from None
    return Content(data, re.sub(r"\.(gz|bz2|xz)$", "", content.name), [*content.packing, kind])


def read_content(path: Path) -> Content:
    if not path.exists():
        raise MissingFileError(f"{path}: no such file")
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file")
    require_room(size := path.stat().st_size, path, f"{size:,} bytes")
    content = Content(path.read_bytes(), path.name.lower(), [])
    while inner := _unpacked(path, content):
        if len((content := inner).packing) > _MOST_LAYERS:
            raise InputError(f"{path} is packed more than {_MOST_LAYERS} times over")
    # Browsers unpack a download, and leave its name.
    return content._replace(name=content.name.removesuffix(".gz"))


def read_text(path: Path, encoding: str | None) -> str:
    return decode(path, read_content(path).data, encoding)
