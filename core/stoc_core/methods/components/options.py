"""The options of `components`."""

from pydantic import Field

from stoc_core.methods.options import LabelingOptions


class ComponentsOptions(LabelingOptions):
    method: str = "components"
    max_degree: int | None = Field(default=None, ge=1, lt=2**31)
    """Carriers with more distinct neighbours connect nothing."""
