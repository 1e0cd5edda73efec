"""The command's arguments. Only those of `test` import anything heavy, so that --help is quick."""

import argparse
from typing import Any, NoReturn

from .. import __version__
from .._core.errors import InputError
from .._core.models import MODELS
from .._core.text import SCALES


def _threshold(text: str) -> float | str:
    try:
        return text if text == "positive" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a number or positive, not {text!r}") from None


_SEVERAL: dict[str, Any] = {
    "action": "extend",
    "type": lambda text: text.split(","),
    "metavar": "A,B",
}
_FORMATS = (
    "tsv, edgelist, hif, table, matrix, graph, mtx, biom, hmetis, benson, hyperedges, gmt, "
    "konect, pajek, graphml, gexf, gml, sif, dl, metis, cobra, sbml or reactions"
)
_YES_OR_NO: dict[str, Any] = {"action": argparse.BooleanOptionalAction}
READ_OPTIONS: dict[str, dict[str, Any]] = {
    "directed": {**_YES_OR_NO, "help": "whether edges have two sides"},
    "header": {**_YES_OR_NO, "help": "whether the first line is a header"},
    "comments": {**_YES_OR_NO, "help": "whether lines that start with # are comments"},
    "encoding": {"help": "such as cp1252"},
    "delimiter": {
        "type": lambda text: {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text),
        "help": "between cells: a comma, a semicolon, |, tab or space",
    },
    "skip_rows": {"type": int, "metavar": "N", "help": "lines to skip at the top"},
    "quotes": {"choices": ["cells", "labels"], "help": "what a pair of quotes encloses"},
    "threshold": {"type": _threshold, "help": "the least value that counts as 1, or positive"},
    "weights": {
        "choices": ["counts", "repeat", "ignore", "rca"],
        "help": "what to do with counts, weights or trade values",
    },
    "nodes_in": {"choices": ["rows", "columns"], "help": "of a matrix (default: rows)"},
    **{
        f"{kind}_column": {
            "metavar": "NAME",
            "help": f"a table's {kind}s: a heading, or a position from 0",
        }
        for kind in ("edge", "node", "role", "weight", "source", "target")
    },
    "split": {"metavar": "SEP", "help": "what separates the labels within a cell"},
    "id_first": {
        **_YES_OR_NO,
        "help": "whether a line starts with the edge's id, or is a node and its neighbours",
    },
    "where": {
        "action": "append",
        "metavar": "COLUMN=VALUE",
        "help": "read only these rows, or with != all others; may be repeated",
    },
    "row_labels": {**_YES_OR_NO, "help": "whether a matrix's rows start with a label"},
    "drop_columns": {**_SEVERAL, "help": "of a matrix"},
    "drop_rows": {**_SEVERAL, "help": "of a matrix"},
    "absent": {**_SEVERAL, "help": "the marks for nothing, such as NA or WT"},
    "fill_down": {**_YES_OR_NO, "help": "whether a blank in a table is the label above it"},
    "simplify": {**_YES_OR_NO, "help": "drop a graph's loops and repeated links"},
    "signed": {**_YES_OR_NO, "help": "read a matrix's negative entries as sources"},
    "decimal": {"choices": [".", ","], "metavar": "MARK", "help": "a point or a comma"},
    "source_role": {"metavar": "NAME", "help": "the role that marks a source in a table"},
    "sheet": {"metavar": "NAME", "help": "of a workbook, or one of a file's several graphs"},
}


_REQUIRED = {"sample": " -o OUTPUT", "test": " --stat NAME", "convert": " output"}
_EXAMPLES = {
    "info": "examples/island_birds.csv --nodes-in columns --threshold 1",
    "sample": "examples/metabolism.tsv -n 100 --model joint --seed 7 -o samples",
    "test": "examples/metabolism.tsv --stat reciprocity -n 199 --seed 7",
    "backbone": 'examples/mails.csv --split ";" --side target --csv pairs.csv',
    "diagnose": "examples/metabolism.tsv --plot traces.png",
    "convert": "examples/metabolism.tsv reactions.hif.json",
    "bench": "examples/metabolism.tsv -n 1000",
    "selftest": "",
}
_MODELS = "models, and what every sample keeps:" + "".join(
    f"\n  {name:<16}{model.summary}" for name, model in MODELS.items()
)
_FILE_OR_STORE = "a hypergraph file, a .zarr store or a folder of samples"
_FILE_OR_PARTS = _FILE_OR_STORE + ", or the first of several"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _device_list(text: str) -> list[int]:
    if not all(part.strip().isdecimal() for part in text.split(",")):
        raise argparse.ArgumentTypeError(f"expected GPU numbers such as 0,1, not {text!r}")
    return [int(part) for part in text.split(",")]


