// Puts the page, its lists and the focus back where the reader left them.

import { byId } from "./dom.js";
import { recall, remember } from "./visits.js";

const view = byId("view");
/** Cards fill one by one, and none can be scrolled before it has. */
const watcher = new MutationObserver(restore);
let wanted = null;

const scrollers = () => [...view.querySelectorAll(".body, .scrolling")];
const links = () => [...view.querySelectorAll("a[href]:not(svg a)")];
const nameOf = (element) =>
  `${element.closest(".card")?.ariaLabel} ${element.getAttribute("href") ?? element.className}`;

export function rememberScroll() {
  if (wanted) return; // they leave before it was all back
  const focused = links().find((link) => link === document.activeElement);
  remember("scroll", {
    top: scrollY,
    lists: Object.fromEntries(scrollers().map((each) => [nameOf(each), each.scrollTop])),
    focus: focused && nameOf(focused),
  });
}

/** To be called once a view is open. */
export function restoreScroll() {
  wanted = recall("scroll");
  if (!wanted) return stop();
  watcher.observe(view, { subtree: true, childList: true, attributeFilter: ["aria-busy"] });
  restore();
}

function restore() {
  if (!wanted) return;
  scrollTo(0, wanted.top);
  for (const each of scrollers()) each.scrollTop = wanted.lists[nameOf(each)] ?? 0;
  links()
    .find((link) => nameOf(link) === wanted.focus)
    ?.focus({ preventScroll: true });
  if (!view.querySelector("[aria-busy=true]")) stop();
}

function stop() {
  wanted = null;
  watcher.disconnect();
}

history.scrollRestoration = "manual";
for (const input of ["wheel", "pointerdown", "keydown"]) {
  addEventListener(input, stop, { capture: true, passive: true });
}
