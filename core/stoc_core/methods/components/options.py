"""The options of `components` and `wcc`."""

from typing import ClassVar

from pydantic import Field

from stoc_core.methods.options import LabelingOptions
from stoc_core.methods.seeding import SeededOptions


class ComponentsOptions(LabelingOptions):
    method: str = "components"
    max_degree: int | None = Field(default=None, ge=1, lt=2**31)
    """Carriers with more distinct neighbours connect nothing."""


class WccOptions(ComponentsOptions, SeededOptions):
    """The same components, with what GDS's algorithm of this name takes."""

    keeps_lowest_seed: ClassVar[bool] = True

    method: str = "wcc"
    threshold: float = 0.0
    """Only heavier edges connect."""

    @property
    def weight_floor(self) -> float:
        return max(self.threshold, 0.0)
