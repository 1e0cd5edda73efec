"""Running a case by its route, and comparing it with the plain loop."""

import functools
import math
import traceback
import warnings
from unittest import mock

import nudhy_gpu as nd

from ..helpers import sides_of
from . import plain_loops
from .cases import is_declared_to_fit, sampling_options
from .choices import ANALYSES, INPUTS, Backbone

N_SAMPLES, ALPHA = 5, 0.7
UNTIL_SURE = math.ceil(2 * plain_loops.SETTLING_HITS / ALPHA)  # backbone's cap, if two-sided
_OF_NULL_TEST = {
    "batches": {"batch_size": 3},
    "one by one": {"vectorized": False},
    "tallied": {"keep_distribution": False},
}


def _or_refusal(action):
    try:
        return action()
    except nd.InputError as error:
        return error.with_traceback(None)


def _works(*_, **__):
    raise AssertionError("it does not fit, but work was begun")


def _without_work():
    return mock.patch.multiple("nudhy_gpu._sampling.request", calibrate=_works, Job=_works)


@functools.lru_cache(maxsize=1024)
def _samples(setting, n):
    return nd.sample(INPUTS[setting[0]], n, backend="cpu", **sampling_options(*setting))


@functools.lru_cache(maxsize=1)
def _plain_table(setting, name, n):
    H, analysis = INPUTS[setting[0]], ANALYSES[name]
    made, samples = analysis.made_for(H), _samples(setting, n)
    if isinstance(analysis, Backbone):
        return plain_loops.table_of_counts(H, samples, plain_loops.family_of(H, made))
    return plain_loops.table_of_values(made, H, samples, analysis.counts_amounts)


class Checker:
    def __init__(self, folder, executor=None):
        self._folder, self._executor, self._stored = folder, executor, {}

    def _opened(self, setting, ending):
        if (setting, ending) not in self._stored:
            path = self._folder / f"{'-'.join(setting)}{ending}"
            options = sampling_options(*setting) | {"backend": "cpu"}
            nd.sample_to(INPUTS[setting[0]], path, N_SAMPLES, **options)
            self._stored[setting, ending] = nd.open_ensemble(path)
        return self._stored[setting, ending]

    def _source(self, case):
        """The options that say where the samples come from."""
        if case.route == "ensemble":
            return {"ensemble": _samples(case[:3], N_SAMPLES)}
        if case.route in ("store", "folder"):
            return {"ensemble": self._opened(case[:3], ".zarr" * (case.route == "store"))}
        hardware = {"backend": "cuda" if case.route == "gpu" else "cpu"}
        if case.route == "executor":
            hardware["executor"] = self._executor
        return sampling_options(*case[:3]) | hardware

    @staticmethod
    def _answer(case, source):
        H, analysis = INPUTS[case.input], ANALYSES[case.analysis]
        options = {"n": N_SAMPLES, "threads": 1 + (case.route == "batches"), **source}
        if isinstance(analysis, Backbone):
            options |= {"correction": "none"} | analysis.made_for(H)
            return nd.backbone(H, sides_of(H)[-1], ALPHA, **options)
        options |= {"vectorized": analysis.vectorized} | _OF_NULL_TEST.get(case.route, {})
        return nd.null_test(H, analysis.made_for(H), alternative="greater", **options)

    def check(self, case):
        """It may be refused only if it is declared not to fit, or if the plain loop is refused."""
        H, analysis = INPUTS[case.input], ANALYSES[case.analysis]
        source = _or_refusal(lambda: self._source(case))
        if not is_declared_to_fit(case):
            if not isinstance(source, nd.InputError):
                with _without_work():
                    found = _or_refusal(lambda: self._answer(case, source))
                assert isinstance(found, nd.InputError), "it does not fit, and was not refused"
            return
        assert not isinstance(source, nd.InputError), f"its samples are refused: {source}"
        found = _or_refusal(lambda: self._answer(case, source))
        is_backbone = isinstance(analysis, Backbone)
        draws = case.route not in ("ensemble", "store", "folder")
        until_sure = is_backbone and draws and "n" in analysis.made_for(H)
        n = UNTIL_SURE if until_sure else N_SAMPLES
        table = _or_refusal(lambda: _plain_table(case[:3], case.analysis, n))
        if isinstance(table, nd.InputError) or isinstance(found, nd.InputError):
            assert isinstance(table, nd.InputError), f"a plain loop answers, but here: {found}"
            assert isinstance(found, nd.InputError), f"it was answered, but in a loop: {table}"
            return
        if is_backbone:
            family = plain_loops.family_of(H, analysis.made_for(H))
            plain_loops.assert_is_the_backbone_of(table, family, found, until_sure)
        else:
            plain_loops.assert_is_the_test_of(table, found)
        assert str(found)

    def failures(self, cases):
        """Each failing case, with its error and where that was raised."""
        failed = {}
        for case in cases:
            with warnings.catch_warnings(action="ignore"):
                try:
                    self.check(case)
                except Exception as error:
                    place = traceback.extract_tb(error.__traceback__)[-1]
                    failed[case] = f"{error!r:.300} in {place.name}, line {place.lineno}"
        return failed