def _command(commands: Any, name: str, summary: str, file: str | None = "a hypergraph file") -> Any:
    parser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary}\n\nexample:\n  nudhy {name} {_EXAMPLES[name]}".rstrip(),
        epilog=_MODELS if name in ("sample", "test", "backbone") else None,
        usage=f"nudhy {name}{' file' if file else ''}{_REQUIRED.get(name, '')} [options]",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    if file:
        parser.add_argument("file", help=file)
        if file == _FILE_OR_PARTS:
            parser.add_argument("parts", nargs="*", help="more stores or folders of the same run")
        if file in (_FILE_OR_PARTS, _FILE_OR_STORE):
            parser.add_argument("--observed", metavar="FILE", help="the input of a folder of 0.1")
        group = parser.add_argument_group("reading the file (detected unless given)")
        group.add_argument("--format", help=_FORMATS)
        for option, details in READ_OPTIONS.items():
            group.add_argument("--" + option.replace("_", "-"), **details)
        group.add_argument("--label-column", dest="row_labels", metavar="NAME", help="of a matrix")
        group.add_argument(
            "--no-weight-column",
            dest="weight_column",
            action="store_const",
            const=False,
            help="no column holds weights or counts",
        )
        group.add_argument(
            "--no-split", dest="split", action="store_const", const=False, help="keep cells whole"
        )
        group.add_argument("--merged", action="store_true", help="list each repeated edge once")
    return parser


def _chain_options(
    parser: Any,
    models: str = "degs (default) keeps degrees and sizes, and joint also which go together",
) -> None:
    parser.add_argument("--model", help=models)
    parser.add_argument("--method", help="shuffle (default), or the paper's swap or swap-mh")
    parser.add_argument(
        "--seed",
        type=int,
        help="the same seed gives the same samples on any hardware (default: a fresh one, which is "
        "printed; for diagnose, 0)",
    )
    parser.add_argument("--threads", type=int, help="CPU threads (default: all cores)")


def _constraint_options(parser: Any) -> None:
    group = parser.add_argument_group("what every sample must respect")
    group.add_argument(
        "--edge-strata",
        action="append",
        metavar="FILE",
        help="shuffle within strata of edges: a file with an id and its stratum on each line, an "
        "attribute's name, windows of one such as time/3600, or size; may be repeated",
    )
    group.add_argument(
        "--node-strata", action="append", metavar="FILE", help="the same for groups of nodes"
    )
    group.add_argument(
        "--class-column",
        metavar="NAME",
        help="of a file of strata or classes that has more than two",
    )
    for name, meaning in [
        ("disjoint", "no node on both sides of an edge"),
        ("distinct", "no repeated edge"),
    ]:
        group.add_argument(f"--{name}", **_YES_OR_NO, help=f"{meaning} (default: only for a graph)")


def _sampling_options(parser: Any) -> None:
    _chain_options(parser, "the null model; see below (default: degs)")
    parser.add_argument("--steps", type=int, help="default: calibrated, or 20w for swap")
    parser.add_argument("--start", type=int, help="the number of the first sample")
    parser.add_argument(
        "--stream-version",
        type=int,
        help="3 and 2 replay seeds of 0.3 and 0.2; 1, with --steps, those of 0.1",
    )
    parser.add_argument("--backend", help="auto (default), cpu or cuda")
    parser.add_argument("--devices", type=_device_list, help="GPU numbers, such as 0,1")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster to run on")
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    _constraint_options(parser)


def _statistic_options(parser: Any) -> None:
    from .offered import STATISTICS, kinds_of_each

    names = ", ".join(STATISTICS)
    parser.add_argument(
        "--stat",
        required=True,
        action="append",
        choices=STATISTICS,
        metavar="NAME",
        help=f"may be repeated, to test several on the same samples: {names}",
    )
    parser.add_argument("--kind", help=f"the first is the default ({kinds_of_each()})")


