// What lately became of communities.

import { asking } from "../api.js";
import { h } from "../dom.js";
import { Feed } from "../feed.js";
import { counted, moment, whole } from "../format.js";
import { namesOf } from "../names.js";
import { Card, empty, failing } from "./card.js";
import { communityLink } from "./links.js";
import { rows } from "./lists.js";

const LATEST = 20;

const ENDINGS = {
  birth: (size) => `began with ${counted(size, "member")}`,
  death: (size) => `ended with ${counted(size, "member")}`,
  split: (size) => `${counted(size, "member")} split from`,
  merge: (size) => `${counted(size, "member")} merged into`,
  outgrown: () => "outgrew max_degree, and no longer links",
  restored: () => "is within max_degree again, and links",
};

const RINGLESS = { outgrown: "outgrew max_degree", restored: "is no longer above max_degree" };

export const CROSSINGS = Object.keys(RINGLESS);
export const ALL_KINDS = Object.keys(ENDINGS);

/** `filter` holds parameters of the route `history`. */
export function eventsCard({ place, title, filter, nothing }) {
  const card = new Card(title, "lasting");
  const feed = new Feed({
    async load() {
      const history = await asking(place)("history", { limit: LATEST, ...filter });
      const ids = history.events.flatMap((event) => [event.communityId, event.otherId]);
      return { ...history, names: await namesOf(place, ids) };
    },
    show({ events, eventCount, names }) {
      const list = rows(events.toReversed(), (event) => cellsOf(event, names));
      const remark = eventCount > LATEST && `The latest ${LATEST} of ${whole(eventCount)}`;
      card.show(events.length ? list : empty(nothing), remark);
    },
    fail: failing(card),
  });
  return { feed, element: card.element };
}

function cellsOf({ kind, communityId, size, otherId, time, carrier, partition }, names) {
  const link = (id) => id !== null && communityLink(id, names.get(id));
  const [subject, object] =
    carrier === undefined
      ? [link(communityId), link(otherId)]
      : [[h("bdi", carrier), partition && h("bdi.note", ` in ${partition}`)], link(communityId)];
  const ending = communityId === null ? RINGLESS[kind] : ENDINGS[kind](size);
  return [
    h(`span.badge.${kind}`, kind),
    h("div.story", h("div", subject), h("div.note", h("span", ending), " ", object)),
    h("time.note", { datetime: time }, moment(time)),
  ];
}
