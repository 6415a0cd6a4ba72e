"""Notices what no message tells: that a database was replaced, or that its CDC was turned off.

A restore does both, and so does a pause on Aura.
"""

from collections.abc import Callable

from stoc.config import Config
from stoc.sources.contract import Interruption
from stoc_cypher.capture import read_position
from stoc_cypher.database import Database
from stoc_cypher.inspection.deployment import CDC_CURE, element_prefix, has_cdc, read_deployment

CDC_IS_OFF = (
    "CDC is off for this database, as it is after a restore or a pause on Aura, so the Neo4j "
    f"Connector for Kafka sends no changes. {CDC_CURE}"
)
_REPLACED = "the database was restored or replaced, and its nodes have other element ids"


class Continuity:
    """Belongs to the pipeline's thread."""

    def __init__(self, config: Config, database: Database, warn: Callable[[str], None]) -> None:
        self._database = database
        self.store_id, self.element_prefix = database.store_id(), element_prefix(database)
        deployment = read_deployment(database)
        if deployment and (caution := deployment.routing_caution(database.settings.uri)):
            warn(caution)
        self._may_need_cdc = (
            bool(config.kafka) and has_cdc(database) and not _plugin_sends(database)
        )
        self._is_cdc_off = self._may_need_cdc and bool(deployment and deployment.cdc_mode == "OFF")
        self.had_cdc = self._may_need_cdc and bool(deployment) and not self._is_cdc_off
        """Only then is it known that the changes do not come some other way."""
        if self._is_cdc_off:
            warn(f"{CDC_IS_OFF} Ignore this if your application sends the changes.")

    def go_back(self, prefix: str | None, *, had_cdc: bool) -> str | None:
        """To what a checkpoint knew. Returns why its graph is of no use, if it is not."""
        self.had_cdc |= had_cdc and self._may_need_cdc
        if prefix and self.element_prefix and prefix != self.element_prefix:
            return _REPLACED
        return "CDC was turned off" if self.had_cdc and self._is_cdc_off else None

    def check(self) -> Interruption:
        """Tells of each loss once."""
        database, loss = self._database, None
        store_id, prefix = database.store_id(), element_prefix(database)
        if self._may_need_cdc and (deployment := read_deployment(database)):
            was_off, self._is_cdc_off = self._is_cdc_off, deployment.cdc_mode == "OFF"
            self.had_cdc |= not self._is_cdc_off
            loss = "CDC was off for a time" if was_off and not self._is_cdc_off else None
        known = self.element_prefix or prefix
        if store_id != self.store_id or (prefix or known) != known:
            loss = _REPLACED
        self.store_id, self.element_prefix = store_id, prefix or known
        if not (self.had_cdc and self._is_cdc_off):
            return Interruption(loss=loss)
        other_way = "If changes come another way now, restart the service with --read-again."
        return Interruption(f"{CDC_IS_OFF} {other_way}", loss)


def _plugin_sends(database: Database) -> bool:
    position = read_position(database)
    return bool(position and position.sends_to_kafka)
