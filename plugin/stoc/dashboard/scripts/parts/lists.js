// Short lists, most of them with a bar to each row.

import { h } from "../dom.js";
import { counted, decimal, percent } from "../format.js";
import { communityTag, nodeLink, nodeName } from "./links.js";

/** `mark` is a second share to compare with. */
export const bar = (share, mark) =>
  h("span.meter", { "--share": share }, mark !== undefined && h("i", { "--share": mark }));

export const rows = (items, cellsOf) =>
  h(
    "ul.rows",
    items.map((item, at) => h("li.row", null, cellsOf(item, at))),
  );

export const figure = (text) => h("span.figure", text);

export const traitList = (traits) =>
  h(
    "ul.rows",
    traits.map(({ attribute, value, shareInside, shareOverall }) =>
      h(
        "li.trait",
        h("span.words", h("bdi.note", attribute), " ", h("bdi", value)),
        h("span.figure", percent(shareInside), h("span.note", ` vs ${percent(shareOverall)}`)),
        bar(shareInside, shareOverall),
      ),
    ),
  );

export const carrierList = (carriers) =>
  rows(carriers, (carrier) => [
    h("span.clipped", { title: carrier.node }, nodeName(carrier)),
    figure(counted(carrier.memberCount, "member")),
  ]);

export const ignoredList = (carriers) =>
  rows(carriers, (carrier) => [
    h("span.clipped", { title: carrier.node }, nodeName(carrier)),
    figure(counted(carrier.links, "link")),
  ]);

/** The nodes of an answer that was asked for with `details`. */
export const nearbyOf = ({ nodes, captions, communityIds }) =>
  nodes.map((each, at) => ({ ...each, caption: captions[at], communityId: communityIds[at] }));

export const nearbyList = (nodes) =>
  rows(nodes, (each) => [
    nodeLink(each),
    communityTag(each.communityId),
    figure(decimal(each.distance)),
  ]);
