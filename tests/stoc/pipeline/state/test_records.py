"""The typed records say exactly what an earlier release wrote."""

import json
from zipfile import ZipFile

import pytest

from stoc_core.saving.codec import from_json, from_tree, to_json, to_tree
from stoc_core.saving.records import LabelStep, SavedState
from stoc_streaming.checkpoint.archive import read_archive, write_archive
from stoc_streaming.checkpoint.folder import StateFolder
from tests.stoc.pipeline.state.store import STORED


def lasting_part(path):
    """Its manifest as text, so that order and types count, and the bytes of its arrays."""
    with ZipFile(path) as archive:
        arrays = [archive.read(name) for name in archive.namelist() if name.startswith("lasting/")]
        return json.dumps(json.loads(archive.read("manifest.json"))["lasting"]), arrays


@pytest.mark.parametrize("source", ["files", "neo4j", "prose"])
def test_a_checkpoint_is_written_as_it_was_read(source, tmp_path):
    [path] = StateFolder(STORED / "1" / source / "state").checkpoints().values()
    checkpoint = read_archive(path, "another build")
    state = from_tree(checkpoint.lasting, SavedState)
    write_archive(tmp_path / "again", checkpoint._replace(lasting=to_tree(state)))
    assert lasting_part(tmp_path / "again") == lasting_part(path)


def test_labels_are_journalled_as_they_were_read():
    bodies = [record.body for record in StateFolder(STORED / "1/files/state").labels.read()]
    steps = [from_json(body, LabelStep) for body in bodies]
    assert [json.loads(to_json(step)) for step in steps] == [json.loads(each) for each in bodies]
    assert any(step.labelings for step in steps)
    assert any(step.gone for step in steps)
