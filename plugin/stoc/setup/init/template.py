"""The text of a new configuration."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from stoc.config import FileSettings, HttpSettings
from stoc.config.capture import USUAL_CAPTIONS
from stoc.setup.init.survey import SourceSurvey
from stoc.setup.text import one_line
from stoc_core.graph.selection import Selection
from stoc_core.methods.registry import DEFAULT_METHOD
from stoc_streaming.settings import KafkaSettings

_MOST_COUNTED = 20


def render(survey: SourceSurvey, folder: Path) -> str:
    """For a file in `folder`."""
    tables = [
        _source(survey, folder),
        _graph(survey),
        _attributes(survey),
        _kafka(survey),
        _http(survey),
        _labeling(survey),
    ]
    # Escaping whole lines keeps any name inside its string or comment.
    return "\n".join("".join(f"{one_line(line)}\n" for line in table) for table in tables)


def _source(survey: SourceSurvey, folder: Path) -> Iterator[str]:
    if isinstance(survey.source, FileSettings):
        yield "[files]"
        for name, path in survey.source.paths.items():
            yield _pair(name, _path_from(folder, path))
        yield from (_pair(name, column) for name, column in survey.source.columns.items())
        return
    yield "[neo4j]"
    yield _pair("uri", survey.source.uri)
    yield _pair("user", survey.source.user)
    yield "# The password comes from the environment variable NEO4J_PASSWORD."
    yield _pair("database", survey.source.database)
    if survey.refresh_seconds:
        yield "# The pause between two reads of the whole graph. Once the plugin is there, changes"
        yield "# come straight from it, and this is not used."
        yield _pair("refresh_seconds", survey.refresh_seconds)


def _graph(survey: SourceSurvey) -> Iterator[str]:
    yield "[graph]"
    yield from _counts("Nodes by label", survey.labels)
    if survey.chosen_labels:
        yield _pair("node_labels", list(survey.chosen_labels))
    elif survey.labels or not survey.node_count:
        yield _narrowing("node_labels", survey.labels)
    if members := survey.hints.members:
        yield "# To group only these, and let the other nodes carry the links between them:"
        yield f"# {_pair('members', [members])}"
    values = [hint.far for hint in survey.hints.via if hint.far_is_value]
    if values := [label for label in dict.fromkeys(values) if label in survey.labels]:
        yield "# With the via attributes below, these nodes are mere values:"
        yield f"# {_pair('exclude_labels', values)}"
    yield from _counts("Relationships by type", survey.types)
    if any(survey.types):
        yield _narrowing("relationship_types", survey.types)
    if not set(survey.written) <= {*Selection().exclude_properties, survey.labeling}:
        yield "# These come from earlier runs of stoc, and are never taken for attributes."
        yield _pair("exclude_properties", list(survey.written))
    if survey.key:
        yield f"# {survey.key.reason}"
        yield _pair("key", survey.key.key) if survey.key.key else f"# {_pair('key', 'id')}"
    caption, searched = survey.captions
    if caption:
        yield "# Nodes are shown and searched by this. It has no effect on the communities."
        chosen = Selection(caption=caption, key=survey.key.key if survey.key else None)
        is_usual = {*chosen.caption_properties} <= {*USUAL_CAPTIONS, *chosen.key_properties}
        pair = _pair("caption", caption)
        yield f"# {pair}  # default: inferred" if is_usual else pair
    if searched and survey.kinds:
        yield "# Kept only so that a search finds them."
        yield _pair("search_properties", list(searched))


def _attributes(survey: SourceSurvey) -> Iterator[str]:
    if survey.kinds:
        yield "[graph.attributes]"
        basis = f" from a sample of {survey.sample_size:,} nodes" if survey.sample_size else ""
        yield f"# Inferred{basis}. Only these are used; without this table, all that look useful."
        yield from (_pair(name, kind) for name, kind in survey.kinds.items())
    else:
        yield "# No attribute was found. They are inferred from the graph as it grows."
    for name, reason in sorted(survey.ignored.items()):
        yield f"# Left out: {_name(name)}, since {reason}."
    if survey.hints.via and not survey.kinds:
        yield "[graph.extra_attributes]"
    if survey.hints.via:
        yield "# A member's neighbours can be an attribute. Those relationships are then no links."
    for hint in survey.hints.via:
        source = {"via": hint.type} | ({"property": hint.property} if hint.property else {})
        yield f"# {_pair(hint.name, source)}  # for members of {_name(hint.near)}"


def _kafka(survey: SourceSurvey) -> Iterator[str]:
    kafka = survey.kafka or KafkaSettings()
    off = "" if survey.kafka else "# "
    yield f"# {survey.notes.get('kafka', 'Only if changes are to come through Kafka:')}"
    yield f"{off}[kafka]"
    yield off + _pair("bootstrap_servers", list(kafka.bootstrap_servers))
    yield off + _pair("topics", list(kafka.topics))


def _http(survey: SourceSurvey) -> Iterator[str]:
    default = HttpSettings()
    yield "[http]"
    if note := survey.notes.get("http"):
        yield f"# {note}"
    yield f"{_pair('host', default.host)}  # any other needs a token: set STOC_TOKEN"
    yield _pair("port", survey.http_port or default.port)


def _labeling(survey: SourceSurvey) -> Iterator[str]:
    yield f"[labelings.{_name(survey.labeling)}]  # named for the property that it writes"
    if note := survey.notes.get("labelings"):
        yield f"# {note}"
    yield _pair("method", DEFAULT_METHOD)
    yield ""
    yield "# A second labeling of the same graph: tight circles, each close to one seed node."
    yield "# [labelings.circle]"
    yield f"# {_pair('method', 'stoc')}"


def _counts(title: str, counts: Mapping[str, int]) -> Iterator[str]:
    if names := _commonest(counts):
        yield f"# {title}:"
        width = len(f"{counts[names[0]]:,}")
        yield from (f"#   {counts[name]:>{width},}  {_name(name)}" for name in names)
        if len(counts) > _MOST_COUNTED:
            yield f"#   and {len(counts) - len(names):,} more"


def _narrowing(setting: str, counts: Mapping[str, int]) -> str:
    """A list of only the commonest must not pass for the default."""
    names, total = _commonest(counts) or ["Person"], sum(map(bool, counts))
    default = f"all {total:,}, not only these" if total > len(names) else "all"
    return f"# {_pair(setting, names)}  # default: {default}"


def _commonest(counts: Mapping[str, int]) -> list[str]:
    return sorted(filter(None, counts), key=lambda name: (-counts[name], name))[:_MOST_COUNTED]


def _path_from(folder: Path, path: Path) -> str:
    """Relative if it lies in `folder`, so that the two can move together."""
    folder, path = folder.resolve(), path.absolute().parent.resolve() / path.name
    text = str(path.relative_to(folder) if path.is_relative_to(folder) else path)
    return str(path) if text.startswith("~") else text.replace(os.sep, "/")


def _pair(name: str, value: object) -> str:
    return f"{_name(name)} = {_value(value)}"


def _name(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: object) -> str:
    match value:
        case str():
            return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'
        case list() | tuple():
            return f"[{', '.join(map(_value, value))}]"
        case dict():
            return f"{{ {', '.join(_pair(*entry) for entry in value.items())} }}"
    return str(value)
