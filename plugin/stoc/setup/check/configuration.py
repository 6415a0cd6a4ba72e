"""Whether the running service has the configuration that is being checked."""

from pathlib import Path

from stoc.answers import Configuration
from stoc.config import Config
from stoc.config.comparing import differing_names, digests
from stoc.setup.check.findings import Finding, ok, skipped, warning
from stoc.setup.service_client import get

_BY_COMMAND_LINE = "log.format"


def check_configuration(config: Config, path: Path | None) -> Finding:
    """The service judges its own file, since only it knows its environment and its secrets."""
    if not (running := get(config.http, "/v1/configuration", Configuration)):
        return skipped("Needs the service.")
    if running.fault:
        return warning(f"The service could not load its file again. {running.fault}")
    if running.edited:
        return warning(
            f"The service runs with earlier values of {', '.join(running.edited)}. "
            "Run `stoc reload` to apply the file."
        )
    is_same_file = path and running.file and Path(running.file).resolve() == path.resolve()
    ours = digests(config)
    names = [name for name in differing_names(ours, running.digests) if name != _BY_COMMAND_LINE]
    if names and not is_same_file:
        origin = f"from {running.file}" if running.file else "without a file"
        return warning(
            f"The service was started {origin}, and differs from this file in {', '.join(names)}."
        )
    return ok("The service runs with these settings.")
