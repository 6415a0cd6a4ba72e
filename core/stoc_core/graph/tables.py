"""A whole graph in columns, as a reader hands it over."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import pyarrow as pa

from stoc_core.graph.values import Values
from stoc_core.storage.arrays import Floats, Ints, Longs


@dataclass(frozen=True)
class NodeTable:
    """The selected nodes, a row each."""

    keys: pa.Array
    """Distinct strings, without nulls."""
    label_sets: Sequence[tuple[str, ...]]
    labels: Ints
    """Each node's position in `label_sets`."""
    properties: Mapping[str, Values]
    """As `Columns`, rare ones take room only for their values."""
    elements: Longs | None = None
    """From Neo4j, the number in each node's element id."""


@dataclass(frozen=True)
class EdgeTable:
    """The selected edges, a row each. The graph drops self-loops and edges of weight 0."""

    sources: Ints
    """Rows of the node table, like `targets`."""
    targets: Ints
    type_names: Sequence[str]
    """The empty name stands for no type."""
    types: Ints
    """Each edge's position in `type_names`."""
    weights: Floats
    """Finite and not negative."""
    ids: Longs | None = None
    """As `id_number` gives them, distinct but for NONE."""
    properties: Mapping[str, Values] | None = None
    """Those that conditions test. None if the edges come from a graph, which has tested them."""
    spans: Floats | None = None
    """In that case, when each edge enters and leaves its window, if any has one."""


@dataclass(frozen=True)
class Tables:
    nodes: NodeTable
    edges: EdgeTable
    warnings: Sequence[str] = ()
    """What the reader skipped or assumed, a sentence each."""
    via: "Tables | None" = None
    """The graph behind the selection's `via` attributes, if it has any."""
    as_of: datetime | None = None
    """Where windows end, if that is neither now nor in the selection."""
    shown: Sequence[str] = ()
    """The captions and codes that the reader has found, which the graph goes on storing."""
