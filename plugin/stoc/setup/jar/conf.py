"""Edits to the text of neo4j.conf, which leave the user's own lines as they are."""

import re
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from typing import TypeGuard

import javaproperties
from javaproperties import KeyValue, PropertiesElement

from stoc.config.capture import PREFIX

ALLOWLIST = "dbms.security.procedures.allowlist"

_BEGIN = (
    "# BEGIN stoc. Neo4j needs the jar to start with these; `stoc plugin uninstall` removes both."
)
_END = "# END stoc"
_ALLOWED = f"# stoc.* was added to {ALLOWLIST}."
_REPLACED = "# Replaced by stoc: "
_OUR_ITEM = re.compile(r",stoc\.\*(?=\s*(?:,|$))|(?<=[=:\s])stoc\.\*\s*?(?:,|$)")
_SOME_PROCEDURES = ("stoc.await", "stoc.members", "stoc.cluster.write", "stoc.capture.position")


def with_plugin(text: str, settings: Mapping[str, str]) -> str:
    """`text` with our block at its end. What the block had and `settings` does not name, stays."""
    rest, block = _split(text)
    newline = "\r\n" if "\r\n" in text else "\n"
    ours = {entry.key: entry.source.strip() for entry in block if _is_ours(entry)}
    notes = [_ALLOWED] if _has_note(block) else []
    lines = []
    for entry in rest:
        source = entry.source
        if isinstance(entry, KeyValue):
            ours.pop(entry.key, None)  # Neo4j refuses a name that is set twice
            if entry.key in settings:
                source = "".join(_REPLACED + line for line in source.splitlines(keepends=True))
            elif entry.key == ALLOWLIST and not _allows_us(entry.value):
                item = ",stoc.*" if entry.value.strip() else "stoc.*"
                source, notes = source.rstrip("\r\n") + item + newline, [_ALLOWED]
        lines.append(source if source.endswith(("\r", "\n")) else source + newline)
    for name, value in settings.items():
        # Escapes keep the file ASCII: Neo4j 5 reads it as Latin-1, later releases as UTF-8.
        ours[name] = f"{name}={_escaped(value)}" if value else ""
    new_block = [_BEGIN, *notes, *filter(None, (ours[name] for name in sorted(ours))), _END]
    return "".join([*lines, *(line + newline for line in new_block)])


def without_plugin(text: str) -> str:
    """`text` with no trace of the plugin, whoever wrote its settings."""
    rest, block = _split(text)
    lines = []
    for entry in rest:
        if isinstance(entry, KeyValue) and entry.key == ALLOWLIST and _has_note(block):
            body = entry.source.rstrip("\r\n")
            lines.append(_OUR_ITEM.sub("", body, count=1) + entry.source[len(body) :])
        elif not _is_ours(entry) and not entry.source.startswith(_REPLACED):
            lines.append(entry.source)
    return "".join(lines)


def values_in(text: str) -> dict[str, str]:
    return javaproperties.loads(text)


def _split(text: str) -> tuple[list[PropertiesElement], list[PropertiesElement]]:
    """The user's lines, and ours. A foreign line within our marks is the user's."""
    rest: list[PropertiesElement] = []
    block: list[PropertiesElement] = []
    inside = False
    for entry in javaproperties.parse(text):
        line = entry.source.strip()
        is_mark = line.startswith("# BEGIN stoc.") or line in (_END, _ALLOWED)
        inside = line != _END if is_mark else inside
        (block if is_mark or (inside and _is_ours(entry)) else rest).append(entry)
    return rest, block


def _is_ours(entry: PropertiesElement) -> TypeGuard[KeyValue]:
    return isinstance(entry, KeyValue) and entry.key.startswith(PREFIX)


def _has_note(block: Iterable[PropertiesElement]) -> bool:
    return any(entry.source.strip() == _ALLOWED for entry in block)


def _allows_us(allowlist: str) -> bool:
    patterns = [pattern.strip() for pattern in allowlist.split(",")]
    return any(all(fnmatchcase(name, pattern) for name in _SOME_PROCEDURES) for pattern in patterns)


def _escaped(value: str) -> str:
    """Colons need no escape in a value, and addresses read better without."""
    return javaproperties.join_key_value("", value, separator="").replace("\\:", ":")
