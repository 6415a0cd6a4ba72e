"""Whether the address suits a cluster, and whether CDC can feed the connector."""

from stoc.setup.check.findings import Finding, ok, skipped, warning
from stoc.sources.continuity import CDC_IS_OFF
from stoc_cypher.database import Database
from stoc_cypher.inspection.deployment import has_cdc, read_deployment, vector_properties

_SAMPLED_OF_A_LABEL = 1000


def check_database(database: Database) -> Finding:
    deployment = read_deployment(database)
    if deployment and (caution := deployment.routing_caution(database.settings.uri)):
        return warning(caution)
    return ok(f"{database.settings.database!r} is online.")


def check_cdc(database: Database) -> Finding:
    """For changes that come through Kafka, and not from the plugin."""
    if not has_cdc(database):
        return skipped("This edition has none, so your application must send the changes.")
    if not (deployment := read_deployment(database)):
        return skipped("This user may not see txLogEnrichment in SHOW DATABASES.")
    if deployment.cdc_mode == "OFF":
        return warning(f"{CDC_IS_OFF} Ignore this if your application sends the changes.")
    if vectors := vector_properties(database, _SAMPLED_OF_A_LABEL):
        return warning(
            f"The type VECTOR, as in {', '.join(map(repr, vectors))}, may stop the connector. "
            "Store lists of floats instead, or leave these properties out of both the "
            "connector's patterns and the attributes."
        )
    return ok(f"txLogEnrichment is {deployment.cdc_mode}.")
