"""The routes under /v1 that the dashboard draws from."""

from typing import Annotated

from fastapi import APIRouter, Query

from stoc.answers import Failure
from stoc.answers.search import Matches
from stoc.http.routes import Asked, Node, Offset, TheService
from stoc.queries.browsing import answers
from stoc.queries.browsing.ordering import Column, Order

router = APIRouter(prefix="/v1", responses={"4XX": {"model": Failure}})

Few = Annotated[int, Query(ge=1, le=1000)]
Many = Annotated[int, Query(ge=1, le=100_000)]


@router.get("/map", name="map")
def community_map(
    queries: Asked,
    limit: Many = 100,
    parent_id: Annotated[
        int | None, Query(alias="parentId", description="A community that is one level coarser.")
    ] = None,
    only: Annotated[
        list[int] | None, Query(alias="communityId", description="Repeat it for several.")
    ] = None,
    sort: Annotated[Column, Query(description="By name or cohesion, all are examined.")] = "size",
    descending: bool = True,
) -> answers.Map:
    """The first communities with the links between them, and the sizes of all."""
    return queries.map(limit, parent_id, only or (), Order(sort, descending))


@router.get("/names")
def names(
    service: TheService,
    queries: Asked,
    ids: Annotated[list[int], Query(alias="communityId", description="Repeat it for several.")],
) -> answers.Names:
    """What communities are called, or were when they were last shown."""
    moves = service.instance.move_queries(queries.output)
    return queries.names(ids, moves.journal if moves else None)


@router.get("/communities/{community_id}/path")
def path(queries: Asked, community_id: int) -> answers.Path:
    """The communities that hold one, from the coarsest level down, with their names."""
    return queries.path(community_id)


@router.get("/communities/{community_id}/fate")
def fate(queries: Asked, community_id: int) -> answers.Fate:
    """What became of an id, through any later merges."""
    return queries.fate(community_id)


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
def profile(
    queries: Asked,
    node: Node,
    any_role: Annotated[
        bool, Query(alias="anyRole", description="Also answer for a node that is no member.")
    ] = False,
) -> answers.Profile:
    """The labels and properties of a node, as the service holds them."""
    return queries.profile(node, any_role=any_role)


@router.get("/carrier")
def carrier(
    queries: Asked,
    node: Node,
    limit: Many = 100,
    community_id: Annotated[
        int | None,
        Query(alias="communityId", description="Picks the partition, if it serves several."),
    ] = None,
) -> answers.Surroundings:
    """What a carrier is linked to, the members within two links of it, and their communities."""
    return queries.carrier(node, limit, community_id)
