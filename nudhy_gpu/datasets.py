"""The data sets of the NuDHy paper, fetched on request.

They are published, under GPL-3.0, by Preti, Fazzone, Petri and De Francisci Morales at
https://github.com/lady-bluecopper/NuDHy. The paper credits the people who collected each.
"""

import functools
import hashlib
import os
from pathlib import Path

from ._core.errors import InputError, optional
from ._core.hypergraph import Hypergraph
from .io._classes import read_classes
from .io._files import MissingFileError, as_path
from .io._reading import read

__all__ = ["congress_parties", "load", "names"]

_ADDRESS = (
    "https://raw.githubusercontent.com/lady-bluecopper/NuDHy/"
    "c0509b1debe7d4cc61ac1723a0fce03197b56c8c/data/"
)
_PARTIES = "congress_bills_classes.tsv"
_PAPER_NAMES = {"eco01100": "ecoli", "metabolic_iaf1260b": "iaf1260b"}
_PAPER_NAMES |= {"qna_math": "math", "dblp_v9": "dblp-9"}
_Folder = str | os.PathLike[str] | None


@functools.cache
def _checksums() -> dict[str, str]:
    lines = Path(__file__).with_name("_checksums.txt").read_text().splitlines()
    return dict(line.split() for line in lines)


def _files() -> dict[str, str]:
    stems = {file: file.removesuffix(".tsv") for file in _checksums() if file != _PARTIES}
    return {
        _PAPER_NAMES.get(stem, stem.removeprefix("congress_bills_").removesuffix("_thresh")): file
        for file, stem in stems.items()
    }


def names() -> list[str]:
    """What `load` accepts. The bills of a Congress are H_093 to H_108 and S_093 to S_108.

    Returns
    -------
    list of str

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> "hs2019" in nd.datasets.names()
    True
    """
    return sorted(_files())


def _fetch(file: str, folder: _Folder) -> Path:
    checksum = _checksums()[file]
    if folder is not None:
        path = as_path(folder) / file
        if not path.is_file():
            raise MissingFileError(f"{path}: no such file")
        if hashlib.sha256(path.read_bytes()).hexdigest() != checksum:
            raise InputError(
                f"{path} differs from the published file; nudhy_gpu.read reads it as it is"
            )
        return path
    pooch = optional("pooch", "datasets")
    address = os.environ.get("NUDHY_DATA_URL", _ADDRESS).rstrip("/") + "/" + file
    cache = os.environ.get("NUDHY_DATA_CACHE") or pooch.os_cache("nudhy-gpu")
    try:
        return Path(pooch.retrieve(address, f"sha256:{checksum}", fname=file, path=cache))
    except ValueError as error:
        raise InputError(f"{address} does not match its checksum, and was not kept") from error
    except OSError as error:
        raise OSError(f"cannot fetch {address}; download it yourself and give folder=") from error


def load(name: str, folder: _Folder = None) -> Hypergraph:
    """A data set by its name in `names` or its file's. It is downloaded once and cached, unless
    `folder` holds the authors' files. Either way its checksum is checked.

    Parameters
    ----------
    name
        One of `names`.
    folder
        Where the authors' files are, if you have them.

    Returns
    -------
    Hypergraph

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> nd.datasets.load("hs2019").n_nodes  # doctest: +SKIP
    133
    """
    file = _files().get(name, f"{name}.tsv")
    if file not in _files().values():
        raise InputError(f"unknown data set {name!r}; choose from {', '.join(names())}")
    return read(_fetch(file, folder), "tsv")


def congress_parties(folder: _Folder = None) -> dict[str, str]:
    """Each legislator's party: "100" for Democrats and "200" for Republicans, and a few others.

    Parameters
    ----------
    folder
        Where the authors' files are, if you have them.

    Returns
    -------
    dict
        From a legislator's label to the party.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> nd.datasets.congress_parties()["52"]  # doctest: +SKIP
    '200'
    """
    return read_classes(_fetch(_PARTIES, folder))
