"""Lines and cells of delimited text and of spreadsheets, with their line numbers."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._core.errors import InputError, optional, warn
from ._options import ReadOptions, option

# Our writers put this first where a reader could otherwise take the first edge for a header.
NO_HEADER = "# nudhy: {} edges follow, with no header"
NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+,[0-9]+([eE][-+]?[0-9]+)?")
_QUOTED = re.compile(r'(?<![^\s,;|])"(?:[^"\n]|"")*"')
_WHOLE_CELL = re.compile(r'(?<![^\n,;|\t]) ?"[^"]*+(?:""[^"]*+)*+"(?= *(?:[\n,;|\t]|\Z))')
LINE_BREAK = "\0"  # which no text file holds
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


def data_lines(path: Path, text: str, options: ReadOptions) -> Lines:
    """Without blank lines, comments and skipped rows."""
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
    evident = re.compile(r"\s*[#%].*" if sure else r"\s*([#%]+|//)( .*|[-=#%]*)")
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
    sample = [outside_quotes(line).strip(" \t,;") for line in lines.texts[:10_000]]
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


@dataclass
class Rows:
    path: Path
    numbers: list[int]
    cells: list[list[str]]
    declared: str | None = None

    def at(self, index: int) -> str:
        return f"{self.path}, line {self.numbers[index]}"

    def after(self, count: int) -> "Rows":
        return Rows(self.path, self.numbers[count:], self.cells[count:], self.declared)

    def below_title(self, header_index: int) -> "Rows":
        if header_index:
            warn(f"{self.at(0)}: {self.cells[0][0]!r} is above the header, and taken as a title")
        return self.after(header_index)


def without_trailing_blanks(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def split_rows(lines: Lines, delimiter: str) -> Rows:
    mark = re.escape(delimiter)
    padding = r"[^\S\t]*" if delimiter == "\t" else r"\s*"
    cell = re.compile(
        rf'{padding}(?:"((?:[^"]|"")*)"{padding}|([^"\s{mark}][^{mark}]*|))({mark}|$)'
    )
    if delimiter == " ":
        cell = re.compile(r'\s*(?:"((?:[^"]|"")*)"|([^"\s]\S*|))(\s+|$)')
    rows = []
    for index, line in enumerate(lines.texts):
        if '"' in line:
            # The csv module would not say which cells were quoted, and only the others are trimmed.
            cells, position = [], 0
            while position < len(line):
                if not (found := cell.match(line, position)):
                    raise InputError(
                        f"{lines.at(index)}: a quote is not closed, or text follows it"
                    )
                quoted, bare, _ = found.groups()
                cells.append(
                    bare.strip()
                    if quoted is None
                    else quoted.replace('""', '"').replace(LINE_BREAK, "\n")
                )
                position = found.end()
        else:
            cells = line.split() if delimiter == " " else [*map(str.strip, line.split(delimiter))]
        if "'" in line:
            cells = [*map(from_text_cell, cells)]
        rows.append(without_trailing_blanks(cells))
    return Rows(lines.path, lines.numbers, rows, lines.declared)


def cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip()


def csv_bytes(rows: Iterable[Sequence[Any]]) -> bytes:
    """Numbers are bare. Text is quoted, and never a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([as_text_cell(c) if isinstance(c, str) else c for c in row] for row in rows)
    return text.getvalue().encode()


def xlsx_bytes(rows: Sequence[Sequence[Any]]) -> bytes:
    openpyxl = optional("openpyxl", "xlsx")
    if len(rows) > 2**20 or len(rows[0]) > 2**14:
        raise InputError("a sheet holds 1,048,576 rows and 16,384 columns at most; write .csv")
    for text in {cell for row in rows for cell in row if isinstance(cell, str)}:
        if text != text.strip() or len(text) > 32767 or re.search("[\0-\x1f\ufffe\uffff]", text):
            raise InputError(f"a sheet cannot hold the label {text[:80]!r}; write HIF (.json)")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows:
        cells = [openpyxl.cell.WriteOnlyCell(sheet, value) for value in row]
        for cell in cells:
            if isinstance(cell.value, str):
                cell.data_type = "s"  # never a formula
        sheet.append(cells)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _may_all_be_thousands(numbers: list[str]) -> bool:
    """As 2,027 and 2.027 may. Decimals seldom all have three places and are 1 or more."""
    return bool(numbers) and all(re.fullmatch(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}", n) for n in numbers)


def _decimal_comma(texts: list[str], where: str) -> str | None:
    """The comma, if it marks decimals. A doubtful comma is refused, and a doubtful point warns."""
    commas = [cell for cell in texts if "," in cell and DECIMAL_COMMA.fullmatch(cell)]
    points = [cell for cell in texts if "." in cell and NUMBER.fullmatch(cell)]
    if (commas and points) or _may_all_be_thousands(commas):
        raise InputError(
            f"{where}: in {commas[0]!r} the comma may mark decimals or thousands; give "
            f"{option('decimal', ',')} or {option('decimal', '.')}"
        )
    if _may_all_be_thousands(points):
        whole = [cell.lstrip("-0") for cell in texts if cell.lstrip("-").isdecimal()]
        if 0 < max(map(len, whole), default=0) <= 3:  # as 893 beside 2.027
            warn(
                f"{where}: the point in {points[0]!r} is read as a decimal point; give "
                f"{option('decimal', ',')} if it marks thousands, or else {option('decimal', '.')}"
            )
    return "," if commas else None


def number_reader(
    cells: Iterable[Any], options: ReadOptions, where: str
) -> Callable[[Any], float | None]:
    """What reads these cells as numbers, with a decimal comma if they have one; None for text."""
    decimal = options.decimal or _decimal_comma([c for c in cells if isinstance(c, str)], where)
    grouping = {",": ".", ".": ",", None: ""}[decimal]
    grouped = re.compile(
        rf"[-+]?[1-9][0-9]{{0,2}}(\{grouping or ','}[0-9]{{3}})+(\{decimal or '.'}[0-9]*)?"
    )

    def read(cell: Any) -> float | None:
        text = str(cell)
        if decimal and isinstance(cell, str):
            text = (text.replace(grouping, "") if grouped.fullmatch(text) else text).replace(
                decimal, "."
            )
        return float(text) if NUMBER.fullmatch(text) and math.isfinite(float(text)) else None

    return read
