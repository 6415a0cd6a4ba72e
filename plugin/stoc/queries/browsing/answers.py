"""The shapes of the answers that only browsing gives."""

from pydantic import Field

from stoc.answers import Answer, Circle, Description, Explanation, Members, Similar


class Region(Answer):
    community_id: int
    name: str
    size: int
    cohesion: float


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
    communities: list[Region] = Field(description="Largest first.")
    links: list[Bridge] = Field(description="From each to its `neighbours` among them.")


class Captioned(Answer):
    node: str
    caption: str | None = Field(description="Its name, if it has one apart from its key.")


class DrawnMember(Captioned):
    weight: float = Field(description="Of its links into the community.")
    link_share: float | None = Field(description="That, as a share of all. Null without links.")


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
