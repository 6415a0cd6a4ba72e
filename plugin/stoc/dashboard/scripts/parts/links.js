// Names of nodes and communities, and the ways to them.

import { h } from "../dom.js";
import { addressOf } from "../place.js";

const HUES = 12;

/** The class that sets `--hue`. It follows the id, so a community keeps its colour. */
export const hueOf = (communityId) => `hue-${communityId === null ? "none" : communityId % HUES}`;

export const swatch = (communityId) => h(`span.swatch.${hueOf(communityId)}`);

export const communityTag = (communityId) =>
  h("span.tag", swatch(communityId), communityId === null ? "none" : `#${communityId}`);

export const communityLink = (communityId, name, place) =>
  h(
    "a.clipped",
    { href: addressOf({ ...place, community: communityId }), title: name },
    swatch(communityId),
    name ? [h("bdi", name), h("span.note", ` #${communityId}`)] : `#${communityId}`,
  );

export const nodeName = ({ node, caption }) =>
  caption && caption !== node
    ? [h("bdi", caption), " ", h("bdi.note", node)]
    : h("bdi.verbatim", node);

/** `from` is for a carrier: the community by which the reader comes to it. */
export const nodeLink = (named, from) =>
  h(
    "a.clipped",
    { href: addressOf({ node: named.node, from }), title: named.caption ?? named.node },
    nodeName(named),
  );
