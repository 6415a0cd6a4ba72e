// One node: why it is in its community, its own circle, and the nodes most like it.

import { asking } from "../api.js";
import { h } from "../dom.js";
import { Feed } from "../feed.js";
import { counted, decimal, percent, whole } from "../format.js";
import { namesOf } from "../names.js";
import { Card, empty, failing } from "../parts/card.js";
import { circleCard } from "../parts/circle.js";
import { communityLink, nodeName } from "../parts/links.js";
import {
  bar,
  carrierList,
  figure,
  ignoredList,
  nearbyList,
  nearbyOf,
  rows,
  traitList,
} from "../parts/lists.js";
import { Subject } from "../parts/subject.js";

export function nodeView(place) {
  const ask = (route, more) => asking(place)(route, { node: place.node, ...more });
  const circle = circleCard(place);
  const why = new Card("Why it is there", "beside");
  const similar = new Card("Similar nodes");
  const properties = new Card("Properties");
  const elements = [circle, why, similar, properties].map((card) => card.element);
  const subject = new Subject(nodeName(place), elements);

  const explaining = new Feed({
    async load() {
      const [explained, profile] = await Promise.all([
        ask("explain", { details: true }),
        ask("node"),
      ]);
      const ids = [explained.runnerUp, explained.memberships]
        .flat()
        .map((each) => each?.communityId);
      return { explained, profile, names: await namesOf(place, ids) };
    },
    show({ explained, profile, names }) {
      subject.show(headingOf(explained, profile));
      why.show(h("div.scrolling", reasonsOf(explained, names)));
      properties.show(propertyList(Object.entries(profile.properties)));
    },
    fail(error) {
      if (error.status === 404) subject.showMissing(nodeName(place), error.message);
      else failing(why, properties)(error);
    },
  });
  const comparing = new Feed({
    load: () => ask("similar", { details: true }),
    show: (found) =>
      similar.show(
        found.nodes.length ? nearbyList(nearbyOf(found)) : empty("There is no other member."),
        "By distance, linked to it or not",
      ),
    fail: failing(similar),
  });
  return { element: subject.element, feeds: [explaining, circle.feed, comparing] };
}

function headingOf({ communityId, name, size }, profile) {
  const isPlaced = communityId !== null;
  return {
    title: nodeName(profile),
    communityId,
    trail: [isPlaced && communityLink(communityId), "Node"],
    facts: [
      profile.labels.length > 0 && profile.labels.map((label) => h("bdi.badge", label)),
      isPlaced ? ["In ", communityLink(communityId, name)] : "Its group is too small for a label",
      counted(size, "member"),
    ],
  };
}

function reasonsOf(explained, names) {
  const { firmness, linkShare, likeness, links, totalLinks, runnerUp, memberships } = explained;
  const shareRow = ({ communityId }, share, format) => [
    communityLink(communityId, names.get(communityId)),
    bar(share),
    figure(format(share)),
  ];
  const carriers = explained.carriers.map((each, at) => ({
    ...each,
    caption: explained.captions[at],
  }));
  const linked = totalLinks
    ? `By weight. ${whole(links)} of ${counted(totalLinks, "link")} ${links === 1 ? "leads" : "lead"} inside`
    : "It has no links";
  return [
    h(
      "ul.rows",
      score(
        "Firmness",
        firmness,
        likeness === null ? "By links alone" : "The mean of the two below",
      ),
      score("Link share", linkShare, linked),
      likeness !== null && score("Likeness", likeness, "By attributes; 0.50 is chance", 0.5),
    ),
    h("h3", "Runner-up"),
    runnerUp
      ? rows([runnerUp], (rival) => shareRow(rival, rival.score, decimal))
      : h("p.note", "No other community has a claim on it."),
    memberships && [
      h("h3", "Memberships"),
      rows(memberships, (each) => shareRow(each, each.share, percent)),
    ],
    explained.traits.length > 0 && [h("h3", "Traits that it shares"), traitList(explained.traits)],
    carriers.length > 0 && [h("h3", "Linked through"), carrierList(carriers)],
    explained.ignoredCarriers.length > 0 && [
      h("h3", "Ignored, since above max_degree"),
      ignoredList(explained.ignoredCarriers),
    ],
  ];
}

const score = (name, value, remark, mark) =>
  h(
    "li.trait",
    h("span.words", name, " ", h("span.note", remark)),
    figure(decimal(value)),
    bar(value, mark),
  );

const propertyList = (entries) =>
  entries.length
    ? h(
        "dl.properties",
        entries.map(([name, value]) => [h("dt.note", h("bdi", name)), h("dd", h("bdi", value))]),
      )
    : empty("The service holds none of this node.");
