// Most answers give another community only by its id. A reader wants its name.

import { asking } from "./api.js";
import { communityLink } from "./parts/links.js";

/** More would make the address too long. */
const AT_ONCE = 200;

/** Resolves to a function that makes the link to any of these communities. Null is passed over. */
export async function linksTo(place, ids) {
  const wanted = [...new Set(ids)].filter(Number.isInteger);
  const ask = (at) => asking(place)("names", { communityId: wanted.slice(at, at + AT_ONCE) });
  const answers = await Promise.all(d3.range(0, wanted.length, AT_ONCE).map(ask));
  const known = d3.index(
    answers.flatMap((answer) => answer.communities),
    (each) => each.communityId,
  );
  return (id) => id !== null && communityLink(id, known.get(id)?.name);
}
