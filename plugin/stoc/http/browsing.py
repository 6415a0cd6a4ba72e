"""The routes under /v1 that the dashboard draws from."""

from typing import Annotated

from fastapi import APIRouter, Query

from stoc.answers import Failure
from stoc.answers.search import Matches
from stoc.http.routes import Asked, Node, Offset
from stoc.queries.browsing import answers

router = APIRouter(prefix="/v1", responses={"4XX": {"model": Failure}})

Few = Annotated[int, Query(ge=1, le=1000)]


@router.get("/map", name="map")
def community_map(
    queries: Asked,
    limit: Few = 100,
    parent_id: Annotated[
        int | None, Query(alias="parentId", description="A community that is one level coarser.")
    ] = None,
    only: Annotated[
        list[int] | None, Query(alias="communityId", description="Repeat it for several.")
    ] = None,
) -> answers.Map:
    """The largest communities with the links between them, and the sizes of all."""
    return queries.map(limit, parent_id, only or ())


@router.get("/communities/{community_id}/graph")
def subgraph(queries: Asked, community_id: int, limit: Few = 150) -> answers.Subgraph:
    """Members of a community, its carriers, and the strongest links between them."""
    return queries.subgraph(community_id, limit)


@router.get("/search")
def search(
    queries: Asked,
    text: Annotated[str, Query(min_length=1, max_length=1000)],
    limit: Few = 10,
    offset: Offset = 0,
    carriers: Annotated[bool, Query(description="Find carriers too, not only members.")] = False,
) -> Matches:
    """The nodes that have every word of a text, and the communities named with it."""
    return queries.search(text, limit, offset, carriers=carriers)


@router.get("/node", name="node")
def profile(queries: Asked, node: Node) -> answers.Profile:
    """The labels and properties of a node, as the service holds them."""
    return queries.profile(node)
