"""Refuses a misspelt query parameter, which would otherwise give a wrong answer in silence."""

from fastapi import Request

from stoc_core.errors import InputError
from stoc_core.runtime.settings import did_you_mean
from stoc_core.runtime.spelling import is_near_miss


async def check_parameter_names(request: Request) -> None:
    """Names that resemble none of the route's pass, since proxies and clients add their own."""
    if not request.query_params:
        return
    operation = request.app.openapi()["paths"][request.scope["route"].path][request.method.lower()]
    known = [parameter["name"] for parameter in operation.get("parameters", ())]
    for name in request.query_params.keys() - known:
        if is_near_miss(name, known):
            raise InputError(f"Unknown parameter {name!r}. {did_you_mean(name, known)}")
