"""The options of each method. Reading a configuration needs them, so they import no kernel."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field

from stoc_core.errors import InputError
from stoc_core.graph.attributes import Attributes
from stoc_core.settings import Settings, did_you_mean

DEFAULT_METHOD = "stoc"

Mode = Literal["stoc", "sc", "toc"]


class LabelingOptions(Settings):
    """What every labeling takes. Each has a distance, since per-node queries need one."""

    method: str = DEFAULT_METHOD
    seed: int = Field(0, ge=-(2**63), lt=2**63)
    min_size: int = Field(1, ge=1)
    """Members of smaller groups get no label."""
    attributes: Attributes | None = None
    """Replaces the graph's own choice of attributes."""

    mode: Mode = "stoc"
    """Attributes and neighbourhoods (`stoc`), attributes alone (`sc`) or neighbourhoods (`toc`)."""
    alpha_s: float = Field(0.4, ge=0, le=1)
    """The share of node pairs that should be close by attributes. Tunes `tau`."""
    alpha_t: float = Field(0.4, ge=0, le=1)
    """The share of node pairs that should be close by neighbourhoods. Tunes `hops`."""
    epsilon: float = Field(0.9, ge=0.05, le=1)
    """The error allowed in comparing neighbourhoods. Tunes `sketch_size`."""
    tau: float | None = Field(None, ge=0, le=1)
    hops: int | None = Field(None, ge=1, le=32)
    sketch_size: int | None = Field(None, ge=1, le=16384)
    exact: bool = False
    """Compare true neighbourhoods. Each comparison then searches the graph."""


_OPTIONS: dict[str, type[LabelingOptions]] = {"stoc": LabelingOptions}


def parse_options(given: Mapping[str, Any], what: str = "Options") -> LabelingOptions:
    """Validate the options of the method that `given` names."""
    method = str(given.get("method", DEFAULT_METHOD))
    if method not in _OPTIONS:
        raise InputError(f"{what}: unknown method {method!r}. {did_you_mean(method, [*_OPTIONS])}")
    return _OPTIONS[method].parse(given, what)
