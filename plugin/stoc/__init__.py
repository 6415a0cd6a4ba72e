"""Community detection for Neo4j that uses links and node properties, and stays current.

>>> import networkx as nx, stoc
>>> result = stoc.cluster(stoc.from_networkx(nx.barbell_graph(4, 0)))
>>> sorted(map(sorted, result.to_sets()))
[[0, 1, 2, 3], [4, 5, 6, 7]]
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stoc_core.errors import (
    InputError,
    NotFoundError,
    ServerError,
    StocError,
    UnknownNodeError,
    UnreachableError,
)

if TYPE_CHECKING:
    from stoc import generators, measures
    from stoc.api.live import Live
    from stoc.api.readers.frames import from_pandas
    from stoc.api.readers.matrices import from_scipy
    from stoc.api.readers.networks import from_networkx
    from stoc.api.readers.stored import from_neo4j, read_files
    from stoc.api.result import Neighbour, Result, around, cluster
    from stoc_core.graph.graph import Graph

__all__ = [
    "Graph",
    "InputError",
    "Live",
    "Neighbour",
    "NotFoundError",
    "Result",
    "ServerError",
    "StocError",
    "UnknownNodeError",
    "UnreachableError",
    "around",
    "cluster",
    "from_neo4j",
    "from_networkx",
    "from_pandas",
    "from_scipy",
    "generators",
    "measures",
    "read_files",
]

# Loaded on first use, so that `stoc --help` does not wait for numba.
_HOMES = {
    "Graph": "stoc_core.graph.graph",
    "Live": "stoc.api.live",
    "Neighbour": "stoc.api.result",
    "Result": "stoc.api.result",
    "around": "stoc.api.result",
    "cluster": "stoc.api.result",
    "from_neo4j": "stoc.api.readers.stored",
    "from_networkx": "stoc.api.readers.networks",
    "from_pandas": "stoc.api.readers.frames",
    "from_scipy": "stoc.api.readers.matrices",
    "read_files": "stoc.api.readers.stored",
}


def _load(name: str) -> Any:
    if name in ("generators", "measures", "spark"):
        return import_module(f"stoc.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'stoc' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


if not TYPE_CHECKING:  # a type checker would take it to allow any name
    __getattr__ = _load


def __dir__() -> list[str]:
    return __all__
