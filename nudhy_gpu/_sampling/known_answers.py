"""What fixed seeds must give, on any machine and in every release.

`known_answers.json` has an answer for each case: the steps and the penalty that calibration chose,
and a digest of the samples. Answers are added, and never changed.
"""

import hashlib
import json
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from .._core.ensemble import recipe_of
from .._core.errors import BackendError
from .._core.hypergraph import Hypergraph, sides_of
from .._core.models import CHAIN_MODELS, MODELS
from .._core.recipe import STREAM_VERSION
from .api import sample
from .pinned_inputs import INPUTS

ANSWERS_FILE = Path(__file__).with_suffix(".json")
# Every word of the key and of the counter matters, and the samples start inside a vector.
_SEED, _START = 0xFEDCBA9876543210, 2**37 - 2
_FILLS_WIDE_VECTORS, _MANY_INCIDENCES = 70, 2**15
# Version 1 is replayed with its steps given, and the paper's chains are not calibrated.
_GIVEN_STEPS = {"shuffle": 4, "swap": 2000, "swap-mh": 200}

_EDGE_STRATA, _NODE_STRATA = ("edge_strata",), ("node_strata",)
_DISJOINT, _DISTINCT = ("disjoint",), ("distinct",)
_STRATA, _SIMPLE = _EDGE_STRATA + _NODE_STRATA, _DISJOINT + _DISTINCT
_GRAPHS = ("graph", "digraph", "triangles")
# For each input, the combinations of constraints that are asked of it.
_CONSTRAINED: dict[str, list[tuple[str, ...]]] = {
    "dense": [_EDGE_STRATA, _NODE_STRATA, _STRATA],
    "sparse": [_EDGE_STRATA, _STRATA, _DISTINCT],
    "dense near repeats": [_DISJOINT],
    "uneven sides": [_DISJOINT],
    "graph": [_DISTINCT],
    "digraph": [_DISTINCT, _SIMPLE],
    "triangles": [_SIMPLE, _EDGE_STRATA + _SIMPLE],
    "crowded": [_DISJOINT, _DISTINCT, _SIMPLE, _NODE_STRATA + _DISTINCT, _STRATA + _SIMPLE],
}
# The same for the inputs that came with stream version 4.
_SINCE_VERSION_4: dict[str, list[tuple[str, ...]]] = {
    "roll calls": [_DISJOINT, _STRATA + _DISJOINT, _SIMPLE],
    "mailbox": [_DISJOINT, _STRATA + _DISJOINT],
    "small and crowded": [_DISJOINT, _DISTINCT, _STRATA + _SIMPLE],
    "short groups": [_DISTINCT],
    "large counts": [(), _NODE_STRATA],
    "sparse counts": [(), _NODE_STRATA],
}


class Case(NamedTuple):
    input: str
    stream_version: int
    model: str
    method: str = "shuffle"
    constraints: tuple[str, ...] = ()

    def __str__(self) -> str:
        parts = (self.input, self.model, self.method, *self.constraints)
        return f"version {self.stream_version}: {', '.join(parts)}"


def cases_of(version: int) -> Iterator[Case]:
    for name, model in product(INPUTS, CHAIN_MODELS):
        if name in _SINCE_VERSION_4:
            asked = _SINCE_VERSION_4[name] if version >= 4 else []
        else:
            asked = _CONSTRAINED.get(name, []) if version > 1 else []
            if name not in _GRAPHS and (name, model) != ("counts", "joint"):
                asked = [(), *asked]
        for constraints in asked:
            if model == "degs" or not {*constraints} & {*_STRATA}:
                yield Case(name, version, model, constraints=constraints)
    for name, model, method in product(("dense", "sparse"), CHAIN_MODELS, ("swap", "swap-mh")):
        yield Case(name, version, model, method)
    for model, declared in MODELS.items():
        if not declared.has_chain:
            yield Case("sparse", version, model)
            if declared.constraints and version >= 4:
                yield Case("crowded", version, model, constraints=declared.constraints)


def all_cases() -> list[Case]:
    return [case for version in range(1, STREAM_VERSION + 1) for case in cases_of(version)]


def _strata(count: int) -> list[int]:
    """One large stratum, several small ones, and one of a single line."""
    return [-1] + [max(k % 16 - 10, 0) for k in range(count - 1)]


def options_of(case: Case, hypergraph: Hypergraph) -> dict[str, Any]:
    """The case as keyword arguments of `sample`."""
    values = {
        "edge_strata": _strata(hypergraph.n_edges),
        "node_strata": _strata(hypergraph.n_nodes),
        "disjoint": True,
        "distinct": True,
    }
    options: dict[str, Any] = {name: values[name] for name in case.constraints}
    if case.model in CHAIN_MODELS and (case.stream_version == 1 or case.method != "shuffle"):
        options["steps"] = _GIVEN_STEPS[case.method]
    options |= {"model": case.model, "method": case.method, "stream_version": case.stream_version}
    return options | {"seed": _SEED, "start": _START}


def answer_to(case: Case, hypergraph: Hypergraph, backend: str = "cpu") -> dict[str, Any]:
    """The digest is of one sample alone, which takes narrow vectors, and then of several."""
    is_cheap = hypergraph.n_incidences < _MANY_INCIDENCES and not {*case.constraints} & {*_SIMPLE}
    digest, options = hashlib.sha256(), options_of(case, hypergraph)
    for n in (1, _FILLS_WIDE_VECTORS if is_cheap else 3):
        ensemble = sample(hypergraph, n, backend=backend, threads=1, **options)
        for side in (side for each in ensemble for side in sides_of(each)):
            digest.update(side.offsets.astype("<i4").tobytes())
            digest.update(side.members.astype("<i4").tobytes())
    penalty = recipe_of(ensemble).constraints.record.get("penalty", 0)
    return {"steps": ensemble.steps, "penalty": penalty, "digest": digest.hexdigest()[:24]}


def recorded_answers() -> dict[str, dict[str, Any]]:
    return json.loads(ANSWERS_FILE.read_text())


def check_known_answers(version: int) -> int:
    """Raise BackendError unless the CPU gives every answer of this version. Returns how many."""
    recorded, cases = recorded_answers(), [*cases_of(version)]
    inputs = {name: make() for name, make in INPUTS.items()}
    for case in cases:
        if (found := answer_to(case, inputs[case.input])) != recorded[str(case)]:
            raise BackendError(
                f"this machine does not give the known answer for {case}: it gives {found}, not "
                f"{recorded[str(case)]}; please report this with the output of nudhy selftest"
            )
    return len(cases)
