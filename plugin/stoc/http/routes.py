"""The routes under /v1. Keys travel as text, in the query string."""

import asyncio
from concurrent.futures import Future
from time import monotonic
from typing import Annotated, Any, Literal, TypeVar

from anyio import from_thread
from fastapi import APIRouter, Body, Depends, HTTPException, Query, Response
from fastapi import Request as HttpRequest
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, TypeAdapter, ValidationError

from stoc import answers
from stoc.answers.runs import Estimate, Run
from stoc.operation.health import STOPPING
from stoc.operation.limits import LARGEST_LIMIT
from stoc.pipeline.requests import Request
from stoc.queries.browsing import Browsing
from stoc.queries.browsing.answers import (
    DetailedCircle,
    DetailedDescription,
    DetailedExplanation,
    DetailedMembers,
    DetailedSimilar,
)
from stoc.queries.naming import BY_ELEMENT, BY_KEY
from stoc.queries.renaming import checked_name
from stoc.service.runs import parse_order
from stoc.service.service import Service
from stoc.service.status import require_fresh, staleness_of, write_obstacle_of
from stoc.service.verification.verifier import Verifier
from stoc_core.errors import InputError
from stoc_core.runtime.progress import Progress
from stoc_core.saving.records import Renaming

DEFAULT_LIMIT = 10_000

Result = TypeVar("Result")

router = APIRouter(prefix="/v1", responses={"4XX": {"model": answers.Failure}})


async def _service(request: HttpRequest) -> Service:
    service: Service = request.app.state.service
    return service


TheService = Annotated[Service, Depends(_service)]


async def tell_age(service: TheService, response: Response) -> None:
    """Every answer says how old the graph behind it may be."""
    if (age := service.instance.feed.status().age) is not None:
        response.headers["Stoc-Feed-Age"] = f"{age:.1f}"


async def _queries(
    service: TheService,
    labeling: Annotated[str | None, Query(description="By default the first.")] = None,
    by: Annotated[Literal["key", "element"], Query(description="How nodes are named.")] = "key",
    level: Annotated[int, Query(description="0 is the coarsest.")] = 0,
    max_age: Annotated[
        float | None,
        Query(alias="maxAge", gt=0, description="Refuse if the graph may be more seconds old."),
    ] = None,
) -> Browsing:
    if max_age is not None:
        require_fresh(service.instance, max_age)
    return Browsing(service.engine, labeling, BY_ELEMENT if by == "element" else BY_KEY, level)


Asked = Annotated[Browsing, Depends(_queries)]
Node = Annotated[str, Query(description="A node's key.")]
Limit = Annotated[int, Query(ge=0, le=LARGEST_LIMIT)]
Offset = Annotated[int, Query(ge=0, lt=2**31)]
Top = Annotated[int | None, Query(description="How long each list of reasons may be.")]
Since = Annotated[int | None, Query(ge=0, description="The `version` of an earlier answer.")]
Detailed = Annotated[bool, Query(description="Add `captions` and `communityIds`.")]
EventKind = Literal["birth", "split", "merge", "death", "outgrown", "restored"]
Timeout = Annotated[float, Query(gt=0, le=3600, description="Seconds to wait.")]


@router.get("/community")
def community(queries: Asked, node: Node) -> answers.Membership:
    """The community of a node."""
    return queries.community(node)


@router.get("/explain")
def explain(
    queries: Asked, node: Node, details: Detailed = False, top: Top = None
) -> DetailedExplanation:
    """Why a node is in its community, how firmly, and where else it might be."""
    found = queries.explain(node, top)
    keys = [each.node for each in found.carriers]
    return DetailedExplanation(**dict(found), **queries.details(keys) if details else {})


@router.get("/members")
def members(
    queries: Asked,
    node: Node,
    limit: Limit = DEFAULT_LIMIT,
    offset: Offset = 0,
    details: Detailed = False,
) -> DetailedMembers:
    """The members of a node's community, itself included."""
    found = queries.members(node, limit, offset)
    return DetailedMembers(**dict(found), **queries.details(found.members) if details else {})


@router.get("/around")
def around(
    queries: Asked,
    node: Node,
    tau: Annotated[float | None, Query(description="By default the tuned one.")] = None,
    limit: Limit = DEFAULT_LIMIT,
    details: Detailed = False,
    stop_at: Annotated[
        int | None, Query(alias="stopAt", ge=1, lt=2**31, description="Seek no more nodes.")
    ] = None,
) -> DetailedCircle:
    """A node's own circle: the nodes within `tau` that such nodes connect to it."""
    found = queries.around(node, tau, limit, stop_at)
    keys = [each.node for each in found.nodes]
    return DetailedCircle(**dict(found), **queries.details(keys) if details else {})


