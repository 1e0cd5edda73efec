"""Keeping a schedule's tables from one block of chains to the next."""

from collections.abc import Callable, Hashable

from .._core.side import Array


class TableCache:
    """Keeps the tables of the first sweeps, which every block of chains needs, up to a size."""

    def __init__(self, most_bytes: int = 64 * 2**20) -> None:
        self._tables: dict[Hashable, tuple[Array, ...]] = {}
        self._room = most_bytes

    def __call__(self, key: Hashable, make: Callable[[], tuple[Array, ...]]) -> tuple[Array, ...]:
        if (tables := self._tables.get(key)) is None:
            tables = make()
            if (size := sum(table.nbytes + 500 for table in tables)) <= self._room:
                self._tables[key] = tables
                self._room -= size
        return tables
