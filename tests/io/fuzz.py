"""Fuzzing the readers: every file gives a hypergraph or an InputError, in bounded time and memory.

    python -m tests.io.fuzz [--seconds 120] [parser ...]

For each parser, atheris first mutates small files, guided by coverage. Small files hide a reader
that is slower than linear, so those that it kept are then stretched: one piece is repeated, as it
is or with a rising number. A finding is left in build/fuzz, and belongs in test_limits.py.
"""

import argparse
import contextlib
import gzip
import itertools
import json
import os
import random
import re
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .specimens import GRAPHS, SPECIMENS

FINDINGS = Path("build/fuzz")
FREE_BYTES = 2**28  # what the readers are told
MOST_MEGABYTES = 1200  # for the whole process
MOST_SECONDS = 4  # of processor time, for one file
TRIED_BYTES, STRETCHED_BYTES = 10_000, 150_000
SUSPECT_SECONDS = 0.02  # for a file of the smaller size

GRAPH = [{}, {"format": "graph"}, {"threshold": 1}, {"simplify": True, "directed": False}]
ENDS = {"source_column": 0, "target_column": 2}
HIF = {"incidences": [{"edge": 1, "node": "a", "direction": "head", "attrs": {"x": [1]}}] * 2}
BIOM = {
    "rows": [{"id": "a"}],
    "columns": [{"id": "x"}],
    "matrix_type": "sparse",
    "data": [[0, 0, 1]],
}
TABLE = 'edge,node,role,count,note\nx,"a, b",source,"1,5",u\nx,c,target,2,u\nTotal,,,3,\n'
MATRIX = ",x,y,z,total\na,1,0,2,3\nb,0,NA,1,1\nc,1,1,0,2\n"


def specimen(name):
    return SPECIMENS[name][0]


