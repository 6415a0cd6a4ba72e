"""What methods have worked out. It only saves time, and only the code that wrote it may read it."""

import hashlib
from functools import cache
from pathlib import Path

from stoc_core.engine.engine import Engine
from stoc_core.storage.arrays import Tree


@cache
def build_tag() -> str:
    """A digest of this package's source, so that no change of a layout can be forgotten."""
    package, digest = Path(__file__).parent.parent, hashlib.sha256()
    for file in sorted(package.rglob("*.py")):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def save_methods(engine: Engine) -> Tree:
    """By labeling, for the nodes of its graph. None where a method simply runs again."""
    return {
        name: labeling.method.save(labeling.space.graph.nodes())
        for name, labeling in engine.labelings.items()
    }
