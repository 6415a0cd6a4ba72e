"""The summary that `stoc cluster` prints for people."""

from typing import Any

from pydantic.alias_generators import to_snake
from rich.console import Console
from rich.table import Table

from stoc.operation.terminal import console
from stoc.queries.advice import spelled
from stoc.queries.summary import median_size

_INFLUENCES_SHOWN = 16


def print_summary(summaries: dict[str, dict[str, Any]], extras: dict[str, Any]) -> None:
    first = next(iter(summaries.values()))
    for warning in dict.fromkeys(w for each in summaries.values() for w in each["warnings"]):
        console.print(f"Warning: {warning}")
    table = _two_columns()
    is_one_graph = all(_counts(each) == _counts(first) for each in summaries.values())
    for row in _counts(first) if is_one_graph else ():
        table.add_row(*row)
    for name, summary in summaries.items():
        table.add_row()
        table.add_row("Labeling", f"{name}, by {summary['method']}")
        for row in ([] if is_one_graph else _counts(summary)) + _rows(summary):
            table.add_row(*row)
    table.add_row()
    if "nodePropertiesWritten" in extras:
        table.add_row("Written", f"{extras['nodePropertiesWritten']:,} properties")
    table.add_row("Time", f"{extras['seconds']:.2f} s")
    Console(highlight=False, markup=False, emoji=False).print(table)
    for name, summary in summaries.items():  # last, where a long table cannot hide it
        for advice in summary["advice"]:
            subject = f"{name}: " if len(summaries) > 1 else ""
            console.print(f"Warning: {subject}{advice['problem']}{_cure(advice['options'])}")


def print_spark_summary(name: str, summary: dict[str, Any]) -> None:
    for warning in summary["warnings"]:
        console.print(f"Warning: {warning}")
    kinds = [f"{attribute}: {each['kind']}" for attribute, each in summary["attributes"].items()]
    rows = [
        *_counts(summary | {"partitionCount": None}),
        ("Labeling", f"{name}, by {summary['method']}"),
        ("Attributes", "\n".join(kinds) or "none"),
        ("Communities", ", then ".join(f"{count:,}" for count in summary["communityCounts"])),
    ]
    if sizes := summary["sizeCounts"]:
        spread = f"median {median_size(sizes):,}, largest {max(sizes):,}"
        rows.append(("Sizes", f"{spread}; {sizes.get(1, 0):,} of one node"))
    if summary["unlabelledCount"]:
        rows.append(("No label", f"{summary['unlabelledCount']:,} nodes, in groups below min_size"))
    if "nodePropertiesWritten" in summary:
        rows.append(("Written", f"{summary['nodePropertiesWritten']:,} properties"))
    rows.append(("Time", f"{summary['seconds']:.2f} s, in {summary['partitions']:,} partitions"))
    table = _two_columns()
    for row in rows:
        table.add_row(*row)
    Console(highlight=False, markup=False, emoji=False).print(table)


def _two_columns() -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold")
    table.add_column(overflow="fold")
    return table


def _cure(options: dict[str, Any]) -> str:
    flags = [
        f"--method {value}" if name == "method" else f"--set {name}={spelled(value)}"
        for name, value in options.items()
    ]
    return f" Try {' '.join(flags)}" if flags else ""


def _counts(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """Of the labeling's part of the graph."""
    rows = [("Graph", f"{summary['nodeCount']:,} nodes, {summary['relationshipCount']:,} edges")]
    if carriers := summary["nodeCount"] - summary["memberCount"]:
        noun = "carrier" if carriers == 1 else "carriers"
        rows.append(("Members", f"{summary['memberCount']:,}, with {carriers:,} {noun}"))
    if summary["partitionCount"] is not None:
        rows.append(("Partitions", f"{summary['partitionCount']:,}"))
    return rows


def _rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    sizes = summary["communityDistribution"]
    attributes = [_attribute(name, counts) for name, counts in summary["attributes"].items()]
    rows = [("Attributes", "\n".join(attributes) or "none")]
    if summary["asOf"]:
        rows.insert(0, ("As of", summary["asOf"]))
    if ignored := summary["ignoredProperties"]:
        rows.append(("Ignored", "\n".join(f"{name}: {why}" for name, why in ignored.items())))
    if summary["learned"] and (lines := _learned(summary["learned"])):
        rows.append(("Learned", "\n".join(lines)))
    if summary["method"] == "stoc":  # the others use these values for queries only
        rows += [
            ("Tuned", _tuned(summary["tuned"])),
            *(("Note", note) for note in summary["notes"]),
        ]
    rows += [
        ("Communities", ", then ".join(f"{count:,}" for count in summary["communityCounts"])),
        (
            "Sizes",
            f"median {median_size(summary['sizeCounts']):,}, mean {sizes['mean']:,.1f}, "
            f"largest {sizes['max']:,}; "
            f"{summary['sizeCounts'].get(1, 0):,} of one node",
        ),
        ("Quality", f"modularity {summary['modularity']:.3f}, WCSS {summary['wcss']:,.1f}"),
    ]
    if summary["unlabelledCount"]:
        rows.append(("No label", f"{summary['unlabelledCount']:,} nodes, in groups below min_size"))
    if truth := summary.get("truth"):
        scores = f"AMI {truth['ami']:.3f}, ARI {truth['ari']:.3f}, NMI {truth['nmi']:.3f}"
        rows.append(("Known groups", f"{scores}, on {truth['nodeCount']:,} nodes"))
    return rows


def _tuned(tuned: dict[str, Any]) -> str:
    sketches = "exact neighbourhoods" if tuned["exact"] else f"sketch_size {tuned['sketchSize']}"
    return f"tau {tuned['tau']:.4g}, hops {tuned['hops']}, {sketches}"


def _learned(learned: dict[str, Any]) -> list[str]:
    types = learned["relationshipTypes"]
    influences = list(learned["attributes"].items())
    if len(influences) + len(types) > _INFLUENCES_SHOWN:  # then those that made a difference
        influences.sort(key=lambda pair: -pair[1]["weight"])
        types = dict(sorted(types.items(), key=lambda pair: pair[1]["weight"]))
    if len(types) > 1:
        influences += [(f"[:{name}]", influence) for name, influence in types.items()]
    lines = [f"{name}: {_figures(each, '.2g')}" for name, each in influences[:_INFLUENCES_SHOWN]]
    if len(influences) > _INFLUENCES_SHOWN:
        lines.append(f"and {len(influences) - _INFLUENCES_SHOWN:,} more, which --json lists")
    if learned["resolution"] is None:
        return [_figures(learned["figures"], ",.6g"), *lines] if learned["figures"] else lines
    scale = f"resolution {learned['resolution']}, attribute_weight {learned['attributeWeight']:.2g}"
    return [scale, *lines]


def _figures(figures: dict[str, float | None], shape: str) -> str:
    given = {to_snake(name): each for name, each in figures.items() if each is not None}
    return ", ".join(f"{name} {each:{shape}}" for name, each in given.items())


def _attribute(name: str, counts: dict[str, Any]) -> str:
    faults = [f"{counts[state]:,} {state}" for state in ("missing", "unusable") if counts[state]]
    return f"{name}: {', '.join([counts['kind'], *faults])}"
