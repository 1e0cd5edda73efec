"""XML as a tree whose elements know their lines."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

from ..._core.errors import InputError
from .._options import require_room


class Element(NamedTuple):
    tag: str  # without the prefix of its namespace
    attributes: dict[str, str]
    line: int
    children: list["Element"]
    texts: list[str]

    @property
    def text(self) -> str:
        return "".join(self.texts)

    def below(self, *tags: str) -> Iterator["Element"]:
        """The children with the first tag, or their children with the second, and so on."""
        for child in self.children:
            if child.tag == tags[0]:
                yield from child.below(*tags[1:]) if tags[1:] else [child]

    def descendants(self) -> Iterator["Element"]:
        waiting = self.children[::-1]
        while waiting:
            yield (element := waiting.pop())
            waiting += element.children[::-1]

    def required(self, path: Path, *names: str) -> str:
        """The first of these attributes that it has."""
        for name in names:
            if name in self.attributes:
                return self.attributes[name]
        raise InputError(f"{path}, line {self.line}: <{self.tag}> has no {names[0]}")


def parse_xml(path: Path, text: str, root_tag: str) -> Element:
    n_elements = text.count("<") - text.count("</")
    n_bytes = 900 * n_elements + 150 * text.count("=") + 3 * len(text)
    require_room(n_bytes, path, f"{n_elements:,} XML elements")
    parser, opened = expat.ParserCreate(), [Element("", {}, 0, [], [])]

    def refuse(cause: str) -> None:
        raise InputError(f"{path}, line {parser.CurrentLineNumber}: {cause}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber, [], [])
        if len(opened) == 1 and element.tag != root_tag:
            refuse(f"<{tag}> stands where <{root_tag}> should")
        opened[-1].children.append(element)
        opened.append(element)

    def keep(characters: str) -> None:
        if not opened[-1].children:
            opened[-1].texts.append(characters)

    parser.buffer_text, parser.CharacterDataHandler = True, keep
    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: opened.pop()
    # Entities are declared there, so none can be expanded or fetched.
    parser.StartDoctypeDeclHandler = lambda *_: refuse("a DOCTYPE's entities are not read")
    try:
        # The text is decoded already, and blank lines before a declaration would be refused.
        parser.Parse(re.sub(r"\A(\s*+)<\?xml\s[^>\n]*+>", r"\1", text), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{path}, line {error.lineno}: not valid XML ({expat.ErrorString(error.code)})"
        ) from None
    return opened[0].children[0]
