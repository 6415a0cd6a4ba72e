"""The web application: routes, the dashboard, health, metrics, and errors as JSON."""

from importlib.metadata import version

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from fastapi_offline import FastAPIOffline
from prometheus_client.exposition import choose_encoder
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from stoc.http import browsing, events, near, routes
from stoc.http.admission import Admission
from stoc.http.dashboard import add_dashboard
from stoc.http.guard import ASSETS, Guard, refusal
from stoc.http.parameters import check_parameter_names
from stoc.http.streams import Streams
from stoc.http.timing import Timing
from stoc.service.runs import Runner
from stoc.service.service import Service
from stoc.service.verification.verifier import Verifier
from stoc_core.errors import InputError, NotFoundError, StocError


def create_app(service: Service) -> FastAPI:
    app = FastAPIOffline(
        title="stoc",
        version=version("stoc"),
        summary="Communities of a graph, kept current.",
        redoc_url=None,
        static_url=ASSETS,
        exception_handlers=dict.fromkeys(
            (StocError, RequestValidationError, HTTPException, ClientDisconnect, Exception),
            _as_json,
        ),
    )
    app.state.service, app.state.runner = service, Runner(service)
    app.state.verifier = Verifier(service)
    app.state.streams = Streams(service)
    app.add_middleware(Guard, token=lambda: service.config.http.token)
    app.add_middleware(Timing, histogram=service.metrics.request_seconds)
    # The guard checks the token. This makes /docs ask for it.
    described = [Depends(HTTPBearer(auto_error=False))] if service.config.http.token else []
    admitted = Depends(Admission(), scope="function")  # a slow reader of its answer holds no place
    for router in (routes.router, near.router, events.router, browsing.router):
        always = Depends(check_parameter_names), Depends(routes.tell_age), admitted
        app.include_router(router, dependencies=[*described, *always])
    add_dashboard(app)

    @app.get("/healthz")
    async def healthz() -> dict[str, str]:
        """Answers while the process lives."""
        return {"status": "alive"}

    @app.get("/readyz")
    async def readyz() -> dict[str, str]:
        """Answers 503 until the first labels are written, and whenever they cannot be current."""
        if service.problem:
            raise HTTPException(503, "Not ready. /v1/status says why.")
        return {"status": "ready"}

    @app.get("/metrics", include_in_schema=False)
    def metrics(request: Request) -> Response:
        encode, content_type = choose_encoder(request.headers.get("accept", ""))
        return Response(encode(service.metrics.registry), headers={"Content-Type": content_type})

    return app


async def _as_json(request: Request, error: Exception) -> JSONResponse:
    match error:
        case HTTPException():
            return refusal(error)
        case RequestValidationError():
            fault = error.errors()[0]
            name = [part for part in fault["loc"] if isinstance(part, str)][-1]  # not a position
            status, text = 400, f"{name}: {fault['msg']}. See /docs."
        case ClientDisconnect():
            status, text = 400, "The body was cut short. Send it again."
        case NotFoundError():
            status, text = 404, str(error)
        case InputError():
            status, text = 400, str(error)
        case StocError():
            status, text = 503, request.app.state.service.instance.mask(str(error))
        case _:
            status, text = 500, "The service failed on this request. Its log has the details."
    return JSONResponse({"error": text}, status)
