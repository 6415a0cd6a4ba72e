"""Writing a label to every node, beside a bare batched `UNWIND ... SET`."""

from functools import partial

import numpy as np
from neo4j import Query

from benchmarks.servers.figures import at_most, cost_of, show
from benchmarks.servers.stage import Stage
from stoc.sinks.write_back import WriteBack
from stoc_core.runtime.progress import silent
from stoc_cypher.database import TAG

TARGET = 1.3
ROUNDS = 3
BATCH = 20_000

# With our tag, so that the plugin passes over these transactions too.
_SET = Query(
    "UNWIND $rows AS row MATCH (n) WHERE id(n) = row[0] SET n.community = row[1]", metadata=TAG
)


def write_bare(stage: Stage, elements: np.ndarray, labels: np.ndarray) -> None:
    rows = np.stack([elements, labels], axis=1)
    with stage.driver.session(database="neo4j") as session:
        for start in range(0, len(rows), BATCH):
            session.run(_SET, rows=rows[start : start + BATCH].tolist()).consume()


def measure(stage: Stage) -> bool:
    """The two take turns, and each replaces every label of the other."""
    engine = stage.engine("stoc")
    nodes = engine.graph.members()
    others = engine.outputs["community"].labels(nodes) + 1

    def write_ours() -> None:
        held = {"community": others}
        write_back = WriteBack(stage.database, engine, {"community": "community"}, held)
        write_back.finish(silent)
        assert write_back.written == len(nodes), write_back.written

    writes = partial(write_bare, stage, engine.graph.elements[nodes], others), write_ours
    rounds = [[cost_of(write, stage.neo4j.pid) for write in writes] for _ in range(ROUNDS)]
    bare, ours = map(min, *rounds)
    show("Bare write by id", bare)
    show("stoc", ours)
    return at_most("stoc / bare", ours.seconds / bare.seconds, TARGET)
