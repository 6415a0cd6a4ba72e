"""A real Chromium, which asks no host but the service."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.needs import require_marker, unavailable

_NAMES = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]
"""The first is Debian's build without a user interface, which is the quickest."""
_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
WINDOW = {"width": 1280, "height": 800}
PATIENCE_MS = 120_000
"""An answer may wait for a kernel to be compiled."""

_HURRY = "const wait = setTimeout; window.setTimeout = (then, ms) => wait(then, ms / 4);"
"""Spares the tests most of each second between two polls."""

expect.set_options(timeout=PATIENCE_MS)


@contextmanager
def running_browser():
    require_marker("browser")
    names = [chosen] if (chosen := os.environ.get("STOC_TEST_BROWSER")) else _NAMES
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        reason = f"Found none of {names}. Install Chromium, or name it in STOC_TEST_BROWSER."
        unavailable(reason)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=program, args=_QUIET) as browser,
    ):
        yield browser


@contextmanager
def new_tab(browser):
    with browser.new_context(viewport=WINDOW) as context:
        yield (tab := Tab(context.new_page()))
    assert tab.faults == []


class Tab:
    """Notes what no page may do: throw, break its policy, open a dialog, or ask another host."""

    def __init__(self, page):
        self.page, self.faults, self.requests = page, [], []
        self._origin = None
        page.set_default_timeout(PATIENCE_MS)
        page.add_init_script(_HURRY)
        page.on("pageerror", lambda error: self.faults.append(error.stack))
        page.on("dialog", lambda dialog: (self.faults.append(dialog.message), dialog.dismiss()))
        page.on("console", self._note_message)
        page.on("request", self._note_request)

    def open(self, service, place=""):
        self._origin = str(service.http.base_url).rstrip("/")
        self.page.goto(f"{self._origin}/#/?{place}")
        return self.page

    def card(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def vital(self, name):
        return self.page.get_by_role("group", name=name, exact=True)

    def column(self, position, title="Communities"):
        return self.card(title).locator(f"tbody td:nth-child({position})")

    def settle(self):
        expect(self.page.locator("main section").first).to_be_attached()
        expect(self.page.locator("[aria-busy=true]")).to_have_count(0)

    def await_polls(self, count):
        for _ in range(count):
            self.page.wait_for_event("response", lambda response: "/v1/status" in response.url)

    @property
    def news(self):
        """What the page says has happened to its community or node."""
        return self.page.get_by_role("main").get_by_role("status")

    @property
    def trail(self):
        return self.page.get_by_role("navigation", name="Breadcrumb")

    @property
    def heading(self):
        return self.page.get_by_role("heading", level=1)

    @property
    def state(self):
        return self.page.locator("#state")

    def _note_message(self, message):
        # The browser logs each refused request, and the page deals with those.
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            self.faults.append(message.text)

    def _note_request(self, request):
        self.requests.append(request.url)
        if not request.url.startswith(f"{self._origin}/"):
            self.faults.append(request.url)
