"""What a checkpoint was made from, and whether the configuration still means the same."""

import hashlib
import json

from stoc.config import Config
from stoc_core.graph.selection import Selection
from stoc_core.saving.codec import to_tree
from stoc_core.saving.derived import build_tag
from stoc_core.saving.records import Dump, Fingerprint, SavedState, SourceIdentity
from stoc_core.saving.tunings import save_options


def save_fingerprint(config: Config, identity: SourceIdentity, selection: Selection) -> Fingerprint:
    """`selection` is the graph's, which also excludes what earlier labelings and runs wrote."""
    by_user = set(config.graph.exclude_properties) - set(config.own_properties)
    return Fingerprint(
        source=identity,
        selection=_save_selection(selection),
        excluded=sorted(selection.exclude_properties),
        written=sorted(set(selection.exclude_properties) - by_user),
        topics=sorted(config.kafka.topics) if config.kafka else [],
        shown=sorted(selection.shown_properties),
    )


def other_graph(saved: SavedState, now: Fingerprint, selection: Selection) -> str | None:
    """Why the checkpoint's graph is not the one that is wanted, if it is not."""
    made = saved.fingerprint
    if made.source != now.source or None in now.source.get("files", {}).values():
        return "the files have changed"
    excluded = set(now.excluded)
    unwanted = excluded - {*selection.declared, *selection.stored_properties}
    if (
        made.selection != now.selection
        or not excluded.issuperset(made.excluded)
        or any(name in unwanted for name in saved.graph.nodes.properties)
    ):
        return "the selection under [graph] has changed"
    return None


def origin_of(config: Config, identity: SourceIdentity) -> str | None:
    """A digest of all that decides a first run's ids. Neo4j and the time do not come again."""
    if not config.files or config.graph.follows_clock or None in identity["files"].values():
        return None
    options = {name: save_options(each) for name, each in config.labelings.items()}
    facts = [to_tree(save_fingerprint(config, identity, config.graph)), options, build_tag()]
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


def _save_selection(selection: Selection) -> Dump:
    """Without defaults. Only in the key does the order have a meaning."""
    apart = {"exclude_properties", "caption", "search_properties"}
    given = selection.model_dump(mode="json", exclude_defaults=True, exclude=apart)
    saved = {name: sorted(each) if isinstance(each, list) else each for name, each in given.items()}
    if (key := given.get("key")) is not None:
        saved["key"] = [list(entry) for entry in key.items()] if isinstance(key, dict) else key
    return saved
