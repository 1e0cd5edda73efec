"""`nudhy convert`."""

import re
from argparse import Namespace

from .._core.ensemble import Ensemble, numbers_of
from .._core.errors import InputError
from .._storage.folder import RECORD_NAME, file_name
from .._storage.folder_writer import FolderWriter
from .._storage.staging import staging_in
from ..io._files import as_path, refuse_existing, require_writable
from ..io._writing import write
from ..io._writing.encoders import warn_of_lost_kind
from .inputs import is_store, open_stored, read_input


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
    output = as_path(arguments.output)
    if not is_store(arguments):
        if arguments.samples is not None:
            raise InputError("--samples is for a .zarr store or a folder of samples")
        require_writable(output, overwrite=True)
        write(read_input(arguments)[0], output, arguments.to, overwrite=arguments.overwrite)
        return
    ensemble = open_stored(arguments)
    if arguments.samples is None:
        raise InputError("choose the store's samples with --samples, such as 0,5,10-19")
    parts = _chosen(arguments.samples, ensemble)
    if output.suffix and not output.is_dir():
        if sum(map(len, parts)) > 1:
            raise InputError(f"{output} names one file; give a folder for several samples")
        write(parts[0][0], output, arguments.to, overwrite=arguments.overwrite)
        return
    if any((output / name).exists() for name in (RECORD_NAME, "zarr.json")):
        raise InputError(f"{output} holds a run of its own; write elsewhere")
    folder = FolderWriter(output, ensemble.observed, format := arguments.to or "tsv")
    for part in parts:
        for number in numbers_of(part):
            refuse_existing(output / file_name(number, format), arguments.overwrite)
    warn_of_lost_kind(parts[0][0], format.removesuffix(".gz"))
    output.mkdir(parents=True, exist_ok=True)
    with staging_in(output) as staging:
        for part in parts:
            staging.commit(staging.put(folder.files(part)))
