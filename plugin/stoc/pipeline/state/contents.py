"""All that a checkpoint holds. A change to the lasting part is a change to docs/state.md."""

import time

from stoc.config import Config
from stoc.operation.footprint import checkpoint_bytes
from stoc.pipeline.feed import Feed
from stoc.pipeline.sources import Source
from stoc.pipeline.state.fingerprint import save_fingerprint
from stoc.pipeline.state.sightings import save_sightings
from stoc_core.engine.engine import Engine
from stoc_core.saving.derived import build_tag, save_methods
from stoc_core.saving.graphs import save_graph
from stoc_core.saving.published import save_levels
from stoc_core.saving.tunings import save_tunings
from stoc_streaming.checkpoint.archive import Checkpoint
from stoc_streaming.checkpoint.folder import StateFolder


def copy_state(
    config: Config, engine: Engine, source: Source, feed: Feed | None, folder: StateFolder
) -> Checkpoint:
    """Between two batches, on the thread that applies them. It takes no lock, so queries go on."""
    source.memory.check(checkpoint_bytes(engine.graph, engine.options.values()), "Its copy")
    lasting = {
        "time": time.time(),
        "fingerprint": save_fingerprint(config, source.identity, engine.graph.selection),
        "graph": save_graph(engine.graph),
        "labelings": save_tunings(engine),
        "levels": save_levels(engine),
        "feed": feed.save() if feed else None,
        "doubts": source.resolver.save() if source.resolver else None,
        "sightings": save_sightings(engine, source.write_back) if source.write_back else [],
        "journals": {"changes": folder.changes.count, "labels": folder.labels.count},
    }
    return Checkpoint(lasting, save_methods(engine), build_tag())
