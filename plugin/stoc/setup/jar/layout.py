"""Where a Neo4j installation keeps its configuration, its plugins and its own jars."""

import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, Self

from stoc_core.errors import InputError

CONF_NAME = "neo4j.conf"

# Debian's and RPM's packages spread Neo4j over these three.
_PACKAGE_HOME = Path("var/lib/neo4j")
_PACKAGE_PROGRAM = Path("usr/share/neo4j")
_PACKAGE_CONF = Path("etc/neo4j")
_KERNEL_JAR = re.compile(r"neo4j-kernel-([0-9].*)\.jar")


class Layout(NamedTuple):
    home: Path
    conf: Path
    """The file, which need not exist yet."""
    program: Path
    """The folder that holds `lib`, unless a setting moves that."""

    @classmethod
    def of(cls, home: Path, conf_folder: Path | None = None) -> Self:
        """For a package, any of its three folders will do as `home`."""
        program, root = home, _package_root(home.absolute())
        if root and not (home / "conf" / CONF_NAME).exists():
            home, program = root / _PACKAGE_HOME, root / _PACKAGE_PROGRAM
            conf_folder = conf_folder or root / _PACKAGE_CONF
        folder = conf_folder or home / "conf"
        if folder.name == CONF_NAME:
            folder = folder.parent
        if not folder.is_dir():
            raise InputError(
                f"{folder.parent} has no folder {folder.name}. Name Neo4j's home with "
                f"--neo4j-home, and if {CONF_NAME} is elsewhere, its folder with --neo4j-conf."
            )
        return cls(home, folder / CONF_NAME, program)

    def plugins(self, settings: Mapping[str, str]) -> Path:
        return self._folder("server.directories.plugins", settings) or self.home / "plugins"

    def lib(self, settings: Mapping[str, str]) -> Path:
        return self._folder("server.directories.lib", settings) or self.program / "lib"

    def _folder(self, name: str, settings: Mapping[str, str]) -> Path | None:
        value = settings.get(name, "").strip()
        if value.startswith("$("):
            raise InputError(f"In {self.conf}, {name} is a command. Write the folder itself there.")
        return self.home / value if value else None


def releases_in(lib: Path) -> list[str]:
    return [found[1] for jar in lib.glob("*") if (found := _KERNEL_JAR.fullmatch(jar.name))]


def find_home() -> Path:
    """That of the `neo4j` command, or of a package."""
    if command := shutil.which("neo4j"):
        home = Path(command).resolve().parent.parent
        if releases_in(home / "lib"):
            return home
    if (home := "/" / _PACKAGE_HOME).is_dir():
        return home
    raise InputError("Cannot find Neo4j on this machine. Name its folder with --neo4j-home.")


def _package_root(folder: Path) -> Path | None:
    for known in (_PACKAGE_HOME, _PACKAGE_PROGRAM, _PACKAGE_CONF):
        depth = len(known.parts)
        if folder.parts[-depth:] == known.parts:
            root = folder.parents[depth - 1]
            return root if (root / _PACKAGE_CONF).is_dir() else None
    return None
