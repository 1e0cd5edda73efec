"""Small files that once hung a reader, filled the memory or raised another error than ours.

Each hang took many minutes at the size that it has here, so the limit on time is no race.
"""

import contextlib
import gzip
import io
import zipfile

import pytest

import nudhy_gpu as nd
from nudhy_gpu._core import memory

pytestmark = [
    pytest.mark.filterwarnings("ignore::nudhy_gpu.InputWarning"),
    pytest.mark.timeout(120),
]
GRAPH, LONG = {"format": "graph"}, 10**6


def numbered(piece, count):
    return "".join(map(piece.format, range(count)))


FINDINGS = {
    "carriage returns": (lambda: "a b" + "\r" * LONG + "c d\n", {}),
    "unclosed attributes": (lambda: "a b {" + "'weight':" * 200_000 + "\nc d\n", GRAPH),
    "deep SBML": (
        lambda: "<sbml><model>" + "<x>" * 300_000 + "</x>" * 300_000 + "</model></sbml>",
        {},
    ),
    "deep GraphML": (
        lambda: (
            "<graphml>" + '<graph><node id="a">' * 2000 + "</node></graph>" * 2000 + "</graphml>"
        ),
        {},
    ),
    "deep GML": (lambda: "graph [ " + "a [ " * 5000 + "] " * 5001, {}),
    "almost a number": (lambda: ",x,y\na,1,0\nb,0," + "1" * LONG + "x\n", {}),
    "digits in a first label": (lambda: "1" * LONG + "x y\na b\nb c\n", {}),
    "almost a comment": (lambda: "#" * LONG + "x\na b\n", {}),
    "almost a coefficient": (lambda: "1" * LONG + "x -> b\n", {}),
    "accents": (lambda: "a" + "\u0301" * 300_000 + "\u0316" * 300_000 + " b\n", {}),
    "one wide link": (lambda: numbered("n{} ", 60_000) + "\n", GRAPH),
    "a wide header": (lambda: "edge,node" + numbered(",h{}", 40_000) + "\n" + "x,a\n" * 40_000, {}),
    "a wide matrix": (lambda: numbered(",h{}", 25_000) + "\n" + numbered("r{},1\n", 25_000), {}),
    "many totals": (lambda: "edge,node\n" + numbered("total {0},n{0}\n", 100_000), {}),
    "lists at both ends": (
        lambda: "from,to\n" + ",".join([numbered("n{};", 6000)] * 2),
        GRAPH | {"split": ";"},
    ),
    "many defaults": (
        lambda: (
            "<graphml>"
            + numbered('<key id="{}"><default/></key>', 20_000)
            + "<graph>"
            + numbered('<node id="{}"/>', 20_000)
            + "</graph></graphml>"
        ),
        {},
    ),
    "a long row number": (lambda: ",x,y\n" + "1" * 5000 + ",1,0\n2,0,1\n", {}),
    "an empty text in a list": (lambda: "[1, 2]\n['']\n", {"split": ","}),
    "an empty title": (lambda: '"",\nfrom,to\na,b\n', GRAPH),
}


@pytest.mark.parametrize("name", FINDINGS)
def test_a_finding_loads_or_raises_our_error(name, file_with):
    text, options = FINDINGS[name]
    with contextlib.suppress(nd.InputError):
        H = nd.read(file_with(text(), "input"), **options)
        assert len(H.edges()) == H.n_edges


def test_a_workbook_with_a_far_row_is_refused(file_with):
    book, plain, far = pytest.importorskip("openpyxl").Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append(["edge", "node"])
    book.active["A777777"], book.active["B777777"] = "e", "a"
    book.save(plain)
    assert nd.read(file_with(plain.getvalue(), "near.xlsx")).edges() == [("a",)]
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(far, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"777777", b"%d" % 10**12))
    with pytest.raises(nd.InputError, match="far from the data"):
        nd.read(file_with(far.getvalue(), "far.xlsx"))


@pytest.mark.parametrize(("megabytes", "step"), [(1000, "unpacks to"), (10, "lines")])
def test_a_small_archive_is_held_against_the_free_memory(megabytes, step, file_with, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 150 * 10**6)
    path = file_with(gzip.compress(b"a b\n" * 250_000) * megabytes, "groups.txt.gz")
    with pytest.raises(nd.InputError, match=f"groups.txt.gz: .*{step} need .* GB of memory"):
        nd.read(path)


def test_memory_that_runs_out_all_the_same_is_our_error(file_with, monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr("nudhy_gpu.io._reading.audited", fail)
    with pytest.raises(nd.InputError, match="does not fit"):
        nd.read(file_with("a,b\n"))
