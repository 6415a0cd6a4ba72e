// One community: its members drawn, what sets it apart, and what lies around and within it.

import { asking } from "../api.js";
import { h } from "../dom.js";
import { MemberGraph } from "../drawings/members.js";
import { Feed } from "../feed.js";
import { brief, counted, percent, whole } from "../format.js";
import { namesOf } from "../names.js";
import { atlas } from "../parts/atlas.js";
import { Card, empty, failing } from "../parts/card.js";
import { ALL_KINDS, eventsCard } from "../parts/events.js";
import { communityLink, nodeLink } from "../parts/links.js";
import { bar, carrierList, figure, ignoredList, rows, traitList } from "../parts/lists.js";
import { MemberPages, PAGE } from "../parts/members.js";
import { Subject } from "../parts/subject.js";

export function communityView(place, labeling) {
  const ask = asking(place);
  const route = `communities/${place.community}`;
  const graph = new MemberGraph();
  const drawing = new Card("Members", "stage");
  const traits = new Card("What sets it apart", "beside");
  const central = new Card("Central members");
  const neighbours = new Card("Neighbours");
  const carriers = new Card("Held together by");
  const ignored = new Card("Ignored carriers");
  const pages = new MemberPages(() => feed.reload());
  const cards = [drawing, traits, central, neighbours, carriers, ignored, pages.card];
  carriers.element.hidden = ignored.element.hidden = true;
  const history = eventsCard({
    place,
    title: "History",
    filter: { communityId: place.community, kind: ALL_KINDS },
    nothing: "No birth, split or merge is on record.",
  });
  const parts =
    place.level + 1 < labeling.communityCounts.length &&
    atlas({
      place: { ...place, level: place.level + 1 },
      parentId: place.community,
      titles: ["Map of its parts", `Its parts at level ${place.level + 1}`],
    });
  const subject = new Subject(`Community ${place.community}`, [
    cards.slice(0, 2).map((card) => card.element),
    parts?.elements,
    cards.slice(2).map((card) => card.element),
    history.element,
  ]);

  async function load() {
    const offset = pages.offset;
    const [described, drawn] = await Promise.all([
      ask(route, { limit: PAGE, offset, details: true }),
      ask(`${route}/graph`),
    ]);
    const neighbourIds = described.neighbours.map((each) => each.communityId);
    return { described, drawn, offset, names: await namesOf(place, neighbourIds) };
  }

  function show({ described, drawn, offset, names }) {
    const captions = new Map(drawn.members.map(({ node, caption }) => [node, caption]));
    const memberLink = ({ node }) => nodeLink({ node, caption: captions.get(node) });
    subject.show(headingOf(described, place, memberLink));
    drawing.hold(graph.element, remarkOn(drawn));
    graph.show(drawn);
    traits.show(
      described.traits.length
        ? h("div.scrolling", traitList(described.traits))
        : empty("No value is clearly more common here than elsewhere."),
      described.traits.length > 0 && "Share here, against everywhere",
    );
    central.show(byWeight(described.centralMembers, memberLink), "Link weight inside");
    neighbours.show(
      described.neighbours.length
        ? byWeight(described.neighbours, ({ communityId: id }) => communityLink(id, names.get(id)))
        : empty("No link leads to another community."),
      described.neighbours.length > 0 && "Link weight between",
    );
    carriers.element.hidden = !drawn.carriers.length;
    carriers.show(carrierList(drawn.carriers), "Nodes that only carry links");
    ignored.element.hidden = !described.ignoredCarriers.length;
    ignored.show(ignoredList(described.ignoredCarriers), "Above max_degree, so they link nobody");
    pages.show(described, offset);
  }

  function fail(error) {
    if (error.status !== 404) return failing(...cards)(error);
    const reason = "It has ended, or never was. An id is not used again.";
    subject.showMissing(`No community ${place.community}`, reason);
  }

  const feed = new Feed({ load, show, fail });
  return { element: subject.element, feeds: [feed, history.feed, parts.feed].filter(Boolean) };
}

function headingOf(described, { level }, memberLink) {
  const { communityId, parentId, name, size, sampleSize, cohesion, seed } = described;
  return {
    title: h("bdi", name),
    communityId,
    trail: [
      parentId !== null && communityLink(parentId, null, { level: level - 1 }),
      `Community ${communityId}`,
    ],
    facts: [
      counted(size, "member"),
      described.internalWeight + described.externalWeight > 0 &&
        `${percent(cohesion)} of their link weight stays inside`,
      seed !== null && ["Seed ", memberLink({ node: seed })],
      sampleSize < size && `Shares and weights are estimated from ${whole(sampleSize)}`,
    ],
  };
}

const remarkOn = ({ members, size }) =>
  members.length < size
    ? `${whole(members.length)} of ${whole(size)}, around the central ones`
    : `All ${whole(size)}`;

function byWeight(items, linkOf) {
  const heaviest = d3.max(items, (item) => item.weight) || 1;
  return rows(items, (item) => [
    linkOf(item),
    bar(item.weight / heaviest),
    figure(brief(item.weight)),
  ]);
}
