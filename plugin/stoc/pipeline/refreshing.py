"""Finds the changes that no feed has announced, by reading the source again."""

from datetime import datetime

import numpy as np

from stoc.ingest.difference import Difference, difference
from stoc.operation.health import Health
from stoc.operation.logs import event, log
from stoc.operation.memory import Memory
from stoc.sources.attribute_names import absent_attributes
from stoc.sources.building import read_graph
from stoc.sources.contract import Source
from stoc_core.engine.engine import Engine
from stoc_core.storage.arrays import Bools, Ints


def read_difference(
    source: Source, engine: Engine, memory: Memory, health: Health, as_of: datetime | None
) -> Difference:
    """A node whose stored label was lost or overwritten counts as changed, and so gets it back."""
    graph = engine.graph
    later, held = read_graph(
        source, graph.selection, {}, memory, health.keep_working, again=True, as_of=as_of
    )

    def holds_another_label(ours: Ints, theirs: Ints) -> Bools:
        differs: Bools = np.zeros(len(ours), np.bool_)
        for name, level in engine.outputs.items():
            differs |= level.labels(ours) != held[name][theirs]
        differs &= graph.is_member[ours]
        return differs

    found = difference(graph, later, holds_another_label)
    warnings = later.warnings + absent_attributes(later, engine.options.values())
    for warning in warnings:
        if warning not in graph.warnings:
            log.warning("%s", warning, extra=event("warning"))
    graph.warnings[:] = warnings
    log.debug("Read Neo4j again", extra=event("refreshed", changes=len(found.batch)))
    return found
