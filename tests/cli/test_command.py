import csv
import json
import re

import pytest

import nudhy_gpu as nd
from nudhy_gpu._backends import cuda
from nudhy_gpu._cli import arguments, main
from nudhy_gpu._cli.offered import STATISTICS
from nudhy_gpu._core.models import Kind
from nudhy_gpu._sampling import known_answers
from nudhy_gpu.analysis._engine.declarations import DECLARED, parameters_of
from nudhy_gpu.io._formats.catalogue import FORMATS

from ..helpers import EXAMPLE, command


@pytest.fixture
def nudhy(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        code, printed = main([*map(str, arguments)]), capsys.readouterr()
        assert code == status, printed.err
        return printed.err if status else printed.out

    return run


@pytest.fixture
def no_gpu():
    try:
        cuda.open_gpu(0)
    except nd.BackendError:
        return
    pytest.skip("this machine has a GPU")


def test_sample_writes_the_librarys_samples(tmp_path, metabolism):
    result = command("sample", EXAMPLE, "-n", 3, "--model", "joint", "--seed", 7, "-o", tmp_path)
    assert "3/3" in result.stderr and "seed 7, backend cpu" in result.stdout
    written = [nd.read(path).edges() for path in sorted(tmp_path.glob("*.tsv"))]
    assert written == [each.edges() for each in nd.sample(metabolism, 3, model="joint", seed=7)]


@pytest.mark.parametrize(
    "format", ["tsv.gz", "edgelist", "hif", "table", "matrix", "mtx", "hmetis", "hyperedges"]
)
def test_samples_in_every_single_file_format(nudhy, file_with, tmp_path, format):
    source = file_with("1,2\n3,4,5\n2,3\n")
    nudhy("sample", source, "-n", 2, "--seed", 1, "-o", "out", "--to", format)
    (path,) = tmp_path.glob("out/sample-000001.*")
    assert [*map(set, nd.read(path).edges())] == [
        *map(set, nd.sample(nd.read(source), 2, seed=1)[1].edges())
    ]


def test_samples_keep_the_inputs_format(nudhy, tmp_path):
    nudhy("convert", EXAMPLE, "in.json")
    nudhy("sample", "in.json", "-o", "out")
    assert nd.read(tmp_path / "out" / "sample-000000.hif.json").metadata["nudhy"]["sample"] == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["info", "bad.tsv"], "bad.tsv, line 2: no tab"),
        (["info", "absent.tsv"], "no such file"),
        (["info", "."], "is a folder"),
        (["info", EXAMPLE, "--colour"], "unrecognized arguments: --colour"),
        (["sample", EXAMPLE, "-n", "-5", "-o", "out"], "n must be at least 0"),
        (["sample", EXAMPLE, "--model", "x", "-o", "out"], "unknown model"),
        (["sample", EXAMPLE, "--to", "mtx", "-o", "out"], "cannot hold directions"),
        (["sample", EXAMPLE, "-o", "bad.tsv"], "is a file"),
        (["convert", EXAMPLE, "bad.tsv"], "exists"),
        (["test", EXAMPLE, "--stat", "affinity"], "needs --classes"),
        (["test", EXAMPLE, "--stat", "cooccurrence"], "needs --side"),
        (["test", EXAMPLE, "--stat", "hubs", "--csv", "bad.tsv"], "exists"),
        (["test", EXAMPLE, "--stat", "hubs", "--csv", "nowhere/a.csv"], "does not exist"),
        ([], "required"),
    ],
)
def test_errors_take_one_line(nudhy, file_with, tmp_path, arguments, cause):
    file_with("1\t2\n3\n", "bad.tsv")
    (line,) = nudhy(*arguments, status=2).splitlines()
    assert line.startswith("nudhy: error: ") and cause in line
    assert [path.name for path in tmp_path.iterdir()] == ["bad.tsv"]


@pytest.mark.thorough
def test_without_a_gpu(nudhy, no_gpu, monkeypatch):
    every_case = known_answers.cases_of  # which tests/releases goes through
    monkeypatch.setattr(known_answers, "cases_of", lambda version: [next(every_case(version))])
    assert "install" in nudhy("sample", EXAMPLE, "-o", "out", "--backend", "cuda", status=1)
    assert re.search(r"version 4: all \d+ known answers\ncuda: not tested", nudhy("selftest"))
    report = json.loads(nudhy("bench", EXAMPLE, "-n", 50, "--threads", 2, "--json"))
    assert [row["status"] for row in report["backends"]] == ["not measured", "measured", "measured"]
    assert report["same_bits"] is True and report["calibration_seconds"] > 0


def test_a_store_serves_info_convert_and_test(nudhy, tmp_path, metabolism):
    pytest.importorskip("zarr")
    nudhy("sample", EXAMPLE, "-n", 30, "--seed", 1, "--start", 10, "-o", "run.zarr")
    assert "held the other 30 already" in nudhy(
        "sample", EXAMPLE, "-n", 30, "--start", 10, "-o", "run.zarr"
    )
    assert nudhy("info", "run.zarr").split()[:4] == ["samples", "30", "start", "10"]
    nudhy("convert", "run.zarr", "out", "--samples", "10,12-13")
    nudhy("convert", "run.zarr", "one.json", "--samples", "13")
    assert len(list(tmp_path.glob("out/*"))) == 3
    expected = nd.sample(metabolism, seed=1, start=13)[0]
    assert (
        nd.read("out/sample-000013.tsv").edges() == nd.read("one.json").edges() == expected.edges()
    )
    assert "the store has 10 to 39" in nudhy("convert", "run.zarr", "x", "--samples", "3", status=2)
    assert "against 30 degs samples" in nudhy("test", "run.zarr", "--stat", "hubs")
    (tmp_path / "run.zarr/samples/source/c/0/0").unlink()
    assert "30 unfinished or damaged" in nudhy("info", "run.zarr")


