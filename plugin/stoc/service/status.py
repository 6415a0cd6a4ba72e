"""How an instance fares."""

from collections.abc import Iterable
from datetime import UTC, datetime
from importlib.metadata import version

from stoc import answers
from stoc.queries.summary import labeling_status
from stoc.service.instance import Instance
from stoc.sources.feeds.refresh import RefreshFeed
from stoc_core.errors import UnreachableError

_VERSION = version("stoc")


def problem_of(instance: Instance) -> str | None:
    """Why the labels may not be current, if there is a reason."""
    probed = instance.pipeline.probe.problem if instance.pipeline else None
    problem = instance.health.problem or instance.feed.status().problem or probed
    return problem and instance.mask(problem)


def write_obstacle_of(instance: Instance) -> str | None:
    """What keeps some labels from being written, though all others are."""
    sinks = instance.pipeline.sinks if instance.pipeline else []
    return next((obstacle for sink in sinks if (obstacle := sink.obstacle)), None)


def staleness_of(instance: Instance) -> str | None:
    """What to tell a caller who does not wait, if the graph may lack some changes."""
    feed = instance.feed.status()
    if problem := problem_of(instance):
        return f"The graph may lack recent changes. {problem}"
    if isinstance(instance.feed, RefreshFeed) and feed.age is not None:
        return f"The graph was read {feed.age:,.0f} s ago, and lacks all later changes."
    return "The service was behind its feed, so the graph lacks changes." if feed.lag else None


def require_fresh(instance: Instance, max_age: float) -> None:
    """Files that no feed follows never grow old."""
    age, config = instance.feed.status().age, instance.config
    if not (config.neo4j or config.kafka) or (age is not None and age <= max_age):
        return
    known = "of an unknown age" if age is None else f"{age:,.1f} s old"
    cure = problem_of(instance) or "Call await first, or allow more."
    raise UnreachableError(f"The service's graph is {known}, and maxAge is {max_age:g}. {cure}")


def status_of(instance: Instance, more_warnings: Iterable[str | None]) -> answers.Status:
    pipeline, problem, feed = instance.pipeline, problem_of(instance), instance.feed.status()
    engine, sinks = (pipeline.engine, pipeline.sinks) if pipeline else (None, [])
    saved, labelings = instance.checkpointer.last_time, {}
    if engine:
        with engine.lock.reading():
            labelings = {name: labeling_status(each) for name, each in engine.labelings.items()}
    publisher = instance.events.publisher if instance.events else None
    warnings = [
        *(engine.warnings if engine else ()),
        *instance.health.warnings,
        *feed.warnings,
        *(warning for sink in sinks for warning in sink.warnings),
        pipeline.retuner.failure if pipeline else None,
        instance.checkpointer.failure,
        *more_warnings,
    ]
    return answers.Status(
        version=_VERSION,
        ready=problem is None,
        problem=problem,
        source="neo4j" if instance.config.neo4j else "files",
        feed=instance.feed.name,
        feed_age_seconds=None if feed.age is None else round(feed.age, 3),
        node_count=engine.graph.node_count if engine else 0,
        relationship_count=engine.graph.edge_count if engine else 0,
        as_of=pipeline.clock.as_of if pipeline else None,
        lag=feed.lag,
        changes_applied=pipeline.applied if pipeline else 0,
        messages_rejected=feed.rejected,
        rereads=pipeline.rereads if pipeline else 0,
        renames=pipeline.renames if pipeline else 0,
        pending_writes=sum(sink.pending for sink in sinks),
        node_properties_written=sum(sink.written for sink in sinks),
        retuning=pipeline.retuner.is_busy if pipeline else False,
        resumed=instance.is_resumed,
        checkpoint_time=datetime.fromtimestamp(saved, UTC) if saved else None,
        warnings=[instance.mask(warning) for warning in warnings if warning],
        labelings=labelings,
        events=publisher.status() if publisher else None,
    )
