"""A labeling's own lists replace those of `[graph]`, so the graph that is read must hold both."""

from collections.abc import Container, Mapping

from stoc_core.graph.part import LISTS
from stoc_core.graph.selection import Selection
from stoc_core.methods.options import LabelingOptions


def covering(
    graph: Selection, labelings: Mapping[str, LabelingOptions], written: Container[str]
) -> tuple[Selection, dict[str, LabelingOptions]]:
    """A selection that holds every labeling's part, and the labelings with unchanged parts."""
    wider: dict[str, tuple[str, ...]] = {}
    inheriting = [each.inheriting(graph, LISTS) for each in labelings.values()]
    for setting in LISTS:
        given = getattr(graph, setting)
        wanted = [name for each in inheriting for name in each.named(setting)]
        if given and not set(given).issuperset(wanted):
            wider[setting] = tuple(dict.fromkeys([*given, *wanted]))
    options = {name: each.inheriting(graph, wider) for name, each in labelings.items()}
    needed = (
        name
        for each in labelings.values()
        for name in each.needed_properties
        if name not in written and name not in graph.via
    )
    if left_out := [name for name in needed if not graph.takes_property(name)]:
        wider["keep_properties"] = tuple(dict.fromkeys([*graph.keep_properties, *left_out]))
    return graph.model_copy(update=wider), options
