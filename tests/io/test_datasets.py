"""Against a server on loopback, with a stand-in for one data set."""

import functools
import hashlib
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import nudhy_gpu as nd
from nudhy_gpu import datasets

from ..helpers import shared

FILE, CONTENT = "hs2019_thresh.tsv", b"0,1\t2\n"


@pytest.fixture
def server(tmp_path, monkeypatch):
    pytest.importorskip("pooch")
    (tmp_path / FILE).write_bytes(CONTENT)
    monkeypatch.setitem(datasets._checksums(), FILE, hashlib.sha256(CONTENT).hexdigest())
    with HTTPServer(
        ("127.0.0.1", 0), functools.partial(SimpleHTTPRequestHandler, directory=tmp_path)
    ) as running:
        threading.Thread(target=running.serve_forever, daemon=True).start()
        monkeypatch.setenv("NUDHY_DATA_URL", f"http://127.0.0.1:{running.server_port}")
        monkeypatch.setenv("NUDHY_DATA_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield tmp_path / FILE
        running.shutdown()


def test_it_is_fetched_once(server):
    assert datasets.load("hs2019").edges() == [(("0", "1"), ("2",))]
    server.unlink()
    assert datasets.load("hs2019_thresh").n_edges == 1


def test_a_wrong_or_missing_download(server):
    server.write_bytes(b"other")
    with pytest.raises(nd.InputError, match="checksum"):
        datasets.load("hs2019")
    with pytest.raises(nd.InputError, match="differs from the published file"):
        datasets.load("hs2019", server.parent)
    server.unlink()
    with pytest.raises(OSError, match="folder="):
        datasets.load("hs2019")
    with pytest.raises(nd.InputError, match=r"unknown data set.*H_104"):
        datasets.load("nothing")


def test_every_checksum_against_the_authors_files():
    assert all(datasets.load(name, shared("data")).n_edges for name in datasets.names())
    assert len(datasets.congress_parties(shared("data"))) == 1718
