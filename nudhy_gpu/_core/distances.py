"""Distances between nodes, from a tree or a matrix: matched by label, and checked."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .building import Labels, examples_of
from .errors import InputError
from .memory import require_memory
from .side import Array
from .tree import Outline, Tree, as_tree, is_a_tree, outline_of

_ROUNDING = 1000  # epsilons of the largest distance, by which a computed matrix may be off


class LabelledMatrix(NamedTuple):
    rows: Sequence[Hashable]
    columns: Sequence[Hashable]
    values: Any
    name: str = "distances"  # in messages


@dataclass(frozen=True, eq=False)
class NodesOnTree:
    """The tree's outline with the nodes' tips alone. The root stays where it was."""

    nodes: Labels
    order: Array  # the nodes' numbers, from left to right
    outline: Outline


@dataclass(frozen=True, eq=False)
class NodesInMatrix:
    nodes: Labels
    matrix: Array


Distances = NodesOnTree | NodesInMatrix
# A user's own function asks again for every sample.
_last_matched: WeakKeyDictionary[Tree, NodesOnTree] = WeakKeyDictionary()


def _spelt_alike(label: Hashable) -> str:
    """Files give 7 as "7", and Newick writes a space as an underscore."""
    return str(label).replace("_", " ")


def _places_of(nodes: Labels, labels: Sequence[Hashable], kind: str, owner: str) -> Array:
    """Each node's place among the labels: that of its own, or else of one that is spelt alike."""
    exact, alike = defaultdict(list), defaultdict(list)
    for place, label in enumerate(labels):
        if label is not None:
            exact[label].append(place)
            alike[_spelt_alike(label)].append(place)
    found = [exact.get(x) or exact.get(str(x)) or alike.get(_spelt_alike(x), []) for x in nodes]
    if missing := [node for node, places in zip(nodes, found, strict=True) if not places]:
        raise InputError(
            f"{owner} has no {kind} for {len(missing):,} of the {len(nodes):,} nodes, among them "
            f"{examples_of(map(repr, missing))}; its first {kind}s are "
            f"{examples_of(map(repr, labels))}"
        )
    taken: dict[int, Hashable] = {}
    for node, places in zip(nodes, found, strict=True):
        if len(places) > 1:
            raise InputError(f"{owner} has {len(places)} {kind}s for the node {node!r}")
        if taken.setdefault(places[0], node) is not node:
            raise InputError(
                f"the nodes {taken[places[0]]!r} and {node!r} both match the {kind} "
                f"{labels[places[0]]!r} of {owner}"
            )
    return np.array([*taken], np.int64)


def on_tree(nodes: Labels, given: Any, what: str) -> NodesOnTree:
    if isinstance(given, NodesOnTree) and given.nodes == nodes:
        return given
    if not is_a_tree(given):
        found = "a matrix" if isinstance(given, LabelledMatrix) else f"a {type(given).__name__}"
        instead = "" if given is None else f", not {found}"
        raise InputError(f"{what} needs a tree (--tree), from read_tree or DendroPy{instead}")
    tree = as_tree(given)
    if (matched := _last_matched.get(tree)) is None or matched.nodes is not nodes:
        matched = _last_matched[tree] = _matched(nodes, tree)
    return matched


def _matched(nodes: Labels, tree: Tree) -> NodesOnTree:
    tips, (depths, forks, unit) = _places_of(nodes, tree.tips, "tip", "the tree"), outline_of(tree)
    order = np.argsort(tips)
    # Two tips part at the shallowest of the forks between them.
    firsts = np.r_[0, tips[order] + 1]
    own_forks = np.minimum.reduceat(np.r_[forks, 0], firsts)[:-1]
    return NodesOnTree(nodes, order, Outline(depths[tips[order]], own_forks, unit))


