"""Batch runs on Spark, for graphs that do not fit one machine. Needs the extra `stoc[spark]`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stoc.operation.extras import require

require("pyspark", "Running on Spark", extra="spark")

if TYPE_CHECKING:
    from stoc.spark.clustering import cluster

__all__ = ["cluster"]

# Loaded on first use, since every executor imports this package and needs little of it.
_HOMES = {"cluster": "stoc.spark.clustering"}


def _load(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stoc.spark' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


if not TYPE_CHECKING:
    __getattr__ = _load