@pytest.mark.parametrize("name", STATISTICS)
def test_every_statistic(nudhy, file_with, tmp_path, name):
    edges = "".join(f"{k % 7},{(k * k + 1) % 5 + 7}\t{k % 4},{k % 5 + 4}\n" for k in range(30))
    classes = file_with("".join(f"{k},{'ab'[k % 2]}\n" for k in range(12)), "classes.csv")
    declared, parameters = DECLARED[STATISTICS[name]], parameters_of(STATISTICS[name])
    values = {"classes": classes, "side": "target", "nodes": "0,1,4", "kind": None}
    flags = ["--atol", 0.1]
    for flag in parameters & values.keys():
        flags += [f"--{flag}", values[flag] or declared.kinds[-1]]
    if parameters & {"tree", "distances"}:
        pytest.importorskip("dendropy")
        flags += ["--tree", file_with(f"({','.join(f'{k}:{k}' for k in range(12))});", "tree.nwk")]
    if Kind.COUNTS in declared.takes:
        edges = "plant,bee,fly,moth\nrose,9,2,0\nthyme,3,1,4\nivy,0,5,1\n"
        flags += ["--weights", "counts"]
    elif Kind.DIRECTED not in declared.takes:
        edges = "".join(f"{k},{(k + step) % 9}\n" for k in range(9) for step in (1, 2))
        flags += ["--format", "graph", "--directed"]
    printed = nudhy(
        "test",
        file_with(edges),
        "--stat",
        name,
        "-n",
        9,
        "--seed",
        1,
        "--json",
        "a.json",
        *flags,
    )
    results = json.loads((tmp_path / "a.json").read_text())["results"]
    assert "pvalue" in printed and all(
        row["pvalue"] is None or 0.2 <= row["pvalue"] <= 1 for row in results
    )


def test_outputs_keep_labels_as_text(nudhy, file_with, tmp_path):
    pytest.importorskip("matplotlib")
    source = file_with("=1+1\tb\nb\t$\\x$\n$\\x$\t=1+1\n")
    nudhy(
        "test",
        source,
        "--stat",
        "pagerank",
        "-n",
        19,
        "--csv",
        "a.csv",
        "--json",
        "a.json",
        "--plot",
        "a.png",
    )
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    assert [row["node"] for row in rows] == ["'=1+1", "b", "$\\x$"]
    assert json.loads((tmp_path / "a.json").read_text())["results"][0]["node"] == "=1+1"
    assert "Mixed" in nudhy("diagnose", EXAMPLE, "--plot", "b.png")
    assert all((tmp_path / name).read_bytes().startswith(b"\x89PNG") for name in ("a.png", "b.png"))


def test_the_help_lists_the_formats_that_are_read():
    assert re.split(", | or ", arguments._FORMATS) == [*FORMATS]


def test_several_statistics_give_what_each_alone_does(nudhy, tmp_path, monkeypatch):
    monkeypatch.setattr("nudhy_gpu._cli.outputs._ROWS_AT_ONCE", 100)
    flags = {"nodf": "--side target --kind edges", "pagerank": "", "cooccurrence": "--side target"}

    def run(name, words):
        files = f"--csv {name}.csv --json {name}.json"
        printed = nudhy("test", EXAMPLE, *f"{words} -n 49 --seed 1 -q {files}".split())
        with (tmp_path / f"{name}.csv").open(encoding="utf-8-sig") as file:
            rows = [{k: v for k, v in row.items() if v} for row in csv.DictReader(file)]
        return printed, rows, json.loads((tmp_path / f"{name}.json").read_text())

    alone = {name: run(name, f"--stat {name} {own}") for name, own in flags.items()}
    printed, rows, documents = run("all", f"--stat {' --stat '.join(flags)} {flags['nodf']}")
    assert printed == "\n".join(each[0] for each in alone.values())
    assert rows == [{"statistic": name, **row} for name in flags for row in alone[name][1]]
    assert documents == [each[2] for each in alone.values()]
    assert len(documents[2]["results"]) == len(alone["cooccurrence"][1]) == 46 * 45 // 2


@pytest.mark.parametrize(
    "words, message",
    [
        ("nodf --stat nodf --side target", "given twice"),
        ("pagerank --stat nodf", "nodf needs --side"),
        ("pagerank --stat hubs --side target", "none of pagerank, hubs takes --side"),
        ("nodf --stat c_score --side target --kind top-2", "takes --kind top-2"),
        ("nodf --stat c_score --side target --plot a.png", "--plot draws one"),
    ],
)
def test_flags_that_fit_none_of_several_statistics(nudhy, words, message):
    assert message in nudhy("test", EXAMPLE, "--stat", *words.split(), status=2)