def _labelled(given: Any) -> LabelledMatrix | None:
    """A frame of pandas or Polars, xarray's array, or scikit-bio's matrix."""
    if isinstance(given, LabelledMatrix):
        return given
    if isinstance(getattr(given, "ids", None), tuple):
        return LabelledMatrix(given.ids, given.ids, given.data)
    if hasattr(given, "dims") and hasattr(given, "to_pandas"):
        given = given.to_pandas()
    if not hasattr(given, "columns"):
        if hasattr(given, "items"):
            raise InputError(
                "distances must be a square matrix, not a value for each key; from traits, make "
                "one with scipy.spatial.distance.pdist"
            )
        return None
    rows = getattr(given, "index", given.columns)
    if len(rows) != len(given):
        raise InputError("distances has no labels for its rows, and is not square")
    return LabelledMatrix([*rows], [*given.columns], given.to_numpy())


def _as_floats(values: Any) -> Array:
    try:
        if np.asarray(values).dtype.kind in "biufO" and np.ndim(values):
            return np.ma.filled(np.ma.asarray(values, float), np.nan)
    except (TypeError, ValueError):
        pass
    raise InputError(
        "distances must be a tree from read_tree, or a frame or an array that holds only "
        f"numbers, not {values!r:.60}"
    )


def _in_order(n_nodes: int, values: Array) -> Array:
    if values.shape == (n_nodes, n_nodes):
        return values
    if values.shape != (math.comb(n_nodes, 2),):
        raise InputError(
            f"distances has the shape {values.shape}, but for {n_nodes:,} nodes it must be "
            f"{(n_nodes, n_nodes)}, or {(math.comb(n_nodes, 2),)} as from pdist; a frame with "
            "labels may be larger"
        )
    square = np.zeros((n_nodes, n_nodes))
    square[~np.tri(n_nodes, dtype=bool)] = values
    return square + square.T


def _checked(nodes: Labels, matrix: Array, epsilon: float, name: str) -> Array:
    """With what rounding left of asymmetry, of a diagonal and of negative zeros taken out."""

    def refuse(is_wrong: Array, why: str) -> None:
        if is_wrong.any():
            one, other = np.unravel_index(is_wrong.argmax(), matrix.shape)
            why = why.format(back=float(matrix[other, one]))
            raise InputError(
                f"{name}: from {nodes[one]!r} to {nodes[other]!r} it is "
                f"{float(matrix[one, other])!r}, {why}"
            )

    refuse(~np.isfinite(matrix), "but every distance must be a finite number")
    slack = _ROUNDING * epsilon * matrix.max(initial=0)
    refuse(matrix < -slack, "but a distance cannot be negative")
    refuse(np.diag(matrix.diagonal() > slack), "not 0; are these similarities?")
    refuse(matrix - matrix.T > slack, "and back {back!r}; distances must be symmetric")
    symmetric = np.add(matrix, matrix.T, order="C")
    symmetric /= 2
    np.fill_diagonal(symmetric, 0)
    return np.maximum(symmetric, 0, out=symmetric)


def distances_between(nodes: Labels, given: Any, what: str) -> Distances:
    if isinstance(given, NodesOnTree | NodesInMatrix) and given.nodes == nodes:
        return given
    if is_a_tree(given):
        return on_tree(nodes, given, what)
    if given is None:
        raise InputError(f"{what} needs a tree (--tree) or a matrix of distances (--distances)")
    require_memory(26 * len(nodes) ** 2, f"the distances of {len(nodes):,} nodes", "give a tree")
    if (labelled := _labelled(given)) is None:
        name, matrix = "distances", _in_order(len(nodes), _as_floats(given))
    else:
        name = labelled.name
        rows = _places_of(nodes, labelled.rows, "row", name)
        columns = _places_of(nodes, labelled.columns, "column", name)
        matrix = _as_floats(given := labelled.values[np.ix_(rows, columns)])
    is_single = getattr(given, "dtype", None) == np.float32
    epsilon = float(np.finfo(np.float32).eps / 100 if is_single else np.finfo(float).eps)
    return NodesInMatrix(nodes, _checked(nodes, matrix, epsilon, name))
