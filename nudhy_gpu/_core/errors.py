"""Errors, warnings, and the checks that arguments share."""

import importlib
import math
import operator
import sys
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real
from types import FrameType
from typing import Any


class InputError(ValueError):
    """A file, a hypergraph or an argument cannot be used as it is.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> try:
    ...     nd.read("absent.csv")
    ... except nd.InputError as error:
    ...     print(error)
    absent.csv: no such file
    """


class BackendError(RuntimeError):
    """The backend that was asked for is missing, or does not work.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> try:
    ...     ensemble = nd.sample(H, backend="cuda")
    ... except nd.BackendError:
    ...     ensemble = nd.sample(H, backend="cpu")
    """


class InputWarning(UserWarning):
    """Something in the data was dropped, merged or assumed.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always", category=nd.InputWarning) as w:
    ...     H = nd.Hypergraph.from_edges([[1, 1, 2]], directed=False)
    >>> H.edges(), len(w)
    ([(1, 2)], 1)
    """


class MixingWarning(UserWarning):
    """The samples may still resemble the observed hypergraph.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> import warnings
    >>> H = nd.Hypergraph.from_edges([[1, 2], [1]], directed=False)  # it has no other state
    >>> with warnings.catch_warnings(record=True, action="always", category=nd.MixingWarning) as w:
    ...     ensemble = nd.sample(H)
    >>> ensemble[0] == H, len(w)
    (True, 1)
    """


class TooLargeError(InputError, MemoryError):
    """The request cannot fit in memory."""


class DefaultFalse(int):
    """A default that we can tell from a given False. To programs it is False, as it always was."""

    def __repr__(self) -> str:
        return "False"


_is_silenced = ContextVar("is silenced", default=False)


@contextmanager
def silenced() -> Iterator[None]:
    """Without our own warnings, on this thread alone. Python's filters are shared by all."""
    token = _is_silenced.set(True)
    try:
        yield
    finally:
        _is_silenced.reset(token)


def warn(message: str, category: type[Warning] = InputWarning) -> None:
    """Warn at the caller's own line, however deep in the package the cause was found."""
    if _is_silenced.get():
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "nudhy_gpu":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def whole_number(name: str, value: Any, low: int = 0, high: int | None = None) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        number = None
    if number is None or isinstance(value, bool):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if number < low:
        raise InputError(f"{name} must be at least {low}, not {number}")
    if high is not None and number > high:
        raise InputError(f"{name} must be at most {high}, not {number}")
    return number


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
    return value


def optional(module: str, extra: str) -> Any:
    """Import a library that the base install leaves out."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which is in nudhy-gpu's {extra!r} extra: "
            f'in the project folder, run pip install ".[{extra}]"'
        ) from error


def real_number(name: str, value: Any, low: float, high: float = math.inf) -> float:
    if not isinstance(value, Real) or not low <= float(value) <= high or math.isinf(value):
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)