# Each parser's first files, and the options that it is tried with.
PARSERS = {
    "lists": (
        [
            "a b c\nb d\n# note\n",
            'a,b\tc\n"d, e"\tf;g\n',
            "[1, 2]\n['a', 'b']\n",
            "Source;Target\na,b;c\n",
        ],
        [
            {},
            {"format": "tsv"},
            {"format": "edgelist"},
            {"split": ","},
            {"directed": True},
            {"id_first": True},
            {"weight_column": -1},
        ],
    ),
    "tables": (
        [TABLE, GRAPHS["gephi.csv"], "from,to\na;b,c\n,d\n"],
        [
            {},
            {"threshold": 1},
            {"weights": "counts"},
            {"weights": "rca"},
            {"weights": "repeat"},
            {"split": ";", "fill_down": True},
            {"header": False, "node_column": 0, "edge_column": 1},
            {"where": {"note": "u"}, "absent": "NA"},
        ],
    ),
    "matrices": (
        [MATRIX, GRAPHS["a.csv"], "g,s,t,u\na,MUT,WT,WT\nb,WT,MUT,\n"],
        [
            {},
            {"format": "matrix", "threshold": 1},
            {"absent": ["NA", "WT"]},
            {"weights": "counts"},
            {"signed": True},
            {"drop_rows": "a"},
        ],
    ),
    "links": (
        [GRAPHS[name] for name in ("a.txt", "a.edgelist", "gephi.csv", "a.csv", "a.sif")]
        + ['"","V1","V2"\n"1",1,2\n"2",2,3\n', "a b {'weight': 2}\n"],
        [
            {"format": "graph"} | each
            for each in (
                {},
                {"threshold": 1},
                ENDS,
                {"id_first": True},
                {"split": ";"},
                {"header": True, "simplify": True},
                {"weight_column": -1},
            )
        ]
        + [{"format": "sif"}],
    ),
    "pajek": (
        [
            GRAPHS["a.net"] + "*Partition p\n*Vertices 5\n1 2 1 2 1\n",
            '*Vertices 2\n*Arcs :1 "r"\n1 2 .5\n*Matrix\n0 1\n1 0\n',
            specimen("lists.net"),
            specimen("matrix.net"),
        ],
        [*GRAPH, {"format": "pajek"}, {"sheet": "2"}, {"where": {"relation": "r"}}],
    ),
    "dl": (
        [
            GRAPHS["a.dl"],
            "dl n=3 format=el1\nlabels embedded:\ndata:\na b 2\n!\nb c\n",
            "dl n=3 format=lh diagonal=absent\ndata:\n1\n0 2\n",
            "dl nr=1 nc=2 nm=1\nlabels embedded\ndata:\nx y\na 0 1\n",
        ],
        [*GRAPH, {"format": "dl"}],
    ),
    "gml": (
        [
            GRAPHS["a.gml"],
            'Creator "x"\ngraph [ directed 1 node [ id 1 a [ b "&amp;" b 2e-05 ] ] ]',
        ],
        [*GRAPH, {"format": "gml"}],
    ),
    "graphml": (
        [
            GRAPHS["a.graphml"],
            '<graphml><graph><node id="a"><graph>'
            '<edge source="a" target="b" directed="true"/></graph></node></graph></graphml>',
        ],
        [*GRAPH, {"format": "graphml"}],
    ),
    "gexf": (
        [
            GRAPHS["a.gexf"],
            '<gexf><graph><attributes class="node"><attribute id="0" type="float">'
            '<default>1</default></attribute></attributes><nodes><node id="a"><attvalues>'
            '<attvalue for="0" value="2"/></attvalues></node></nodes></graph></gexf>',
        ],
        [*GRAPH, {"format": "gexf"}],
    ),
    "numbered": (
        [
            GRAPHS["a.graph"],
            GRAPHS["a.mtx"],
            "3 2 011\n7 2 5\n1 1 5 3 1\n2 2 1\n",
            "2 3 1\n2 1 2\n1 2 3\n",
            specimen("out.konect"),
            "% sym\n1 2 3 4\n",
            "%%MatrixMarket matrix array real general\n1 2\n1\n0.5\n",
        ],
        [*GRAPH, *({"format": each} for each in ("metis", "hmetis", "konect", "mtx"))],
    ),
    "biology": (
        [specimen(name) for name in ("model.xml", "equations.txt", "sets.txt")],
        [{}, *({"format": each} for each in ("sbml", "reactions", "gmt"))],
    ),
    "json": (
        [specimen("model.json"), json.dumps(HIF), json.dumps(BIOM)],
        [{}, {"weights": "repeat"}, {"threshold": 1}],
    ),
    "packing": (
        [gzip.compress(b"a b\n", mtime=0), "a b\r\r\nc\r".encode("utf-16"), b"```\n\xe9 b\n```"],
        [{}, {"encoding": "utf-16"}],
    ),
}


def first_files(parser):
    """A file's first byte chooses the options."""
    texts, options = PARSERS[parser]
    contents = [each.encode() if isinstance(each, str) else each for each in texts]
    return [bytes([k]) + content for content in contents for k in range(len(options))]


def reader_for(parser, folder):
    import nudhy_gpu as nd
    from nudhy_gpu._core import memory

    memory.available_bytes = lambda: FREE_BYTES
    warnings.simplefilter("ignore")
    path, options = folder / "input", PARSERS[parser][1]

    def read(data):
        path.write_bytes(data[1:])
        with contextlib.suppress(nd.InputError):
            H = nd.read(path, **options[data[0] % len(options) if data else 0])
            assert len({*H.nodes}) == H.n_nodes and len(H.edges()) == len(H.edge_ids)

    return read


def mutate(parser, folder, seconds):
    import atheris

    with atheris.instrument_imports(include=["nudhy_gpu"]):
        import nudhy_gpu.io._reading  # noqa: F401
    flags = {
        "seed": 1,
        "max_len": 1500,
        "max_total_time": seconds,
        "timeout": 10 * MOST_SECONDS,  # instrumented code is that much slower
        "rss_limit_mb": MOST_MEGABYTES,
        "artifact_prefix": f"{FINDINGS}/{parser}-",
    }
    words = [sys.argv[0], str(folder / "corpus"), *(f"-{k}={x}" for k, x in flags.items())]
    atheris.Setup(words, reader_for(parser, folder))
    atheris.Fuzz()


