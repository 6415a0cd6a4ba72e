"""The steps by which a checkpoint comes to count. A process may be killed between any two."""

import errno
import os
import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from stoc_streaming.checkpoint.archive import Checkpoint, size_of, write_archive
from stoc_streaming.checkpoint.disk import sync
from stoc_streaming.checkpoint.folder import StateFolder


def commit(folder: StateFolder, number: int, checkpoint: Checkpoint, keep: Collection[int]) -> None:
    """Add a checkpoint, and drop all but those to `keep`. An OSError leaves those as they were."""
    draft = folder.draft
    try:
        write_draft(draft, checkpoint)
        sync_draft(draft)
        rename_draft(draft, folder.checkpoint(number))
    finally:
        with suppress(OSError):
            draft.unlink()
    sync_folder(folder)
    drop_checkpoints(folder, {number, *keep})
    trim_journals(folder, min([number, *keep]))


def write_draft(draft: Path, checkpoint: Checkpoint) -> None:
    # Filling the disk in vain would make the journal refuse changes meanwhile.
    if shutil.disk_usage(draft.parent).free < size_of(checkpoint):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    write_archive(draft, checkpoint)


def sync_draft(draft: Path) -> None:
    sync(draft)


def rename_draft(draft: Path, path: Path) -> None:
    draft.replace(path)


def sync_folder(folder: StateFolder) -> None:
    sync(folder.path)


def drop_checkpoints(folder: StateFolder, kept: Collection[int]) -> None:
    for number, path in folder.checkpoints().items():
        if number not in kept:
            path.unlink()


def trim_journals(folder: StateFolder, oldest: int) -> None:
    for journal in folder.journals:
        journal.trim(oldest)
