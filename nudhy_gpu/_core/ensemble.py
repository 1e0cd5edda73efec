"""A run of samples from one null model."""

import math
import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Protocol, overload

import numpy as np

from .._pickles import restore
from .constraints import Constraints, model_name
from .counts import (
    FilledCells,
    SideTables,
    empty_tables,
    labels_of_table,
    shape_of,
    sides_of_table,
    table_behind,
)
from .errors import InputError, whole_number
from .forms import Compact, as_lists, gpu_holding, on_host
from .hypergraph import SIDE_NAMES, Hypergraph, has_few_cells, side_number
from .memory import require_memory
from .models import OBSERVED, Kept, keeps
from .recipe import Recipe
from .side import Array, Side, frozen

BATCH_BYTES = 16 * 2**20
MOST_IN_A_BATCH = 2**14
_CELLS_AT_ONCE = 2**23
_BYTES_LISTED_AHEAD = 2**21  # by an iterator


def samples_per_batch(hypergraph: Hypergraph, budget: int = BATCH_BYTES) -> int:
    return min(max(budget // (4 * hypergraph.n_incidences + 1), 1), MOST_IN_A_BATCH)


def pieces_of(numbers: range, size: int) -> Iterator[range]:
    return (numbers[first : first + size] for first in range(0, len(numbers), size))


def aligned_pieces(
    numbers: range, sizes: Iterable[int], alignment: int, unit: int = 1
) -> Iterator[range]:
    """Pieces of about these sizes, in whole units. One that starts between two multiples of
    `alignment` is cut short, so that it needs no more vectors of chains than its size would."""
    wanted = iter(sizes)
    while numbers:
        size = next(wanted)
        if size % alignment == 0:
            size -= numbers.start % alignment
        size = unit * max(size // unit, 1)
        yield numbers[:size]
        numbers = numbers[size:]


def room_for_samples(count: int, width: int) -> Array:
    """For one side of samples that are read from disk."""
    require_memory(4 * count * width, f"{count:,} samples", "go through ensemble.batches()")
    return np.empty((count, width), np.int32)


class Samples(Protocol):
    """Where an ensemble's samples are kept. They are asked for by their numbers."""

    def members(self, side: int, numbers: range) -> Any: ...

    def sides(self, observed: Hypergraph, number: int) -> tuple[Side, ...]: ...

    def plain(self, numbers: range) -> tuple[str, Any]:
        """For a pickle: which kind these are, and just what these numbers need."""


@dataclass(frozen=True, eq=False)
class Packed:
    """Each side as lists or in a compact form, in host or device memory."""

    first: int
    arrays: Sequence[Any]
    step: int = 1  # between the numbers of two rows
    threads: int | None = None  # that may make lists

    def __len__(self) -> int:
        return len(self.arrays[0])

    def held(self, side: int, numbers: range) -> Any:
        first, step = (numbers.start - self.first) // self.step, numbers.step // self.step
        end = first + step * len(numbers)
        return self.arrays[side][first : end if end >= 0 else None : step]

    def _one(self, number: int) -> range:
        return range(number, number + self.step, self.step)

    def _lists(self, side: int, numbers: range) -> Any:
        return as_lists(self.held(side, numbers), self.threads)

    def plain(self, numbers: range) -> tuple[str, Any]:
        if isinstance(held := self.held(0, numbers), SideTables):
            return "tables", (np.array(on_host(held.rows)), held.shape, held.total)
        return "packed", [on_host(self._lists(side, numbers)) for side in range(len(self.arrays))]

    def members(self, side: int, numbers: range) -> Any:
        rows = self._lists(side, numbers)
        return frozen(rows) if isinstance(rows, np.ndarray) else rows

    def sides(self, observed: Hypergraph, number: int) -> tuple[Side, ...]:
        # Copied, so that one kept sample does not hold its whole batch in memory.
        if isinstance(self.arrays[0], SideTables):
            return sides_of_table(*self.held(0, self._one(number)).tables())
        return tuple(
            Side(side.offsets, on_host(self._lists(k, self._one(number))[0]).copy())
            for k, side in enumerate(observed._sides)
        )


@dataclass(frozen=True, eq=False)
class Ragged:
    """Samples that each have their own edges."""

    first: int
    samples: Sequence[tuple[Side, ...]]
    step: int = 1

    def __len__(self) -> int:
        return len(self.samples)

    def plain(self, numbers: range) -> tuple[str, Any]:
        chosen = (self.samples[(number - self.first) // self.step] for number in numbers)
        return "ragged", [[vars(side) for side in sides] for sides in chosen]

    def members(self, side: int, numbers: range) -> Any:
        raise InputError(_NO_COMMON_SHAPE)

    def sides(self, observed: Hypergraph, number: int) -> tuple[Side, ...]:
        return self.samples[(number - self.first) // self.step]


_NO_COMMON_SHAPE = (
    "ReDi samples differ in the number and sizes of their edges, so the ensemble has no common "
    "members or offsets; iterate over it and use each sample's own"
)


class Ensemble:
    """Samples from a null model, as `sample`, `batches` and `open_ensemble` return them.

    It is a sequence: an index gives a Hypergraph, and a slice gives another Ensemble.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> ensemble = nd.sample(H, 10, seed=1)
    >>> ensemble[3].n_edges, len(ensemble[:4]), ensemble.members("target").shape
    (4, 4, (10, 6))
    """

    def __init__(self, recipe: Recipe, numbers: range, samples: Samples, backend: str) -> None:
        self._recipe = recipe
        self._numbers = numbers
        self._samples = samples
        self._backend = backend
        self._listed: dict[int, Any] = {}  # by side, so that asking again costs nothing

    @property
    def observed(self) -> Hypergraph:
        """The hypergraph that was sampled."""
        return self._recipe.hypergraph

    @property
    def model(self) -> str:
        """Such as "degs" or "joint"."""
        return self._recipe.model

    @property
    def constraints(self) -> dict[str, int | bool]:
        """Those that were asked for, with strata by their number."""
        return self._recipe.constraints.shown()

    @property
    def method(self) -> str:
        """The chain, or "direct" for a baseline."""
        return self._recipe.method

    @property
    def steps(self) -> int:
        """Those that each chain took, whether given or calibrated."""
        return self._recipe.steps

    @property
    def seed(self) -> int:
        """The one given, or the fresh one."""
        return self._recipe.seed

    @property
    def stream_version(self) -> int:
        """Which release's bits the seed gives."""
        return self._recipe.stream_version

    @property
    def start(self) -> int:
        """The number of the first sample."""
        return self._numbers.start

    @property
    def backend(self) -> str:
        """Where the samples came from: "cpu", "cuda" or "stored"."""
        return self._backend

    def members(self, side: str | None = None) -> Any:
        """(samples, incidences) int32 node numbers, edge after edge, sorted within an edge.

        A dense side is held as bits. Its lists are made at the first call, and then kept.
        """
        number = side_number(self.observed, side)
        if not _is_compact(self, number):
            return self._samples.members(number, self._numbers)
        if number not in self._listed:
            self._listed[number] = self._samples.members(number, self._numbers)
        return self._listed[number]

    def offsets(self, side: str | None = None) -> Array:
        """Where each edge starts in a row of `members`, and where the last one ends."""
        if not self._recipe.keeps(Kept.SIZES):
            raise InputError(_NO_COMMON_SHAPE)
        return self.observed.offsets(side)

    def incidence(self, side: str | None = None) -> Array:
        """The samples as a dense (samples, nodes, edges) stack of int32 zeros and ones."""
        edges = np.repeat(np.arange(self.observed.n_edges), np.diff(self.offsets(side)))
        shape = (len(self), self.observed.n_nodes, self.observed.n_edges)
        advice = "go through ensemble.batches(), or use each sample's sparse incidence()"
        require_memory(4 * math.prod(shape), f"{len(self):,} dense matrices", advice)
        stack, size = np.zeros(shape, np.int32), _CELLS_AT_ONCE // (math.prod(shape[1:]) + 1) + 1
        for first in range(0, len(self), size):
            held, part = held_side(self[first : first + size], side), stack[first : first + size]
            if isinstance(held, Compact) and (cells := held.matrices(*shape[1:])) is not None:
                part[...] = cells
            else:
                part[np.arange(len(part))[:, None], on_host(as_lists(held)), edges] = 1
        return stack

    def to_counts(self) -> Array:
        """Samples of a table of counts, as (samples, rows, columns). The labels are those of
        `observed.to_counts(labelled=True)`."""
        shape = shape_of(labels_of_table(self.observed._annotations))
        tables, size = empty_tables(len(self), shape), samples_per_batch(self.observed)
        if holds_tables(self):
            tables.reshape(len(self), math.prod(shape))[...] = held_side(self, "source").cells()
            return tables
        for first in range(0, len(self), size):
            places, counts = filled_cells_in(self[first : first + size])
            tables[first:].ravel()[places] = counts
        return tables

    def batches(self, batch_size: int | None = None) -> Iterator["Ensemble"]:
        """Consecutive slices, for going through a stored ensemble in bounded memory."""
        size = samples_per_batch(self.observed) if batch_size is None else batch_size
        size = whole_number("batch_size", size, 1)
        return (self[first : first + size] for first in range(0, len(self), size))

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, index: int) -> Hypergraph: ...

    @overload
    def __getitem__(self, index: slice) -> "Ensemble": ...

    def __getitem__(self, index: int | slice) -> "Hypergraph | Ensemble":
        if isinstance(index, slice):
            return Ensemble(self._recipe, self._numbers[index], self._samples, self._backend)
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"no sample at index {index}: the ensemble has {len(self)}")
        number = self._numbers[index]
        kept = self.observed._annotations.for_sample(self._recipe.keeps(Kept.EDGES))
        origin = {**self._recipe.settings(), "sample": number}
        kept = replace(kept, metadata={**kept.metadata, "nudhy": origin})
        return Hypergraph(self.observed.nodes, self._samples.sides(self.observed, number), kept)

    def __iter__(self) -> Iterator[Hypergraph]:
        sides = range(len(self._samples.arrays) if isinstance(self._samples, Packed) else 0)
        if holds_tables(self) or not any(_is_compact(self, side) for side in sides):
            yield from (self[index] for index in range(len(self)))
            return
        for numbers in pieces_of(
            self._numbers, samples_per_batch(self.observed, _BYTES_LISTED_AHEAD)
        ):
            lists = [on_host(self._samples.members(side, numbers)) for side in sides]
            listed = Packed(numbers.start, lists, numbers.step)
            yield from Ensemble(self._recipe, numbers, listed, self._backend)

    def __repr__(self) -> str:
        model = model_name(self.model, self.constraints)
        return (
            f"<Ensemble: {len(self):,} {model} samples of {self.observed.n_nodes:,} nodes "
            f"and {self.observed.n_edges:,} edges; method={self.method}, steps={self.steps}, "
            f"seed={self.seed}, start={self.start}, backend={self.backend}>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        recipe, samples = self._recipe, self._samples.plain(self._numbers)
        settings = {**vars(recipe), "constraints": asdict(recipe.constraints)}
        return restore, ("Ensemble", settings, self._numbers, *samples, self._backend)

    def __copy__(self) -> "Ensemble":
        return self[:]

    @classmethod
    def _from_plain(
        cls, settings: dict[str, Any], numbers: range, kind: str, held: Any, backend: str
    ) -> "Ensemble":
        recipe = Recipe(**{**settings, "constraints": Constraints(**settings["constraints"])})
        samples: Samples
        if kind == "packed":
            samples = Packed(numbers.start, held, numbers.step)
        elif kind == "tables":
            samples = Packed(numbers.start, SideTables.both(*held), numbers.step)
        elif kind == "ragged":
            sides = [tuple(Side(**side) for side in sample) for sample in held]
            samples = Ragged(numbers.start, sides, numbers.step)
        else:
            from .._storage.opening import open_ensemble  # a layer above this one

            stored = open_ensemble(held, observed=recipe.hypergraph)
            if stored._recipe != recipe:
                raise InputError(f"{held} now holds another run than the one that was pickled")
            samples = stored._samples
        return cls(recipe, numbers, samples, backend)


def _is_compact(ensemble: Ensemble, side: int) -> bool:
    samples = ensemble._samples
    return isinstance(samples, Packed) and isinstance(samples.arrays[side], Compact)


# The package's own way in, as for a hypergraph.


def as_batch(hypergraph: Hypergraph, like: str = OBSERVED) -> Ensemble:
    """The hypergraph itself as a batch of one, in the form that batches of this model have."""
    if not keeps(like, Kept.SIZES):
        sides = tuple(Side(side.offsets, side.members) for side in hypergraph._sides)
        recipe = Recipe(hypergraph, like, OBSERVED, 0, 0)
        return Ensemble(recipe, range(1), Ragged(0, [sides]), "cpu")
    if (table := table_behind(hypergraph._sides)) and has_few_cells(hypergraph):
        samples = Packed(0, SideTables.holding(table))
    else:
        samples = Packed(0, [side.members[None] for side in hypergraph._sides])
    return Ensemble(Recipe(hypergraph, OBSERVED, OBSERVED, 0, 0), range(1), samples, "cpu")


def as_sample(hypergraph: Hypergraph, model: str) -> Hypergraph:
    """The hypergraph itself, with its members in the order of a sample's, and with no annotation
    that this model's samples lack."""
    own, sample = hypergraph._annotations, as_batch(hypergraph, model)[0]
    # Its origin stays its own, and so does what the analyses are to warn of.
    notes = replace(sample._annotations, metadata=own.metadata, values_ignored=own.values_ignored)
    return Hypergraph(sample.nodes, sample._sides, notes)


def with_observed(ensemble: Ensemble, hypergraph: Hypergraph) -> Ensemble:
    """The same samples, with the annotations of this hypergraph, which equals their own."""
    recipe = replace(ensemble._recipe, hypergraph=hypergraph)
    return Ensemble(recipe, ensemble._numbers, ensemble._samples, ensemble._backend)


def sample_number_of(hypergraph: Hypergraph) -> int | None:
    """None unless it is a sample."""
    origin = hypergraph._annotations.metadata.get("nudhy")
    number = origin.get("sample") if isinstance(origin, dict) else None
    return number if isinstance(number, int) and number >= 0 else None


def recipe_of(ensemble: Ensemble) -> Recipe:
    return ensemble._recipe


def numbers_of(ensemble: Ensemble) -> range:
    return ensemble._numbers


def samples_of(ensemble: Ensemble) -> Samples:
    return ensemble._samples


def form_of(ensemble: Ensemble, side: str | None) -> type:
    """The class of what `held_side` gives."""
    samples, number = ensemble._samples, side_number(ensemble.observed, side)
    return type(samples.arrays[number]) if isinstance(samples, Packed) else np.ndarray


def held_side(ensemble: Ensemble, side: str | None) -> Any:
    """One side of the samples, in the form in which it is held. Stored ones are read as lists."""
    samples, number = ensemble._samples, side_number(ensemble.observed, side)
    if isinstance(samples, Packed):
        return samples.held(number, ensemble._numbers)
    return samples.members(number, ensemble._numbers)


def holds_tables(ensemble: Ensemble) -> bool:
    samples = ensemble._samples
    return isinstance(samples, Packed) and isinstance(samples.arrays[0], SideTables)


def filled_cells_in(ensemble: Ensemble) -> FilledCells:
    """Of the samples of a table of counts."""
    shape = shape_of(labels_of_table(ensemble.observed._annotations))
    if holds_tables(ensemble):
        return FilledCells.in_tables(held_side(ensemble, "source").cells())
    sources, targets = (on_host(as_lists(held_side(ensemble, side))) for side in SIDE_NAMES)
    return FilledCells.of_individuals(sources, targets, shape)


def gpu_number_of(ensemble: Ensemble) -> int | None:
    """Of the GPU that holds its samples."""
    samples = ensemble._samples
    return gpu_holding(samples.arrays[0]) if isinstance(samples, Packed) else None
