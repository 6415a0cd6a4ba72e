"""`stoc init`: look at a graph, and write a configuration for it."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from stoc.config import FileSettings
from stoc.setup.init.file_survey import survey_files
from stoc.setup.init.neo4j_survey import survey_neo4j
from stoc.setup.init.survey import SourceSurvey
from stoc.setup.init.template import render
from stoc.setup.text import one_line
from stoc_core.errors import InputError
from stoc_cypher.database import Database
from stoc_cypher.settings import Neo4jSettings, is_aura


def write_configuration(
    path: Path,
    source: Neo4jSettings | FileSettings,
    labels: Sequence[str],
    key_parts: tuple[str, ...] = (),
    *,
    force: bool,
) -> str:
    """Returns what to tell the user."""
    if isinstance(source, FileSettings):
        survey = survey_files(source, labels, key_parts)
    else:
        with Database(source) as database:
            survey = survey_neo4j(database, labels)
    text = render(survey, path.absolute().parent)
    try:
        with path.open("w" if force else "x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Name another --config.") from None
    warnings = [f"Warning: {one_line(warning)}" for warning in survey.warnings]
    steps = _next_steps(survey, shlex.quote(str(path)))
    return "\n".join([_summary(survey, path), *_feed(survey), *warnings, *steps])


def _summary(survey: SourceSurvey, path: Path) -> str:
    return (
        f"Wrote {path}, for {survey.node_count:,} nodes and {sum(survey.types.values()):,} "
        f"relationships. Attributes: {len(survey.kinds)} chosen, {len(survey.ignored)} left out."
    )


def _feed(survey: SourceSurvey) -> list[str]:
    if not isinstance(survey.source, Neo4jSettings):
        return []
    if seconds := survey.refresh_seconds:
        return [f"Without the plugin, the service will read the graph again every {seconds} s."]
    return [f"Changes will come {'through Kafka' if survey.kafka else 'straight from the plugin'}."]


def _next_steps(survey: SourceSurvey, path: str) -> list[str]:
    steps = [f"stoc cluster --config {path}  # see the communities; changes nothing"]
    if isinstance(survey.source, Neo4jSettings):
        if survey.source.password:
            steps.insert(0, "export NEO4J_PASSWORD=...  # unless it is set: the file has none")
        if survey.refresh_seconds and not is_aura(survey.source.uri):
            steps += [
                "# For labels that follow each commit, run the next line and restart Neo4j.",
                f"stoc plugin install --neo4j-home DIR --config {path}",
            ]
    steps += [f"stoc check --config {path}", f"stoc serve --config {path}"]
    return ["Look it over, then run:", *(f"  {step}" for step in steps)]
