// The rows of lists, most of them with a bar.

import { h } from "../dom.js";
import { brief, counted, decimal, percent, roughly } from "../format.js";
import { addressOf } from "../place.js";
import { communityTag, nodeLink } from "./links.js";

/** `mark` is a second share to compare with. */
export const bar = (share, mark) =>
  h("span.meter", { "--share": share }, mark !== undefined && h("i", { "--share": mark }));

export const row = (...cells) => h("li.row", null, cells);

export const rows = (items, cellsOf) =>
  h(
    "ul.rows",
    items.map((item) => row(cellsOf(item))),
  );

export const figure = (text) => h("span.figure", text);

// These take the description of a community, or the explanation of a node.

export const traitRows = ({ traits, estimates, communityId }) =>
  traits.map(({ attribute, value, node, shareInside, shareOverall }) => {
    const inside = roughly(percent(shareInside), estimates.includes("shareInside"));
    const overall = roughly(percent(shareOverall), estimates.includes("shareOverall"));
    const words = [h("bdi.note", attribute), " ", h("bdi", value)];
    return h(
      "li.trait",
      node === undefined
        ? h("span.words", words)
        : h("a.words", { href: addressOf({ node, from: communityId }) }, words),
      h("span.figure", inside, h("span.note", ` vs ${overall}`)),
      bar(shareInside, shareOverall),
    );
  });

export const carrierRows = ({ carriers, estimates, communityId }) =>
  carriers.map((carrier) =>
    row(
      nodeLink(carrier, communityId),
      figure(roughly(counted(carrier.memberCount, "member"), estimates.includes("carriers"))),
    ),
  );

export const ignoredRows = ({ ignoredCarriers, communityId }) =>
  ignoredCarriers.map((carrier) =>
    row(nodeLink(carrier, communityId), figure(counted(carrier.links, "link"))),
  );

export function weightRows(items, linkOf, isEstimate) {
  const heaviest = d3.max(items, (item) => item.weight) || 1;
  return items.map((item) =>
    row(linkOf(item), bar(item.weight / heaviest), figure(roughly(brief(item.weight), isEstimate))),
  );
}

/** The nodes of an answer that was asked for with `details`. */
export const nearbyOf = ({ nodes, captions, communityIds }) =>
  nodes.map((each, at) => ({ ...each, caption: captions[at], communityId: communityIds[at] }));

export const nearbyRows = (nodes) =>
  nodes.map((each) =>
    row(
      nodeLink(each),
      communityTag(each.communityId),
      figure(decimal(each.distance ?? each.score)),
    ),
  );
