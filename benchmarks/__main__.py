"""Runs every benchmark, and writes docs/benchmarks.md and its figures."""

import argparse
import importlib
import platform
import re
import tempfile
import warnings
from importlib.metadata import version
from pathlib import Path

import matplotlib

import nudhy_gpu as nd
from nudhy_gpu._backends.cpu import available_threads

from .common import FIGURES, ROOT, Data, Section, table

_PARTS = ("peers", "scale", "files", "analyses", "mixing", "gpu")


def _page(sections: list[Section]) -> str:
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    software = ", ".join(
        f"{name} {version(name)}" for name in ("numba", "numpy", "networkit", "igraph", "xgi")
    )
    targets = [
        [t.what, t.goal, t.measured, "yes" if t.met else "**no**"]
        for s in sections
        for t in s.targets
    ]
    introduction = f"""# Benchmarks

`make benchmark DATA=folder` writes this page in one run, on Linux; the folder holds the paper's
data files, and a set that is absent is replaced by a generated one. To time your own file on your
own machine, use `nudhy bench FILE`.

Hardware: {available_threads()} cores of {processor[1] if processor else platform.machine()}.
No GPU was timed.
Software: Python {platform.python_version()}, {software}.

Times are warm: the rivals take turns for four rounds or more, and each one's mean leaves out its
slowest round. On a shared machine times vary by up to a half, so trust the ratios. Peak memory
counts as the same within 10%, and a read as no slower within 20%.

## Targets

{table(["what", "goal", "measured", "met"], targets)}"""
    return (
        "\n\n".join([introduction, *(section.text for section in sections if section.text)]) + "\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("data"), help="the paper's data files")
    parser.add_argument(
        "--only", nargs="+", choices=_PARTS, help="print these parts, and leave the page"
    )
    arguments = parser.parse_args()
    matplotlib.use("agg")
    warnings.simplefilter("ignore", nd.InputWarning)
    FIGURES.mkdir(exist_ok=True)
    sections = []
    with tempfile.TemporaryDirectory() as scratch:
        data = Data(arguments.data.resolve(), Path(scratch))
        for part in arguments.only or _PARTS:
            sections.append(importlib.import_module(f"benchmarks.{part}").run(data))
            print(*sections[-1].targets, sep="\n", flush=True)
    if arguments.only:
        print(_page(sections))
    else:
        (ROOT / "docs" / "benchmarks.md").write_text(_page(sections))


if __name__ == "__main__":
    main()
