"""Every relative link in the README and the manual leads to a file, and to a heading in it."""

import re

import pytest

from tests import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def prose_of(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8"))


def anchors_of(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose_of(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links_of(page):
    """Each as it is written, with the file that it names."""
    links = re.findall(r"\]\((?!https?://)([^)\s]+)\)", prose_of(page))
    return {link: (page.parent / (link.partition("#")[0] or page.name)).resolve() for link in links}


def resolves(link, target):
    anchor = link.partition("#")[2]
    return target.is_file() and (not anchor or anchor in anchors_of(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_resolve(page):
    assert [link for link, target in links_of(page).items() if not resolves(link, target)] == []


def test_every_page_is_linked_from_another():
    linked = {target for page in PAGES for target in links_of(page).values() if target != page}
    assert [page for page in PAGES[1:] if page not in linked] == []
