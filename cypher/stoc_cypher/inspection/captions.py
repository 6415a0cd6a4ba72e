"""Finds the properties that name the nodes of a database, from a few nodes of each label."""

from collections.abc import Sequence
from typing import Any

from stoc_core.graph.captions.keeping import worth_keeping, worth_sampling
from stoc_core.graph.captions.samples import SAMPLE_SIZE, Sample
from stoc_core.graph.captions.texts import LONGEST_CAPTION
from stoc_core.graph.selection import Selection
from stoc_cypher.database import Database
from stoc_cypher.inspection.contents import labels_in_use, properties_ever_used
from stoc_cypher.keys import KeyScheme
from stoc_cypher.syntax import is_selected, quote


def find_shown(database: Database, selection: Selection) -> list[str]:
    """The captions and codes that the nodes have, and that no attribute brings along."""
    if selection.attributes is None or not selection.infers_captions:
        return []
    known = properties_ever_used(database)
    names = [*filter(selection.stores_property, known), *worth_sampling(known, selection)]
    if all(map(selection.takes_property, names)):
        return []
    return worth_keeping(sample_texts(database, selection, names), selection)


def sample_texts(database: Database, selection: Selection, names: Sequence[str]) -> list[Sample]:
    """Of each set of labels. Only the beginnings of these properties leave the database."""
    keys = KeyScheme(selection)
    pairs = (
        "[name IN keys(n) WHERE name IN $names AND n[name] IS :: STRING | "
        f"[name, left(n[name], {LONGEST_CAPTION + 1})]]"
    )
    by_labels: dict[tuple[str, ...], dict[str, dict[str, Any]]] = {}
    labels = selection.node_labels or labels_in_use(database)
    for pattern in ["n", *(f"n:{quote(label)}" for label in labels)]:
        [rows] = database.column(
            f"MATCH ({pattern}) WHERE {is_selected(selection, 'n')} WITH n LIMIT {SAMPLE_SIZE} "
            f"RETURN collect([labels(n), {keys.stored('n')}, {pairs}])",
            names=list(names),
        )
        for node_labels, stored, texts in rows:
            if (key := keys.text(stored)) is not None:
                by_labels.setdefault(tuple(sorted(node_labels)), {})[key] = dict(texts)
    return [
        Sample(
            label_set,
            list(nodes),
            {
                name: [node.get(name) for node in nodes.values()]
                for name in set().union(*nodes.values())
            },
        )
        for label_set, nodes in sorted(by_labels.items())
    ]
