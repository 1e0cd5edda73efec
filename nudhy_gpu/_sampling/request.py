"""The arguments of a call for samples: checked at once, and then turned into a job."""

import secrets
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, dataclass, fields
from functools import cached_property
from typing import Any

from .._backends import cuda
from .._chains.methods import has_single_member, plan_class_for, plan_for
from .._chains.plans import PlanBase, Terms
from .._chains.streams import RULES
from .._core.constraints import (
    UNLESS_A_GRAPH,
    Constraints,
    checked_constraints,
    is_plainly_a_graph,
    model_name,
)
from .._core.errors import InputError, MixingWarning, one_of, warn, whole_number
from .._core.fitting import require_model_fits
from .._core.hypergraph import Hypergraph, annotations_of, cached, require_hypergraph
from .._core.models import CHAIN_MODELS, MODELS
from .._core.recipe import BACKENDS, MAX_SAMPLES, METHODS, STREAM_VERSION, Recipe
from .._mixing.calibration import FEWEST_SWEEPS, calibrate
from .._mixing.penalty import with_penalty
from .._mixing.stuck import unvaried_in_words
from .executors import capacity
from .hardware import Hardware, choose_gpus
from .job import Job
from .timing import is_worth_timing, seconds_on_cpu

PAPER_STEPS_PER_INCIDENCE = 20
_MANY_SWEEPS = 100


