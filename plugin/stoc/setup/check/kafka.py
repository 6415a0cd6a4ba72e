"""Whether changes can get through Kafka."""

from collections.abc import Iterator

from stoc.config import Config
from stoc.config.capture import PREFIX
from stoc.setup.check.brokers import count_partitions, hears_stream
from stoc.setup.check.capture import NO_CAPTURE
from stoc.setup.check.findings import Finding, attempt, failed, ok, skipped, warning
from stoc.setup.check.installation import INSTALL
from stoc.setup.jar.settings import BOOTSTRAP_SERVERS
from stoc_core.errors import StocError
from stoc_cypher.inspection.server import CaptureReport
from stoc_streaming.settings import KafkaSettings

_NO_KAFKA = "There is no [kafka]."


def check_kafka(config: Config, report: CaptureReport | None) -> Iterator[tuple[str, Finding]]:
    sender = report if report and report.sends_to_kafka else None
    kafka, partitions = config.kafka, None
    if kafka is None:
        yield "Kafka", _without_kafka(sender)
    else:
        try:
            partitions = count_partitions(kafka)
            yield "Kafka", ok(f"{', '.join(kafka.bootstrap_servers)} answers.")
        except StocError as error:
            yield "Kafka", failed(str(error))
    if kafka is None or partitions is None:
        yield from ((link, skipped("Needs Kafka.")) for link in ("Topic", "Partitions"))
    else:
        yield "Topic", attempt(lambda: _check_topics(kafka, partitions, sender))
        yield "Partitions", _check_partitions(partitions, sender)


def check_sending(config: Config, report: CaptureReport | None) -> Finding:
    if report is None or not report.capturing:
        return skipped(NO_CAPTURE)
    if not report.sends_to_kafka:
        if config.kafka is None:
            return skipped(_NO_KAFKA)
        return warning(
            f"The plugin sends nothing, since {BOOTSTRAP_SERVERS} is unset. Unless changes get "
            f"there another way, remove [kafka], or run {INSTALL}."
        )
    if report.problem is None:
        return ok(f"The plugin sends to {report.bootstrap_servers}.")
    text = f"{report.problem} Changes waiting: {report.backlog:,}."
    service_creates_it = config.kafka is not None and report.topic in config.kafka.topics
    return warning(text) if service_creates_it and "has no topic" in text else failed(text)


def _without_kafka(sender: CaptureReport | None) -> Finding:
    if sender is None:
        return skipped(_NO_KAFKA)
    return warning(
        f"The plugin sends changes to {sender.topic} at {sender.bootstrap_servers}, but the "
        f"configuration has no [kafka]. Add it, or unset {BOOTSTRAP_SERVERS}."
    )


def _check_topics(
    kafka: KafkaSettings, partitions: dict[str, int], sender: CaptureReport | None
) -> Finding:
    if sender and sender.topic not in kafka.topics:
        return failed(
            f"The plugin sends to {sender.topic}, and the service reads {', '.join(kafka.topics)}. "
            f"Add it to kafka.topics, or change {PREFIX}kafka.topic."
        )
    if missing := [topic for topic, count in partitions.items() if not count]:
        return warning(
            f"There is no topic {', '.join(missing)}. `stoc serve` creates it where it may; "
            "or create it, with one partition."
        )
    if sender is None:
        return ok(f"Found {', '.join(kafka.topics)}.")
    if _sends_elsewhere(kafka, sender):
        return failed(
            f"The plugin sends to {sender.bootstrap_servers}, and its records do not show in "
            f"{sender.topic} here. Name one cluster in {BOOTSTRAP_SERVERS} and under [kafka]."
        )
    return ok(f"{sender.topic} exists, and is the plugin's.")


def _sends_elsewhere(kafka: KafkaSettings, sender: CaptureReport) -> bool:
    """One cluster may go by several addresses, so only the records can tell."""
    addresses = {address.strip() for address in sender.bootstrap_servers.split(",")}
    if sender.problem or not sender.stream or addresses.intersection(kafka.bootstrap_servers):
        return False
    return not hears_stream(kafka, sender.topic, sender.stream)


def _check_partitions(partitions: dict[str, int], sender: CaptureReport | None) -> Finding:
    if not any(partitions.values()):
        return skipped("Needs the topic.")
    for topic, count in partitions.items():
        if count > 1 and sender and topic == sender.topic:
            return warning(f"{topic} has {count}, and the plugin uses the first. One is enough.")
        if count > 1:
            return warning(
                f"{topic} has {count}, among which changes have no order, so the service may have "
                "to ask Neo4j about them. A topic with one partition is quicker."
            )
    return ok("One for each topic.")
