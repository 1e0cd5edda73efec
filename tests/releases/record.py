"""Stores, folders and pickles as a release writes them. At a release whose formats or streams are
new, `python -m tests.releases.record` adds its folder; existing folders never change."""

import hashlib
import json
import pickle
from pathlib import Path
from unittest import mock

import numpy as np

import nudhy_gpu as nd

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


def digest(samples):
    rows = [np.r_[each.members("source"), each.members("target")] for each in samples]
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


@mock.patch(
    "nudhy_gpu._storage.store_writer._CHUNK_BYTES", 2**14
)  # several chunks, in little space
def main():
    folder, H, expected = HERE / nd.__version__, observed(), {}
    for name, options in RUNS.items():
        stored, extended = (FILES, 2 * FILES) if name == "folder" else (STORED, EXTENDED)
        nd.sample_to(H, folder / name, stored, **options)
        samples = nd.sample(H, extended, **options)
        expected[name] = {"stored": digest(samples[:stored]), "extended": digest(samples)}
    (folder / "half-finished.zarr/samples/target/c/1/0").unlink()
    (folder / "folder/sample-000001.tsv").unlink()
    for lock in folder.rglob("*.lock"):
        lock.unlink()
    objects = pickled_objects()
    for name in ("ensemble", "slice", "redi"):
        expected[name] = digest(objects[name])
    expected["pvalues"] = objects["result"].pvalue.tolist()
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects))
    (folder / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    main()
