"""Checking that the attributes and the part which options name are in the graph."""

from collections.abc import Iterable

from stoc_core.distance.options import DistanceOptions
from stoc_core.errors import InputError
from stoc_core.graph.graph import Graph
from stoc_core.graph.views.checking import check_part
from stoc_core.runtime.settings import did_you_mean
from stoc_core.runtime.spelling import is_near_miss


def check_attribute_names(graph: Graph, all_options: Iterable[DistanceOptions]) -> list[str]:
    """Raise an error for a likely misspelling. Other names may yet come into use: warn of them."""
    all_options = list(all_options)
    for options in all_options:
        check_part(graph, options)
        wanted = options.attributes or {}
        unclaimed = [name for name in graph.properties.names if name not in wanted]
        for name in _absent(graph, options):
            if is_near_miss(name, unclaimed):
                cure = did_you_mean(name, unclaimed)
                raise InputError(f"No node has the property {name!r}. {cure}")
    return absent_attributes(graph, all_options)


def absent_attributes(graph: Graph, all_options: Iterable[DistanceOptions]) -> list[str]:
    """A warning for each."""
    names = dict.fromkeys(name for options in all_options for name in _absent(graph, options))
    return [
        f"No node has the property {name!r} yet, so this attribute has no effect." for name in names
    ]


def _absent(graph: Graph, options: DistanceOptions) -> list[str]:
    """Without those that the selection leaves out, which tuning refuses."""
    known, takes = graph.properties.names, graph.selection.takes_property
    return [name for name in options.attributes or () if name not in known and takes(name)]
