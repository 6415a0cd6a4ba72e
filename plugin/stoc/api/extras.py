"""The error for a library that is not installed with stoc, where programs import it from."""

from stoc.operation.extras import MissingExtraError, require

__all__ = ["MissingExtraError", "require"]
