"""The `[files]` table."""

from pathlib import Path
from typing import Self

from pydantic import model_validator

from stoc_core.runtime.settings import Settings


class FileSettings(Settings):
    nodes: Path | None = None
    edges: Path | None = None

    @property
    def paths(self) -> dict[str, Path]:
        return {role: path for role, path in self if isinstance(path, Path)}

    @model_validator(mode="after")
    def _names_a_file(self) -> Self:
        if not self.paths:
            raise ValueError('name a file, as in edges = "edges.csv"')
        return self
