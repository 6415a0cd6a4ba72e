"""A labeling's own lists replace those of `[graph]`, so the graph that is read must hold both."""

from collections.abc import Collection, Mapping

from stoc_core.graph.part import LISTS
from stoc_core.graph.selection import Selection
from stoc_core.methods.options import LabelingOptions


def covering(
    graph: Selection, labelings: Mapping[str, LabelingOptions], written: Collection[str]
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
    taken_over = [
        label
        for name, label in _community_labels(graph, labelings).items()
        if labelings[name].overwrite and graph.takes_node([label])
    ]
    if taken_over:
        wider["exclude_labels"] = (*graph.exclude_labels, *taken_over)
    if not written and any(each.write_nodes for each in labelings.values()):
        raise ValueError("write_nodes writes to Neo4j, which is not the source. Leave it out.")
    return graph.model_copy(update=wider), options


def _community_labels(graph: Selection, labelings: Mapping[str, LabelingOptions]) -> dict[str, str]:
    """By labeling. Each must be free."""
    parts: list[Selection | LabelingOptions] = [graph, *labelings.values()]
    named = {label for part in parts for label in (*part.node_labels, *part.members)}
    uses, labels = dict.fromkeys([*named, *graph.key_table], "selected nodes"), {}
    for name, options in labelings.items():
        if shape := options.node_shape:
            if shape.label in uses:
                raise ValueError(
                    f"write_nodes of {name!r} has the label {shape.label!r}, which is that of "
                    f'{uses[shape.label]}. Give it another, as in {{ label = "Segment" }}.'
                )
            uses[shape.label], labels[name] = f"the community nodes of {name!r}", shape.label
    return labels
