// Shows the view that the address names or the reason why it cannot, and keeps it current.

import { forgetToken, hasToken } from "./api.js";
import { byId, fill } from "./dom.js";
import { showNotices } from "./frame/notices.js";
import { showPickers } from "./frame/pickers.js";
import { startSearch } from "./frame/search.js";
import { startTheme } from "./frame/theme.js";
import { recordVitals, showVitals } from "./frame/vitals.js";
import { hideTooltip } from "./parts/tooltip.js";
import { dropOutdatedAnswers, isPaused, outdateAnswers, togglePause } from "./pause.js";
import { currentPlace, labelingAt } from "./place.js";
import { rememberScroll, restoreScroll } from "./scrolling.js";
import { communityView } from "./views/community.js";
import { nodeView } from "./views/node.js";
import { obstacleTo } from "./views/obstacles.js";
import { overview } from "./views/overview.js";
import { arrive, storeVisits } from "./visits.js";
import { Watch } from "./watch.js";

const watch = new Watch((isFresh) => {
  if (isFresh && (!isPaused() || !shown?.nodeCount)) {
    shown = watch.status;
    recordVitals(shown);
  }
  render();
  if (!watch.isSilent) follow();
});

/** The status that the figures come from: the latest, or the last before a pause. */
let shown = null;
/** A view has an `element` and may have `feeds`, and an `update` that takes the status. */
let view = {};
let viewName = null;
let lastMark = null;

function render() {
  const place = currentPlace();
  const obstacle = obstacleTo(place, watch);
  const hasGraph = !obstacle || obstacle.hasGraph;
  for (const element of document.querySelectorAll(".needs-graph")) element.hidden = !hasGraph;
  byId("sign-out").hidden = !hasToken() || watch.failure?.status === 401;
  fill(byId("pause"), isPaused() ? "Resume" : "Pause");
  showNotices(watch, obstacle);
  if (hasGraph) {
    showPickers(watch.status, place);
    showVitals(shown, place);
  }

  const name = JSON.stringify(obstacle?.name ?? { ...place, tau: null });
  if (name !== viewName) {
    viewName = name;
    open(obstacle?.view() ?? viewOf(place));
    if (hasGraph) restoreScroll();
  }
}

function viewOf(place) {
  if (place.node !== null) return nodeView(place);
  if (place.community !== null) return communityView(place, labelingAt(place, watch.status));
  return overview(place);
}

function open(next) {
  for (const feed of view.feeds ?? []) feed.stop();
  hideTooltip();
  dropOutdatedAnswers();
  view = next;
  byId("view").replaceChildren(view.element);
  view.element.querySelector("[autofocus]")?.focus();
  load();
}

function load() {
  view.update?.(shown);
  lastMark = markOf(shown);
  for (const feed of view.feeds ?? []) feed.reload();
}

function follow() {
  if (isPaused()) return;
  const mark = watch.failure ? null : markOf(shown);
  if (mark !== lastMark) outdateAnswers();
  if (mark) {
    view.update?.(shown);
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
  rememberScroll();
  arrive();
  if (!watch.status) return;
  const isPicking = document.activeElement.matches("select");
  if (!isPicking) scrollTo(0, 0);
  viewName = null;
  render();
  if (!isPicking) byId("view").querySelector("h1")?.focus({ preventScroll: true });
});

addEventListener("pagehide", () => {
  rememberScroll();
  storeVisits();
});

byId("pause").addEventListener("click", () => {
  togglePause();
  if (!isPaused()) {
    shown = watch.status;
    load();
  }
  render();
});

byId("sign-out").addEventListener("click", () => {
  forgetToken();
  location.reload();
});

arrive();
startTheme();
startSearch();
watch.poll();
