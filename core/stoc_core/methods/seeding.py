"""The option of the methods that can start from existing groups."""

from typing import ClassVar

from pydantic import Field

from stoc_core.methods.options import LabelingOptions


class SeededOptions(LabelingOptions):
    keeps_lowest_seed: ClassVar[bool] = False
    """Whether a community takes its members' lowest seed as its id, and not their commonest."""

    seed_property: str | None = Field(default=None, min_length=1)
    """A node property with the groups from which the first run starts, and whose ids it keeps."""

    @property
    def needed_properties(self) -> tuple[str, ...]:
        return (*super().needed_properties, *filter(None, [self.seed_property]))
