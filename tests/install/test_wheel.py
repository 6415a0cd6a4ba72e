"""What a wheel holds. That it also works is for `make test-install` to show."""

import zipfile

import pytest

from stoc.setup import jar
from tests import ROOT
from tests.install.building import build
from tests.plugin.rig import require_jar

PACKAGES = ["core/stoc_core", "streaming/stoc_streaming", "cypher/stoc_cypher", "plugin/stoc"]


@pytest.mark.jar
def test_the_wheel_holds_the_packages_whole_and_the_jar(tmp_path):
    require_jar()
    with zipfile.ZipFile(build("wheel", tmp_path, STOC_SKIP_JAR="1")) as wheel:
        held = {name for name in wheel.namelist() if ".dist-info/" not in name}
        assert wheel.read("stoc/setup/jar/stoc.jar") == jar.find_jar().read_bytes()
    sources = {
        path.relative_to((ROOT / package).parent).as_posix()
        for package in PACKAGES
        for path in (ROOT / package).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert held == sources | {"stoc/setup/jar/stoc.jar"}
    assert {"stoc/dashboard/index.html", "stoc/report/templates/report.html"} <= held
    assert {f"{package.split('/')[1]}/py.typed" for package in PACKAGES} <= held
