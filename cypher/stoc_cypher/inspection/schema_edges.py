"""Which kinds of node a database's relationships join."""

from collections.abc import Collection
from typing import Any

import numpy as np

from stoc_core.graph.schema_edges import SchemaEdge, how_to_connect
from stoc_core.graph.selection import Selection
from stoc_cypher.database import Database
from stoc_cypher.inspection.contents import types_in_use
from stoc_cypher.syntax import NODES_BY_ID, NOT_OURS, is_selected, quote, selected_types

_SAMPLED_OF_A_TYPE = 20_000


def sample_schema_edges(database: Database) -> list[SchemaEdge]:
    """From start to end, with elements as ends."""
    return [
        SchemaEdge(tuple(sorted(near)), name, tuple(sorted(far)), np.array(ends, np.int64).T)
        for name in sorted(types_in_use(database))
        for near, far, *ends in database.rows(
            f"MATCH (a{NOT_OURS})-[:{quote(name)}]->(b{NOT_OURS}) "
            f"WITH a, b LIMIT {_SAMPLED_OF_A_TYPE} "
            "RETURN labels(a), labels(b), collect(id(a)), collect(id(b))"
        )
    ]


def scalars_of(database: Database, elements: Collection[int]) -> dict[int, dict[str, Any]]:
    """The properties of these nodes that are text or integers."""
    rows = database.rows(
        f"{NODES_BY_ID} RETURN element, "
        "[name IN keys(n) WHERE n[name] IS :: ANY<STRING | INTEGER> | [name, n[name]]]",
        ids=list(elements),
    )
    return {element: dict(pairs) for element, pairs in rows}


def missing_links(database: Database, selection: Selection) -> list[str]:
    """A warning if no relationship joins two selected nodes, and a wider selection would help."""
    if not selection.may_miss_links or database.rows(
        f"MATCH (a)-[{selected_types(selection)}]->(b) "
        f"WHERE {is_selected(selection, 'a')} AND {is_selected(selection, 'b')} RETURN 1 LIMIT 1"
    ):
        return []
    return how_to_connect(sample_schema_edges(database), selection)
