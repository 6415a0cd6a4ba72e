// The map and the table of communities: all of a level, or those within a coarser one.

import { asking } from "../api.js";
import { CommunityMap } from "../drawings/map.js";
import { Feed } from "../feed.js";
import { counted, percent, whole } from "../format.js";
import { Card, empty, failing } from "./card.js";
import { extentOf } from "./more.js";
import { CommunityTable, PAGE } from "./table.js";

const DRAWN = { sort: "size", descending: true, limit: PAGE };

/** `others` are cards that `onShow` fills from the same answer. */
export function atlas({ place, parentId, titles, onShow, others = [] }) {
  const mapCard = new Card(titles[0], "stage");
  const tableCard = new Card(titles[1], "beside");
  const map = new CommunityMap({ level: place.level });
  const table = new CommunityTable({ level: place.level }, () => feed.reload());
  const ask = (parameters) => asking(place)("map", { ...parameters, parentId });

  async function load() {
    const wanted = table.wanted;
    const isAsDrawn = Object.keys(DRAWN).every((name) => wanted[name] === DRAWN[name]);
    const [drawn, listed = drawn] = await Promise.all(
      [DRAWN, ...(isAsDrawn ? [] : [wanted])].map(ask),
    );
    return { drawn, listed, wanted };
  }

  function show({ drawn, listed, wanted }) {
    onShow?.(drawn);
    if (!drawn.communities.length) {
      mapCard.show(empty("There is no community yet. They appear here as nodes arrive."));
      tableCard.show(empty("Groups smaller than the labeling's min_size do not count."));
      return;
    }
    mapCard.hold(map.element, coverageOf(drawn));
    map.show(drawn.communities, drawn.links);
    const hasEstimates = listed.communities.some((each) => each.estimated);
    tableCard.hold(table.element, [
      extentOf(listed.communities.length, listed.communityCount),
      hasEstimates && ". ≈ marks an estimate",
    ]);
    table.show(listed, wanted);
  }

  const feed = new Feed({ load, show, fail: failing(mapCard, tableCard, ...others) });
  return { feed, elements: [mapCard.element, tableCard.element] };
}

function coverageOf({ communities, communityCount, memberCount }) {
  if (communities.length >= communityCount) return "Area is size. Lines are the strongest links.";
  const share = d3.sum(communities, (each) => each.size) / memberCount;
  const members = counted(memberCount, "member");
  return `The ${whole(communities.length)} largest, with ${percent(share)} of ${members}`;
}
