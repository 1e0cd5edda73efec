"""Reading metabolic models. A reaction is an edge from its reactants to its products, as written,
whatever its bounds or reversibility. Coefficients are dropped."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..._core.annotations import Annotations
from ..._core.building import distinct_labels, sides_from_lists
from ..._core.errors import InputError
from ..._core.hypergraph import Hypergraph
from .._options import ReadOptions, option, require_room
from .._shapes import Lists
from .text import data_lines
from .xml import Element, parse_xml

Reaction = tuple[Any, list[str], list[str]]  # its id, reactants and products
ARROW = re.compile(r"(?:^|(?<=\s))(<=+>|<-+>|-+>|=+>|→|⇌|↔|<-+|<=+)(?=\s|$)")
_COEFFICIENT = re.compile(r"(\(?(?:[0-9]*+\.)?[0-9]++([eE][-+]?[0-9]+)?\)?)\s++(?=\S)")


def _model(
    path: Path, reactions: list[Reaction], species: list[str] | None, at: Callable[[int], str]
) -> Lists:
    ids = distinct_labels([name for name, _, _ in reactions], f"{path}: the list of reactions")
    sides = [[[*dict.fromkeys(reaction[side])] for reaction in reactions] for side in (1, 2)]
    nodes = (
        None if species is None else distinct_labels(species, f"{path}: the list of metabolites")
    )
    return Lists(Hypergraph(*sides_from_lists(sides, nodes, at), Annotations(ids)), at)


def read_cobra(path: Path, document: Any, options: ReadOptions) -> Lists:
    def records(key: str) -> list[dict[str, Any]]:
        listed = document.get(key) if isinstance(document, dict) else None
        if not isinstance(listed, list) or not all(
            isinstance(each, dict) and isinstance(each.get("id"), str) for each in listed
        ):
            raise InputError(
                f"{path}: a COBRA model's {key!r} must be a list of objects with an 'id'"
            )
        return listed

    reactions = []
    for record in records("reactions"):
        amounts = record.get("metabolites")
        if not isinstance(amounts, dict) or not all(
            type(each) in (int, float) for each in amounts.values()
        ):
            raise InputError(
                f"{path}: reaction {record['id']!r} must map its 'metabolites' to numbers"
            )
        reactions.append(
            (
                record["id"],
                [k for k in amounts if amounts[k] < 0],
                [k for k in amounts if amounts[k] > 0],
            )
        )
    species = [each["id"] for each in records("metabolites")]
    return _model(path, reactions, species, lambda k: f"{path}, reaction {reactions[k][0]!r}")


def read_sbml(path: Path, text: str, options: ReadOptions) -> Lists:
    def named_in(reaction: Element, side: str) -> list[str]:
        listed = (each for parent in reaction.below(side) for each in parent.children)
        references = (each for each in listed if each.tag.endswith("Reference"))
        return [each.required(path, "species", "specie") for each in references]

    root = parse_xml(path, text, "sbml")
    species = [
        each.required(path, "id", "name")
        for tag in ("species", "specie")
        for each in root.below("model", "listOfSpecies", tag)
    ]
    if not (elements := [*root.below("model", "listOfReactions", "reaction")]):
        raise InputError(f"{path}: the model has no reactions")
    reactions = [
        (
            each.required(path, "id", "name"),
            named_in(each, "listOfReactants"),
            named_in(each, "listOfProducts"),
        )
        for each in elements
    ]
    return _model(path, reactions, species, lambda k: f"{path}, line {elements[k].line}")


def _terms(side: str, where: str) -> list[str]:
    """Ids may hold a plus, so only one between spaces separates them."""
    terms = (
        [term.strip() for term in re.split(r"(?<=\s)\+(?=\s)", f" {side.strip()} ")]
        if side.strip()
        else []
    )
    if not all(terms) or any("\t" in term for term in terms):
        raise InputError(f"{where}: expected terms such as 2 a + b, not {side.strip()[:40]!r}")
    return [term[found.end() :] if (found := _COEFFICIENT.match(term)) else term for term in terms]


def read_equations(path: Path, text: str, options: ReadOptions) -> Lists:
    lines, reactions = data_lines(path, text, options), []
    require_room(900 * len(lines.texts) + 200 * text.count("+"), path, "its reactions")
    for index, line in enumerate(lines.texts):
        # An id ends in a colon, or in a tab if reactants follow.
        named = re.match(r"([^\t]*?)(:\s|\t(?=\s*\S))", ARROW.split(line)[0])
        name: Any = named[1].strip() if named and named[1].strip() else index
        equation = line[named.end() :] if named else line
        if len(parts := ARROW.split(equation)) != 3:
            raise InputError(
                f"{lines.at(index)}: a reaction has one arrow, between spaces (a header needs "
                f"{option('skip_rows')})"
            )
        left, right = (_terms(part, lines.at(index)) for part in parts[::2])
        backwards = parts[1][0] == "<" and parts[1][-1] != ">"
        reactions.append((name, right, left) if backwards else (name, left, right))
    if not reactions:
        raise InputError(f"{path} has no reactions")
    return _model(path, reactions, None, lines.at)
