"""The result of `backbone`."""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._core.annotations import flat_attributes
from .._core.constraints import model_name
from .._core.errors import InputError, optional, warn, whole_number
from .._core.hypergraph import Hypergraph, annotations_of
from .._core.memory import require_memory
from .._core.recipe import Recipe
from .._core.side import Array
from .._core.text import Bound, format_table
from .corrections import could_find_nothing
from .family import Family
from .figures import plot_signed_pairs

Labelled = tuple[list[tuple[Hashable, Hashable]], dict[str, Array]]

_MOST_UNFOLLOWED_WRITTEN, _LABELLED_AT_ONCE = 2**21, 2**14
_BYTES_PER_ROW = 240  # of a frame, while it is made
# The columns, and what they hold for a pair that never meets and was not followed.
_UNFOLLOWED = {"observed": 0, "mean": np.nan, "pvalue": 1.0, "adjusted_pvalue": 1.0}
_UNFOLLOWED |= {"std": np.nan, "zscore": np.nan, "sign": 0, "is_bound": False}


@dataclass(frozen=True, eq=False)
class TestedPairs:
    """The pairs of a family that were followed, in order."""

    family: Family
    ones: Array
    others: Array
    columns: dict[str, Array]

    def completed(self) -> "TestedPairs":
        if len(self.ones) == self.family.size:
            return self
        ones, others = self.family.pairs().ends()
        keys = [a.astype(np.int64) << 32 | b for a, b in [(ones, others), (self.ones, self.others)]]
        places, columns = keys[0].searchsorted(keys[1]), {}
        for name, values in self.columns.items():
            columns[name] = np.full(len(ones), _UNFOLLOWED[name], values.dtype)
            columns[name][places] = values
        return TestedPairs(self.family, ones, others, columns)

    def ranking(self, chosen: Array | None = None) -> Array:
        """The places of all or some, the most significant first. The z-score breaks ties."""
        places = np.arange(len(self.ones)) if chosen is None else np.flatnonzero(chosen)
        pvalues = (self.columns[name][places] for name in ("pvalue", "adjusted_pvalue"))
        return places[np.lexsort((-np.abs(self.columns["zscore"][places]), *pvalues))]

    def labels_at(
        self, places: Array, labels: tuple[Hashable, ...]
    ) -> Iterator[tuple[Hashable, Hashable]]:
        for some in np.array_split(places, len(places) // _LABELLED_AT_ONCE + 1):
            ends = zip(self.ones[some].tolist(), self.others[some].tolist(), strict=True)
            yield from ((labels[one], labels[other]) for one, other in ends)

    def columns_at(self, places: Array) -> dict[str, Array]:
        return {name: values[places] for name, values in self.columns.items()}

    def ranked(self, labels: tuple[Hashable, ...], chosen: Array | None = None) -> Labelled:
        places = self.ranking(chosen)
        return [*self.labels_at(places, labels)], self.columns_at(places)


@dataclass(frozen=True, eq=False, repr=False)
class Backbone:
    """What `backbone` found: the significant pairs, the most significant first.

    Attributes
    ----------
    pairs
        Of labels.
    observed, mean, std, zscore
        The edges that each pair shares, and how that compares with the samples.
    sign
        1 for a pair that attracts, and -1 for one that avoids.
    pvalue, adjusted_pvalue
        Before and after the correction.
    is_bound
        True where those are only upper bounds: no sample was as extreme, or the decision was sure
        before the p-value was. Rank such pairs by z-score, but never turn that into a p-value.
        Under "max", an adjusted value above the raw one is no bound.
    nodes
        All labels.
    n, alternative, alpha, correction, model, constraints, steps, seed
        What was used.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> edges = [["a", "b"]] * 9 + [[k, k + 1] for k in range(20)]
    >>> found = nd.backbone(nd.Hypergraph.from_edges(edges, directed=False), seed=1)
    >>> found.pairs, found.observed.tolist()
    ([('a', 'b')], [9])
    """

    pairs: list[tuple[Hashable, Hashable]]
    observed: Array
    mean: Array
    pvalue: Array
    adjusted_pvalue: Array
    nodes: tuple[Hashable, ...]
    n: int
    alpha: float
    correction: str
    model: str
    steps: int
    seed: int
    constraints: dict[str, int | bool]
    # The defaults serve results that 0.2.0 pickled.
    std: Any = None
    zscore: Any = None
    sign: Any = None
    is_bound: Any = None
    alternative: str = "greater"
    _tested: TestedPairs | None = None
    _node_attrs: Any = None

    def to_frame(self, all_pairs: bool = False) -> Any:
        """A pandas frame with a row for each significant pair, or for all that were tested.

        In a test of over 131,072 pairs for "greater" alone, those that never meet have no mean,
        unless the correction is "max".
        """
        size = self._tested.family.size if all_pairs and self._tested else len(self)
        require_memory(
            _BYTES_PER_ROW * size, f"{size:,} rows", "write them with nudhy backbone --csv"
        )
        pandas, (pairs, columns) = optional("pandas", "pandas"), rows_of(self, all_pairs)
        labels = [pandas.Index([pair[k] for pair in pairs], tupleize_cols=False) for k in (0, 1)]
        index = pandas.MultiIndex.from_arrays(labels, names=["node", "other"])
        return pandas.DataFrame(columns, index)

    def to_networkx(self) -> Any:
        """A graph on all nodes, with their attributes. A link has the frame's columns, and a
        `weight`: how far its count is from the mean, so that it is positive for either sign."""
        graph, columns = optional("networkx", "networkx").Graph(), rows_of(self)[1]
        attributes = self._node_attrs or {}
        graph.add_nodes_from((node, attributes.get(k, {})) for k, node in enumerate(self.nodes))
        columns["weight"] = np.abs(self.observed - self.mean)
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        for pair, row in zip(self.pairs, rows, strict=True):
            graph.add_edge(*pair, **dict(zip(columns, row, strict=True)))
        return graph

    def plot(self, ax: Any = None, top: int = 150) -> Any:
        """The significant pairs as a matrix, ordered to show clusters, of the `top` nodes that
        are in most. Returns the Matplotlib axes."""
        number = {label: k for k, label in enumerate(self.nodes)}
        ends = np.array([[number[a], number[b]] for a, b in self.pairs], int).reshape(-1, 2)
        signs = np.ones(len(self), int) if self.sign is None else self.sign
        title = heading_of(self).partition(" (seed")[0].replace(", against", ",\nagainst")
        return plot_signed_pairs(ax, self.nodes, ends, signs, whole_number("top", top, 2), title)

    def __len__(self) -> int:
        return len(self.pairs)

    def __repr__(self) -> str:
        return table_of(self, 10)


def _node_attributes(hypergraph: Hypergraph) -> dict[int, dict[str, Any]]:
    return {k: flat_attributes(each) for k, each in annotations_of(hypergraph).nodes.items()}


def backbone_of(recipe: Recipe, tested: TestedPairs, passing: Array, **settings: Any) -> Backbone:
    pairs, columns = tested.ranked(recipe.hypergraph.nodes, passing)
    settings |= {name: getattr(recipe, name) for name in ("model", "steps", "seed")} | columns
    return Backbone(
        pairs,
        nodes=recipe.hypergraph.nodes,
        constraints=recipe.constraints.shown(),
        _tested=tested,
        _node_attrs=_node_attributes(recipe.hypergraph),
        **settings,
    )


def rows_of(found: Backbone, all_pairs: bool = False) -> Labelled:
    if not all_pairs:
        columns = {name: getattr(found, name) for name in _UNFOLLOWED}
        return found.pairs, {name: each for name, each in columns.items() if each is not None}
    if found._tested is None:
        raise InputError("this backbone is from 0.2.0, which kept only the significant pairs")
    return found._tested.completed().ranked(found.nodes)


def rows_for_a_file(
    found: Backbone,
) -> tuple[Callable[[], Iterator[tuple[Hashable, Hashable]]], dict[str, Array]]:
    """All pairs. Of very many, those that never meet are left out, since none can attract."""
    assert found._tested is not None
    tested = found._tested
    if (left_out := tested.family.size - len(tested.ones)) > _MOST_UNFOLLOWED_WRITTEN:
        warn(f"the file leaves out the {left_out:,} pairs that never meet, whose p-values are 1")
    else:
        tested = tested.completed()
    places = tested.ranking()
    columns = tested.columns_at(places)
    can_pass = (columns["observed"] > 0) | (found.alternative != "greater")
    columns["significant"] = can_pass & (columns["adjusted_pvalue"] <= found.alpha)
    return partial(tested.labels_at, places, found.nodes), columns


def heading_of(found: Backbone) -> str:
    size = math.comb(len(found.nodes), 2) if found._tested is None else found._tested.family.size
    signs = ""
    if found.alternative != "greater":
        signs = f" ({(found.sign > 0).sum():,} attract, {(found.sign < 0).sum():,} avoid)"
    return (
        f"{len(found):,} of {size:,} pairs{signs} at {found.alpha:g} ({found.correction}), against "
        f"{found.n:,} {model_name(found.model, found.constraints)} samples (seed {found.seed})"
    )


def no_room(found: Backbone) -> str | None:
    """What to say if no sample differed from the hypergraph in any pair that was followed."""
    if found._tested is None or not len(found._tested.ones):
        return None
    columns = found._tested.columns
    if (columns["std"] != 0).any() or (columns["mean"] != columns["observed"]).any():
        return None
    return could_find_nothing("each tested pair's count", found.n, found.model)


def table_of(found: Backbone, rows: int) -> str:
    columns = {name: values[:rows].tolist() for name, values in rows_of(found)[1].items()}
    bounds = columns.pop("is_bound", [False] * rows)
    of_adjusted = bounds
    if found.correction == "max":  # whose values rest on other pairs, once they are above the raw
        of_adjusted = (found.is_bound & (found.adjusted_pvalue == found.pvalue)).tolist()
    for name, is_bound in [("pvalue", bounds), ("adjusted_pvalue", of_adjusted)]:
        columns[name] = [Bound(p) if is_bound[k] else p for k, p in enumerate(columns[name])]
    body = [
        [*map(str, pair), *(each[k] for each in columns.values())]
        for k, pair in enumerate(found.pairs[:rows])
    ]
    lines = [
        f"Backbone: {heading_of(found)}",
        format_table(["node", "other", *columns], body),
        f"(the {rows} most significant)",
    ]
    notes = [f"{note}."] if (note := no_room(found)) else []
    return "\n".join(lines[: 1 + bool(body) + (len(found) > rows)] + notes)
