"""Libraries that are not installed with stoc."""

from importlib import import_module
from typing import Any

from stoc_core.errors import StocError


class MissingExtraError(StocError, ImportError):
    """A call needs a library that is not installed."""


def require(library: str, user: str, extra: str | None = None) -> Any:
    """The module. `user` is what needs it."""
    try:
        return import_module(library)
    except ModuleNotFoundError as error:
        if error.name != library:
            raise
        package = library.replace("_", "-")
        wanted = f"'stoc[{extra}]'" if extra else package
        raise MissingExtraError(
            f"{user} needs {package}, which is not installed. Run: pip install {wanted}"
        ) from None