def build_parser(with_statistics: bool = True) -> argparse.ArgumentParser:
    """The statistics declare themselves beside their kernels, so listing them loads Numba."""
    parser = _Parser(
        prog="nudhy",
        description="Is a pattern in a hypergraph more than its degrees would produce anyway?",
        epilog=f"{_MODELS}\n\nnudhy COMMAND --help has each command's options and an example.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"nudhy-gpu {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    _command(commands, "info", "Show how a file is read, or what a store holds.", _FILE_OR_PARTS)

    sample = _command(commands, "sample", "Draw samples; running it again resumes or extends.")
    sample.add_argument("-n", type=int, default=1, help="how many samples (default: 1)")
    sample.add_argument("-o", "--output", required=True, help="a folder, or a .zarr store")
    sample.add_argument("--to", metavar="FORMAT", help="default: the input's; add .gz to compress")
    _sampling_options(sample)

    test = _command(commands, "test", "Test a statistic against a null model.", _FILE_OR_PARTS)
    if with_statistics:
        _statistic_options(test)
    test.add_argument("-n", type=int, help="how many samples (default: 999, or all of a store)")
    test.add_argument(
        "--alternative", default="two-sided", help="two-sided (default), greater or less"
    )
    test.add_argument("--classes", metavar="FILE", help="a node and its class on each line")
    apart = test.add_mutually_exclusive_group()
    apart.add_argument("--tree", metavar="FILE", help="in Newick format, with the nodes as tips")
    apart.add_argument(
        "--distances", metavar="FILE", help="a labelled matrix of those between nodes"
    )
    test.add_argument("--side", choices=["source", "target"], help="for a statistic of one side")
    test.add_argument(
        "--nodes", action="append", metavar="A,B,C", help="a set for exclusivity; may be repeated"
    )
    test.add_argument("--order", type=int, help="the nodes in a motif: 3 (default) or 4")
    test.add_argument("--max-size", type=int, help="the largest edge that takes part")
    test.add_argument("--atol", type=float, default=0.0, help="values this close count as ties")
    test.add_argument(
        "--pvalue-max", action="store_true", help="give pvalue_max even if that takes a second pass"
    )
    test.add_argument("--top", type=int, default=20, help="rows to print and plot (default: 20)")
    for kind in ("csv", "json", "plot"):
        test.add_argument(f"--{kind}", metavar="FILE", help="also write the result here")
    test.add_argument("--show", choices=SCALES, help="what to plot (default: by the statistic)")
    _sampling_options(test)

    backbone = _command(
        commands,
        "backbone",
        "Find the pairs that meet more, or less, than a null model explains.",
        _FILE_OR_PARTS,
    )
    backbone.add_argument("--side", choices=["source", "target"], help="of a directed hypergraph")
    backbone.add_argument("--alpha", type=float, help="the error rate (default: 0.05)")
    backbone.add_argument("--correction", help="bh (default), max, holm, bonferroni or none")
    backbone.add_argument("-n", type=int, help="how many samples (default: as many as are needed)")
    backbone.add_argument("--top", type=int, default=20, help="rows to print (default: 20)")
    backbone.add_argument("--alternative", help="greater (default), less or two-sided")
    family = backbone.add_argument_group("the pairs to test (the whole input is shuffled anyway)")
    for name, form, meaning in [
        ("nodes", "A,B,C", "all pairs of these"),
        ("pairs", "A,B", "this pair"),
    ]:
        text = f"{meaning}; may be repeated, or name a file of such lines"
        family.add_argument(f"--{name}", action="append", metavar=form, help=text)
    family.add_argument(
        "--min-degree", type=int, metavar="N", help="nodes in this many edges or more"
    )
    for kind, what in [
        ("csv", "write all pairs here"),
        ("json", "write the significant pairs and the settings here"),
        ("graph", "write them as .graphml or .gexf, for Gephi"),
        ("plot", "draw them as a matrix"),
    ]:
        backbone.add_argument(f"--{kind}", metavar="FILE", help=f"also {what}")
    _sampling_options(backbone)

    diagnose = _command(commands, "diagnose", "Show how the chains mix.")
    _chain_options(diagnose)
    _constraint_options(diagnose)
    diagnose.add_argument("--chains", type=int, help="default: 8")
    diagnose.add_argument("--max-steps", type=int, help="how far to run them")
    diagnose.add_argument("--plot", metavar="FILE", help="draw the traces here")

    convert = _command(
        commands,
        "convert",
        "Write a file, or a store's samples, in another format.",
        _FILE_OR_STORE,
    )
    convert.add_argument("output", help="a file, or a folder for several samples")
    convert.add_argument("--to", metavar="FORMAT", help="default: by the output's name")
    convert.add_argument("--samples", help="sample numbers of a store, such as 0,5,10-19")

    bench = _command(commands, "bench", "Measure samples per second on each backend.")
    _chain_options(bench)
    bench.add_argument("-n", type=int, help="default: what takes each backend about two seconds")
    bench.add_argument("--steps", type=int, help="default: calibrated, or 20w for swap")
    bench.add_argument("--json", action="store_true", help="print JSON instead of a table")

    _command(
        commands,
        "selftest",
        "Check the CPU against known answers, and a GPU against the CPU.",
        None,
    )

    for each in (sample, test, backbone, diagnose, convert):
        each.add_argument("--overwrite", action="store_true", help="replace existing output")
    return parser
