"""The long work that explanations need, done ahead in short turns."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from stoc_core.explain.community import name_ahead
from stoc_core.explain.context import ExplainContext
from stoc_core.explain.names.naming import scope_of

Read = Callable[[], AbstractContextManager[ExplainContext]]
"""Gives the context for one turn, in which nothing changes."""


def is_ready(context: ExplainContext, partition: int) -> bool:
    has_names = context.names.waiting.get(scope_of(context, partition)) == []
    return has_names and not context.baselines.is_due(context.subject(partition))


def prepare(read: Read, context: ExplainContext, partition: int) -> None:
    """Call it between turns. The context is that of an earlier one."""
    context.baselines.renew(context.subject(partition), read)
    while True:
        with read() as now:
            if now.baselines is not context.baselines or not name_ahead(now, partition):
                return
