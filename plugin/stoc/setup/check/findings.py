"""The outcome of checking one link."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from stoc_core.errors import StocError


class Finding(NamedTuple):
    verdict: Literal["ok", "warning", "failed", "skipped"]
    text: str
    """For a warning or a failure, the cause and the cure."""


def ok(text: str) -> Finding:
    return Finding("ok", text)


def warning(text: str) -> Finding:
    return Finding("warning", text)


def failed(text: str) -> Finding:
    return Finding("failed", text)


def skipped(text: str) -> Finding:
    return Finding("skipped", text)


def attempt(check: Callable[[], Finding]) -> Finding:
    """An error fails this link, and leaves the others to be checked."""
    try:
        return check()
    except StocError as error:
        return failed(" ".join(str(error).splitlines()))
