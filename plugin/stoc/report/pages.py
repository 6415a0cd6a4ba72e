"""Fills the templates. They escape every value, and load nothing from elsewhere."""

from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from pydantic.alias_generators import to_snake

from stoc.answers import CentralMember
from stoc.queries import Queries
from stoc.queries.advice import spelled
from stoc.queries.distance_sample import sample_distances
from stoc.queries.summary import median_size
from stoc.report import charts
from stoc.sources.files import write_text
from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import Labeling

Summary = Mapping[str, Any]
"""As `overview` gives it, perhaps with `truth`."""

_IN_REPORT, _IN_VIEW = 20, 10


def write_report(path: Path, engine: Engine, summaries: Mapping[str, Summary], title: str) -> None:
    """Write the page whole, or not at all. Equal results give equal pages."""
    sections = [_section(engine, name, summary) for name, summary in summaries.items()]
    template = _templates().get_template("report.html")
    write_text(path, template.render(title=title, sections=sections, version=version("stoc")))


def notebook_view(engine: Engine, name: str, summary: Summary) -> str:
    communities = Queries(engine, name).communities(_IN_VIEW).communities
    return _templates().get_template("view.html").render(summary=summary, communities=communities)


def _section(engine: Engine, name: str, summary: Summary) -> dict[str, Any]:
    labeling, counts = engine.labelings[name], summary["sizeCounts"]
    return {
        "name": name,
        "summary": summary,
        "options": labeling.options.model_dump(mode="json", exclude_defaults=True),
        "communities": Queries(engine, name).communities(_IN_REPORT).communities,
        "median": median_size(counts),
        "ranks": charts.rank_chart(counts) if counts else None,
        "sizes": charts.size_chart(counts) if counts else None,
        "tuning": _tuning(labeling) if labeling.options.method == "stoc" else None,
    }


def _tuning(labeling: Labeling) -> dict[str, Any] | None:
    distances = sample_distances(labeling.space)
    if distances is None:
        return None
    options, tau, hops = labeling.options, labeling.space.tuned.tau, labeling.space.tuned.hops
    drawn: dict[str, Any] = {"pair_count": distances.pair_count}
    if len(distances.semantic):
        aim = options.alpha_s if options.tau is None else None
        drawn["semantic"] = charts.semantic_chart(distances.semantic, tau, aim)
    if distances.topological:
        drawn["topological"] = charts.topological_chart(distances, tau, hops)
        aim = None if options.hops else options.alpha_t
        drawn["hops"] = charts.hops_chart(distances, tau, hops, aim)
    return drawn


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("stoc.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(
        number=_number, share=_share, short=_short, setting=spelled, snake=to_snake, shown=_shown
    )
    return templates


def _number(value: float, shape: str = ",") -> str:
    return format(value, shape)


def _share(share: float) -> str:
    if 0 < share <= 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def _shown(member: CentralMember) -> str:
    return _short(member.caption or member.node, 44)


def _short(text: str, length: int = 80) -> str:
    return text if len(text) <= length else f"{text[:length]}…"
