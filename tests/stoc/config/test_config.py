import subprocess
import sys
import traceback

import pytest

from stoc.config import Config, load_config
from stoc_core.errors import InputError
from stoc_core.graph.selection import Selection
from stoc_core.methods.options import LabelingOptions

FILES = '[files]\nedges = "edges.csv"\n'
FULL = """
state_dir = "var/state"

[neo4j]
uri = "bolt://db.example:7687"
user = "reader"
password = "hunter2"

[graph]
node_labels = ["Person"]
key = { Person = "name" }

[graph.attributes]
city = "categorical"
age = { kind = "numeric", range = [0, 120], weight = 2 }

[kafka]
bootstrap_servers = "a.example:9092, b.example:9092"

[http]
host = "0.0.0.0"
port = 0
token = "opensesame"

[labelings.community]

[labelings.innerCircle]
method = "stoc"
alpha_s = 0.1
"""


@pytest.fixture(autouse=True)
def _clean_environment(monkeypatch):
    for name in ("NEO4J_URI", "NEO4J_USERNAME", "NEO4J_PASSWORD", "NEO4J_DATABASE", "STOC_TOKEN"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def load(tmp_path):
    def load_text(text, encoding="utf-8"):
        path = tmp_path / "stoc.toml"
        path.write_text(text, encoding)
        return load_config(path)

    return load_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_every_table_is_read(load, tmp_path, encoding):
    config = load(FULL, encoding)
    assert config.state_dir == tmp_path / "var/state"
    assert config.neo4j.password.get_secret_value() == "hunter2"
    assert config.graph.attributes["age"].range == (0, 120)
    assert config.graph.exclude_properties == (*Selection().exclude_properties, "innerCircle")
    assert config.kafka.bootstrap_servers == ("a.example:9092", "b.example:9092")
    assert config.kafka.topics == ("stoc.changes",)
    assert (config.http.port, config.http.token.get_secret_value()) == (0, "opensesame")
    assert config.labelings["innerCircle"].alpha_s == 0.1


def test_defaults(load, tmp_path):
    config = load(FILES)
    assert (config.files.nodes, config.files.edges) == (None, tmp_path / "edges.csv")
    assert (config.neo4j, config.kafka, config.state_dir) == (None, None, tmp_path / "state")
    assert (config.http.host, config.http.port, config.http.token) == ("127.0.0.1", 7475, None)
    assert list(config.labelings) == ["community"]


def test_a_method_keeps_its_own_options(load):
    config = load(FILES + '[labelings.ring]\nmethod = "components"\nmax_degree = 5')
    assert config.labelings["ring"].max_degree == 5
    assert Config.parse(config.model_dump(), "Copy").labelings == config.labelings


class TwoLevels(LabelingOptions):
    def outputs(self, name):
        return [name, f"{name}_1"]


def test_every_level_is_an_own_property(load):
    config = load(FILES).with_labelings({"a": TwoLevels()})
    assert not config.graph.takes_property("a_1")
    assert "a_1" in config.named_properties
    with pytest.raises(InputError, match="'a_1' would overwrite the labels of 'a'"):
        config.with_labelings({"a": TwoLevels(), "a_1": TwoLevels()})
    with pytest.raises(InputError, match="'a' would overwrite the key, the property 'a_1'"):
        load('[neo4j]\n[graph]\nkey = "a_1"').with_labelings({"a": TwoLevels()})


def test_own_properties_are_excluded_beside_those_named(load):
    assert not load(FILES + "[labelings.circle]").graph.takes_property("circle")
    config = load(FILES + '[graph]\nexclude_properties = ["notes"]')
    assert config.graph.exclude_properties == ("notes", "community")


def test_the_environment_fills_in_what_the_file_leaves_out(load, monkeypatch):
    monkeypatch.setenv("NEO4J_URI", "bolt://db.example")
    monkeypatch.setenv("NEO4J_USERNAME", "outside")
    monkeypatch.setenv("NEO4J_PASSWORD", "hunter2")
    monkeypatch.setenv("NEO4J_DATABASE", "")
    monkeypatch.setenv("STOC_TOKEN", "opensesame")
    config = load('[neo4j]\nuser = "inside"\n[http]\nhost = "0.0.0.0"')
    assert (config.neo4j.uri, config.neo4j.user) == ("bolt://db.example", "inside")
    assert (config.neo4j.password.get_secret_value(), config.neo4j.database) == ("hunter2", "neo4j")
    assert config.http.token.get_secret_value() == "opensesame"
    assert load("").neo4j.user == "outside"
    assert load(FILES).neo4j is None


@pytest.mark.parametrize("host", ["localhost", "127.0.0.2", "::1"])
def test_loopback_needs_no_token(load, host):
    assert load(f'{FILES}[http]\nhost = "{host}"').http.token is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no source"),
        (FILES + "[neo4j]", "Keep one"),
        ("[files]", "files: name a file"),
        ("[files\n", "not valid TOML.*line 1"),
        ('[files]\nedges = "C:\\Users\\e.csv"', "single quotes"),
        (FILES + "[kafak]", "Did you mean 'kafka'"),
        (FILES + "[graph]\nnode_lables = []", "graph: .*Did you mean 'node_labels'"),
        (FILES + '[kafka]\nbootstrap_servers = "kafka://a:1"', "host:port"),
        (FILES + "[kafka]\ntopics = []", "at least one"),
        (FILES + '[kafka]\ntopics = ["a b"]', "not a topic name"),
        (FILES + "[http]\nport = 70000", "http.port"),
        (FILES + '[http]\nhost = "0.0.0.0"', "needs a token"),
        (FILES + '[http]\nhost = "localhost.example"', "needs a token"),
        (FILES + '[http]\nhost = "::"\ntoken = ""', "http.token"),
        (FILES + '[labelings]\nmethod = "stoc"', r"such as \[labelings.community\]"),
        (FILES + "[labelings.a]\nalpha = 1", "labelings: a: unknown name 'alpha'"),
        (
            FILES + '[labelings.a]\nmethod = "stoc"\nmaxDegree = 5',
            "'stoc' has no option 'max_degree'.*choose the method 'components'",
        ),
        (FILES + '[labelings.""]', "needs a name"),
        (FILES + "[labelings.id]", "overwrite the key"),
        (FULL + "[labelings.name]", "overwrite the key"),
        (FULL + "[labelings.city]", "overwrite an attribute"),
        (FILES + '[graph.extra_attributes]\ncommunity = "set"', "overwrite an attribute"),
        (
            FILES + '[graph.attributes]\nnear = { via = "KNOWS", property = "community" }',
            "overwrite an attribute",
        ),
        (FILES + '[labelings.a]\nattributes = { a = "set" }', "overwrite an attribute"),
    ],
)
def test_a_fault_names_the_file_and_its_cause(load, text, cause):
    with pytest.raises(InputError, match=rf"stoc\.toml.*{cause}") as caught:
        load(text)
    assert "\n" not in str(caught.value)


