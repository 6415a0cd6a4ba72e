"""Refuses a misspelt query parameter, which would otherwise give a wrong answer in silence."""

from difflib import get_close_matches

from fastapi import Request

from stoc_core.errors import InputError
from stoc_core.settings import did_you_mean

_MISSPELLING_LIKENESS = 0.8


async def check_parameter_names(request: Request) -> None:
    """Names that resemble none of the route's pass, since proxies and clients add their own."""
    if not request.query_params:
        return
    operation = request.app.openapi()["paths"][request.scope["route"].path][request.method.lower()]
    known = [parameter["name"] for parameter in operation.get("parameters", ())]
    folded = [name.casefold() for name in known]
    for name in request.query_params.keys() - known:
        if get_close_matches(name.casefold(), folded, 1, _MISSPELLING_LIKENESS):
            raise InputError(f"Unknown parameter {name!r}. {did_you_mean(name, known)}")
