"""Installing into a Neo4j home. Other tests show that real servers start with the result."""

import os
import subprocess
import sys
import zipfile

import javaproperties
import pytest

from stoc.config import Config
from stoc.setup import jar
from stoc.setup.jar.conf import ALLOWLIST
from stoc_core.errors import InputError
from tests.plugin.rig import require_jar
from tests.stoc.service.harness import write_config

pytestmark = pytest.mark.jar
USERS_LINES = "# Größe\nserver.jvm.additional=-Da\n\nserver.jvm.additional=-Db \\\n  -Dc\n".encode()
TABLES = {
    "neo4j": {"database": "films"},
    "kafka": {"bootstrap_servers": ["one:1", "two:2"], "topics": ["first", "second"]},
    "http": {"host": "0.0.0.0", "port": 8000, "token": "a=b\\c"},
    "graph": {
        "node_labels": ["Person", "Film, `short`"],
        "relationship_types": ["認識"],
        "key": {"Person": "name", "Film, `short`": "title"},
        "attributes": {"home town": "categorical"},
        "caption": {"Person": "nick"},
    },
    "labelings": {"circle": {"attributes": {"age": "numeric"}}},
}


@pytest.fixture
def home(tmp_path):
    require_jar()
    for folder in ("conf", "plugins", "lib"):
        (tmp_path / folder).mkdir()
    for name in ("neo4j-kernel-5.26.30.jar", "neo4j-kernel-api-5.26.30.jar"):
        (tmp_path / "lib" / name).touch()
    conf(tmp_path).write_bytes(USERS_LINES)
    return tmp_path


def conf(home):
    return home / "conf" / "neo4j.conf"


def values(home, prefix="dbms."):
    pairs = javaproperties.loads(conf(home).read_bytes(), object_pairs_hook=list)
    chosen = [(name, value) for name, value in pairs if name.startswith(prefix)]
    assert len(dict(chosen)) == len(chosen), "Neo4j refuses a name that is set twice."
    return dict(chosen)


def files(home):
    return {path: path.read_bytes() for path in home.rglob("*") if path.is_file()}


def config(**tables):
    return Config.parse(TABLES | tables, "Test")


def stoc(*arguments, folder=None, **variables):
    command = [sys.executable, "-m", "stoc", "plugin", *map(str, arguments)]
    others = {name: value for name, value in os.environ.items() if not name.startswith("NEO4J_")}
    given = others | {name: str(value) for name, value in variables.items()}
    return subprocess.run(command, capture_output=True, text=True, cwd=folder, env=given)


def test_a_configuration_sets_addresses_and_narrows_the_capture(home):
    jar.install(home, config())
    assert (home / "plugins" / "stoc.jar").read_bytes() == jar.find_jar().read_bytes()
    assert values(home) == {
        "dbms.stoc.service.url": "http://127.0.0.1:8000",
        "dbms.stoc.service.token": "a=b\\c",
        "dbms.stoc.database": "films",
        "dbms.stoc.kafka.bootstrap_servers": "one:1,two:2",
        "dbms.stoc.kafka.topic": "first",
        "dbms.stoc.capture.labels": "Person,`Film, ``short```",
        "dbms.stoc.capture.types": "認識",
        "dbms.stoc.capture.properties": "age,circle,`home town`,name,nick,title,weight",
    }


def test_the_capture_takes_the_usual_captions_unless_they_are_excluded(home):
    jar.install(home, config(graph={"attributes": {}, "exclude_properties": ["title"]}))
    assert values(home)["dbms.stoc.capture.properties"] == "age,circle,name,weight"


def test_installing_again_keeps_what_it_does_not_set(home):
    jar.install(home, config(), {"dbms.stoc.capture.buffer_size": "1g"})
    first = files(home)
    jar.install(home, config())
    jar.install(home, None)
    assert files(home) == first
    jar.install(home, config(graph={}))
    assert values(home, "dbms.stoc.capture") == {"dbms.stoc.capture.buffer_size": "1g"}


@pytest.mark.parametrize("newline", [b"\n", b"\r\n"])
def test_uninstall_restores_the_home(home, newline):
    conf(home).write_bytes(USERS_LINES.replace(b"\n", newline))
    conf(home).chmod(0o640)
    before = files(home)
    jar.install(home, config())
    assert conf(home).read_bytes().startswith(before[conf(home)])
    assert conf(home).stat().st_mode & 0o777 == 0o640
    assert jar.uninstall(home)
    assert files(home) == before
    assert not jar.uninstall(home)


def test_the_users_own_settings_are_never_doubled_and_go_with_the_jar(home):
    conf(home).write_bytes(
        USERS_LINES + b"dbms.stoc.kafka.topic = \\\n  mine\ndbms.stoc.kafka.config_file=k"
    )
    jar.install(home, config())
    assert values(home)["dbms.stoc.kafka.topic"] == "first"
    assert values(home)["dbms.stoc.kafka.config_file"] == "k"
    conf(home).write_bytes(conf(home).read_bytes() + b"dbms.stoc.database=later\n")
    jar.install(home, None)
    assert values(home)["dbms.stoc.database"] == "later"
    jar.uninstall(home)
    assert conf(home).read_bytes() == USERS_LINES


