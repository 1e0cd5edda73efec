"""`nudhy convert`."""

import re
from argparse import Namespace
from pathlib import Path

from .._core.ensemble import Ensemble, numbers_of
from .._core.errors import InputError
from .._storage.folder import SampleFolder
from .._storage.store import open_ensemble
from ..io._files import refuse_existing
from ..io._formats import write
from .inputs import is_store, read_input


def _chosen(text: str, ensemble: Ensemble) -> list[Ensemble]:
    numbers, parts = numbers_of(ensemble), []
    for part in text.split(","):
        if not (found := re.fullmatch(r" *([0-9]+)(?:-([0-9]+))? *", part)):
            raise InputError(f"--samples takes numbers and ranges such as 0,5,10-19, not {part!r}")
        first, last = int(found[1]), int(found[2] or found[1])
        if not (first in numbers and last in numbers and first <= last):
            raise InputError(
                f"no samples {part}: the store has {numbers.start} to {numbers.stop - 1}"
            )
        parts.append(ensemble[first - numbers.start : last + 1 - numbers.start])
    return parts


def run(arguments: Namespace) -> None:
    output = Path(arguments.output)
    if not is_store(arguments):
        if arguments.samples is not None:
            raise InputError("--samples is for a .zarr store")
        write(read_input(arguments)[0], output, arguments.to, overwrite=arguments.overwrite)
        return
    ensemble = open_ensemble(arguments.file)
    if arguments.samples is None:
        raise InputError("choose the store's samples with --samples, such as 0,5,10-19")
    parts = _chosen(arguments.samples, ensemble)
    if output.suffix and not output.is_dir():
        if sum(map(len, parts)) > 1:
            raise InputError(f"{output} names one file; give a folder for several samples")
        write(parts[0][0], output, arguments.to, overwrite=arguments.overwrite)
        return
    folder = SampleFolder(output, ensemble.observed, arguments.to or "tsv")
    for part in parts:
        for number in numbers_of(part):
            refuse_existing(folder.file_of(number), arguments.overwrite)
    output.mkdir(parents=True, exist_ok=True)
    for part in parts:
        folder.write(part)
