"""What a checkpoint was made from, and whether the configuration still means the same."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from stoc.config import Config, FileSettings
from stoc_core.graph.selection import Selection
from stoc_core.saving.derived import build_tag
from stoc_core.saving.tunings import save_options
from stoc_core.storage.arrays import Tree


def files_identity(files: FileSettings) -> Tree:
    """By their contents, so that they may be moved or copied."""
    return {"files": {role: _digest_of(path) for role, path in files if path}}


def save_fingerprint(config: Config, identity: Tree, selection: Selection) -> Tree:
    """`selection` is the graph's, which also excludes what earlier labelings and runs wrote."""
    by_user = set(config.graph.exclude_properties) - set(config.own_properties)
    return {
        "source": identity,
        "selection": _save_selection(selection),
        "excluded": sorted(selection.exclude_properties),
        "written": sorted(set(selection.exclude_properties) - by_user),
        "topics": _topics_of(config),
    }


def is_foreign(saved: Tree, identity: Tree) -> bool:
    """Whether it speaks of other nodes altogether. Other files count as a new edition."""
    return bool(saved["source"].get("neo4j") != identity.get("neo4j"))


def other_graph(saved: Tree, identity: Tree, selection: Selection) -> str | None:
    """Why the checkpoint's graph is not the one that is wanted, if it is not."""
    made = saved["fingerprint"]
    if made["source"] != identity or None in identity.get("files", {}).values():
        return "the files have changed"
    excluded = set(selection.exclude_properties)
    if (
        made["selection"] != _save_selection(selection)
        or not excluded.issuperset(made["excluded"])
        or any(name in excluded - {*selection.declared} for name in _properties_in(saved))
    ):
        return "the selection under [graph] has changed"
    return None


def other_topics(saved: Tree, config: Config) -> str | None:
    return "the topics have changed" if saved["topics"] != _topics_of(config) else None


def other_key(saved: Tree, selection: Selection) -> bool:
    return bool(saved["selection"].get("key") != _save_selection(selection).get("key"))


def origin_of(config: Config, identity: Tree) -> str | None:
    """A digest of all that decides a first run's ids. Neo4j will not be the same again."""
    if not config.files or None in identity["files"].values():
        return None
    options = {name: save_options(each) for name, each in config.labelings.items()}
    facts = [save_fingerprint(config, identity, config.graph), options, build_tag()]
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


def _save_selection(selection: Selection) -> Tree:
    """Without defaults. Only in a table of keys does the order have a meaning."""
    given = selection.model_dump(mode="json", exclude_defaults=True, exclude={"exclude_properties"})
    saved = {name: sorted(each) if isinstance(each, list) else each for name, each in given.items()}
    if isinstance(selection.key, dict):
        saved["key"] = [list(entry) for entry in selection.key.items()]
    return saved


def _properties_in(saved: Tree) -> list[str]:
    return list(saved["graph"]["nodes"]["properties"])


def _topics_of(config: Config) -> list[str]:
    return sorted(config.kafka.topics) if config.kafka else []


def _digest_of(path: Path) -> str | None:
    """None for a pipe, which can be read only once, and where the reader has a fault to name."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None