@router.get("/similar")
def similar(
    queries: Asked,
    node: Node,
    top: Annotated[int | None, Query(alias="topK", ge=0, le=LARGEST_LIMIT)] = None,
    limit: Annotated[int, Query(ge=0, le=LARGEST_LIMIT, description="Used if no `topK`.")] = 10,
    details: Detailed = False,
) -> DetailedSimilar:
    """The nodes most like a node, linked to it or not."""
    found = queries.similar(node, limit if top is None else top)
    keys = [each.node for each in found.nodes]
    return DetailedSimilar(**dict(found), **queries.details(keys) if details else {})


@router.get("/distance")
def distance(queries: Asked, a: Node, b: Node) -> answers.Distance:
    """How far apart two nodes are, from 0 to 1."""
    return queries.distance(a, b)


@router.get("/communities")
def communities(
    queries: Asked,
    limit: Limit = DEFAULT_LIMIT,
    offset: Offset = 0,
    since: Since = None,
    content: Annotated[
        bool, Query(description="Whether `since` and the answer's `version` go by content.")
    ] = False,
) -> answers.Communities:
    """All communities, described, largest first. With `since`, the changed and the retired."""
    return queries.communities(limit, offset, since, content=content)


@router.get("/communities/{community_id}")
def one_community(
    queries: Asked,
    community_id: int,
    limit: Limit = DEFAULT_LIMIT,
    offset: Offset = 0,
    details: Detailed = False,
    top: Top = None,
) -> DetailedDescription:
    """One community, described, with its members."""
    found = queries.describe(community_id, limit, offset, top)
    return DetailedDescription(**dict(found), **queries.details(found.members) if details else {})


class NewName(BaseModel):
    name: str | None


_NAME_BODY: TypeAdapter[NewName | str | None] = TypeAdapter(NewName | str | None)
_NAME = {"schema": NewName.model_json_schema(), "example": {"name": "Key accounts"}}


@router.put(
    "/communities/{community_id}/name",
    openapi_extra={"requestBody": {"required": True, "content": {"application/json": _NAME}}},
)
async def rename(
    service: TheService, queries: Asked, http: HttpRequest, community_id: int, timeout: Timeout = 60
) -> answers.Named:
    """Gives a community a name that follows its id. Null or "" gives the computed one back."""
    try:  # whatever the content type, or curl's default would make all of the body the name
        given = _NAME_BODY.validate_json(await http.body())
    except ValidationError:
        raise InputError('The body holds no name. Send JSON: {"name": "Key accounts"}.') from None
    name = checked_name(given.name if isinstance(given, NewName) else given)
    await _complete(
        service, Request(renaming=Renaming(queries.output, community_id, name)), timeout
    )
    if name is not None:
        return answers.Named(community_id=community_id, name=name)
    now = Browsing(service.engine, http.query_params.get("labeling"), level=queries.level)
    return await run_in_threadpool(now.name, community_id)


@router.get("/history")
def history(
    queries: Asked,
    limit: Limit = DEFAULT_LIMIT,
    offset: Offset = 0,
    since: Since = None,
    community_id: Annotated[int | None, Query(alias="communityId", ge=0, lt=2**63)] = None,
    kind: Annotated[list[EventKind] | None, Query(description="Repeat it for several.")] = None,
) -> answers.History:
    """Births, splits, merges, deaths and crossings: the latest, or the first after `since`."""
    return queries.history(limit, offset, since, community_id, kind or ())


@router.get("/status")
def status(service: TheService) -> answers.Status:
    """Lag, counts, tuned values and drift."""
    return service.status()


@router.post("/await", name="await")
async def await_changes(service: TheService, timeout: Timeout = 300) -> answers.Status:
    """Returns once all that is committed, or that the topics hold now, is written back."""
    await _complete(service, Request(hurries_feed=True), timeout)
    return await run_in_threadpool(service.status)


@router.post("/reload")
async def reload(service: TheService, timeout: Timeout = 3600) -> answers.Reload:
    """Applies the configuration file as it is now, and waits for the new labels."""
    try:
        changed = await _outcome(service.reloads.ask(), timeout)
    except TimeoutError:
        cause = service.problem or "The reload goes on; /v1/status shows when it has ended."
        raise HTTPException(504, f"Not done after {timeout:g} s. {cause}") from None
    return answers.Reload(changed=changed, status=await run_in_threadpool(service.status))


