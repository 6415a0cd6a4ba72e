import pytest

from tests.stoc.pipeline.state.shop import GRAPH, LABELINGS, write_shop
from tests.stoc.service.planted import PLANTED_LABELING, write_planted


@pytest.fixture(autouse=True)
def _no_warm_up(monkeypatch):
    """It only compiles ahead of time, and these tests start many services."""
    monkeypatch.setattr("stoc.service.instance.warm_up", lambda _: None)


@pytest.fixture
def shop(tmp_path):
    """Members, carriers, every kind of attribute, and three labelings."""
    files = write_shop(tmp_path)
    return {"state_dir": tmp_path / "state", "files": files, "graph": GRAPH, "labelings": LABELINGS}


@pytest.fixture
def plain(tmp_path):
    """Three groups, and SToC alone."""
    return {
        "state_dir": tmp_path / "state",
        "files": write_planted(tmp_path, 3),
        "labelings": {"community": PLANTED_LABELING},
    }
