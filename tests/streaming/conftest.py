from contextlib import ExitStack

import pytest

from tests.streaming.clients import Clients


@pytest.fixture
def clients(kafka_server, topic):
    with ExitStack() as stack:
        yield Clients(stack, kafka_server.bootstrap_servers, topic)
