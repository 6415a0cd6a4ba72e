"""Writing a run's result to Neo4j."""

import time
from collections.abc import Callable

import numpy as np

from stoc.service.runs.orders import RunOrder
from stoc.service.runs.results import ids_by_level
from stoc.service.service import Service
from stoc.sinks.write_back import FINISH_LOCK_SECONDS, write_once
from stoc.sinks.write_back.postponed import LONGEST_PAUSE, LockedNodes
from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import Labeling
from stoc_core.errors import InputError, UnreachableError
from stoc_core.runtime.progress import Progress
from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.arrays import NONE, Ints, indices_of
from stoc_cypher.database import Database
from stoc_cypher.foreign import find_foreign, refuse_overwriting
from stoc_cypher.leases import PropertyLease
from stoc_cypher.lookup import Lookup
from stoc_cypher.writer import BATCH_SIZE, LabelWriter, Remarks

_ROLE = "a service's run"


def reserve_properties(service: Service, order: RunOrder) -> None:
    """Check that a run may write its properties, and see that none becomes an attribute."""
    names, database = order.written_properties, service.instance.database
    config, engine = service.config, service.engine
    if not database:
        raise InputError("The source is files, so there is nothing to write to.")
    if kept := set(config.own_properties).intersection(names):
        raise InputError(f"The service keeps {min(kept)!r} current. Choose another writeProperty.")
    with engine.lock.reading():
        used = config.named_properties
        used.update(*(each.space.attributes for each in engine.labelings.values()))
    if taken := used.intersection(names):
        raise InputError(
            f"{min(taken)!r} is a key, an attribute or the weight. Choose another "
            "writeProperty or, if it holds earlier labels, add it to exclude_properties "
            "under [graph]."
        )
    cure = "Choose another writeProperty, or set overwrite: true."
    selection = order.narrowed(config.graph)
    if not order.settings.include_intermediate_communities:
        refuse_overwriting(database, selection, {names[0]: order.options}, cure)
    elif found := find_foreign(database, selection, _guarded_list(order)):
        raise found.refusal(cure)
    with engine.lock.writing():
        engine.graph.selection = engine.graph.selection.excluding(names)
    service.instance.checkpointer.hurry()


def write_result(
    database: Database,
    order: RunOrder,
    engine: Engine,
    progress: Progress,
    warn: Callable[[str], None],
) -> int:
    """Returns how many values changed or, for GDS's methods, how many GDS would have set."""
    [labeling], names = engine.labelings.values(), order.written_properties
    graph = labeling.space.graph
    selection = order.narrowed(graph.selection)
    if order.settings.include_intermediate_communities:
        lookup = Lookup(database, selection, warn)
        writer = LabelWriter(database, selection, lookup, _guarded_list(order))
        with PropertyLease(database, selection, names, _ROLE) as lease:
            changed = _write_lists(writer, lease, labeling, names[0], progress, warn)
    else:
        outputs = order.options.outputs(names[0])
        changed = write_once(database, engine, selection, outputs, _ROLE, progress, warn)
    if not order.follows_gds or order.seed_property == names[0]:
        return changed
    return len(names) * int((labeling.communities.labels(graph.members()) != NONE).sum())


def _guarded_list(order: RunOrder) -> dict[str, str]:
    return {} if order.options.overwrite else dict.fromkeys(order.written_properties, "levels")


def _write_lists(
    writer: LabelWriter,
    lease: PropertyLease,
    labeling: Labeling,
    name: str,
    progress: Progress,
    warn: Callable[[str], None],
) -> int:
    """Each node's id at each level. Locked nodes are tried again, while some of them get free."""
    graph, locked = labeling.space.graph, LockedNodes()
    due = indices_of(graph.is_listed)
    total, changed, foreign = len(due), 0, 0
    deadline = time.monotonic() + FINISH_LOCK_SECONDS
    while True:
        postponed: list[Ints] = [due[:0]]
        ids = ids_by_level(labeling, due).T
        for block in blocks_of(len(due), BATCH_SIZE):
            progress("Writing labels", total - len(due) + block.start, total)
            lease.confirm()
            nodes, remarks = due[block], Remarks()
            lists = [row if row[-1] != NONE else None for row in ids[block].tolist()]
            keys = graph.keys.texts(nodes)
            changed += writer.write_together({name: lists}, keys, graph.elements[nodes], remarks)
            foreign += len(remarks.foreign)
            locked.note(keys, remarks)
            postponed.append(nodes[remarks.postponed])
        tried, due = len(due), np.concatenate(postponed)
        if not len(due):
            break
        locked.review(len(due))
        if len(due) < tried:
            deadline = time.monotonic() + FINISH_LOCK_SECONDS
        elif time.monotonic() > deadline:
            raise UnreachableError(f"{locked.obstacle} Then write again; the rest is done.")
        time.sleep(LONGEST_PAUSE)
    if foreign:
        warn(f"Nodes keep a value in {name!r} that stoc has not written: {foreign:,}.")
    return changed
