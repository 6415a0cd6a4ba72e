"""Which of a database's properties stoc has written, under whatever configuration.

As attributes they would only make the next communities repeat the last.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from stoc.config import DEFAULT_LABELING
from stoc_core.graph.schema_edges import SchemaEdge
from stoc_core.runtime.progress import silent
from stoc_core.storage.arrays import NONE
from stoc_cypher.database import Database
from stoc_cypher.indexes import indexed_labels
from stoc_cypher.inspection.contents import count_lowest_integers
from stoc_cypher.leases import leased_properties
from stoc_cypher.snapshot.held import read_held

Columns = Mapping[str, list[Any]]

_SUGGESTED_LABELINGS = (DEFAULT_LABELING, "circle")
_TYPES_BESIDE = {"size": int, "name": str, "strength": float, "ids": list, "memberships": list}
_LARGEST_GROUPS = 20
_LEAST_ODDS = 100
"""Against someone else's groups being numbered by size, as a first run numbers ours."""
_LEAST_MODULARITY = 0.3
_SAMPLED_EDGES = 5000


def find_own_properties(
    database: Database, columns: Columns, schema: Sequence[SchemaEdge], labeling: str
) -> dict[str, str]:
    """Each with the reason. `columns` are of a sample, and `labeling` is about to be written."""
    known = dict.fromkeys(_SUGGESTED_LABELINGS, "it holds community ids")
    known |= dict.fromkeys(indexed_labels(database), "stoc has indexed it as its community ids")
    known |= dict.fromkeys(leased_properties(database), "a running stoc writes it")
    known[labeling] = "the labeling writes it"
    own: dict[str, str] = {}
    for name in sorted(filter(lambda name: _holds_labels(columns[name]), columns), key=len):
        if name in own:
            continue
        beside = list(_beside(name, columns))
        if name in known:
            own[name] = known[name]
        elif _has_details(name, beside, columns) or (
            0 in columns[name] and _are_communities(database, name, schema)
        ):
            own[name] = "it looks like the community ids of an earlier run"
        else:
            continue
        own |= dict.fromkeys(beside, f"it goes with {name}")
    return own


def _holds_labels(column: Sequence[Any]) -> bool:
    return all(value is None or (type(value) is int and value >= 0) for value in column)


def _beside(name: str, columns: Columns) -> Iterator[str]:
    """The levels and details that a labeling of this name can write, where they hold such."""
    pattern = re.compile(rf"{re.escape(name)}(?:_[1-8])?(?:_({'|'.join(_TYPES_BESIDE)}))?")
    for other, column in columns.items():
        if other != name and (found := pattern.fullmatch(other)):
            types = {type(value) for value in column if value is not None}
            if types <= {_TYPES_BESIDE.get(found[1], int)}:
                yield other


def _has_details(name: str, beside: Sequence[str], columns: Columns) -> bool:
    """Anyone's groups may have a name or a size, so it takes one of the others."""
    strengths = columns[f"{name}_strength"] if f"{name}_strength" in beside else [-1]
    return f"{name}_memberships" in beside or all(0 <= (each or 0) <= 1 for each in strengths)


def _are_communities(database: Database, name: str, schema: Sequence[SchemaEdge]) -> bool:
    """A one-off write leaves no trace but this: well-linked groups from 0, the largest first."""
    sizes = count_lowest_integers(database, name, _LARGEST_GROUPS)
    if not schema or list(sizes) != list(range(len(sizes))):
        return False
    counts = list(sizes.values())
    alike = math.prod(map(math.factorial, Counter(counts).values()))
    if counts != sorted(counts, reverse=True) or math.factorial(len(counts)) < _LEAST_ODDS * alike:
        return False
    ends = np.concatenate([edge.ends for edge in schema])
    ends = ends[:: 1 + len(ends) // _SAMPLED_EDGES]
    labels = read_held(database, ends.ravel(), [name], silent)[name].reshape(-1, 2)
    if not len(labels := labels[(labels > NONE).all(axis=1)]):
        return False
    shares = np.unique(labels, return_counts=True)[1] / labels.size
    return bool((labels[:, 0] == labels[:, 1]).mean() - shares @ shares >= _LEAST_MODULARITY)
