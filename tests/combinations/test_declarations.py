"""What models and statistics declare is true, and is all that the rest needs to know."""

import functools
import inspect
import re
import subprocess
import sys

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu import analysis as an
from nudhy_gpu._core.ensemble import as_batch
from nudhy_gpu._core.fitting import kind_of
from nudhy_gpu._core.models import MODELS, Kept, Kind
from nudhy_gpu.analysis._engine.declarations import (
    DECLARED,
    Axis,
    declaration_of,
    parameters_of,
    tried_on,
)
from nudhy_gpu.io._interpreting.weights import repeat_edges

from ..helpers import EXAMPLE, ROOT, random_hypergraph
from .choices import TYPICAL, unsorted

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
every_statistic = pytest.mark.parametrize("function", DECLARED, ids=lambda each: each.__name__)


def test_every_function_of_a_hypergraph_is_declared_and_public():
    of_scores = {"kendall", "ndcg", "rca", "spearman"}
    assert {function.__name__ for function in DECLARED} == {*an.__all__} - of_scores


def test_each_typical_input_is_of_its_kind():
    assert [kind_of(TYPICAL[kind]) for kind in Kind] == [*Kind]


@pytest.mark.parametrize("model", MODELS)
def test_a_model_keeps_what_it_declares_and_no_more(model):
    H, kept = random_hypergraph(14, 30, 3), Kept.NOTHING
    margins = {
        Kept.EDGES: lambda h: h.n_edges,
        Kept.SIZES: lambda h: [h.sizes(side).tolist() for side in ("source", "target")],
        Kept.DEGREES: lambda h: [h.degrees(side).tolist() for side in ("source", "target")],
    }
    for margin in Kept:
        values = map(margins[margin], nd.sample(H, 9, model=model, seed=1))
        kept |= margin if all(each == margins[margin](H) for each in values) else Kept.NOTHING
    assert kept == MODELS[model].keeps


@every_statistic
def test_a_statistic_takes_just_the_kinds_that_it_declares(function):
    declared = DECLARED[function].under({})
    for kind, H in TYPICAL.items():
        if kind in declared.takes:
            lengths = {Axis.NODE: H.n_nodes, Axis.PAIR: H.n_nodes, Axis.EDGE: H.n_edges}
            lengths[Axis.EDGE_PAIR] = H.n_edges * (H.n_edges - 1) // 2
            results = tried_on(function, H)(as_batch(H))
            if length := len(declared.labels or ()) or lengths.get(declared.axis):
                assert results[0].shape[0] == length
        else:
            with pytest.raises(nd.InputError, match=f"^{function.__name__} (needs|cannot take)"):
                tried_on(function, H)(H)


@pytest.mark.parametrize("function", [f for f in DECLARED if "kind" in parameters_of(f)])
def test_the_default_kind_is_the_first_and_an_unknown_one_is_refused(function):
    kinds, H = DECLARED[function].kinds, TYPICAL[next(iter(DECLARED[function].takes))]
    assert inspect.signature(function).parameters["kind"].default == kinds[0]
    with pytest.raises(nd.InputError, match=f"choose from {', '.join(kinds)}$"):
        tried_on(function, H, kind="other")(H)


def with_repeats(H):
    rng = np.random.default_rng(0)
    copies = dict(enumerate(rng.integers(1, 30, H.n_edges).tolist()))
    return repeat_edges(H, copies, str)


def spelt(result):
    return repr(result.toarray().tolist() if hasattr(result, "toarray") else result)


@every_statistic
def test_repeats_change_a_statistic_unless_it_declares_that_it_merges_them(function):
    declared = DECLARED[function]
    table = nd.Hypergraph.from_counts(np.random.default_rng(0).poisson(1, (8, 9)))
    larger = {Kind.DIRECTED: unsorted(12, 60, directed=True), Kind.COUNTS: table}
    H = (TYPICAL | larger)[next(iter(declared.takes))]
    for options in [{"kind": kind} for kind in declared.kinds] or [{}]:
        one, other = (
            spelt(tried_on(function, H, **options)(each)) for each in (H, with_repeats(H))
        )
        assert (one == other) == declared.merges_repeats_under(options), options


def test_the_manual_lists_each_statistics_kinds():
    page = (ROOT / "docs/analyses.md").read_text().partition("| function | `kind` |")[2]
    page = page.partition("\n\n")[0]
    rows = re.findall(r"^\| `(\w+)[^|]*\|([^|]*)\|", page, re.M)
    assert len(rows) > 5
    for name, kinds in rows:
        assert (*re.findall("`(.*?)`", kinds),) == DECLARED[getattr(an, name)].kinds


def test_a_built_in_is_known_by_identity():
    class Doubled(functools.partial):
        def __call__(self, data):
            return 2 * super().__call__(data)

    named = functools.update_wrapper(functools.partial(an.nodf, kind="nodes"), an.nodf)
    for function in (an.nodf, named, functools.partial(named, side=None)):
        assert declaration_of(function) is DECLARED[an.nodf]
    wrapper = functools.wraps(an.nodf)(lambda h: an.nodf(h))
    for function in (wrapper, functools.partial(wrapper), Doubled(an.nodf)):
        assert declaration_of(function) is None


def test_the_fast_path_finds_the_side_under_several_partials(metabolism):
    inner = functools.update_wrapper(functools.partial(an.cooccurrence, side="source"), an.nodf)
    nested = functools.partial(inner, condensed=True)
    fast, plain = (nd.null_test(metabolism, nested, 9, seed=1, vectorized=v) for v in (None, False))
    assert np.array_equal(fast.null_distribution, plain.null_distribution)


def test_a_plot_has_the_declared_title_and_order(metabolism):
    pytest.importorskip("matplotlib")
    test = functools.partial(nd.null_test, metabolism, n=49, seed=1)
    axes = test(functools.partial(an.motifs, side="source")).plot(top=4)
    assert tuple(each.get_text() for each in axes.get_xticklabels()) == DECLARED[an.motifs].labels
    assert axes.get_title().startswith("Motif count")
    wrapper = functools.wraps(an.pagerank)(lambda h: an.pagerank(h)[0])
    assert test(wrapper).plot().get_xlabel() == "pagerank"


_A_NEW_STATISTIC = """
import sys
from nudhy_gpu._cli import main
from nudhy_gpu.analysis._engine.declarations import Axis, Declaration, Runs, declares
from nudhy_gpu.analysis._engine.portions import evaluate, one_by_one

@declares(Declaration(title="news", axis=Axis.EDGE, kinds=("a", "b"), runs=Runs.ON_GPU))
def novelty(data, side=None, *, kind="a"):
    return evaluate(data, one_by_one(lambda h: h.sizes(side) * (1 + (kind == "b"))))

from nudhy_gpu._inference.selftest import probe_readers
from tests.combinations.choices import ANALYSES, INPUTS
assert "novelty" in probe_readers(INPUTS["directed"]) and "novelty b" in ANALYSES
sys.exit(main(["test", sys.argv[1], *"--stat novelty --kind b --side source -n 5".split()]))
"""


def test_one_declaration_reaches_the_command_the_self_test_and_these_tests():
    run = [sys.executable, "-c", _A_NEW_STATISTIC, EXAMPLE]
    assert subprocess.check_output(run, text=True, cwd=ROOT).splitlines()[1].startswith("edge ")


def test_help_loads_no_statistic_unless_it_lists_them():
    code = "import sys\nfrom nudhy_gpu._cli import main\ntry: main(['sample', '--help'])\n"
    code += "finally: print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("False\n")
