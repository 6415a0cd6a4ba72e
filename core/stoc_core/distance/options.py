"""What users say about distances. What they leave open is tuned."""

from typing import Literal

from pydantic import Field

from stoc_core.graph.attributes import Attributes
from stoc_core.graph.part import Part

Mode = Literal["stoc", "sc", "toc"]


class DistanceOptions(Part):
    """Distances are measured within a part of the graph, by default all of it."""

    seed: int = Field(default=0, ge=-(2**63), lt=2**63)
    attributes: Attributes | None = None
    """Replaces the graph's own choice of attributes."""

    mode: Mode = "stoc"
    """Attributes and neighbourhoods (`stoc`), attributes alone (`sc`) or neighbourhoods (`toc`)."""
    alpha_s: float = Field(default=0.4, ge=0, le=1)
    """The share of node pairs that should be close by attributes. Tunes `tau`."""
    alpha_t: float = Field(default=0.4, ge=0, le=1)
    """The share of node pairs that should be close by neighbourhoods. Tunes `hops`."""
    epsilon: float = Field(default=0.9, ge=0.05, le=1)
    """The error allowed in comparing neighbourhoods. Tunes `sketch_size`."""
    tau: float | None = Field(default=None, ge=0, le=1)
    hops: int | None = Field(default=None, ge=1, le=32)
    sketch_size: int | None = Field(default=None, ge=1, le=16384)
    exact: bool = False
    """Compare true neighbourhoods. Each comparison then searches the graph."""

    @property
    def follows_paper(self) -> bool:
        """Whether the distance and its tuning are exactly the paper's, as SToC needs them."""
        return False
