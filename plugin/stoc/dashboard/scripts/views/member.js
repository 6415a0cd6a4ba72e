// The cards of a member: why it is in its community, its own circle, and who goes with it.

import { asking } from "../api.js";
import { Feed } from "../feed.js";
import { linksTo } from "../names.js";
import { Card, failing } from "../parts/card.js";
import { circleCard } from "../parts/circle.js";
import { ListCard } from "../parts/list-card.js";
import { carrierRows, ignoredRows, traitRows } from "../parts/lists.js";
import { nearCard, similarCard } from "../parts/near.js";
import { reasonsOf } from "../parts/reasons.js";

export function memberCards(place) {
  const listCard = (title) => new ListCard({ title, step: 10 }, () => feed.reload());
  const why = new Card("Why it is there", "beside");
  const traits = listCard("Traits that it shares");
  const carriers = listCard("Linked through");
  const ignored = listCard("Ignored carriers");
  const [circle, near, similar] = [circleCard(place), nearCard(place), similarCard(place)];

  async function load() {
    const top = Math.max(traits.limit, carriers.limit, ignored.limit);
    const explained = await asking(place)("explain", { node: place.node, top });
    const others = [explained.runnerUp, explained.memberships].flat();
    const ids = others.map((each) => each?.communityId);
    return { explained, link: await linksTo(place, ids) };
  }

  function show({ explained, link }) {
    why.show(reasonsOf(explained, link), explained.estimates.length > 0 && "≈ marks an estimate");
    traits.list({
      rows: traitRows(explained),
      total: explained.traitCount,
      about: "Share in its community, against everywhere",
    });
    carriers.list({
      rows: carrierRows(explained),
      total: explained.carrierCount,
      about: "Shared with other members",
    });
    ignored.list({
      rows: ignoredRows(explained),
      total: explained.ignoredCarrierCount,
      about: "Above max_degree, so they link nobody",
    });
  }

  const feed = new Feed({ load, show, fail: failing(why) });
  return {
    elements: [circle, why, near, similar, traits, carriers, ignored].map((card) => card.element),
    feeds: [feed, circle.feed, near.feed, similar.feed],
  };
}
