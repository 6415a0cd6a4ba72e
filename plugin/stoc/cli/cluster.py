"""`stoc cluster`."""

import json
from contextlib import ExitStack
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from stoc.cli.printing import print_summary
from stoc.config import Config
from stoc.ingest.batches import batches_of
from stoc.ingest.offline import batch_of
from stoc.operation.compiling import announcing_compilation
from stoc.operation.memory import Memory
from stoc.operation.terminal import console, progress_bars
from stoc.queries.summary import overview
from stoc.report.pages import write_report
from stoc.sinks.results import check_result, write_result
from stoc.sinks.write_back import WriteBack
from stoc.sources.building import engine_of, read_graph
from stoc.sources.contract import Held, Source
from stoc.sources.files import Truth, check_writable, read_truth
from stoc.sources.files.cells.spellings import as_integers
from stoc.sources.files.given_keys import GivenKey
from stoc.sources.files.source import FileSource
from stoc.sources.neo4j import Neo4jSource
from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import Labeling, WarmStart
from stoc_core.errors import InputError
from stoc_core.graph.change_table import NO_CHANGES, ChangeTable
from stoc_core.metrics.agreement import agreement
from stoc_core.runtime.progress import Progress
from stoc_core.storage.arrays import NONE
from stoc_core.storage.runs import runs_of_strings
from stoc_cypher.database import Database
from stoc_cypher.foreign import refuse_overwriting
from stoc_cypher.leases import PropertyLease
from stoc_streaming.decoder import Decoder


def run_once(
    config: Config,
    changes: Path | None,
    out: Path | None,
    truth: Path | None,
    report: Path | None,
    *,
    config_file: Path | None,
    write: bool,
    as_json: bool,
    out_format: str | None = None,
) -> None:
    if out_format and not out:
        raise InputError("--format needs --out. Add --out communities.parquet.")
    if write and not config.neo4j:
        raise InputError("--write needs Neo4j as the source. For files, use --out labels.csv.")
    if write and changes:
        raise InputError("--changes would make the labels untrue of Neo4j. Leave out --write.")
    inputs = [config_file, changes, truth]
    inputs += config.files.paths.values() if config.files else []
    if out:
        check_result(out, out_format)
        _refuse_overwriting("--out", out, inputs)
    if report:
        check_writable(report)
        _refuse_overwriting("--report", report, inputs)
        if out and out.resolve() == report.resolve():
            raise InputError(f"--out and --report both name {out}. Give each its own file.")
    key = GivenKey(config.files.key if config.files else None, config.graph.key)
    known = read_truth(truth, key.column, key.parts) if truth else None
    later = Decoder.of(config.graph).read_file(changes) if changes else NO_CHANGES

    extras: dict[str, Any] = {}
    with announcing_compilation(), progress_bars() as progress, ExitStack() as cleanup:
        started = perf_counter()
        database = cleanup.enter_context(Database(config.neo4j)) if config.neo4j else None
        if write and database:
            written = config.graph, config.outputs, "stoc cluster", _warn, config.labelings
            lease = PropertyLease(database, *written)
            cleanup.enter_context(lease).confirm()
            refuse_overwriting(database, config.graph, config.labelings)
        engine, held = _load(config, database, progress, follows=bool(len(later)))
        _follow(engine, later, progress)
        if write and database:
            properties = {name: name for name in config.outputs}
            write_back = WriteBack(database, engine, properties, held, _warn, lease)
            write_back.finish(progress)
            write_back.index_labels()
            extras["nodePropertiesWritten"] = write_back.written
        extras["seconds"] = round(perf_counter() - started, 3)
        if out:
            for warning in write_result(out, engine, out_format, config.files):
                _warn(warning)
        progress("Measuring", 0, None)
        summaries = {
            name: _summary(labeling, known, tunes=as_json or bool(report))
            for name, labeling in engine.labelings.items()
        }
        if report:
            progress("Writing the report", 0, None)
            write_report(report, engine, summaries, _title(config))
    if as_json:
        first = next(iter(summaries.values()))
        print(json.dumps(first | extras | {"labelings": summaries}, indent=2))
    else:
        print_summary(summaries, extras)


def _title(config: Config) -> str:
    """Names the source, but neither a server nor a whole path: the page may be passed on."""
    if not config.files:
        return "Communities in Neo4j"
    [path, *_] = config.files.paths.values()
    return f"Communities in {Path(path.absolute().parent.name, path.name)}"


def _warn(warning: str) -> None:
    console.print(f"Warning: {warning}")


def _refuse_overwriting(flag: str, out: Path, inputs: list[Path | None]) -> None:
    if out.is_file() and any(path and path.exists() and out.samefile(path) for path in inputs):
        raise InputError(f"{flag} {out} would overwrite an input. Choose another name.")


def _load(
    config: Config, database: Database | None, progress: Progress, *, follows: bool
) -> tuple[Engine, Held]:
    """Communities take the ids that their nodes hold in Neo4j."""
    memory = Memory(config.memory_limit, "Or run on Spark: add --spark 'local[*]'.")
    if database:
        source: Source = Neo4jSource(config, database, _warn)
    else:
        assert config.files is not None
        source = FileSource(config.files, memory)
    graph, held = read_graph(source, config.graph, config.labelings, memory, progress)
    starts = {
        name: WarmStart(
            [held[output] for output in options.outputs(name)], is_first=True, written=held
        )
        for name, options in config.labelings.items()
        if held
    }
    return engine_of(graph, config, starts, memory, progress, follows=follows), held


def _follow(engine: Engine, changes: ChangeTable, progress: Progress) -> None:
    done = 0
    for batch in batches_of(changes, engine.graph):
        progress("Applying changes", done, len(changes))
        engine.apply(batch_of(batch, engine.graph))
        done += len(batch)
        if engine.is_stale:
            engine.renew()


def _summary(labeling: Labeling, truth: Truth | None, *, tunes: bool) -> dict[str, Any]:
    summary = overview(labeling, tunes=tunes)
    if truth is None:
        return summary
    graph = labeling.space.graph
    nodes = graph.keys.find(runs_of_strings(truth.keys))
    if (nodes == NONE).all():  # saved as floats, like those of the graph
        nodes = graph.keys.find(runs_of_strings(as_integers(truth.keys)[0]))
    found = nodes != NONE
    warnings = [*summary["warnings"], *truth.warnings]
    if strangers := int((~found).sum()):
        warnings.append(
            f"Ids in the --truth file that no node has, such as "
            f"{truth.keys[int(found.argmin())].as_py()!r}, are not scored ({strangers:,} in all)."
        )
    found[found] = graph.is_member[nodes[found]]
    if not found.any():
        example = "".join(f", such as {key!r}" for key in graph.keys.texts(graph.members()[:1]))
        raise InputError(
            f"No id in the --truth file is a member's key{example}. Check that the files match."
        )
    known = np.asarray(truth.groups.dictionary_encode().indices)[found]
    scores = agreement(labeling.communities.group_of[nodes[found]], known)
    scored = {"nodeCount": int(found.sum()), **scores._asdict()}
    return summary | {"warnings": warnings, "truth": scored}
