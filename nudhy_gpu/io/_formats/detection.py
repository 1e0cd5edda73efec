"""The formats that a file's name or its first bytes tell. Nothing here parses."""

import re
from pathlib import Path
from typing import Any

from ..._core.errors import InputError
from .._archives import ZIP
from .._options import option

BY_NAME = {
    r".*\.(json|hif)": "hif",
    r".*\.(mtx|mm)": "mtx",
    r".*\.(hgr|hmetis)": "hmetis",
    r".*(nverts|simplices)\.txt": "benson",
    r"hyperedges(-.*)?\.txt": "hyperedges",
}
_READ_BY_NAME = BY_NAME | {r".*\.gmt": "gmt", r".*\.sbml": "sbml"}
_CONTAINERS = {ZIP: "xlsx", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1": "xls"}
_BINARY = {
    rb"%PDF-": "a PDF",
    rb"\x89PNG|\xff\xd8\xff": "an image",
    rb"\x89HDF": "HDF5; a BIOM file in that form needs biom convert --to-json",
    rb"\x93NUMPY": "a NumPy array; use numpy.load and Hypergraph.from_incidence",
    rb"RD[XA][23]\n|X\n\0\0\0": "R data; save it with write.csv",
    rb"MATLAB 5": "MATLAB data; use scipy.io.loadmat and Hypergraph.from_incidence",
    rb"SQLite format": "an SQLite database",
    rb"\x80[\x02-\x05]": "a pickle",
    rb"(?s:.{257})ustar[\0 ]": "a tar archive; unpack the file to read",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "an archive of a kind that is not read; unpack it",
}
_BY_START = {
    r"\s*%%MatrixMarket": "mtx",
    r"\s*%\s*(bip|sym|asym)( +[a-z]+)? *\n": "konect",
    r"(?i)(\s*%.*\n)*\s*\*(vertices\s+\d|network\b)": "pajek",
    r"(\s*(#|Creator|Version).*\n)*\s*graph\s*\[\s*\w+\s": "graph",
    r'\s*(\{\s*"[^"\n]*"\s*:|\[\s*\{\s*")': "hif",
}
AS_EDGES = f"if each line is an edge as it stands, give {option('format', 'edgelist')}"


def by_name(name: str, patterns: dict[str, str] = _READ_BY_NAME) -> str | None:
    return next((kind for pattern, kind in patterns.items() if re.fullmatch(pattern, name)), None)


def container_of(path: Path, data: bytes, stated: str | None) -> str | None:
    """The kind of workbook or Parquet; None for text."""
    if data[:4] == b"PAR1" and b"\0" in data[:4096]:
        return "parquet"
    for magic, kind in _CONTAINERS.items():
        if data.startswith(magic):
            return kind
    for magic, what in _BINARY.items():
        if stated is None and re.match(magic, data):
            raise InputError(f"{path} is binary content, not text: it looks like {what}")
    return None


def by_start(path: Path, name: str, text: str) -> str | None:
    """The formats that a name or the first characters tell."""
    start = text[:4096]
    if re.match(r"version https://\S*git-lfs\S*\noid ", start):
        raise InputError(f"{path} is a Git LFS pointer, not the data; fetch that with git lfs pull")
    if len(set(codes := re.findall("[\x01-\x08\x0e-\x19]", start))) > 5:  # a label may hold a few
        line = start.count("\n", 0, start.index(codes[0])) + 1
        raise InputError(
            f"{path}, line {line}: control codes, so this looks like binary content; {AS_EDGES}"
        )
    if re.match(r"\s*<([?!]|[A-Za-z][\w:.-]*(\s[^<>]*=|\s*/?>\s*(<|$)|://))", start):
        if re.search(r"<(\w+:)?sbml\b", text[: 2**16]):
            return "sbml"
        if re.search(r"<graphml\b", text[: 2**16]):
            return "graph"
        raise InputError(
            f"{path} is markup (HTML or XML, but not SBML or GraphML); was a web page saved in "
            "place of the data?"
        )
    return by_name(name) or next(
        (kind for sign, kind in _BY_START.items() if re.match(sign, start)), None
    )


def of_json(path: Path, document: Any) -> str:
    keys = set(document) if isinstance(document, dict) else set()
    if {"reactions", "metabolites"} <= keys:
        return "cobra"
    if {"rows", "columns", "data", "matrix_type"} <= keys:
        return "biom"
    if "edge-dict" in keys:
        raise InputError(
            f"{path} is XGI's own JSON; load it with nudhy_gpu.from_xgi(xgi.read_json(path))"
        )
    first = document[0] if isinstance(document, list) and document else None
    if isinstance(first, dict) and first.keys() & {"hypergraph_type", "interaction", "idx"}:
        raise InputError(
            f"{path} is Hypergraphx's own JSON; load it with "
            "nudhy_gpu.from_hypergraphx(hypergraphx.readwrite.load_hypergraph(path))"
        )
    return "hif"
