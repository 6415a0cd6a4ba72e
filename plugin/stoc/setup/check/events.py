"""Whether events can get to Kafka. Nothing is created or sent."""

from contextlib import closing

from kafka import KafkaAdminClient, errors

from stoc.setup.check.findings import Finding, failed, ok, warning
from stoc_streaming.clients import TIMEOUT, explain, open_client
from stoc_streaming.settings import EventSettings


def check_events(settings: EventSettings) -> Finding:
    name, brokers = settings.topic, ", ".join(settings.bootstrap_servers)
    admin = open_client(KafkaAdminClient, settings, TIMEOUT, request_timeout_ms=int(TIMEOUT * 1000))
    try:
        with closing(admin):
            [topic] = admin.describe_topics([name])
    except errors.KafkaError as error:
        raise explain(error, settings) from None
    fault = errors.for_code(topic["error_code"])
    if fault is errors.UnknownTopicOrPartitionError:
        return warning(
            f"{brokers} has no topic {name}. `stoc serve` creates it where it may; or create it."
        )
    if fault is not errors.NoError:
        raise explain(fault(name), settings)
    if "WRITE" not in (topic.get("authorized_operations") or ["WRITE"]):
        return failed(f"{brokers} denies writing to {name}. Grant this client the ACL Write.")
    return ok(f"They go to {name} at {brokers}.")
