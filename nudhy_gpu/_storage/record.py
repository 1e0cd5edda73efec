"""What stores and folders have in common: the record of a run, and finding what it lacks."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from .._chains.plans import WORD
from .._core.constraints import STRATA, UNCONSTRAINED, Constraints, spelt_out
from .._core.ensemble import aligned_pieces, pieces_of
from .._core.errors import InputError
from .._core.hypergraph import Hypergraph, digest_of
from .._core.models import MODELS
from .._core.recipe import Recipe
from .._core.side import Array
from .observed import encode_labels, observed_from

FORMAT_VERSION = 1
SETTINGS = {"model": str, "method": str, "steps": int, "seed": int, "stream_version": int}
HOW_TO_MEND = "run the same sample command again, without overwriting, to mend it"


def checked_record(path: Path, record: Any) -> dict[str, Any]:
    if not isinstance(record, dict):
        raise InputError(f"{path} was not written by nudhy-gpu")
    if record.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {record.get('format_version')}, and this release knows "
            f"version {FORMAT_VERSION}; upgrade nudhy-gpu"
        )
    for name, kind in (SETTINGS | {"default_steps": bool}).items():
        if not isinstance(record.get(name), kind):
            raise InputError(f"{path} is damaged: its record has no {name}")
    if record["model"] not in MODELS:
        raise InputError(f"{path} has the unknown model {record['model']!r}; upgrade nudhy-gpu")
    return record


def fingerprint(hypergraph: Hypergraph) -> str:
    labels = encode_labels(hypergraph.nodes).encode()
    return hashlib.sha256(digest_of(hypergraph).encode() + labels).hexdigest()


def recipe_from(
    record: dict[str, Any], observed: Hypergraph, constraints: Constraints = UNCONSTRAINED
) -> Recipe:
    return Recipe(observed, **{name: record[name] for name in SETTINGS}, constraints=constraints)


def difference(name: str, one: Any, other: Any, joined_by: str) -> str:
    """Two values of a record's entry, for a message."""
    if name == "constraints":
        one, other = spelt_out(one or {}), spelt_out(other or {})
        other = "others of that kind" if one == other else other
    return f"{one}{joined_by}{other}"


def require_same_run(path: Path, opened: dict[str, Any], now: dict[str, Any] | None) -> None:
    """To be called after reading samples: a new run writes its record before any of its own."""
    if now is None or {**now, "n_samples": 0} != {**opened, "n_samples": 0}:
        raise InputError(f"{path} was overwritten or removed since it was opened; open it again")


def gaps(
    numbers: range, unit: int, batch_sizes: Iterable[int], is_held: Callable[[range], bool]
) -> Iterator[range]:
    """Runs of the units of samples that are not held, each no longer than a batch or one unit."""
    for window in aligned_pieces(numbers, batch_sizes, WORD, unit):
        for held, run in groupby(pieces_of(window, unit), is_held):
            if not held:
                absent = list(run)
                yield range(absent[0].start, absent[-1].stop)


def stored_recipe(
    path: Path, record: dict[str, Any], array: Callable[[str], Array], directed: Callable[[], bool]
) -> Recipe:
    """From the record, and the arrays that `observed_arrays` gave."""
    try:
        observed, limits = observed_from(array, directed()), record.get("constraints", {})
        settings = {name: array(name).astype("<i4").tobytes() for name in STRATA if name in limits}
        rules = {
            name: limits[name] for name in ("disjoint", "distinct", "penalty") if name in limits
        }
        if isinstance(rules.get("penalty"), list):
            rules["penalty"] = tuple(rules["penalty"])
        constraints = Constraints(**{**settings, **rules})
        if fingerprint(observed) != record["hypergraph"] or constraints.record != limits:
            raise ValueError("its checksum differs")
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # each codec has its own kinds
        raise InputError(
            f"{path}: the observed hypergraph is damaged ({error}); {HOW_TO_MEND}"
        ) from None
    return recipe_from(record, observed, constraints)
