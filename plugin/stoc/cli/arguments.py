"""From the flags of `stoc cluster` and `stoc init` to a configuration."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from pydantic.alias_generators import to_snake

from stoc.config import Config, FileSettings, load_config
from stoc_core.errors import InputError
from stoc_core.graph.selection import Selection
from stoc_core.methods.registry import parse_options

FileFlags = Mapping[str, Path | str | None]
"""The settings of `[files]`, each None if its flag is not given."""


def split_key_flags(given: list[str] | None) -> tuple[str | None, tuple[str, ...]]:
    """One `--key` names a column under `[files]`. Several are the parts of `graph.key`."""
    names = tuple(dict.fromkeys(given or ()))
    return (names[0], ()) if len(names) == 1 else (None, names)


def files_of(flags: FileFlags) -> FileSettings | None:
    """None if no file is named."""
    given = _given(flags)
    if not any(isinstance(value, Path) for value in given.values()):
        return None
    if "graph" in given and {"nodes", "edges"} & {*given}:
        raise InputError("--graph holds both nodes and edges. Leave out --nodes and --edges.")
    return FileSettings.parse(given, "Flags")


def refuse_columns(flags: FileFlags, key_parts: tuple[str, ...]) -> None:
    """For a source that has none."""
    for setting in ["key"] if key_parts else _given(flags):
        raise InputError(
            f"--{setting.replace('_', '-')} names a column of a file. "
            "For Neo4j, the key and the weight are set under [graph] in the configuration."
        )


def configure(
    path: Path | None,
    flags: FileFlags,
    method: str | None,
    settings: list[str],
    key_parts: tuple[str, ...] = (),
    caption: list[str] | None = None,
) -> Config:
    """Columns go over what the file says, and so do `--method` and `--set`, for each labeling."""
    files = files_of(flags)
    if path and files:
        raise InputError("--config names its own source. Leave out --nodes, --edges and --graph.")
    if not (path or files):
        raise InputError("There is no graph. Give --nodes and --edges, or --graph, or --config.")
    config = load_config(path) if path else Config(files=files)
    if not config.files:
        refuse_columns(flags, key_parts)
    elif path:
        files = FileSettings.parse(dict(config.files) | _given(flags), "Flags")
        config = config.model_copy(update={"files": files})
    if key_parts and config.files:
        graph = Selection.parse(
            config.graph.model_dump(exclude_unset=True) | {"key": key_parts}, "Flags"
        )
        files = config.files.model_copy(update={"key": None})
        config = config.model_copy(update={"graph": graph, "files": files})
    if caption:
        names = Selection.parse({"caption": caption if any(caption) else ""}, "Flags").caption
        graph = config.graph.model_copy(update={"caption": names})
        config = config.model_copy(update={"graph": graph})
    overrides = dict(map(_parse_setting, settings)) | ({"method": method} if method else {})
    labelings = {
        name: parse_options(options.model_dump(exclude_unset=True) | overrides)
        for name, options in config.labelings.items()
    }
    return config.with_labelings(labelings)


def split_limits(settings: list[str], names: Collection[str]) -> tuple[list[str], dict[str, Any]]:
    """The `--set` flags that are for the method, and the values of those with these names."""
    parsed = {setting: _parse_setting(setting) for setting in settings}
    limits = {name: value for name, value in parsed.values() if to_snake(name) in names}
    return [setting for setting in settings if parsed[setting][0] not in limits], limits


def spark_settings(given: list[str]) -> dict[str, str]:
    for setting in given:
        if "=" not in setting:
            raise InputError(
                f"--spark-conf {setting} has no value. Write it like spark.executor.memory=4g."
            )
    return {name.strip(): value for name, _, value in (each.partition("=") for each in given)}


def _given(flags: FileFlags) -> dict[str, Path | str]:
    return {setting: value for setting, value in flags.items() if value is not None}


def _parse_setting(setting: str) -> tuple[str, Any]:
    name, equals, text = setting.partition("=")
    if not equals:
        raise InputError(f"--set {setting} has no value. Write it like --set tau=0.3.")
    try:
        return name.strip(), json.loads(text)
    except ValueError:
        return name.strip(), text.strip()
