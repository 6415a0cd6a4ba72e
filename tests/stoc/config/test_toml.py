import pytest

from stoc.config.toml_file import read_toml
from stoc_core.errors import InputError

TEXT = """# It\u2019s \u201cours\u201d
[files]
nodes = 'C:\\new\\Zürich.csv'
edges = "\u201ca\u201d\u00a0b.csv"
[graph]
node_labels = ["Person", 'Firm']
"""
TABLES = {
    "files": {"nodes": "C:\\new\\Zürich.csv", "edges": "\u201ca\u201d\u00a0b.csv"},
    "graph": {"node_labels": ["Person", "Firm"]},
}


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(TEXT, id="as is"),
        pytest.param(TEXT.encode("utf-8-sig"), id="byte-order mark"),
        pytest.param(TEXT.replace("\n", "\r\n").encode("utf-16"), id="UTF-16 and CRLF"),
        pytest.param(TEXT.replace("\n", "\r"), id="CR"),
        pytest.param(TEXT.replace(" = ", "\u00a0=\u00a0"), id="no-break spaces"),
        pytest.param(
            TEXT.replace('"Person"', "\u201cPerson\u201d").replace("'Firm'", "\u2018Firm\u2019"),
            id="curly quotes",
        ),
    ],
)
def test_settings_read_alike_however_they_were_saved(save, content):
    assert read_toml(save("stoc.toml", content)) == TABLES


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('\nnodes = "Zürich.csv"'.encode("cp1252"), "line 2: .*Save the file as UTF-8"),
        ('nodes = "C:\\Users\\nodes.csv"', "line 1.*'single quotes'"),
        ('[files]\nnodes = "data\\nodes.csv"', "nodes reads as .*'single quotes'"),
        ("```toml\na = 1\n```", "Delete the lines that start with ```"),
        ("password = hunter2", 'line 1.*name = "text"'),
    ],
)
def test_what_is_ambiguous_is_refused(save, content, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read_toml(save("stoc.toml", content))
    assert "hunter2" not in str(caught.value)
