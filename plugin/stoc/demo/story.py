"""What the demo shows. Every community, label and distance in it is read from a server."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import islice
from statistics import median_low
from typing import Any

from stoc import answers
from stoc.config import DEFAULT_LABELING
from stoc.demo.editors import Editor
from stoc.demo.graph import DemoGraph
from stoc.demo.moves import Move, propose_moves
from stoc.demo.narration import brief, counted, say, say_rows
from stoc.demo.service import DemoService
from stoc_core.errors import StocError

_COMMUNITIES_SHOWN = 5
_PROPERTIES_SHOWN = 3
_SIMILAR_SHOWN = 3
_MOST_ATTEMPTS = 6
_TYPICAL_SHARE = 0.25


def tell_story(graph: DemoGraph, service: DemoService, editor: Editor) -> str:
    """Returns the key of the node that changed community."""
    labeling = service.status().labelings[DEFAULT_LABELING]
    kinds = {name: coverage.kind for name, coverage in labeling.attributes.items()}
    largest = service.communities(_COMMUNITIES_SHOWN)
    communities = [service.members(community.seed) for community in largest.communities]
    found = counted(largest.community_count, "community", "communities")
    say(f"\nSToC found {found}{'. The largest' * (largest.community_count > len(communities))}:")
    rows = [(each.community_id, each.size, _typical(graph, each, kinds)) for each in communities]
    say_rows([("id", "size", "typical of its members"), *rows])

    for move in islice(propose_moves(graph, communities, kinds), _MOST_ATTEMPTS):
        if _try_move(move, service, editor):
            _show_similar(move.edit.new.key, service)
            return move.edit.new.key
        say("  That did not move it as intended, so the changes are undone.")
        editor.apply(move.edit.undoing())
    raise StocError("No node changed community as intended. Try a larger graph, or no files.")


def _try_move(move: Move, service: DemoService, editor: Editor) -> bool:
    key = move.edit.new.key
    _describe(move)
    before = _read_back(key, service, editor)
    target = editor.label_of(move.model) if move.model else None
    editor.apply(move.edit)
    after = _read_back(key, service, editor)
    say(f"{counted(len(list(move.edit.messages())), 'change')} {editor.route}.")
    say(f"\nThe community of {brief(key)}, read back from {editor.witness}:")
    say_rows(
        [
            (when, f"{seen.community_id} ({counted(seen.size, 'member')})")
            for when, seen in (("before", before), ("after", after))
        ]
    )
    if after.community_id == before.community_id:
        return False
    if not move.model:
        return after.size == 1
    together = editor.label_of(move.model) == after.community_id
    if together and after.community_id != target:
        say(f"  {brief(move.model)} left community {target}, and is in this one too.")
    return together


def _read_back(key: str, service: DemoService, editor: Editor) -> answers.Membership:
    label, membership = editor.label_of(key), service.community(key)
    if label != membership.community_id:
        raise StocError(
            f"The service puts {key!r} in community {membership.community_id}, but "
            f"{editor.witness} says {label}. That is a fault in stoc; please report it."
        )
    return membership


def _describe(move: Move) -> None:
    edit = move.edit
    aim = f"becomes like {brief(move.model)}" if move.model else "loses its links"
    say(f"\nNow {brief(edit.new.key)} {aim}:")
    old, new = edit.old.properties, edit.new.properties
    changed = [name for name in {**old, **new} if old.get(name) != new.get(name)]
    rows = [
        (brief(name), f"{brief(old.get(name, '(none)'))} -> {brief(new.get(name, '(none)'))}")
        for name in changed[:_PROPERTIES_SHOWN]
    ]
    if others := changed[_PROPERTIES_SHOWN:]:
        rows.append(("...", counted(len(others), "more property", "more properties")))
    say_rows([*rows, ("links", f"{len(edit.removed):,} removed, {len(edit.added):,} added")])


def _show_similar(key: str, service: DemoService) -> None:
    say(f"\nMost like {brief(key)} now, from /v1/similar:")
    rows = [
        (brief(near.node), f"{near.distance:.2f}", service.community(near.node).community_id)
        for near in service.similar(key, _SIMILAR_SHOWN).nodes
    ]
    say_rows([("node", "distance", "community"), *rows])


def _typical(graph: DemoGraph, community: answers.Members, kinds: Mapping[str, str]) -> str:
    """What the members' attributes have in common; failing that, a few of their keys."""
    members = [graph.node(key).properties for key in community.members]
    traits = []
    for name in sorted(kinds, key=lambda name: kinds[name] != "categorical"):
        values = [member[name] for member in members if name in member]
        if trait := _trait(kinds[name], values, len(members)):
            traits.append(f"{brief(name)} {trait}")
    some_keys = "such as " + ", ".join(map(brief, community.members[:_PROPERTIES_SHOWN]))
    return ", ".join(traits[:_PROPERTIES_SHOWN]) or some_keys


def _trait(kind: str, values: Sequence[Any], member_count: int) -> str | None:
    if kind == "numeric":
        numbers = [value for value in values if isinstance(value, int | float)]
        return f"about {brief(median_low(numbers))}" if 2 * len(numbers) > member_count else None
    if kind not in ("categorical", "set") or not values:
        return None
    counts = Counter(
        item
        for value in values
        for item in dict.fromkeys(map(str, value if isinstance(value, list) else [value]))
    )
    [(commonest, count)] = counts.most_common(1)
    share = count / member_count
    return f"{brief(commonest)} ({share:.0%})" if share >= _TYPICAL_SHARE else None
