"""The null samples of a test: drawn as they are needed, or given."""

import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from .._core.ensemble import Ensemble, numbers_of, recipe_of
from .._core.errors import InputError, whole_number
from .._core.hypergraph import Hypergraph
from .._core.progress import progress_bar
from .._core.recipe import Recipe
from .._sampling.hardware import Hardware
from .._sampling.job import Job


def given_samples(
    hypergraph: Hypergraph, ensemble: Any, n: int | None, options: dict[str, Any]
) -> Ensemble:
    if not isinstance(ensemble, Ensemble):
        raise InputError(f"ensemble must be an Ensemble, not a {type(ensemble).__name__}")
    if options := {
        name: value for name, value in options.items() if name != "threads" and value is not False
    }:
        raise InputError(f"{min(options)} is for drawing samples, so it cannot go with ensemble=")
    if ensemble.observed != hypergraph:
        raise InputError("the ensemble was drawn from another hypergraph")
    return ensemble[: whole_number("n", len(ensemble) if n is None else n, 1, len(ensemble))]


@dataclass
class Draws:
    """They can be gone through more than once."""

    source: Job | Ensemble
    batch_size: int | None
    progress: bool

    @property
    def recipe(self) -> Recipe:
        return self.source.recipe if isinstance(self.source, Job) else recipe_of(self.source)

    def __len__(self) -> int:
        return len(self.source.numbers if isinstance(self.source, Job) else self.source)

    def part(self, first: int, end: int) -> "Draws":
        if isinstance(self.source, Job):
            return replace(self, source=self.source.part(slice(first, end)))
        return replace(self, source=self.source[first:end])

    def map(self, reduce: Callable[[Ensemble], Any]) -> Iterator[Any]:
        if isinstance(self.source, Job):
            results = self.source.map_batches(reduce, self.batch_size)
        else:
            results = (
                (numbers_of(each), reduce(each)) for each in self.source.batches(self.batch_size)
            )
        with progress_bar(len(self), self.progress) as bar:
            for numbers, result in results:
                bar.update(len(numbers))
                yield result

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
