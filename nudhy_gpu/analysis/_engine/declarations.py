"""What each built-in statistic says of itself. Tests, plots and the command know nothing else."""

import functools
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any, TypeVar

from ..._core.building import Labels
from ..._core.errors import InputError, one_of
from ..._core.fitting import is_among, kind_of
from ..._core.hypergraph import Hypergraph, side_names
from ..._core.models import PRESENCES, Kept, Kind, kinds_in_words
from .common import NOISE, Data, observed_of

Function = TypeVar("Function", bound=Callable[..., Any])
Options = dict[str, Any]  # a statistic's arguments, beside the data
# A few edges among the nodes 0, 1 and so on, as (sources, targets). Undirected ones lack targets.
Motif = tuple[tuple[tuple[int, ...], tuple[int, ...]], ...]


class Runs(Enum):
    """How a test gives a statistic its samples."""

    ONE_BY_ONE = auto()  # since its results for a batch do not stack into an array
    ON_CPU = auto()
    ON_GPU = auto()  # too, reading a batch where it was drawn


class Axis(Enum):
    """What a statistic has a value for."""

    NODE = "node"
    EDGE = "edge"
    PAIR = "pair"  # of nodes
    EDGE_PAIR = "edge pair"
    AMOUNT = "amount"  # each of 0, 1, 2 and so on, up to some last one; all later values are 0
    OTHER = "other"


@dataclass(frozen=True, kw_only=True)
class Declaration:
    title: str  # of a plot
    takes: Kind = PRESENCES
    needs: Kept = Kept.NOTHING  # of a model, for an entry to mean the same in every sample
    axis: Axis = Axis.OTHER
    labels: tuple[str, ...] | None = None  # of its entries, if they are always the same
    is_ordered: bool = False  # whether its entries are to be shown in their own order
    entry: str = ""  # what their numbers stand for, if they have no labels
    first_entry: int = 0  # the number of the first
    is_census: bool = False  # whether they count classes of motif, and so are read as a profile
    pictures: tuple[Motif, ...] | None = None  # of those classes, if they have three nodes
    merges_repeats: bool | tuple[str, ...] = False  # always, or under these of its `kinds`
    least_merged: int = 2  # the size of the smallest edges whose repeats that concerns
    kinds: tuple[str, ...] = ()  # the values of its `kind`, with the default first
    noise: float = NOISE  # values this close are equal in exact arithmetic, or cannot be told apart
    runs: Runs = Runs.ON_CPU
    # Whether it is how many edges each pair of nodes shares, which can be tallied as it is made.
    counts_pairs: bool = False
    command: bool | str = True  # whether `nudhy test` offers it, or under which other name
    command_labels: Callable[[Hypergraph, Options], Iterable[str]] | None = None  # of its entries
    # Arguments with which to try it on a hypergraph, beside `side` and `kind`.
    example: Callable[[Hypergraph], Options] = field(default=lambda _: {})
    distance_parameter: str | None = None  # which takes a tree or a matrix
    # What it makes of that argument for some nodes, which a test does once, and not for each batch.
    matched: Callable[[Labels, Any], Any] = field(default=lambda _, given: given)
    # The fields that depend on its arguments, or that are too slow to make on import.
    varies: Callable[[Options], dict[str, Any]] | None = None

    def under(self, options: Options) -> "Declaration":
        return self if self.varies is None else replace(self, varies=None, **self.varies(options))

    def merges_repeats_under(self, options: Options) -> bool:
        if isinstance(self.merges_repeats, bool):
            return self.merges_repeats
        return options.get("kind", self.kinds[0]) in self.merges_repeats


DECLARED: dict[Callable[..., Any], Declaration] = {}


def require_kind(data: Data, takes: Kind, name: str) -> None:
    if is_among(hypergraph := observed_of(data), takes):
        return
    if (kind := kind_of(hypergraph)) is not Kind.COUNTS:
        raise InputError(f"{name} needs {kinds_in_words(takes)}")
    fitting = [function.__name__ for function, each in DECLARED.items() if kind in each.takes]
    raise InputError(
        f"{name} cannot take a table of counts, whose statistics are {', '.join(fitting)}. For "
        "its presences, take Hypergraph.from_incidence(table.to_counts() > 0)"
    )


def declares(declaration: Declaration) -> Callable[[Function], Function]:
    def declare(function: Function) -> Function:
        DECLARED[function] = declaration
        return function

    return declare


def require_fit(statistic: Callable[..., Any], data: Data, kind: str | None = None) -> None:
    """Each statistic's first step: to refuse what its declaration rules out."""
    declared = DECLARED[statistic]
    require_kind(data, declared.takes, statistic.__name__)
    if declared.kinds:
        one_of("kind", kind, declared.kinds)


def unwrapped(function: Any) -> tuple[Any, Options]:
    """What lies under any `partial`s that give only keywords, and those keywords."""
    options: Options = {}
    while type(function) is functools.partial and not function.args:
        function, options = function.func, function.keywords | options
    return function, options


def declaration_of(function: Any) -> Declaration | None:
    """None for a user's function, whatever it has copied from one of ours, or claims to equal."""
    inner, options = unwrapped(function)
    found = (each.under(options) for built_in, each in DECLARED.items() if built_in is inner)
    return next(found, None)


def parameters_of(function: Callable[..., Any]) -> set[str]:
    return set(inspect.signature(function).parameters)


def tried_on(
    function: Callable[..., Any], hypergraph: Hypergraph, **options: Any
) -> functools.partial[Any]:
    """A built-in with its example's arguments, on the hypergraph's last side."""
    side = {"side": side_names(hypergraph)[-1]} if "side" in parameters_of(function) else {}
    example = DECLARED[function].under(options).example(hypergraph)
    return functools.partial(function, **side | example | options)
