"""Checking that the attributes which options name are properties of the graph."""

from collections.abc import Iterable

from stoc_core.distance.options import DistanceOptions
from stoc_core.errors import InputError
from stoc_core.graph.graph import Graph
from stoc_core.runtime.settings import did_you_mean
from stoc_core.runtime.spelling import is_near_miss


def check_attribute_names(graph: Graph, all_options: Iterable[DistanceOptions]) -> list[str]:
    """Raise an error for a likely misspelling. Other names may yet come into use: warn of them."""
    warnings: dict[str, str] = {}
    for options in all_options:
        wanted, known = options.attributes or {}, graph.properties.names
        unclaimed = [name for name in known if name not in wanted]
        for name in wanted:
            if name in known or not graph.selection.takes_property(name):  # tuning refuses these
                continue
            absent = f"No node has the property {name!r}"
            if is_near_miss(name, unclaimed):
                raise InputError(f"{absent}. {did_you_mean(name, unclaimed)}")
            warnings[name] = f"{absent} yet, so this attribute has no effect."
    return list(warnings.values())
