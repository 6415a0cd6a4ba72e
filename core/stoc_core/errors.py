"""Errors meant for users. Each message names the cause and the cure, in a line or two."""


class StocError(Exception):
    """Something that the user can put right."""


class InputError(StocError, ValueError):
    """A file, option, setting or change is not valid."""


class ServerError(StocError):
    """A server refused a request, or could not be started."""


class UnreachableError(ServerError):
    """A server did not answer, or was too busy. The same request may succeed later."""


class NotFoundError(StocError, KeyError):
    """A query names something that does not exist."""

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would put the sentence in quotes


class UnknownNodeError(NotFoundError):
    """No node has this key."""

    def __init__(self, key: str) -> None:
        super().__init__(
            f"No node has the key {key!r}. Keys are compared as text; check the spelling, "
            "and that the node has a selected label."
        )
