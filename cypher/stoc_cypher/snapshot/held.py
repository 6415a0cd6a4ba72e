"""Reading only the labels that nodes hold, for a graph that is known already."""

from collections.abc import Sequence

import numpy as np

from stoc_core.runtime.progress import Progress
from stoc_core.runtime.threads import in_parallel
from stoc_core.storage.arrays import NONE, Longs
from stoc_cypher.database import AT_ONCE, Database
from stoc_cypher.snapshot.nodes import LARGEST_PAGE, held_value
from stoc_cypher.syntax import NODES_BY_ID, quote


def read_held(
    database: Database, elements: Longs, outputs: Sequence[str], progress: Progress
) -> dict[str, Longs]:
    """For each property, what each element holds: a community id, NONE or FOREIGN."""
    columns = [
        f"collect({held_value(f'n.{quote(name)}')}) AS c{i}" for i, name in enumerate(outputs)
    ]
    statement = f"{NODES_BY_ID} RETURN collect(element), {', '.join(columns)}"
    wanted, places = np.unique(elements, return_inverse=True)
    held = np.full((len(outputs), len(wanted)), NONE, np.int64)

    def read_page(start: int) -> int:
        ids = wanted[start : start + LARGEST_PAGE]
        [(found, *values)] = database.rows(statement, ids=ids[ids > NONE].tolist())
        held[:, np.searchsorted(wanted, found)] = values
        return start + len(ids)

    for done in in_parallel(read_page, range(0, len(wanted), LARGEST_PAGE), at_once=AT_ONCE):
        progress("Reading labels", done, len(wanted))
    return {name: column[places] for name, column in zip(outputs, held, strict=True)}
