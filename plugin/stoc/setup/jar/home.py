"""The files of a Neo4j home. Each step leaves a Neo4j that starts, should the next one fail."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from javaproperties import InvalidUEscapeError

from stoc.config import Config
from stoc.config.capture import PREFIX
from stoc.setup.jar import conf
from stoc.setup.jar.layout import Layout, releases_in
from stoc.setup.jar.settings import plugin_settings
from stoc_core.errors import InputError, StocError
from stoc_cypher.settings import refusal_of_release

JAR_NAME = "stoc.jar"

_BYTE_FOR_BYTE = "latin-1"


def find_jar() -> Path:
    """The jar in the installed package, or where Maven builds it in a checkout."""
    here = Path(__file__).resolve().parent
    for jar in (here / JAR_NAME, here.parents[2] / "java" / "target" / JAR_NAME):
        if jar.is_file():
            return jar
    raise StocError(
        "This stoc was installed without its Neo4j plugin. Install Maven and a JDK 17 or later, "
        "then install stoc again from its source, with pip's --force-reinstall --no-cache-dir."
    )


def install(
    neo4j_home: Path,
    config: Config | None = None,
    settings: Mapping[str, str] = {},
    conf_folder: Path | None = None,
) -> dict[str, str]:
    """Put the jar and its settings in place, and return all `dbms.stoc.*` that are now set.

    `settings` go over what follows from `config`. Earlier ones that neither names are kept.
    """
    wanted = plugin_settings(config, settings)
    with _editing(neo4j_home, conf_folder) as (layout, text):
        values = conf.values_in(text)
        _check_release(layout.lib(values))
        edited = conf.with_plugin(text, wanted)
        _write(layout.plugins(values) / JAR_NAME, find_jar().read_bytes())
        _write(layout.conf, edited.encode(_BYTE_FOR_BYTE))
    return _ours_in(edited)


def uninstall(neo4j_home: Path, conf_folder: Path | None = None) -> bool:
    """Remove the jar and every `dbms.stoc.*` line. Returns whether there was anything."""
    with _editing(neo4j_home, conf_folder) as (layout, text):
        # Release 0.1 put it into the default folder, whatever the settings said.
        folders = {layout.plugins(conf.values_in(text)), layout.plugins({})}
        jars = [folder / JAR_NAME for folder in folders if (folder / JAR_NAME).exists()]
        edited = conf.without_plugin(text)
        if edited != text:
            _write(layout.conf, edited.encode(_BYTE_FOR_BYTE))
        for jar in jars:
            jar.unlink(missing_ok=True)
    return bool(jars) or edited != text


def settings_in(neo4j_home: Path, conf_folder: Path | None = None) -> dict[str, str]:
    """All `dbms.stoc.*` that are set."""
    with _editing(neo4j_home, conf_folder) as (_, text):
        return _ours_in(text)


def _ours_in(text: str) -> dict[str, str]:
    return {key: value for key, value in conf.values_in(text).items() if key.startswith(PREFIX)}


@contextmanager
def _editing(home: Path, conf_folder: Path | None) -> Iterator[tuple[Layout, str]]:
    """Give the text of neo4j.conf, and put faults with the installation's files into words."""
    try:
        layout = Layout.of(home, conf_folder)
        path = layout.conf
        yield layout, path.read_bytes().decode(_BYTE_FOR_BYTE) if path.exists() else ""
    except InvalidUEscapeError as error:
        raise InputError(f"{path} has an {error}. Write each backslash twice.") from None
    except OSError as error:
        raise StocError(
            f"Cannot change {error.filename or home}: {error.strerror}. "
            "Run this as the user who owns Neo4j's files."
        ) from None


def _check_release(lib: Path) -> None:
    if not (releases := releases_in(lib)):
        raise InputError(f"{lib} has no neo4j-kernel jar. Name the folder that Neo4j runs from.")
    for release in releases:
        if refusal := refusal_of_release(release):
            raise InputError(refusal)


def _write(path: Path, content: bytes) -> None:
    """Replace the file in one step, with the mode and owner that it had."""
    path = path.resolve()
    if path.exists() and path.read_bytes() == content:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".stoc-", dir=path.parent) as scratch:
        draft = Path(scratch, "draft")
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        owner = (path if path.exists() else path.parent).stat()
        if hasattr(os, "chown"):
            with suppress(PermissionError):  # only root can give a file away
                os.chown(draft, owner.st_uid, owner.st_gid)
        draft.replace(path)
