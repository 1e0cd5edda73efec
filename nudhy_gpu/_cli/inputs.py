"""From parsed arguments to the library's."""

import csv
import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._core.constraints import STRATA
from .._core.ensemble import Ensemble
from .._core.errors import InputError, optional
from .._core.hypergraph import Hypergraph
from .._core.strata import window_in
from .._storage.opening import open_ensemble
from ..io._archives import read_text
from ..io._classes import read_classes
from ..io._files import as_path
from ..io._reading import Reading, read_in_detail
from .arguments import READ_OPTIONS

_SAMPLING = (
    "model",
    "method",
    "steps",
    "seed",
    "start",
    "backend",
    "threads",
    "devices",
    "stream_version",
)


def given(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}


def is_store(arguments: Namespace) -> bool:
    """Or a folder of samples, or a list of parts."""
    path = as_path(arguments.file)
    stored = (
        path.suffix.lower() == ".zarr" or path.is_dir() or bool(getattr(arguments, "parts", []))
    )
    if not stored and arguments.observed is not None:
        raise InputError("--observed is for a folder of samples")
    if stored and arguments.merged and arguments.observed is None:
        raise InputError("--merged is for a file; stored samples keep the input that they have")
    return stored


def open_stored(arguments: Namespace) -> Ensemble:
    observed = None if arguments.observed is None else read_input(arguments, arguments.observed)[0]
    return open_ensemble([arguments.file, *getattr(arguments, "parts", [])], observed=observed)


def read_input(arguments: Namespace, file: str | None = None) -> Reading:
    options = given(arguments, *READ_OPTIONS)
    if "where" in options:
        conditions: dict[str, Any] = {}
        for text in options["where"]:
            column, equals, value = text.partition("=")
            excludes, column = column.endswith("!"), column.removesuffix("!")
            values = conditions.setdefault(column, {"not": []} if excludes else [])
            if not equals or excludes != isinstance(values, dict):
                raise InputError(f"--where takes COLUMN=VALUE or else COLUMN!=VALUE, not {text!r}")
            (values["not"] if excludes else values).append(value)
        options["where"] = conditions
    reading = read_in_detail(file or arguments.file, arguments.format, options)
    return reading._replace(hypergraph=reading.hypergraph.merged()) if arguments.merged else reading


def listed_nodes(hypergraph: Hypergraph, texts: list[str]) -> list[list[Any]]:
    """Each text is labels between commas, or a file with such lines; tabs will do there too."""
    by_text = {str(node): node for node in hypergraph.nodes}
    rows: list[list[str]] = []
    for text in texts:
        lines, delimiter = [text], ","
        if text not in by_text and os.path.isfile(text):
            lines = [line for line in read_text(as_path(text), None).splitlines() if line.strip()]
            delimiter = "\t" if any("\t" in line for line in lines) else ","
        rows += csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return [[by_text.get(cell, by_text.get(cell.strip(), cell)) for cell in row] for row in rows]


def _strata_key(text: str, column: str | None) -> Any:
    """A bare word that names no file is an attribute's name, and so is the start of a window."""
    word, _ = window_in(text) or (text, 1)
    if text != "size" and (as_path(text).is_file() or "." in word or "/" in word):
        return read_classes(text, column=column)
    return text


def constraint_options(arguments: Namespace) -> dict[str, Any]:
    options = given(arguments, *STRATA, "disjoint", "distinct")
    for name, texts in given(arguments, *STRATA).items():
        keys = [_strata_key(text, arguments.class_column) for text in dict.fromkeys(texts)]
        options[name] = keys if len(keys) > 1 else keys[0]
    return options


@contextmanager
def sampling_options(arguments: Namespace) -> Iterator[dict[str, Any]]:
    options = given(arguments, *_SAMPLING) | constraint_options(arguments)
    if getattr(arguments, "scheduler", None) is None:
        yield options
        return
    distributed = optional("distributed", "dask")
    try:
        client = distributed.Client(arguments.scheduler, timeout=15)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach the Dask scheduler at {arguments.scheduler}: {error}"
        ) from None
    with client:
        yield {**options, "executor": client}


def observed_and_samples(arguments: Namespace) -> tuple[Hypergraph, Ensemble | None]:
    if not is_store(arguments):
        return read_input(arguments)[0], None
    ensemble = open_stored(arguments)
    return ensemble.observed, ensemble
