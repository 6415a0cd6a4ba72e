"""Which properties count as attributes, and how each is compared."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from stoc_core.runtime.settings import Settings

Kind = Literal["auto", "numeric", "categorical", "set", "text", "vector", "point"]
SET_KINDS = "set", "text"
"""A text is compared as the set of its words."""
TOKEN_KINDS = "categorical", *SET_KINDS

_OWNERS = {
    "range": "numeric",
    "common_words": "text",
    "dimensions": "vector",
    "scale": "point",
    "geographic": "point",
}


class Attribute(Settings):
    """One attribute. What is left out is tuned from the data."""

    kind: Kind = "auto"
    weight: float = Field(default=1.0, ge=0)
    range: tuple[float, float] | None = None
    """Numbers are scaled to this range and clipped. Dates count in seconds since 1970."""
    common_words: dict[str, Annotated[float, Field(ge=0, le=1)]] | None = None
    """The share of the texts that hold each of these words. The larger, the less a word weighs."""
    dimensions: int | None = Field(default=None, ge=1)
    """The length of a vector. Values of any other length are unusable."""
    scale: float | None = Field(default=None, gt=0)
    """The distance at which two points are wholly unlike; in metres if they are geographic."""
    geographic: bool | None = None
    """Whether points lie on the Earth. If so, a bare pair reads as latitude, longitude."""
    via: str | None = Field(default=None, min_length=1)
    """A relationship type. The attribute is then the set of values at its other end."""
    property: str | None = Field(default=None, min_length=1)
    """With `via`, the property of the other end that holds the value; by default its key."""

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        for name, kind in _OWNERS.items():
            if getattr(self, name) is not None and self.kind != kind:
                raise ValueError(f'{name} needs kind = "{kind}"')
        if self.range and self.range[0] > self.range[1]:
            raise ValueError("range must be [lowest, highest]")
        if self.property and not self.via:
            raise ValueError('property needs a relationship type, as in via = "LIVES_IN"')
        return self


def _from_kind(given: Any) -> Any:
    return {"kind": given} if isinstance(given, str) else given


Attributes = dict[str, Annotated[Attribute, BeforeValidator(_from_kind)]]
"""Attributes by property name. A kind alone stands for an attribute of that kind."""
