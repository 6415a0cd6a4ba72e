// What is shown while the place that the address names cannot be.

import { hasToken, keepToken } from "../api.js";
import { fill, h } from "../dom.js";
import { labelingAt } from "../place.js";

const BY_ITSELF = "This page goes on by itself once that changes.";

/**
 * Null, or an obstacle: a `name` that tells it from others, a function `view`, and either the
 * service's `state` in a word and a tone, or `hasGraph` if only the address is at fault.
 */
export function obstacleTo(place, watch) {
  const { status, failure } = watch;
  if (failure?.status === 401) {
    return { name: "token", state: ["Locked", "idle"], view: () => signIn(watch) };
  }
  const hasGraph = status && Object.keys(status.labelings).length > 0;
  if (!hasGraph) {
    return failure
      ? { ...message("No connection", failure.message, BY_ITSELF), state: ["Offline", "bad"] }
      : waiting(status.problem ?? "");
  }
  const fault = faultOf(place, labelingAt(place, status));
  const home = h("a", { href: "#/" }, "Show all communities");
  return fault && { ...message("Nothing is at this address", fault, home), hasGraph };
}

function waiting(problem) {
  if (problem.includes("is being written on the same nodes")) {
    const hint = "This service takes over when the other stops. Until then, open the other one.";
    return { ...message("Standing by", problem, hint), state: ["Standing by", "idle"] };
  }
  const title = problem.includes("still loading") ? "Loading the graph" : "Not ready";
  return { ...message(title, problem, BY_ITSELF), state: ["Starting", "wary"] };
}

function faultOf({ labeling: name, level, community, from, tau }, labeling) {
  if (!labeling) return `The service has no labeling '${name}'.`;
  if (!(level in labeling.communityCounts)) return "The labeling has no such level.";
  if (!(tau >= 0 && tau <= 1)) return "Give tau as a number from 0 to 1.";
  return [community, from].every((id) => id === null || /^\d{1,18}$/.test(id))
    ? null
    : "A community's id is a number.";
}

const message = (title, text, hint) => ({
  name: [title, text],
  view: () => screen(title, h("p", text), h("p.note", hint)),
});

function screen(title, ...contents) {
  document.title = `${title} · stoc`;
  return { element: h("div.card.screen", h("h1", { tabindex: -1 }, title), contents) };
}

function signIn(watch) {
  let tries = 0;
  const verdict = h("p.error", { role: "alert" }, hasToken() && "That token is wrong.");
  const input = h("input", {
    type: "password",
    "aria-label": "Token",
    autocomplete: "current-password",
    pattern: "\\s*[!-~]+\\s*",
    title: "A token has only printable ASCII characters, and no space.",
    required: "",
    autofocus: "",
  });
  async function submit(event) {
    event.preventDefault();
    keepToken(input.value.trim());
    input.select();
    fill(verdict, h("span.note", "Checking…"));
    const attempt = ++tries;
    await watch.poll(); // a token that is right takes this screen away
    if (attempt < tries) return;
    fill(verdict, tries > 1 ? `That token is wrong too (try ${tries}).` : "That token is wrong.");
  }
  return screen(
    "This service needs its token",
    h("p.note", "Find it under [http] in stoc.toml, or in STOC_TOKEN. Only this tab keeps it."),
    h("form", { submit }, input, h("button.primary", { type: "submit" }, "Open")),
    verdict,
  );
}
