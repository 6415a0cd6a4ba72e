"""What `stoc init` found out, whatever the source."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

from stoc.config import DEFAULT_LABELING, FileSettings
from stoc.setup.init.captions import CaptionChoice
from stoc.setup.init.modelling import Hints
from stoc_core.graph.composite_keys import KeyNames
from stoc_cypher.settings import Neo4jSettings
from stoc_streaming.settings import KafkaSettings


@dataclass(frozen=True)
class KeyChoice:
    key: KeyNames | dict[str, KeyNames] | None
    reason: str


@dataclass(frozen=True)
class SourceSurvey:
    source: Neo4jSettings | FileSettings
    chosen_labels: Sequence[str]
    node_count: int
    labels: dict[str, int]
    types: dict[str, int]
    kinds: dict[str, str]
    ignored: dict[str, str]
    """Why each other property is no attribute."""
    hints: Hints
    warnings: Sequence[str]
    captions: CaptionChoice = field(default_factory=CaptionChoice)
    written: Sequence[str] = ()
    """The properties that stoc has written before."""
    key: KeyChoice | None = None
    """None for files, whose key is fixed."""
    sample_size: int | None = None
    """None if all nodes were looked at."""
    labeling: str = DEFAULT_LABELING
    kafka: KafkaSettings | None = None
    refresh_seconds: int | None = None
    """Set if neither Kafka nor the plugin tells of changes."""
    http_port: int | None = None
    notes: dict[str, str] = field(default_factory=dict)
    """Remarks for the tables `kafka`, `http` and `labelings`."""


def count_labels(label_sets: Iterable[tuple[Collection[str], int]]) -> dict[str, int]:
    """From the number of nodes with each set of labels."""
    counts: Counter[str] = Counter()
    for labels, count in label_sets:
        counts.update(dict.fromkeys(labels, count))
    return dict(+counts)
