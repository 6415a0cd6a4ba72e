"""The shapes of the answers that only browsing gives."""

from typing import Literal

from pydantic import Field

from stoc.answers import Answer, Circle, Description, Event, Explanation, Members, Named, Similar
from stoc.queries.fates import Outcome


class Region(Answer):
    community_id: int
    name: str
    size: int
    cohesion: float
    estimated: bool = Field(
        default=False, exclude_if=lambda value: not value, description="Whether `cohesion` is."
    )


class Bridge(Answer):
    source: int
    target: int
    weight: float


class SizeBand(Answer):
    smallest: int
    largest: int
    community_count: int
    member_count: int


class Map(Answer):
    version: int
    community_count: int = Field(description="How many there are to list, whatever the limit.")
    member_count: int = Field(description="Of all those.")
    size_bands: list[SizeBand] = Field(description="All those, by powers of two.")
    communities: list[Region] = Field(description="In the order that `sort` names.")
    links: list[Bridge] = Field(description="From each to its `neighbours` among them.")


class KnownAs(Named):
    ended: bool = Field(description="If so, its name is the last one shown, or lists members.")


class Names(Answer):
    communities: list[KnownAs] = Field(description="Those for which a name is known.")


class Step(Named):
    level: int


class Path(Answer):
    steps: list[Step] = Field(description="From the coarsest level down to the community.")


class Fate(Answer):
    outcome: Outcome = Field(description="`unknown` if the history does not reach back so far.")
    endings: list[Event] = Field(
        description="Its own, then that of what it merged into, and so on."
    )
    successor_id: int | None = Field(description="The current community at the end of those.")


class Captioned(Answer):
    node: str
    caption: str | None = Field(description="Its name, if it has one apart from its key.")


class DrawnMember(Captioned):
    weight: float = Field(description="Of its links into the community.")
    link_share: float | None = Field(description="That, as a share of all. Null without links.")
    estimated: bool = Field(description="Whether those two come from a sample of its links.")


class DrawnCarrier(Captioned):
    member_count: int


class Link(Answer):
    source: str
    target: str
    weight: float
    direct: bool = Field(description="False if it leads through carriers that are not listed.")


class Subgraph(Answer):
    community_id: int
    size: int
    members: list[DrawnMember] = Field(description="All, or a linked part around the central ones.")
    carriers: list[DrawnCarrier]
    links: list[Link] = Field(description="Each member's strongest.")


class Placed(Captioned):
    community_id: int | None


class Profile(Placed):
    labels: list[str]
    properties: dict[str, str] = Field(description="As text. Long values are cut short.")
    role: Literal["member", "carrier", "outside"]
    reason: str | None = Field(description="Why it has no community, unless it is a member.")


class Neighbour(Placed):
    is_member: bool


class Holding(Answer):
    community_id: int
    member_count: int


class Surroundings(Answer):
    node: str
    links: int = Field(description="All the carrier's edges.")
    ignored: bool = Field(description="Whether it is above `max_degree`, and so links nobody.")
    neighbours: list[Neighbour] = Field(description="By caption.")
    neighbour_count: int
    members: list[Neighbour] = Field(description="Those within two links, by caption.")
    member_count: int
    communities: list[Holding] = Field(description="Where those are, the most first.")
    community_count: int
    complete: bool = Field(description="False if hubs next to it were passed over.")


class Details(Answer):
    """For each listed node. Only given with `details=true`."""

    captions: list[str | None] | None = Field(default=None, exclude_if=lambda value: value is None)
    community_ids: list[int | None] | None = Field(
        default=None, exclude_if=lambda value: value is None
    )


class DetailedSimilar(Details, Similar):
    pass


class DetailedMembers(Details, Members):
    pass


class DetailedCircle(Details, Circle):
    pass


class DetailedDescription(Details, Description):
    pass


class DetailedExplanation(Details, Explanation):
    pass
