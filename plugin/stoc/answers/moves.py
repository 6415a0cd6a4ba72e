"""Who has moved."""

from typing import Annotated

from pydantic import Field
from pydantic.dataclasses import dataclass

from stoc.answers import Answer, Listing


@dataclass(slots=True, config=Answer.model_config)
class Move:
    node: str
    key: Annotated[str, Field(description="The same. In Cypher and Python, `node` is an object.")]
    from_id: Annotated[int | None, Field(description="Null if it had no community.")]
    to_id: Annotated[int | None, Field(description="Null if it has none now, or is gone.")]
    version: int
    time: str
    cursor: Annotated[str, Field(description="As `since`, it goes on behind this move.")]


class Moves(Listing):
    cursor: str = Field(description="Pass it as `since` next time.")
    version: int = Field(description="The latest of which no move is left to be listed.")
    complete: bool = Field(
        description="False if `since` has expired. All labels are then listed, as arrivals."
    )
    more: bool = Field(description="Whether `limit` has cut the list short.")
    moves: list[Move] = Field(description="Oldest first.")
