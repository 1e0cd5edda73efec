"""Lines and cells of delimited text and of spreadsheets, with their line numbers."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.errors import InputError, warn
from .._options import ReadOptions, option, require_little_padding, require_room
from .._shapes import Where

# Our writers put this first where a reader could otherwise take the first edge for a header.
NO_HEADER = "# nudhy: {} edges follow, with no header"
NUMBER = re.compile(r"[-+]?([0-9]++\.?[0-9]*+|\.[0-9]++)([eE][-+]?[0-9]++)?")
DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+,[0-9]+([eE][-+]?[0-9]+)?")
_QUOTED = re.compile(r'(?<![^\s,;|])"(?:[^"\n]++|"")*+"')
_WHOLE_CELL = re.compile(r'(?<![^\n,;|\t]) ?"[^"]*+(?:""[^"]*+)*+"(?= *(?:[\n,;|\t]|\Z))')
LINE_BREAK = "\0"  # which no text file holds
_MISSING = {"NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "None", "null", "NULL"}
MOST_TEXT = ""  # among the quoted marks, if nearly every line has quotes
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def as_text_cell(label: str) -> str:
    """A spreadsheet would run a cell such as =1+1. An apostrophe marks it as text."""
    return "'" + label if _FORMULA.match(label) and not NUMBER.fullmatch(label) else label


def from_text_cell(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and as_text_cell(cell[1:]) == cell else cell


def outside_quotes(text: str) -> str:
    return _QUOTED.sub("q", text) if '"' in text else text


@dataclass
class Lines:
    """The lines that may hold data."""

    path: Path
    numbers: list[int]
    texts: list[str]
    declared: str | None = None  # "directed" or "undirected", by a NO_HEADER line
    delimiter: str | None = None  # by a spreadsheet's sep= line

    def at(self, index: int) -> str:
        return f"{self.path}, line {self.numbers[index]}"

    def taken(self, places: Sequence[int]) -> "Lines":
        numbers, texts = [self.numbers[k] for k in places], [self.texts[k] for k in places]
        return replace(self, numbers=numbers, texts=texts)

    def start(self, most: int = 1000) -> "Lines":
        """Enough to judge the rest by."""
        lengths = np.cumsum([*map(len, self.texts[:most])])
        return self.taken(range(min(max(int(lengths.searchsorted(200 * most)), 20), len(lengths))))

    def drop_first(self, count: int) -> None:
        del self.numbers[:count], self.texts[:count]


def without_fence(text: str) -> str:
    """Text that was pasted with its Markdown fence. Line numbers stay as they are."""
    if (opening := re.match(r"\s*```.*", text)) and (
        body := text[opening.end() :].rstrip()
    ).endswith("\n```"):
        return "\n" * opening[0].count("\n") + body[:-3]
    return text


def _logical_lines(text: str) -> list[str]:
    """A quoted cell may span lines. Its line breaks become LINE_BREAK, and blank lines follow."""
    lines = text.split("\n")
    if '"' not in text or not any(line.count('"') % 2 for line in lines):
        return lines
    joined = _WHOLE_CELL.sub(lambda cell: cell[0].replace("\n", LINE_BREAK), text).split("\n")
    return [part for line in joined for part in (line, *[""] * line.count(LINE_BREAK))]


def require_room_for_lines(path: Path, text: str) -> None:
    n_lines = text.count("\n") + 1
    n_filled = min(n_lines, len(text) + 1 - n_lines)
    require_room(
        10 * n_lines + 150 * n_filled + 2 * sys.getsizeof(text), path, f"{n_lines:,} lines"
    )


def data_lines(path: Path, text: str, options: ReadOptions) -> Lines:
    """Without blank lines, comments and skipped rows."""
    require_room_for_lines(path, text)
    texts, skipped = _logical_lines(text), options.skip_rows or 0
    numbers = [k for k, line in enumerate(texts, 1) if k > skipped and line.strip(" \t\xa0,;")]
    lines = Lines(path, numbers, [texts[k - 1] for k in numbers])
    for kind in ("directed", "undirected"):
        if texts[0] == NO_HEADER.format(kind):
            lines.declared = kind
            lines.drop_first(int(not skipped))
    if lines.texts and (hint := re.fullmatch(r"sep=([,;|\t])", lines.texts[0])):
        lines.delimiter = hint[1]
        lines.drop_first(1)
    if options.comments is not False and ("#" in text or "%" in text or "//" in text):
        _drop_comments(lines, sure=bool(options.comments))
    return lines


def _drop_comments(lines: Lines, sure: bool) -> None:
    evident = re.compile(r"\s*[#%].*" if sure else r"\s*+([#%]++|//)( .*|[-=#%]*+)")
    for k, line in enumerate(lines.texts[:100]):
        if re.match(r"(?i)# ?OTU[ _]?(ID)? *[\t,;]", line):  # the header of a table of taxa
            lines.texts[k] = line.lstrip("# ")
    keep = [k for k, line in enumerate(lines.texts) if not evident.fullmatch(line)]
    doubtful = [k for k in keep if lines.texts[k].lstrip().startswith("#")]
    # Where hashtags are nodes, they also turn up later in a line.
    if doubtful and not any(re.search(r"[,;\t ]#\S", lines.texts[k]) for k in keep):
        warn(
            f"{lines.at(doubtful[0])} starts with # and is taken as a comment ({len(doubtful)} "
            f"such lines); if they are edges, give {option('comments', False)}"
        )
        keep = sorted(set(keep) - set(doubtful))
    lines.numbers, lines.texts = [lines.numbers[k] for k in keep], [lines.texts[k] for k in keep]


def detect_delimiter(lines: Lines, options: ReadOptions) -> str:
    """Of tab, comma and semicolon, the one in most lines; with none of them, spaces."""
    if chosen := options.delimiter or lines.delimiter:
        return chosen
    sample = [outside_quotes(line).strip(" \t,;") for line in lines.start(10_000).texts]
    counts = {mark: sum(mark in line for line in sample) for mark in "\t;,"}
    best = max(counts, key=counts.__getitem__)
    spaced = sum(" " in line and best not in line for line in sample)
    if not counts[best]:
        return "," if any(line.rstrip().endswith(",") for line in lines.texts[:10]) else " "
    if spaced > max(counts[best], 2) or (
        counts[";"] == counts[","] and best == ";" and not _even(sample)
    ):
        raise InputError(f"{lines.path}: the separator is unclear; give {option('delimiter')}")
    return best


def _even(sample: list[str]) -> bool:
    return len({line.count(";") for line in sample}) == 1


def without_repeats_of(header: Any, rows: Sequence[Any], at: Where) -> Sequence[int]:
    """The places of the other rows. Files that were joined end to end repeat their header."""
    is_line = isinstance(header, str)
    marked = f"\ufeff{header}" if is_line else [f"\ufeff{x}" for x in header[:1]] + header[1:]
    if header not in rows and marked not in rows:
        return range(len(rows))
    kept = [k for k, row in enumerate(rows) if row not in (header, marked)]
    first = next(k for k, row in enumerate(rows) if row in (header, marked))
    warn(f"{at(first)}: the header is repeated, and is left out ({len(rows) - len(kept)} in all)")
    return kept


def is_missing_mark(cell: Any) -> bool:
    return cell in _MISSING


def quoted_marks(lines: Lines) -> frozenset[str]:
    """R and pandas write a missing value bare, so one in quotes is a label."""
    having = [line for line in lines.texts if '"' in line]
    found = _MISSING.intersection(re.findall(r'"([#<]?[Nn][A-Za-z/>]{1,3})"', "\n".join(having)))
    if len(having) > 0.9 * len(lines.texts):
        return frozenset([*found, MOST_TEXT])
    return frozenset(found)


@dataclass
class Rows:
    path: Path
    numbers: list[int]
    cells: list[list[str]]
    declared: str | None = None
    quoted: frozenset[str] = frozenset()  # the marks of missing values that stood in quotes
    even_width: int = 0  # if every line has this many cells, with the blank ones at its end
    n_written: int = 0  # the cells in its text, with those blank ones

    def at(self, index: int) -> str:
        return f"{self.path}, line {self.numbers[index]}"

    def require_filled(self, width: int) -> None:
        if width > 100:
            n_written = self.n_written or sum(map(len, self.cells))
            require_little_padding(width * len(self.cells), n_written, self.path)

    def after(self, count: int) -> "Rows":
        return replace(self, numbers=self.numbers[count:], cells=self.cells[count:])

    def taken(self, places: Sequence[int]) -> "Rows":
        numbers, cells = [self.numbers[k] for k in places], [self.cells[k] for k in places]
        return replace(self, numbers=numbers, cells=cells)

    def without(self, header: list[str]) -> "Rows":
        return self.taken(without_repeats_of(header, self.cells, self.at))

    def below_title(self, header_index: int) -> "Rows":
        if header_index:
            title = " ".join(self.cells[0])[:60]
            warn(f"{self.at(0)}: {title!r} is above the header, and taken as a title")
        return self.after(header_index)


def without_trailing_blanks(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _require_room_for_cells(lines: Lines, delimiter: str) -> None:
    text = "".join(lines.texts)
    n_marks = text.count(delimiter)
    if delimiter == " ":
        n_marks += text.count("\t") - text.count("  ")
    n_cells = n_marks + len(lines.texts)
    n_long = min(n_cells, max(len(text) - n_marks - n_cells, 0))  # Python shares the shortest
    n_bytes = 170 * len(lines.texts) + 10 * n_cells + 64 * n_long + sys.getsizeof(text)
    require_room(n_bytes, lines.path, f"{n_cells:,} cells")


def split_rows(lines: Lines, delimiter: str) -> Rows:
    _require_room_for_cells(lines, delimiter)
    mark = re.escape(delimiter)
    padding = r"[^\S\t]*+" if delimiter == "\t" else r"\s*+"
    cell = re.compile(
        rf'{padding}(?:"((?:[^"]++|"")*+)"{padding}|([^"\s{mark}][^{mark}]*|))({mark}|$)'
    )
    if delimiter == " ":
        cell = re.compile(r'\s*+(?:"((?:[^"]++|"")*+)"|([^"\s]\S*|))(\s+|$)')
    rows, widths = [], list[int]()
    for index, line in enumerate(lines.texts):
        if '"' in line:
            # The csv module would not say which cells were quoted, and only the others are trimmed.
            cells, position = [], 0
            while position < len(line):
                if not (found := cell.match(line, position)):
                    raise InputError(
                        f"{lines.at(index)}: a quote is not closed, or text follows it"
                    )
                quoted, bare, last_mark = found.groups()
                cells.append(
                    bare.strip()
                    if quoted is None
                    else quoted.replace('""', '"').replace(LINE_BREAK, "\n")
                )
                position = found.end()
            cells += [""] * bool(last_mark.strip(" "))
        else:
            cells = line.split() if delimiter == " " else [*map(str.strip, line.split(delimiter))]
        if "'" in line:
            cells = [*map(from_text_cell, cells)]
        widths.append(len(cells))
        rows.append(without_trailing_blanks(cells))
    even_width, quoted = widths[0] if len({*widths}) == 1 else 0, quoted_marks(lines)
    return Rows(lines.path, lines.numbers, rows, lines.declared, quoted, even_width, sum(widths))


def spaced_rows(path: Path, text: str, skip_rows: int | None = None) -> Rows:
    """For formats that part their cells by white space, and start a comment with % or #."""
    lines = data_lines(path, text, ReadOptions(comments=True, skip_rows=skip_rows))
    return split_rows(lines, " ")


def cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    elif isinstance(value, bytes):  # text that Parquet stored without saying so
        value = value.decode()
    return "" if value is None else str(value).strip()
