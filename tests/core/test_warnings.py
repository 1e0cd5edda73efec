"""The library leaves Python's filters of warnings alone, since all threads share them."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import nudhy_gpu as nd
from nudhy_gpu._core.errors import silenced, warn

from ..helpers import random_hypergraph


def test_silence_is_for_one_thread_and_ends():
    with pytest.warns(nd.InputWarning) as caught:
        with silenced():
            warn("here")
            other = threading.Thread(target=warn, args=["elsewhere"])
            other.start()
            other.join()
        warn("afterwards")
    assert [str(each.message) for each in caught] == ["elsewhere", "afterwards"]


def test_reading_on_threads_touches_no_filter(file_with, tmp_path, monkeypatch):
    rows = "".join(f"p{k // 10},c{k % 10},{k}.5\n" for k in range(300))
    table = file_with("edge,node,weight\n" + rows, "trade.csv")
    matrix = file_with(("0,1.5," * 200 + "1\n" + "1,0," * 200 + "70000\n") * 60, "cells.csv")
    H = random_hypergraph(9, 20, 3, directed=False)
    nd.sample_to(H, tmp_path / "samples", 8, seed=1, steps=2)

    def read_all(_=None):
        nd.null_test(H, nd.analysis.nodf, nd.open_ensemble(tmp_path / "samples"), threads=2)
        cells = nd.read(matrix, "matrix", threshold=1.2, header=False, row_labels=False)
        return nd.read(table, threshold=0.5).n_incidences, cells.n_incidences

    read_all()  # since importing and compiling do touch them
    monkeypatch.setattr(warnings, "catch_warnings", None)
    with ThreadPoolExecutor(4) as pool:
        assert {*pool.map(read_all, range(4))} == {(300, 60 * 201)}
