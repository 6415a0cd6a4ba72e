// Polls the status, and shows the view that the address names or the reason why it cannot.

import { forgetToken, get, hasToken } from "./api.js";
import { byId } from "./dom.js";
import { showNotices } from "./frame/notices.js";
import { showPickers } from "./frame/pickers.js";
import { startSearch } from "./frame/search.js";
import { startTheme } from "./frame/theme.js";
import { recordVitals, showVitals } from "./frame/vitals.js";
import { hideTooltip } from "./parts/tooltip.js";
import { currentPlace, labelingAt } from "./place.js";
import { communityView } from "./views/community.js";
import { nodeView } from "./views/node.js";
import { obstacleTo } from "./views/obstacles.js";
import { overview } from "./views/overview.js";

const POLL_MS = 1000;
const STATUS_PATIENCE_MS = 15_000;

/** The latest status that came, and the error of the latest request for one. */
let status = null;
let failure = null;
let isPaused = false;
let latestTurn = 0;
/** A view has an `element` and may have `feeds`, and an `update` that takes the status. */
let view = {};
let viewName = null;
let lastMark = null;

/** A call replaces the one before, whose answer may be to an earlier token. */
async function poll() {
  const turn = ++latestTurn;
  if (!document.hidden) {
    const [outcome] = await Promise.allSettled([get("status", {}, STATUS_PATIENCE_MS)]);
    if (turn !== latestTurn) return;
    status = outcome.value ?? status;
    failure = outcome.reason ?? null;
    if (!failure) recordVitals(status);
  }
  setTimeout(() => turn === latestTurn && poll(), POLL_MS);
  if (status || failure) {
    render();
    follow();
  }
}

function render() {
  const place = currentPlace();
  const obstacle = obstacleTo(place, status, failure, poll);
  const hasGraph = !obstacle || obstacle.hasGraph;
  for (const element of document.querySelectorAll(".needs-graph")) element.hidden = !hasGraph;
  byId("sign-out").hidden = !hasToken() || failure?.status === 401;
  showNotices({ status, failure, obstacle, isPaused });
  if (hasGraph) {
    showPickers(status, place);
    showVitals(status, place);
  }

  const name = JSON.stringify(obstacle?.name ?? { ...place, tau: null });
  if (name !== viewName) {
    viewName = name;
    open(obstacle?.view() ?? viewOf(place));
  }
}

function viewOf(place) {
  if (place.node !== null) return nodeView(place);
  if (place.community !== null) return communityView(place, labelingAt(place, status));
  return overview(place);
}

function open(next) {
  for (const feed of view.feeds ?? []) feed.stop();
  hideTooltip();
  view = next;
  byId("view").replaceChildren(view.element);
  view.element.querySelector("[autofocus]")?.focus();
  view.update?.(status);
  lastMark = markOf(status);
  for (const feed of view.feeds ?? []) feed.reload();
}

function follow() {
  if (isPaused || document.hidden) return;
  const mark = failure ? null : markOf(status);
  if (mark) {
    view.update?.(status);
    for (const feed of view.feeds ?? []) feed.follow(mark !== lastMark);
  }
  lastMark = mark;
}

/** Differs whenever an answer may. A version would not: names change while members stay. */
function markOf(status) {
  const counts = ["changesApplied", "rereads", "renames", "nodeCount", "relationshipCount"];
  const telling = [...counts, "labelings"];
  return status && JSON.stringify(telling.map((field) => status[field]));
}

addEventListener("hashchange", () => {
  if (!status) return;
  const focused = document.activeElement;
  viewName = null;
  render();
  if (!focused.matches("select")) {
    scrollTo(0, 0);
    byId("view").querySelector("h1")?.focus({ preventScroll: true });
  }
});

byId("pause").addEventListener("click", (event) => {
  isPaused = !isPaused;
  event.target.textContent = isPaused ? "Resume" : "Pause";
  render();
});

byId("sign-out").addEventListener("click", () => {
  forgetToken();
  location.reload();
});

startTheme();
startSearch();
poll();
