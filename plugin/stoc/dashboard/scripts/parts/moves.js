// The communities that a node has been in.

import { asking } from "../api.js";
import { h } from "../dom.js";
import { linksTo } from "../names.js";
import { storyRow } from "./events.js";
import { fedListCard } from "./list-card.js";

/** The node's latest, newest first, and a function that links to their communities. */
export async function movesOf(place, limit) {
  const { moves } = await asking(place)("moves", { node: place.node, limit });
  const ids = moves.flatMap((move) => [move.fromId, move.toId]);
  return { moves: moves.toReversed(), link: await linksTo(place, ids) };
}

export const movesCard = (place) =>
  fedListCard({
    title: "Moves",
    kind: "lasting",
    step: 10,
    async load(limit) {
      const { moves, link } = await movesOf(place, limit + 1);
      const rows = moves.map((move) => moveRow(move, link));
      return { rows, total: rows.length > limit ? undefined : rows.length };
    },
  });

function moveRow({ fromId, toId, time }, link) {
  const step = (word, id) => [h("span", word), " ", link(id)];
  if (fromId === null) return storyRow("joined", time, link(toId));
  if (toId === null) return storyRow("left", time, link(fromId));
  return storyRow("moved", time, step("to", toId), step("from", fromId));
}
