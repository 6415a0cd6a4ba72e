"""Pieces of Cypher that users' names and selections turn into."""

from collections.abc import Container, Iterable

from stoc_core.graph.selection import COMMUNITY_MARK, Selection

BARRIER = "WITH * SKIP 0"
"""Ends a seek by id, so that the planner cannot merge it with what follows.

Left to itself it prefers a scan while a graph is small, and keeps that plan for a time after
the graph has grown.
"""

NODES_BY_ID = f"UNWIND $ids AS element MATCH (n) WHERE id(n) = element {BARRIER}"
"""Binds `element` to each of `$ids`, and `n` to its node."""

NOT_OURS = f":!`{COMMUNITY_MARK}`"
"""In a pattern, any node but a community node of ours."""


def quote(name: str) -> str:
    """A label, type or property name, safe whatever it holds."""
    # Cypher resolves Unicode escapes before it looks for the closing backtick.
    return "`" + name.replace("\\", "\\u005C").replace("`", "``") + "`"


def _any_of(names: Iterable[str]) -> str:
    return "|".join(map(quote, dict.fromkeys(names)))


def is_selected(selection: Selection, node: str, in_use: Container[str] | None = None) -> str:
    """The condition that `Selection.takes_node` states.

    Neo4j looks an unknown label up again for each node, so a scan should name those `in_use`.
    """
    conditions = []
    if selection.node_labels:
        conditions.append(f"{node}:{_any_of(selection.node_labels)}")
    if left_out := [name for name in selection.left_out_labels if in_use is None or name in in_use]:
        conditions.append(f"NOT {node}:{_any_of(left_out)}")
    return f"({' AND '.join(conditions) or 'true'})"


def is_member(selection: Selection, node: str) -> str:
    selected = is_selected(selection, node)
    return (
        f"({selected} AND {node}:{_any_of(selection.members)})" if selection.members else selected
    )


def selected_types(selection: Selection) -> str:
    """What follows the variable in a pattern for the selected relationships."""
    if links := list(filter(selection.takes_edge, selection.relationship_types)):
        return f":{_any_of(links)}"
    if not selection.via:
        return ""
    via = _any_of(selection.via_types)
    return f":({via})&!({via})" if selection.relationship_types else f":!({via})"


def via_types(selection: Selection) -> str:
    """The same for the relationships behind `via` attributes."""
    return f":{_any_of(selection.via_types)}"


def weight_of(selection: Selection, relationship: str) -> str:
    """What `read_weight` takes: 1 if absent, and false for what is neither number nor text."""
    if isinstance(selection.weight, str):
        return _weight_in(selection.weight, relationship)
    cases = " ".join(
        f"WHEN {relationship}:{quote(edge_type)} THEN {_weight_in(name, relationship)}"
        for edge_type, name in selection.weight.items()
        if edge_type
    )
    return f"CASE {cases} ELSE 1 END" if cases else "1"


def _weight_in(name: str, relationship: str) -> str:
    if not name:
        return "1"
    stored = f"{relationship}.{quote(name)}"
    usable = f"{stored} IS :: ANY<INTEGER | FLOAT | STRING>"
    return f"CASE WHEN {usable} THEN coalesce({stored}, 1) ELSE false END"