@router.get("/configuration")
def configuration(service: TheService) -> answers.Configuration:
    """Where the configuration file differs from what the service runs with."""
    return service.reloads.compare(service.config)


@router.post("/retune")
async def retune(service: TheService, timeout: Timeout = 300) -> answers.Status:
    """Tunes again what the configuration leaves open, and waits for the new labels."""
    await _complete(service, Request(retune=True), timeout)
    return await run_in_threadpool(service.status)


_CHANGES: dict[str, Any] = {
    "schema": {"type": "array", "items": {"type": "object"}},
    "example": [{"op": "edge", "source": "ada", "target": "bo", "type": "KNOWS"}],
}


@router.post(
    "/changes",
    openapi_extra={"requestBody": {"required": True, "content": {"application/json": _CHANGES}}},
)
async def changes(
    service: TheService, http: HttpRequest, timeout: Timeout = 300
) -> answers.Applied:
    """Applies one change or an array of them: all, or none if one is bad. For file sources."""
    if service.config.neo4j:
        raise HTTPException(
            409, "The source is Neo4j. Commit changes there, for the plugin or Kafka to announce."
        )
    body = await http.body()
    decoded = await run_in_threadpool(service.instance.decoder.decode, body)
    await _complete(service, Request(decoded, body), timeout)
    return answers.Applied(changes_applied=decoded.message_count)


@router.post("/runs", response_model_exclude_none=True)
async def runs(
    service: TheService,
    http: HttpRequest,
    order: Annotated[dict[str, Any], Body(examples=[{"method": "stoc", "alphaS": 0.2}])],
    timeout: Timeout = 3600,
) -> Run | Estimate:
    """Runs a method once. Takes its options, `nodeLabels`, `relationshipTypes` and `output`.

    `output` is `stream`, `stats`, `estimate`, or `write` with a `writeProperty`. It also takes
    the configuration keys of GDS.
    """
    parsed, loop = parse_order(order), asyncio.get_running_loop()
    go_on = _while_wanted(service, http, loop, timeout, "The run")
    if parsed.settings.wait:
        await _complete(service, Request(hurries_feed=True), timeout)
    staleness = None if parsed.settings.wait else staleness_of(service.instance)
    result: Run | Estimate = await run_in_threadpool(http.app.state.runner.run, parsed, go_on)
    result.warnings += [staleness] if staleness else []
    return result


@router.post("/verify")
def verify(
    service: TheService,
    http: HttpRequest,
    repair: Annotated[bool, Query(description="Mend what differs.")] = False,
    grace: Annotated[float, Query(ge=0, le=600, description="Seconds that a message takes.")] = 1,
    timeout: Timeout = 3600,
) -> answers.Verification:
    """Compares the graph and the labels with Neo4j, while changes and queries go on."""
    verifier: Verifier = http.app.state.verifier
    loop = from_thread.run_sync(asyncio.get_running_loop)
    go_on = _while_wanted(service, http, loop, timeout, "The comparison")
    return verifier.verify(repair, grace, go_on)


def _while_wanted(
    service: Service, http: HttpRequest, loop: asyncio.AbstractEventLoop, timeout: float, work: str
) -> Progress:
    """Ends work once nobody waits for it. Any thread may call it, but for the loop's."""
    deadline = monotonic() + timeout

    def has_left() -> bool:
        return asyncio.run_coroutine_threadsafe(http.is_disconnected(), loop).result()

    def go_on(stage: str, done: int, total: int | None) -> None:
        if service.instance.health.is_stopping:
            raise HTTPException(503, STOPPING)
        if monotonic() > deadline or has_left():
            raise HTTPException(504, f"{work} was called off, or took over {timeout:g} s.")

    return go_on


async def _outcome(work: Future[Result], timeout: float) -> Result:
    """The work goes on after the timeout."""
    done = asyncio.wrap_future(work)
    done.add_done_callback(asyncio.Future.exception)  # else asyncio logs one that comes too late
    return await asyncio.wait_for(asyncio.shield(done), timeout)


async def _complete(service: Service, request: Request, timeout: float) -> None:
    service.inbox.put(request)
    try:
        await _outcome(request.done, timeout)
    except TimeoutError:
        cause = (
            service.problem
            or (request.bookmark and request.bookmark.obstacle)
            or write_obstacle_of(service.instance)
            or "The work goes on; /v1/status shows how much is left."
        )
        raise HTTPException(
            504, f"Not done after {timeout:g} s. {service.instance.mask(cause)}"
        ) from None
    finally:
        request.abandoned = True
