"""What the demo does. Every community, label and distance in it is read from a server."""

from itertools import islice

from stoc import answers
from stoc.config import DEFAULT_LABELING
from stoc.demo.editors import Editor
from stoc.demo.findings import (
    show_circles,
    show_communities,
    show_explanation,
    show_learned,
    show_similar,
)
from stoc.demo.graph import DemoGraph
from stoc.demo.moves import Move, propose_moves
from stoc.demo.narration import brief, counted, say, say_rows
from stoc.demo.service import METHODS, DemoService
from stoc_core.errors import StocError

_COMMUNITIES_SHOWN = 5
_PROPERTIES_SHOWN = 3
_MOST_ATTEMPTS = 6


def tell_story(graph: DemoGraph, service: DemoService, editor: Editor) -> str:
    """Returns the key of the node that it moved."""
    labeling = service.status().labelings[DEFAULT_LABELING]
    largest = service.communities(_COMMUNITIES_SHOWN)
    show_communities(largest)
    if labeling.learned:
        show_learned(labeling.learned)
    show_circles(service)

    communities = [service.describe(community) for community in largest.communities]
    for move in islice(propose_moves(graph, communities, labeling.attributes), _MOST_ATTEMPTS):
        if _try_move(move, service, editor):
            key = move.edit.new.key
            show_explanation(service.explain(key))
            show_similar(key, service)
            return key
        say("  That did not move it as intended, so the changes are undone.")
        editor.apply(move.edit.undoing())
    raise StocError("No node changed community as intended. Try a larger graph, or no files.")


def _try_move(move: Move, service: DemoService, editor: Editor) -> bool:
    key = move.edit.new.key
    _describe(move)
    before = {name: _read_back(key, name, service, editor) for name in METHODS}
    target = editor.label_of(move.model, DEFAULT_LABELING) if move.model else None
    editor.apply(move.edit)
    after = {name: _read_back(key, name, service, editor) for name in METHODS}
    say(f"{counted(len(list(move.edit.messages())), 'change')} {editor.route}.")
    say(f"\nThe labels of {brief(key)}, read back from {editor.label_source}:")
    rows = [
        (when, *(f"{each.community_id} ({counted(each.size, 'member')})" for each in seen.values()))
        for when, seen in (("before", before), ("after", after))
    ]
    say_rows([("", *METHODS), *rows])

    left = [name for name in METHODS if after[name].community_id != before[name].community_id]
    if not move.model:  # blend may keep a node without links, for its attributes
        return any(after[name].size == 1 for name in left)
    if DEFAULT_LABELING not in left:
        return False
    joined = after[DEFAULT_LABELING]
    together = editor.label_of(move.model, DEFAULT_LABELING) == joined.community_id
    if together and joined.community_id != target:
        say(f"  {brief(move.model)} left community {target}, and is in this one too.")
    return together


def _read_back(key: str, labeling: str, service: DemoService, editor: Editor) -> answers.Membership:
    label, membership = editor.label_of(key, labeling), service.community(key, labeling)
    if label != membership.community_id:
        raise StocError(
            f"The service puts {key!r} in {labeling} {membership.community_id}, but "
            f"{editor.label_source} says {label}. That is a fault in stoc; please report it."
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
