"""Runs the benchmarks, prints how they compare with the goals, and writes their pages and figures."""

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
from nudhy_gpu._backends.cpu import vector_bytes
from nudhy_gpu._core.limits import available_threads

from .common import ROOT, Data, Section, table

# Each page is written in one run of its parts.
_PAGES = {
    "benchmarks": (
        "jobs",
        "peers",
        "matrices",
        "scale",
        "constraints",
        "files",
        "analyses",
        "higher_order",
        "communities",
        "mixing",
    ),
    "gpu-counts": ("gpu", "host"),
}
_HEADINGS = {
    "benchmarks": """# Benchmarks

To time your own file, use `nudhy bench FILE`. `make benchmark DATA=folder` writes this page;
[the method](#method) is at the end. No GPU was timed.""",
    "gpu-counts": """# GPU counts

**Nothing here was timed on a GPU.** These are counts from compiling the kernels and executing their
PTX on the CPU, and host times on the stand-in driver. `make benchmark` writes this page.""",
}


def _method() -> str:
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    names = ("numba", "numpy", "networkit", "pybirewirex", "xgi")
    return f"""## Method

Hardware: {available_threads()} cores of {processor[1] if processor else platform.machine()}, \
{"with" if vector_bytes() == 64 else "without"} AVX-512.
Software: Python {platform.python_version()}, {", ".join(f"{n} {version(n)}" for n in names)}.

The folder holds the paper's data files, and a set that is absent is replaced by a generated one.
Drawing is timed as a loop over `batches` that asks each for its `members()`.
On dense data each batch takes fresh memory, which a virtual machine may be so slow to give that a
second thread gains nothing.
Times are warm, on one thread unless stated. Rivals take turns for three rounds or more, and each
one's mean leaves out its slowest round. On a shared machine times vary by up to a half, so trust
the ratios."""


def _page(name: str, sections: list[Section]) -> str:
    texts = [_HEADINGS[name], *(section.text for section in sections if section.text)]
    if name == "benchmarks":
        texts.append(_method())
    return "\n\n".join(texts) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("data"), help="the paper's data files")
    parser.add_argument("--page", choices=_PAGES, help="write only this page")
    parts = [part for each in _PAGES.values() for part in each]
    parser.add_argument(
        "--only", nargs="+", choices=parts, help="print these parts, and write no page"
    )
    parser.add_argument(
        "--largest", action="store_true", help="add 27 million incidences, which takes half an hour"
    )
    arguments = parser.parse_args()
    matplotlib.use("agg")
    warnings.simplefilter("ignore", nd.InputWarning)
    with tempfile.TemporaryDirectory() as scratch:
        data = Data(arguments.data.resolve(), Path(scratch), arguments.largest)

        def measured(part: str) -> Section:
            section = importlib.import_module(f"benchmarks.{part}").run(data)
            goals = [
                [t.what, t.goal, t.measured, "yes" if t.met else "NO"] for t in section.targets
            ]
            print(
                section.text,
                table([part, "goal", "measured", "met"], goals),
                sep="\n\n",
                flush=True,
            )
            return section

        for part in arguments.only or ():
            measured(part)
        for name in () if arguments.only else [arguments.page] if arguments.page else _PAGES:
            (ROOT / "docs" / f"{name}.md").write_text(_page(name, [*map(measured, _PAGES[name])]))


if __name__ == "__main__":
    main()
