// Communities as discs, with lines for the links between them.

import { brief, counted, percent, roughly } from "../format.js";
import { hueOf } from "../parts/links.js";
import { addressOf } from "../place.js";
import { Network } from "./network.js";
import { LINE_HEIGHT, wrapped } from "./text.js";

/** Of a disc that would hold all drawn members. */
const WHOLE_RADIUS = 200;
const LINES_OF_A_DISC = 2;
const FEWEST_LETTERS = 6;

export class CommunityMap {
  #place;
  #network = new Network({
    name: "Map of communities",
    forces: { gap: 18, repulsion: (dot) => -0.2 * dot.r ** 2 - 40, pull: 0.1 },
    largestScale: 1.1,
    detours: true,
    labelsOf: (dots) => dots.flatMap(labelOf),
  });

  /** `place` is where the discs lead. */
  constructor(place) {
    this.#place = place;
    this.element = this.#network.element;
  }

  show(communities, links) {
    const total = d3.sum(communities, (each) => each.size);
    const dots = communities.map(({ communityId, name, size, cohesion, estimated }) => ({
      id: communityId,
      r: Math.max(WHOLE_RADIUS * Math.sqrt(size / total), 3),
      kind: `region ${hueOf(communityId)}`,
      href: addressOf({ ...this.#place, community: communityId }),
      tips: [
        name,
        `#${communityId}, ${counted(size, "member")}`,
        `${roughly(percent(cohesion), estimated)} cohesion`,
      ],
      name,
      size,
    }));
    const drawn = strongest(links, new Set(dots.map((dot) => dot.id)));
    const share = d3.scaleSqrt([0, d3.max(drawn, (link) => link.weight)], [0, 1]);
    const lines = drawn.map(({ source, target, weight }) => ({
      source,
      target,
      strength: 0.2 + 0.8 * share(weight),
      width: 0.8 + 4.5 * share(weight),
    }));
    this.#network.show(dots, lines);
  }
}

/** Those that are among the strongest of either end. */
function strongest(links, ids) {
  const seen = new Map([...ids].map((id) => [id, 0]));
  const isWanted = (id) => seen.set(id, seen.get(id) + 1).get(id) <= LINES_OF_A_DISC;
  return links
    .filter(({ source, target }) => ids.has(source) && ids.has(target))
    .sort((one, other) => other.weight - one.weight)
    .filter(({ source, target }) => [source, target].map(isWanted).includes(true));
}

/** As much of the name as fits into the disc, and the size if there is room left. */
function labelOf({ at: { x, y, r }, name, size }) {
  if (r < 14) return [];
  const room = Math.min(Math.floor((1.2 * r) / LINE_HEIGHT), 6);
  const texts = shortened(name, 1.8 * r, room > 2 ? room - 1 : room);
  const isLegible = !texts[0].endsWith("…") || texts[0].length > FEWEST_LETTERS;
  const lines = isLegible ? texts.map((text) => ({ text })) : [];
  if (lines.length < room) lines.push({ text: brief(size), kind: "faint" });
  const top = y - (LINE_HEIGHT * (lines.length - 1)) / 2;
  return lines.map((line, at) => ({ ...line, x, y: top + at * LINE_HEIGHT }));
}

/** A name lists traits, and each begins a line. A few whole ones say more than many cut off. */
function shortened(name, width, room) {
  const traits = name.split(/, (?![^(]*\))/);
  const lines = wrapped(traits.shift(), width, room);
  for (const trait of traits) {
    const more = wrapped(trait, width, room);
    if (lines.length + more.length > room || more.at(-1).endsWith("…")) break;
    lines.push(...more);
  }
  return lines;
}
