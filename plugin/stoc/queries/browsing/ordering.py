"""The orders in which communities can be listed. Ties go to the larger, then to the lower id."""

import re
import unicodedata
from typing import Literal, NamedTuple

import numpy as np

from stoc.answers import Described
from stoc_core.storage.arrays import Ints, Longs

Column = Literal["communityId", "name", "size", "cohesion"]


class Order(NamedTuple):
    column: Column = "size"
    descending: bool = True

    def candidates(self, ids: Longs, sizes: Ints, limit: int) -> Longs:
        """The positions of those that may be among the first. Some orders need all described."""
        if self.column in ("name", "cohesion"):
            return np.lexsort((ids, -sizes))
        values = (ids if self.column == "communityId" else sizes) * (-1 if self.descending else 1)
        last = min(limit, len(values)) - 1
        rows = np.flatnonzero(values <= np.partition(values, last)[last]) if last >= 0 else ids
        return rows[np.lexsort((ids[rows], values[rows]))[:limit]]

    def first(self, found: list[Described], limit: int) -> list[Described]:
        """Takes them with their ties already in order."""
        if self.column == "name":
            found = sorted(found, key=_as_people_sort, reverse=self.descending)
        elif self.column == "cohesion":
            found = sorted(found, key=lambda each: each.cohesion, reverse=self.descending)
        return found[:limit]


LARGEST_FIRST = Order()


def _as_people_sort(community: Described) -> str:
    """Whatever the case and the accents, and with 9 before 10."""
    letters = unicodedata.normalize("NFKD", community.name.casefold())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"\d+", lambda number: number[0].zfill(20), plain)
