import pytest

from tests.stoc.dashboard.browser import new_tab, running_browser
from tests.stoc.dashboard.towns import towns_config
from tests.stoc.service.harness import running_service


@pytest.fixture(scope="package")
def browser():
    with running_browser() as running:
        yield running


@pytest.fixture
def tab(browser):
    with new_tab(browser) as opened:
        yield opened


@pytest.fixture(scope="package")
def towns(tmp_path_factory):
    """A service that no test changes."""
    with running_service(towns_config(tmp_path_factory.mktemp("towns"))) as service:
        yield service
