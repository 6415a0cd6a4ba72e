// Says whether what is shown is current, and if not, why.

import { byId, fill, h } from "../dom.js";
import { counted } from "../format.js";
import { isPaused } from "../pause.js";

/** Under a steady stream there is always some lag, though the labels keep up. */
const LAGGING_SECONDS = 2;
const SILENCE = "The service has not answered for some seconds. It may be frozen, or very busy.";

const banner = h("div", { role: "alert" });
const summary = h("summary");
const list = h("ul");
const warnings = h("details.banner.mild", { hidden: "" }, summary, list);
byId("notices").append(banner, warnings);

export function showNotices({ status, failure, isSilent }, obstacle) {
  const [word, tone] = obstacle?.state ?? stateOf(status, failure, isSilent);
  fill(byId("state"), word);
  byId("state").dataset.tone = tone;

  const outage = failure?.message ?? (isSilent && SILENCE);
  const problem = !obstacle?.state && (outage || status.problem);
  const lead = outage ? "This is the last that was seen. " : "Labels may be out of date. ";
  fill(banner, problem ? h("p.banner", h("strong", lead), problem) : null);

  const known = failure?.status === 401 ? null : status;
  warnings.hidden = !known?.warnings.length;
  fill(summary, counted(known?.warnings.length ?? 0, "warning"));
  fill(
    list,
    known?.warnings.map((warning) => h("li", warning)),
  );
  const source = known?.source === "neo4j" ? "Neo4j" : "files";
  fill(byId("about"), known && `stoc ${known.version}, on ${source}.`);
}

function stateOf(status, failure, isSilent) {
  if (failure) return ["Offline", "bad"];
  if (isSilent) return ["No answer", "bad"];
  if (!status.ready) return ["Held up", "wary"];
  if (isPaused()) return ["Paused", "idle"];
  if (status.lag && (status.feedAgeSeconds ?? Infinity) > LAGGING_SECONDS)
    return ["Lagging", "wary"];
  if (status.source === "neo4j" && status.feed === "none") return ["Not following", "wary"];
  if (status.retuning) return ["Tuning", "good"];
  return [status.feed === "refresh" ? "Scheduled" : "Live", "good"];
}
