"""In which settings two configurations differ."""

import hashlib
import json
from collections.abc import Iterator, Mapping

from pydantic import BaseModel, SecretStr
from pydantic_core import to_jsonable_python

from stoc.config import Config


def differing(config: Config, other: Config) -> list[str]:
    """The names of the settings, as `graph.key`."""
    return differing_names(dict(_settings(config)), dict(_settings(other)))


def differing_names(some: Mapping[str, object], others: Mapping[str, object]) -> list[str]:
    """A table that only one side has is named once, and not by each of its settings."""
    alone = some.keys() ^ others.keys()
    names = alone | {name for name in some.keys() - alone if some[name] != others[name]}
    tables = tuple(f"{name}." for name in names)
    return sorted(name for name in names if not name.startswith(tables))


def digests(config: Config) -> dict[str, str]:
    """By which another process can compare its settings with these. Secrets have none."""
    return {
        name: hashlib.sha256(json.dumps(to_jsonable_python(value)).encode()).hexdigest()[:16]
        for name, value in _settings(config)
        if not isinstance(value, SecretStr)
    }


def _settings(config: Config) -> Iterator[tuple[str, object]]:
    labelings = {f"labelings.{name}": each for name, each in config.labelings.items()}
    for name, value in (_fields(config) | labelings).items():
        if isinstance(value, BaseModel):
            settings = _fields(value)
            if value is config.graph:  # which also excludes what the labelings write
                excluded = set(config.graph.exclude_properties) - set(config.own_properties)
                settings["exclude_properties"] = sorted(excluded)
            yield name, True
            yield from ((f"{name}.{setting}", each) for setting, each in settings.items())
        elif name != "labelings":
            yield name, value
    yield "the default labeling", next(iter(config.labelings))


def _fields(table: BaseModel) -> dict[str, object]:
    """Iterating over it would also give the properties that it has cached."""
    return {name: getattr(table, name) for name in type(table).model_fields}
