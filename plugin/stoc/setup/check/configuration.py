"""Whether the running service has the configuration that is being checked."""

from pathlib import Path

from stoc.answers import Configuration
from stoc.config import Config
from stoc.config.comparing import differing_names, digests
from stoc.setup.check.findings import Finding, ok, warning
from stoc.setup.service_client import get

_OF_THE_PROCESS = ("state_dir", "http.host", "http.port", "log.format")
"""A copy of the file in another place may rightly differ in these."""


def check_configuration(config: Config, path: Path | None) -> Finding | None:
    """None without a service. That judges its own file, since only it knows its secrets."""
    if not (running := get(config.http, "/v1/configuration", Configuration)):
        return None
    if running.fault:
        return warning(f"The service could not load its file again. {running.fault}")
    if running.edited:
        return warning(
            f"The service runs with earlier values of {', '.join(running.edited)}. "
            "Run `stoc reload` to apply the file."
        )
    is_same_file = path and running.file and Path(running.file).resolve() == path.resolve()
    names = differing_names(digests(config), running.digests)
    names = [name for name in names if name not in _OF_THE_PROCESS]
    if names and not is_same_file:
        origin = f"from {running.file}" if running.file else "without a file"
        return warning(
            f"The service was started {origin}, and differs from this file in {', '.join(names)}."
        )
    return ok("The service runs with these settings.")
