"""A state folder that is damaged, full, taken, or from a later release."""

import errno
import os
import shutil
import sys
from contextlib import contextmanager

import pytest

from stoc import InputError
from stoc_core.errors import StocError
from stoc_streaming.checkpoint import archive, commit
from tests.stoc.operation.helpers import assert_refused, new_nodes, scrape
from tests.stoc.pipeline.state.helpers import (
    after_crash,
    checkpoints,
    flip_byte,
    labels_of,
    shown,
    warnings_of,
)
from tests.stoc.service.harness import eventually, running_service


def node(key):
    return {"op": "node", "id": key}


def contents_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_no_start(config, words):
    with pytest.raises(InputError, match=words), running_service(config):
        pass


@contextmanager
def full_disk():
    """Files that are there can be overwritten, but none can grow."""
    write = os.pwrite

    def refuse(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def overwrite(descriptor, data, offset):
        fits = offset + len(data) <= os.fstat(descriptor).st_size
        return (write if fits else refuse)(descriptor, data, offset)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "pwrite", overwrite)
        patch.setattr(commit, "write_archive", refuse)
        yield


def test_falls_back_to_the_checkpoint_before_and_then_to_the_source(plain):
    with running_service(plain) as service:
        service.post("changes", [node("a"), node("b")])
        retired = labels_of(service)["b"]
        service.post("changes", {"op": "delete-node", "id": "b"})
        before = shown(service)
    older, newer = checkpoints(plain)
    flip_byte(newer)
    with running_service(plain) as service:
        assert f"{newer} is damaged" in warnings_of(service)
        assert service.status()["resumed"]
        assert shown(service) == before
    assert checkpoints(plain)[0] == older
    assert not newer.exists()

    for path in checkpoints(plain):
        path.write_bytes(path.read_bytes()[:-1])
    with running_service(plain) as service:
        assert not service.status()["resumed"]
        labels = labels_of(service)
    assert labels.pop("a") > retired
    assert labels == {key: id for key, id in before["community"]["labels"].items() if key != "a"}


def test_a_torn_post_is_skipped_and_a_lost_one_is_told(plain):
    with running_service(plain) as service:
        for key in "abcd":
            service.post("changes", node(key))
        plain = after_crash(service, plain)
    [journal] = (plain["state_dir"] / "changes").iterdir()
    journal.write_bytes(journal.read_bytes().replace(b'"b"', b'"x"')[:-3])
    with running_service(plain) as service:
        assert "lost the changes of 1 of the posts" in warnings_of(service)
        assert "ends within a post" in warnings_of(service)
        service.post("changes", node("e"))
        plain = after_crash(service, plain)
    with running_service(plain) as service:
        assert {key for key in labels_of(service) if key.isalpha()} == {"a", "c", "e"}


def test_a_post_is_synced_before_its_answer(plain, monkeypatch):
    sync, synced = os.fsync, {}

    def note_size(descriptor):
        sync(descriptor)
        synced[os.fstat(descriptor).st_ino] = os.fstat(descriptor).st_size

    with running_service(plain) as service:
        monkeypatch.setattr(os, "fsync", note_size)
        service.post("changes", node("a"))
        [journal] = (plain["state_dir"] / "changes").iterdir()
        assert b'"a"' in journal.read_bytes()[: synced[journal.stat().st_ino]]


def test_a_loss_of_power_frees_no_id(plain):
    with running_service(plain) as service:
        service.post("changes", node("a"))
        retired = labels_of(service)["a"]
        service.post("changes", {"op": "delete-node", "id": "a"})
        plain = after_crash(service, plain)
    shutil.rmtree(plain["state_dir"] / "labels")  # the one file that is never synced
    with running_service(plain) as service:
        service.post("changes", node("b"))
        assert labels_of(service)["b"] > retired


def test_refuses_a_folder_in_use_from_a_later_release_or_out_of_reach(plain, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(archive, "FORMAT", archive.FORMAT + 1)
        with running_service(plain):
            assert_no_start(plain, "in use by another stoc service")
    files = contents_of(plain["state_dir"])
    assert_no_start(plain, "from a newer release of stoc.* Upgrade stoc")
    assert contents_of(plain["state_dir"]) == files
    assert_no_start(plain | {"state_dir": plain["files"]["nodes"]}, "Set state_dir to a folder")


def test_says_what_to_do_on_windows(plain, monkeypatch):
    monkeypatch.setitem(sys.modules, "fcntl", None)
    with pytest.raises(StocError, match="run it in WSL"), running_service(plain):
        pass
    assert not plain["state_dir"].exists()


def test_outlasts_a_full_disk(plain, stream):
    plain |= {"kafka": stream.table, "checkpoint_seconds": 0.05}
    with running_service(plain) as service:
        with full_disk():
            refusal = service.http.post("/v1/changes", json=node("refused"))
            assert_refused(refusal, 503, "No space left on device")
            stream.send(new_nodes(1))
            assert service.wait()["ready"]
            eventually(lambda: "Cannot write a checkpoint" in warnings_of(service))
            assert "A crash could lose the history" in warnings_of(service)
            metrics = scrape(service)
            assert metrics["stoc_checkpoints_total", "failed"] >= 1
            assert metrics["stoc_state_write_failures_total", "changes"] == 1
            assert metrics["stoc_state_write_failures_total", "labels"] == 1
        eventually(lambda: "Cannot write a checkpoint" not in warnings_of(service))
        stamp = "stoc_checkpoint_timestamp_seconds"
        assert scrape(service)[stamp] > metrics[stamp]
        service.post("changes", node("taken"))
        before = shown(service)
    assert before["community"]["labels"].keys() & {"refused", "taken", "new 0"} == {
        "taken",
        "new 0",
    }
    with running_service(plain) as service:
        assert shown(service) == before


def test_starts_on_a_full_disk(plain):
    with full_disk(), running_service(plain) as service:
        assert (service.status()["ready"], service.status()["checkpointTime"]) == (True, None)
        assert "Cannot write a checkpoint" in warnings_of(service)


def test_a_whole_checkpoint_that_makes_no_sense_is_refused_and_kept(plain):
    with running_service(plain):
        path = checkpoints(plain)[-1]
    checkpoint = archive.read_archive(path, "another build")
    del checkpoint.lasting["levels"]["community"]["next_id"]
    archive.write_archive(path, checkpoint)
    before = path.read_bytes()
    assert_no_start(plain, "cannot read the checkpoint.*next_id.*empty state_dir")
    assert path.read_bytes() == before
