"""From parsed arguments to the library's."""

import io
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._core.errors import InputError, optional
from .._core.hypergraph import Hypergraph
from ..io._files import refuse_existing, write_whole
from ..io._formats import read_with_format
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
    path = Path(arguments.file)
    return path.suffix.lower() == ".zarr" or (path / "zarr.json").exists()


def read_input(arguments: Namespace) -> tuple[Hypergraph, str]:
    return read_with_format(arguments.file, arguments.format, given(arguments, *READ_OPTIONS))


@contextmanager
def sampling_options(arguments: Namespace) -> Iterator[dict[str, Any]]:
    options = given(arguments, *_SAMPLING)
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


def check_outputs(arguments: Namespace, *names: str) -> None:
    """Before the work, so that it is not lost to a typing mistake."""
    paths = [*map(Path, given(arguments, *names).values())]
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("two outputs have the same name")
    for path in paths:
        refuse_existing(path, arguments.overwrite)
        if not path.parent.is_dir():
            raise InputError(f"{path}: the folder {path.parent} does not exist")
    if arguments.plot is not None:
        optional("matplotlib", "plot").use("agg")
        if Path(arguments.plot).suffix.lower() not in (".png", ".pdf", ".svg"):
            raise InputError(f"{arguments.plot}: a plot's name must end in .png, .pdf or .svg")


def save_figure(figure: Any, name: str) -> None:
    data = io.BytesIO()
    figure.savefig(data, format=Path(name).suffix[1:].lower(), dpi=130)
    write_whole(Path(name), data.getvalue())
