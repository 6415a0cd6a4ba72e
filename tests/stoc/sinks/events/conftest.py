import pytest

from tests.stoc.sinks.events.helpers import config_in


@pytest.fixture(autouse=True)
def _no_warm_up(monkeypatch):
    """It only compiles ahead of time, and these tests start many services."""
    monkeypatch.setattr("stoc.service.instance.warm_up", lambda _: None)


@pytest.fixture
def config(tmp_path):
    return config_in(tmp_path)
