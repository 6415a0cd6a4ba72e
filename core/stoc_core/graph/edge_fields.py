"""Which properties of an edge matter: its weight, and those that conditions test."""

from collections.abc import Mapping
from typing import NamedTuple

from stoc_core.graph.where.conditions import ALL_EDGES, ALL_NODES, Condition, Where

Weight = str | dict[str, str]
"""The property that holds the weight, or one for each relationship type. Empty for none."""


class EdgeFields(NamedTuple):
    weight: Weight
    where: Where

    @property
    def weight_properties(self) -> list[str]:
        names = [self.weight] if isinstance(self.weight, str) else self.weight.values()
        return sorted(set(names) - {""})

    @property
    def tested_properties(self) -> list[str]:
        """Of any type. Only a graph can tell which of the names in `where` are labels."""
        tables = (conditions for name, conditions in self.where.items() if name != ALL_NODES)
        return sorted({name for conditions in tables for name in conditions})

    @property
    def special_types(self) -> list[str]:
        """The names that have a weight or conditions of their own, were they types."""
        return sorted({*self.where, *(() if isinstance(self.weight, str) else self.weight)})

    def weight_of(self, edge_type: str | None) -> str:
        return self.weight if isinstance(self.weight, str) else self.weight.get(edge_type or "", "")

    def conditions_of(self, edge_type: str | None) -> list[tuple[str, Condition]]:
        """Each with its property."""
        tables = (self.where.get(name, {}) for name in (ALL_EDGES, edge_type or ""))
        return [entry for conditions in tables for entry in conditions.items()]

    def needs_properties(self, edge_type: str) -> bool:
        """Whether more of such an edge matters than a weight property that all types share."""
        has_own_weight = not isinstance(self.weight, str) and edge_type in self.weight
        return has_own_weight or bool(self.conditions_of(edge_type))

    def used_by(self, edge_type: str | None) -> set[str]:
        tested = (name for name, _ in self.conditions_of(edge_type))
        return {self.weight_of(edge_type), *tested} - {""}

    def tested(self, edge_type: str | None, properties: Mapping[str, object]) -> dict[str, object]:
        """Those of an edge's properties that its conditions test."""
        conditions = self.conditions_of(edge_type) if self.where else ()
        return {name: properties[name] for name, _ in conditions if name in properties}