@dataclass(frozen=True)
class Request:
    """The arguments of `sample`. Checking them is quick; `job` does the slow part."""

    hypergraph: Hypergraph
    n: int
    model: str = "degs"
    method: str = "shuffle"
    steps: int | None = None
    seed: int | None = None
    start: int = 0
    backend: str = "auto"
    threads: int | None = None
    devices: Any = None
    on_device: bool = False
    executor: Any = None
    stream_version: int | None = None
    edge_strata: Any = None
    node_strata: Any = None
    disjoint: bool = UNLESS_A_GRAPH
    distinct: bool = UNLESS_A_GRAPH

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Request":
        """The request in a public function's `locals()`, which have the fields' names."""
        return cls(**{field.name: arguments[field.name] for field in fields(cls)})

    @classmethod
    def options_given(cls, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """The options in the `locals()` of a function in which None means left out."""
        names = [field.name for field in fields(cls) if field.default is not MISSING]
        return {name: arguments[name] for name in names if arguments[name] is not None}

    def __post_init__(self) -> None:
        require_hypergraph(self.hypergraph)
        one_of("model", self.model, MODELS)
        one_of("method", self.method, METHODS)
        one_of("backend", self.backend, BACKENDS)
        most_steps = 2**32 - 1 if self.method == "shuffle" else 2**62
        limits = {"n": (0, MAX_SAMPLES), "start": (0, MAX_SAMPLES), "steps": (0, most_steps)}
        limits |= {
            "seed": (0, 2**64 - 1),
            "threads": (1, 4096),
            "stream_version": (1, STREAM_VERSION),
        }
        for name, (low, high) in limits.items():
            if getattr(self, name) is not None or name in ("n", "start"):
                object.__setattr__(self, name, whole_number(name, getattr(self, name), low, high))
        whole_number("start + n", self.start + self.n, 0, MAX_SAMPLES)
        if self.model not in CHAIN_MODELS and (self.steps or self.method != "shuffle"):
            raise InputError(
                f"model {self.model!r} is drawn directly, and takes no method or steps"
            )
        require_model_fits(self.model, self.hypergraph)
        self._check_constraints()
        self._check_hardware()

    @cached_property
    def _asked(self) -> Constraints:
        given = (self.edge_strata, self.node_strata, self.disjoint, self.distinct)
        return checked_constraints(self.hypergraph, *given)

    def constraints(self) -> Constraints:
        """The constraints asked for, with their penalty if any, which takes pilot chains."""
        if not self._plan_class.has_penalty:
            return self._asked
        return with_penalty(self._terms, self.hardware.cpu_threads)

    @property
    def _terms(self) -> Terms:
        return Terms(self.hypergraph, self.model, self._asked, RULES[self.version])

    @cached_property
    def _plan_class(self) -> type[PlanBase]:
        return plan_class_for(self._terms, self.effective_method)

    @property
    def version(self) -> int:
        return self.stream_version or STREAM_VERSION

    def _check_constraints(self) -> None:
        asked, notes = self._asked, annotations_of(self.hypergraph)
        if not asked:
            return
        hint = ""
        if notes.is_graph:
            hint = "; a graph is kept simple unless you give distinct=False and disjoint=False"
        for name in asked.asked:
            models = [model for model, each in MODELS.items() if name in each.constraints]
            if self.model not in models:
                usual = " or ".join(model for model in models if model in CHAIN_MODELS)
                direct = " and ".join(model for model in models if model not in CHAIN_MODELS)
                raise InputError(
                    f"{name} needs the model {usual}, not {self.model!r} (it also goes with "
                    f"{direct}){hint}"
                )
        if self.method != "shuffle" or self.stream_version == 1:
            raise InputError(
                f'{asked.asked[0]} needs method="shuffle", in stream version 2 or later{hint}'
            )
        if self._plan_class.has_penalty and self.hardware.insists_on_gpu:
            raise InputError(
                f"this hypergraph needs the penalised chain for {' and '.join(asked.asked)}, which "
                "runs on the CPU only. That chain serves small inputs, a few others under "
                "distinct, and stream versions 2 and 3"
            )

    def _check_hardware(self) -> None:
        hardware = self.hardware
        if self.executor is not None:
            capacity(self.executor)
        if not hardware.insists_on_gpu:
            return
        if self.backend == "cpu":
            raise InputError('devices and on_device need a GPU, but backend is "cpu"')
        if not self._plan_class.runs_on_gpu:
            what = (
                f"method {self.method!r}" if self.model in CHAIN_MODELS else f"model {self.model!r}"
            )
            raise InputError(f"{what} runs on the CPU only")
        if self.on_device and (self.executor is not None or len(hardware.devices or ()) > 1):
            raise InputError("on_device needs a single GPU in this process")

    @property
    def effective_method(self) -> str:
        return self.method if self.model in CHAIN_MODELS else "direct"

    @property
    def hardware(self) -> Hardware:
        devices = self.devices
        if devices is not None:
            if isinstance(devices, Iterable):
                devices = tuple(whole_number("each of devices", number) for number in devices)
            if not isinstance(devices, tuple) or not devices or len(set(devices)) < len(devices):
                raise InputError(f"devices must list distinct GPU numbers, not {self.devices!r}")
        return Hardware(self.backend, self.threads, devices, self.on_device)

    def job(self) -> Job:
        if self.hardware.insists_on_gpu and self.executor is None:
            cuda.open_gpu((self.hardware.devices or (0,))[0])  # fail before calibrating
        seed = secrets.randbits(53) if self.seed is None else self.seed  # exact in any JSON reader
        recipe = self._recipe(self.resolved_steps(), seed)
        self._warn_if_long(recipe)
        return Job(recipe, range(self.start, self.start + self.n), self.hardware, self.executor)

    def _warn_if_long(self, recipe: Recipe) -> None:
        """Warn of a long wait that the user has no reason to expect."""
        if recipe.method != "shuffle" or self.steps is not None or self.hardware.insists_on_gpu:
            return
        has_many_sweeps, threads = recipe.steps > _MANY_SWEEPS, self.hardware.cpu_threads
        workers = threads if self.executor is None else capacity(self.executor)
        may_be_slow = has_many_sweeps or self._plan_class.has_penalty
        if not may_be_slow or not is_worth_timing(recipe, self.n, workers):
            return
        threads = min(threads, workers)
        minutes = seconds_on_cpu(recipe, self.n, threads) * threads / workers / 60
        if minutes > (1 if has_many_sweeps else 10):
            warn(
                f"the {model_name(self.model, self._asked.record)} chain of this hypergraph needs "
                f"{recipe.steps:,} sweeps, so {self.n:,} samples will take roughly {minutes:,.0f} "
                "minutes of CPU drawing; fewer samples or constraints, or more cores, shorten that",
                RuntimeWarning,
            )

    def _recipe(self, steps: int, seed: int) -> Recipe:
        method, version = self.effective_method, self.version
        return Recipe(self.hypergraph, self.model, method, steps, seed, version, self.constraints())

    def _gpu_for_pilots(self) -> cuda.Gpu | None:
        """A GPU that the job will use however few sweeps it takes."""
        if self.executor is not None:
            return None
        gpus = choose_gpus(self._recipe(FEWEST_SWEEPS, 0), self.hardware, self.n, with_pilots=True)
        return gpus[0] if gpus else None

    def _may_be_a_graph(self) -> bool:
        return not annotations_of(self.hypergraph).table_labels and is_plainly_a_graph(
            self.hypergraph
        )

    def resolved_steps(self) -> int:
        hypergraph, model = self.hypergraph, self.model
        if model not in CHAIN_MODELS:
            # Built now, so that an unsuitable hypergraph is refused now.
            plan_for(hypergraph, model, "direct", self.version, self._asked)
            return 0
        if (
            self.distinct is UNLESS_A_GRAPH
            and not self._asked.distinct
            and cached(hypergraph, "plain graph", self._may_be_a_graph)
        ):
            warn(
                "this is a simple graph, but its samples may repeat links, which graph libraries "
                "then merge. Use Hypergraph.from_graph or format='graph' (--format graph) to keep "
                "them simple, or give distinct=False (--no-distinct) if repeats are meant"
            )
        if has_single_member(hypergraph, model, self._asked):
            looser = '; model="degs" may leave more room' if model == "joint" else ""
            warn(
                f"the {model_name(model, self._asked.record)} ensemble of this hypergraph has a "
                "single member, so every sample equals the input and no pattern in it can be "
                f"significant{looser}",
                MixingWarning,
            )
        if self.steps is not None:
            return self.steps
        if self.method != "shuffle":
            return PAPER_STEPS_PER_INCIDENCE * hypergraph.n_incidences
        version = self.version
        calibration = calibrate(
            hypergraph, model, self.threads, version, self.constraints(), self._gpu_for_pilots
        )
        if version == 1:
            warn(
                f"to replay samples of stream version {version}, give their recorded steps too; "
                f"calibration has changed, and now chooses {calibration.steps}"
            )
        if calibration.settled and calibration.unvaried:
            warn(unvaried_in_words(hypergraph, calibration.unvaried), MixingWarning)
        if not calibration.settled:
            stuck = ", ".join(str(line) for line in calibration.slowest if line.stuck)
            or_rigid = ""
            if self._asked.restricts_edges:
                or_rigid = ". The constraints may also leave no other state"
            warn(
                f"calibration reached its cap on work before the chains settled"
                f"{f' (stuck: {stuck})' if stuck else ''}, so "
                f"{calibration.steps} sweeps may leave samples close to the input; run diagnose "
                f"with a larger max_steps, and pass the steps that it recommends{or_rigid}",
                MixingWarning,
            )
        return calibration.steps
