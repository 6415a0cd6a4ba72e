"""One-off runs of a method on the service's graph, beside the stream."""

from stoc.service.runs.orders import parse_order
from stoc.service.runs.runner import Runner

__all__ = ["Runner", "parse_order"]
