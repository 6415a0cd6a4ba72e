// Finds nodes by key, caption or property as the reader types, and communities by id or given name.

import { asking } from "../api.js";
import { byId, fill, h } from "../dom.js";
import { Feed } from "../feed.js";
import { counted, whole } from "../format.js";
import { communityTag, nodeName } from "../parts/links.js";
import { currentPlace, go } from "../place.js";

const TYPING_MS = 150;
const FIRST_MATCHES = 10;
const MOST_MATCHES = 1000;
const MORE = { contents: h("span.more", "More matches") };
const input = byId("search");

/** Each option has its `contents` and a `place`, but for the one that asks for more. */
let options = [];
let limit = FIRST_MATCHES;
let active = 0;
let answered = null;
let isEnterWaiting = false;
let timer;

const feed = new Feed({ load, show, fail: (error) => show({ text: input.value, error }) });

async function load() {
  const text = input.value;
  if (!text) return { text };
  return { text, found: await asking(currentPlace())("search", { text, limit, carriers: true }) };
}

function show({ text, found, error }) {
  if (text !== input.value || !text) return;
  const community = text.match(/^#(\d{1,18})$/)?.[1];
  // The reader may have picked one while this answer was on its way.
  const picked = active > 0 && JSON.stringify(options[active]?.place);
  const firstNew = options[active] === MORE && active;
  options = found ? optionsOf(found) : [];
  if (community) options.unshift({ place: { community }, contents: `Community ${community}` });
  answered = text;
  fill(byId("search-note"), error?.message ?? remarkOn(found));
  const position = options.findIndex((option) => JSON.stringify(option.place) === picked);
  activate(firstNew || Math.max(position, 0));
  setOpen(document.activeElement === input);
  if (isEnterWaiting) choose(options[active]);
}

function optionsOf({ communities, nodes, matches, matchCount }) {
  return [
    ...communities.map(({ communityId, name }) => ({
      place: { community: communityId },
      contents: [h("bdi.clipped", name), communityTag(communityId)],
    })),
    ...nodes.map((found, at) => nodeOption(found, matches[at])),
    ...(nodes.length < matchCount && limit < MOST_MATCHES ? [MORE] : []),
  ];
}

function nodeOption(found, { property, value, member }) {
  const why = property && h("div.note.clipped", h("bdi", property), ": ", h("bdi", value));
  return {
    place: { node: found.node },
    contents: [
      h("div.story", h("div", h("span.clipped", nodeName(found))), why),
      member ? communityTag(found.communityId) : h("span.tag", "carrier"),
    ],
  };
}

function remarkOn({ matchCount, nodes }) {
  if (!options.length) return "No node has that in its key, its name or its text.";
  const isCut = matchCount > nodes.length;
  return isCut && `${whole(nodes.length)} of ${counted(matchCount, "match", "matches")}`;
}

function activate(position) {
  active = options.length && (position + options.length) % options.length;
  const rows = options.map((option, at) => {
    const state = { role: "option", id: `match-${at}`, "aria-selected": String(at === active) };
    return h("div.row", { ...state, click: () => choose(option) }, option.contents);
  });
  byId("matches").replaceChildren(...rows);
  input.setAttribute("aria-activedescendant", rows[active]?.id ?? "");
  rows[active]?.scrollIntoView({ block: "nearest" });
}

function choose(option) {
  isEnterWaiting = false;
  if (!option) return;
  if (option === MORE) {
    active = options.indexOf(MORE);
    limit = Math.min(3 * limit, MOST_MATCHES);
    feed.reload();
    return;
  }
  input.value = "";
  setOpen(false);
  go(option.place);
}

function setOpen(isOpen) {
  byId("search-popup").hidden = !isOpen;
  input.setAttribute("aria-expanded", isOpen);
}

function onKey(event) {
  if (event.isComposing || !input.value) return;
  if (event.key === "Enter") {
    isEnterWaiting = answered !== input.value;
    if (!isEnterWaiting) choose(options[active]);
  } else if (event.key === "ArrowDown" || event.key === "ArrowUp") {
    event.preventDefault();
    activate(active + (event.key === "ArrowDown" ? 1 : -1));
  }
}

function onInput() {
  clearTimeout(timer);
  answered = null;
  limit = FIRST_MATCHES;
  isEnterWaiting = false;
  activate(0);
  if (input.value) timer = setTimeout(() => feed.reload(), TYPING_MS);
  else setOpen(false);
}

export function startSearch() {
  input.addEventListener("input", onInput);
  input.addEventListener("focus", onInput);
  input.addEventListener("keydown", onKey);
  input.addEventListener("blur", () => setOpen(false));
  byId("search-popup").addEventListener("mousedown", (event) => event.preventDefault());
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target.matches("input:not([type=range])")) return;
    event.preventDefault();
    input.focus();
  });
}
