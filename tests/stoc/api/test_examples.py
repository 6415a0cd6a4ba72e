"""The examples in docstrings run as they stand."""

import doctest
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import pytest

import stoc.api
from tests.conftest import ROOT

MODULES = ["stoc", *(each.name for each in pkgutil.walk_packages(stoc.api.__path__, "stoc.api."))]
EXAMPLES = {
    example.name: example
    for name in MODULES
    for example in doctest.DocTestFinder().find(import_module(name))
    if example.examples
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_docstring_is_true(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(EXAMPLES[name]).failed == 0


@pytest.mark.parametrize(
    "name",
    ["cluster", "around", "Live", "read_files", "from_pandas", "from_networkx", "from_scipy"],
)
def test_each_way_in_has_an_example(name):
    assert f"{getattr(stoc, name).__module__}.{name}" in EXAMPLES


def test_the_manual_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("nodes.csv").write_text("id,age\nada,36\nbo,37\ncy,70\ndi,71\n")
    Path("edges.csv").write_text("source,target\nada,bo\ncy,di\n")
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S):
        exec(block, names)
    assert names["people"].community.nunique() == 2
    assert names["club"].nodes[0]["community"] == names["result"].community(0)
    assert len(names["labels"]) == 34