def test_letter_case_does_not_matter_in_names(load, monkeypatch):
    monkeypatch.setenv("NEO4J_PASSWORD", "from the environment")
    text = '[neo4j]\nuser = "ada"\n[http]\ntoken = "0"\n[labelings.topic]\nmethod = "stoc"\n'
    loud = '[NEO4J]\nUser = "ada"\n[HTTP]\nToken = "0"\n[Labelings.topic]\nMethod = "stoc"\n'
    assert load(loud) == load(text)
    with pytest.raises(InputError, match="'http' twice"):
        load(text + "[Http]\nport = 1")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml does not exist"):
        load_config(tmp_path / "absent.toml")


def test_secrets_are_not_shown(load):
    config = load(FULL)
    shown = repr(config) + config.model_dump_json()
    assert "hunter2" not in shown
    assert "opensesame" not in shown


@pytest.mark.parametrize(
    "text",
    [
        '[neo4j]\npasword = "hunter2"',
        "[neo4j]\npassword = hunter2",
        '[neo4j]\npassword = ["hunter2"]',
        '[neo4j]\nuri = "bolt://neo4j:hunter2@db.example"',
        '[neo4j]\n[http]\ntoken = "hunter2 "',
    ],
)
def test_secrets_stay_out_of_errors(load, text):
    with pytest.raises(InputError) as caught:
        load(text)
    assert "hunter2" not in "".join(traceback.format_exception(caught.value))


def test_reading_a_configuration_imports_no_kernel_or_client():
    code = "import sys, stoc.config; print({'numba', 'kafka', 'neo4j'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
