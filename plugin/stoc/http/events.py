"""The routes under /v1 that tell who has moved."""

from typing import Annotated

from fastapi import APIRouter, Header, Query, Request

from stoc.answers import Failure
from stoc.answers.moves import Moves
from stoc.http.routes import DEFAULT_LIMIT, Asked, Limit, TheService
from stoc.http.streams import EventStream, Streams
from stoc.queries import Queries
from stoc.queries.moves import MoveQueries
from stoc.service.service import Service
from stoc_core.errors import UnreachableError

router = APIRouter(prefix="/v1", responses={"4XX": {"model": Failure}})

Since = Annotated[
    str | None,
    Query(description="The `cursor` or the `version` of an earlier answer. 0 gives all labels."),
]


def _move_queries(service: Service, asked: Queries) -> MoveQueries:
    if not (queries := service.instance.move_queries(asked.output)):
        raise UnreachableError("The configuration has just been reloaded. Ask again.")
    return queries


@router.get("/moves")
def moves(
    service: TheService,
    asked: Asked,
    http: Request,
    since: Since = None,
    limit: Limit = DEFAULT_LIMIT,
    node: Annotated[str | None, Query(description="Only this node's. It may be gone.")] = None,
) -> Moves:
    """The moves of nodes between communities: the latest, or the first after `since`."""
    queries = _move_queries(service, asked)
    if http.query_params.get("by") != "element":
        return queries.moves(since, limit, node)
    return queries.with_elements(queries.moves(since, limit, node and queries.key_of(node)))


@router.get(
    "/events",
    response_class=EventStream,
    status_code=200,
    responses={200: {"content": {EventStream.media_type: {}}}},
)
async def events(
    service: TheService,
    http: Request,
    labeling: Annotated[str | None, Query(description="By default the first.")] = None,
    level: Annotated[int, Query(description="0 is the coarsest.")] = 0,
    since: Since = None,
    last_event_id: Annotated[str | None, Header(description="Counts in place of `since`.")] = None,
) -> EventStream:
    """Moves, births, splits, merges and deaths as server-sent events: from now, or `since`."""
    # Not `Asked`: a dependency lasts as long as the stream, and would keep a replaced engine alive.
    queries = _move_queries(service, Queries(service.engine, labeling, level=level))
    streams: Streams = http.app.state.streams
    return streams.open(queries, last_event_id or since)
