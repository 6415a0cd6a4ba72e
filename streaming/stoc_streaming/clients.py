"""Opening kafka-python's clients, and putting their failures into words."""

from typing import Any

from kafka.errors import AuthorizationError, KafkaError, RetriableError, UnknownBrokerIdError
from kafka.net.compat import KafkaNetClient

from stoc_core.errors import ServerError, UnreachableError
from stoc_streaming.security import security_options
from stoc_streaming.settings import ClientSettings

TIMEOUT = 5.0
"""Seconds that a broker may take to answer."""

PASSING_FAULTS = (RetriableError, UnknownBrokerIdError)
"""What a client raises while a broker is down, or a partition has no leader."""


def open_client(kind: type, settings: ClientSettings, timeout: float, **options: Any) -> Any:
    """A connected consumer, producer or admin client."""
    networks = []

    def open_network(**config: Any) -> Any:
        networks.append(KafkaNetClient(**config))
        return networks[-1]

    try:
        return kind(
            bootstrap_servers=list(settings.bootstrap_servers),
            client_id="stoc",
            bootstrap_timeout_ms=int(timeout * 1000),
            reconnect_backoff_max_ms=1000,
            kafka_client=open_network,
            **security_options(settings),
            **options,
        )
    except BaseException as error:
        for network in networks:  # a client that fails to start would leave its thread running
            network.close()
        if isinstance(error, KafkaError):
            raise explain(error, settings) from None
        raise


def explain(error: Exception, settings: ClientSettings) -> ServerError:
    """The error to show for one of kafka-python's."""
    kafka = f"Kafka at {', '.join(settings.bootstrap_servers)}"
    topics = ", ".join(settings.topics)
    if isinstance(error, (*PASSING_FAULTS, TimeoutError)):
        refuses = ", or refuses this client" if settings.uses_tls or settings.uses_sasl else ""
        return UnreachableError(
            f"{kafka} does not answer{refuses}. Start it, or check {_suspects(settings)} "
            f"under [{settings.table}] and the addresses that the brokers advertise."
        )
    if isinstance(error, AuthorizationError):
        return ServerError(
            f"{kafka} denies access to {topics}. Grant this client the ACL Read on a topic of "
            "changes and Write on one of events or dead letters, or name other topics."
        )
    return ServerError(f"{kafka} failed on {topics} with {error}. See the broker's log.")


def _suspects(settings: ClientSettings) -> str:
    """The client reports a failed handshake or login as a broker that is down."""
    names = ["bootstrap_servers", "security_protocol"]
    names += ["sasl_mechanism"] if settings.uses_sasl else []
    names += ["sasl_username", "sasl_password"] if settings.uses_password else []
    names += [name for name, value in settings if name.startswith("sasl_oauth") and value]
    names += ["ssl_cafile", "ssl_certfile"] if settings.uses_tls else []
    return ", ".join(names)
