"""Two cliques, from files of every format through `stoc cluster` and back to files."""

import gzip
import json
from itertools import combinations

import pytest

from stoc.sources.files import read_truth
from tests.stoc.service.command import call
from tests.stoc.sources.files.test_formats import LARGE, as_json, as_parquet, rows_of

KEYS = [LARGE + number for number in range(10)]
AGES = [30, 30.0, "30", None, float("nan"), 60, 60, 60, None, float("inf")]
TIES = [*combinations(KEYS[:5], 2), *combinations(KEYS[5:], 2)]
BRIDGES = [0, -1, float("nan"), float("inf"), "heavy"]
NODES = {"id": KEYS, "age": AGES}
EDGES = {
    "source": [source for source, _ in TIES] + KEYS[:5],
    "target": [target for _, target in TIES] + KEYS[5:],
    "weight": [None] * len(TIES) + BRIDGES,
}
LABELS = {str(key): str(position // 5) for position, key in enumerate(KEYS)}


def as_text(columns):
    return {name: [None if v is None else str(v) for v in cells] for name, cells in columns.items()}


def as_csv(columns):
    rows = [columns, *(row.values() for row in rows_of(as_text(columns)))]
    return "".join(",".join(cell or "" for cell in row) + "\n" for row in rows)


WRITERS = {"csv": as_csv, "jsonl": as_json, "parquet": lambda each: as_parquet(as_text(each))}


@pytest.fixture
def cluster(capsys, save):
    def run(extension, *arguments):
        write = WRITERS[extension]
        files = ["--nodes", save("nodes", write(NODES)), "--edges", save("edges", write(EDGES))]
        return call(capsys, "cluster", *files, "--method", "components", "--json", *arguments)

    return run


def labels_in(path):
    keys, groups, _ = read_truth(path)
    return dict(zip(keys.to_pylist(), groups.to_pylist(), strict=True))


@pytest.mark.parametrize("extension", WRITERS)
def test_missing_values_bad_weights_and_large_keys(cluster, save, tmp_path, extension):
    out = tmp_path / f"labels.{extension}"
    known = {"id": [*KEYS, 1], "label": [*LABELS.values(), "0"]}
    truth = save("truth", WRITERS[extension](known))
    summary = json.loads(cluster(extension, "--out", out, "--truth", truth).out)
    groups = labels_in(out)
    assert groups in (LABELS, {key: str(1 - int(label)) for key, label in LABELS.items()})
    age = summary["attributes"]["age"]
    assert (age["kind"], age["missing"], age["unusable"]) == ("numeric", 2, 2)
    assert (summary["relationshipCount"], summary["truth"]["ari"]) == (len(TIES), 1)
    values, weights, strangers = summary["warnings"]
    assert "'age' has values that cannot be used (2 in all)" in values
    assert "skipped (4 in all): '-1' on" in weights
    assert "such as '1', are not scored (1 in all)" in strangers


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_changes_may_be_gzipped_and_in_another_encoding(cluster, save, tmp_path, encoding):
    change = f'{{"op": "edge", "source": {KEYS[0]}, "target": "Zoë"}}\r\n'
    changes = save("changes.jsonl.gz", gzip.compress(change.encode(encoding)))
    cluster("csv", "--changes", changes, "--out", tmp_path / "labels.tsv")
    groups = labels_in(tmp_path / "labels.tsv")
    assert groups["Zoë"] == groups[str(KEYS[0])] != groups[str(KEYS[5])]


def test_no_input_is_overwritten(cluster, tmp_path):
    outcome = cluster("csv", "--out", tmp_path / "nodes")
    assert (outcome.status, "would overwrite an input" in outcome.err) == (2, True)
    assert (tmp_path / "nodes").read_text() == as_csv(NODES)
