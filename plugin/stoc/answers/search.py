"""What a search answers."""

from typing import Literal

from pydantic import Field

from stoc.answers import Answer, Listing, Named


class Found(Answer):
    node: str
    caption: str | None = Field(description="Its name, if it has one apart from its key.")
    community_id: int | None


class Match(Answer):
    matched: Literal["key", "caption", "property"] = Field(description="What matches best.")
    property: str | None = Field(description="Its name, if that is a property.")
    value: str = Field(description="Its text; of a long one, the part that matches.")
    exact: bool = Field(description="Whether the whole of it matches.")
    member: bool = Field(description="False for a carrier.")
    labels: list[str]


class Matches(Listing):
    match_count: int = Field(description="How many there are to list, whatever the limit.")
    nodes: list[Found] = Field(description="Exact matches, then beginnings; the shortest first.")
    matches: list[Match] = Field(description="Why each of `nodes` was found.")
    communities: list[Named] = Field(description="Those that users have named with the text.")
