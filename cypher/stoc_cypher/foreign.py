"""Foreign values: those in a property that we write, which we cannot have written ourselves."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from stoc_core.errors import InputError
from stoc_core.graph.literals import LARGEST_EXACT
from stoc_core.graph.selection import Selection
from stoc_core.methods.options import LabelingOptions, OutputOptions
from stoc_core.runtime.threads import blocks_of
from stoc_cypher.community_nodes.ownership import refuse_taking_over
from stoc_cypher.database import Database
from stoc_cypher.inspection.contents import properties_ever_used
from stoc_cypher.keys import KeyScheme
from stoc_cypher.properties import plain_value, portable
from stoc_cypher.snapshot.census import take_census
from stoc_cypher.syntax import NODES_BY_ID, is_member, quote

_OURS = {
    "id": f"{{0}} IS :: INTEGER AND -1 <= {{0}} <= {LARGEST_EXACT}",
    "size": "{0} IS :: INTEGER AND {0} >= 0",
    "name": "{0} IS :: STRING",
    "strength": "{0} IS :: FLOAT AND 0 <= {0} <= 1",
    "ids": "{0} IS :: LIST<INTEGER>",
    "memberships": "{0} IS :: LIST<FLOAT>",
}
"""By what a property holds, as `OutputOptions.contents` names it. Many write -1 for no id."""
_OURS["levels"] = f"({_OURS['id']}) OR {_OURS['ids']}"  # a run's list may replace a single id
_LONGEST_EXAMPLE = 60
_CURE = "Give the labeling another name, or set overwrite = true in its table."
PAGE = 50_000
"""Nodes to a transaction, so that none runs into a timeout, and an application's go in between."""


class ForeignValue(NamedTuple):
    property: str
    key: str
    value: object

    def __str__(self) -> str:
        shown = repr(self.value)
        if len(shown) > _LONGEST_EXAMPLE:
            shown = f"{shown[:_LONGEST_EXAMPLE]}..."
        return (
            f"The property {self.property!r} holds data that stoc has not written, such as "
            f"{shown} on the node {self.key!r}"
        )

    def refusal(self, cure: str = _CURE) -> InputError:
        return InputError(f"{self}, and it would be lost. {cure}")


def is_foreign(value: str, content: str) -> str:
    """A condition that is never null."""
    return f"({value} IS NOT NULL AND NOT ({_OURS[content].format(value)}))"


def refuse_overwriting(
    database: Database,
    selection: Selection,
    labelings: Mapping[str, LabelingOptions],
    cure: str = _CURE,
    adopted: Collection[str] = (),
    written: Collection[str] = (),
) -> None:
    """Raises if the labelings' properties or community nodes would replace others' data."""
    if found := find_in_the_way(database, selection, labelings, adopted, written):
        raise found.refusal(cure)
    refuse_taking_over(database, selection, labelings)


def find_in_the_way(
    database: Database,
    selection: Selection,
    labelings: Mapping[str, OutputOptions],
    adopted: Collection[str] = (),
    written: Collection[str] = (),
) -> ForeignValue | None:
    """Scans the members. The `adopted` properties are known to be ours, but for stray values.

    `written` are all that a service has written so far, on whichever nodes.
    """
    conditions = {}
    for labeling, options in labelings.items():
        for output in () if options.overwrite else options.outputs(labeling):
            for name, content in options.contents(output).items():
                conditions[name] = is_foreign(stored := f"n.{quote(name)}", content)
                if output in written and name not in written:
                    conditions[name] = f"{stored} IS NOT NULL"
                elif name != output:  # ours come and go with the label
                    conditions[name] += f" OR {stored} IS NOT NULL AND n.{quote(output)} IS NULL"
    in_use = set(properties_ever_used(database)).difference(adopted)
    conditions = {name: each for name, each in conditions.items() if name in in_use}
    return _first(database, selection, conditions)


def find_foreign(
    database: Database,
    selection: Selection,
    contents: Mapping[str, str],
    among: list[int] | None = None,
) -> ForeignValue | None:
    """One in any of these properties, on any member or on one of these elements."""
    conditions = {name: is_foreign(f"n.{quote(name)}", each) for name, each in contents.items()}
    return _first(database, selection, conditions, among)


def _first(
    database: Database,
    selection: Selection,
    conditions: Mapping[str, str],
    among: list[int] | None = None,
) -> ForeignValue | None:
    if not conditions:
        return None
    keys = KeyScheme(selection)
    cases = " ".join(f"WHEN {each} THEN $names[{i}]" for i, each in enumerate(conditions.values()))
    statement = (
        f"{NODES_BY_ID} WHERE {is_member(selection, 'n')} "
        f"WITH n, CASE {cases} END AS name WHERE name IS NOT NULL "
        f"AND {keys.stored('n')} IS NOT NULL WITH n, name LIMIT 1 "
        f"RETURN name, {keys.stored('n')}, {portable('n[name]')}"
    )
    ids = take_census(database, selection).candidates if among is None else np.array(among)
    for page in blocks_of(len(ids), PAGE):
        rows = database.rows(statement, names=list(conditions), ids=ids[page].tolist())
        for name, key, value in rows:
            return ForeignValue(name, keys.text(key) or str(key), plain_value(value))
    return None
