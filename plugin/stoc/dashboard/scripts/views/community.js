// One community: its members drawn, what sets it apart, and what lies around and within it.

import { asking, nullIfMissing } from "../api.js";
import { h } from "../dom.js";
import { MemberGraph } from "../drawings/members.js";
import { Feed } from "../feed.js";
import { counted, percent, roughly, whole } from "../format.js";
import { linksTo } from "../names.js";
import { atlas } from "../parts/atlas.js";
import { Card, failing } from "../parts/card.js";
import { eventsCard } from "../parts/events.js";
import { fateOf } from "../parts/fate.js";
import { nodeLink } from "../parts/links.js";
import { ListCard } from "../parts/list-card.js";
import { carrierRows, ignoredRows, traitRows, weightRows } from "../parts/lists.js";
import { MemberPages } from "../parts/members.js";
import { Subject } from "../parts/subject.js";
import { pathTo } from "../parts/trail.js";

export function communityView(place, labeling) {
  const ask = asking(place);
  const route = `communities/${place.community}`;
  const graph = new MemberGraph();
  const drawing = new Card("Members", "stage");
  const lists = listCards(() => feed.reload());
  const pages = new MemberPages(() => feed.reload());
  const cards = [drawing, ...Object.values(lists), pages.card];
  const history = eventsCard(place);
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
    const top = d3.max(Object.values(lists), (card) => card.limit);
    try {
      const [described, drawn, path] = await Promise.all([
        pages.load((page) => ask(route, { ...page, top })),
        ask(`${route}/graph`),
        pathTo(place, place.community),
      ]);
      const ids = described.neighbours.map((each) => each.communityId);
      const [link, seed] = await Promise.all([
        linksTo(place, ids),
        described.seed !== null && ask("node", { node: described.seed }).catch(nullIfMissing),
      ]);
      return { described, drawn, path, link, seed };
    } catch (error) {
      if (error.status !== 404) throw error;
      return { fate: await fateOf(place) };
    }
  }

  function show({ fate, described, drawn, path, link, seed }) {
    if (fate) {
      for (const card of cards) card.show(null);
      return subject.showMissing(fate.title, fate.news);
    }
    subject.show(headingOf(described, path, seed));
    drawing.hold(graph.element, remarkOn(drawn));
    graph.show(drawn);
    showLists(lists, described, link);
    pages.show(described);
  }

  const feed = new Feed({ load, show, fail: failing(...cards) });
  return { element: subject.element, feeds: [feed, history.feed, parts.feed].filter(Boolean) };
}

function listCards(onMore) {
  const card = (title, step, nothing, kind) => new ListCard({ title, step, nothing, kind }, onMore);
  const plain = "No value is clearly more common here than elsewhere.";
  return {
    traits: card("What sets it apart", 20, plain, "beside"),
    central: card("Central members", 10, "It has no member."),
    neighbours: card("Neighbours", 10, "No link leads to another community."),
    carriers: card("Held together by", 20),
    ignored: card("Ignored carriers", 20),
  };
}

function showLists({ traits, central, neighbours, carriers, ignored }, described, link) {
  const byWeight = (field, linkOf) =>
    weightRows(described[field], linkOf, described.estimates.includes(field));
  traits.list({
    rows: traitRows(described),
    total: described.traitCount,
    about: "Share here, against everywhere",
  });
  central.list({
    rows: byWeight("centralMembers", (member) => nodeLink(member)),
    total: described.sampleSize,
    about: "Link weight inside",
  });
  neighbours.list({
    rows: byWeight("neighbours", ({ communityId }) => link(communityId)),
    total: described.neighbourCount,
    about: "Link weight between",
  });
  carriers.list({
    rows: carrierRows(described),
    total: described.carrierCount,
    about: "Nodes that only carry links",
  });
  ignored.list({
    rows: ignoredRows(described),
    total: described.ignoredCarrierCount,
    about: "Above max_degree, so they link nobody",
  });
}

function headingOf(described, path, seed) {
  const { communityId, name, size, sampleSize, cohesion, estimates } = described;
  const staying = roughly(percent(cohesion), estimates.includes("cohesion"));
  const sample = sampleSize < size ? `, from ${counted(sampleSize, "member")}` : "";
  return {
    title: h("bdi", name),
    communityId,
    trail: [...path.slice(0, -1), h("span.clipped", h("bdi", name), ` #${communityId}`)],
    facts: [
      counted(size, "member"),
      described.internalWeight + described.externalWeight > 0 &&
        `${staying} of their link weight stays inside`,
      seed && ["Seed ", nodeLink(seed)],
      estimates.length > 0 && `≈ marks an estimate${sample}`,
    ],
  };
}

const remarkOn = ({ members, size }) =>
  members.length < size
    ? `${whole(members.length)} of ${whole(size)}, around the central ones`
    : `All ${whole(size)}`;
