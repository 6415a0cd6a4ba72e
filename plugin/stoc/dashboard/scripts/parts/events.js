// What lately became of communities.

import { asking } from "../api.js";
import { h } from "../dom.js";
import { counted, moment } from "../format.js";
import { linksTo } from "../names.js";
import { recall, remember } from "../visits.js";
import { nodeLink } from "./links.js";
import { fedListCard } from "./list-card.js";
import { row } from "./lists.js";

const ENDINGS = {
  birth: (size) => `began with ${counted(size, "member")}`,
  death: (size) => `ended with ${counted(size, "member")}`,
  split: (size) => `${counted(size, "member")} split from`,
  merge: (size) => `${counted(size, "member")} merged into`,
  outgrown: () => "outgrew max_degree, and no longer links",
  restored: () => "is within max_degree again, and links",
};

const RINGLESS = { outgrown: "outgrew max_degree", restored: "is no longer above max_degree" };

const CHOICES = {
  "All events": Object.keys(ENDINGS),
  "Splits and merges": ["split", "merge"],
  "Births and deaths": ["birth", "death"],
};
const CHOSEN = "kinds of events";

/** Of the place's community or, with a choice of kinds, of all. */
export function eventsCard(place) {
  const isOfAll = place.community === null;
  const options = Object.keys(CHOICES).map((choice) => h("option", choice));
  const select = h("select", { "aria-label": "Kinds of events", change: choose }, options);
  select.value = recall(CHOSEN) ?? select.value;

  function choose() {
    remember(CHOSEN, select.value);
    card.feed.reload();
  }

  async function load(limit) {
    const wanted = { limit, kind: CHOICES[select.value], communityId: place.community };
    const { events, eventCount } = await asking(place)("history", wanted);
    const ids = events.flatMap((event) => [event.communityId, event.otherId]);
    const link = await linksTo(place, ids);
    return { rows: events.toReversed().map((event) => eventRow(event, link)), total: eventCount };
  }

  const card = fedListCard({
    title: "History",
    kind: "lasting",
    step: 20,
    load,
    head: isOfAll && select,
    nothing: isOfAll
      ? "None so far. They are listed here as the graph changes."
      : "No birth, split or merge is on record.",
  });
  return card;
}

export const storyRow = (kind, time, first, second) =>
  row(
    h(`span.badge.${kind}`, kind),
    h("div.story", h("div", first), h("div.note", second)),
    h("time.note", { datetime: time }, moment(time)),
  );

function eventRow({ kind, communityId, size, otherId, time, carrier, partition }, link) {
  const [subject, object] =
    carrier === undefined
      ? [link(communityId), link(otherId)]
      : [
          [
            nodeLink({ node: carrier }, communityId),
            partition && h("bdi.note", ` in ${partition}`),
          ],
          link(communityId),
        ];
  const ending = communityId === null ? RINGLESS[kind] : ENDINGS[kind](size);
  return storyRow(kind, time, subject, [h("span", ending), " ", object]);
}
