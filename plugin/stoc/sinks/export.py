"""Labels as a table."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.queries import label_column
from stoc.sources.files import write_columns
from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import Labeling
from stoc_core.explain.community import names_of
from stoc_core.storage.arrays import NONE, Ints

_AT_ONCE = 5000
"""Nodes whose ways through carriers are held in memory."""


def write_labels(path: Path, engine: Engine) -> None:
    """A row for each member, sorted by key, so that equal results are equal files."""
    nodes = engine.listed()
    order = np.asarray(pc.sort_indices(engine.graph.keys.strings(nodes)))
    write_columns(path, label_columns(engine, nodes[order]))


def label_columns(engine: Engine, nodes: Ints) -> dict[str, pa.Array]:
    """The members' keys, and all that each labeling says of them."""
    keys = engine.graph.keys
    columns = {"id": keys.strings(nodes)}

    def add(title: str, column: pa.Array) -> None:
        while title in columns:  # a labeling may be named `id`, or like a column of seeds
            title += "_"
        columns[title] = column

    for name, labeling in engine.labelings.items():
        for level, output in enumerate(labeling.options.outputs(name)):
            add(output, label_column(labeling, nodes, level))
            for detail, title in labeling.options.details(output).items():
                add(title, _detail_column(labeling, nodes, level, detail))
        if titles := labeling.options.list_outputs(name):
            offsets, *lists = labeling.memberships(nodes).rounded()
            for title, items in zip(titles, lists, strict=True):
                add(title, pa.LargeListArray.from_arrays(offsets, items))
    for name, labeling in engine.labelings.items():
        if labeling.options.has_seeds:
            title = "seed" if len(engine.labelings) == 1 and name != "seed" else f"{name}_seed"
            seeds = labeling.communities.group_of[nodes]
            places = pa.array(np.cumsum(seeds != NONE) - 1, mask=seeds == NONE)
            add(title, keys.strings(seeds[seeds != NONE]).take(places))
    return columns


def _detail_column(labeling: Labeling, nodes: Ints, level: int, detail: str) -> pa.Array:
    communities = labeling.levels[level]
    is_bare = communities.labels(nodes) == NONE
    if detail == "strength":
        parts = np.split(nodes, range(_AT_ONCE, len(nodes), _AT_ONCE))
        shares = np.concatenate([labeling.link_shares(part, level) for part in parts])
        return pa.array(shares.round(2), mask=is_bare)
    if detail == "size":
        return pa.array(communities.sizes[communities.group_of[nodes]], mask=is_bare)
    groups = communities.labelled()
    names = pa.array(names_of(labeling.explain_context(level), groups), pa.string())
    return names.take(pa.array(np.searchsorted(groups, communities.group_of[nodes]), mask=is_bare))
