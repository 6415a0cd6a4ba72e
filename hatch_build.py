"""Builds the Neo4j plugin into the package. All else works without it, so this never fails."""

import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class JarHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        project = Path(self.root, "plugin", "java")
        jar = project / "target" / "stoc.jar"
        skips = os.environ.get("STOC_SKIP_JAR")  # make builds it, perhaps meanwhile
        if obstacle := not skips and _build(project):
            self.app.display_warning(
                f"The Neo4j plugin is left out, since {obstacle}\n"
                "To get it, install Maven and a JDK 17 or later, then install stoc again."
            )
        elif version != "editable" and jar.is_file():  # an editable install finds it in place
            build_data["force_include"][str(jar)] = "stoc/setup/jar/stoc.jar"


def _build(project: Path) -> str | None:
    """Run Maven, or say why there is no jar."""
    maven = shutil.which("mvn")
    if maven is None:
        return "there is no mvn on the PATH."
    run = subprocess.run(
        [maven, "--batch-mode", "--quiet", "package"],
        cwd=project,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    return f"Maven failed:\n{run.stdout.strip()}" if run.returncode else None
