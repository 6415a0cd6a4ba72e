// The size of the graph, and how well the service keeps up with it.

import { byId, fill, h } from "../dom.js";
import { sparkline } from "../drawings/sparkline.js";
import { brief, counted, whole } from "../format.js";
import { labelingAt } from "../place.js";

const READINGS = 60;
const SMOOTHING = 3;

let readings = [];

export function recordVitals({ changesApplied, lag, pendingWrites }) {
  if (changesApplied < readings.at(-1)?.changesApplied) readings = []; // it was restarted
  const time = performance.now() / 1000;
  const earlier = readings.at(-SMOOTHING) ?? readings[0];
  const rate = earlier ? (changesApplied - earlier.changesApplied) / (time - earlier.time) : 0;
  readings = [...readings.slice(1 - READINGS), { time, changesApplied, rate, lag, pendingWrites }];
}

export function showVitals(status, place) {
  const trend = (field) =>
    sparkline(
      readings.map((reading) => reading[field]),
      READINGS,
    );
  const rate = readings.at(-1).rate;
  const rejected = status.messagesRejected ? `, ${whole(status.messagesRejected)} rejected` : "";
  const communities = labelingAt(place, status)?.communityCounts[place.level];
  fill(
    byId("vitals"),
    vital("Nodes", whole(status.nodeCount)),
    vital("Relationships", whole(status.relationshipCount)),
    communities !== undefined && vital("Communities", whole(communities)),
    vital(
      "Changes a second",
      rate < 10 ? brief(Math.ceil(rate * 10) / 10) : whole(rate),
      `${whole(status.changesApplied)} applied${rejected}`,
      trend("rate"),
    ),
    status.source === "neo4j" && ["refresh", "none"].includes(status.feed)
      ? vital("Age", `${whole(Math.round(status.feedAgeSeconds))} s`, "since Neo4j was read")
      : vital("Lag", whole(status.lag), "messages to apply", trend("lag")),
    status.source === "neo4j" &&
      vital(
        "To write",
        whole(status.pendingWrites),
        `${counted(status.nodePropertiesWritten, "value")} written`,
        trend("pendingWrites"),
      ),
  );
}

const vital = (name, value, remark, trend) =>
  h(
    trend ? "div.vital.wide" : "div.vital",
    { role: "group", "aria-label": name },
    h("div", h("div.note", name, remark && ` · ${remark}`), h("strong", value)),
    trend,
  );
