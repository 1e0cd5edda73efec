"""A doubt, and those that labels raise in any shape."""

import unicodedata
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from .._formats.text import MOST_TEXT, NUMBER, is_missing_mark
from .._options import ReadOptions, all_of


@dataclass(frozen=True)
class Doubt:
    cause: str
    cure: dict[str, Any] = field(default_factory=dict)  # options for the right reading, if it holds
    otherwise: str = ""  # what settles it if it does not
    by_hand: str = "take that out first"  # the cure for an object, whose reader lacks the options

    def spelt(self, available: Collection[str] | None) -> str:
        """`available` are the options that an object's reader has; a file's has all."""
        if not self.cure:
            return self.cause
        if available is not None and not self.cure.keys() <= {*available}:
            return f"{self.cause}; if so, {self.by_hand}"
        otherwise = f", and if not, {self.otherwise}" if self.otherwise else ""
        return f"{self.cause}; if so, give {all_of(self.cure)}{otherwise}"


def missing_marks(
    labels: Collection[Any], quoted: frozenset[str], options: ReadOptions, at: Callable[[Any], str]
) -> Iterator[Doubt]:
    """Among short codes, NA may well be Namibia or sodium, unless they alone are in quotes."""
    marks = [x for x in labels if isinstance(x, str) and is_missing_mark(x) and x not in quoted]
    if "NA" in marks and MOST_TEXT not in quoted:
        others = [str(label) for label in labels if label not in marks]
        has_codes = any(len(each) < 4 and each == each.upper() for each in others)
        if has_codes and not all(map(NUMBER.fullmatch, others)):
            marks.remove("NA")
    if marks and options.absent is None:
        cause = f"{marks[0]!r} is read as a label, but may mark a missing value or padding"
        yield Doubt(f"{at(marks[0])}: {cause}", {"absent": marks if len(marks) > 1 else marks[0]})


def look_alikes(labels: Sequence[Hashable], where: str) -> Iterator[Doubt]:
    """Two spellings of one accent, space or number would split a node, and nobody could see why."""
    texts, by_look = [label for label in labels if isinstance(label, str)], dict[str, str]()
    fractions = [text for text in texts if text.endswith(".0") and text[:-2].isdecimal()]
    if twins := fractions and {text[:-2] for text in fractions}.intersection(texts):
        twin = min(twins)  # pandas writes a column of whole numbers so, if it has a gap
        yield Doubt(f"{where}: {twin!r} and '{twin}.0' look alike, but are kept apart")
    for text in () if all(map(str.isascii, texts)) else texts:
        # Normalising a long run of accents takes quadratic time.
        look = unicodedata.normalize("NFKC", text) if len(text) < 500 else text
        look = look.replace("\xa0", " ").replace("\u200b", "")
        if (other := by_look.setdefault(look, text)) != text:
            yield Doubt(f"{where}: {other!a} and {text!a} look alike, but are kept apart")
            return
