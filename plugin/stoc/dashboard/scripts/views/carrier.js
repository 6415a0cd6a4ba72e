// The cards of a carrier: the members that it joins, their communities, and its own links.

import { asking } from "../api.js";
import { h } from "../dom.js";
import { Feed } from "../feed.js";
import { counted } from "../format.js";
import { linksTo } from "../names.js";
import { failing } from "../parts/card.js";
import { communityTag, nodeLink } from "../parts/links.js";
import { ListCard } from "../parts/list-card.js";
import { bar, figure, row } from "../parts/lists.js";
import { nearCard } from "../parts/near.js";

export function carrierCards(place) {
  const listCard = (title, nothing) =>
    new ListCard({ title, nothing, step: 20 }, () => feed.reload());
  const communities = listCard("Its members' communities", "None has a community.");
  const members = listCard("Its members", "No member is within two links of it.");
  const neighbours = listCard("Linked to");
  const near = nearCard(place);
  const nodeRow = (each) =>
    each.isMember
      ? row(nodeLink(each), communityTag(each.communityId))
      : row(nodeLink(each, place.from), h("span.tag", "carrier"));

  async function load() {
    const limit = Math.max(communities.limit, members.limit, neighbours.limit);
    const found = await asking(place)("carrier", {
      node: place.node,
      limit,
      communityId: place.from,
    });
    const ids = found.communities.map((each) => each.communityId);
    return { found, link: await linksTo(place, ids) };
  }

  function show({ found, link }) {
    const holdingRow = ({ communityId, memberCount }) =>
      row(
        link(communityId),
        bar(memberCount / found.memberCount),
        figure(counted(memberCount, "member")),
      );
    communities.list({
      rows: found.communities.map(holdingRow),
      total: found.communityCount,
      about: found.ignored && "It is above max_degree, so it links nobody",
    });
    members.list({
      rows: found.members.map(nodeRow),
      total: found.memberCount,
      about: found.complete ? "Within two links" : "Within two links; there may be more",
    });
    const hasCarriers = !found.neighbours.every((each) => each.isMember);
    const addsNothing = !hasCarriers && found.neighbourCount === found.memberCount;
    neighbours.list(
      addsNothing
        ? { rows: [], total: 0 }
        : { rows: found.neighbours.map(nodeRow), total: found.neighbourCount },
    );
  }

  const feed = new Feed({ load, show, fail: failing(communities, members) });
  return {
    elements: [communities, members, near, neighbours].map((card) => card.element),
    feeds: [feed, near.feed],
  };
}
