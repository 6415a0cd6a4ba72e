"""Whether the labelings' properties hold other data, and whether that would stop the service."""

from collections.abc import Collection
from contextlib import suppress

from stoc.answers import Configuration
from stoc.config import Config
from stoc.config.comparing import differing_names, digests
from stoc.pipeline.state.recovery import RecoveredState
from stoc.setup.check.findings import Finding, ok, warning
from stoc.setup.service_client import get
from stoc.sources.neo4j import Neo4jSource
from stoc_core.errors import InputError
from stoc_cypher.community_nodes.ownership import refuse_taking_over
from stoc_cypher.database import Database
from stoc_cypher.foreign import find_in_the_way, refuse_overwriting
from stoc_streaming.checkpoint.folder import StateFolder

_DECISIVE = ("neo4j", "graph", "labelings")


def check_overwriting(config: Config, database: Database) -> Finding:
    refuse_taking_over(database, config.graph, config.labelings)
    if stray := find_in_the_way(database, config.graph, config.labelings):
        adopted = _adopted(config, database)
        if stray.property not in adopted:
            raise stray.refusal()
        refuse_overwriting(database, config.graph, config.labelings, adopted=adopted)
        return warning(
            f"{stray}. The service leaves such values as they are, but would not start on a new "
            "state or another [graph]. Remove them, or set overwrite = true for the labeling."
        )
    if names := [name for name, options in config.labelings.items() if options.overwrite]:
        return ok(f"Allowed for {', '.join(map(repr, names))}. No other data is in the way.")
    return ok("The labelings' properties hold no other data.")


def _adopted(config: Config, database: Database) -> Collection[str]:
    """The properties that a service with these settings keeps, or has kept by its state."""
    running = get(config.http, "/v1/configuration", Configuration)
    if running and not any(
        name.startswith(_DECISIVE) for name in differing_names(digests(config), running.digests)
    ):
        return config.own_properties
    with suppress(OSError, InputError):  # the state may be another user's, or another release's
        identity = Neo4jSource(config, database, lambda _: None).identity
        return RecoveredState(
            StateFolder(config.state_dir), config, identity, lambda _: None
        ).written
    return ()
