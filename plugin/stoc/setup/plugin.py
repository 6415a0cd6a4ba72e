"""What can be learnt of the plugin in a running Neo4j."""

from dataclasses import dataclass

from stoc.config import Config
from stoc.config.capture import PREFIX
from stoc.setup.jar.conf import ALLOWLIST
from stoc_core.errors import ServerError, StocError, UnreachableError
from stoc_cypher.capture import has_plugin
from stoc_cypher.database import Database
from stoc_cypher.inspection.captions import find_shown
from stoc_cypher.inspection.server import CaptureReport, read_capture_report, read_settings


@dataclass(frozen=True)
class Plugin:
    settings: dict[str, str]
    """Without their prefix. Neo4j lists them if it has the jar, whatever the allowlist says."""
    allowlist: str | None
    """None if the user may not see settings."""
    is_callable: bool
    report: CaptureReport | None
    refusal: str | None
    """Why a plugin that can be called gave no report."""

    @property
    def is_installed(self) -> bool:
        return self.is_callable or bool(self.settings)

    def setting(self, name: str) -> str:
        """The report has the main ones, for users who may not see settings."""
        reported = self.report and {
            "kafka.bootstrap_servers": self.report.bootstrap_servers,
            "kafka.topic": self.report.topic,
            "service.url": self.report.service_url,
        }
        return (self.settings or reported or {}).get(name, "")


def with_captions(config: Config) -> tuple[Config, str | None]:
    """The same with the captions that Neo4j's nodes have, and a remark if it cannot be asked."""
    if config.neo4j is None or config.graph.caption is not None:
        return config, None
    try:
        with Database(config.neo4j) as database:
            graph = config.graph.showing(find_shown(database, config.graph))
    except StocError:
        return config, (
            "Neo4j could not be asked which properties name its nodes, so the capture takes name "
            "and title. If they are others, set caption under [graph], and install again."
        )
    return config.model_copy(update={"graph": graph}), None


def find_plugin(database: Database) -> Plugin:
    listed = read_settings(database, PREFIX, ALLOWLIST) or {}
    allowlist = listed.pop(ALLOWLIST, None)
    settings = {name.removeprefix(PREFIX): value for name, value in listed.items()}
    report = refusal = None
    if is_callable := has_plugin(database):
        try:
            report = read_capture_report(database)
        except UnreachableError:
            raise
        except ServerError as error:
            refusal = str(error)
    return Plugin(settings, allowlist, is_callable, report, refusal)
