"""All that a checkpoint holds."""

import time

from msgspec import UNSET

from stoc.config import Config
from stoc.operation.footprint import checkpoint_bytes
from stoc.operation.memory import Memory
from stoc.pipeline.pipeline import Pipeline
from stoc.pipeline.state.fingerprint import save_fingerprint
from stoc_core.saving.derived import save_methods
from stoc_core.saving.graphs import save_graph
from stoc_core.saving.published import save_levels
from stoc_core.saving.records import FeedPosition, JournalCounts, RingPosition, SavedState
from stoc_core.saving.tunings import save_tunings
from stoc_core.storage.arrays import Tree
from stoc_streaming.checkpoint.folder import StateFolder
from stoc_streaming.decoder import Decoder


def copy_state(
    pipeline: Pipeline, config: Config, folder: StateFolder, memory: Memory, decoder: Decoder
) -> tuple[SavedState, Tree]:
    """With the methods' own. On the pipeline's thread, so it needs no lock and queries go on."""
    engine, source = pipeline.engine, pipeline.source
    memory.check(checkpoint_bytes(engine.graph, engine.options.values()), "Its copy")
    position = pipeline.feed.save()
    state = SavedState(
        time=time.time(),
        fingerprint=save_fingerprint(config, source.identity, engine.graph.selection),
        graph=save_graph(engine.graph),
        labelings=save_tunings(engine),
        levels=save_levels(engine),
        feed=position if isinstance(position, FeedPosition) else None,
        refetch=source.save(),
        unconfirmed_writes=[write for sink in pipeline.sinks for write in sink.unconfirmed()],
        journals=JournalCounts(folder.changes.count, folder.labels.count),
        ring=position if isinstance(position, RingPosition) else UNSET,
        hashes_long_ids=decoder.hashes_long_ids,
    )
    return state, save_methods(engine)
