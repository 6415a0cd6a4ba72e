// The members that belong with a node, and those that are most like it.

import { asking } from "../api.js";
import { fedListCard } from "./list-card.js";
import { nearbyOf, nearbyRows } from "./lists.js";

const rankingCard = (place, route, { about, ...options }) =>
  fedListCard({
    ...options,
    step: 10,
    async load(topK) {
      const found = await asking(place)(route, { node: place.node, topK, details: true });
      return { rows: nearbyRows(nearbyOf(found)), about };
    },
  });

export const nearCard = (place) =>
  rankingCard(place, "near", {
    title: "Near it",
    about: "Who belongs with it, by links, attributes and community",
    nothing: "No other member is within reach.",
  });

export const similarCard = (place) =>
  rankingCard(place, "similar", {
    title: "Similar nodes",
    about: "By distance, linked to it or not",
    nothing: "No other member has anything in common with it.",
  });
