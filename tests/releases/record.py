"""Stores, folders, pickles and known answers as a release writes them.

`python -m tests.releases.record` adds what this version lacks. It changes nothing that is there.
"""

import hashlib
import json
import pickle
from pathlib import Path
from unittest import mock

import numpy as np

import nudhy_gpu as nd
from nudhy_gpu._sampling import known_answers
from nudhy_gpu._sampling.pinned_inputs import INPUTS

HERE = Path(__file__).parent
RUNS = {
    "finished.zarr": {"model": "degs", "seed": 7, "start": 3},
    "half-finished.zarr": {"model": "joint", "seed": 2**63 + 1},
    "folder": {"model": "joint", "seed": 9},
}
STORED, EXTENDED = 20, 45  # samples in a store
FILES = 3


def observed():
    edges = [
        ([f"n{k * k % 23}"], sorted({f"n{k * j * j % 41}" for j in range(k % 7)}))
        for k in range(150)
    ]
    return nd.Hypergraph.from_edges(edges)


def graph():
    upper = np.triu(np.add.outer(np.arange(40) ** 2, np.arange(40)) % 13 < 2, 1)
    return nd.Hypergraph.from_graph(upper | upper.T)


def other_kinds():
    """For each store of another kind than `RUNS`: its input and its options."""
    counts = np.arange(42).reshape(6, 7) ** 2 % 11
    edges = {((k % 23,), (23 + k * k % 19, 42 + k % 5)) for k in range(120)}
    edges |= {((23 + k % 7,), (k % 11,)) for k in range(40)}
    constraints = {"edge_strata": "size", "disjoint": True, "distinct": True}
    return {
        "graph.zarr": (graph(), {}),
        "counts.zarr": (nd.Hypergraph.from_counts(counts), {}),
        "constrained.zarr": (nd.Hypergraph.from_edges(sorted(edges)), constraints),
    }


def direct_kinds():
    """The same for the models that need no chain, within strata."""
    H = observed()
    return {
        "labels.zarr": (H, {"model": "labels", "node_strata": np.arange(H.n_nodes) % 3}),
        "pools.zarr": (H, {"model": "sizes", "edge_strata": np.arange(H.n_edges) // 40}),
    }


def tree():
    import dendropy

    text = "(" * 41 + "x:1" + "".join(f",n{k}:{k % 5}.1):0.{k}" for k in range(41)) + ";"
    return nd.read_tree(dendropy.Tree.get(data=text, schema="newick"))


def backbone():
    """Nodes 0 and 1 keep together, and apart from 2."""
    edges = [[0, 1, 3 + k % 9] if k % 2 else [2, 3 + k % 9, 12 + k % 4] for k in range(60)]
    H = nd.Hypergraph.from_edges(edges, directed=False)
    return nd.backbone(H, n=9999, alternative="two-sided", seed=3)


def digest(samples):
    rows = [side.members for each in samples for side in each._sides]
    return hashlib.sha256(np.concatenate(rows).astype("<i4").tobytes()).hexdigest()


def pickled_objects():
    H = observed()
    ensemble = nd.sample(H, 6, seed=5, start=2)
    return {
        "hypergraph": nd.open_ensemble(HERE / "0.1.0" / "annotated.zarr").observed,
        "ensemble": ensemble,
        "slice": ensemble[4::-2],
        "redi": nd.sample(H, 2, model="redi", seed=5),
        "result": nd.null_test(H, nd.analysis.hubs, ensemble),
        "diagnosis": nd.diagnose(H, chains=2),
    }


def record_runs(folder):
    H, expected = observed(), {}
    for name, options in RUNS.items():
        stored, extended = (FILES, 2 * FILES) if name == "folder" else (STORED, EXTENDED)
        nd.sample_to(H, folder / name, stored, **options)
        samples = nd.sample(H, extended, **options)
        expected[name] = {"stored": digest(samples[:stored]), "extended": digest(samples)}
    (folder / "half-finished.zarr/samples/target/c/1/0").unlink()
    (folder / "folder/sample-000001.tsv").unlink()
    objects = pickled_objects()
    for name in ("ensemble", "slice", "redi"):
        expected[name] = digest(objects[name])
    expected["pvalues"] = objects["result"].pvalue.tolist()
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects))
    return expected


def record_stores(folder, kinds):
    expected = {}
    for name, (H, options) in kinds.items():
        nd.sample_to(H, folder / name, STORED, seed=11, **options)
        samples = nd.sample(H, EXTENDED, seed=11, **options)
        expected[name] = {"stored": digest(samples[:STORED]), "extended": digest(samples)}
    return expected


def record_direct_kinds(folder):
    (folder / "tree.pickle").write_bytes(pickle.dumps(tree()))
    lengths = nd.analysis.faith_pd(observed(), tree(), "target").tolist()
    return record_stores(folder, direct_kinds()) | {"tree": lengths[:14]}


def record_other_kinds(folder):
    expected, found = record_stores(folder, other_kinds()), backbone()
    (folder / "backbone.pickle").write_bytes(pickle.dumps(found))
    expected["backbone"] = {
        "pairs": [[*pair] for pair in found.pairs],
        "sign": found.sign.tolist(),
        "pvalue": found.pvalue.tolist(),
        "tested": len(found.to_frame(all_pairs=True)),
    }
    return expected


def record_known_answers():
    answers = known_answers.recorded_answers()
    for case in known_answers.all_cases():
        if str(case) not in answers:
            answers[str(case)] = known_answers.answer_to(case, INPUTS[case.input]())
    rows = (f" {json.dumps(name)}: {json.dumps(answer)}" for name, answer in answers.items())
    known_answers.ANSWERS_FILE.write_text("{\n" + ",\n".join(rows) + "\n}\n")


# Several chunks, in little space.
@mock.patch("nudhy_gpu._storage.store_writer._CHUNK_BYTES", 2**14)
def main():
    folder = HERE / nd.__version__
    file = folder / "expected.json"
    expected = json.loads(file.read_text()) if file.exists() else record_runs(folder)
    if "backbone" not in expected:
        expected |= record_other_kinds(folder)
    if "tree" not in expected:
        expected |= record_direct_kinds(folder)
    for lock in folder.rglob("*.lock"):
        lock.unlink()
    file.write_text(json.dumps(expected, indent=1) + "\n")
    record_known_answers()


if __name__ == "__main__":
    main()
