// The members of one community as dots, and the carriers that join them as squares.

import { fill, h } from "../dom.js";
import { brief, counted, percent, roughly } from "../format.js";
import { addressOf } from "../place.js";
import { Network } from "./network.js";
import { clipped, LINE_HEIGHT, widthOf } from "./text.js";

const MOST_LABELS = 30;
const WIDEST_LABEL = 130;
const MEANINGS = {
  inner: "Linked mostly inside",
  outer: "Linked mostly outside, or not at all",
  carrier: "Only carries links",
  indirect: "Through other nodes",
};

export class MemberGraph {
  #legend = h("div.legend.note");
  #network = new Network({
    name: "Members and their links",
    forces: { gap: 12, repulsion: -110, pull: 0.12 },
    largestScale: 1.4,
    labelsOf,
    legend: this.#legend,
  });
  element = this.#network.element;

  show({ communityId, members, carriers, links }) {
    const radius = d3.scaleSqrt([0, d3.max(members, (each) => each.weight) || 1], [3.5, 13]);
    const dots = [
      ...members.map((member) => memberDot(member, radius(member.weight))),
      ...carriers
        .filter(({ node }) => links.some((link) => link.target === node))
        .map((carrier) => carrierDot(carrier, communityId)),
    ].sort((one, other) => other.r - one.r);
    const width = d3.scaleSqrt([0, d3.max(links, (link) => link.weight)], [0.5, 1.6]);
    const lines = links.map(({ source, target, weight, direct }) => ({
      source,
      target,
      kind: direct ? null : "indirect",
      strength: direct ? 0.8 : 0.5,
      width: width(weight),
    }));
    const kinds = new Set([...dots, ...lines].map((each) => each.kind));
    fill(
      this.#legend,
      Object.entries(MEANINGS)
        .filter(([kind]) => kinds.has(kind))
        .map(([kind, meaning]) => h("span", h(`i.${kind}`), meaning)),
    );
    this.#network.show(dots, lines);
  }
}

const memberDot = ({ node, caption, weight, linkShare, estimated }, r) => ({
  id: node,
  r,
  kind: linkShare >= 0.5 ? "inner" : "outer",
  href: addressOf({ node }),
  tips: [
    caption ?? node,
    caption && node,
    linkShare === null
      ? "No links"
      : `Link weight inside: ${roughly(brief(weight), estimated)}, ${roughly(percent(linkShare), estimated)}`,
  ],
});

const carrierDot = ({ node, caption, memberCount }, from) => ({
  id: node,
  r: 6,
  kind: "carrier",
  href: addressOf({ node, from }),
  tips: [caption ?? node, caption && node, `Links ${counted(memberCount, "member")}`],
});

/** Below the largest dots in view, as far as no two labels meet. */
function labelsOf(dots, frame) {
  const labels = [];
  for (const { at, tips } of dots) {
    const text = clipped(tips[0], WIDEST_LABEL);
    const label = {
      text,
      x: at.x,
      y: at.y + at.r + 8,
      half: widthOf(text) / 2 + 3,
      kind: "haloed",
    };
    const isInView =
      label.x > label.half && label.x < frame.width - label.half && at.y > 0 && at.y < frame.height;
    const meets = (other) =>
      Math.abs(other.x - label.x) < other.half + label.half &&
      Math.abs(other.y - label.y) < LINE_HEIGHT + 4;
    if (isInView && !labels.some(meets)) labels.push(label);
    if (labels.length === MOST_LABELS) break;
  }
  return labels;
}
