"""What a hypergraph carries beside its structure. The chains never read it."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

# As in HIF: an optional "weight" and an optional "attrs" dictionary.
Record = dict[str, Any]


def flat_attributes(record: Record) -> dict[str, Any]:
    weight = {"weight": record["weight"]} if "weight" in record else {}
    return {**record.get("attrs", {}), **weight}


@dataclass(frozen=True)
class Annotations:
    edge_ids: tuple[Hashable, ...] | None = None
    nodes: dict[int, Record] = field(default_factory=dict)
    edges: dict[int, Record] = field(default_factory=dict)
    incidences: dict[tuple[int, int, int], Record] = field(default_factory=dict)  # side, edge, node
    metadata: dict[str, Any] = field(default_factory=dict)
    simplicial: bool = False  # HIF's network type "asc"
    values_ignored: bool = False  # its table had values, and every row was taken as a 1
    is_graph: bool = False  # so that it is sampled as a simple graph by default
    # Of a table of counts, whose edges are its individuals: its rows' labels, and its columns'.
    table_labels: tuple[tuple[Hashable, ...], tuple[Hashable, ...]] | None = None

    def for_sample(self, keeps_edges: bool) -> "Annotations":
        """The part that still applies once the incidences, and perhaps the edges, are redrawn."""
        if keeps_edges:
            return replace(self, incidences={}, simplicial=False, values_ignored=False)
        return Annotations(nodes=self.nodes, metadata=self.metadata)

    def _of_another_structure(self, **changes: Any) -> "Annotations":
        metadata = {key: value for key, value in self.metadata.items() if key != "nudhy"}
        return replace(self, metadata=metadata, simplicial=False, table_labels=None, **changes)

    def reversed(self) -> "Annotations":
        records = {(1 - side, *rest): record for (side, *rest), record in self.incidences.items()}
        return self._of_another_structure(incidences=records)

    def dual(self, nodes: tuple[Hashable, ...]) -> "Annotations":
        records = {(side, node, edge): each for (side, edge, node), each in self.incidences.items()}
        return self._of_another_structure(
            edge_ids=nodes, nodes=self.edges, edges=self.nodes, incidences=records, is_graph=False
        )

    def of_edges(self, edges: list[int], ids: tuple[Hashable, ...]) -> "Annotations":
        """For these edges alone, which keep their ids."""
        places = {edge: place for place, edge in enumerate(edges)}
        return self._of_another_structure(
            edge_ids=tuple(ids[edge] for edge in edges),
            edges={places[edge]: each for edge, each in self.edges.items() if edge in places},
            incidences={
                (side, places[edge], node): record
                for (side, edge, node), record in self.incidences.items()
                if edge in places
            },
        )

    @property
    def has_attributes(self) -> bool:
        return bool(self.nodes or self.edges or self.incidences or self.metadata.keys() - {"nudhy"})