def stretched(data, rng, n_bytes):
    """Pieces start and end anywhere, or at words, or at lines; and there may be two."""
    for _ in range(rng.choice([1, 1, 2])):
        marks = rng.choice([b"", rb"\b", rb"(?m)^|\Z", rb"<|\[|\Z"])
        cuts = [found.start() for found in re.finditer(marks, data[:1500]) if found.start()] or [1]
        first = rng.randrange(len(cuts))
        start, end = cuts[first], cuts[min(first + rng.choice([1, 1, 2, 4]), len(cuts) - 1)]
        piece, counter = data[start:end] or b" ", itertools.count()
        copies = [piece] * (n_bytes // 2 // len(piece))
        if rng.random() < 0.5:
            word = re.escape(rng.choice(re.findall(rb"\w+", piece) or [piece]))
            copies = [re.sub(word, rb"\g<0>%d" % next(counter), x, count=1) for x in copies[::2]]
        data = data[:start] + b"".join(copies) + data[start:]
    return data


def stretch(parser, folder, seconds):
    import resource

    read, rng = reader_for(parser, folder), random.Random(1)
    files = [first_files(parser), [x.read_bytes() for x in sorted(folder.glob("corpus/*"))]]
    signal.signal(signal.SIGPROF, signal.default_int_handler)
    end, count, finding = time.monotonic() + seconds, 0, FINDINGS / f"{parser}-stretched"
    while time.monotonic() < end:
        data, count = rng.choice(rng.choice(files)), count + 1
        for n_bytes in (TRIED_BYTES, STRETCHED_BYTES):
            finding.write_bytes(longer := stretched(data, random.Random(count), n_bytes))
            signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
            read(longer)
            if MOST_SECONDS - signal.setitimer(signal.ITIMER_PROF, 0)[0] < SUSPECT_SECONDS:
                break
        assert resource.getrusage(resource.RUSAGE_SELF).ru_maxrss < MOST_MEGABYTES * 1024
        finding.unlink()
    print(f"Done {count} runs")


def passes(parser, seconds):
    """Each stage has a process of its own, since atheris ends the one that it runs in."""
    with tempfile.TemporaryDirectory() as folder:
        os.mkdir(corpus := Path(folder, "corpus"))
        for number, data in enumerate(first_files(parser)):
            (corpus / str(number)).write_bytes(data)
        outcomes = []
        for stage, share in [("mutate", seconds * 2 // 3), ("stretch", seconds // 3)]:
            words = [parser, "--stage", stage, "--folder", folder, "--seconds", str(share)]
            command = [sys.executable, "-m", __spec__.name, *words]
            run = subprocess.run(command, capture_output=True, text=True, errors="replace")
            done = re.search(r"Done \d+ runs", output := run.stdout + run.stderr[-3000:])
            outcomes.append(run.returncode == 0 and bool(done))
            print(f"{parser}, {stage}: {done[0] if outcomes[-1] else output}", flush=True)
    return all(outcomes)


def main():
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("parsers", nargs="*", default=[*PARSERS])
    command.add_argument("--seconds", type=int, default=180, help="for each parser")
    command.add_argument("--stage", choices=["mutate", "stretch"], help=argparse.SUPPRESS)
    command.add_argument("--folder", type=Path, help=argparse.SUPPRESS)
    given = command.parse_args()
    FINDINGS.mkdir(parents=True, exist_ok=True)
    if given.stage:
        stage = mutate if given.stage == "mutate" else stretch
        return stage(*given.parsers, given.folder, given.seconds)
    with ThreadPoolExecutor(2) as threads:
        sys.exit(not all([*threads.map(lambda name: passes(name, given.seconds), given.parsers)]))


if __name__ == "__main__":
    main()
