"""The weights that `relationshipWeightProperty` names."""

from dataclasses import replace

import numpy as np

from stoc_core.attributes.encoding import numbers_of
from stoc_core.errors import InputError
from stoc_core.graph.literals import Form
from stoc_core.graph.part import Part
from stoc_core.graph.tables import Tables
from stoc_core.graph.values import Values
from stoc_core.methods.components.options import WccOptions
from stoc_core.storage.arrays import Bools


def with_weights(tables: Tables, name: str, options: Part) -> Tables:
    """From the edges' property of this name. The edges come with weights of 1."""
    edges, is_in = tables.edges, _edges_in(options, tables)
    values = (edges.properties or {}).get(name) or Values.missing(len(is_in))
    numbers, is_missing = numbers_of(values), values.forms == Form.MISSING
    if is_in.any() and is_missing[is_in].all():
        raise InputError(
            f"No relationship of this run has the property {name!r}. Name another as "
            "relationshipWeightProperty, or other relationshipTypes."
        )
    is_wcc = isinstance(options, WccOptions)
    if is_wcc and not options.weight_floor:
        return tables
    is_usable = np.isfinite(numbers) & (numbers >= 0)
    weights = np.where(is_usable, numbers, is_missing & (not is_wcc))
    warnings = list(tables.warnings)
    if count := int((is_missing & is_in).sum()):
        effect = "connect nothing" if is_wcc else "count as 1"
        warnings.append(f"Relationships without {name!r} {effect}: {count:,}.")
    if count := int((~is_usable & ~is_missing & is_in).sum()):
        warnings.append(
            f"Relationships whose {name!r} is no finite number of at least 0 are left out: "
            f"{count:,}."
        )
    return replace(tables, edges=replace(edges, weights=weights), warnings=warnings)


def _edges_in(part: Part, tables: Tables) -> Bools:
    nodes, edges, labels = tables.nodes, tables.edges, set(part.node_labels)
    by_labels = [not labels or not labels.isdisjoint(each) for each in nodes.label_sets]
    types = part.relationship_types
    by_type = [not types or name in types for name in edges.type_names]
    has_node = np.array(by_labels, np.bool_)[nodes.labels]
    is_in: Bools = np.array(by_type, np.bool_)[edges.types]
    return is_in & has_node[edges.sources] & has_node[edges.targets]
