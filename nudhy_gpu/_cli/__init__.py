"""The `nudhy` command."""

import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from .._core.errors import BackendError, InputError
from .._core.text import printable
from .arguments import build_parser


def say(message: object) -> None:
    """One line on standard error, which leaves standard output to the results."""
    print(f"nudhy: {printable(str(message))}", file=sys.stderr)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"warning: {message}")


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # labels may not fit the terminal
    words = sys.argv[1:] if argv is None else argv
    usual_way, warnings.showwarning = warnings.showwarning, _show_warning
    try:
        arguments = build_parser(with_statistics="test" in words).parse_args(words)
        importlib.import_module(f".{arguments.command}", __name__).run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        say("interrupted")
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, BackendError, ImportError, MemoryError, OSError) as error:
        say(f"error: {str(error) or 'out of memory'}")
        return 2 if isinstance(error, InputError) else 1
    finally:
        warnings.showwarning = usual_way
    return 0
