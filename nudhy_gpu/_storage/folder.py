"""Reading a folder with one file for each sample, and a record of the run that filled it."""

import functools
import io
import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._core.annotations import Annotations
from .._core.ensemble import Ensemble, Ragged, numbers_of, recipe_of, room_for_samples
from .._core.errors import InputError, silenced
from .._core.hypergraph import Hypergraph, annotations_of, side_names, sides_of
from .._core.models import Kept, keeps
from .._core.recipe import Recipe
from .._core.side import Array, Side, frozen
from ..io._formats.catalogue import ENDINGS
from ..io._reading import read
from ..io._writing.encoders import written_labels
from .record import (
    HOW_TO_MEND,
    checked_record,
    recipe_from,
    require_same_run,
    stored_recipe,
)

RECORD_NAME = ".nudhy.json"
OBSERVED_NAME = ".nudhy.observed.npz"
_SAMPLE_NAME = re.compile(r"sample-(\d{6,})\..+")


def file_name(number: int, format: str) -> str:
    """A format that ends in .gz, such as "tsv.gz", is compressed."""
    plain = format.removesuffix(".gz")
    return f"sample-{number:06d}{ENDINGS[plain]}{format.removeprefix(plain)}"


def sample_files(path: Path) -> dict[Path, int]:
    matches = {file: _SAMPLE_NAME.fullmatch(file.name) for file in path.glob("sample-*")}
    return {file: int(match[1]) for file, match in matches.items() if match}


def read_record(path: Path) -> dict[str, Any] | None:
    file = path / RECORD_NAME
    try:
        return checked_record(file, json.loads(file.read_bytes())) if file.exists() else None
    except (json.JSONDecodeError, UnicodeDecodeError):
        raise InputError(f"{file} is damaged, so the run cannot be opened or resumed") from None


def read_recipe(path: Path, record: dict[str, Any]) -> Recipe:
    @functools.cache
    def arrays() -> dict[str, Array]:
        return dict(np.load(io.BytesIO((path / OBSERVED_NAME).read_bytes())))

    return stored_recipe(path, record, lambda name: arrays()[name], lambda: "source" in arrays())


def _read_sample(path: Path, record: dict[str, Any], number: int, **options: Any) -> Hypergraph:
    file, format = path / file_name(number, record["format"]), record["format"].removesuffix(".gz")
    try:
        with silenced():  # the warnings were given for the input
            return read(file, format, **options)
    except InputError as error:
        raise InputError(f"{error}; {HOW_TO_MEND}") from None
    finally:
        require_same_run(path, record, read_record(path))


class SampleFiles:
    """Reads samples into the observed hypergraph's node order, and checks what the model keeps."""

    def __init__(self, path: Path, record: dict[str, Any], observed: Hypergraph) -> None:
        self._path, self._record, self._observed = path, record, observed
        self._format = record["format"].removesuffix(".gz")
        labels = observed.nodes if self._format == "hif" else written_labels(observed, self._format)
        self._node_numbers = {label: k for k, label in enumerate(labels)}

    def plain(self, numbers: range) -> tuple[str, Any]:
        return "stored", str(self._path)

    def sides(self, observed: Hypergraph, number: int) -> tuple[Side, ...]:
        options: dict[str, Any] = {"directed": observed.directed}
        if self._format == "matrix" and annotations_of(observed).table_labels:
            options = {"weights": "counts", "header": True, "row_labels": True}
        sample = _read_sample(self._path, self._record, number, **options)
        labels = sample.nodes if self._format == "hif" else map(str, sample.nodes)
        nodes = np.array([self._node_numbers.get(label, -1) for label in labels], np.int64)
        model, edges = self._record["model"], np.arange(sample.n_edges)
        if (nodes < 0).any():
            raise self._foreign(number, "nodes")
        if self._format == "hyperedges" and keeps(model, Kept.SIZES):  # it has no empty edges
            edges = np.flatnonzero(observed.sizes())
        n_edges = observed.n_edges if keeps(model, Kept.EDGES) else sample.n_edges
        if len(edges) != sample.n_edges or sample.n_edges > n_edges:
            raise self._foreign(number, "edges")
        sides = tuple(
            Side.from_pairs(edges[side.edge_of_slot], nodes[side.members], n_edges)[0]
            for side in sides_of(sample)
        )
        for name, side in zip(side_names(observed), sides, strict=True):
            if keeps(model, Kept.SIZES) and not np.array_equal(side.sizes, observed.sizes(name)):
                raise self._foreign(number, "edge sizes")
            degrees = side.degrees(observed.n_nodes)
            if keeps(model, Kept.DEGREES) and not np.array_equal(degrees, observed.degrees(name)):
                raise self._foreign(number, "degrees")
        return tuple(Side(side.offsets, side.members) for side in sides)

    def _foreign(self, number: int, what: str) -> InputError:
        file = self._path / file_name(number, self._record["format"])
        return InputError(f"{file} has other {what} than its run; delete it, and {HOW_TO_MEND}")

    def members(self, side: int, numbers: range) -> Array:
        if not keeps(self._record["model"], Kept.SIZES):
            return Ragged(0, []).members(side, numbers)  # which refuses
        members = room_for_samples(len(numbers), len(sides_of(self._observed)[side].members))
        for row, number in enumerate(numbers):
            members[row] = self.sides(self._observed, number)[side].members
        return frozen(members)


