"""Runs the examples in the README and the docs. A comment above a block says why one is not run."""

import doctest
import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

import nudhy_gpu as nd
from nudhy_gpu._cli import main

from .helpers import ROOT, shared

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- not run: [^\n]*-->\n)?^```(python|sh|r)\n(.*?)^```", re.M | re.S)


def blocks(page):
    return [
        (language, code) for excuse, language, code in BLOCK.findall(page.read_text()) if not excuse
    ]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
@pytest.mark.thorough
def test_examples(page, tmp_path):
    for library in ("matplotlib", "pandas", "zarr", "distributed", "xgi", "dendropy"):
        pytest.importorskip(library)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    }
    printed = ""
    for language, runner in [
        ("sh", ["bash", "-e"]),
        ("python", [sys.executable]),
        ("r", ["Rscript"]),
    ]:
        if not (codes := [code for kind, code in blocks(page) if kind == language]):
            continue
        if shutil.which(runner[0]) is None:
            pytest.skip(f"needs {runner[0]}")
        (script := tmp_path / "script").write_text("\n".join(codes))
        result = subprocess.run(
            [*runner, script], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert result.returncode == 0, result.stderr
        printed += result.stdout
    for shown in re.findall(r"^```text\n(.*?)^```", page.read_text(), re.M | re.S):
        assert shown.strip() and shown.strip() in printed


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\((?!https)([^)#]+)", page.read_text())
    ]
    assert links and [link for page, link in links if not (page.parent / link).exists()] == []


PUBLIC = {
    name: getattr(module, name)
    for module in (nd, nd.analysis, nd.datasets)
    for name in module.__all__
    if callable(getattr(module, name))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_explains_every_parameter_and_its_example_runs(name, tmp_path, monkeypatch):
    for library in ("pandas", "xgi", "hypergraphx", "networkx", "dendropy"):
        pytest.importorskip(library)
    text = inspect.getdoc(PUBLIC[name])
    if inspect.isfunction(PUBLIC[name]):
        listed = re.findall(r"^\w+(?:, \w+)*$", text, re.M)
        explained = {each for line in listed for each in line.split(", ")}
        assert set(inspect.signature(PUBLIC[name]).parameters) <= explained
        assert "Returns" in explained or name == "write"
    monkeypatch.chdir(tmp_path)
    if "+SKIP" in text:  # they download, so here the files come from a folder
        text = text.replace("  # doctest: +SKIP", "")
        for function in ("load", "congress_parties"):
            monkeypatch.setattr(
                nd.datasets, function, partial(PUBLIC[function], folder=shared("data"))
            )
    examples = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted > 1 and not failed


@pytest.mark.parametrize("name", nd.analysis.__all__)
def test_a_statistic_says_where_it_is_from(name):
    assert re.search(r"\nReferences\n-+\n.*\(\d{4}\)", inspect.getdoc(getattr(nd.analysis, name)))


def test_the_readme_repeats_the_benchmarks_own_times():
    readme, page = (
        " ".join((ROOT / name).read_text().split()) for name in ("README.md", "docs/benchmarks.md")
    )
    ours = r"takes ([\d.]+) s for the C-score and ([\d.]+) s for"
    assert re.search(ours, readme).groups() == re.search(ours, page).groups()
    c_score, nodf = re.search(r"retention is left, takes (\d+) s and (\d+) s", page).groups()
    assert f"[{c_score} s and {round(int(nodf) / 60)} minutes]" in readme


def test_the_reference_lists_every_public_name():
    listed = re.findall(
        r"^\.\. auto\w+:: (?:nudhy_gpu\.)?(\w+)", (ROOT / "docs/api.md").read_text(), re.M
    )
    assert sorted(listed) == sorted(nd.__all__)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "command", ["info", "sample", "test", "backbone", "diagnose", "convert", "bench", "selftest"]
)
def test_the_example_in_each_help_runs(command, tmp_path, monkeypatch, capsys):
    pytest.importorskip("matplotlib")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        main([command, "--help"])
    (example,) = re.findall(r"^  nudhy (.*)", capsys.readouterr().out, re.M)
    assert example.startswith(command)
    if example != "selftest":  # which takes a minute, and which the command's own tests run
        assert main(shlex.split(example)) == 0


def case_study(name, folder, *flags):
    pytest.importorskip("matplotlib")
    command = [
        sys.executable,
        ROOT / "examples" / name,
        shared("data"),
        folder / "figure.png",
        *flags,
    ]
    printed = subprocess.check_output(command, text=True)
    assert (folder / "figure.png").stat().st_size > 10_000
    return [line.split() for line in printed.splitlines()[1:]]


@pytest.mark.slow
def test_the_trade_study_agrees_with_the_paper(tmp_path):
    found = {
        (index, model): float(mean) for index, model, mean, *_ in case_study("trade.py", tmp_path)
    }
    for model, printed in [("joint", (0.964, 0.998, 0.993)), ("degs", (None, 0.981, 0.941))]:
        for index, value in zip(("ECI", "Fitness", "GENEPY"), printed, strict=True):
            assert found[index, model] == pytest.approx(value or 0, abs=0.01 if value else 0.1)


def test_the_congress_study(tmp_path):
    rows = case_study("congress.py", tmp_path, "104")
    (house_104,) = (row for row in rows if row[:2] == ["House", "104"])
    assert len(rows) == 2 and [float(house_104[-3]), float(house_104[-1])] == pytest.approx(
        [1.55, 1.37], abs=0.03
    )


@pytest.mark.slow
def test_the_contagion_study(tmp_path):
    rows = case_study("contagion.py", tmp_path, "--quick", "lyon")
    assert [float(row[-1]) for row in rows] == pytest.approx([2.5415], abs=1e-4)
