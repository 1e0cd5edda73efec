"""A tree whose tips stand for nodes, such as a phylogeny of species."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._pickles import restore
from .building import distinct_labels
from .errors import InputError
from .side import Array, frozen

_BITS_OF_TOTAL = 60  # so that a sum of a few distances fits a signed word


class Branch(NamedTuple):
    """A fork or a tip, with the branch that leads to it."""

    parent: int  # its place among the branches, which are listed in preorder; the root has -1
    length: Any
    label: str | None = None


class Outline(NamedTuple):
    """All that distances need of a tree, for its tips from left to right. Depths count from the
    root, in whole `unit`s, so that their sums and differences are exact."""

    depths: Array
    forks: Array  # the depth at which each tip's path leaves that of the tip before; first 0
    unit: float


class Tree:
    """A rooted tree with a length for each branch, as `read_tree` gives it.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> from pathlib import Path
    >>> _ = Path("apes.nwk").write_text("((human:6,chimp:6):3,gorilla:9);")
    >>> nd.read_tree("apes.nwk")
    <Tree: 3 tips>
    """

    def __init__(self) -> None:
        raise InputError("a Tree comes from read_tree")

    _tips: tuple[str | None, ...]
    _outline: Outline

    @property
    def tips(self) -> tuple[str | None, ...]:
        """Their labels, from left to right. A tip without one has None."""
        return self._tips

    def __repr__(self) -> str:
        return f"<Tree: {len(self._tips):,} tips>"

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, ("Tree", self._tips, *self._outline)

    @classmethod
    def _from_plain(
        cls, tips: tuple[str | None, ...], depths: Array, forks: Array, unit: float
    ) -> "Tree":
        tree = cls.__new__(cls)
        tree._tips, tree._outline = tips, Outline(frozen(depths), frozen(forks), unit)
        return tree


def outline_of(tree: Tree) -> Outline:
    return tree._outline


def _is_tip(branches: Sequence[Branch], place: int) -> bool:
    return place + 1 == len(branches) or branches[place + 1].parent != place


def _in_words(branches: Sequence[Branch], place: int) -> str:
    tip = next(k for k in range(place, len(branches)) if _is_tip(branches, k))
    label = branches[tip].label
    name = "a tip with no label" if label is None else f"the tip {label!r}"
    return f"the branch to {name if tip == place else f'the group that starts with {name}'}"


def _lengths(branches: Sequence[Branch], where: str) -> list[float]:
    """The root's own is no part of any path from it."""
    for place, (_, length, _) in enumerate(branches[1:], 1):
        if length is None:
            raise InputError(f"{where}: {_in_words(branches, place)} has no length")
        if not isinstance(length, Real) or not 0 <= float(length) < math.inf:
            raise InputError(
                f"{where}: {_in_words(branches, place)} has the length {length!r}, but a length "
                "must be a number, and not negative"
            )
    return [0.0, *(float(each.length) for each in branches[1:])]


def tree_from(branches: Sequence[Branch], where: str = "the tree") -> Tree:
    lengths = _lengths(branches, where)
    if not (total := sum(lengths)) < math.inf:
        raise InputError(f"{where}: its lengths are too large to add up")
    exponent = min(_BITS_OF_TOTAL - math.frexp(total)[1], 1000)
    depths = [0] * len(branches)
    for place in range(1, len(branches)):
        depths[place] = depths[branches[place].parent] + round(math.ldexp(lengths[place], exponent))
    tips = [place for place in range(len(branches)) if _is_tip(branches, place)]
    labels = tuple(branches[place].label for place in tips)
    distinct_labels([label for label in labels if label is not None], where)
    # In preorder, what follows a tip hangs from the fork that it shares with the next tip.
    forks = [0, *(depths[branches[place + 1].parent] for place in tips[:-1])]
    of_tips, unit = np.array(depths, np.int64)[tips], math.ldexp(1, -exponent)
    return Tree._from_plain(labels, of_tips, np.array(forks, np.int64), unit)


def is_a_tree(value: Any) -> bool:
    """Ours, or DendroPy's."""
    kinds = {(each.__module__.partition(".")[0], each.__name__) for each in type(value).__mro__}
    return isinstance(value, Tree) or ("dendropy", "Tree") in kinds


def as_tree(tree: Any, where: str = "the tree") -> Tree:
    """Of one that `is_a_tree`."""
    if isinstance(tree, Tree):
        return tree
    places, branches = dict[int, int](), list[Branch]()
    for node in tree.preorder_node_iter():
        label = node.label if node.taxon is None else node.taxon.label
        parent = places.get(id(node.parent_node), -1)
        places[id(node)] = len(branches)
        branches.append(Branch(parent, node.edge.length, None if label is None else str(label)))
    return tree_from(branches, where)
