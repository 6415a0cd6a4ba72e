"""Warnings of a `caption` setting that has no effect."""

from stoc_core.graph.composite_keys import names_in
from stoc_core.graph.property_graph import PropertyGraph
from stoc_core.runtime.settings import did_you_mean
from stoc_core.runtime.spelling import is_near_miss


def caption_warnings(graph: PropertyGraph) -> list[str]:
    selection = graph.selection
    if not selection.caption or not graph.node_count:
        return []
    names = selection.caption_properties
    warnings: list[str] = []
    if isinstance(table := selection.caption, dict):
        labels = sorted({label for each in graph.label_sets for label in each})
        names = [name for label in table if label in labels for name in names_in(table[label])]
        warnings += (
            f"caption names the label {label!r}, which no node has. {did_you_mean(label, labels)}"
            for label in table
            if label not in labels and is_near_miss(label, labels)
        )
    known = graph.properties.names
    for name in dict.fromkeys(names):
        if name not in known and selection.may_show(name):
            hint = f" {did_you_mean(name, known)}" if is_near_miss(name, known) else ""
            warnings.append(f"caption names the property {name!r}, which no node has.{hint}")
    return warnings
