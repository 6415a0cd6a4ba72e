"""How far the events have been published, and what the topic must then look like."""

from contextlib import suppress
from pathlib import Path

import msgspec

from stoc_streaming.topics import Survey


class Position(msgspec.Struct):
    """Saved before each send, so that it accounts for every record that the topic has from us."""

    topic: str
    millis: int
    """No record of ours has a later timestamp."""
    acknowledged: dict[str, int] = {}
    """By journal, the number of the last event that Kafka is known to have."""
    sent: dict[str, int] = {}
    """And of the last that it may have."""
    partitions: list[str] | None = None
    """Each with its topic's id. None until the topic has been reached."""
    least_end: int = 0
    most_end: int = 0
    """Bounds on the sum of the partitions' end offsets."""

    @staticmethod
    def read(path: Path, topic: str) -> "Position | None":
        with suppress(OSError, msgspec.DecodeError):
            position = msgspec.json.decode(path.read_bytes(), type=Position)
            return position if position.topic == topic else None
        return None

    def write(self, path: Path) -> None:
        draft = path.with_suffix(".draft")
        draft.write_bytes(msgspec.json.encode(self))
        draft.replace(path)

    def has_lost_records(self, survey: Survey) -> bool:
        """Also if there are new partitions, since keys then go to others than before."""
        if self.partitions is None:
            return False
        return self.partitions != _partitions_of(survey) or _end_of(survey) < self.least_end

    def has_other_records(self, survey: Survey) -> bool:
        return self.partitions is not None and _end_of(survey) > self.most_end

    def accept(self, survey: Survey) -> None:
        self.partitions = _partitions_of(survey)
        self.least_end = self.most_end = _end_of(survey)


def _partitions_of(survey: Survey) -> list[str]:
    return sorted(f"{id}/{number}" for (_, number), id in survey.topic_ids.items())


def _end_of(survey: Survey) -> int:
    return sum(survey.offsets.values())
