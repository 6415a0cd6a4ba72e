"""Each of the papers' methods from the command line, over HTTP, and as a labeling."""

import json

import pytest

from stoc.pipeline import retuning
from tests.core.methods.papers.problems import planted_options
from tests.model import BATCH_METHODS
from tests.stoc.service.command import call
from tests.stoc.service.harness import eventually, groups_of, running_service
from tests.stoc.service.planted import GROUP_SIZE, planted_groups, properties_of, write_planted

pytestmark = pytest.mark.parametrize("method", BATCH_METHODS)

GROUPS = 3


def test_the_command_line(method, tmp_path, capsys):
    files, out = write_planted(tmp_path, GROUPS), tmp_path / "labels.jsonl"
    options = planted_options(method, GROUPS)
    flags = [f"--{name}={path}" for name, path in files.items()]
    flags += ["--method", options.pop("method")]
    flags += [f"--set={name}={json.dumps(value)}" for name, value in options.items()]
    done = call(capsys, "cluster", *flags, "--out", out)
    assert (done.status, "Learned" in done.out) == (0, True)
    rows = map(json.loads, out.read_text().splitlines())
    assert groups_of({row["id"]: row["community"] for row in rows}) == planted_groups(GROUPS)


@pytest.mark.slow
def test_new_nodes_are_placed_at_once_and_ids_outlast_runs(method, tmp_path, monkeypatch):
    monkeypatch.setattr(retuning, "SHORTEST_LAG", 3600)
    tables = {
        "state_dir": tmp_path / "state",
        "files": write_planted(tmp_path, GROUPS),
        "labelings": {"community": planted_options(method, GROUPS)},
    }

    def runs():
        return service.status()["labelings"]["community"]["freshRuns"]

    with running_service(tables) as service:
        before = service.served_labels()
        assert groups_of(before) == planted_groups(GROUPS)

        # The group with the last id becomes the largest, so a fresh numbering would differ.
        friends = [key for key, label in before.items() if label == GROUPS - 1]
        node = {"op": "node", "id": "new", "properties": properties_of(int(friends[0]))}
        edges = [{"op": "edge", "source": "new", "target": key} for key in friends]
        service.post("changes", [node, *edges])
        after = before | {"new": GROUPS - 1}
        assert (service.served_labels(), runs()) == (after, 1)

        monkeypatch.setattr(retuning, "SHORTEST_LAG", 0)
        eventually(lambda: runs() == 2)
        assert service.served_labels() == after

        run = service.post("runs", planted_options(method, GROUPS))
        fresh = dict(zip(run["nodes"], run["communityIds"], strict=True))
        assert groups_of(fresh) == groups_of(after)
        assert [*fresh.values()].count(0) == GROUP_SIZE + 1

    with running_service(tables) as service:
        assert service.served_labels() == after
