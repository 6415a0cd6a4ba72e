"""Bad messages: they are counted, told of, and kept as dead letters."""

from stoc.operation.health import Health
from stoc_streaming.backlog import Rejected
from stoc_streaming.dead_letters import DeadLetters

_MOST_WARNINGS = 10
"""For the bad messages of one batch."""


class Rejections:
    def __init__(self, dead_letters: DeadLetters, health: Health) -> None:
        self._dead_letters, self._health = dead_letters, health
        self.count = 0

    @property
    def warnings(self) -> list[str]:
        return self._dead_letters.problems

    def set_aside(self, rejected: list[Rejected]) -> None:
        self._dead_letters.put(rejected)
        self.count += len(rejected)
        for topic, partition, offset, reason, *_ in rejected[:_MOST_WARNINGS]:
            warning = f"Skipped offset {offset} of {topic}, partition {partition}: {reason}"
            self._health.warn(warning, "rejected", topic=topic, partition=partition, offset=offset)
        if (more := len(rejected) - _MOST_WARNINGS) > 0:
            self._health.warn(f"Skipped {more:,} more messages. See the dead letters.", "rejected")
