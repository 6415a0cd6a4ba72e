"""How long ago the graph was last known to lack no change."""

import time


class Age:
    """Belongs to the pipeline's thread. Others may read `seconds`."""

    def __init__(self) -> None:
        self._polled: float | None = None
        self._applied: float | None = None

    @property
    def seconds(self) -> float | None:
        since = self._applied or self._polled
        return since and time.monotonic() - since

    def note_complete(self, moment: float) -> None:
        """All that was committed before this moment has been polled, or is about to be read."""
        self._polled = max(moment, self._polled or moment)

    def note_applied(self) -> None:
        self._applied = self._polled
