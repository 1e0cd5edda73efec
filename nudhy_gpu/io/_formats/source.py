"""A file in each of the forms that readers start from, made when first asked for."""

from functools import cached_property
from pathlib import Path
from typing import Any

from .._archives import ZIP, read_content
from .._files import decode
from .._options import ReadOptions
from .hif import parse_json
from .sheets import sheet_rows
from .text import Lines, Rows, data_lines, detect_delimiter, split_rows, without_fence

_WORKBOOKS = {ZIP: "xlsx", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1": "xls"}


def _container_of(data: bytes) -> str | None:
    if data[:4] == b"PAR1" and b"\0" in data[:4096]:
        return "parquet"
    return next((kind for magic, kind in _WORKBOOKS.items() if data.startswith(magic)), None)


class Source:
    def __init__(self, path: Path, options: ReadOptions, container: str | None) -> None:
        self.path, self.options = path, options
        self.data, self.name, packing = read_content(path)
        self.container = container or _container_of(self.data)  # None for text
        self.details = {"packed in": ", ".join(packing)} if packing else {}  # for `nudhy info`
        self.details |= {"stored as": self.container} if self.container else {}

    @cached_property
    def text(self) -> str:
        data, self.data = self.data, b""  # so that a large file is not held twice
        return without_fence(decode(self.path, data, self.options.encoding))

    @cached_property
    def document(self) -> Any:
        return parse_json(self.path, self.text)

    @cached_property
    def lines(self) -> Lines:
        return data_lines(self.path, self.text, self.options)

    @cached_property
    def delimiter(self) -> str:
        delimiter = detect_delimiter(self.lines, self.options)
        self.details["separator"] = {"\t": "tab", " ": "spaces"}.get(delimiter, delimiter)
        return delimiter

    @cached_property
    def rows(self) -> Rows:
        if self.container:
            return sheet_rows(self.path, self.data, self.container, self.options)
        return split_rows(self.lines, self.delimiter)