class WithoutObserved(Ensemble):
    """A folder of release 0.1, which did not keep the observed hypergraph. Its samples are its
    files as `read` gives them; whatever needs the nodes' order or the original is refused."""

    def __init__(self, path: Path, record: dict[str, Any], numbers: range) -> None:
        nothing: Any = None
        super().__init__(recipe_from(record, nothing), numbers, nothing, "stored")
        self.path, self._record = path, record

    @property
    def observed(self) -> Hypergraph:
        raise InputError(
            f"{self.path} does not hold the observed hypergraph; give it as observed= "
            "(--observed), or run the same sample command again, without overwriting, to add it"
        )

    def members(self, side: str | None = None) -> Any:
        return self.observed  # which refuses

    def __getitem__(self, index: Any) -> Any:
        if isinstance(chosen := numbers_of(self)[index], range):
            return WithoutObserved(self.path, self._record, chosen)
        return _read_sample(self.path, self._record, chosen)

    def __repr__(self) -> str:
        return f"<Ensemble: {len(self):,} files in {self.path}; {recipe_of(self).settings()}>"

    def __reduce__(self) -> tuple[Any, ...]:
        raise InputError(f"{self.path} cannot be pickled unless it is opened with observed=")


def _numbers_held(path: Path, format: str) -> range:
    files = sample_files(path)
    held = sorted(
        number for file, number in files.items() if file.name == file_name(number, format)
    )
    numbers = range(held[0], held[-1] + 1) if held else range(0)
    if len(held) < len(numbers):
        first = next(
            wanted for wanted, found in zip(numbers, held, strict=False) if wanted != found
        )
        raise InputError(
            f"{path} has a gap: {len(numbers) - len(held):,} samples are missing, the first being "
            f"{file_name(first, format)}; {HOW_TO_MEND}"
        )
    return numbers


def open_folder(path: Path, record: dict[str, Any], observed: Hypergraph | None) -> Ensemble:
    if str(record.get("format")).removesuffix(".gz") not in ENDINGS:
        raise InputError(f"{path} is damaged: its record has no format")
    numbers = _numbers_held(path, record["format"])
    if (path / OBSERVED_NAME).exists() or "constraints" in record:
        recipe = read_recipe(path, record)
        # Releases up to 0.3 recorded no annotation at all if JSON could not hold one of them.
        if observed is not None and annotations_of(recipe.hypergraph) == Annotations():
            recipe = replace(recipe, hypergraph=observed)
    elif observed is not None:
        recipe = recipe_from(record, observed)
    else:
        return WithoutObserved(path, record, numbers)
    return Ensemble(recipe, numbers, SampleFiles(path, record, recipe.hypergraph), "stored")
