"""The files of a state folder, whatever they hold."""

import errno
import os
from contextlib import closing

import numpy as np
import pytest

from stoc_streaming.checkpoint import commit as steps
from stoc_streaming.checkpoint.archive import Checkpoint, DamagedError, read_archive, write_archive
from stoc_streaming.checkpoint.ceilings import Ceilings
from stoc_streaming.checkpoint.folder import StateFolder
from stoc_streaming.checkpoint.journal import Journal
from tests.stoc.pipeline.state.helpers import flip_byte

BODIES = [b"first", b"", b"with the mark \xffstc inside", b"last"]


def checkpoint_of(number):
    lasting = {"number": number, "parts": [{"ids": np.arange(number, number + 3)}, "zoë"]}
    return Checkpoint(lasting, {"rows": np.ones((2, 2), np.float32)}, "build")


def test_derived_arrays_are_for_one_build(tmp_path):
    write_archive(tmp_path / "a", checkpoint_of(1))
    np.testing.assert_equal(read_archive(tmp_path / "a", "build"), checkpoint_of(1))
    later = read_archive(tmp_path / "a", "later build")
    np.testing.assert_equal(later, checkpoint_of(1)._replace(derived={}))


def test_no_cut_and_no_changed_byte_gives_other_contents(tmp_path):
    path = tmp_path / "a"
    write_archive(path, checkpoint_of(1))
    whole, noticed = path.read_bytes(), 0
    for at in range(0, len(whole), 7):
        path.write_bytes(whole[:at])
        with pytest.raises(DamagedError):
            read_archive(path, "build")
    for at in range(len(whole)):
        path.write_bytes(whole)
        flip_byte(path, at)
        try:  # some bytes, such as a member's date, mean nothing to us
            np.testing.assert_equal(read_archive(path, "build"), checkpoint_of(1))
        except DamagedError:
            noticed += 1
    assert noticed > len(whole) / 2


def test_objects_are_neither_pickled_nor_unpickled(tmp_path, monkeypatch):
    objects = Checkpoint({"array": np.array([{}], object)}, {}, "build")
    with pytest.raises(ValueError, match="allow_pickle"):
        write_archive(tmp_path / "a", objects)
    monkeypatch.setattr(np, "save", lambda file, array, **_: np.lib.format.write_array(file, array))
    write_archive(tmp_path / "a", objects)
    with pytest.raises(DamagedError, match="allow_pickle"):
        read_archive(tmp_path / "a", "build")


@pytest.mark.parametrize(
    ("step", "newest"),
    [
        *((step, 2) for step in ("write_draft", "sync_draft", "rename_draft")),
        *((step, 3) for step in ("sync_folder", "drop_checkpoints", "trim_journals")),
    ],
)
def test_a_commit_counts_whole_or_not_at_all(tmp_path, monkeypatch, step, newest):
    folder = StateFolder(tmp_path)
    for number in (1, 2):
        steps.commit(folder, number, checkpoint_of(number), [1])

    def fail(*_):
        raise OSError(errno.EIO, "broken")

    with monkeypatch.context() as patch:
        patch.setattr(steps, step, fail)
        with pytest.raises(OSError, match="broken"):
            steps.commit(folder, 3, checkpoint_of(3), [2])
    np.testing.assert_equal(folder.newest("build", pytest.fail), (newest, checkpoint_of(newest)))
    steps.commit(folder, 4, checkpoint_of(4), [2])
    assert sorted(tmp_path.iterdir()) == [folder.checkpoint(2), folder.checkpoint(4)]


@pytest.fixture
def journal(tmp_path):
    with closing(Journal(tmp_path, durable=True)) as opened:
        opened.append(BODIES)
        yield opened


def test_a_journal_that_is_cut_anywhere_keeps_its_whole_records(journal):
    [path] = journal.segments().values()
    whole, counts = path.read_bytes(), []
    for at in range(len(whole) + 1):
        path.write_bytes(whole[:at])
        records = [*journal.read()]
        assert records == [*enumerate(BODIES)][: len(records)]
        counts.append(len(records))
    assert counts == sorted(counts)
    assert counts[-2:] == [3, 4]


def test_a_changed_byte_costs_one_record(journal):
    [path] = journal.segments().values()
    for at in range(path.stat().st_size):
        flip_byte(path, at)
        records = {*journal.read()}
        assert len(records) == 3
        assert records < {*enumerate(BODIES)}
        flip_byte(path, at)


def test_an_append_that_fills_the_disk_leaves_nothing(journal, monkeypatch):
    write, room = os.pwrite, [40]

    def write_what_fits(descriptor, data, offset):
        if not room:
            raise OSError(errno.ENOSPC, "full")
        return write(descriptor, data[: room.pop()], offset)

    with monkeypatch.context() as patch:
        patch.setattr(os, "pwrite", write_what_fits)
        with pytest.raises(OSError, match="full"):
            journal.append([b"fits", b"does not"])
    assert [*journal.read()] == [*enumerate(BODIES)]
    journal.append([b"later"])
    assert [*journal.read()] == [*enumerate([*BODIES, b"later"])]


@pytest.mark.parametrize("torn", ["ids-a", "ids-b"])
def test_either_copy_of_the_ceilings_is_enough(tmp_path, torn):
    Ceilings(tmp_path).write({"community": 7})
    flip_byte(tmp_path / torn, 20)
    ceilings = Ceilings(tmp_path)
    ceilings.read()
    assert ceilings.by_output == {"community": 7}
