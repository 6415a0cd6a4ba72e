"""What we know of the values that Neo4j holds in one label's properties."""

from collections.abc import Callable

import numpy as np

from stoc.sinks.write_back.corrections import Corrections
from stoc.sinks.write_back.details import DetailLedger
from stoc.sinks.write_back.lists import ListLedger
from stoc.sinks.write_back.spared import SparedNodes
from stoc.sinks.write_back.strengths import Strengths
from stoc.sinks.write_back.summaries import Summaries
from stoc_core.engine.engine import Engine
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, grown


class Ledger:
    """What we know of one property, by slot."""

    def __init__(self, engine: Engine, output: str, name: str, warn: Callable[[str], None]) -> None:
        self.output, self.lists = output, ListLedger.of(engine, output, name)
        self.details = _details_of(engine, output, name, warn)
        self.held: Longs = np.zeros(0, np.int64)
        """What the member held when we last read or wrote it. What a carrier holds is not ours."""
        self.unverified: Bools = np.zeros(0, np.bool_)
        """Whether someone else may have changed that."""
        self.queued: Bools = np.zeros(0, np.bool_)
        """Whether it waits for a round, or for a retry."""
        self.corrections, self.spared = Corrections([name], warn), SparedNodes()
        options = engine.options[engine.place_of(output)[0]]
        self.guarded = {} if options.overwrite else options.contents(name)
        self.reserve(engine.graph.capacity)

    @property
    def beside(self) -> list[str]:
        """The properties that go when the label does."""
        kept = [*self.details, self.lists]
        return [name for each in kept if each for name in each.properties]

    def reserve(self, capacity: int) -> None:
        self.held = grown(self.held, capacity, NONE)
        self.unverified = grown(self.unverified, capacity)
        self.queued = grown(self.queued, capacity)
        self.corrections.reserve(capacity)
        for details in self.details:
            details.reserve(capacity)

    def to_check(self, nodes: Ints) -> Bools:
        return self.unverified[nodes] & self.corrections.allow(nodes)


def _details_of(
    engine: Engine, output: str, name: str, warn: Callable[[str], None]
) -> list[DetailLedger]:
    labeling, _ = engine.place_of(output)
    properties = engine.options[labeling].details(name)
    strength = properties.pop("strength", None)
    details: list[DetailLedger] = (
        [Summaries(engine, output, properties, warn)] if properties else []
    )
    return [*details, Strengths(engine, output, strength, warn)] if strength else details
