"""The notebook that makes a GPU report, on the CPU."""

import json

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
