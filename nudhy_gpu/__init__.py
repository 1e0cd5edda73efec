"""Uniform null models of directed and undirected hypergraphs, on CUDA and on all CPU cores."""

import os as _os
from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from ._core import limits as _limits  # noqa: F401 (it notes the caps on threads as they are now)
from ._core.errors import BackendError, InputError, InputWarning, MixingWarning
from ._pickles import serve_old_names as _serve_old_names

__version__ = "0.4.0"

_serve_old_names()

# Python started in a clone imports this folder, not the installed one, and kernels/ lies beside it.
if not _os.path.isdir(_os.path.join(__path__[0], "kernels")):
    __path__.append(_os.path.dirname(__path__[0]))

# Loaded on first use, so that importing the package imports neither NumPy nor Numba.
_HOMES = {
    "._inference.backbone": ["Backbone", "backbone"],
    "._inference.diagnosis": ["Diagnosis", "diagnose"],
    "._core.ensemble": ["Ensemble"],
    "._core.hypergraph": ["Hypergraph"],
    "._core.tree": ["Tree"],
    "._inference.null_result": ["NullTestResult"],
    "._inference.null_test": ["null_test"],
    "._sampling.api": ["batches", "sample"],
    ".io._classes": ["read_classes"],
    ".io._distances": ["read_tree"],
    ".io._reading": ["read"],
    ".io._writing": ["write"],
    ".io._objects": [
        f"{way}_{library}"
        for way in ("from", "to")
        for library in ("frame", "hypergraphx", "networkx", "xgi")
    ],
    "._storage.resuming": ["sample_to"],
    "._storage.opening": ["open_ensemble"],
}

__all__ = [
    "Backbone",
    "BackendError",
    "Diagnosis",
    "Ensemble",
    "Hypergraph",
    "InputError",
    "InputWarning",
    "MixingWarning",
    "NullTestResult",
    "Tree",
    "analysis",
    "backbone",
    "batches",
    "datasets",
    "diagnose",
    "from_frame",
    "from_hypergraphx",
    "from_networkx",
    "from_xgi",
    "null_test",
    "open_ensemble",
    "read",
    "read_classes",
    "read_tree",
    "sample",
    "sample_to",
    "to_frame",
    "to_hypergraphx",
    "to_networkx",
    "to_xgi",
    "write",
]

if _TYPE_CHECKING:
    from . import analysis, datasets
    from ._core.ensemble import Ensemble
    from ._core.hypergraph import Hypergraph
    from ._core.tree import Tree
    from ._inference.backbone import Backbone, backbone
    from ._inference.diagnosis import Diagnosis, diagnose
    from ._inference.null_result import NullTestResult
    from ._inference.null_test import null_test
    from ._sampling.api import batches, sample
    from ._storage.opening import open_ensemble
    from ._storage.resuming import sample_to
    from .io._classes import read_classes
    from .io._distances import read_tree
    from .io._objects import (
        from_frame,
        from_hypergraphx,
        from_networkx,
        from_xgi,
        to_frame,
        to_hypergraphx,
        to_networkx,
        to_xgi,
    )
    from .io._reading import read
    from .io._writing import write


def __getattr__(name: str) -> _Any:
    if name in ("analysis", "datasets"):
        return _import_module(f".{name}", __name__)
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(_import_module(module, __name__), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
