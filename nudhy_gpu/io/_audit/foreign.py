"""Files of kinds that are not read. Each is refused by name, with a way in if there is one."""

import re
from pathlib import Path
from typing import Any

from ..._core.errors import InputError
from .._formats.arrangements import AS_EDGES
from .._options import all_of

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


def _by_networkx(call: str) -> str:
    return f"load it with nudhy_gpu.Hypergraph.from_graph(networkx.{call})"


_EXPORT = "open it in {}, and export it as GraphML"
_GRAPHS_BY_START = {
    r"(?im)^[ \t]*+(strict ++)?(di)?graph\b[^{\n[]{0,200}+\s*+\{": (
        "Graphviz's DOT",
        _by_networkx("nx_pydot.read_dot(path)"),
    ),
    r"(?m)^LEDA\.GRAPH": ("LEDA's format", _by_networkx("read_leda(path)")),
    r"\A>>graph6<<": ("graph6", _by_networkx("read_graph6(path)")),
    r"\A>>sparse6<<": ("sparse6", _by_networkx("read_sparse6(path)")),
    r"(?i)\A\s*+nodedef>": ("GDF", _EXPORT.format("Gephi")),
    r"(?im)^\*(node|tie) data\b": ("Netdraw's VNA", _EXPORT.format("Gephi")),
    r"(?i)<graph\s[^<>]*?xgmml": ("XGMML", _EXPORT.format("Cytoscape")),
}
_GRAPHS_BY_ENDING = {
    ".g6": _GRAPHS_BY_START[r"\A>>graph6<<"],
    ".s6": _GRAPHS_BY_START[r"\A>>sparse6<<"],
    ".tgf": ("TGF", _EXPORT.format("yEd")),
    ".lgl": (
        "LGL",
        "load it with nudhy_gpu.Hypergraph.from_graph(igraph.read(path, directed=False))",
    ),
}


def refuse_bytes(path: Path, data: bytes) -> None:
    for magic, what in _BINARY.items():
        if re.match(magic, data):
            raise InputError(f"{path} is binary content, not text: it looks like {what}")


def is_markup(text: str) -> bool:
    start = text[:4096]
    return bool(re.match(r"\s*+<([?!]|[A-Za-z][\w:.-]*(\s[^<>]*=|\s*/?>\s*(<|$)|://))", start))


def _refuse_graphs(path: Path, name: str, start: str) -> None:
    found = [each for sign, each in _GRAPHS_BY_START.items() if re.search(sign, start)]
    found += [each for ending, each in _GRAPHS_BY_ENDING.items() if name.endswith(ending)]
    if dimacs := re.search(
        r"(?m)^p[ \t]++(edges?|col|sp|max|min)[ \t]++[0-9]++[ \t]++[0-9]++", start
    ):
        are_arcs = dimacs[1] in ("sp", "max", "min")
        cure = {"format": "graph", "source_column": 1, "target_column": 2, "header": False}
        cure |= {"where": {0: "a" if are_arcs else "e"}, "directed": are_arcs, "delimiter": " "}
        found.append(("the format of DIMACS", f"for its links, give {all_of(cure)}"))
    for format, way_in in found:
        raise InputError(f"{path} is a graph in {format}, which is not read as such; {way_in}")


def refuse_text(path: Path, name: str, text: str, are_ends_named: bool) -> None:
    start = text[:4096]
    if re.match(r"version https://\S*git-lfs\S*\noid ", start):
        raise InputError(f"{path} is a Git LFS pointer, not the data; fetch that with git lfs pull")
    if len(set(codes := re.findall("[\x01-\x08\x0e-\x19]", start))) > 5:  # a label may hold a few
        line = start.count("\n", 0, start.index(codes[0])) + 1
        raise InputError(
            f"{path}, line {line}: control codes, so this looks like binary content; {AS_EDGES}"
        )
    if re.match(r"\s*+\(++[^,():\n]*+:[0-9.]", start) and text[-4096:].rstrip().endswith(";"):
        raise InputError(f"{path} is a tree in Newick format; give it to read_tree (--tree)")
    if not are_ends_named:
        _refuse_graphs(path, name, start)
    if is_markup(start):
        raise InputError(
            f"{path} is markup (HTML or XML, but not SBML, GraphML or GEXF); was a web page saved "
            "in place of the data?"
        )


def refuse_json(path: Path, document: Any) -> None:
    keys = set(document) if isinstance(document, dict) else set()
    loaded = "json.loads(pathlib.Path(path).read_bytes())"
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
    if "elements" in keys:
        raise InputError(
            f"{path} is Cytoscape's JSON; {_by_networkx(f'cytoscape_graph({loaded})')}"
        )
    for name in ("links", "edges") if "nodes" in keys and "incidences" not in keys else ():
        first = document.get(name) and isinstance(document[name], list) and document[name][0]
        if isinstance(first, dict) and "source" in first:
            call = f"node_link_graph({loaded}, edges={name!r})"
            raise InputError(f"{path} is a graph in node-link JSON; {_by_networkx(call)}")
