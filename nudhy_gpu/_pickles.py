"""Keeps pickles loading when code moves. Pickles name this module, so it never moves itself."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

# Release 0.1.0 pickled its objects under these modules' names.
_MOVED = {
    "_annotations": "_core.annotations",
    "_diagnosis": "_inference.diagnosis",
    "_ensemble": "_core.ensemble",
    "_errors": "_core.errors",
    "_hypergraph": "_core.hypergraph",
    "_null_result": "_inference.null_result",
    "_recipe": "_core.recipe",
    "_side": "_core.side",
    "_tally": "_inference.tally",
    "io._store": "_storage.store",
}


def restore(public_class: str, *plain: Any) -> Any:
    """Pickles hold a public name and plain arrays, and nothing of the package's layout."""
    import nudhy_gpu

    return getattr(nudhy_gpu, public_class)._from_plain(*plain)  # noqa: SLF001


def _look_up(module: str, name: str) -> Any:
    if name.startswith("__"):  # tools probe every module for these, and must import nothing
        raise AttributeError(name)
    return getattr(import_module(f"nudhy_gpu.{module}"), name)


def serve_old_names() -> None:
    for old, new in _MOVED.items():
        alias = sys.modules[f"nudhy_gpu.{old}"] = ModuleType(f"nudhy_gpu.{old}")
        vars(alias)["__getattr__"] = partial(_look_up, new)