@pytest.mark.parametrize(
    ("allowed", "widened"),
    [
        ("apoc.*", "apoc.*,stoc.*"),
        ("stoc.await", "stoc.await,stoc.*"),
        ("", "stoc.*"),
        ("*", "*"),
        ("apoc.*,stoc.*", "apoc.*,stoc.*"),
    ],
)
def test_a_narrow_allowlist_is_widened_and_restored(home, allowed, widened):
    conf(home).write_text(line := f"{ALLOWLIST}={allowed}\n")
    jar.install(home, None)
    jar.install(home, None)
    assert values(home) == {ALLOWLIST: widened}
    jar.uninstall(home)
    assert conf(home).read_text() == line


def test_an_unsupported_release_is_refused_and_untouched(home):
    (home / "lib" / "neo4j-kernel-5.26.30.jar").rename(home / "lib" / "neo4j-kernel-4.4.40.jar")
    before = files(home)
    with pytest.raises(InputError, match=r"Neo4j 4\.4\.40 is not supported"):
        jar.install(home, config())
    assert files(home) == before


def test_what_would_stop_neo4j_is_refused(home):
    with pytest.raises(InputError, match=r"no setting 'kafka\.topik'.*kafka\.topic"):
        jar.install(home, None, {"kafka.topik": "changes"})
    with pytest.raises(InputError, match="has no folder conf"):
        jar.install(home / "lib", None)


def test_the_commands(home):
    bare = stoc("install", "--neo4j-home", home)
    assert (bare.returncode, "with no Kafka" in bare.stdout) == (0, True)
    path = write_config(home / "stoc.toml", TABLES)
    done = stoc("install", "--neo4j-home", home, "--config", path, "--set", "kafka.topic=other")
    assert (done.returncode, values(home)["dbms.stoc.kafka.topic"]) == (0, "other")
    assert stoc("uninstall", "--neo4j-home", home).returncode == 0
    assert conf(home).read_bytes() == USERS_LINES


def test_without_kafka_no_limit_is_set_and_none_is_lifted(home):
    jar.install(home, config(kafka=None))
    assert values(home, "dbms.stoc.capture") == values(home, "dbms.stoc.kafka") == {}
    jar.install(home, None, {"capture.properties": "name"})
    jar.install(home, config(kafka=None))
    assert values(home, "dbms.stoc.capture") == {"dbms.stoc.capture.properties": "name"}


def test_a_plain_command_takes_the_addresses_from_the_usual_file_at_first(home):
    write_config(home / "stoc.toml", TABLES)
    assert stoc("install", folder=home, NEO4J_HOME=home).returncode == 0
    first = values(home)
    assert (first["dbms.stoc.database"], values(home, "dbms.stoc.capture")) == ("films", {})
    write_config(home / "stoc.toml", {"neo4j": {}})
    assert "keeps its settings" in stoc("install", folder=home, NEO4J_HOME=home).stdout
    assert values(home) == first


@pytest.mark.parametrize("named", ["var/lib/neo4j", "usr/share/neo4j", "etc/neo4j"])
@pytest.mark.parametrize("says_where", [True, False])
def test_a_package_keeps_its_folders_apart(home, named, says_where):
    plugins, lib = home / "var/lib/neo4j/plugins", home / "usr/share/neo4j/lib"
    path = home / "etc/neo4j/neo4j.conf"
    for folder in (plugins, lib.parent, path.parent):
        folder.mkdir(parents=True)
    (home / "lib").rename(lib)
    lines = f"server.directories.plugins={plugins}\nserver.directories.lib={lib}\n"
    path.write_text(lines if says_where else "")
    before = files(home)
    jar.install(home / named, config())
    changed = {file for file, content in files(home).items() if content != before.get(file)}
    assert changed == {path, plugins / "stoc.jar"}
    assert jar.uninstall(home / named)
    assert files(home) == before


@pytest.mark.parametrize("is_relative", [True, False])
def test_the_configuration_and_the_plugins_may_be_elsewhere(home, is_relative):
    plugins, folder = home / "more" / "jars", (home / "conf").rename(home / "settings")
    setting = "more/jars" if is_relative else plugins
    (folder / "neo4j.conf").write_text(f"server.directories.plugins = {setting} \n")
    before = files(home)
    assert "--neo4j-conf" in stoc("install", "--neo4j-home", home).stderr
    assert stoc("install", "--neo4j-home", home, NEO4J_CONF=folder).returncode == 0
    assert list(home.rglob("stoc.jar")) == [plugins / "stoc.jar"]
    assert stoc("uninstall", "--neo4j-home", home, "--neo4j-conf", folder).returncode == 0
    assert files(home) == before


def test_the_jar_cannot_clash_with_other_plugins():
    require_jar()
    with zipfile.ZipFile(jar.find_jar()) as archive:
        classes = [name for name in archive.namelist() if name.endswith(".class")]
    assert {name.split("/")[0] for name in classes} == {"stoc"}
