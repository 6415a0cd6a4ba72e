"""A Kafka that the plugin reaches through a cable of its own."""

from stoc.demo.servers import LocalKafka
from stoc.demo.servers.server import LOOPBACK, free_port
from tests.stoc.service.relay import Relay

# Else a broker that was killed waits 9 s for its own session to end.
_QUICK_RETURN = {"broker.heartbeat.interval.ms": "200", "broker.session.timeout.ms": "2000"}


class Broker(LocalKafka):
    def __init__(self, home):
        super().__init__(home, config=_QUICK_RETURN)
        port = free_port()
        self.cable = Relay(LOOPBACK, port)
        self.cable_address = f"{LOOPBACK}:{self.cable.port}"
        self._config["listeners"] += f",PLUGIN://{LOOPBACK}:{port}"
        self._config["advertised.listeners"] += f",PLUGIN://{self.cable_address}"
        self._config["listener.security.protocol.map"] = ",".join(
            f"{name}:PLAINTEXT" for name in ("PLAINTEXT", "CONTROLLER", "PLUGIN")
        )

    def close(self):
        self.stop()
        self.cable.close()
