"""The notebook that makes a GPU report, on the CPU and on mocks of hosted machines."""

import json
import os
from unittest import mock

import pytest

from ..helpers import ROOT


def test_the_cells_make_a_report(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "")  # which hides nvidia-smi
    cells, scope = json.loads((ROOT / "examples/gpu_report.ipynb").read_text())["cells"], {}
    for cell in cells:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]).replace("8192", "64"), scope)
    printed = capsys.readouterr().out
    assert all(word in printed for word in ("whole test", "projected", "cpu, 1 thread", "numba "))


def installed_by_the_first_cell(monkeypatch, card, packages):
    cells = json.loads((ROOT / "examples/gpu_report.ipynb").read_text())["cells"]
    run = mock.Mock()
    with monkeypatch.context() as patch:
        patch.setattr("shutil.which", lambda name: name)
        patch.setattr("subprocess.check_output", lambda *_, **__: f"CUDA Version: 13.0 {card}")
        patch.setattr("subprocess.run", run)
        patch.setattr("importlib.util.find_spec", lambda _: None)
        patch.setattr("importlib.metadata.distributions", lambda name: [name in packages])
        exec("".join(cells[1]["source"]), {})
    return [os.path.basename(each) for each in run.call_args.args[0][5:]]


@pytest.mark.parametrize(
    ("card", "packages", "wanted"),
    [
        ("Tesla T4", ["cupy-cuda12x", "numba-cuda"], ["nudhy-gpu"]),
        ("Tesla T4", ["cupy-cuda13x", "numba-cuda-mlir"], ["nudhy-gpu"]),
        ("Tesla T4", ["cupy", "numba-cuda"], ["nudhy-gpu"]),
        ("Tesla T4", ["cupy-cuda12x"], ["numba-cuda-mlir[cu12]", "nudhy-gpu"]),
        ("Tesla T4", ["numba-cuda"], ["cupy-cuda13x[ctk]", "nudhy-gpu"]),
        ("Tesla T4", [], ["nudhy-gpu[cuda13]"]),
        ("Tesla V100-SXM2", [], ["nudhy-gpu[cuda12]"]),
    ],
)
def test_only_what_is_missing_is_installed(monkeypatch, card, packages, wanted):
    assert installed_by_the_first_cell(monkeypatch, card, packages) == wanted


def test_a_card_that_is_too_old_is_named_before_anything_is_installed(monkeypatch):
    with pytest.raises(RuntimeError, match="older than a V100"):
        installed_by_the_first_cell(monkeypatch, "Tesla P100-PCIE", [])
