// The way from where the reader began down to a community.

import { asking, nullIfMissing } from "../api.js";
import { h } from "../dom.js";
import { addressOf } from "../place.js";
import { startingPlace } from "../visits.js";
import { communityLink } from "./links.js";

/** A reader who came by a link is offered the coarsest level, where the path begins. */
export function homeLink() {
  const level = startingPlace()?.level ?? 0;
  return h(
    "a",
    { href: addressOf({ level }) },
    "All communities",
    level > 0 && ` at level ${level}`,
  );
}

/** Links to the community's parents, and to itself. */
export async function pathTo(place, id) {
  const path = id !== null && (await asking(place)(`communities/${id}/path`).catch(nullIfMissing));
  const steps = path ? path.steps : [];
  return steps.map(({ communityId, name, level }) => communityLink(communityId, name, { level }));
}
