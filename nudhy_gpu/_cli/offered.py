"""The statistics that `nudhy test` offers, by their declarations."""

from ..analysis._engine.declarations import DECLARED

_OFFERED = {
    each.command if isinstance(each.command, str) else function.__name__: function
    for function, each in DECLARED.items()
    if each.command
}
STATISTICS = dict(sorted(_OFFERED.items()))


def kinds_of_each() -> str:
    kinds = {name: DECLARED[function].kinds for name, function in STATISTICS.items()}
    return "; ".join(f"{name}: {', '.join(each)}" for name, each in kinds.items() if each)
