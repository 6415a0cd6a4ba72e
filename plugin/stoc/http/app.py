"""The web application: routes, the token, health, and errors as JSON."""

import secrets
from importlib.metadata import version
from typing import Annotated

from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException

from stoc.http.parameters import check_parameter_names
from stoc.http.routes import router
from stoc.service.runs import Runner
from stoc.service.service import Service
from stoc_core.errors import InputError, NotFoundError, StocError

_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


def create_app(service: Service) -> FastAPI:
    app = FastAPIOffline(
        title="stoc",
        version=version("stoc"),
        summary="Communities of a graph, kept current.",
        redoc_url=None,
        exception_handlers=dict.fromkeys(
            (StocError, RequestValidationError, HTTPException), _as_json
        ),
    )
    app.state.service, app.state.runner = service, Runner(service)
    token = service.config.http.token

    async def check_token(given: _Bearer) -> None:
        expected = token.get_secret_value() if token else ""
        if not given or not secrets.compare_digest(given.credentials.encode(), expected.encode()):
            raise HTTPException(
                401,
                "The token is missing or wrong. Send the header 'Authorization: Bearer TOKEN'.",
                {"WWW-Authenticate": "Bearer"},
            )

    guards = [Depends(_check_origin), *([Depends(check_token)] if token else [])]
    app.include_router(router, dependencies=[*guards, Depends(check_parameter_names)])

    @app.get("/healthz")
    async def healthz() -> dict[str, str]:
        """Answers while the process lives."""
        return {"status": "alive"}

    @app.get("/readyz")
    async def readyz() -> dict[str, str]:
        """Answers 503 until the first labels are written, and while a server is out of reach."""
        if service.problem:
            raise HTTPException(503, "Not ready. /v1/status says why.")
        return {"status": "ready"}

    return app


async def _check_origin(request: Request) -> None:
    """A browser lets any page post to a loopback port, but names the page's origin."""
    origin = request.headers.get("origin")
    if origin and origin.partition("://")[2] != request.headers.get("host"):
        raise HTTPException(403, "Requests from the pages of another origin are refused.")


async def _as_json(request: Request, error: Exception) -> JSONResponse:
    match error:
        case HTTPException():
            return JSONResponse({"error": error.detail}, error.status_code, error.headers)
        case RequestValidationError():
            fault = error.errors()[0]
            return JSONResponse({"error": f"{fault['loc'][-1]}: {fault['msg']}. See /docs."}, 400)
        case NotFoundError():
            return JSONResponse({"error": str(error)}, 404)
        case InputError():
            return JSONResponse({"error": str(error)}, 400)
        case _:
            return JSONResponse({"error": str(error)}, 503)
