"""Pages of a history."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from stoc import answers
from stoc_core.communities.history import KINDS, OUTGROWN, Events
from stoc_core.errors import InputError
from stoc_core.runtime.settings import did_you_mean
from stoc_core.storage.arrays import NONE


class Page(NamedTuple):
    events: Events
    """A copy, so it needs no lock."""
    total: int
    """Of all pages."""

    @staticmethod
    def of(
        events: Events, kinds: Sequence[str], limit: int | None, offset: int, *, latest: bool
    ) -> "Page":
        for kind in set(kinds) - set(KINDS):
            raise InputError(f"Unknown kind {kind!r}. {did_you_mean(kind, [*KINDS])}")
        rows = np.flatnonzero(np.isin(events["kind"], [KINDS.index(kind) for kind in kinds]))
        order = -1 if latest else 1
        return Page(events[rows[::order][offset:][:limit][::order]], len(rows))

    def listed(self) -> list[answers.Event]:
        rows = self.events.tolist()
        return [
            answers.Event(
                kind=KINDS[kind],
                community_id=None if community == NONE else community,
                size=size,
                other_id=None if other == NONE else other,
                other_size=None if other == NONE else other_size,
                version=version,
                time=datetime.fromtimestamp(time, UTC),
                carrier=carrier[0] if kind >= OUTGROWN else None,
                partition=carrier[1] if kind >= OUTGROWN else None,
            )
            for kind, community, size, other, other_size, version, time, carrier in rows
        ]
