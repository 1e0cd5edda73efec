"""The null samples of a test: drawn as they are needed, or given."""

import weakref
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from .._backends.threads import allowed_threads
from .._chains.bitsets import SideBits
from .._core.ensemble import Ensemble, form_of, numbers_of, recipe_of, with_observed
from .._core.errors import InputError, whole_number
from .._core.fitting import require_model_fits
from .._core.hypergraph import Hypergraph, side_names
from .._core.recipe import Recipe
from .._sampling.batch_sizes import listed_batch_size
from .._sampling.hardware import Hardware
from .._sampling.job import Job, ReadsOn
from .._sampling.request import Request

T = TypeVar("T")
Advance = Callable[[int], Any]

_LISTED_BATCHES_IN_ONE = 8  # of bitsets


def _of_one_batch(reduce: Callable[[Iterable[Ensemble]], T], batch: Ensemble) -> T:
    return reduce([batch])


def _batch_size_of(ensemble: Ensemble, unit: int) -> int:
    """Enough for each thread to fill its vectors. What is in memory already is not copied."""
    hypergraph, threads = ensemble.observed, allowed_threads()
    size = listed_batch_size(recipe_of(ensemble), threads)
    if any(form_of(ensemble, side) is SideBits for side in side_names(hypergraph)):
        size *= _LISTED_BATCHES_IN_ONE
    return unit * max(size // unit, 1)


def threads_for(options: dict[str, Any]) -> int | None:
    """Those that a statistic may use. An executor fills the cores by itself."""
    if options.keys() & {"threads", "executor"}:
        return whole_number("threads", options.get("threads", 1), 1)
    return None


def given_samples(
    hypergraph: Hypergraph, ensemble: Any, n: int | None, options: dict[str, Any]
) -> Ensemble:
    if not isinstance(ensemble, Ensemble):
        raise InputError(f"ensemble must be an Ensemble, not a {type(ensemble).__name__}")
    for name, value in sorted(options.items()):
        if value is False and ensemble.constraints.get(name):
            raise InputError(f"{name} is false, but the ensemble was drawn with {name}=True")
        if name != "threads" and value is not False:
            raise InputError(f"{name} is for drawing samples, so it cannot go with ensemble=")
    if ensemble.observed != hypergraph:
        raise InputError("the ensemble was drawn from another hypergraph")
    require_model_fits(ensemble.model, hypergraph)
    count = whole_number("n", len(ensemble) if n is None else n, 1, len(ensemble))
    return with_observed(ensemble, hypergraph)[:count]


@dataclass
class Draws:
    """The samples of a job or an ensemble, which can be gone through more than once."""

    source: Job | Ensemble
    batch_size: int | None = None
    read_quickly: bool = False  # in about the time of their drawing, or less
    unit: int = 1  # of which a batch is a whole multiple, if it has no set size

    @classmethod
    def of(
        cls,
        samples: Request | Ensemble,
        batch_size: int | None = None,
        first_round: int | None = None,
    ) -> "Draws":
        """A request is calibrated, on hardware that suits the samples that are sure to be drawn."""
        if isinstance(samples, Ensemble):
            return cls(samples, batch_size)
        job = replace(samples, n=min(first_round or samples.n, samples.n)).job()
        job.require_room_for(batch_size)
        return cls(
            replace(job, numbers=range(samples.start, samples.start + samples.n)), batch_size
        )

    def read_by(self, reads_on: ReadsOn) -> "Draws":
        """Left on any GPU on which their reader can read them."""
        if isinstance(self.source, Job):
            return replace(self, source=replace(self.source, reads_on=reads_on))
        return self

    @property
    def recipe(self) -> Recipe:
        return self.source.recipe if isinstance(self.source, Job) else recipe_of(self.source)

    @property
    def numbers(self) -> range:
        return self.source.numbers if isinstance(self.source, Job) else numbers_of(self.source)

    @property
    def is_spread(self) -> bool:
        return isinstance(self.source, Job) and self.source.is_spread

    def __len__(self) -> int:
        return len(self.numbers)

    def part(self, first: int, end: int) -> "Draws":
        """On the hardware that suits this many."""
        if isinstance(self.source, Job):
            return replace(self, source=replace(self.source, numbers=self.numbers[first:end]))
        return replace(self, source=self.source[first:end])

    def map(self, read: Callable[[Ensemble], T], advance: Advance = int) -> Iterator[T]:
        """What `read` makes of each batch, where it is drawn. `advance` is told of the progress."""
        if isinstance(self.source, Job):
            results = self.source.map(
                read, self.batch_size, unit=self.unit, read_quickly=self.read_quickly
            )
        else:
            batches = self.source.batches(self.batch_size or _batch_size_of(self.source, self.unit))
            results = ((numbers_of(each), read(each)) for each in batches)
        for numbers, result in results:
            yield result
            del result  # which may be the batch, while the next is drawn
            advance(len(numbers))

    def fold(self, read: Callable[[Iterable[Ensemble]], T], advance: Advance) -> Iterator[T]:
        """`map` for a reader that takes many batches: all at once, unless they are spread."""
        if self.is_spread:
            return replace(self, read_quickly=True).map(partial(_of_one_batch, read), advance)
        return iter([read(self.map(lambda batch: batch, advance))])

    def for_later(self) -> Callable[[], "Draws"]:
        """The same samples, from the executor if it is still open then, and otherwise from here."""
        job = self.source
        if not isinstance(job, Job) or job.executor is None:
            return lambda: self
        local = replace(
            self, source=Job(job.recipe, job.numbers, Hardware(threads=job.hardware.threads))
        )
        remote, executor = replace(job, executor=None), weakref.ref(job.executor)

        def reopened() -> Draws:
            client: Any = executor()
            try:
                client.submit(int).result()
            except Exception:  # each executor has its own way of being closed
                return local
            return replace(local, source=replace(remote, executor=client))

        return reopened
