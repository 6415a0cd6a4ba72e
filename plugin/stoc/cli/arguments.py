"""From the flags of `stoc cluster` to a configuration."""

import json
from pathlib import Path
from typing import Any

from stoc.config import Config, FileSettings, load_config
from stoc_core.errors import InputError
from stoc_core.methods.registry import parse_options


def configure(
    path: Path | None,
    nodes: Path | None,
    edges: Path | None,
    method: str | None,
    settings: list[str],
) -> Config:
    """`--method` and `--set` go over what the file says, for each of its labelings."""
    if path and (nodes or edges):
        raise InputError("--config names its own source. Leave out --nodes and --edges.")
    if not (path or nodes or edges):
        raise InputError("There is no graph. Give --nodes and --edges, or --config.")
    config = load_config(path) if path else Config(files=FileSettings(nodes=nodes, edges=edges))
    overrides = dict(map(_parse_setting, settings)) | ({"method": method} if method else {})
    labelings = {
        name: parse_options(options.model_dump(exclude_unset=True) | overrides)
        for name, options in config.labelings.items()
    }
    return config.with_labelings(labelings)


def _parse_setting(setting: str) -> tuple[str, Any]:
    name, equals, text = setting.partition("=")
    if not equals:
        raise InputError(f"--set {setting} has no value. Write it like --set tau=0.3.")
    try:
        return name.strip(), json.loads(text)
    except ValueError:
        return name.strip(), text.strip()
