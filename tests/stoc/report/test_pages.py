import os
import re
from html.parser import HTMLParser

import networkx as nx
import pytest

import stoc
from tests.stoc.service.command import call
from tests.stoc.service.harness import write_config
from tests.stoc.service.planted import write_csv, write_planted

MARKUP = """</style></title>"'><script>alert(1)</script><img src=x>{{ 7 * 7 }}"""


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.html, self.tags, self.attributes, self._texts = html, set(), set(), []
        self.feed(html)
        self.text = " ".join(" ".join(self._texts).split())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attrs)

    def handle_data(self, data):
        self._texts.append(data)

    def bars(self, title):
        """The tips of a chart's bars, and whether each is highlighted."""
        chart = re.search(f'aria-label="{title}">(.*?)</svg>', self.html, re.S)[1]
        found = re.findall('<rect class="(.*?)".*?<title>(.*?)</title>', chart)
        return [(tip, kind == "chosen") for kind, tip in found]


@pytest.fixture
def report(tmp_path):
    def write(result, **arguments):
        result.to_html(tmp_path / "report.html", **arguments)
        return Page((tmp_path / "report.html").read_text(encoding="utf-8"))

    return write


@pytest.fixture(scope="module")
def graph():
    return stoc.generators.planted_partition(40, 2, degree=8).graph


@pytest.mark.parametrize(
    "method", ["blend", "stoc", "components", "sa-cluster", "clamp", "hascop", "bcmag"]
)
def test_each_method_has_a_report(graph, report, method):
    result = stoc.cluster(graph, method)
    page, summary = report(result), result.summary()
    assert f"Modularity {summary['modularity']:.3f}" in page.text
    assert result.describe(0)["name"] in page.text
    sizes = [int(tip) for tip, _ in page.bars("The largest communities")]
    assert sizes == list(result.communities().values())
    assert ("What it learned" in page.text) == (result.learned is not None)
    assert ("Distances" in page.text) == (method == "stoc")
    assert not re.search(r"\b(nan|None|inf)\b", page.html)
    assert not page.attributes & {"src", "href"}


@pytest.mark.parametrize("method", ["blend", "stoc"])
@pytest.mark.parametrize("nodes", [0, 1])
def test_next_to_nothing_has_a_report(report, method, nodes):
    result = stoc.cluster(stoc.from_networkx(nx.empty_graph(nodes)), method)
    assert ("The graph has no members" in report(result).text) == (nodes == 0)
    assert ["0 communities", "1 community "][nodes] in Page(result._repr_html_()).text


def test_the_hops_chart_shows_the_true_shares(report):
    network = nx.connected_caveman_graph(6, 4)
    result = stoc.cluster(stoc.from_networkx(network), "stoc", tau=0.5, exact=True)
    hops, expected = result.tuned["hops"], []
    for count in range(1, hops + 2):
        balls = [set(nx.ego_graph(network, node, count)) for node in network]
        close = [2 * len(a & b) >= len(a | b) for at, a in enumerate(balls) for b in balls[:at]]
        expected.append((f"{sum(close) / len(close):.1%}", count == hops))
    page = report(result)
    assert page.bars("Hops") == expected
    assert "alpha_t = 0.4" in page.text
    assert "276 random pairs" in page.text


@pytest.mark.parametrize(("mode", "absent"), [("sc", "Neighbourhoods"), ("toc", "Attributes")])
def test_a_mode_shows_only_its_distance(graph, report, mode, absent):
    titles = re.findall(
        'role="img" aria-label="(.*?)"', report(stoc.cluster(graph, "stoc", mode=mode)).html
    )
    assert {"Attributes", "Neighbourhoods"} - set(titles) == {absent}


def test_a_report_leaves_a_live_result_as_it_was(graph, report):
    live = stoc.Live(graph, "stoc", hops=2, tau=0.6)
    report(live)
    live.apply([{"op": "delete-node", "id": node} for node in range(3)])
    fresh = stoc.cluster(live.graph, "stoc", **live.tuned)
    assert sorted(map(sorted, live.to_sets())) == sorted(map(sorted, fresh.to_sets()))


def test_markup_stays_text(report):
    network = nx.relabel_nodes(nx.barbell_graph(8, 0), lambda node: f"<b>{node}")
    for at, node in enumerate(network):
        network.nodes[node].update({"<u>": f"<i>{at // 8}", f"{MARKUP} id": at})
    nx.set_edge_attributes(network, {edge: f"<s>{len(edge[0])}" for edge in network.edges}, "type")
    result = stoc.cluster(stoc.from_networkx(network))
    page, view = report(result, title=MARKUP), Page(result._repr_html_())
    assert all(text in page.text for text in (MARKUP, "<u>", "<s>4"))
    for each in page, view:
        assert not each.tags & {"script", "img", "u", "i", "s"}
        assert "<i>1" in each.text
        assert "<b>7" in each.text


def test_the_page_does_not_grow_with_the_graph(report):
    network = nx.caveman_graph(1500, 2)
    nx.set_node_attributes(network, {node: f"{node // 2}{'x' * 500}" for node in network}, "text")
    result = stoc.cluster(stoc.from_networkx(network), "stoc", hops=1)
    assert len(report(result).html) < 50_000
    assert "And 1,490 more" in Page(result._repr_html_()).text


def test_a_failed_write_keeps_the_old_page(graph, report, tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    result = stoc.cluster(graph, "components")
    before = report(result).html
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(stoc.InputError, match="No space left"):
        report(result, title="Another")
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == [before]


def test_the_command_reports_each_labeling(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    labelings = {"circle": {"method": "stoc"}, "ring": {"method": "components"}}
    write_config(
        tmp_path / "stoc.toml", {"files": write_planted(tmp_path, 3), "labelings": labelings}
    )
    write_csv(tmp_path / "truth.csv", [["id", "label"], *([node, node // 8] for node in range(24))])
    command = ["cluster", "--config", "stoc.toml", "--truth", "truth.csv", "--report"]
    assert call(capsys, *command, "report.html").status == 0
    circle, ring = Page((tmp_path / "report.html").read_text("utf-8")).text.split("Labeling ring")
    assert "Labeling circle" in circle
    assert "are in one community. Try method=blend" in ring
    assert "AMI with known groups 0.000" in ring

    for arguments, words in [
        (["absent/report.html"], "its folder does not exist"),
        (["nodes.csv"], "would overwrite an input"),
        (["stoc.toml"], "would overwrite an input"),
        (["same.csv", "--out", "same.csv"], "both name"),
    ]:
        outcome = call(capsys, *command, *arguments)
        assert (outcome.status, words in outcome.err) == (2, True)


def test_the_median_of_an_even_count_lies_between_the_middle_two(report):
    graph = nx.disjoint_union_all(map(nx.path_graph, (2, 3, 8, 9)))
    assert "median 5.5" in report(stoc.cluster(stoc.from_networkx(graph), "components")).text


def test_nodes_go_by_their_captions_and_estimates_are_marked(report):
    graph = nx.star_graph(1200)
    nx.set_node_attributes(graph, {node: f"Person number {node}" for node in graph}, "name")
    result = stoc.cluster(stoc.from_networkx(graph), "components")
    result.rename(0, "All")
    for page in report(result), Page(result._repr_html_()):
        assert "Person number 0" in page.text
        assert "≈100%" in page.text
