"""Where the selected nodes lie among Neo4j's ids, so that pages can be fetched by id.

Paging with SKIP is quadratic, a row for each node is slow, and a list of all ids is unbounded.
So a scan counts the nodes in each block of ids. In a well-filled block every id is tried, and
only the nodes of the other blocks are listed, a row each.
"""

from dataclasses import dataclass

import numpy as np

from stoc_core.graph.selection import Selection
from stoc_core.storage.arrays import Longs
from stoc_cypher.database import Database
from stoc_cypher.inspection.contents import all_labels
from stoc_cypher.syntax import is_selected

BLOCK = 4096
_SEEKS_PER_ROW = 16
"""About how many ids can be tried in vain for the price of one row."""


@dataclass(frozen=True)
class Census:
    count: int
    candidates: Longs
    """Rising ids, among which are those of all selected nodes."""


def take_census(database: Database, selection: Selection) -> Census:
    scan = f"MATCH (n) WHERE {is_selected(selection, 'n', all_labels(database))}"
    counts = database.rows(f"{scan} RETURN id(n) / {BLOCK} AS block, count(*), max(id(n))")
    parts = [np.empty(0, np.int64)]
    sparse = []
    for block, count, last in counts:
        if count * _SEEKS_PER_ROW > last - block * BLOCK:
            parts.append(np.arange(block * BLOCK, last + 1))
        else:
            sparse.append(block)
    if sparse:
        parts.append(
            database.run(
                f"{scan} AND id(n) / {BLOCK} IN $blocks RETURN id(n)",
                {"blocks": sparse},
                lambda rows: np.fromiter((row[0] for row in rows), np.int64),
            )
        )
    return Census(sum(row[1] for row in counts), np.sort(np.concatenate(parts)))
