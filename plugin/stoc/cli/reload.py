"""`stoc reload`. The service reads its own file, so this needs no kernel and no driver."""

from pathlib import Path
from typing import Annotated

import typer


def reload(
    config: Annotated[Path, typer.Option(help="The configuration file.")] = Path("stoc.toml"),
    timeout: Annotated[float, typer.Option(min=1, max=3600, help="Seconds to wait.")] = 3600,
) -> None:
    """Have the running service apply its edited configuration. Community ids are kept."""
    from stoc.answers import Reload
    from stoc.config import load_config
    from stoc.setup.check.configuration import check_configuration
    from stoc.setup.service_client import post
    from stoc.setup.text import one_line

    configured = load_config(config)
    done = post(configured.http, "/v1/reload", {"timeout": timeout}, Reload)
    changed = f"Changed: {', '.join(done.changed)}." if done.changed else "No setting has changed."
    print(one_line(f"Reloaded. {changed} The graph has {done.status.node_count:,} nodes."))
    for warning in done.status.warnings:
        print(f"Warning: {one_line(warning)}")
    if (finding := check_configuration(configured, config)) and finding.verdict != "ok":
        print(f"Warning: {one_line(finding.text)}")
