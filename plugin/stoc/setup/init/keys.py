"""Choosing the key. A sample suggests candidates, and the whole database must bear them out."""

import re
from collections.abc import Collection, Mapping, Sequence

from stoc.setup.init.survey import KeyChoice, count_labels
from stoc_core.graph.composite_keys import KeyNames, names_in
from stoc_core.graph.selection import Selection
from stoc_cypher.database import Database
from stoc_cypher.indexes import KeyIndex
from stoc_cypher.inspection.contents import SampledNode, tally, unique_constraints

_LONGEST_KEY = 200
"""Longer text is prose, which people edit."""
_LIKELY_NAMES = ("id", ".*(id|key|code)", ".*(email|name|title)")


def choose_key(
    database: Database,
    selection: Selection,
    label_sets: Mapping[frozenset[str], int],
    sample: Sequence[SampledNode],
    identifiers: Collection[str],
) -> KeyChoice:
    """Without a constraint only `identifiers` will do: an income is unique by chance alone."""
    if frozenset() in label_sets:
        return _element_ids("some nodes have no label, so no index could find them")
    uncovered = set(label_sets) or {frozenset([label]) for label in selection.node_labels}
    if not uncovered:
        return _element_ids("the database is empty")

    constraints = unique_constraints(database)
    constrained = {index.label for index in constraints if len(index.properties) == 1}
    counts = count_labels(label_sets.items())
    table: dict[str, KeyNames] = {}
    for label in sorted(
        selection.node_labels or counts,
        key=lambda label: (label not in constrained, -counts.get(label, 0), label),
    ):
        if not any(label in labels for labels in uncovered):
            continue
        unique = sorted(index.properties for index in constraints if index.label == label)
        candidates: list[KeyNames] = [names[0] for names in unique if len(names) == 1]
        candidates += _suggested([node for node in sample if label in node.labels], identifiers)
        candidates += [names for names in unique if len(names) > 1]
        for name in dict.fromkeys(candidates):
            has_constraint = names_in(name) in unique
            if _is_key(database, name, Selection(node_labels=(label,)), has_constraint):
                table[label] = name
                uncovered = {labels for labels in uncovered if label not in labels}
                break
    if uncovered:
        label = min(label for labels in uncovered for label in labels)
        return _element_ids(f"no identifier proved present and unique on all nodes of {label}")

    reason = (
        "From the uniqueness constraints."
        if constraints.issuperset(KeyIndex(label, names_in(key)) for label, key in table.items())
        else "Present and unique on every node now. A uniqueness constraint would keep it so."
    )
    name, *others = set(table.values())
    if not others and (len(table) == 1 or _is_key(database, name, selection, False)):
        return KeyChoice(name, reason)
    return KeyChoice(table, reason)


def _element_ids(why: str) -> KeyChoice:
    return KeyChoice(None, f"Nodes are known by their element ids, since {why}.")


def _suggested(nodes: Sequence[SampledNode], identifiers: Collection[str]) -> list[str]:
    """The properties that tell these nodes apart, the likeliest first."""
    lengths = {}
    for name in identifiers:
        values = (node.properties.get(name) for node in nodes)
        texts = {str(value) for value in values if type(value) in (str, int)}
        if texts and len(texts) == len(nodes):
            lengths[name] = max(map(len, texts))
    return sorted(
        (name for name, length in lengths.items() if length <= _LONGEST_KEY),
        key=lambda name: (
            [not re.fullmatch(pattern, name, re.IGNORECASE) for pattern in _LIKELY_NAMES],
            lengths[name],
            name,
        ),
    )


def _is_key(database: Database, name: KeyNames, selection: Selection, has_constraint: bool) -> bool:
    counts = tally(database, name, selection, unique=has_constraint)
    return counts is not None and counts.distinct == counts.nodes
