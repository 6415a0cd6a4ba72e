"""Whether Neo4j is a release that we support, and has loaded the plugin."""

from fnmatch import fnmatchcase
from importlib.metadata import version

from stoc.setup.check.findings import Finding, failed, ok, skipped, warning
from stoc.setup.jar.conf import ALLOWLIST
from stoc.setup.plugin import Plugin
from stoc_cypher.database import Database
from stoc_cypher.inspection.server import neo4j_version
from stoc_cypher.settings import refusal_of_release

INSTALL = "`stoc plugin install --neo4j-home DIR --config FILE`, and restart Neo4j"


def check_release(database: Database) -> Finding:
    release = neo4j_version(database)
    if refusal := refusal_of_release(release):
        return failed(refusal)
    return ok(f"{release} is supported.")


def check_plugin(plugin: Plugin) -> Finding:
    if not plugin.is_installed:
        return warning(
            "Not found, so there are no stoc.* procedures, and no direct feed of changes. To have "
            f"it, run {INSTALL}."
        )
    if plugin.report is None:
        return warning("The jar is loaded, but does not tell its version. See the next two lines.")
    if plugin.report.version != version("stoc"):
        return failed(
            f"Neo4j has version {plugin.report.version}, and this is stoc {version('stoc')}. "
            f"Run {INSTALL}."
        )
    return ok(f"Version {plugin.report.version}, as this package.")


def check_allowlist(plugin: Plugin) -> Finding:
    if plugin.allowlist is None:
        return skipped(f"This user may not see settings. {ALLOWLIST} must let stoc.* through.")
    if not plugin.is_installed:
        return skipped("Needs the plugin.")
    # Only a pattern that covers every name under stoc matches the asterisk itself.
    if any(fnmatchcase("stoc.*", pattern.strip()) for pattern in plugin.allowlist.split(",")):
        return ok("It lets stoc.* through.")
    cure = "Add stoc.* to it in neo4j.conf, and restart Neo4j."
    if plugin.is_callable:
        return warning(f"{ALLOWLIST}={plugin.allowlist} may hide some stoc.* procedures. {cure}")
    return failed(f"{ALLOWLIST}={plugin.allowlist} hides the plugin's procedures. {cure}")
