"""The routes under /v1 that ask about several nodes, or about one that is not there yet."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request
from pydantic import ConfigDict, Field, ValidationError

from stoc.answers import Answer, Failure
from stoc.answers.near import Near, Placement
from stoc.http.routes import Asked, Detailed
from stoc.operation.limits import LARGEST_LIMIT
from stoc.queries.browsing.answers import Details
from stoc.queries.near import NearQueries
from stoc_core.errors import InputError
from stoc_core.runtime.settings import did_you_mean

router = APIRouter(prefix="/v1", responses={"4XX": {"model": Failure}})

Top = Annotated[int, Query(alias="topK", ge=0, le=LARGEST_LIMIT)]


class DetailedNear(Details, Near):
    pass


class DetailedPlacement(Details, Placement):
    pass


class NewNode(Answer):
    model_config = ConfigDict(extra="forbid")

    links: Any = Field(None, description="Keys, or objects with `node`, `type` and `weight`.")
    properties: Any = None
    labels: Any = Field(None, description="By default those of a member.")
    top_k: int | None = Field(None, ge=0, le=LARGEST_LIMIT, description="As the parameter.")


_EXAMPLE = '{"links": ["ada", "bo"], "properties": {"age": 36}}'
_NEW_NODE = {
    "schema": NewNode.model_json_schema(),
    "example": {"links": ["ada", {"node": "bo", "type": "KNOWS"}], "properties": {"age": 36}},
}


async def _body(http: Request) -> bytes:
    """Whatever the content type, which curl gets wrong by default."""
    return await http.body()


@router.get("/near")
def near(
    queries: Asked,
    node: Annotated[list[str], Query(description="A member or a carrier. Repeat it for several.")],
    top: Top = 10,
    details: Detailed = False,
) -> DetailedNear:
    """The members that belong with some nodes, by links, attributes and communities."""
    found = NearQueries.beside(queries).near(node, top)
    keys = [each.node for each in found.nodes]
    return DetailedNear(**dict(found), **queries.details(keys) if details else {})


@router.post(
    "/place",
    openapi_extra={"requestBody": {"required": True, "content": {"application/json": _NEW_NODE}}},
)
def place(
    queries: Asked, body: Annotated[bytes, Depends(_body)], top: Top = 10, details: Detailed = False
) -> DetailedPlacement:
    """Where a node with these links and properties would go. Nothing is changed."""
    new = _read(body)
    top = top if new.top_k is None else new.top_k
    found = NearQueries.beside(queries).place(new.links, new.properties, new.labels, top)
    keys = [each.node for each in found.nearest]
    return DetailedPlacement(**dict(found), **queries.details(keys) if details else {})


def _read(body: bytes) -> NewNode:
    try:
        return NewNode.model_validate_json(body)
    except ValidationError as error:
        fault = error.errors()[0]
    if not fault["loc"]:
        raise InputError(f"The body describes no node. Send JSON: {_EXAMPLE}.")
    name = str(fault["loc"][0])
    if name in ("labeling", "level", "by", "maxAge", "details"):
        raise InputError(f"{name} belongs in the query string, as in /v1/place?{name}=.")
    if fault["type"] == "extra_forbidden":
        known = ["links", "properties", "labels", "topK"]
        raise InputError(f"Unknown field {name!r}. {did_you_mean(name, known)}")
    raise InputError(f"{name}: {fault['msg']}.")
